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
from sojourn_models.interval.double_inversion import split_horizon
from sojourn_models.interval.shifted_sums import ShiftedSums
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats

_CHUNK = 100_000
_NEGLIGIBLE = 1e-13
_ROW_AIM = 5
"""The tolerance over the error allowed in one term. Few terms are near a kink at once, and none has a weight of 1."""


class FixedPmSeries:
    """The probability of missing a level strictly between 0 and 1."""

    def __init__(self, lifetime: Law, repair: Law, age: float, pm: float, horizon: float) -> None:
        self._life = Portion.model_construct(work=lifetime, ranges=((0.0, age),), speed=1.0)
        self._repair, self._age, self._pm, self._horizon = repair, age, pm, horizon
        self._failing, self._lasting = float(lifetime.cdf(age)), float(lifetime.sf(age))

    @cached_property
    def _sides(self) -> tuple[ShiftedSums, ShiftedSums]:
        return (
            ShiftedSums(self._life, self._age, self._horizon, self.terms, strict=True),
            ShiftedSums(self._repair, self._pm, self._horizon, self.terms, strict=False),
        )

    def jumps(self) -> Floats:
        """The levels at which the probability jumps, or has its sharpest corners."""
        counts = np.arange(1, self.terms[1]) / self._horizon
        repairs = np.outer(np.arange(self.terms[0]), self._repair.atoms().times).ravel() / self._horizon
        down = np.add.outer(np.append(0, repairs), np.append(0, self._pm * counts))
        return np.unique(np.append(self._age * counts, 1 - down).clip(0, 1))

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

    def _sum(self, stops: Estimate[Floats], served: Estimate[Floats]) -> Estimate[Floats]:
        """From the probabilities that a stop comes in time, and that the services so far fit into the allowance."""
        rows, columns = self.terms[0] - 1, self.terms[1] - 1
        (reached, slack), (fits, doubt) = ([part[:, :rows, :columns] for part in side] for side in (stops, served))
        n, m = np.ogrid[:rows, :columns]
        last_failed, orders = n / np.maximum(n + m, 1), self._orders[:rows, :columns]
        rises = last_failed * np.roll(fits, 1, axis=1) + (1 - last_failed) * np.roll(fits, 1, axis=2) - fits
        rises[:, 0, 0] = 1 - fits[:, 0, 0]
        # Summed the other way, the weight of a service's term is the probability that the horizon ends there.
        visits = orders * reached
        ends = visits.copy()
        ends[:, :-1] -= (last_failed * visits)[:, 1:]
        ends[:, :, :-1] -= ((1 - last_failed) * visits)[:, :, 1:]
        errors = orders * slack * np.abs(rises) + np.abs(ends) * doubt
        return Estimate((visits * rises).sum(axis=(1, 2)), errors.sum(axis=(1, 2)) + (rows + columns) * _NEGLIGIBLE)

    def _missed(self, levels: Floats, aims: Floats, *, stationary: bool) -> Estimate[Floats]:
        (up, down), (u, d) = self._sides, split_horizon(self._horizon, levels)
        stops, served = up.at(u, aims), down.at(d, aims)
        stops.value[:, 0, 0] = 1
        if not stationary:
            return self._sum(stops, served)
        (until_failure, until_pm), (in_repair, in_pm) = up.after_residual(u, aims), down.after_residual(d, aims)
        starts = [
            self._sum(until_failure, Estimate(served.value[:, 1:], served.error[:, 1:])),
            self._sum(until_pm, Estimate(served.value[:, :, 1:], served.error[:, :, 1:])),
            self._sum(stops, in_repair),
            self._sum(stops, in_pm),
        ]
        lengths = np.array([[self._life.expectation(), self._age], [self._repair.expectation(), self._pm]])
        shares = (lengths * [self._failing, self._lasting]).ravel()
        return Estimate(*np.average([tuple(found) for found in starts], axis=0, weights=shares))

    def missed(self, levels: Floats, *, stationary: bool, tolerance: float) -> Estimate[Floats]:
        """From the start of an up period, or from a random moment."""
        aims = tolerance / _ROW_AIM / np.maximum(self._orders, _NEGLIGIBLE)
        parts = np.array_split(levels, 1 + len(levels) // max(1, _CHUNK // aims.size))
        found = [tuple(self._missed(part, aims, stationary=stationary)) for part in parts if len(part)]
        return Estimate(*np.concatenate(found, axis=1))
