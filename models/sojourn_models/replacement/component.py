"""A kind of part in a fleet: its life, its number, its age, its costs and its replacement policy."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn_models.distributions import Distribution
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.replacement.policies import LARGEST, Amount, Breakdown, ReplacementPolicy
from sojourn_models.schema import DOUBLE, NUMERIC, Model, Name

MAX_COUNT = 10_000_000
_DEEPEST_HAZARD = 575.0
"""The cumulative hazard at which survival is 1e-250, and a law's landmarks end."""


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
            hazard = float(self.lifetime.cumulative_hazard(self.lifetime.onto_kink(self.age)))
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
        return self.policy.is_overdue(self.age)

    @property
    def minimally_repaired(self) -> bool:
        """Whether a failure leaves the part as old as it was."""
        return self.policy.repairs_minimally
