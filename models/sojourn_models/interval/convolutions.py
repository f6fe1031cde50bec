"""The convolution powers of one law, F⁽ⁿ⁾, by inverting f̂(s)ⁿ/s. No two rates are subtracted.

A law that lies on a lattice is convolved there instead, by FFT.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from sojourn_models.distributions import Law, PhaseType, mesh_for
from sojourn_models.distributions.blend import Compound
from sojourn_models.engines.kernel import typical_time
from sojourn_models.numerics.laplace.bandwidth import BandwidthProbe
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.near_lattice import NearLattices
from sojourn_models.numerics.lattice import common_step, lattice_for, steps_by
from sojourn_models.numerics.quadrature.table import tabulate
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Complexes, Floats

_DECAY = 30.0
"""Aliasing is exp(−30) = 1e-13, a thousandth of the least tolerance."""
_MOST_COUNT, _MOST_WORK, _MOST_STAIRS = 1 << 16, 1 << 25, 1 << 24

_FFT_ROUNDING = 16 * EPSILON
"""What one convolution by FFT adds to a probability: about one rounding for each of its up to 24 stages, of ½ each."""


class _Staircases:
    """The distribution functions up to `top`, at every point of the lattice on which the whole law lies."""

    def __init__(self, times: Floats, masses: Floats, step: float, top: float) -> None:
        self._step, self._points = step, int(top / step) + 2
        self._size, places = scipy.fft.next_fast_len(2 * self._points, real=True), np.round(times / step)
        near = places < self._points
        on_lattice = np.bincount(places[near].astype(np.intp), masses[near], minlength=1)
        self._transform = scipy.fft.rfft(on_lattice, self._size)
        self._rows = [np.ones(self._points)]

    def at(self, time: float, counts: Floats, *, strict: bool = False, integrated: bool = False) -> Floats:
        """P(sum of n ≤ time) for each n, or its integral over time."""
        while len(self._rows) <= counts.max() and self._rows[-1][-1] > 1e-15:
            product = scipy.fft.rfft(self._rows[-1], self._size) * self._transform
            self._rows.append(scipy.fft.irfft(product, self._size)[: self._points].copy())
        k = int(steps_by(np.array(time), self._step, strict=strict))
        values = [
            row[:k].sum() * self._step + row[k] * (time - k * self._step) if integrated else row[k]
            for row in self._rows
        ]
        return np.asarray(np.append(values, 0)[np.minimum(counts, len(values)).astype(np.intp)])


class Convolutions:
    """The distribution functions of sums of one law. If `strict`, they are P(sum < time)."""

    def __init__(self, law: Law, horizon: float, *, strict: bool, tolerance: float) -> None:
        self._strict, self._tolerance = strict, tolerance
        atoms = law.atoms()
        self._near_lattices, self._peaks = NearLattices([atoms]), dict[tuple[Series, int], Complexes]()
        table = tabulate(lambda t: np.column_stack([law.pdf(t), law.sf(t)]), mesh_for([law]))
        self._table = table.with_atoms(atoms.times, np.outer(atoms.masses, [1, 0]))
        self._mean, self._ratio = law.expectation(), 4.0 if tolerance > 2e-9 else 8.0
        self._horizon, self._is_fixed = horizon, not table.values[:, :, 0].any()
        self._staircases: dict[float, _Staircases] = {}
        self._axes: dict[float, tuple[FilteredSeries, float]] = {}
        self._transforms: dict[FilteredSeries, list[Complexes]] = {}

        def renewals(series: Series) -> Complexes:
            ends, lasts = series.transform(self._table).T
            return np.asarray(ends / (series.frequencies * lasts))[:, None]

        # A law that is all point masses has a staircase, which is summed on its lattice.
        mixed = atoms.times[:0] if self._is_fixed else atoms.times
        self._probe = BandwidthProbe(
            renewals, None, pace=typical_time(law), atoms=mixed, tolerance=tolerance, most=_MOST_COUNT
        )
        # The sums of a law with one peak have one peak each, so their series have no gaps.
        self._may_oscillate = isinstance(law, Compound | PhaseType) or len(atoms.times) > 1

    def expected_count(self, time: float) -> float:
        return time / float(self._table.integral(np.array([time]))[0, 1])

    def _axis(self, top: float) -> tuple[FilteredSeries, float]:
        if top not in self._axes:
            step = lattice_for(self._table.atom_times, top, self._ratio)
            axis, unseen = FilteredSeries(top, int(64 * self._ratio), self._ratio, _DECAY, step, self._strict), 0.0
            if axis.exact_count() <= 4096:
                axis = replace(axis, count=max(axis.count, axis.exact_count()))
            if self._may_oscillate:
                bandwidth = self._probe.at(top / 2)
                axis = replace(axis, count=min(max(axis.count, bandwidth.count_for(axis.series.period)), _MOST_COUNT))
                unseen = bandwidth.missed_by(axis.series)
            self._axes[top] = axis, unseen
        return self._axes[top]

    def _staircases_for(self, time: float, terms: float) -> _Staircases | None:
        """For a law that lies on a lattice, if this many of its staircases fit into memory."""
        top, times = min(2.0 ** math.ceil(math.log2(time)), self._horizon), self._table.atom_times
        step = common_step(times[times <= 2 * top]) if self._is_fixed else None
        if step is None or top / step * (terms + 1) > _MOST_STAIRS:
            return None
        if top not in self._staircases:
            near = times <= 2 * top
            self._staircases[top] = _Staircases(times[near], self._table.atom_masses[near, 0], step, top)
        return self._staircases[top]

    def below(self, time: float, counts: Floats, run: int, *, residual: bool) -> tuple[Floats, Floats]:
        """P(sum of n ≤ time) and its error, for `run` successive n from each of the counts.

        With `residual`, the sum begins with one more term: what is left of a period at a random moment.
        """
        if (stairs := self._staircases_for(time, counts.max() + run)) is not None:
            n = np.add.outer(counts, np.arange(run)).ravel()
            if not residual:
                return stairs.at(time, n, strict=self._strict), _FFT_ROUNDING * (n + 1)
            # What is left is at most x with probability E[min(period, x)] / mean.
            before, after = (stairs.at(time, n + more, integrated=True) / self._mean for more in (0, 1))
            return before - after, 2 * _FFT_ROUNDING * (n + 1) * max(1, time / self._mean)
        axis, unseen = self._axis(2.0 ** math.ceil(math.log2(time)))
        if axis not in self._transforms:
            flags = sorted({False, axis.step is not None})
            self._transforms[axis] = [axis.series.transform(self._table, atoms_only=flag) for flag in flags]
        sums, spread = np.zeros((4, len(counts), run), dtype=np.complex128), np.zeros(len(counts))
        for rule, transform in zip(axis.rules(np.array([time])), self._transforms[axis], strict=True):
            weights = rule[:, 0] * (transform[:, 1] / self._mean if residual else 1)
            logs = _logarithms(transform[:, 0])
            live = np.abs(weights).sum(axis=0) * np.exp(counts.min() * logs.real) > 1e-20
            early, late = (_powers(logs[live], n) for n in (counts, np.arange(run, dtype=np.float64)))
            sums += (weights[:, None, live] * early) @ late.T
            spread += np.abs(early) @ np.abs(weights[0, live]) * (counts + run)
        corrections, errors = extrapolate(sums[1:])
        errors += self._hidden_stairs(axis, time, counts, run, residual=residual)
        floor = 2 * EPSILON * spread[:, None] + unseen + 2 * math.exp(-_DECAY)
        return (sums[0].real + corrections).ravel(), (errors + floor).ravel()

    def _hidden_stairs(self, axis: FilteredSeries, time: float, counts: Floats, run: int, *, residual: bool) -> Floats:
        """What the series misses of each sum, if the law lies near a lattice: counts × run."""
        hidden = np.zeros((len(counts), run))
        for peak in self._near_lattices.beyond(axis, time):
            if not peak.is_worth_measuring(self._tolerance):
                hidden += peak.bound
                continue
            if (key := (peak.series, peak.first)) not in self._peaks:
                self._peaks[key] = peak.series.transform(self._table, atoms_only=True)[peak.first :, 0].copy()
            ends, weights = self._peaks[key], peak.rule(np.array([time]))[0]
            if residual:
                weights *= (1 - ends) / (self._mean * peak.series.frequencies[peak.first :])
            logs = _logarithms(ends)
            hidden += np.abs((weights * _powers(logs, counts)) @ _powers(logs, np.arange(run, dtype=np.float64)).T)
        return hidden

    def refine(self, time: float, terms: int) -> bool:
        """Double the frequencies for this time, if that can be afforded."""
        axis, unseen = self._axis(top := 2.0 ** math.ceil(math.log2(time)))
        if affordable := axis.count < _MOST_COUNT and axis.count * terms < _MOST_WORK:
            self._axes[top] = replace(axis, count=2 * axis.count), unseen
            self._transforms.pop(axis, None)
        return affordable


def _logarithms(transform: Complexes) -> Complexes:
    return np.asarray(np.log(np.where(transform == 0, 1e-300, transform)))


def _powers(logs: Complexes, exponents: Floats) -> Complexes:
    products = np.outer(exponents, logs)
    return np.asarray(np.exp(np.maximum(products.real, -200) + 1j * products.imag))
