"""Several like units of which some must work, with warm spares and a limited crew."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from sojourn_models.distributions import Distribution, Exponential
from sojourn_models.engines.kernel import Kernel
from sojourn_models.engines.regenerative.graph import IDLE, Arcs, Clock, StateGraph
from sojourn_models.engines.regenerative.process import RegenerativeProcess
from sojourn_models.errors import Fault, InvalidModel, TooLarge
from sojourn_models.schema import Count
from sojourn_models.systems.base import RateOrZero, Repairable

MAX_SPARES = 200
MAX_SPARES_ANY_REPAIR = 60


class KOutOfN(Repairable):
    """`required` of the `units` work and the rest are spare. No unit fails while the system is down."""

    type: Literal["k_out_of_n"] = "k_out_of_n"
    """The kind of system."""
    units: Count
    """How many units there are. At most 200 may be spare, or 60 if the repair time is not exponential."""
    required: Count
    """How many must work for the system to be up."""
    failure_rate: RateOrZero
    """The failure rate of each working unit."""
    standby_failure_rate: RateOrZero = 0.0
    """The failure rate of each spare unit."""
    repair: Distribution
    """How long the repair of one unit takes."""
    repairers: Count = 1
    """How many units can be in repair at once. More than one needs an exponential repair time."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.required > self.units:
            raise InvalidModel(Fault(("required",), f"Give at most the number of units ({self.units})."))
        exponential = self.repair.constant_rate() is not None
        if self.repairers > 1 and not exponential:
            message = "More than one repairer needs an exponential repair time. Give 1, or change the repair."
            raise InvalidModel(Fault(("repairers",), message))
        if self.units - self.required > (most := MAX_SPARES if exponential else MAX_SPARES_ANY_REPAIR):
            message = f"With this repair time, give at most {most} units more than are required."
            raise TooLarge(Fault(("units",), message))
        return self

    def kernel(self) -> Kernel:
        spares = self.units - self.required
        failed = np.arange(spares + 1)
        rates = self.required * self.failure_rate + (spares - failed) * self.standby_failure_rate
        crew = np.minimum(failed + 1, self.repairers)
        teams = range(2, crew[-1] + 1)
        laws = [self.repair, *(Exponential.model_construct(rate=n * (self.repair.constant_rate() or 0)) for n in teams)]
        graph = StateGraph(
            up=np.arange(spares + 2) <= spares,
            activity=np.append(IDLE, crew - 1),
            clocks=[Clock(law, "repair") for law in laws],
            transitions=Arcs(failed, failed + 1, rates),
            completions=Arcs(failed + 1, failed, np.ones(len(failed))),
        )
        return RegenerativeProcess(graph)
