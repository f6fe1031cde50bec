"""The policies. Each knows the process that it makes of a life, so nothing else asks which policy it has."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias

from pydantic import Field
from typing_extensions import TypeAliasType

from sojourn_models.distributions import Law
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement import imperfect_costs, renewal_reward
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.processes.choice import FailureProcess, failures_of
from sojourn_models.replacement.processes.kijima import KijimaProcess
from sojourn_models.replacement.renewal_reward import FORGOTTEN, Events
from sojourn_models.replacement.schedules import AtAge, InBlocks, Schedule, Unplanned, last_of
from sojourn_models.replacement.virtual_age.ageing import Ageing
from sojourn_models.schema import DOUBLE, NUMERIC, Floats, Model, Probability

SMALLEST, LARGEST = 1e-60, 1e60
"""The bounds on times, rates and prices, within which their products stay inside floating point."""


Amount = Annotated[float, Field(ge=0, le=LARGEST), DOUBLE, NUMERIC]
PlannedInterval = Annotated[float, Field(ge=SMALLEST, le=LARGEST), DOUBLE, NUMERIC]


class Policy(Model):
    """When a part is replaced, and what a repair does to it. `age` is the part's at time 0."""

    @abstractmethod
    def schedule(self, life: Law, age: float, asked: Floats, effort: Effort) -> Schedule:
        """One part's failures and replacements in time, solved for the times and edges `asked`."""

    @abstractmethod
    def long_run_rates(self, life: Law) -> Events:
        """Its failures and preventive replacements per unit of time."""

    @abstractmethod
    def discounted_events(self, life: Law, age: float, discount: float) -> Events:
        """The same over all future time, at a positive discount rate."""

    @property
    def planned_interval(self) -> float:
        """The time between preventive replacements that no failure comes between; infinite if there are none."""
        return math.inf

    @property
    def renewal_span(self) -> float:
        """The longest time over which renewals at failures follow each other; 0 if a failure does not renew."""
        return math.inf

    @property
    def repairs_minimally(self) -> bool:
        """Whether a failure leaves the part as old as it was."""
        return False

    def without_replacement(self) -> "ReplacementPolicy | None":
        """The policy that treats failures alike and plans nothing; None if this one plans nothing."""
        return None

    def costly_intervals(self, life: Law) -> bool:
        """Whether each new interval may take a solution of its own that is far dearer than a renewal function."""
        return False

    def is_overdue(self, age: float) -> bool:
        """Whether a part of this age is replaced at once."""
        return False

    def equations(self, age: float) -> int:
        """How many equations for the mean a schedule solves, which share the component's work."""
        return 1

    def seconds(self, life: Law, age: float, *, horizon: float, times: int, periods: int) -> float:
        """Roughly what a schedule costs, for a life that is neither nearly fixed nor singular."""
        if self.repairs_minimally or life.constant_rate():
            return 0.0
        return (2 if age and self.planned_interval < math.inf else 1) * 3e-3 + 2e-5 * periods


def _unplanned(life: Law, age: float, asked: Floats, effort: Effort, *, repaired: bool) -> Schedule:
    age = life.onto_kink(age)
    return Unplanned(failures_of(life, age=age, repaired=repaired, end=last_of(asked), asked=asked, effort=effort))


class Breakdown(Policy):
    """Replace a part only when it fails."""

    type: Literal["breakdown"] = "breakdown"
    """The kind of policy."""

    def schedule(self, life: Law, age: float, asked: Floats, effort: Effort) -> Schedule:
        return _unplanned(life, age, asked, effort, repaired=False)

    def long_run_rates(self, life: Law) -> Events:
        return Events(1 / life.expectation(), 0.0, MANY_ROUNDINGS)

    def discounted_events(self, life: Law, age: float, discount: float) -> Events:
        return renewal_reward.discounted_at_age(life, life.onto_kink(age), math.inf, discount)


class MinimalRepair(Policy):
    """Never replace a part: a repair leaves it as old as it was."""

    type: Literal["minimal_repair"] = "minimal_repair"
    """The kind of policy."""

    @property
    def renewal_span(self) -> float:
        return 0.0

    @property
    def repairs_minimally(self) -> bool:
        return True

    def schedule(self, life: Law, age: float, asked: Floats, effort: Effort) -> Schedule:
        return _unplanned(life, age, asked, effort, repaired=True)

    def long_run_rates(self, life: Law) -> Events:
        return Events(life.final_hazard(), 0.0, MANY_ROUNDINGS)

    def discounted_events(self, life: Law, age: float, discount: float) -> Events:
        return renewal_reward.discounted_repairs(life, life.onto_kink(age), discount)


class AgeReplacement(Policy):
    """Replace a part when it fails or reaches a set age, whichever is first. A tie is a failure."""

    type: Literal["age"] = "age"
    """The kind of policy."""
    interval: PlannedInterval
    """The age at which a part is replaced. A part that is already this old is replaced at once."""

    @property
    def planned_interval(self) -> float:
        return self.interval

    def without_replacement(self) -> Breakdown:
        return Breakdown()

    def is_overdue(self, age: float) -> bool:
        return age >= self.interval * (1 - TIE)

    def seconds(self, life: Law, age: float, *, horizon: float, times: int, periods: int) -> float:
        # Replacement times blur once most parts have failed at least once.
        intervals = min(horizon / self.interval, 40 / max(float(life.cumulative_hazard(self.interval)), 1e-9))
        solving = 0.0 if life.constant_rate() else (2 if age else 1) * min(5e-4 * intervals, 5)
        plain = super().seconds(life, age, horizon=horizon, times=times, periods=periods)
        return plain + solving + 4e-7 * (times + periods) * intervals

    def schedule(self, life: Law, age: float, asked: Floats, effort: Effort) -> Schedule:
        return AtAge(life, age, self.interval, asked, effort, overdue=self.is_overdue(age))

    def long_run_rates(self, life: Law) -> Events:
        return renewal_reward.rates_at_age(life, self.interval)

    def discounted_events(self, life: Law, age: float, discount: float) -> Events:
        return renewal_reward.discounted_at_age(
            life, life.onto_kink(age), life.onto_kink(self.interval), discount, overdue=self.is_overdue(age)
        )


class BlockReplacement(Policy):
    """Replace every part at fixed times, whatever its age."""

    type: Literal["block"] = "block"
    """The kind of policy."""
    interval: PlannedInterval
    """The time between planned replacements. The first is one interval after time 0."""
    on_failure: Literal["replace", "minimal_repair"] = "replace"
    """What is done with a part that fails in between."""

    @property
    def planned_interval(self) -> float:
        return self.interval

    @property
    def renewal_span(self) -> float:
        return 0.0 if self.repairs_minimally else self.interval

    @property
    def repairs_minimally(self) -> bool:
        return self.on_failure == "minimal_repair"

    def without_replacement(self) -> Breakdown | MinimalRepair:
        return MinimalRepair() if self.repairs_minimally else Breakdown()

    def equations(self, age: float) -> int:
        return 2 if age else 1

    def schedule(self, life: Law, age: float, asked: Floats, effort: Effort) -> Schedule:
        def within(age: float, end: float, asked: Floats) -> FailureProcess:
            return failures_of(life, age=age, repaired=self.repairs_minimally, end=end, asked=asked, effort=effort)

        return InBlocks(within, life.onto_kink(age), self.interval, asked)

    def long_run_rates(self, life: Law) -> Events:
        return renewal_reward.rates_in_blocks(life, self.interval, repaired=self.repairs_minimally)

    def discounted_events(self, life: Law, age: float, discount: float) -> Events:
        if discount * self.interval >= FORGOTTEN:
            return self.without_replacement().discounted_events(life, age, discount)
        return renewal_reward.discounted_in_blocks(
            life, life.onto_kink(age), self.interval, discount, repaired=self.repairs_minimally
        )


class ImperfectRepair(Policy):
    """A repair takes back part of a part's age (Kijima's virtual age). An overhaul, if planned, makes it new."""

    type: Literal["imperfect_repair"] = "imperfect_repair"
    """The kind of policy."""
    model: Literal["kijima_1", "kijima_2"]
    """A repair after x more hours takes the virtual age from v to v + age_kept·x (1), or to age_kept·(v + x) (2)."""
    age_kept: Probability
    """The part of the age that a repair leaves: 0 is as good as new, and 1 as bad as old."""
    interval: PlannedInterval | None = None
    """The time between overhauls, the first one interval after time 0. Without it there are none."""

    @property
    def planned_interval(self) -> float:
        return self.interval or math.inf

    @property
    def renewal_span(self) -> float:
        return 0.0 if self.age_kept else self.planned_interval

    @property
    def repairs_minimally(self) -> bool:
        return self.age_kept == 1

    def without_replacement(self) -> "ImperfectRepair | None":
        return self.model_copy(update={"interval": None}) if self.interval else None

    def equations(self, age: float) -> int:
        return 2 if age and self.interval else 1

    def seconds(self, life: Law, age: float, *, horizon: float, times: int, periods: int) -> float:
        if plain := self._plain(life):
            return plain.seconds(life, age, horizon=horizon, times=times, periods=periods)
        return self.equations(age) * 0.02 + (1e-3 if self.model == "kijima_1" else 2e-5) * periods

    def costly_intervals(self, life: Law) -> bool:
        return self._plain(life) is None

    def _plain(self, life: Law) -> Policy | None:
        """The simpler policy that this one is, if a repair keeps none of the age or all, or age does not matter."""
        if 0 < self.age_kept < 1 and not life.constant_rate():
            return None
        if self.interval:
            return BlockReplacement(interval=self.interval, on_failure="minimal_repair" if self.age_kept else "replace")
        return MinimalRepair() if self.age_kept else Breakdown()

    def _ageing(self, life: Law, age: float) -> Ageing:
        return Ageing(life, self.model, max(self.age_kept, SMALLEST), life.onto_kink(age))

    def schedule(self, life: Law, age: float, asked: Floats, effort: Effort) -> Schedule:
        def within(age: float, end: float, asked: Floats) -> FailureProcess:
            return KijimaProcess.of(self._ageing(life, age), end, asked, effort)

        if plain := self._plain(life):
            return plain.schedule(life, age, asked, effort)
        if self.interval:
            return InBlocks(within, age, self.interval, asked)
        return Unplanned(within(age, last_of(asked), asked))

    def long_run_rates(self, life: Law) -> Events:
        if plain := self._plain(life):
            return plain.long_run_rates(life)
        return imperfect_costs.rates(self._ageing(life, 0.0), self.planned_interval)

    def discounted_events(self, life: Law, age: float, discount: float) -> Events:
        if plain := self._plain(life):
            return plain.discounted_events(life, age, discount)
        return imperfect_costs.discounted(self._ageing(life, age), self.planned_interval, discount)


_AnyPolicy: TypeAlias = Annotated[
    Breakdown | MinimalRepair | AgeReplacement | BlockReplacement | ImperfectRepair,
    Field(discriminator="type", description="When a part is replaced. Its `type` says which fields it has."),
]

if TYPE_CHECKING:
    ReplacementPolicy: TypeAlias = _AnyPolicy
else:
    ReplacementPolicy = TypeAliasType("ReplacementPolicy", _AnyPolicy)
