"""Two units in cold standby, with repair and PM.

Bieth, Hong and Sarkar, Limiting Availability of a One-Unit System Backed by a Spare under Repair or Preventive
Maintenance, section 2.
"""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from sojourn_models.distributions import Distribution, Minimum
from sojourn_models.engines.cycles.kernel import Cycles, Service, Stops
from sojourn_models.engines.kernel import Kernel, Reward
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.schema import Floats
from sojourn_models.systems.base import Repairable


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
        if (self.recall is None) != (self.pm is None):
            missing, given = ("pm", "recall") if self.pm is None else ("recall", "pm")
            raise InvalidModel(Fault((missing,), f"Give {missing} together with {given}, or remove {given}."))
        return self

    def stops(self) -> Stops:
        """Failures, and recalls if there are any. A tie is a failure."""
        lifetime, recall = self.lifetime, self.recall
        if recall is None:
            return Stops(lifetime, lambda t: lifetime.pdf(t)[:, None], lifetime.atoms().masses[:, None])

        def densities(t: Floats) -> Floats:
            return np.column_stack([lifetime.pdf(t) * recall.sf(t), recall.pdf(t) * lifetime.sf(t)])

        life = Minimum.model_construct(of=(lifetime, recall))
        at = life.atoms().times
        failures = lifetime.masses_at(at) * (recall.sf(at) + recall.masses_at(at))
        return Stops(life, densities, np.column_stack([failures, recall.masses_at(at) * lifetime.sf(at)]))

    def kernel(self) -> Kernel:
        services = [Service(self.repair, Reward.REPAIR_TIME, Reward.REPAIRS)]
        if self.pm is not None:
            services.append(Service(self.pm, Reward.PM_TIME, Reward.PMS))
        return Cycles(self.stops(), services)
