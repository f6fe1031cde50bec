"""From the stages' rewards on the clock of up time to the line's in calendar time.

Stage i earns at the calendar time u + Σ Dⱼ(u). The other stages' down times are independent of it, so the line's reward
has the Laplace transform

    X(w) = Σᵢ ∫ exp(−w·u)·Π_{j≠i} φⱼ(u, w)·Xᵢ(du, w),    φⱼ(u, w) = E[exp(−w·Dⱼ(u))].

For each w, an FFT over s gives every φ and every density on a grid of u, and the trapezoidal rule gives the integral,
in the `windows` of a partition of unity.
Stops at fixed up times are summed exactly instead, one stage after another where they tie. Those that follow only fixed
down times are the jumps of a curve, and are listed one by one.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from sojourn_models.interval.double_transform import Atomic
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, filters
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.lattice import common_step
from sojourn_models.numerics.ties import TIE
from sojourn_models.plants.line.rewards import RewardTransform, StageRewards
from sojourn_models.plants.line.windows import RATIO, Window, windows
from sojourn_models.schema import Complexes, Floats

_MOST_STOPS, _MOST_LATTICE_TERMS = 400, 512
_CHUNK = 25_000
_ALL = slice(None)


class Jumps(NamedTuple):
    """Rising times, and what each output gains at each."""

    times: Floats
    sizes: Floats


class _Product:
    """Π φⱼ and Σᵢ Xᵢ·Π_{j≠i} φⱼ, as the stages come one by one."""

    def __init__(self) -> None:
        self._product: Complexes | float = 1.0
        self.total: Complexes | float = 0.0

    def add(self, count: int, before: Complexes, after: Complexes, earned: Complexes | None) -> None:
        """Where φ jumps, the stages so far have had their stop and those to come have not."""
        between: Complexes | float
        if count == 1:
            lower, upper, between = before, after, 1.0
        elif before is after:
            between = count * before ** (count - 1)
            lower = upper = between * before / count
        else:
            lower, upper, between = _powers(before, after, count)
        self.total = self.total * lower
        if earned is not None:
            self.total = self.total + earned * (self._product * between)
        self._product = self._product * upper


def _powers(a: Complexes, b: Complexes, n: int) -> tuple[Complexes, Complexes, Complexes]:
    """aⁿ, bⁿ and Σ aᵏ·bⁿ⁻¹⁻ᵏ, by doubling."""
    lower, upper, between = a, b, np.ones_like(a)
    for bit in bin(n)[3:]:
        lower, upper, between = lower * lower, upper * upper, between * (lower + upper)
        if bit == "1":
            lower, upper, between = lower * a, upper * b, between * a + upper
    return lower, upper, between


def _both_sides(rule: Complexes, transform: Complexes) -> Complexes:
    """A rule (times × s) on a function that is complex, since w is: … × w × times."""
    return np.asarray((transform[..., 0, :, :] @ rule.T + (transform[..., 1, :, :] @ rule.T).conj()) / 2)


class _Pass:
    """One stage's transforms at one resolution. `stairs` is the exact series of its stops at fixed up times."""

    def __init__(
        self, stage: StageRewards, stairs: FilteredSeries | None, up: Series, down: Series, atomic: bool
    ) -> None:
        self._stairs = stairs
        self._whole = stage.transform(up, down, Atomic(up=False, down=atomic))
        self._fixed: list[RewardTransform] = []
        if stairs is not None:
            self._fixed = [
                stage.transform(series, down, Atomic(up=True, down=atomic)) for series in (up, stairs.series)
            ]

    def at(self, part: slice) -> tuple[Complexes, Complexes]:
        """The transforms, and those less their atoms in the up time."""
        whole = self._whole.at(part)
        return whole, whole - self._fixed[0].at(part) if self._fixed else whole

    def at_stops(self, part: slice, smooth: Complexes, stops: Floats) -> tuple[Complexes, Complexes, Complexes | None]:
        """φ just before and just after each stop, given its continuous part; and what is earned there."""
        if self._stairs is None:
            return 1 - smooth, 1 - smooth, None
        fixed, weights = self._fixed[1].at(part), self._stairs.stair_weights()[0]
        before, after = (
            _both_sides(weights * axis.series.waves(axis.stair_times(stops)), fixed)
            for axis in (replace(self._stairs, strict=True), self._stairs)
        )
        before[..., stops == 0] = 0
        return 1 - smooth - before[0], 1 - smooth - after[0], after - before


class CalendarRewards:
    """`stages` are the distinct ones, each with its number. `failure_rate` is the line's, per unit of up time."""

    def __init__(self, stages: Sequence[tuple[StageRewards, int]], failure_rate: float) -> None:
        self._stages, self._failure_rate = stages, failure_rate
        self.outputs = 1 + len(stages[0][0].prices)

    def _stairs(self, up: Series) -> tuple[list[FilteredSeries | None], Floats]:
        """Each stage's exact series, and all the times of a stop. A lattice that is too fine is left to the filter."""
        found: list[FilteredSeries | None] = []
        stops = np.empty(0)
        for stage, _ in self._stages:
            step = None
            if (atoms := stage.up_atoms) is not None:
                near = atoms[(atoms > 0) & (atoms <= 2 * up.period)]
                step = common_step(near) if len(near) else up.period
            if step is not None and up.end / step < _MOST_STOPS:
                merged = np.sort(np.append(stops, step * np.arange(0, 0.999 * up.end / step)))
                merged = merged[np.diff(merged, prepend=-1.0) > TIE * merged]
                if len(merged) <= _MOST_STOPS:
                    axis, stops = FilteredSeries(up.end, 2, RATIO, up.decay, step), merged
                    found.append(replace(axis, count=axis.exact_count()))
                    continue
            found.append(None)
        return found, stops

    def seconds(self, series: Series, finest: float = math.inf) -> float:
        """The counted work of `transform` and `jumps`."""
        lattice, total = self._lattice(series), 0.0
        for window in windows(series, finest):
            stairs, stops = self._stairs(up := window.series)
            terms = series.count + (lattice.count if len(stops) and lattice else 0)
            for (stage, _), axis in zip(self._stages, stairs, strict=True):
                modes = 1 + (axis is not None)
                per_point = modes * stage.seconds_per_point + 1e-9 * (40 * (1 + self.outputs) + 0.5 * len(stops))
                total += terms * up.count * per_point + modes * (1e-3 + (terms + up.count) * stage.seconds_per_term)
        return total

    def transform(self, series: Series, *, discount: float = 0.0, finest: float = math.inf) -> Complexes:
        """X at the series' frequencies plus the discount: frequencies × outputs. `finest` is as for `windows`."""
        down = replace(series, decay=series.decay + discount * series.period)
        return np.asarray(sum(self._within(window, down) for window in windows(series, finest)))

    def _within(self, window: Window, down: Series) -> Complexes:
        up, cells = window.series, window.cells
        stairs, stops = self._stairs(up)
        passes = [_Pass(stage, axis, up, down, False) for (stage, _), axis in zip(self._stages, stairs, strict=True)]
        size, grid, passed = 2 * up.count, cells.astype(np.float64) * window.cell, filters(up.count)[0]
        growth, rule = np.exp(up.decay * cells / size) / up.period, passed / up.frequencies * up.waves(stops)

        def on_grid(transform: Complexes, weights: Complexes | Floats) -> Complexes:
            terms = np.zeros((*transform.shape[:-3], transform.shape[-2], size), dtype=np.complex128)
            np.multiply(transform[..., 0, :, :], weights, out=terms[..., : up.count])
            np.conjugate(transform[..., 1, :, 1:] * weights[1:], out=terms[..., : up.count : -1])
            return np.asarray(scipy.fft.ifft(terms, norm="forward", overwrite_x=True).take(cells, axis=-1, mode="wrap"))

        result, step = np.empty((down.count, self.outputs), dtype=np.complex128), max(_CHUNK // size, 16)
        for part in (slice(first, first + step) for first in range(0, down.count, step)):
            dense, fixed, w = _Product(), _Product(), down.frequencies[part, None]
            for (_, count), own in zip(self._stages, passes, strict=True):
                whole, smooth = own.at(part)
                spared = 1 - growth * on_grid(whole[0], passed / up.frequencies)
                dense.add(count, spared, spared, on_grid(smooth, passed))
                if len(stops):
                    fixed.add(count, *own.at_stops(part, _both_sides(rule, smooth[0]), stops))
            found = (dense.total * (np.exp(-w * grid) * (growth * window.cell * window.weights(grid)))).sum(axis=-1)
            result[part] = (found + (fixed.total * np.exp(-w * stops) * window.weights(stops)).sum(axis=-1)).T
        return result

    def _lattice(self, up: Series) -> FilteredSeries | None:
        """The exact series for sums of fixed down times, as far as these are likely to go; None if on no lattice."""
        atoms = np.concatenate([stage.down_atoms for stage, _ in self._stages])
        atoms = atoms[(atoms > 0) & (atoms <= 2 * up.period)]
        if (step := common_step(atoms) if len(atoms) else up.period) is None:
            return None
        stops = 3 * self._failure_rate * up.end + 2 * sum(count for _, count in self._stages) + 8
        top = min(up.end, stops * atoms.max(initial=0), step * (2 * _MOST_LATTICE_TERMS / RATIO - 2))
        axis = FilteredSeries(top, 2, RATIO, up.decay, step)
        return replace(axis, count=axis.exact_count())

    def jumps(self, series: Series, *, finest: float, negligible: float) -> Jumps:
        """The jumps that `transform` holds at this resolution. Those that are left out stay in its series."""
        found = [Jumps(np.empty(0), np.empty((0, self.outputs)))]
        if (lattice := self._lattice(series)) is not None:
            found += [self._jumps_within(window, lattice) for window in windows(series, finest)]
        times, sizes = (np.concatenate(field) for field in zip(*found, strict=True))
        matters = (np.abs(sizes) > negligible * np.abs(sizes).max(axis=0, initial=0)).any(axis=1)
        kept = np.flatnonzero(matters & (times < series.end))
        kept = kept[np.argsort(times[kept])]
        return Jumps(times[kept], sizes[kept])

    def _jumps_within(self, window: Window, lattice: FilteredSeries) -> Jumps:
        stairs, stops = self._stairs(up := window.series)
        if not len(stops) or lattice.step is None:
            return Jumps(np.empty(0), np.empty((0, self.outputs)))
        down = replace(lattice.series, count=lattice.points // 2 + 1)
        fixed, rule = _Product(), filters(up.count)[0] / up.frequencies * up.waves(stops)
        for (stage, count), axis in zip(self._stages, stairs, strict=True):
            own = _Pass(stage, axis, up, down, True)
            fixed.add(count, *own.at_stops(_ALL, _both_sides(rule, own.at(_ALL)[1][0]), stops))
        delays = lattice.step * np.arange(int(lattice.top / lattice.step) + 1, dtype=np.float64)
        sizes = (lattice.step * down.waves(delays) @ fixed.total).real * window.weights(stops)
        return Jumps(np.add.outer(delays, stops).ravel(), sizes.transpose(1, 2, 0).reshape(-1, self.outputs))
