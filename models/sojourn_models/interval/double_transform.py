"""The double Laplace transform of the up time and the down time.

With D(u) the down time by the moment that the up time reaches u, less than the level is met exactly when D(u) > d,
for u = level·horizon and d = horizon − u. The measure whose distribution function is P(D(u) > d) has the transform
M(s, w) = w·E∫exp(−s·up time − w·down time)·1{down} dt, which is a reward on the kernel.

Runs of steps that are wholly up depend on s alone, and those wholly down on w alone, so they are summed first. What
is left for each pair (s, w) is a small system over the gates: the states in which such a run can begin. Its rows, one
for each gate and the last for the start, hold the flows to the gates, the reward and the leak; `gates` solves it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel import CROSSING, TIME
from sojourn_models.engines.kernel_measure import KernelMeasure
from sojourn_models.interval.gates import Row, Terms, reward_from
from sojourn_models.interval.initial import InitialDistribution
from sojourn_models.interval.losses import Losses, planes
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.near_lattice import NearLattices
from sojourn_models.numerics.markov.gth import Elimination
from sojourn_models.schema import Complexes, Floats, Integers

_POINTS, _MOST_ENTRIES = 4096, 1_000_000
"""The pairs (s, w) that are solved at once: enough to hide NumPy's overhead, and few enough for the cache."""


class Atomic(NamedTuple):
    """On which axes only the point masses are kept."""

    up: bool
    down: bool


WHOLE = Atomic(up=False, down=False)


@dataclass(frozen=True)
class _Side:
    """The states whose steps stay on one side. The columns are those states, the gates, TIME and CROSSING."""

    states: Integers
    measure: KernelMeasure
    entries: Floats
    """Where a run begins, for each gate and last for the start: (gates + 1) × states."""

    def fixed_lengths(self) -> list[tuple[Floats, Floats]]:
        """Those of the steps from each state, with their masses."""
        times, rows, columns, masses = self.measure.atoms()
        flows = columns < self.measure.shape[1] - 2
        times, rows, masses = times[flows], rows[flows], masses[flows]
        return [(times[rows == row], masses[rows == row]) for row in np.unique(rows)]

    def runs(self, series: Series, *, atoms_only: bool) -> tuple[Complexes, Complexes]:
        """For each frequency and entry: the visits to the states; and the flows to the gates, then s × time."""
        size, used, found = len(self.states), np.flatnonzero(self.entries.any(axis=1)), []
        for s, rows in self.measure.transforms(series, atoms_only=atoms_only) if size else ():
            flows, further = rows[:, :size], rows[:, size:]
            further[:, TIME - 2] *= s
            leaks = 1 - flows.sum(axis=1) if atoms_only else further.sum(axis=1)
            entries = np.repeat(self.entries[used].T[:, :, None], len(s), axis=2)
            visits = Elimination(flows, leaks).visits(entries).transpose(2, 1, 0)
            found.append(np.concatenate([visits, visits @ further[:, :-1].transpose(2, 0, 1)], axis=2))
        result = np.zeros((series.count, len(self.entries), size + len(self.entries)), dtype=np.complex128)
        if found:
            result[:, used] = np.concatenate(found)
        return result[:, :, :size], result[:, :, size:]


class DoubleTransform:
    """M(s, w) from one initial distribution. With a `horizon`, it holds only for up time + down time ≤ horizon."""

    def __init__(self, initial: InitialDistribution, *, horizon: float = math.inf) -> None:
        self.initial, kernel = initial, initial.kernel
        self._excesses, self._occupations = initial.run.kernel.excesses(), kernel.occupations()
        # A stationary start relies on the true end of every service, however late.
        self._losses = Losses(self._excesses, math.inf if initial.stationary else horizon)
        kinds = np.where(kernel.up, 0, 1)
        for occupation in self._occupations:
            kinds[occupation.rows] = 2
        self._taboo = kernel.taboo()
        gate = (kinds == 2) | ((self._taboo.totals()[:, : kernel.size] != 0) & (kinds[:, None] != kinds)).any(axis=0)
        for excess in self._excesses:
            gate[excess.targets] = True
        for occupation in self._occupations:
            gate |= (occupation.drops + occupation.completions).any(axis=0)
        self._gates = np.flatnonzero(gate)
        # A stationary start is the difference between the starts of down and of up periods.
        self._starts = initial.starts * np.where(kernel.up & initial.stationary, -1, 1)
        self._direct = (self._starts * (kinds == 2))[self._gates]
        self._up = self._side(np.flatnonzero(kinds == 0), ends_at_gates=True)
        self._down = self._side(np.flatnonzero(kinds == 1), ends_at_gates=False)

    def _side(self, states: Integers, *, ends_at_gates: bool) -> _Side:
        """A run that ends at the next gate on its own side meets few of the losses, which keeps the rows sparse."""
        size, unit = self.initial.kernel.size, np.eye(self.initial.kernel.size + 2)
        within, onward = unit[:, states], unit[:, self._gates]
        if ends_at_gates:
            within[self._gates] = 0
        else:
            onward[states] = 0
        weights = np.hstack([within, onward, unit[:, [size + TIME, size + CROSSING]]])
        entries = np.vstack([unit[self._gates][:, states], self._starts[states]])
        return _Side(states, self._taboo.mapped(states, weights), entries)

    @cached_property
    def seconds_per_point(self) -> float:
        """A fixed model of the cost of one pair of frequencies."""
        gates, columns = len(self._gates), sum(excess.onset.columns + 2 for excess in self._excesses)
        switching = sum(
            2e4 + 7000 * len(occupation.up) ** 2 + 60 * len(occupation.up) ** 3 for occupation in self._occupations
        )
        return 1e-9 * (200 + 150 * columns + 100 * gates**2 + 2 * gates**3 + switching)

    @cached_property
    def seconds_per_term(self) -> float:
        """The same for one frequency on either axis."""
        size = self.initial.kernel.size
        panels = sum(len(excess.onset.edges) * (2 + excess.onset.columns) for excess in self._excesses)
        return 1e-9 * (2000 + 250 * self._taboo.tabulated + 300 * panels + size**2 * (30 + 4 * len(self._gates)))

    def seconds(self, *, points: int, terms: int) -> float:
        """The counted work of so many pairs of frequencies, with so many frequencies on the two axes together."""
        return points * self.seconds_per_point + terms * self.seconds_per_term

    @cached_property
    def step_lengths(self) -> tuple[Floats, Floats]:
        """The fixed lengths of the steps that are wholly up, and wholly down."""
        return self._up.measure.atoms()[0], self._down.measure.atoms()[0]

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """The point masses that can make the distribution jump, in the up time and in the down time."""
        times, _, columns, _ = self._up.measure.atoms()
        exits = columns - len(self._up.states)
        falls = np.isin(exits, np.flatnonzero(~self.initial.kernel.up[self._gates])).any()
        jumps = falls or any(len(excess.fixed_failures()) for excess in self._excesses)
        up = np.concatenate([times, *(excess.onset.atom_times for excess in self._excesses)]) if jumps else times[:0]
        return up, np.concatenate([self.step_lengths[1], *(part.fixed_durations() for part in self._excesses)])

    @cached_property
    def near_lattices(self) -> tuple[NearLattices, NearLattices]:
        """The same point masses, law by law."""
        up, down = self._up.fixed_lengths(), self._down.fixed_lengths()
        for excess in self._excesses:
            if len(excess.onset.atom_times):
                up.append((excess.onset.atom_times, excess.onset.atom_masses.sum(axis=1)))
                down.append((excess.scale * excess.clock.atoms().times, excess.clock.atoms().masses))
        return NearLattices(up if len(self.atoms[0]) else ()), NearLattices(down)

    def transform(self, up: Series, down: Series, atomic: Atomic) -> Complexes:
        """M at every s, for w and for its conjugate: 2 × s × w."""
        return self.transform_from(0, up, down, atomic)

    def transform_from(self, first: int, up: Series, down: Series, atomic: Atomic, *, first_w: int = 0) -> Complexes:
        """As `transform`, without the first s or w, which a shorter series with the same period has given."""
        s = up.frequencies[first:]
        (by_s, reached), by_w = self._after_up(up, atomic), self._after_down(down, atomic)
        result = np.empty((2, len(s), down.count - first_w), dtype=np.complex128)
        points = max(2, min(_POINTS, _MOST_ENTRIES // (by_s[:, :, 0].size + self._losses.columns)))
        run = 2 ** int(math.log2(min(points // 2, self._losses.most_at_once(up, down, down_atoms=atomic.down))))
        for start in range(first_w, down.count, run):
            part = slice(start, start + run)
            w = down.frequencies[part]
            losses = self._losses.transforms(up, w, up_atoms=atomic.up, down_atoms=atomic.down)
            both, later = np.append(w, w.conj()), np.concatenate([by_w[:, :, part], by_w[:, :, part].conj()], axis=2)
            terms = Terms(by_s, later, reached, self._gates_after_losses)
            for low in range(first, up.count, step := points // len(both)):
                block = slice(low, min(low + step, up.count))
                *gates, origin = terms.rows(block, planes(losses, block))
                if not any(atomic):
                    self._set_occupations(gates, up.frequencies[block], both)
                found = np.broadcast_to(reward_from(origin, gates), (block.stop - low, len(both)))
                place = np.s_[:, low - first : block.stop - first, start - first_w : start - first_w + run]
                result[place] = found.reshape(-1, 2, len(w)).swapaxes(0, 1)
        if self.initial.stationary:
            w = np.stack([down.frequencies, down.frequencies.conj()])[:, None, first_w:]
            result *= (not atomic.up) / s[:, None] - (not atomic.down) / w
            result += self.initial.unavailability
        return result

    def _after_up(self, up: Series, atomic: Atomic) -> tuple[Complexes, Complexes]:
        """The terms in s alone, as if excess service took no time; and the visits to each loss's row."""
        visits, after = self._up.runs(up, atoms_only=atomic.up)
        rows = np.insert(after, -1, 0, axis=2)
        rows[:, -1, :-2] += self._direct
        reached = [visits[:, :, :0]]
        for excess in self._losses.excesses:
            reached.append(visits[:, :, np.searchsorted(self._up.states, excess.rows[excess.failing])])
            failures = excess.failures(up, atoms_only=atomic.up)[:, None, excess.failing]
            for column, gate in enumerate(self._gates_after(excess)[excess.failing]):
                rows[:, :, gate] += reached[-1][:, :, column] * failures[:, :, column]
        if any(atomic):
            rows[:, :, -1] = 1 - rows[:, :, :-2].sum(axis=2)
        return rows.transpose(1, 2, 0).copy(), np.concatenate(reached, axis=2).transpose(1, 2, 0).copy()

    def _after_down(self, down: Series, atomic: Atomic) -> Complexes:
        """The terms in w alone."""
        _, after = self._down.runs(down, atoms_only=atomic.down)
        flows = after[:, :, :-1].sum(axis=2)
        if atomic.down:
            after[:, :, -1] = self._down.entries.sum(axis=1) - flows
        leaks = -flows if any(atomic) else after[:, :, -1].copy()
        for excess in self._losses.excesses if self.initial.stationary else ():
            after[:, -1] += self._falls(excess, down.frequencies, atomic).T
        return np.concatenate([after, leaks[:, :, None]], axis=2).transpose(1, 2, 0)

    @cached_property
    def _gates_after_losses(self) -> list[int]:
        return [int(gate) for excess in self._losses.excesses for gate in self._gates_after(excess)[excess.failing]]

    def _gates_after(self, excess: ExcessService) -> Integers:
        return np.searchsorted(self._gates, excess.targets)

    def _falls(self, excess: ExcessService, w: Complexes, atomic: Atomic) -> Complexes:
        """The row of the down periods that begin as this excess service, in the long run: (gates + 1) × w."""
        undamped, rates = Series(4 * excess.onset.edges[-1], 0, 1), self.initial.run.rates[excess.rows]
        lost = excess.lost(undamped, w, up_atoms=False, down_atoms=atomic.down)[0, :, 0] * rates[:, None]
        row = np.zeros((len(self._gates) + 1, len(w)), dtype=np.complex128)
        np.add.at(row, self._gates_after(excess), (excess.failures(undamped)[0] * rates)[:, None] - lost)
        row[-1] = lost.sum(axis=0)
        return row

    def _set_occupations(self, gates: list[Row], s: Complexes, w: Complexes) -> None:
        for occupation in self._occupations:
            flows, up_time, down_time = occupation.transforms(s, w)
            for k, gate in enumerate(np.searchsorted(self._gates, occupation.rows)):
                reward = w * down_time[k]
                gates[gate] = Row(dict(enumerate(flows[k, self._gates])), reward, s[:, None] * up_time[k] + reward)
