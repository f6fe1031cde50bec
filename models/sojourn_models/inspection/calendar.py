"""A tested unit in time: sums over the tests, with no inversion.

Let a_k and b_k be the probabilities that test k is taken and finds nothing, or a failure. Interval k then follows the
column of a good test with weight a_k, and that of a repair's j-th interval with weight b_(k−j). So a and b obey a
discrete renewal equation, which is followed until it has settled on the long run. Feller, An Introduction to
Probability Theory and Its Applications, volume 1, chapter 13.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from sojourn_models.engines.kernel import Reward
from sojourn_models.inspection.phases import GOOD, MOST_INTERVALS, Phases
from sojourn_models.inspection.steady import SteadyState
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.rounding import EPSILON, FEW_ROUNDINGS
from sojourn_models.numerics.ties import TIE, split
from sojourn_models.schema import Floats

_MOST_TESTS = 200_000
"""The most tests that are followed one by one, in about a second."""
_CHUNK = 1_000_000
_READING_ERROR = 1e-12
"""The relative error of a polynomial at one point, if its integral is fitted to 1e-13."""


class Instants(NamedTuple):
    """The unit at some times. The first two are each computed directly, and sum to 1."""

    up: Floats
    down: Floats
    intensity: Floats
    """The density of failures in time: the failure rate times `up`."""
    stopped: Floats
    """The probability that a test stops a working unit at that very time. It is 0 unless tests take time."""


class Calendar:
    """The course of a unit from new until `end`, and in the periodic long run."""

    def __init__(self, phases: Phases, first_test: float, end: float = 0.0) -> None:
        self._tests = max((end - first_test) / phases.interval, 0.0) + 2
        self.phases = replace(phases, followed=int(min(self._tests, MOST_INTERVALS)))
        self.first_test, self.steady = first_test, SteadyState(self.phases)

    @cached_property
    def _taken(self) -> tuple[Floats, Floats, float]:
        """a and b until they settle, and how far they then are from the long run, relative to it."""
        phases, steady, count = self.phases, self.steady, int(min(self._tests, _MOST_TESTS))
        flows = np.array([np.maximum(phases.ending - phases.found, 0), phases.found])
        span, repairs = phases.columns - 1, np.ascontiguousarray(flows[:, :0:-1])
        good, failed = np.zeros(count + 1), np.zeros(count + span + 1)
        good[0], failed[span] = math.exp(-phases.rate * self.first_test), -math.expm1(-phases.rate * self.first_test)
        for k in range(1, count + 1):
            good[k], failed[span + k] = flows[:, GOOD] * good[k - 1] + repairs @ failed[k : span + k]
            if k % 16 == 0 or k == count:
                gap = max(np.abs(failed[k : span + k + 1] / steady.failed - 1).max(), abs(good[k] - steady.good))
                if gap < steady.relative_error + k * EPSILON:
                    break
        return good[: k + 1], failed[span : span + k + 1], float(gap * (k + 2 < self._tests) + k * EPSILON)

    @property
    def settled(self) -> float:
        """The time from which the unit is in its long run, or a time past `end` if it is not by then."""
        return self.first_test + len(self._taken[0]) * self.phases.interval

    def relative_error(self, *, periodic: bool = False) -> float:
        """That of every value."""
        own = self.steady.relative_error + _READING_ERROR
        if periodic:
            return own
        lumped = self.phases.left_out + self.phases.entering[-1] if self._tests >= self.phases.columns else 0.0
        return float(own + self._taken[2] + 2 * lumped)

    def kinks(self, start: float, end: float, *, periodic: bool = False, panels: bool = False) -> Floats:
        """The times in [start, end] at which the values may jump or have a corner.

        With `panels`, more: between two of these the values are polynomials of degree 15, to rounding.
        """
        tau, first = self.phases.interval, self.first_test
        low, high = math.floor((start - first) / tau), math.floor((end - first) / tau) + 1
        counts = np.arange(low if periodic else max(low, 0), high + 1)
        times = np.add.outer(first + tau * counts, self.phases.back.edges[:-1] if panels else self.phases.kinks).ravel()
        if panels and not periodic:
            lives = np.arange(0, min(first * self.phases.rate, -math.log(EPSILON)))
            times = np.append(lives / self.phases.rate, times)
        return np.asarray(times[(times >= start) & (times <= end)])

    def _weights(self, tests: Floats) -> Floats:
        """The weight of each column in the intervals that begin with these tests: tests × columns."""
        good, failed, _ = self._taken
        back = np.subtract.outer(tests, np.arange(self.phases.columns - 1.0))
        repairs = np.append(failed, self.steady.failed)[back.clip(0, len(failed)).astype(np.intp)] * (back >= 0)
        own = np.append(good, self.steady.good)[tests.clip(0, len(good)).astype(np.intp)] * (tests >= 0)
        return np.column_stack([own, repairs])

    def _located(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The last test that fell due, the phase, and the phase's rounding."""
        slack = np.minimum(TIE * np.maximum(np.abs(times), self.first_test), self.phases.interval / 4)
        tests, phases = split(times - self.first_test, slack, self.phases.interval)
        return tests, np.where(phases < self.phases.interval, phases, 0.0), slack

    def _parts(self, count: int) -> list[slice]:
        step = max(1, _CHUNK // self.phases.columns)
        return [slice(start, start + step) for start in range(0, count, step)]

    def at(self, times: Floats, *, periodic: bool = False) -> Instants:
        """The unit just after each time. Just before a test that takes time, it is up with probability `stopped`."""
        phases, values = self.phases, np.zeros((3, len(times)))
        tests, since, slack = self._located(times)
        passes = np.maximum(phases.ending - phases.found - phases.unbroken, 0) * (phases.duration > 0)
        for part in self._parts(len(times)):
            now, before = (self.steady.weights[None] if periodic else self._weights(tests[part] - k) for k in (0, 1))
            back, hidden = phases.ended(since[part], slack[part]), phases.hidden.density(since[part])
            hidden = hidden.clip(0, back)
            values[0, part] = (now * (back - hidden)).sum(axis=1)
            values[1, part] = (now * (phases.entering - back + hidden)).sum(axis=1) + now[:, -1] * phases.left_out
            values[2, part] = (before @ passes) * (since[part] == 0)
        if not periodic:
            aged = phases.rate * times[new := tests < 0]
            values[:2, new] = np.exp(-aged), -np.expm1(-aged)
            values[2, (tests == 0) & (since == 0)] = math.exp(-phases.rate * self.first_test) * (phases.duration > 0)
        up, down, stopped = values.clip(0, 1)
        return Instants(up, down, phases.rate * up, stopped)

    def accumulated(self, times: Floats, prices: Floats, discount: float = 0.0) -> Estimate[Floats]:
        """The expected discounted total over (0, t] of the rewards at these prices, of which UP has none."""
        phases, ends = self.phases, np.append(times, 0.0)
        tests, since, slack = self._located(ends)
        early = np.minimum(ends, self.first_test)
        working = early * exprel(-(discount + phases.rate) * early)
        idle = early * exprel(-discount * early) - working
        totals = prices[Reward.DOWN] * idle + prices[Reward.FAILURES] * phases.rate * working
        earnings = _Earnings(phases, prices, discount)
        later = self._whole_intervals(np.maximum(tests, 0), earnings.whole(), discount * phases.interval)
        for part in self._parts(len(ends)):
            partial = (self._weights(tests[part]) * earnings.until(since[part], slack[part])).sum(axis=1)
            later[part] += partial * np.exp(-discount * phases.interval * np.maximum(tests[part], 0))
        totals += later * math.exp(-discount * self.first_test)
        errors = self.relative_error() * totals + FEW_ROUNDINGS * prices[Reward.DOWN] * ends
        return Estimate(np.maximum(totals[:-1] - totals[-1], 0), errors[:-1])

    def _whole_intervals(self, counts: Floats, whole: Floats, discount: float) -> Floats:
        """The discounted total over this many intervals, if each column earns `whole` in one."""
        good, failed, _ = self._taken
        known = len(good) + len(whole)
        good, failed = (
            np.pad(early, (0, len(whole)), constant_values=steady)
            for early, steady in [(good, self.steady.good), (failed, self.steady.failed)]
        )
        each = (good * whole[GOOD] + np.convolve(failed, whole[1:])[:known]) * np.exp(-discount * np.arange(known))
        more = np.maximum(counts - known, 0)
        rest = math.exp(-discount * known) * more * exprel(-discount * more) / exprel(-discount)
        early = np.append(0, np.cumsum(each))[np.minimum(counts, known).astype(np.intp)]
        return np.asarray(early + rest * (self.steady.weights @ whole))


class _Earnings:
    """What each column earns within one interval, discounted to its beginning."""

    def __init__(self, phases: Phases, prices: Floats, discount: float) -> None:
        self._phases, self._prices, self._discount = phases, prices, discount
        self._tested, self._repaired = np.arange(phases.columns) <= 1, np.arange(phases.columns) != GOOD
        edges, back, hidden = phases.back.edges, phases.back.values, phases.hidden.values
        testing = (gauss.nodes_between(edges[:-1], edges[1:]) < phases.duration)[:, :, None] * self._tested
        rates = (
            prices[Reward.DOWN] * (phases.entering - back + hidden)
            + prices[Reward.FAILURES] * phases.rate * (back - hidden)
            + prices[Reward.PM_TIME] * testing
            + prices[Reward.REPAIR_TIME] * (phases.entering - back - testing)
            + prices[Reward.REPAIRS] * discount * back * self._repaired  # The completions, integrated by parts.
        )
        self._rates = replace(phases.back, values=rates).discounted(discount)

    def _earned(self, since: Floats, back: Floats) -> Floats:
        prices, duration = self._prices, self._phases.duration
        events = prices[Reward.VISITS] + prices[Reward.PMS] * math.exp(-self._discount * duration) * back[:, [GOOD]]
        completions = prices[Reward.REPAIRS] * np.exp(-self._discount * since)[:, None] * back * self._repaired
        stops = prices[Reward.FAILURES] * (duration > 0) * ~self._repaired
        return np.asarray(self._rates.integral(since) + events * self._tested + completions + stops)

    def until(self, since: Floats, slack: Floats) -> Floats:
        """Up to and at these phases: phases × columns."""
        return self._earned(since, self._phases.ended(since, slack))

    def whole(self) -> Floats:
        """Over the interval, less the failure that the next one counts for a test that follows a repair at once."""
        phases = self._phases
        unbroken = self._prices[Reward.FAILURES] * phases.unbroken * math.exp(-self._discount * phases.interval)
        return np.asarray(self._earned(np.array([phases.interval]), phases.ending[None])[0] - unbroken)
