"""Two units in cold standby, with repair and PM.

Bieth, Hong and Sarkar, Limiting Availability of a One-Unit System Backed by a Spare under Repair or Preventive
Maintenance, section 2.
"""

from typing import Literal, Self

from pydantic import model_validator

from sojourn_models.distributions import Distribution
from sojourn_models.engines.cycles.changeover import Changeover
from sojourn_models.engines.cycles.kernel import Cycles
from sojourn_models.engines.cycles.pair import Pair, Takeover
from sojourn_models.engines.kernel import Kernel
from sojourn_models.engines.stops import Stops, stops_of
from sojourn_models.measures.interface import Measures
from sojourn_models.schema import Probability
from sojourn_models.systems.base import RateOrZero, Repairable
from sojourn_models.systems.maintained import require_recall_with_pm, services_of

CHANGEOVER = ("start_failure_probability", "dormant_failure_rate", "common_cause_fraction", "recall_waits")
"""The fields that the paper's system does not have."""


class Standby(Repairable):
    """Two like units and one repairer. One unit works until it fails or is recalled for PM; then the other takes
    over, or the system is down until its service ends. If a ready spare does not start, the system is down until the
    stopped unit's service ends, and the spare is repaired next."""

    type: Literal["standby"] = "standby"
    """The kind of system."""
    lifetime: Distribution
    """How long a unit works until it fails."""
    repair: Distribution
    """How long a repair takes."""
    recall: Distribution | None = None
    """The age at which a working unit is stopped for PM, even while the other is in service unless `recall_waits`.
    Needs `pm`."""
    pm: Distribution | None = None
    """How long a PM takes. Needs `recall`."""
    start_failure_probability: Probability = 0.0
    """The probability that a sound spare does not start when it is called on, such as 0.01."""
    dormant_failure_rate: RateOrZero = 0.0
    """The rate at which a spare fails unseen while it stands ready."""
    common_cause_fraction: Probability = 0.0
    """The fraction of failures that put the ready spare out of action too (the beta factor), such as 0.05."""
    recall_waits: bool = False
    """Whether a recall that falls during the other unit's service waits for its end."""

    @model_validator(mode="after")
    def _recall_with_pm(self) -> Self:
        require_recall_with_pm(self.recall, self.pm)
        return self

    def stops(self) -> Stops:
        """Failures, and recalls if there are any. A tie is a failure."""
        return stops_of(self.lifetime, self.recall)

    def pair(self) -> Pair:
        """The laws and the changeover, as the engines take them."""
        start, common = self.start_failure_probability, self.common_cause_fraction
        durations = [self.repair] if self.pm is None else [self.repair, self.pm]
        misses = (start + (1 - start) * common, start)[: len(durations)]
        takeover = Takeover(misses, self.dormant_failure_rate, self.recall_waits)
        return Pair(self.lifetime, self.recall, durations, takeover)

    def kernel(self) -> Kernel:
        services = services_of(self.repair, self.pm)
        if not any(getattr(self, name) for name in CHANGEOVER):
            return Cycles(self.stops(), services)
        return Changeover(self.pair(), services)

    def measures(self) -> Measures:
        from sojourn_models.measures.on_pair import PairMeasures  # It imports the systems.

        return PairMeasures(self)
