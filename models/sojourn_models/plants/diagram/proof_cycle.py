"""One interval of a tested block's long run, by the phase: the time since a test last fell due."""

from functools import lru_cache

import numpy as np

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.plants.diagram.logic import Chances
from sojourn_models.schema import Floats
from sojourn_models.systems import Inspected


class ProofCycle:
    """What the calendar needs of one block."""

    def __init__(self, system: Inspected) -> None:
        self.interval, self.test_duration, self.failure_rate = (
            system.interval,
            system.test_duration,
            system.failure_rate,
        )
        self.offset = (system.first_test or 0.0) % system.interval
        """The time of a test."""
        self._unit = system.model_copy(update={"first_test": 0.0}).calendar()
        edges = self._unit.kinks(0, self.interval, periodic=True, panels=True)
        self.edges = np.unique(edges[edges < self.interval])
        """The phases between which it is smooth."""
        self.stops = float(self._unit.at(np.zeros(1), periodic=True).stopped[0])
        """The probability that a test takes it down."""
        self.relative_error = self._unit.relative_error(periodic=True)
        phases, weights = gauss.rule(np.append(self.edges, self.interval))
        down = self.chances(phases).down
        self.variation = float(np.abs(down - np.roll(down, 1)).sum() * self.interval / (down @ weights))
        """How far its unavailability rises and falls in one interval, over its mean."""

    def chances(self, phases: Floats) -> Chances:
        """Just after each phase."""
        found = self._unit.at(phases, periodic=True)
        return Chances(found.up, found.down)


cycle_of = lru_cache(maxsize=1024)(ProofCycle)
