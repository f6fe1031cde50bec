"""The measures of two units in cold standby. Their kernel answers everything, but the long run has a quicker way.

A step begins with a repair or with a PM, so the embedded chain has two states, with π ∝ (P₁₀, P₀₁). A reward's rate is
π·r / π·m, and the times to a failure solve two linear equations, both without a subtraction. A takeover that fails adds
the stopped unit's whole service to the down time, and the next step is the spare's repair. Çinlar, Markov Renewal
Theory (1969).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from sojourn_models.diagnostics import Evaluation, Notice
from sojourn_models.engines.cycles.step_means import Step, StepMeans, Two, step_means
from sojourn_models.engines.kernel import Reward
from sojourn_models.measures.cycle_means import CycleMeans, rates_of
from sojourn_models.measures.economics import Economics
from sojourn_models.measures.interface import Method
from sojourn_models.measures.long_run import TOLERANCE
from sojourn_models.measures.on_kernel import KernelMeasures
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.systems import Standby

USUAL_START_FAILURES = 1e-3
"""One start in a thousand, which few real spares beat."""

_MEANS_IN_A_VALUE = 6
"""The most means that multiply or divide in one term of a value: five in the MTSF, and one for the arithmetic."""
_RAREST = 1e-70
"""The least chance that a step ends a period. Products of rarer ones could underflow, and are left to the kernel."""


def _dot(a: Two, b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1]


def _stays(step: Step) -> Two:
    """The probability of each next state without a failure."""
    return step.takeovers[0] + step.handovers[0], step.takeovers[1] + step.handovers[1]


def _fails(step: Step) -> float:
    return sum(step.outages + step.misses)


def _flows(step: Step) -> Two:
    """The probability of each next state."""
    stays = _stays(step)
    return stays[0] + step.outages[0] + sum(step.misses), stays[1] + step.outages[1]


class TakingTurns(CycleMeans):
    """One cycle is a step, drawn from the stationary law of the embedded chain."""

    def __init__(self, means: StepMeans) -> None:
        # Without PM, the second state is a copy of the first that is never entered.
        self._steps, self._new = (means.steps[0], means.steps[-2]), means.steps[-1]
        self._lengths, self._half_squares = zip(means.durations[0], means.durations[-1], strict=True)
        weights = _flows(self._steps[1])[0], _flows(self._steps[0])[1]
        self._mixes = sum(weights) > _RAREST
        weights = weights if self._mixes else _flows(self._new)
        self._shares = weights[0] / sum(weights), weights[1] / sum(weights)
        earned = [0.0] * len(Reward)
        served = list(self._shares)
        for share, step in zip(self._shares, self._steps, strict=True):
            earned[Reward.UP] += share * step.up[0]
            earned[Reward.DOWN] += share * (step.down[0] + _dot(step.misses, self._lengths))
            earned[Reward.FAILURES] += share * _fails(step)
            earned[Reward.VISITS] += share * sum(_stays(step) + step.misses)
            served[0] += share * step.misses[0]
            served[1] += share * step.misses[1]
        earned[Reward.REPAIRS], earned[Reward.REPAIR_TIME] = served[0], served[0] * self._lengths[0]
        earned[Reward.PMS], earned[Reward.PM_TIME] = served[1], served[1] * self._lengths[1]
        earned[Reward.RECOVERIES] = self._failing = earned[Reward.FAILURES]
        self.rewards = rates_of(earned)
        self.relative_error = _MEANS_IN_A_VALUE * (means.relative_error + EPSILON)

    @property
    def is_regular(self) -> bool:
        """Whether there is one long run, in which failures keep coming, and its values are well within tolerance."""
        return self._mixes and self._failing > _RAREST and self.relative_error < TOLERANCE / 100

    @cached_property
    def _times_left(self) -> Two:
        """The mean time to a failure from the start of each state."""
        first, second = self._steps
        there, back, leaks = _stays(first)[1], _stays(second)[0], (_fails(first), _fails(second))
        determinant = leaks[0] * (leaks[1] + back) + leaks[1] * there
        return (
            (first.up[0] * (leaks[1] + back) + there * second.up[0]) / determinant,
            (second.up[0] * (leaks[0] + there) + back * first.up[0]) / determinant,
        )

    @property
    def mtsf(self) -> float:
        return self._new.up[0] + _dot(_stays(self._new), self._times_left)

    def mean_square(self, *, up: bool) -> float:
        if up:
            areas = [step.up[1] + _dot(step.ages, self._times_left) for step in self._steps]
        else:
            areas = [step.down[1] + _dot(step.misses, self._half_squares) for step in self._steps]
        return 2 * _dot(self._shares, areas) / self._failing


def _with_more_misses(step: Step, failing: float) -> Step:
    """The step if this share of the takeovers that now succeed were to fail, as far as the rewards tell."""
    (a, b), misses = step.takeovers, step.misses
    takeovers = (1 - failing) * a, (1 - failing) * b
    return step._replace(takeovers=takeovers, misses=(misses[0] + failing * a, misses[1] + failing * b))


class PairMeasures(KernelMeasures):
    system: Standby

    @cached_property
    def _means(self) -> StepMeans:
        return step_means(self.system.pair())

    @cached_property
    def _turns(self) -> TakingTurns:
        return TakingTurns(self._means)

    def long_run(
        self, names: Sequence[str], *, economics: Economics | None = None, method: Method = "exact"
    ) -> Evaluation:
        if method != "exact" or not self._turns.is_regular:
            return super().long_run(names, economics=economics, method=method)
        found = self._turns.evaluation(names, economics, mtsf=self._turns.mtsf)
        return replace(found, warnings=(*found.warnings, *cautions)) if (cautions := self.cautions()) else found

    def cautions(self) -> tuple[Notice, ...]:
        """The warning, if one failed start in a thousand would more than double the unavailability."""
        if (given := self.system.start_failure_probability) >= USUAL_START_FAILURES:
            return ()
        steps = [_with_more_misses(step, (USUAL_START_FAILURES - given) / (1 - given)) for step in self._means.steps]
        now, then = (run.rewards[Reward.DOWN] for run in (self._turns, TakingTurns(self._means._replace(steps=steps))))
        if then <= 2 * now:
            return ()
        message = (
            f"This answer rests on a spare that {'almost ' * bool(given)}always starts. If one start in a "
            f"thousand failed, the unavailability would be {then:.2g} instead of {now:.2g}. Give the "
            "start_failure_probability, dormant_failure_rate and common_cause_fraction of your equipment."
        )
        return (Notice(code="perfect_changeover", message=message),)
