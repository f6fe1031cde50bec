"""Cold standby whose rates change with the number of failed units.

Joshi and Dharmadhikari, Maximization of Availability of 1-out-of-2: G Repairable Dependent System.
"""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from sojourn_models.distributions import Exponential
from sojourn_models.engines.kernel import Kernel
from sojourn_models.engines.regenerative.graph import IDLE, Arcs, Clock, StateGraph
from sojourn_models.engines.regenerative.process import RegenerativeProcess
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.systems.base import Rate, RateOrZero, Repairable


class AdaptiveStandby(Repairable):
    """Two like units and one repairer, with exponential times. A unit with no spare behind it is run at another
    failure rate, and the repairer works faster while the system is down."""

    type: Literal["adaptive_standby"] = "adaptive_standby"
    """The kind of system."""
    failure_rate: RateOrZero
    """The failure rate of the working unit while the other is spare."""
    failure_rate_alone: RateOrZero
    """The failure rate of the working unit while the other is in repair."""
    repair_rate: Rate
    """The repair rate while the system is up."""
    emergency_repair_rate: Rate
    """The repair rate while the system is down; at least `repair_rate`."""

    @model_validator(mode="after")
    def _emergency_is_no_slower(self) -> Self:
        if self.emergency_repair_rate < self.repair_rate:
            message = f"Give at least repair_rate ({self.repair_rate:g})."
            raise InvalidModel(Fault(("emergency_repair_rate",), message))
        return self

    def kernel(self) -> Kernel:
        rates = (self.repair_rate, self.emergency_repair_rate)
        graph = StateGraph(
            up=np.array([True, True, False]),
            activity=np.array([IDLE, 0, 1]),
            clocks=[Clock(Exponential.model_construct(rate=rate), "repair") for rate in rates],
            transitions=Arcs.of([(0, 1, self.failure_rate), (1, 2, self.failure_rate_alone)]),
            completions=Arcs.of([(1, 0, 1), (2, 1, 1)]),
        )
        return RegenerativeProcess(graph)
