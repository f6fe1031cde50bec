"""One interval of a tested block's long run, by the phase: the time since a test last fell due."""

from functools import lru_cache

import numpy as np
from scipy.special import roots_legendre

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.plants.diagram.logic import Chances
from sojourn_models.schema import Floats
from sojourn_models.systems import Inspected

ROUGH_ORDER = 9
"""Of the lower of the calendar's two Gauss rules."""
_MOST_MERGED, _MERGING_ERROR = 64, 1e-12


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
        self.edges = self._thinned(np.append(np.unique(edges[edges < self.interval]), self.interval))
        """The phases between which it is smooth."""
        self.stops = float(self._unit.at(np.zeros(1), periodic=True).stopped[0])
        """The probability that a test takes it down."""
        self.relative_error = self._unit.relative_error(periodic=True)
        phases, weights = gauss.rule(np.append(self.edges, self.interval))
        down = self.chances(phases).down
        self.variation = float(np.abs(down - np.roll(down, 1)).sum() * self.interval / (down @ weights))
        """How far its unavailability rises and falls in one interval, over its mean."""

    def _thinned(self, edges: Floats) -> Floats:
        """Without the edges that a Gauss rule does not need, since a long common period repeats each many times."""
        x, weights = roots_legendre(ROUGH_ORDER)

        def integrals(low: Floats, high: Floats) -> Floats:
            phases = low[:, None] + np.outer(high - low, (x + 1) / 2)
            return np.asarray(self.chances(phases.ravel()).down.reshape(phases.shape) @ weights * (high - low) / 2)

        parts, kinks = integrals(edges[:-1], edges[1:]), self._unit.kinks(0, self.interval, periodic=True)
        kept = [0]
        while (start := kept[-1]) < len(parts):
            ends = edges[start + 1 : start + 1 + _MOST_MERGED]
            gaps = np.abs(integrals(np.full(len(ends), edges[start]), ends) - np.cumsum(parts[start:][: len(ends)]))
            fits = (gaps <= _MERGING_ERROR * parts.sum()) & np.append(True, ~np.isin(ends[:-1], kinks))
            kept.append(start + max(1, int(np.cumprod(fits).sum())))
        return edges[kept[:-1]]

    def chances(self, phases: Floats) -> Chances:
        """Just after each phase."""
        found = self._unit.at(phases, periodic=True)
        return Chances(found.up, found.down)


cycle_of = lru_cache(maxsize=1024)(ProofCycle)
