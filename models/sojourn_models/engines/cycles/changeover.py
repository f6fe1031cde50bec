"""The engine for two units whose changeover can fail, or whose recall waits for the spare.

As in `kernel`, a step lasts from one installation to the next. If the unit stops at x for service j, a spare that has
been ready since y < x takes over with probability c_j·exp(−δ·(x − y)). With G_k the law of the service that ran and
D_k as in `dormancy`, the takeovers have the measure F_j(dx)·c_j·(G_k(x−) − D_k(x)). Each of the other stops leads to a
state that is down for the whole of service j, and then to the spare's repair.

A recall that waits stops the unit at min(life, max(recall, y)). Only a failure can then come during a service, and a
recall that has fallen due comes at its end. A unit that starts straight from its service always starts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sojourn_models.distributions import Law, mesh_for
from sojourn_models.engines.cycles.dormancy import DORMANCY_ERROR, Dormancy, dormancy
from sojourn_models.engines.cycles.kernel import Service
from sojourn_models.engines.cycles.left_tail import steepness
from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel import CROSSING, TIME, Kernel, Periods, Reward, Totals, cut_underflow, typical_time
from sojourn_models.engines.kernel_measure import KernelMeasure, piece_of
from sojourn_models.engines.stops import stops_of
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.numerics.quadrature.table import Table, tabulate
from sojourn_models.schema import Floats

REPAIR = 0
"""The first service, and the state in which it runs beside a working unit. The PM, if there is one, is the second."""

_NEGLIGIBLE = 1e-18
"""The probability of a working time too long to matter."""


@dataclass(frozen=True)
class Takeover:
    """How a ready spare takes over."""

    misses: tuple[float, ...]
    """1 − c_j: the probability that a sound spare does not start, after each kind of stop."""
    dormant_rate: float
    recall_waits: bool


class _Values(NamedTuple):
    """Densities at some times, or point masses, and functions of time. All but the last three have a column for each
    service."""

    stops: Floats
    early: Floats
    """The stops if a service is still running."""
    ends: Floats
    busy: Floats
    done: Floats
    """G(t−)."""
    working: Floats
    """The probability of neither a failure nor a recall so far."""
    stopped: Floats
    """That of an early stop."""
    due: Floats
    """That of a recall that waits."""


class Changeover(Kernel):
    """The states are the services, the new system, and the services again after a takeover has failed."""

    def __init__(self, lifetime: Law, recall: Law | None, services: Sequence[Service], takeover: Takeover) -> None:
        self._lifetime, self._recall, self._services, self._takeover = lifetime, recall, services, takeover
        self._laws = [lifetime, *([recall] if recall else []), *(service.duration for service in services)]
        self._waits, self.initial = takeover.recall_waits and recall is not None, len(services)
        self.up = np.arange(2 * len(services) + 1) <= self.initial

    @cached_property
    def pace(self) -> float:  # type: ignore[override]
        return typical_time(stops_of(self._lifetime, self._recall).life)

    def _at(self, t: Floats, *, atoms: bool = False) -> Floats:
        """The columns of `_Values`."""
        count, rows = self.initial, np.zeros((5 * self.initial + 3, len(t)))
        stops, early, ends, busy, done = rows[:-3].reshape(5, count, len(t))
        laws = [(law.masses_at(t) if atoms else law.pdf(t), law.sf(t), law.cdf(t)) for law in self._laws]
        for k, (end, left, over) in enumerate(laws[-count:]):
            ends[k], busy[k], done[k] = end, left, np.maximum(over - end, 0) if atoms else over
        (fails, lasts, failed), (recalls, young, recalled) = laws[0], laws[1] if self._recall else (0 * t, 1.0, 0.0)
        stops[:] = [fails * (young + recalls if atoms else young), recalls * lasts][:count]
        rows[-3], rows[-2] = lasts * young, failed
        if self._waits:
            early[REPAIR], rows[-1] = fails, lasts * recalled
        else:
            early[:], rows[-2] = stops, failed + lasts * recalled
        return rows.T

    def _split(self, columns: Floats) -> _Values:
        bounds = [*range(0, 5 * self.initial + 1, self.initial), *range(5 * self.initial + 1, 5 * self.initial + 4)]
        return _Values(*(columns[..., low:high] for low, high in pairwise(bounds)))

    @cached_property
    def _fitted(self) -> tuple[Table, Dormancy]:
        """The values on panels that also resolve the products that may be tiny, and D for the up states."""

        def columns(t: Floats) -> Floats:
            v = self._split(own := self._at(t))
            late, early = v.stops.sum(axis=1, keepdims=True) * v.done, v.early.sum(axis=1, keepdims=True) * v.busy
            times = np.hstack([v.working, v.busy, v.stopped * v.busy, v.due * v.busy])
            return np.hstack([own, late, early, v.due * v.ends, times[:, 1 + self.initial :], t[:, None] * times])

        edges = mesh_for(self._laws)
        for _ in range(5):
            table = tabulate(columns, edges)
            v = self._split(table.values)
            served = np.concatenate([v.done, np.ones_like(v.due)], axis=2)
            dead = dormancy(table.edges, served, self._takeover.dormant_rate)
            cuts, parts = dead.cuts, steepness(table.edges, v.stopped[:, :, 0], v.busy)
            cuts = cuts[v.working[np.searchsorted(table.edges, cuts) - 1, 0, 0] > _NEGLIGIBLE]
            if parts.max() == 1 and not len(cuts):
                break
            edges = np.union1d(subdivide(table.edges, parts), cuts)
        return table, dead

    @cached_property
    def _points(self) -> tuple[Floats, Floats, Floats, _Values]:
        """The nodes and then the atoms: their times, their weights, 1 where time passes, and their values."""
        table = self._fitted[0]
        nodes, weights = gauss.rule(table.edges)
        atoms = np.unique(np.concatenate([law.atoms().times for law in self._laws]))
        values = np.vstack(
            [table.values.reshape(len(nodes), -1)[:, : 5 * self.initial + 3], self._at(atoms, atoms=True)]
        )
        passing = np.arange(len(values))[:, None] < len(nodes)
        return (
            np.append(nodes, atoms),
            np.append(weights, np.ones(len(atoms))),
            passing.astype(np.float64),
            self._split(values),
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

    def takeovers(self) -> Floats:
        """The probability that a ready spare starts: up states × the service that then begins."""
        return np.asarray(np.tensordot(self._points[1], self._ready[0], 1))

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
        targets = np.arange(1 if self._waits else self.initial)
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
