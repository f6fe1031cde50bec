"""The engine for two units whose changeover can fail, or whose recall waits for the spare.

As in `kernel`, a step lasts from one installation to the next. `pair` has the measures of the ways in which it ends.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sojourn_models.distributions import mesh_for
from sojourn_models.engines.cycles.dormancy import DORMANCY_ERROR, Dormancy
from sojourn_models.engines.cycles.kernel import Service
from sojourn_models.engines.cycles.pair import REPAIR, Pair, Values
from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel import CROSSING, TIME, Kernel, Periods, Reward, Totals, cut_underflow, typical_time
from sojourn_models.engines.kernel_measure import KernelMeasure, piece_of
from sojourn_models.engines.stops import stops_of
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.numerics.quadrature.table import Table, tabulate
from sojourn_models.schema import Floats


class Changeover(Kernel):
    """The states are the services, the new system, and the services again after a takeover has failed."""

    def __init__(self, pair: Pair, services: Sequence[Service]) -> None:
        self._pair, self._services, self._takeover = pair, services, pair.takeover
        self.initial = len(services)
        self.up = np.arange(2 * len(services) + 1) <= self.initial

    @cached_property
    def pace(self) -> float:  # type: ignore[override]
        return typical_time(stops_of(self._pair.lifetime, self._pair.recall).life)

    @cached_property
    def _fitted(self) -> tuple[Table, Dormancy]:
        """The pair's values on panels that also resolve its integrands, and D for the up states."""
        pair = self._pair

        def columns(t: Floats) -> Floats:
            rows = pair.at(t)
            return np.concatenate([rows, pair.integrands(pair.split(rows), t)]).T

        edges = mesh_for(pair.laws)
        for _ in range(5):
            table = tabulate(columns, edges)
            v = pair.split(table.values.reshape(-1, table.columns).T)
            dead, parts = pair.dormancy(table.edges, v), pair.steepness(table.edges, v)
            if parts.max() == 1 and not len(dead.cuts):
                break
            edges = np.union1d(subdivide(table.edges, parts), dead.cuts)
        return table, dead

    @cached_property
    def _points(self) -> tuple[Floats, Floats, Floats, Values]:
        """The nodes and then the atoms: their times, their weights, 1 where time passes, and their values."""
        table, pair = self._fitted[0], self._pair
        nodes, weights = gauss.rule(table.edges)
        at_atoms = pair.at(pair.atoms, atoms=len(pair.atoms))
        rows = np.hstack([table.values.reshape(len(nodes), -1)[:, : pair.rows].T, at_atoms])
        passing = np.arange(rows.shape[1])[:, None] < len(nodes)
        return (
            np.append(nodes, pair.atoms),
            np.append(weights, np.ones(len(pair.atoms))),
            passing.astype(np.float64),
            Values(*(np.atleast_2d(part).T for part in pair.split(rows))),
        )

    @cached_property
    def _ready(self) -> tuple[Floats, Floats]:
        """The stops that find a spare ready, as it starts and as it does not: points × up states × services."""
        (table, dormant), (times, _, passing, v) = self._fitted, self._points
        at_atoms = dormant.at_edges[np.searchsorted(table.edges, times[passing[:, 0] == 0])]
        dead = np.vstack([dormant.at_nodes.reshape(-1, self.initial + 1), at_atoms])[:, :, None]
        sound = np.maximum(np.hstack([v.done, np.ones_like(v.due)])[:, :, None] - dead, 0)
        misses = np.array(self._takeover.misses)
        return v.stops[:, None] * sound * (1 - misses), v.stops[:, None] * (dead + sound * misses)

    @cached_property
    def _taboo(self) -> Floats:
        """Points × states × columns."""
        (_, _, passing, v), new, size = self._points, self.initial, self.size
        rows = np.zeros((len(passing), size, size + 2))
        rows[:, : new + 1, :new], rows[:, : new + 1, new + 1 : size] = self._ready
        rows[:, :new, :new] += v.ends[:, :, None] * ((1 - passing) * v.early)[:, None]
        rows[:, :new, new - 1] += v.ends * v.due
        rows[:, new + 1 :, REPAIR] = v.ends
        rows[:, :, size + TIME] = passing * np.hstack([v.working + v.due * v.busy, v.working, v.busy])
        rows[:, :new, size + CROSSING] = v.early.sum(axis=1, keepdims=True) * v.busy
        return rows

    def _whole(self, taboo: Floats, outages: Floats, down: Floats, ends: Floats, busy: Floats) -> Floats:
        """Whole steps, from the taboo ones and the excess services: their ends by next state, and their time."""
        new, size = self.initial, self.size
        rows = np.concatenate([taboo[..., :size], np.zeros((*taboo.shape[:-1], len(Reward)))], axis=-1)
        flows, rewards = rows[..., :size], rows[..., size:]
        rewards[..., Reward.UP], rewards[..., Reward.DOWN] = (
            taboo[..., size + TIME] * up for up in (self.up, ~self.up)
        )
        rewards[..., Reward.VISITS] = flows.sum(axis=-1) * self.up
        rewards[..., Reward.FAILURES] = taboo[..., size + CROSSING] + flows[..., new + 1 :].sum(axis=-1)
        rewards[..., :new, Reward.DOWN], rewards[..., :new, Reward.RECOVERIES] = down, outages.sum(axis=-1)
        rewards[..., new + 1 :, Reward.RECOVERIES] = ends
        flows[..., :new, :new] += outages
        for k, service in enumerate(self._services):
            for state in (k, new + 1 + k):
                rewards[..., state, service.count], rewards[..., state, service.time] = ends[..., k], busy[..., k]
        return rows

    @cached_property
    def _sums(self) -> tuple[Totals, Floats]:
        """The taboo totals, and the probability of an excess service by state and next state."""
        _, weights, _, v = self._points
        taboo, outages = np.tensordot(weights, self._taboo, 1), (v.busy.T * weights) @ v.early
        missing = np.abs(taboo.sum(axis=1, where=np.arange(self.size + 2) != self.size + TIME) - 1).max()
        error = 2 * self._fitted[0].relative_error() + missing + DORMANCY_ERROR * bool(self._takeover.dormant_rate)
        return Totals(cut_underflow(taboo), float(error)), cut_underflow(outages)

    def taboo_totals(self) -> Totals:
        return self._sums[0]

    def totals(self) -> Totals:
        (_, weights, passing, v), ((taboo, error), outages) = self._points, self._sums
        down, busy = weights @ (passing * v.stopped * v.busy), weights @ (passing * v.busy)
        return Totals(self._whole(taboo, outages, cut_underflow(down), np.ones(self.initial), busy), error)

    def ages(self, *, up: bool) -> Totals:
        times, weights, _, v = self._points
        ages = np.tensordot(weights * times, self._taboo[:, :, :-1], 1) * (self.up == up)[:, None]
        if not up:
            idle = self._fitted[0].select(np.array([5 * self.initial + 1])).before().ravel()
            ages[: self.initial, -1] = cut_underflow((weights[: len(idle)] * idle) @ v.busy[: len(idle)])
        return Totals(ages, self._sums[0].relative_error)

    def _table(self, columns: Floats) -> Table:
        """The measures that have these values at the points."""
        edges, flat = self._fitted[0].edges, columns.reshape(len(columns), -1)
        nodes = (len(edges) - 1) * gauss.ORDER
        values, atoms = flat[:nodes].reshape(len(edges) - 1, gauss.ORDER, -1), self._points[0][nodes:]
        return Table(edges, values, atoms, flat[nodes:], np.zeros(flat.shape[1])).with_atoms(atoms, flat[nodes:])

    def _measure(self, columns: Floats) -> KernelMeasure:
        piece = piece_of(self._table(columns), np.arange(self.size), np.eye(columns.shape[2]))
        return KernelMeasure((piece,), np.zeros(columns.shape[1:]), np.ones(self.size))

    def taboo(self) -> KernelMeasure:
        return self._measure(self._taboo)

    def steps(self) -> KernelMeasure:
        times, _, passing, v = self._points
        onset, atoms = self._table(v.early), passing[:, 0] == 0
        at_atoms = onset.integral(times[atoms]) + np.cumsum(v.early[atoms], axis=0) - v.early[atoms]
        outages = v.ends[:, :, None] * np.vstack([onset.before().reshape(-1, self.initial), at_atoms])[:, None]
        return self._measure(self._whole(self._taboo, outages, passing * v.stopped * v.busy, v.ends, passing * v.busy))

    def excesses(self) -> Sequence[ExcessService]:
        targets = np.arange(1 if self._pair.waits else self.initial)
        onset = self._table(self._points[3].early[:, targets])
        return [
            ExcessService(onset, np.full(len(targets), k), targets, service.duration)
            for k, service in enumerate(self._services)
        ]

    def periods(self, rates: Floats) -> Periods:
        starts = rates * ~self.up
        starts[: self.initial] = rates[: self.initial] @ self._sums[1]
        starts[REPAIR] += rates[~self.up].sum()
        return Periods(self, starts)
