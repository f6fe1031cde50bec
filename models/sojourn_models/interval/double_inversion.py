"""Two-dimensional inversion of the double transform, along the line up time + down time = horizon.

It is a filtered Fourier series on each axis: Choudhury, Lucantoni and Whitt, Multidimensional Transform Inversion with
Applications to the Transient M/G/1 Queue (1994).

One grid of frequencies serves the levels whose smaller time lies within a factor of 2.5. Its other axis
spans the horizon. The expected shortfall is the integral of the probability along that line. Towards the nearer end
of the line its transform is that of the probability over ±(s − w), provided that the shorter axis is damped the more.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.interval.bandwidths import AxisBandwidths
from sojourn_models.interval.double_transform import Atomic, DoubleTransform
from sojourn_models.interval.grid import Grid
from sojourn_models.interval.stairs import HiddenStairs
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries
from sojourn_models.numerics.lattice import common_step, lattice_for
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Floats
from sojourn_models.work import CONTRACT_SECONDS, WorkBudget

_SPAN = 2.5
"""The range of times that one grid serves. Its terms resolve the shortest of them this many times less finely."""
_BEYOND = 1.2
"""How far past its top a grid is still read. Its rounding then grows about threefold, which the reading counts."""
_MOST_POINTS, _POINTS_TO_KEEP, _MOST_TERMS = 1 << 22, 1 << 24, 1 << 15
_SECONDS_PER_GRID, _SECONDS_TO_REFINE = 7.0, 24.0

_AXIS_AIM = 0.45
"""The part of the tolerance for each of the two axes. The last tenth is left for rounding and aliasing."""
_GAIN_AT_KINKS = 8
"""About the most that one doubling lowers the error of an axis with fixed times. Further off, it is doubled twice."""
_ALIASES = 3
"""The nearest images of a probability, each damped by exp(−decay) at least: one on each axis and one diagonally."""
_ALIASING_ROOM = 500
"""The tolerance over exp(−decay), which keeps aliasing under a hundredth of it."""


def split_horizon(horizon: float, levels: Floats) -> tuple[Floats, Floats]:
    """Times u and d such that a level is missed exactly when the down time exceeds d before the up time is u."""
    return np.maximum(levels, 1e-100) * horizon, (1 - levels + 2 * EPSILON) * horizon


class DoubleInversion:
    """The probability of missing levels strictly between 0 and 1, and its integral. Grids are kept for reuse."""

    def __init__(self, double: DoubleTransform, horizon: float, *, tolerance: float) -> None:
        self._double, self._horizon, self._tolerance = double, horizon, tolerance
        self._grids: list[Grid] = []
        self._budget = WorkBudget(CONTRACT_SECONDS)
        self._decay = max(20.0, math.log(_ALIASING_ROOM / tolerance))
        self._ratio = 4.0 if tolerance > 2e-8 else 8.0
        self._bandwidths = AxisBandwidths(double, horizon, tolerance=tolerance, most=_MOST_TERMS)
        self._stairs = HiddenStairs(double, tolerance=tolerance)

    def missed(self, levels: Floats, *, tolerance: float) -> tuple[Floats, Floats]:
        """The probabilities and their errors."""
        return self._read(levels, integrals=False, tolerance=tolerance)

    def integrals(self, levels: Floats, *, share: float) -> tuple[Floats, Floats]:
        """The probability's integral over the levels below each one under ½, and above each other; and the errors.

        A grid may be refined up to this share of its usual cost.
        """
        values, errors = self._read(levels, integrals=True, tolerance=self._tolerance * self._horizon, share=share)
        return values / self._horizon, errors / self._horizon

    def jumps(self, levels: Floats, most: int) -> Floats | None:
        """Where the probability may jump between these levels and the nearer of 0 and 1.

        None if it has no jumps, or they lie on no lattice, or are more than `most`.
        """
        low, high, found = levels[levels < 0.5].max(initial=0), levels[levels >= 0.5].min(initial=1), []
        for end, atoms in enumerate(self._double.atoms):
            if len(atoms := atoms[atoms <= self._horizon]):
                if (step := (common_step(atoms) or 0) / self._horizon) * most < low + 1 - high:
                    return None
                for ends in np.abs(end - np.array([[0, low], [high, 1]])) / step:
                    found.append(np.abs(end - step * np.arange(math.ceil(ends.min()), ends.max())))
        return np.concatenate(found) if found else None

    def _read(self, levels: Floats, *, integrals: bool, tolerance: float, share: float = 1.0) -> tuple[Floats, Floats]:
        times, short = np.array(split_horizon(self._horizon, levels)), (levels >= 0.5).astype(np.intp)
        lengths = times[short, np.arange(len(levels))]
        values, errors = np.empty((2, len(levels)))
        waiting = np.ones(len(levels), dtype=bool)
        while waiting.any():
            longest = int(np.argmax(lengths * waiting))
            closely = tolerance <= self._tolerance * (self._horizon if integrals else 1)
            index = self._covering(int(short[longest]), lengths[waiting & (short == short[longest])], closely=closely)
            top = self._grids[index].axes[short[longest]].top
            group = np.flatnonzero(waiting & (short == short[longest]) & (lengths * _SPAN > top))[:500]
            while True:
                grid = self._grids[index]
                reading = (grid.integrals if integrals else grid.probabilities)((times[0, group], times[1, group]))
                excess = (reading.errors / np.maximum(_AXIS_AIM * tolerance, reading.floor)).max(axis=1)
                if self._refine(index, excess, share):
                    continue
                if not integrals and (stairs := self._stairs.of(grid, (times[0, group], times[1, group]))).any():
                    reading = reading._replace(errors=reading.errors + stairs)
                    excess = stairs.max(axis=1) / (_AXIS_AIM * tolerance)
                    if self._refine(index, excess * self._stairs.within_reach(grid, _MOST_TERMS), share):
                        continue
                break
            aliasing = (_ALIASES * math.exp(-self._decay) + self._double.initial.run.relative_error) * (
                4 * top if integrals else 1
            )
            unseen = grid.unseen * (top if integrals else 1)
            values[group], errors[group] = (
                reading.values,
                reading.errors.sum(axis=0) + reading.floor + aliasing + unseen,
            )
            waiting[group] = False
        return values, errors

    def _covering(self, short: int, lengths: Floats, *, closely: bool) -> int:
        """The grid for the longest of these times on the short axis."""
        length = float(lengths.max())
        for index, grid in enumerate(self._grids):
            if grid.short == short and length / _BEYOND <= grid.axes[short].top < length * _SPAN:
                return index
        tops = [self._horizon, length] if short else [length, self._horizon]
        axes = [
            FilteredSeries(top, int(32 * self._ratio), self._ratio, self._decay, lattice_for(atoms, top, self._ratio))
            for top, atoms in zip(tops, self._double.atoms, strict=True)
        ]
        axes[0] = replace(axes[0], strict=True)
        more = axes[short].series.period / axes[1 - short].series.period
        axes[short] = replace(axes[short], decay=self._decay * (1 + more))
        if ((lengths * _SPAN > length) & (lengths * 1.3 < length)).any():
            axes = _doubled(axes, [short])
        earliest = [length / _SPAN if k == short else self._horizon - _BEYOND * length for k in (0, 1)]
        bandwidths = [self._bandwidths.along(k, axes[k], earliest[k]) for k in (0, 1)]
        wishes = [
            max(bandwidth.count_for(axis.series.period), axis.count, axis.exact_count() * (axis.exact_count() <= 1024))
            for bandwidth, axis in zip(bandwidths, axes, strict=True)
        ]
        while (lacking := [k for k in (0, 1) if axes[k].count < wishes[k]]) and self._affords(
            larger := _doubled(axes, [min(lacking, key=lambda k: wishes[k])])
        ):
            axes = larger
        # The long axis is the same on every grid, so to be read closely it will likely need as many terms again.
        learnt = min((grid.axes[1 - short].count for grid in self._grids if grid.short == short), default=0)
        while (
            closely
            and axes[1 - short].count < learnt
            and self._affords(larger := _doubled(axes, [1 - short]), share=0.5)
        ):
            axes = larger
        if not self._budget.affords(self._cost(axes)):
            message = "This system is too large for the exact method at these levels. Ask for fewer levels and risks"
            raise TooLarge(Fault(("method",), f"{message}, simplify the system, or use two_moment."))
        unseen = sum(bandwidth.missed_by(axis.series) for bandwidth, axis in zip(bandwidths, axes, strict=True))
        self._grids.append(self._computed(axes, short, unseen))
        return len(self._grids) - 1

    def _refine(self, index: int, excess: Floats, share: float) -> bool:
        """Double the axes whose error is too large, or the worse of them, if that can be afforded."""
        grid = self._grids[index]
        if excess.max() <= 1:
            return False
        wanted = [np.flatnonzero(excess > 1).tolist(), [int(np.argmax(excess))]]
        if grid.axes[0].step is not None and excess[0] > _GAIN_AT_KINKS and excess[1] <= 1:
            wanted.insert(0, [0, 0])
        for which in wanted:
            if self._affords(axes := _doubled(list(grid.axes), which), share=share):
                self._grids[index] = self._computed(axes, grid.short, grid.unseen, grid)
                return True
        return False

    def _cost(self, axes: list[FilteredSeries]) -> float:
        up, down = axes[0].count, axes[1].count
        return len(_modes(axes)) * self._double.seconds(points=up * down, terms=up + down)

    def _affords(self, axes: list[FilteredSeries], *, share: float = 1.0) -> bool:
        room = min(_MOST_POINTS, (_POINTS_TO_KEEP - sum(_points(list(grid.axes)) for grid in self._grids)) / 2)
        small = _points(axes) <= share * room and max(axis.count for axis in axes) <= _MOST_TERMS
        return small and self._cost(axes) <= share * min(_SECONDS_PER_GRID, _SECONDS_TO_REFINE - self._budget.spent)

    def _computed(self, axes: list[FilteredSeries], short: int, unseen: float, before: Grid | None = None) -> Grid:
        """A new grid. Of one that is longer than `before`, only the new frequencies are computed."""
        self._budget.spend(self._cost(axes))
        transforms = {}
        for atomic in _modes(axes):
            up, down = (
                replace(axis.series, count=min(axis.count, axis.points)) if repeats else axis.series
                for axis, repeats in zip(axes, atomic, strict=True)
            )
            known = before.transforms[atomic] if before else self._double.transform(up, down, atomic)
            _, rows, columns = known.shape
            if rows < up.count:
                more = self._double.transform_from(rows, up, replace(down, count=columns), atomic)
                known = np.concatenate([known, more], axis=1)
            if columns < down.count:
                more = self._double.transform_from(0, up, down, atomic, first_w=columns)
                known = np.concatenate([known, more], axis=2)
            transforms[atomic] = known
        return Grid((axes[0], axes[1]), short, transforms, unseen)


def _modes(axes: list[FilteredSeries]) -> list[Atomic]:
    return [Atomic(*flags) for flags in itertools.product(*({False, axis.step is not None} for axis in axes))]


def _points(axes: list[FilteredSeries]) -> int:
    return len(_modes(axes)) * axes[0].count * axes[1].count


def _doubled(axes: list[FilteredSeries], which: list[int]) -> list[FilteredSeries]:
    return [replace(axis, count=axis.count << which.count(k)) for k, axis in enumerate(axes)]
