"""Two units in cold standby, with repair and PM.

Bieth, Hong and Sarkar, Limiting Availability of a One-Unit System Backed by a Spare under Repair or Preventive
Maintenance, section 2.
"""

from typing import Literal, Self

from pydantic import model_validator

from sojourn_models.distributions import Distribution
from sojourn_models.engines.cycles.kernel import Cycles
from sojourn_models.engines.kernel import Kernel
from sojourn_models.engines.stops import Stops, stops_of
from sojourn_models.systems.base import Repairable
from sojourn_models.systems.maintained import require_recall_with_pm, services_of


class Standby(Repairable):
    """Two like units and one repairer. One unit works until it fails or is recalled for PM; then the other takes
    over, or the system is down until its service ends."""

    type: Literal["standby"] = "standby"
    """The kind of system."""
    lifetime: Distribution
    """How long a unit works until it fails."""
    repair: Distribution
    """How long a repair takes."""
    recall: Distribution | None = None
    """The age at which a working unit is stopped for PM, even while the other is in service. Needs `pm`."""
    pm: Distribution | None = None
    """How long a PM takes. Needs `recall`."""

    @model_validator(mode="after")
    def _recall_with_pm(self) -> Self:
        require_recall_with_pm(self.recall, self.pm)
        return self

    def stops(self) -> Stops:
        """Failures, and recalls if there are any. A tie is a failure."""
        return stops_of(self.lifetime, self.recall)

    def kernel(self) -> Kernel:
        return Cycles(self.stops(), services_of(self.repair, self.pm))
