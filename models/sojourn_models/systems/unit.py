"""One machine with PM at an age: Barlow and Proschan, Mathematical Theory of Reliability (1965), age replacement."""

from typing import Literal, Self

from pydantic import model_validator

from sojourn_models.distributions import Distribution, Law
from sojourn_models.engines.kernel import Kernel
from sojourn_models.engines.single_unit import SingleUnit
from sojourn_models.engines.stops import stops_of
from sojourn_models.measures.interface import Measures
from sojourn_models.systems.base import Repairable
from sojourn_models.systems.maintained import require_recall_with_pm, services_of


class Unit(Repairable):
    """One machine and no spare. It is down during each repair and each PM, and either counts as a system failure."""

    type: Literal["unit"] = "unit"
    """The kind of system."""
    lifetime: Distribution
    """How long the machine works until it fails."""
    repair: Distribution
    """How long a repair takes."""
    recall: Distribution | None = None
    """The age at which the machine is stopped for PM, unless it has failed by then. Needs `pm`."""
    pm: Distribution | None = None
    """How long a PM takes. Needs `recall`."""

    @model_validator(mode="after")
    def _recall_with_pm(self) -> Self:
        require_recall_with_pm(self.recall, self.pm)
        return self

    def measures(self) -> Measures:
        from sojourn_models.measures.on_unit import UnitMeasures  # It imports the systems.

        return UnitMeasures(self)

    def independent_periods(self) -> tuple[Law, Law] | None:
        return (self.lifetime, self.repair) if self.recall is None else None

    def kernel(self) -> Kernel:
        return SingleUnit(stops_of(self.lifetime, self.recall), services_of(self.repair, self.pm))
