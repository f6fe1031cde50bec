"""The engine for one machine without a spare: a semi-Markov process that works, is served, and works again.

The way in which the unit stops chooses its service, so an up period and the down period after it are dependent. With
F_j the measure of the stops that lead to service j and G_j that service's law, K_0j = F_j and K_j0 = G_j. Barlow and
Proschan, Mathematical Theory of Reliability (1965), has its long run as age replacement.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sojourn_models.distributions import Law, mesh_for
from sojourn_models.engines.cycles.kernel import Service
from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel import TIME, Kernel, Periods, Reward, Totals, cut_underflow, typical_time
from sojourn_models.engines.kernel_measure import KernelMeasure, piece_of
from sojourn_models.engines.stops import Stops
from sojourn_models.numerics.quadrature.table import Table, tabulate
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.schema import Floats

WORKING = 0
"""The state of the working unit. The services follow it."""


def _service_table(law: Law) -> Table:
    """The law of a service's end, and its survival."""
    table = tabulate(lambda t: np.column_stack([law.pdf(t), law.sf(t)]), mesh_for([law]))
    times, masses = law.atoms()
    return table.with_atoms(times, np.outer(masses, [1.0, 0.0]))


class SingleUnit(Kernel):
    """Every step is one whole up period or one whole down period."""

    initial = WORKING

    def __init__(self, stops: Stops, services: Sequence[Service]) -> None:
        self._stops, self._services = stops, services
        self.up = np.arange(len(services) + 1) == WORKING

    @cached_property
    def pace(self) -> float:  # type: ignore[override]
        return typical_time(self._stops.life)

    @cached_property
    def _working(self) -> Table:
        """The stops that lead to each service, the survival of the working time, and that times the age."""
        life = self._stops.life

        def columns(t: Floats) -> Floats:
            working = life.sf(t)
            return np.column_stack([self._stops.densities(t), working, t * working])

        masses = np.hstack([self._stops.masses, np.zeros((len(self._stops.masses), 2))])
        return tabulate(columns, mesh_for([life])).with_atoms(life.atoms().times, masses)

    @cached_property
    def _means(self) -> Totals:
        """For each state: the probability of each next state, and the mean length of the step."""
        *shares, length, _ = cut_underflow(self._working.totals())
        values = np.zeros((self.size, self.size + 1))
        values[WORKING, 1:], values[1:, WORKING] = [*shares, length], 1
        values[1:, -1] = [service.duration.expectation() for service in self._services]
        return Totals(values, self._working.relative_error() + abs(sum(shares) - 1) + MANY_ROUNDINGS)

    def _weights(self, state: int, *, taboo: bool) -> Floats:
        """What a step's end in each next state, and each unit of its time, adds to a row."""
        weights = np.eye(self.size + 1, self.size + (2 if taboo else len(Reward)))
        weights[-1] = 0
        at_end, per_time = weights[:-1, self.size :], weights[-1, self.size :]
        if taboo:
            per_time[TIME] = 1
        elif state == WORKING:
            at_end[:, Reward.FAILURES] = at_end[:, Reward.VISITS] = per_time[Reward.UP] = 1
        else:
            service = self._services[state - 1]
            at_end[:, Reward.RECOVERIES] = at_end[:, service.count] = 1
            per_time[Reward.DOWN] = per_time[service.time] = 1
        return weights

    def _totals(self, *, taboo: bool) -> Totals:
        means, error = self._means
        return Totals(np.array([row @ self._weights(state, taboo=taboo) for state, row in enumerate(means)]), error)

    def totals(self) -> Totals:
        return self._totals(taboo=False)

    def taboo_totals(self) -> Totals:
        return self._totals(taboo=True)

    def ages(self, *, up: bool) -> Totals:
        """Every step ends its period, so no age is handed on, and the integral is half the mean square."""
        ages = np.zeros((self.size, self.size + 1))
        if up:
            ages[WORKING, -1] = self._working.totals()[-1]
        else:
            ages[1:, -1] = [(s.duration.variance() + s.duration.expectation() ** 2) / 2 for s in self._services]
        return Totals(ages, self._means.relative_error)

    @cached_property
    def _tables(self) -> list[Table]:
        return [self._working.select(np.arange(self.size)), *(_service_table(s.duration) for s in self._services)]

    def _measure(self, *, taboo: bool) -> KernelMeasure:
        pieces = []
        for state, table in enumerate(self._tables):
            weights = self._weights(state, taboo=taboo)
            pieces.append(piece_of(table, np.array([state]), weights[1:] if state == WORKING else weights[[0, -1]]))
        return KernelMeasure(tuple(pieces), np.zeros((self.size, weights.shape[1])), np.ones(self.size))

    def steps(self) -> KernelMeasure:
        return self._measure(taboo=False)

    def taboo(self) -> KernelMeasure:
        return self._measure(taboo=True)

    def excesses(self) -> Sequence[ExcessService]:
        return ()

    def periods(self, rates: Floats) -> Periods:
        return Periods(self, rates)
