"""Cold standby with a partly failed mode.

Nandal, Malik and Nandal, Stochastic Modeling of a System with Priority for Operation to New Unit and Preventive
Maintenance at PFS Subject to MOT, transitions (1). Their S4 and S7 are one state here, and so are S6 and S10.
"""

from typing import Literal

import numpy as np

from sojourn_models.distributions import Distribution
from sojourn_models.engines.kernel import Kernel
from sojourn_models.engines.regenerative.graph import IDLE, Arcs, Clock, StateGraph
from sojourn_models.engines.regenerative.process import RegenerativeProcess
from sojourn_models.systems.base import RateOrZero, Repairable

# Each state is named for the working unit and then for the other one.
GOOD_SPARE, GOOD_WORN, WORN_WORN = 0, 1, 2
GOOD_REPAIR, WORN_REPAIR, FAILED_REPAIR, RECALLED_REPAIR = 3, 4, 5, 6
GOOD_PM, WORN_PM, FAILED_PM, RECALLED_PM = 7, 8, 9, 10


class PartialFailure(Repairable):
    """Two like units and one repairer. A unit fails outright or first partly; a good unit is preferred for work, and
    a partly failed one that has to work is recalled for PM after an exponential time."""

    type: Literal["partial_failure"] = "partial_failure"
    """The kind of system."""
    failure_rate: RateOrZero
    """The rate at which a good working unit fails outright."""
    partial_failure_rate: RateOrZero
    """The rate at which a good working unit fails partly."""
    degraded_failure_rate: RateOrZero
    """The rate at which a partly failed working unit fails."""
    recall_rate: RateOrZero
    """The rate at which a partly failed working unit is recalled for PM."""
    repair: Distribution
    """How long a repair takes."""
    pm: Distribution
    """How long a PM takes."""

    def kernel(self) -> Kernel:
        fails, wears = self.failure_rate, self.partial_failure_rate
        worn_fails, recalled = self.degraded_failure_rate, self.recall_rate
        transitions = [
            *[(GOOD_SPARE, GOOD_WORN, wears), (GOOD_SPARE, GOOD_REPAIR, fails)],
            *[(GOOD_WORN, WORN_WORN, wears), (GOOD_WORN, WORN_REPAIR, fails)],
            *[(WORN_WORN, WORN_REPAIR, worn_fails), (WORN_WORN, WORN_PM, recalled)],
            *[(GOOD_REPAIR, WORN_REPAIR, wears), (GOOD_REPAIR, FAILED_REPAIR, fails)],
            *[(WORN_REPAIR, FAILED_REPAIR, worn_fails), (WORN_REPAIR, RECALLED_REPAIR, recalled)],
            *[(GOOD_PM, WORN_PM, wears), (GOOD_PM, FAILED_PM, fails)],
            *[(WORN_PM, FAILED_PM, worn_fails), (WORN_PM, RECALLED_PM, recalled)],
        ]
        afterwards = [GOOD_SPARE, GOOD_WORN, GOOD_REPAIR, GOOD_PM]
        graph = StateGraph(
            up=np.array([True] * 3 + [True, True, False, False] * 2),
            activity=np.repeat([IDLE, 0, 1], [3, 4, 4]),
            clocks=[Clock(self.repair, "repair"), Clock(self.pm, "pm")],
            transitions=Arcs.of(transitions),
            completions=Arcs.of((GOOD_REPAIR + k, target, 1) for k, target in enumerate(afterwards * 2)),
        )
        return RegenerativeProcess(graph)
