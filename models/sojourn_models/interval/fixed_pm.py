"""Takács's series for one machine with a PM of fixed length b at a fixed age a.

An up period and the down period after it are dependent, but given n failures and m PMs the two totals are not. With p
the probability of failing before a, G the law of such a life and H that of a repair, the level is missed with

    Σ C(n + m, n)·pⁿ·(1 − p)ᵐ·G⁽ⁿ⁾(u − m·a)·Δ(n, m),

where Δ is the probability that the last of these services takes the down time past d: the rise of 1 − H⁽ⁿ⁾(d − m·b)
over one service fewer. The fixed times only shift the arguments, so no series has to resolve their lattices, as the
double transform must on both of its axes at once.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from sojourn_models.distributions import Law
from sojourn_models.distributions.portion import Portion
from sojourn_models.interval.convolutions import Convolutions
from sojourn_models.interval.double_inversion import split_horizon
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.ties import TIE, pulled_to
from sojourn_models.schema import Floats

_RUN = 32
_NEGLIGIBLE = 1e-13
_ROW_AIM = 30
"""The tolerance over the error allowed in one term. Some ten terms matter on each of the two sides."""


class _ShiftedSums:
    """P(n random times + m fixed ones ≤ t), or < t if `strict`, for every n and m: an `Estimate` of n × m."""

    def __init__(self, law: Law, step: float, horizon: float, *, strict: bool, tolerance: float) -> None:
        self._law, self._step, self._strict, self._slack = law, step, strict, TIE / 10 * horizon
        self._sums = Convolutions(law, horizon, strict=strict, tolerance=tolerance)

    def _column(self, time: float, weights: Floats, *, residual: bool) -> Floats:
        """The values and their errors. An error is small enough once its product with the weight is below 1."""
        found, count = np.zeros((2, len(weights))), len(weights)
        if time <= self._slack:
            found[0, 0] = not (residual or self._strict) and time >= -self._slack
            return found
        while True:
            found[:] = np.array(self._sums.below(time, np.arange(0.0, count, _RUN), _RUN, residual=residual))[:, :count]
            if not residual:
                at = pulled_to(np.array([time]), self._law.atoms().times)
                found[:, :2] = [1, (self._law.cdf(at) - self._strict * self._law.masses_at(at))[0]], [0, 0]
            if (found[1] * weights).max() < 1 or not self._sums.refine(time, count):
                return found

    def at(self, time: float, weights: Floats, *, residual: bool = False) -> Estimate[Floats]:
        """With `residual`, one more random time comes first: what is left of one at a random moment."""
        columns = [self._column(time - m * self._step, own, residual=residual) for m, own in enumerate(weights.T)]
        return Estimate(*np.stack(columns, axis=2))

    def after_part_of_fixed(self, time: float, residuals: Estimate[Floats]) -> Estimate[Floats]:
        """With a uniform part of one more fixed time, and so one column fewer.

        That is a difference of the distribution functions' integrals, which are sums of the `residuals`.
        """
        times = np.maximum(time - self._step * np.arange(residuals.value.shape[1]), 0)
        sums, errors = ((np.cumsum(part, axis=0) - part) * self._law.expectation() for part in residuals)
        return Estimate(-np.diff(times - sums, axis=1) / self._step, (errors[:, :-1] + errors[:, 1:]) / self._step)


class FixedPmSeries:
    """The probability of missing a level strictly between 0 and 1."""

    def __init__(self, lifetime: Law, repair: Law, age: float, pm: float, horizon: float, *, tolerance: float) -> None:
        self._life = Portion.model_construct(work=lifetime, ranges=((0.0, age),), speed=1.0)
        self._repair, self._age, self._pm, self._horizon, self._tolerance = repair, age, pm, horizon, tolerance
        self._failing, self._lasting = float(lifetime.cdf(age)), float(lifetime.sf(age))

    @cached_property
    def _sides(self) -> list[_ShiftedSums]:
        sides = [(self._life, self._age, True), (self._repair, self._pm, False)]
        return [
            _ShiftedSums(law, step, self._horizon, strict=strict, tolerance=self._tolerance)
            for law, step, strict in sides
        ]

    @cached_property
    def terms(self) -> tuple[int, int]:
        """How many counts of failures and of PMs can matter; 0 if only one of the two ever happens."""
        if min(self._failing, self._lasting) < _NEGLIGIBLE:
            return 0, 0
        # Chernoff's bound: P(n failures by T) ≤ exp(s·T)·φ(s)ⁿ, with φ the transform of the time between failures.
        s = np.geomspace(1, 1e4, 40)[:, None] / self._horizon
        ages = self._age * np.linspace(0, 1, 257)
        fails = np.exp(-s * ages[:-1]) @ np.diff(self._life.cdf(ages)) * self._failing
        between = fails / (self._failing - self._lasting * np.expm1(-s[:, 0] * self._age))
        counts = (s[:, 0] * self._horizon - math.log(_NEGLIGIBLE)) / -np.log(between.clip(1e-300, 1 - 1e-9))
        return int(counts.min()) + 3, int(min(self._horizon / self._age, 1e9)) + 3

    @cached_property
    def _orders(self) -> Floats:
        """C(n + m, n)·pⁿ·(1 − p)ᵐ."""
        n, m = np.ogrid[: self.terms[0], : self.terms[1]]
        ways = gammaln(n + m + 1) - gammaln(n + 1) - gammaln(m + 1)
        return np.asarray(np.exp(ways + n * math.log(self._failing) + m * math.log(self._lasting)))

    def _sum(self, stops: Estimate[Floats], served: Estimate[Floats]) -> Estimate[float]:
        """From the probabilities that a stop comes in time, and that the services so far fit into the allowance."""
        rows, columns = self.terms[0] - 1, self.terms[1] - 1
        (reached, slack), (fits, doubt) = ([part[:rows, :columns] for part in side] for side in (stops, served))
        n, m = np.ogrid[:rows, :columns]
        last_failed, orders = n / np.maximum(n + m, 1), self._orders[:rows, :columns]
        before = last_failed * np.roll(fits, 1, axis=0) + (1 - last_failed) * np.roll(fits, 1, axis=1)
        before[0, 0] = 1
        # Summed the other way, the weight of a service's term is the probability that the horizon ends there.
        visits = np.pad(orders * reached, (0, 1))
        later = np.pad(last_failed * visits[:-1, :-1], (0, 1))
        ends = visits[:-1, :-1] - later[1:, :-1] - (visits - later)[:-1, 1:]
        error = (orders * slack * np.abs(before - fits)).sum() + (np.abs(ends) * doubt).sum()
        return Estimate(
            float((orders * reached * (before - fits)).sum()), float(error) + (rows + columns) * _NEGLIGIBLE
        )

    def missed(self, level: float, *, stationary: bool, tolerance: float) -> Estimate[float]:
        """From the start of an up period, or from a random moment."""
        (up, down), weights = self._sides, self._orders * _ROW_AIM / tolerance
        u, d = (float(time[0]) for time in split_horizon(self._horizon, np.array([level])))
        stops, served = up.at(u, weights), down.at(d, weights)
        stops.value[0, 0] = 1
        if not stationary:
            return self._sum(stops, served)
        working, repairing = up.at(u, weights, residual=True), down.at(d, weights, residual=True)
        after_repair, after_pm = Estimate(*(part[1:] for part in served)), Estimate(*(part[:, 1:] for part in served))
        starts = [
            (self._failing * self._life.expectation(), self._sum(working, after_repair)),
            (self._lasting * self._age, self._sum(up.after_part_of_fixed(u, working), after_pm)),
            (self._failing * self._repair.expectation(), self._sum(stops, repairing)),
            (self._lasting * self._pm, self._sum(stops, down.after_part_of_fixed(d, repairing))),
        ]
        value, error = np.average([tuple(found) for _, found in starts], axis=0, weights=[time for time, _ in starts])
        return Estimate(float(value), float(error))
