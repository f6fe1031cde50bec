"""One unit without a spare: Wartenhorst, Performance Analysis of Repairable Systems, 5.2."""

from typing import Literal

import numpy as np

from sojourn_models.distributions import Distribution, Law
from sojourn_models.engines.kernel import Kernel
from sojourn_models.engines.regenerative.graph import Arcs, Clock, StateGraph
from sojourn_models.engines.regenerative.process import RegenerativeProcess
from sojourn_models.systems.base import Repairable


class Alternating(Repairable):
    """One unit and no spare: up and down periods alternate, independently, and each down period is one repair."""

    type: Literal["alternating"] = "alternating"
    """The kind of system."""
    up: Distribution
    """How long an up period lasts."""
    down: Distribution
    """How long a down period lasts."""

    def independent_periods(self) -> tuple[Law, Law]:
        return self.up, self.down

    def kernel(self) -> Kernel:
        graph = StateGraph(
            up=np.array([True, False]),
            activity=np.array([0, 1]),
            clocks=[Clock(self.up, None), Clock(self.down, "repair")],
            transitions=Arcs.of([]),
            completions=Arcs.of([(0, 1, 1), (1, 0, 1)]),
        )
        return RegenerativeProcess(graph)
