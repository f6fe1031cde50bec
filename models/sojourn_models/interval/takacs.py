"""Takács's series for independent periods: Wartenhorst, Performance Analysis of Repairable Systems, (5.3) to (5.6).

P(level met) = Σ H⁽ⁿ⁾(d)·[G⁽ⁿ⁾(u) − G⁽ⁿ⁺¹⁾(u)], and the terms after the N-th add at most G⁽ᴺ⁺¹⁾(u)·H⁽ᴺ⁺¹⁾(d). The
n-fold convolutions are inverted from the powers of one transform, so no two rates are ever subtracted.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sojourn_models.distributions import Law, PhaseType, mesh_for
from sojourn_models.distributions.blend import Compound
from sojourn_models.engines.kernel import typical_time
from sojourn_models.interval.sheets import split_horizon
from sojourn_models.numerics.axis import Axis, lattice_for, settle
from sojourn_models.numerics.fourier import Series
from sojourn_models.numerics.rhythm import Rhythm
from sojourn_models.numerics.table import EPSILON, tabulate
from sojourn_models.schema import Complexes, Floats

MAX_PERIODS = 100_000
_DECAY, _RUN, _MOST_COUNT, _MOST_WORK = 30.0, 32, 1 << 16, 1 << 25


class Bounded(NamedTuple):
    """The probability of missing a level, with the bounds of Theorem 5.2.2 widened by the numerical error."""

    value: float
    error: float
    lower: float
    upper: float
    terms: int


class _Sums:
    """The distribution functions of sums of one law."""

    def __init__(self, law: Law, *, tolerance: float) -> None:
        atoms = law.atoms()
        table = tabulate(lambda t: np.column_stack([law.pdf(t), law.sf(t)]), mesh_for([law]))
        self._table = table.with_atoms(atoms.times, np.outer(atoms.masses, [1, 0]))
        self._mean, self._ratio = law.expectation(), 4.0 if tolerance > 2e-9 else 8.0
        self._axes: dict[float, tuple[Axis, float]] = {}
        self._transforms: dict[Axis, list[Complexes]] = {}

        def renewals(series: Series) -> Complexes:
            ends, lasts = series.transform(self._table).T
            return np.asarray(ends / (series.frequencies * lasts))[:, None]

        # A law that is all point masses has a staircase, which is summed on its lattice.
        mixed = atoms.times if table.values[:, :, 0].any() else atoms.times[:0]
        self._rhythm = Rhythm(
            renewals, None, pace=typical_time(law), atoms=mixed, tolerance=tolerance, most=_MOST_COUNT
        )
        # The sums of a law with one peak have one peak each, so their series have no gaps.
        self._may_ripple = isinstance(law, Compound | PhaseType) or len(atoms.times) > 1

    def expected_count(self, time: float) -> float:
        return time / float(self._table.integral(np.array([time]))[0, 1])

    def _axis(self, top: float) -> tuple[Axis, float]:
        if top not in self._axes:
            step = lattice_for(self._table.atom_times, top, self._ratio)
            axis, unseen = Axis(top, int(64 * self._ratio), self._ratio, _DECAY, step), 0.0
            if axis.exact_count() <= 4096:
                axis = replace(axis, count=max(axis.count, axis.exact_count()))
            if self._may_ripple:
                ripple = self._rhythm.at(top)
                axis = replace(axis, count=min(max(axis.count, ripple.count_for(axis.series.period)), _MOST_COUNT))
                unseen = ripple.missed_by(axis.series)
            self._axes[top] = axis, unseen
        return self._axes[top]

    def below(self, time: float, counts: Floats, run: int, *, residual: bool) -> tuple[Floats, Floats]:
        """P(sum of n ≤ time) and its error, for `run` successive n from each of the counts.

        With `residual`, the sum begins with one more term: what is left of a period at a random moment.
        """
        axis, unseen = self._axis(2.0 ** math.ceil(math.log2(time)))
        if axis not in self._transforms:
            flags = sorted({False, axis.step is not None})
            self._transforms[axis] = [axis.series.transform(self._table, atoms_only=flag) for flag in flags]
        sums, spread = np.zeros((4, len(counts), run), dtype=np.complex128), np.zeros(len(counts))
        for rule, transform in zip(axis.rules(np.array([time])), self._transforms[axis], strict=True):
            weights = rule[:, 0] * (transform[:, 1] / self._mean if residual else 1)
            logs = np.log(np.where(transform[:, 0] == 0, 1e-300, transform[:, 0]))
            live = np.abs(weights).sum(axis=0) * np.exp(counts.min() * logs.real) > 1e-20
            early, late = (_powers(logs[live], n) for n in (counts, np.arange(run, dtype=np.float64)))
            sums += (weights[:, None, live] * early) @ late.T
            spread += np.abs(early) @ np.abs(weights[0, live]) * (counts + run)
        corrections, errors = settle(sums[1:])
        floor = 2 * EPSILON * spread[:, None] + unseen + 2 * math.exp(-_DECAY)
        return (sums[0].real + corrections).ravel(), (errors + floor).ravel()

    def refine(self, time: float, terms: int) -> bool:
        """Double the frequencies for this time, if that can be afforded."""
        axis, unseen = self._axis(top := 2.0 ** math.ceil(math.log2(time)))
        if affordable := axis.count < _MOST_COUNT and axis.count * terms < _MOST_WORK:
            self._axes[top] = replace(axis, count=2 * axis.count), unseen
            self._transforms.pop(axis, None)
        return affordable


def _powers(logs: Complexes, exponents: Floats) -> Complexes:
    products = np.outer(exponents, logs)
    return np.asarray(np.exp(np.maximum(products.real, -200) + 1j * products.imag))


class Takacs:
    """The series from the start of an up period, or from a random moment."""

    def __init__(self, up: Law, down: Law, horizon: float, *, stationary: bool, tolerance: float) -> None:
        self._up, self._down = _Sums(up, tolerance=tolerance), _Sums(down, tolerance=tolerance)
        self._horizon, self._stationary = horizon, stationary
        self._unavailability = 1 / (1 + up.expectation() / down.expectation())

    @property
    def periods(self) -> float:
        """About how many periods fit into the horizon."""
        return 1 / (1 / self._up.expected_count(self._horizon) + 1 / self._down.expected_count(self._horizon))

    def missed(self, level: float, *, tolerance: float) -> Bounded:
        """For a level strictly between 0 and 1."""
        times = [float(time[0]) for time in split_horizon(self._horizon, np.array([level]))]
        if not self._stationary:
            return self._series(*times, tolerance=tolerance)
        up, down = (self._series(*times, tolerance=tolerance, first=side) for side in ("up", "down"))
        mixed = np.array([1 - self._unavailability, self._unavailability]) @ np.array([up[:4], down[:4]])
        value, error, lower, upper = mixed.clip(0, 1).tolist()
        return Bounded(value, error, lower, upper, max(up.terms, down.terms))

    def _series(self, u: float, d: float, *, tolerance: float, first: str | None = None) -> Bounded:
        """`first` names the side of a first period that is partly over."""

        def convolutions(counts: Floats, run: int) -> tuple[Floats, Floats, Floats, Floats]:
            """G⁽ⁿ⁺¹⁾(u) and H⁽ⁿ⁾(d), and their errors."""
            return (
                *self._up.below(u, counts + (first != "up"), run, residual=first == "up"),
                *self._down.below(d, counts, run, residual=first == "down"),
            )

        small = max(tolerance / 1000, 1e-11)
        while True:
            low, high = 0.0, _RUN + 1.5 * min(self._up.expected_count(u), self._down.expected_count(d))
            while True:  # Find the terms that matter: G has begun to fall, and G·H has not died.
                counts = np.unique(np.round(np.linspace(0, high, 25 if high > 8 * _RUN else 2)))
                ups, up_errors, downs, down_errors = convolutions(counts, 1)
                dead = np.minimum(ups - up_errors, downs - down_errors) < small
                if dead[-1] or high > 10 * MAX_PERIODS:
                    break
                high *= 2
            high = counts[np.argmax(dead)] if dead[-1] else high
            low = min(counts[max(int(np.argmin(np.append(ups + up_errors, 0) > 1 - small)) - 1, 0)], high)
            ups, up_errors, downs, down_errors = convolutions(np.arange(low, high + 2, _RUN), _RUN)
            # Terms before the first one are counted with it; that is off by at most the chance of any of them.
            stops = -np.diff(ups, prepend=1.0)
            gaps = np.abs(ups[:-1] * downs[1:])
            last = int(np.argmax(gaps <= max(small, gaps.min())))
            met = float(stops[: last + 1] @ downs[: last + 1])
            errors = [float(np.abs(np.diff(downs)) @ up_errors[:-1] + up_errors[last] * abs(downs[last + 1]))]
            errors.append(float(np.abs(stops) @ down_errors + down_errors[last + 1] * abs(ups[last])))
            errors[0] += (abs(stops[0]) + up_errors[0]) * (low > 0)
            sides = zip((self._up, self._down), (u, d), errors, strict=True)
            if not sum(sums.refine(time, len(ups)) for sums, time, error in sides if error > tolerance / 3):
                break
        gap, error = float(gaps[last]), sum(errors)
        lower, value, upper = np.clip([1 - met - gap - error, 1 - met - gap / 2, 1 - met + error], 0, 1).tolist()
        return Bounded(value, min(error + gap / 2, 1.0), lower, upper, int(low) + last + 1)
