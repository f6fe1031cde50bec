"""The failures of a part under imperfect repair. `virtual_age` solves the two models; this reads off the answers."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement.counts import Counts, require_room
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.processes.limits import require_resolvable
from sojourn_models.replacement.virtual_age.ageing import Ageing, Aim
from sojourn_models.replacement.virtual_age.fixed_failures import Repairs, generations
from sojourn_models.replacement.virtual_age.kijima_1 import KijimaOne
from sojourn_models.replacement.virtual_age.kijima_2 import KijimaTwo
from sojourn_models.schema import Booleans, Floats

MAX_HAZARD = 1e30
"""The largest cumulative hazard at the age that a repair leaves under Kijima I."""
_SAFETY = 3.0
"""The error of a period's distribution over its difference between two resolutions."""


class KijimaProcess:
    """One part's failures up to `end`."""

    def __init__(self, ageing: Ageing, end: float, aim: Aim, effort: Effort) -> None:
        self._ageing, self._budget = ageing, effort.budget
        self._tie = TIE * ageing.age
        require_resolvable(ageing.life)
        oldest = ageing.kept * (ageing.age + end)
        if ageing.model == "kijima_1" and not float(ageing.life.cumulative_hazard(oldest)) < MAX_HAZARD:
            message = (
                f"By time {end:.6g} a repair leaves this part {oldest:.6g} old, far past any life, and its failures "
                "are beyond counting. Ask for earlier times, or give the policy an overhaul interval."
            )
            raise TooLarge(Fault(("policy",), message))
        last = end * (1 + TIE) + self._tie
        self._fixed = Repairs.joined(list(generations(ageing, Repairs.start(ageing), last, effort.budget))).merged()
        self.atoms = self._fixed.measure()
        """The point masses of the expected number of failures."""
        self._solved: KijimaOne | KijimaTwo | None = None
        if ageing.has_density and ageing.model == "kijima_1":
            self._solved = KijimaOne(ageing, self._fixed, end, aim, effort)
        elif ageing.has_density:
            self._solved = KijimaTwo(ageing, end, aim, effort)

    @staticmethod
    def of(ageing: Ageing, end: float, asked: Floats, effort: Effort) -> "KijimaProcess":
        """Accurate at the times `asked`."""
        finite = asked[(asked > 0) & (asked < ageing.explosion * (1 - TIE))]
        if end >= ageing.explosion * (1 - TIE):
            end = float(finite.max()) if len(finite) else ageing.explosion / 2
        end = max(end, 1e-60 * ageing.life.expectation())
        return KijimaProcess(ageing, end, Aim.of(effort, float(finite.min(initial=end)), rates=True), effort)

    def _endless(self, t: Floats) -> Booleans:
        return t >= self._ageing.explosion * (1 - TIE)

    def _continuous(self, solved: KijimaOne | KijimaTwo, t: Floats) -> Estimate[Floats]:
        """No failure is likelier than one by the oldest age so far, which keeps a tiny mean's digits."""
        ageing, found = self._ageing, solved.mean.at(t)
        if len(self.atoms):
            return found
        first = -np.expm1(-ageing.hazard_over(np.full(len(t), ageing.age), t))
        hazard = ageing.life.cumulative_hazard(ageing.age + t)
        later = np.where(hazard < 1, first * np.expm1(np.minimum(hazard, 1)), np.inf)
        rounding = MANY_ROUNDINGS * np.minimum(hazard, 1) * (t > 0)
        return Estimate(np.clip(found.value, first, first + later), np.minimum(found.error, later) + rounding)

    def expected(self, t: Floats, slack: Floats, discount: float = 0.0) -> Estimate[Floats]:
        """The expected failures in (0, t], each discounted from its time."""
        endless = self._endless(t)
        t = np.where(endless, 0, t)
        total = (self.atoms * np.exp(-discount * self.atoms.times)).cumulative(t, slack + self._tie)
        if self._solved:
            found = self._continuous(self._solved, t)
            if discount:
                found = found * np.exp(-discount * t) + self._solved.mean.discounted_integral(discount).at(t)
            total += found
        return Estimate(np.where(endless, np.inf, np.maximum(total.value, 0)), total.error)

    def rate(self, t: Floats, slack: Floats) -> Estimate[Floats]:
        """The rate of failures, continuous from the right and without the point masses."""
        endless = self._endless(t)
        value, error = np.zeros((2, len(t)))
        if self._solved:
            inside = (t > 0) & ~endless
            value[inside], error[inside] = self._solved.rate(t[inside], slack[inside])
            value[t == 0] = self._ageing.life.hazard(self._ageing.age)
        value = np.where(endless, np.inf, np.maximum(value, 0))
        return Estimate(value, error + MANY_ROUNDINGS * np.where(value < np.inf, value, 0))

    def _fixed_tails(self, start: float, end: float) -> tuple[Floats, Floats]:
        first = self._fixed.within(start, end)
        excesses = [one.masses.sum() for one in (first, *generations(self._ageing, first, end, self._budget))]
        tails = -np.diff(excesses, append=0)
        return tails, tails

    def windows(self, start: Floats, end: Floats, slack: Floats) -> Counts:
        """The distribution of the failures in each period."""
        endless = self._endless(end) & (end > start)
        used = (end > start) & ~endless
        mean = self.expected(end * used, slack).since(self.expected(start * used, slack))
        periods, first, which = np.unique(np.array([start, end])[:, used], True, True, axis=1)
        margin = slack[used][first]
        if self._solved and len(first):
            pairs = self._solved.tails(periods[0], periods[1], margin)
        else:
            pairs = [self._fixed_tails(low, high) for low, high in (periods + margin + self._tie).T]
        levels = max((len(fine) for fine, _ in pairs), default=1)
        require_room(len(start), levels)
        tails = np.zeros((2, len(start), levels))
        for row, index in zip(np.flatnonzero(used), which.ravel(), strict=True):
            tails[:, row, : len(pairs[index][0])] = pairs[index]
        counts = Counts.of_tails(tails[0], MANY_ROUNDINGS * mean.value, mean)
        # The variance weighs each tail by twice its distance from the mean. Tails must also sum to the mean.
        distance = np.abs(2 * (np.arange(levels) - np.rint(mean.value)[:, None]) + 1)
        doubt = _SAFETY * (np.abs(tails[0] - tails[1]) * distance).sum(axis=1)
        doubt += np.abs(tails[0].sum(axis=1) - mean.value) + _SAFETY * np.abs(tails[0, :, -1]) * distance[:, -1]
        counts = replace(counts, variance=counts.variance + Estimate(0 * doubt, doubt))
        return counts + Counts.of_poisson(Estimate(np.where(endless, np.inf, 0), np.zeros(len(start))))


@lru_cache(maxsize=64)
def kijima_until(ageing: Ageing, end: float, clear: float) -> KijimaProcess:
    """The expected failures, to long-run accuracy, at any time from `clear` to `end`."""
    first = float(ageing.hazard_over(np.array([ageing.age]), np.array([clear]))[0])
    aim = Aim(1e-10, min(max(first, 1e-6), 1), clear, rates=False)
    return KijimaProcess(ageing, end, aim, Effort(aim.tolerance, aim.floor, 3e6))


def failures_until(ageing: Ageing, end: float, discount: float) -> tuple[float, float]:
    """The discounted failures up to `end`, and their relative error. One solution serves an octave of ends."""
    if end >= ageing.explosion * (1 - TIE):
        return math.inf, 0.0
    top = math.ldexp(1, math.frexp(end)[1])
    shared = not len(ageing.life.kinks()) and float(ageing.life.cumulative_hazard(ageing.age + top)) < MAX_HAZARD
    clear = min(top / 2, 1 / discount if discount else math.inf)
    t = np.array([end])
    found = kijima_until(ageing, top if shared else end, clear).expected(t, TIE * t, discount)
    value = float(found.value[0])
    return value, float(found.error[0]) / value if value > 0 else 0.0
