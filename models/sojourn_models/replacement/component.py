"""A kind of part in a fleet: its life, its number, its age, its costs and its replacement policy."""

from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from sojourn_models.distributions import Distribution
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement.hazard import cumulative_hazard
from sojourn_models.schema import DOUBLE, NUMERIC, Model, Name

MAX_COUNT = 10_000_000
SMALLEST, LARGEST = 1e-60, 1e60
"""The bounds on times, rates and prices, within which their products stay inside floating point."""
_DEEPEST_HAZARD = 575.0
"""The cumulative hazard at which survival is 1e-250, and a law's landmarks end."""

Amount = Annotated[float, Field(ge=0, le=LARGEST), DOUBLE, NUMERIC]
PlannedInterval = Annotated[float, Field(ge=SMALLEST, le=LARGEST), DOUBLE, NUMERIC]


class Breakdown(Model):
    """Replace a part only when it fails."""

    type: Literal["breakdown"] = "breakdown"
    """The kind of policy."""


class MinimalRepair(Model):
    """Never replace a part: a repair leaves it as old as it was."""

    type: Literal["minimal_repair"] = "minimal_repair"
    """The kind of policy."""


class AgeReplacement(Model):
    """Replace a part when it fails or reaches a set age, whichever is first. A tie is a failure."""

    type: Literal["age"] = "age"
    """The kind of policy."""
    interval: PlannedInterval
    """The age at which a part is replaced. A part that is already this old is replaced at once."""


class BlockReplacement(Model):
    """Replace every part at fixed times, whatever its age."""

    type: Literal["block"] = "block"
    """The kind of policy."""
    interval: PlannedInterval
    """The time between planned replacements. The first is one interval after time 0."""
    on_failure: Literal["replace", "minimal_repair"] = "replace"
    """What is done with a part that fails in between."""


_AnyPolicy: TypeAlias = Annotated[
    Breakdown | MinimalRepair | AgeReplacement | BlockReplacement,
    Field(discriminator="type", description="When a part is replaced. Its `type` says which fields it has."),
]

if TYPE_CHECKING:
    ReplacementPolicy: TypeAlias = _AnyPolicy
else:
    ReplacementPolicy = TypeAliasType("ReplacementPolicy", _AnyPolicy)


class ReplacementCosts(Model):
    """What one event costs for one part, in money or in man-hours."""

    failure: Amount = 0.0
    """The whole cost of a failure, with its repair or replacement, at today's prices."""
    preventive: Amount = 0.0
    """The cost of a preventive replacement, at today's prices."""
    growth_rate: Annotated[float, Field(ge=-LARGEST, le=LARGEST), DOUBLE, NUMERIC] = 0.0
    """Prices at time t are today's times exp(growth_rate·t)."""


class Component(Model):
    """Like parts that fail independently of each other. Repair and replacement take no time."""

    name: Name
    """A name that no other component of the request has."""
    lifetime: Distribution
    """The time until a new part fails."""
    count: Annotated[int, Field(ge=1, le=MAX_COUNT), NUMERIC] = 1
    """The number of parts."""
    age: Amount = 0.0
    """How long each part has worked at time 0."""
    costs: ReplacementCosts = ReplacementCosts()
    """The cost of each failure and each preventive replacement."""
    policy: ReplacementPolicy = Breakdown()
    """When a part is replaced; by default, at breakdown."""

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.age > 0 and self.lifetime.constant_rate() is None:
            hazard = float(cumulative_hazard(self.lifetime, self.lifetime.onto_kink(self.age)))
            if not hazard < (LARGEST if self.minimally_repaired else _DEEPEST_HAZARD):
                message = (
                    f"No part with this lifetime (mean {self.lifetime.expectation():.6g}) still works at age "
                    f"{self.age:.6g}. Lower the age, or check that both are in one time unit."
                )
                raise InvalidModel(Fault(("age",), message))
        return self

    @property
    def overdue(self) -> bool:
        """Whether the parts are at or past their replacement age at time 0."""
        return self.policy.type == "age" and self.age >= self.policy.interval * (1 - TIE)

    @property
    def minimally_repaired(self) -> bool:
        """Whether a failure leaves the part as old as it was."""
        policy = self.policy
        return policy.on_failure == "minimal_repair" if policy.type == "block" else policy.type == "minimal_repair"
