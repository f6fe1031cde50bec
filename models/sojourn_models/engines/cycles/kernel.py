"""The engine for two units that take turns: a step lasts from one installation to the next.

The unit installed works for a time x while the other is served for a time y, so a step lasts max(x, y). The way
in which the working unit stops chooses its own service, and that is the next state. With F_j the measure of stops
that lead to service j and G_k the law of service k, the kernel is K_kj(dt) = F_j(dt)·G_k(t) + F_j(t−)·G_k(dt).
Bieth, Hong and Sarkar, Limiting Availability of a One-Unit System Backed by a Spare under Repair or Preventive
Maintenance, section 2, describes the system.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from sojourn_models.distributions import Law, mesh_for
from sojourn_models.engines.cycles.left_tail import steepness
from sojourn_models.engines.cycles.switch import switch_piece
from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel import CROSSING, TIME, Kernel, Periods, Reward, Totals, cut_underflow, typical_time
from sojourn_models.engines.kernel_measure import KernelMeasure, piece_of
from sojourn_models.engines.stops import Stops
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.numerics.quadrature.table import Table, tabulate
from sojourn_models.schema import Floats, Integers


@dataclass(frozen=True)
class Service:
    """What is done to a unit that has stopped."""

    duration: Law
    time: Reward
    count: Reward
    switch_above: float | None = None
    """If more time than this is left when the system fails, the rest goes at the fast speed."""
    speed_up: float = 1.0
    """The fast speed over this service's own."""


class _Values(NamedTuple):
    """The functions of one step at some times. Those of the services have one column each."""

    stops: Floats
    working: Floats
    stopped: Floats
    ends: Floats
    busy: Floats
    done: Floats
    late: Floats
    """P(y > t + switch_above), or 0 without a switch."""


class Cycles(Kernel):
    """The states are the services, and last the new system, in which nothing is served."""

    def __init__(self, stops: Stops, services: Sequence[Service]) -> None:
        self._stops, self._services = stops, services
        self.up = np.ones(len(services) + 1, dtype=bool)
        self.initial = len(services)

    @cached_property
    def pace(self) -> float:  # type: ignore[override]
        return typical_time(self._stops.life)

    def _at(self, t: Floats) -> _Values:
        life, laws = self._stops.life, [service.duration for service in self._services]
        ends, busy, done, late = np.zeros((4, len(laws), len(t)))
        for k, (law, service) in enumerate(zip(laws, self._services, strict=True)):
            ends[k], busy[k], done[k] = law.pdf(t), law.sf(t), law.cdf(t)
            if service.switch_above is not None:
                late[k] = law.sf(t + service.switch_above)
        working, stopped = life.sf(t)[:, None], life.cdf(t)[:, None]
        return _Values(self._stops.densities(t), working, stopped, ends.T, busy.T, done.T, late.T)

    @cached_property
    def _table(self) -> Table:
        """The columns of `_Values`, on panels that also resolve the products that may be tiny."""

        def columns(t: Floats) -> Floats:
            v = self._at(t)
            density, left = v.stops.sum(axis=1, keepdims=True), np.hstack([v.busy, v.late]) if switches else v.busy
            ages, down = t[:, None], v.stopped * left
            return np.concatenate([*v, density * v.done, density * left, down, ages * v.working, ages * down], axis=1)

        switches = [(s.duration, s.switch_above) for s in self._services if s.switch_above is not None]
        shifted = [np.union1d(law.landmarks(), law.kinks()) - delay for law, delay in switches]
        laws = [self._stops.life, *(service.duration for service in self._services)]
        table = tabulate(columns, mesh_for(laws, kinks=np.concatenate([[], *shifted])))
        for _ in range(4):
            if (parts := self._steepness(table)).max() == 1:
                break
            table = tabulate(columns, subdivide(table.edges, parts))
        return table

    def _steepness(self, table: Table) -> Integers:
        count = len(self._services)
        return steepness(table.edges, table.values[:, :, count + 1], table.values[:, :, 2 * count + 2 : 3 * count + 2])

    def _split(self, columns: Floats) -> _Values:
        count = len(self._services)
        bounds = accumulate([0, count, 1, 1, count, count, count, count])
        return _Values(*(columns[:, first:last] for first, last in pairwise(bounds)))

    @cached_property
    def _points(self) -> tuple[Floats, Floats, _Values]:
        """The times, weights and values of the nodes, and then of the life's atoms, which weigh only as stops."""
        nodes, weights = gauss.rule(self._table.edges)
        v, atoms = self._split(self._table.values.reshape(len(nodes), -1)), self._stops.life.atoms().times
        v = v._replace(stops=v.stops * weights[:, None])
        if not len(atoms):
            return nodes, weights, v
        at_atoms = self._at(atoms)._replace(stops=self._stops.masses, ends=0 * self._stops.masses)
        both = _Values(*(np.concatenate(pair) for pair in zip(v, at_atoms, strict=True)))
        return np.concatenate([nodes, atoms]), np.concatenate([weights, 0 * atoms]), both

    @cached_property
    def _error(self) -> float:
        _, weights, v = self._points
        served = weights @ v.ends + [service.duration.atoms().masses.sum() for service in self._services]
        missing = abs(v.stops.sum() - 1) + np.abs(served - 1).max()
        cancelled = max(service.speed_up for service in self._services) ** 2
        return float(2 * self._table.relative_error() + missing) * cancelled

    def _excess_moments(self, left: Floats) -> Floats:
        """P(r > 0), E[r⁺] and E[(r⁺)²]/2 for each service, where r = y − x and `left` is the survival of y."""
        _, weights, v = self._points
        idle = self._table.select(np.array([len(self._services) + 1])).before().ravel()
        second = (weights[: len(idle)] * idle) @ left[: len(idle)]
        return cut_underflow(np.array([v.stops.sum(axis=1) @ left, (weights * v.stopped[:, 0]) @ left, second]))

    @cached_property
    def _down(self) -> tuple[Floats, Floats]:
        """The moments of the down time, and those of the part of y − x that is switched to the fast speed."""
        _, _, v = self._points
        if all(service.switch_above is None for service in self._services):
            return self._excess_moments(v.busy), np.zeros((3, len(self._services)))
        delay = np.array([service.switch_above or 0.0 for service in self._services])
        scale = np.array([1 / service.speed_up for service in self._services])
        chance, mean, square = self._excess_moments(v.late)
        switched = np.array([chance, mean + delay * chance, square + delay * (mean + delay * chance / 2)])
        return self._excess_moments(v.busy) - switched * (1 - scale ** np.arange(3)[:, None]), switched

    def totals(self) -> Totals:
        _, weights, v = self._points
        down, switched = self._down
        rewards = np.zeros((self.size, len(Reward)))
        rewards[:, Reward.UP] = weights @ v.working[:, 0]
        rewards[:-1, Reward.DOWN] = down[1]
        rewards[:-1, Reward.FAILURES] = rewards[:-1, Reward.RECOVERIES] = down[0]
        rewards[:, Reward.VISITS] = np.append(v.stops.sum(axis=1) @ v.done, 1)
        for k, (service, length) in enumerate(zip(self._services, weights @ v.busy, strict=True)):
            rewards[k, service.count] = 1
            rewards[k, service.time] = length - switched[1, k]
            rewards[k, Reward.FAST_TIME] += switched[1, k] / service.speed_up
            rewards[k, Reward.FAST_REPAIRS] = 1 if service.time == Reward.FAST_TIME else switched[0, k]
        flows = np.tile(np.append(cut_underflow(v.stops.sum(axis=0)), 0), (self.size, 1))
        return Totals(np.hstack([flows, rewards]), self._error)

    def _in_time(self, stops: Floats) -> Floats:
        """The totals of the stops that find the other unit ready: states × (states + 1)."""
        _, _, v = self._points
        totals = np.zeros((self.size, self.size + 1))
        totals[:-1, :-2], totals[-1, :-2] = v.done.T @ stops, stops.sum(axis=0)
        return totals

    def taboo_totals(self) -> Totals:
        _, weights, v = self._points
        totals = np.concatenate([cut_underflow(self._in_time(v.stops)), np.zeros((self.size, 1))], axis=1)
        totals[:, self.size + TIME] = weights @ v.working[:, 0]
        totals[:-1, self.size + CROSSING] = self._down[0][0]
        return Totals(totals, self._error)

    def ages(self, *, up: bool) -> Totals:
        times, weights, v = self._points
        ages = self._in_time(v.stops * times[:, None]) * up
        ages[:, -1] = (weights * times) @ v.working[:, 0] if up else np.append(self._down[0][2], 0)
        return Totals(ages, self._error)

    @cached_property
    def _onset(self) -> Table:
        table = self._table.select(np.arange(len(self._services)))
        return table.with_atoms(self._stops.life.atoms().times, self._stops.masses)

    def _measure(self, columns: Callable[[_Values, Floats, bool], Floats]) -> KernelMeasure:
        """The rows that `columns` makes from the values and the stops so far, at the nodes and at the atoms."""
        edges, onset = self._table.edges, self._onset
        v = self._split(self._table.values.reshape((len(edges) - 1) * gauss.ORDER, -1))
        values = columns(v, onset.before().reshape(v.stops.shape), False)
        laws = [self._stops.life, *(service.duration for service in self._services)]
        times = np.unique(np.concatenate([[0.0], *(law.atoms().times for law in laws)]))
        stops = np.zeros((len(times), len(self._services)))
        stops[np.searchsorted(times, onset.atom_times)] = onset.atom_masses
        with np.errstate(all="ignore"):  # A density may be infinite at 0; it is not used here.
            v = self._at(times)
        v = v._replace(stops=stops, ends=np.column_stack([law.masses_at(times) for law in laws[1:]]))
        masses = columns(v, onset.integral(times) + np.cumsum(stops, axis=0) - stops, True)
        flat = values.reshape(len(edges) - 1, gauss.ORDER, -1)
        table = replace(self._table, values=flat, error=np.zeros(flat.shape[2]))
        table = table.with_atoms(times, masses.reshape(len(times), -1))
        piece = piece_of(table, np.arange(self.size), np.eye(values.shape[2]))
        return KernelMeasure((piece,), np.zeros(values.shape[1:]), np.ones(self.size))

    def _taboo_columns(self, v: _Values, further: int) -> Floats:
        columns = np.zeros((len(v.stops), self.size, self.size + further))
        columns[:, :-1, : self.size - 1] = v.done[:, :, None] * v.stops[:, None, :]
        columns[:, -1, : self.size - 1] = v.stops
        return columns

    def taboo(self) -> KernelMeasure:
        def columns(v: _Values, _: Floats, atoms: bool) -> Floats:
            result = self._taboo_columns(v, 2)
            result[:, :, self.size + TIME] = 0 if atoms else v.working
            result[:, :-1, self.size + CROSSING] = v.stops.sum(axis=1, keepdims=True) * v.busy
            return result

        return self._measure(columns)

    def _step_columns(self, v: _Values, stopped: Floats, atoms: bool) -> Floats:
        result = self._taboo_columns(v, len(Reward))
        flows, rewards = result[:, :, : self.size - 1], result[:, :, self.size :]
        rewards[:, :, Reward.VISITS] = flows.sum(axis=2)
        flows[:, :-1] += v.ends[:, :, None] * stopped[:, None, :]
        rewards[:, :-1, Reward.FAILURES] = v.stops.sum(axis=1, keepdims=True) * v.busy
        rewards[:, :-1, Reward.RECOVERIES] = stopped.sum(axis=1, keepdims=True) * v.ends
        for k, service in enumerate(self._services):
            rewards[:, k, service.count] = v.ends[:, k]
            if atoms:
                rewards[0, k, Reward.FAST_REPAIRS] = service.time == Reward.FAST_TIME
            else:
                rewards[:, k, service.time] = v.busy[:, k]
        if not atoms:
            rewards[:, :, Reward.UP] = v.working
            rewards[:, :-1, Reward.DOWN] = v.stopped * v.busy
        return result

    def steps(self) -> KernelMeasure:
        measure, shares = self._measure(self._step_columns), np.append(self._onset.totals(), 0)
        switches = [excess for excess in self.excesses() if excess.is_switch]
        pieces = [switch_piece(self._stops.life, excess, shares) for excess in switches]
        return replace(measure, pieces=(*measure.pieces, *pieces))

    def excesses(self) -> Sequence[ExcessService]:
        found, targets = [], np.arange(len(self._services))
        for k, service in enumerate(self._services):
            found.append(plain := ExcessService(self._onset, np.full(len(targets), k), targets, service.duration))
            if service.switch_above is not None:
                late = replace(plain, delay=service.switch_above)
                found += [replace(late, sign=-1.0), replace(late, scale=1 / service.speed_up, is_switch=True)]
        return found

    def periods(self, rates: Floats) -> Periods:
        _, _, v = self._points
        return Periods(self, np.append(v.stops.T @ (v.busy @ rates[:-1]), 0))
