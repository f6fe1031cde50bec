"""From a renewal equation's transform to its values at the times asked, with as many terms as the tolerance needs.

The series is that of `numerics.laplace.filtered_series`.
Times within a factor of 4 share one series, and a long one serves earlier times too. Jumps are taken out of it and
added exactly, on a lattice or one by one. If it is still slow to converge, so are its sharpest kinks: the paths with
only one step of continuous length.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sojourn_models.measures.combs import Combs
from sojourn_models.measures.kinks import KinkFinder, Kinks
from sojourn_models.measures.renewal import FEW_ATOMS, Renewal
from sojourn_models.numerics.atoms import so_far
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.laplace.bandwidth import FINEST_STEP, Bandwidth, BandwidthProbe
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.lattice import common_step, lattice_for
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Complexes, Floats
from sojourn_models.work import CURVE_SECONDS, WorkBudget

_DECAY = 32.0
"""Aliasing is exp(−32) = 1e-14, and rounding grows by at most exp(32/4) = 3000: about the best balance."""
_TIGHT_RATIO, _TIGHT_DECAY = 3.0, 28.0
"""A period of three times the last time saves a quarter of the terms. Aliasing is then 7e-13, and rounding grows by
11,000: it suits a series whose kinks keep it long, and far from those limits."""
_LONG, _TIGHT_TOLERANCE = 2048, 5e-8
"""The least terms and the least tolerance of such a series."""
_FEWEST, _MOST = 512, 1 << 19
_SECONDS_PER_SERIES = 2.0

_AIM = 0.9
"""The part of the tolerance for the series' own error. The rest is left for rounding and aliasing."""
_FAR_OFF, _GAIN_WITHOUT_KINKS = 30, 5
"""The errors, in tolerances, that one doubling is not expected to bring down: in general, and once kinks are out."""
_SECOND_ORDER, _SECONDS_ON_A_GUESS = 25, 0.1
"""Beside a kink of second order, a series errs by about (period / terms / pace / 25)². It picks the first length."""
_COARSER = 4
"""How much coarser than their own shortest series one of later times may be. That leaves the 128 terms that the last
band needs to lie clear of the origin."""
_FAINT = 0.01
"""The part of the tolerance that may go to hidden kinks, for the sake of taking out only the likely ones."""
_MOST_WITH_SOME_KINKS = 1 << 15
"""From this many terms on, all the kinks are sought, however long that takes."""
_NOISE = 3
"""An error within this many times the rounding is itself rounding, which more terms would only add to."""
_ROUNDINGS = 16
"""The roundings in one term, from the quadrature through the FFT to the elimination. They are summed as if aligned."""
_GROWTH = 30
"""How much larger a value may be one period on: 4 to 8 times as late, or 25 times if it grows like t²."""
_TABLE_ERROR = 1e-12
"""The relative error of the kernel's tables, which are fitted to 1e-13 on each of some tens of panels."""


Scaling = Callable[[Floats], tuple[Floats, Floats]]
"""Gives `base` and `unit` (times × outputs), where the values wanted are base + unit·(what has accumulated)."""


def invert(
    equation: Renewal, times: Floats, scaling: Scaling, *, tolerance: float, strict: bool = False
) -> Estimate[Floats]:
    """The values: times × outputs. Each is given the largest scaled error that was found for any.

    If `strict`, a jump at the very time is left out, which gives the limit from the left.
    """
    distinct, order = np.unique(times, return_inverse=True)
    accumulated, worst = np.zeros((len(distinct), equation.outputs)), 0.0
    inversion, stop = _Inversion(equation, distinct, scaling, tolerance, strict), len(distinct)
    while stop and distinct[stop - 1] > 0:
        group = slice(int(np.searchsorted(distinct, distinct[stop - 1] / 4, side="right")), stop)
        accumulated[group], error = inversion.at(group)
        worst, stop = max(worst, error), group.start
    base, unit = scaling(distinct)
    return Estimate.of_scaled((base + unit * accumulated)[order], worst)


class _Sum(NamedTuple):
    """One series, read at a run of the times: the values, the errors that more terms would lower, and the others."""

    axis: FilteredSeries
    kinks: Kinks | None
    first: int
    values: Floats
    errors: Floats
    floor: Floats

    def of(self, group: slice) -> "_Sum":
        own = slice(group.start - self.first, group.stop - self.first)
        return _Sum(self.axis, self.kinks, group.start, self.values[own], self.errors[own], self.floor[own])


class _Inversion:
    def __init__(self, equation: Renewal, times: Floats, scaling: Scaling, tolerance: float, strict: bool) -> None:
        self._times, self._strict = times, strict
        self._finder, self._latest = KinkFinder(equation, times, strict=strict), list[_Sum]()
        self._ratio = 4.0 if tolerance > 2e-9 else 8.0
        self._fewest = int(128 * self._ratio)
        self._equation, self._scaling, self._tolerance = equation, scaling, tolerance
        self._budget, self._paths = WorkBudget(CURVE_SECONDS), equation.fixed_paths
        # A few fixed times that only shift an output, such as a PM's end, leave no gap in the series.
        atoms = np.unique(self._paths.atom_times)
        step = common_step(atoms if len(atoms) > FEW_ATOMS else self._paths.step_lengths) or 0.0
        self._fine_step = step if step < FINEST_STEP * equation.pace else 0.0
        self._combs = Combs(equation, self._fine_step)
        self._probe = BandwidthProbe(
            equation.transform,
            self._sizes,
            pace=equation.pace,
            atoms=self._paths.step_lengths,
            tolerance=tolerance,
            most=self._affordable(),
        )

    def _sizes(self, times: Floats, accumulated: Floats) -> Floats:
        """What an error in the accumulated values weighs."""
        base, unit = self._scaling(times)
        return np.asarray(np.abs(unit) / np.maximum(1, np.abs(base + unit * accumulated)))

    def _affordable(self) -> int:
        terms = min(self._budget.left / 3, _SECONDS_PER_SERIES) / self._equation.seconds_per_term
        return int(np.clip(2 ** math.floor(math.log2(max(terms, 1))), _FEWEST, _MOST))

    def at(self, group: slice) -> tuple[Floats, float]:
        """For a run of the times within a factor of 4. Later runs come first."""
        times = self._times[group]
        bandwidth = self._probe.at(times[0])
        found = self._inherited(group, bandwidth)
        if found is None or self._excess(found) > 1:
            found = self._converged(group, bandwidth, found)
        floor = found.floor
        if self._hides_kinks(found.axis) and not (found.kinks and found.kinks.complete):
            floor = floor + self._lattice_kinks(times)
        error = float(((found.errors + floor) * self._sizes(times, found.values)).max())
        return found.values, error + bandwidth.missed_by(found.axis.series)

    def _inherited(self, group: slice, bandwidth: Bandwidth) -> _Sum | None:
        """The series of later times, if it is fine enough for its convergence at these to be believed."""
        for later in self._latest:
            if later.first <= group.start and later.axis.count >= bandwidth.count_for(later.axis.series.period):
                found = later.of(group)
                rounding = (found.floor * self._sizes(self._times[group], found.values)).max()
                fine = later.axis.count / later.axis.top >= self._fewest / _COARSER / self._times[group.stop - 1]
                whole = not self._hides_kinks(later.axis) or (found.kinks and found.kinks.complete)
                if fine and whole and rounding < (1 - _AIM) * self._tolerance / _NOISE:
                    return found
        return None

    def _excess(self, found: _Sum) -> float:
        """The largest error that more terms would lower, over what is allowed."""
        sizes = self._sizes(self._times[found.first : found.first + len(found.values)], found.values)
        return float((found.errors * sizes * (found.errors > _NOISE * found.floor)).max() / (_AIM * self._tolerance))

    def _hides_kinks(self, axis: FilteredSeries) -> bool:
        """The kinks on a fine lattice lie beyond a gap in the series, so its convergence would not show them."""
        return 0 < self._fine_step < 2 * axis.series.period / axis.count

    def _converged(self, group: slice, bandwidth: Bandwidth, too_short: _Sum | None) -> _Sum:
        """Lengthen a series of these times' own until it meets the tolerance, or no more can be afforded."""
        times, most = self._times[group], self._affordable()
        axis, jumps = self._first_axis(float(times[-1]), bandwidth, most)
        kinks, faint = None, self._lattice_kinks(times).max() < _FAINT * self._tolerance
        if too_short is not None:
            # Where the error falls like 1/N², half as many terms again will do for twice the tolerance.
            finer = 2 ** round(math.log2(too_short.axis.count * axis.series.period / too_short.axis.series.period))
            finer = finer * 3 // 2 if too_short.kinks and self._excess(too_short) < 2 else 2 * finer
            axis, kinks = replace(axis, count=max(axis.count, min(finer, most))), too_short.kinks
        candidates = self._finder.candidates(group.stop, partial=faint or not self._hides_kinks(axis))
        if kinks is None and (self._hides_kinks(axis) or self._finder.surely_needed(times)):
            kinks = next(candidates, None)
            axis = replace(axis, count=max(axis.count, min(self._likely_count(axis), most)))
        if kinks and kinks.complete and axis.count >= _LONG and self._tolerance >= _TIGHT_TOLERANCE:
            count = round(axis.count * _TIGHT_RATIO / axis.ratio)
            tight = replace(axis, ratio=_TIGHT_RATIO, decay=_TIGHT_DECAY, count=count)
            axis = tight if count >= bandwidth.count_for(tight.series.period) else axis
        while True:
            self._latest = [self._sum(axis, group, jumps, kinks)]
            self._budget.spend(axis.count * self._equation.seconds_per_term)
            if self._excess(self._latest[0].of(group)) <= 1 or axis.count >= most:
                self._latest = [self._with_combs(self._latest[0], jumps)]
            if (excess := self._excess(found := self._latest[0].of(group))) <= 1:
                return found
            far_off = excess > _FAR_OFF
            if kinks is None:
                slow = axis.count >= min(most, 4 * _FEWEST) or (far_off and len(self._paths.jump_atoms) > 0)
            else:
                slow = not kinks.complete and axis.count >= min(most, _MOST_WITH_SOME_KINKS)
            if slow and (more := next(candidates, kinks)) is not kinks:
                kinks = more
            elif axis.count >= most:
                return found
            else:
                # With the kinks taken out, the error falls like 1/N², so one doubling is seldom enough for this much.
                far_off = excess > _GAIN_WITHOUT_KINKS if kinks else far_off and axis.count > _FEWEST
                axis = replace(axis, count=min(most, axis.count * (4 if far_off else 2)))

    def _with_combs(self, found: _Sum, jumps: tuple[Floats, Floats] | None) -> _Sum:
        """A series that is about to be believed, with what it cannot see among its errors."""

        def remainder(series: Series) -> Complexes:
            self._budget.spend(series.count * self._equation.seconds_per_term)
            whole, known = self._transforms(series, jumps, found.kinks)
            return whole - known

        times = self._times[found.first : found.first + len(found.values)]
        unseen = self._combs.at_peaks(found.axis, times, remainder, most=self._affordable())
        return found._replace(errors=found.errors + unseen)

    def _transforms(
        self, series: Series, jumps: tuple[Floats, Floats] | None, kinks: Kinks | None
    ) -> tuple[Complexes, Complexes]:
        """The equation's transform, and the part of it whose inverse is known exactly."""
        if kinks is None:
            whole, known = self._equation.transform(series), np.zeros((1, 1), dtype=np.complex128)
        else:
            whole, known = kinks.equation.split_transform(series, jumps=kinks.complete)
            if kinks.complete:
                return whole, known
            whole = self._equation.transform(series)
        return whole, known if jumps is None else known + series.sums(*jumps)

    def _likely_count(self, axis: FilteredSeries) -> int:
        """The terms that the kinks of second order will likely need, as far as a wrong guess costs little."""
        cells = axis.series.period / (_SECOND_ORDER * math.sqrt(self._tolerance) * self._equation.pace)
        most = min(4 * axis.count, _SECONDS_ON_A_GUESS / self._equation.seconds_per_term)
        return 1 << int(math.log2(max(min(2 * cells, most), 1)))

    def _lattice_kinks(self, times: Floats) -> Floats:
        """The size of the kinks on a fine lattice, if they are not taken out: times × outputs."""
        if not self._fine_step:
            return np.zeros((len(times), 1))
        sizes = self._paths.chance_to_last(times) * (self._fine_step / self._equation.pace) ** 2 / 4
        return np.outer(sizes, self._equation.step_sizes)

    def _first_axis(
        self, top: float, bandwidth: Bandwidth, most: int
    ) -> tuple[FilteredSeries, tuple[Floats, Floats] | None]:
        """The axis to start from, and the jumps that are known one by one if no lattice takes care of them."""
        ratio, fewest, jumps, complete = self._ratio, self._fewest, None, False
        axis = FilteredSeries(top, fewest, ratio, _DECAY, strict=self._strict)
        if len(atoms := self._paths.jump_atoms):
            lattice = replace(axis, step=lattice_for(atoms, top, ratio))
            if lattice.step is None or lattice.exact_count() > min(most, 4096):
                jumps, complete = self._paths.jumps(1.25 * top, negligible=self._tolerance * 1e-4)
            if lattice.step is not None and not complete:
                exact = lattice.exact_count() if lattice.exact_count() <= min(most, 1 << 16) else 0
                axis, jumps = replace(lattice, count=max(fewest, exact)), None
        needed = max(axis.count, bandwidth.count_for(axis.series.period))
        return replace(axis, count=min(needed, max(most, fewest))), jumps

    def _sum(
        self, axis: FilteredSeries, group: slice, jumps: tuple[Floats, Floats] | None, kinks: Kinks | None
    ) -> _Sum:
        """At these times, and at the earlier ones for which the series may be fine enough."""
        equation, series = self._equation, axis.series
        first = min(
            group.start, int(np.searchsorted(self._times, axis.top * self._fewest / _COARSER / axis.count / 4, "right"))
        )
        times = self._times[first : group.stop]
        added = np.zeros((4, len(times), equation.outputs), dtype=np.complex128)
        whole, known = self._transforms(series, jumps, kinks)
        if kinks is not None:
            added[0] = kinks.values[first : group.stop]
        if kinks is None or not kinks.complete:
            if jumps is not None:
                added[0] += so_far(*jumps, times, strict=self._strict)
            elif axis.step is not None:
                known = known + (stairs := equation.transform(series, atoms_only=True))
                added += axis.sums(stairs, times, stairs=True)
        total = axis.sums(whole - known, times) + added
        correction, errors = extrapolate(total[1:])
        if kinks is None or not kinks.complete:
            errors += self._combs.in_runs(times, series.period / series.count)
        values = total[0].real + correction
        terms = (2 / series.period) * (np.abs(1 / series.frequencies) @ (np.abs(whole) + 4 * np.abs(known)))
        terms[0] += equation.slope_from or 0
        rounding = _ROUNDINGS * EPSILON * np.exp(axis.decay * times / series.period)[:, None] * terms
        # The next period adds exp(−decay) of a value that may be larger by a whole step's worth.
        aliasing = math.exp(-axis.decay) * (_GROWTH * np.abs(values) + np.minimum(equation.step_sizes, 1e6 * terms))
        return _Sum(axis, kinks, first, values, errors, rounding + aliasing + _TABLE_ERROR * np.abs(values))
