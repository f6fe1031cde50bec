"""The distribution of n random times plus m fixed ones, for every n and m and many totals at once.

The fixed times shift the argument of the convolution powers F⁽ⁿ⁾. These are inverted from f̂(s)ⁿ/s by the series of
`numerics.laplace.filtered_series`, one for each octave of the argument.
"""

import math
from dataclasses import replace

import numpy as np

from sojourn_models.distributions import Law, mesh_for
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.quadrature.table import tabulate
from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Complexes, Floats

_DECAY, _FLOOR = 28.0, 3e-12
"""Aliasing is exp(−28) = 7e-13 of the value one period on, and rounding grows by exp(7) to about as much."""
_FEWEST, _MOST_VALUES = 256, 1 << 20
_TERMS_PER_SPREAD = 4
"""A law with two peaks leaves gaps in the series, which its bands would not show unless it resolves their distance."""
_NEGLIGIBLE = 1e-14


class ShiftedSums:
    """For a law without atoms, or for one fixed time. Results are totals × n × m."""

    def __init__(self, law: Law, step: float, horizon: float, counts: tuple[int, int], *, strict: bool) -> None:
        self._law, self._step, self._horizon, self._strict = law, step, horizon, strict
        self._counts, self._shifts = np.arange(counts[0]), step * np.arange(counts[1])
        self._table = tabulate(lambda t: np.column_stack([law.pdf(t), law.cdf(t)]), mesh_for([law]))
        self._spread = math.sqrt(law.variance())
        self._series: dict[int, tuple[FilteredSeries, Complexes]] = {}

    def _computed(self, axis: FilteredSeries) -> tuple[FilteredSeries, Complexes]:
        once = axis.series.transform(self._table.select(np.zeros(1, dtype=np.intp)))
        powers = np.cumprod(np.repeat(once, len(self._counts) - 1, axis=1), axis=1)
        return axis, np.asarray(powers[:, 1:], dtype=np.complex128)

    def _inverted(self, octave: int, times: Floats, aims: Floats, power: int) -> Floats:
        """The values and their errors for n from 2 on: 2 × times × n."""
        most = max(_MOST_VALUES // len(self._counts), _FEWEST)
        if octave not in self._series:
            top = math.ldexp(self._horizon, octave)
            count = 2 ** math.ceil(math.log2(np.clip(_TERMS_PER_SPREAD * 4 * top / self._spread, _FEWEST, most)))
            self._series[octave] = self._computed(FilteredSeries(top, count, 4.0, _DECAY))
        while True:
            axis, powers = self._series[octave]
            terms = (axis.weights() / axis.series.frequencies**power).T[:, :, None] * powers[:, None]
            sums = axis.series.invert(terms.reshape(axis.count, -1), times).reshape(len(times), 4, -1).swapaxes(0, 1)
            correction, errors = extrapolate(sums[1:])
            floor = _FLOOR * (2 * axis.top) ** power
            if (errors < np.maximum(aims, floor)).all() or axis.count >= most:
                return np.array([sums[0].real + correction, errors + floor])
            self._series[octave] = self._computed(replace(axis, count=2 * axis.count))

    def _sums(self, totals: Floats, aims: Floats, power: int) -> Floats:
        """The distribution functions or, at power 1, their integrals; and the errors, which should be below `aims`."""
        times, slack = totals[:, None] - self._shifts, TIE / 10 * self._horizon * (-1 if self._strict else 1)
        found, mean = np.zeros((2, *times.shape, len(self._counts))), self._law.expectation()
        left = times[:, :, None] - mean * self._counts
        if not self._spread:
            found[0] = np.maximum(left, 0) if power else left + slack >= 0
            return found.swapaxes(2, 3)
        begun = np.maximum(times, 0)
        once = self._law.cdf(begun)
        found[0, :, :, 0], found[0, :, :, 1] = times + slack >= 0, once
        if power:
            beyond = np.maximum(begun - self._table.edges[-1], 0)
            found[0, :, :, 0] = begun
            found[0, :, :, 1] = self._table.integral(begun.ravel())[:, 1].reshape(times.shape) + beyond
        octaves = np.ceil(np.log2(np.maximum(begun, 1e-300) / self._horizon)).astype(np.intp)
        for octave in np.unique(octaves[matters := once**2 > _NEGLIGIBLE]).tolist():
            rows, shifts = np.nonzero(matters & (octaves == octave))
            found[:, rows, shifts, 2:] = self._inverted(octave, times[rows, shifts], aims.T[shifts, 2:], power)
        return found.swapaxes(2, 3)

    def at(self, totals: Floats, aims: Floats) -> Estimate[Floats]:
        """P(sum ≤ total), or < if `strict`. `aims` are the errors allowed: n × m."""
        return Estimate(*self._sums(totals, aims, 0))

    def after_residual(self, totals: Floats, aims: Floats) -> tuple[Estimate[Floats], Estimate[Floats]]:
        """With what is left at a random moment of one more random time, and of one more fixed time.

        Each is a difference of integrals of the distribution functions, and so lacks the last n or the last m.
        """
        mean = self._law.expectation()
        areas, errors = self._sums(totals, aims * min(mean, self._step) / 2, 1)
        return (
            Estimate(-np.diff(areas, axis=1) / mean, (errors[:, 1:] + errors[:, :-1]) / mean),
            Estimate(-np.diff(areas, axis=2) / self._step, (errors[:, :, 1:] + errors[:, :, :-1]) / self._step),
        )
