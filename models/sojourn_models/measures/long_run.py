"""Long-run measures and the mean time to the first failure, in sums of non-negative terms only.

By the renewal-reward theorem a reward's rate is π·r / π·m, where π is stationary for the embedded chain, and r and m
are a step's mean reward and length. The MTSF solves (I − P)·x = m for the taboo kernel P. Çinlar, Markov Renewal
Theory (1969).
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from sojourn_models.diagnostics import Evaluation, Notice, tolerance_missed
from sojourn_models.engines.kernel import CROSSING, TIME, Kernel, Reward
from sojourn_models.errors import require_known
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.markov.gth import Elimination, closed_classes, reaches, stationary
from sojourn_models.numerics.rounding import EPSILON, FEW_ROUNDINGS
from sojourn_models.schema import Booleans, Floats, Integers

RATES = {
    "availability": (Reward.UP,),
    "unavailability": (Reward.DOWN,),
    "failure_frequency": (Reward.FAILURES,),
    "repair_fraction": (Reward.REPAIR_TIME, Reward.FAST_TIME),
    "pm_fraction": (Reward.PM_TIME,),
    "repair_frequency": (Reward.REPAIRS,),
    "pm_frequency": (Reward.PMS,),
    "visit_frequency": (Reward.VISITS,),
    "fast_repair_fraction": (Reward.FAST_TIME,),
    "fast_repair_frequency": (Reward.FAST_REPAIRS,),
}
FAST = ("fast_repair_fraction", "fast_repair_frequency")
MEASURES = (*RATES, "mean_up_time", "mean_down_time", "up_time_scv", "down_time_scv", "mtsf")

TOLERANCE = 1e-9
"""The relative error that long-run values are promised."""
TRUNCATION = 1e-12
"""The accuracy asked of a kernel that leaves states out, so that its share of `TOLERANCE` is negligible."""


_SEVERAL_ENDS = Notice(
    code="several_long_runs",
    message="The system can settle in separate sets of states. Long-run values are averages over where it settles.",
)


class LongRun:
    """The long run of one kernel, started new."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        totals, error = kernel.totals()
        flows, self.earned = totals[:, : kernel.size], totals[:, kernel.size :]
        self.flows = flows
        """For each state, the probability of each next state; `earned` holds its mean rewards."""
        lengths = self.earned[:, Reward.UP] + self.earned[:, Reward.DOWN]
        reached = reaches(flows.T, np.arange(kernel.size) == kernel.initial)
        classes = [states for states in closed_classes(flows) if reached[states[0]]]
        self.rates = np.zeros(kernel.size)
        """How often each state's step starts, per unit of time."""
        self._failing = np.zeros(kernel.size, dtype=bool)
        for states, chance in zip(classes, self._chances(flows, classes), strict=True):
            weights = stationary(flows[np.ix_(states, states)])
            self.rates[states] = chance * weights / (weights @ lengths[states])
            self._failing[states] = weights @ self.earned[states, Reward.FAILURES] > 1e-280
        self.rewards: Floats = np.maximum(self.rates @ self.earned, 0)
        """Each reward, per unit of time."""
        rare, usual = sorted([Reward.UP, Reward.DOWN], key=lambda side: self.rewards[side])
        self.rewards[usual] = 1 - self.rewards[rare]  # The smaller share has the more digits.
        self.relative_error = float((error + EPSILON) * (2 + 2 * kernel.size))
        """That of a reward: each is a ratio of sums of products with one factor for each state."""
        self.warnings = (_SEVERAL_ENDS,) if len(classes) > 1 else ()

    def _chances(self, flows: Floats, classes: list[Integers]) -> Floats:
        if len(classes) == 1:
            return np.ones(1)
        settled = np.isin(np.arange(len(flows)), np.concatenate(classes))
        passing = np.flatnonzero(reaches(flows.T, np.arange(len(flows)) == self.kernel.initial) & ~settled)
        into = np.column_stack([flows[np.ix_(passing, states)].sum(axis=1) for states in classes])
        chances = Elimination(flows[np.ix_(passing, passing)], into.sum(axis=1)).solve(into)
        return np.asarray(chances[np.searchsorted(passing, self.kernel.initial)])

    @property
    def fails(self) -> bool:
        """Whether failures keep coming."""
        return bool(self._failing.any())

    def measure(self, name: str) -> Estimate[float]:
        """One of `MEASURES`: infinite or NaN where it has no finite value."""
        require_known([name], MEASURES)
        if name in RATES:
            value = float(self.rewards[list(RATES[name])].sum())
            return Estimate(
                min(value, 1.0) if name.endswith(("ility", "fraction")) else value, value * self.relative_error
            )
        if name == "mtsf":
            return self._mtsf()
        up = name in ("mean_up_time", "up_time_scv")
        if not self.fails:
            stays = name.startswith("mean") and self.rewards[Reward.UP if up else Reward.DOWN] > 0.5
            return Estimate(math.inf if stays else math.nan, 0.0)
        mean = self._failing_reward(Reward.UP if up else Reward.DOWN) / self._failing_reward(Reward.FAILURES)
        return Estimate(mean, mean * self.relative_error) if name.startswith("mean") else self._scv(mean, up=up)

    def _failing_reward(self, reward: Reward) -> float:
        return float(self.rates[self._failing] @ self.earned[self._failing, reward])

    @cached_property
    def _taboo(self) -> tuple[Floats, Floats, Floats, float]:
        """The flows that stay on one side, the probabilities of leaving it, the times, and their relative error."""
        totals, error = self.kernel.taboo_totals()
        size, same = self.kernel.size, self.kernel.up[:, None] == self.kernel.up
        leaks = totals[:, size + CROSSING] + (totals[:, :size] * ~same).sum(axis=1)
        return totals[:, :size] * same, leaks, totals[:, size + TIME], error * (2 + 2 * size) + self.relative_error

    def _time_left(self, states: Booleans) -> Floats:
        """From the start of each of these states' steps, the mean time until the system changes side."""
        if not states.any():
            return np.empty(0)
        flows, leaks, times, _ = self._taboo
        with np.errstate(all="ignore"):
            return Elimination(flows[np.ix_(states, states)], leaks[states]).solve(times[states, None])[:, 0]

    def _mtsf(self) -> Estimate[float]:
        kernel = self.kernel
        if not kernel.up[kernel.initial]:
            return Estimate(0.0, 0.0)
        flows, leaks, _, error = self._taboo
        reached = reaches(flows.T, np.arange(kernel.size) == kernel.initial)
        if not reaches(flows, leaks > 0)[reached].all():
            return Estimate(math.inf, 0.0)
        mtsf = float(self._time_left(reached)[np.count_nonzero(reached[: kernel.initial])])
        return Estimate(mtsf, mtsf * error) if mtsf < 1e300 else Estimate(math.inf, 0.0)

    def _scv(self, mean: float, *, up: bool) -> Estimate[float]:
        """E[period²] / 2 is the long-run mean of the period's age so far, over the frequency of periods."""
        ages, error = self.kernel.ages(up=up)
        weighted, side = (self.rates * self._failing) @ ages, self._failing & (self.kernel.up == up)
        area = weighted[-1] / mean + weighted[:-1][side] @ (self._time_left(side) / mean)
        ratio = float(2 * area / (self._failing_reward(Reward.FAILURES) * mean))
        slack = ratio * (error + 3 * self._taboo[3])
        return (
            Estimate(ratio - 1 if ratio - 1 > FEW_ROUNDINGS else 0.0, slack)
            if ratio < math.inf
            else Estimate(math.nan, 0)
        )


def evaluate(
    runs: Sequence[LongRun], names: Iterable[str], measure: Callable[[LongRun, str], Estimate[float]]
) -> Evaluation:
    """Named measures from the first run. The error takes in the difference to a rougher one, where there is one."""
    values, error, relative = {}, 0.0, 0.0
    for name in names:
        best, *rough = (measure(run, name) for run in runs)
        values[name] = best.value
        if math.isfinite(best.value):
            missed = best.error + sum(abs(other.value - best.value) for other in rough if math.isfinite(other.value))
            error = max(error, missed / max(1.0, abs(best.value)))
            if best.value > 0 and name in MEASURES:
                relative = max(relative, missed / (best.value + name.endswith("scv")))
    return Evaluation(values, error, (*runs[0].warnings, *tolerance_missed(relative, TOLERANCE, "a long-run value")))


def long_runs(kernel: Kernel) -> list[LongRun]:
    """The long run of each version of a kernel."""
    return [LongRun(version) for version in kernel.versions(TRUNCATION)]
