"""The double Laplace transform of the up time and the down time.

With D(u) the down time by the moment that the up time reaches u, less than the level is met exactly when D(u) > d,
for u = level·horizon and d = horizon − u. The measure whose distribution function is P(D(u) > d) has the transform
M(s, w) = w·E∫exp(−s·up time − w·down time)·1{down} dt, which is a reward on the kernel.

Runs of steps that are wholly up depend on s alone, and those wholly down on w alone, so they are summed first. What
is left for each pair (s, w) is a small system over the gates: the states in which such a run can begin.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel import CROSSING, TIME
from sojourn_models.engines.kernel_measure import KernelMeasure
from sojourn_models.interval.initial import InitialDistribution
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.markov.gth import Elimination
from sojourn_models.schema import Complexes, Floats, Integers

_CHUNK = 1_000_000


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
    """M(s, w) from one initial distribution."""

    def __init__(self, initial: InitialDistribution) -> None:
        self.initial, kernel = initial, initial.kernel
        self._excesses, self._occupations = initial.run.kernel.excesses(), kernel.occupations()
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
        self._up, self._down = (self._side(np.flatnonzero(kinds == kind)) for kind in (0, 1))

    def _side(self, states: Integers) -> _Side:
        size, unit = self.initial.kernel.size, np.eye(self.initial.kernel.size + 2)
        onward = unit[:, self._gates] * ~np.isin(self._gates, states)
        weights = np.hstack([unit[:, states], onward, unit[:, [size + TIME, size + CROSSING]]])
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

    def transform(self, up: Series, down: Series, atomic: Atomic) -> Complexes:
        """M at every s, for w and for its conjugate: 2 × s × w."""
        gates, s = len(self._gates), up.frequencies
        visits, after_up = self._up.runs(up, atoms_only=atomic.up)
        _, after_down = self._down.runs(down, atoms_only=atomic.down)
        if atomic.down:
            after_down[:, :, -1] = self._down.entries.sum(axis=1) - after_down[:, :, :-1].sum(axis=2)
        failures = [excess.failures(up, atoms_only=atomic.up) for excess in self._excesses]
        result = np.empty((2, up.count, down.count), dtype=np.complex128)
        step = max(1, _CHUNK // (up.count * (gates + 2) * (gates + 2 + len(self._excess_rows))))
        for first in range(0, down.count, step):
            part = slice(first, first + step)
            w = down.frequencies[part]
            # From each gate and from the start: the flows to the gates, and last the reward. Then 2 × s × w.
            later = after_down[part].transpose(1, 2, 0)
            rows = np.repeat(np.stack([later, later.conj()], axis=2)[:, :, :, None], len(s), axis=3)
            rows[:, :-1] += after_up[:, :, :-1].transpose(1, 2, 0)[:, :, None, :, None]
            rows[-1, :-1] += self._direct[:, None, None, None]
            self._add_excesses(rows, visits, failures, up, w, atomic)
            if any(atomic):
                leaks = 1 - rows[:-1, :-1].sum(axis=1)
            else:
                leaks = rows[:-1, -1] + after_up[:, :-1, -1].T[:, None, :, None]
                self._add_occupations(rows, leaks, s, w)
            result[:, :, part] = rows[-1, -1] + (rows[-1, :-1] * _solved(rows[:-1, :-1], leaks, rows[:-1, -1])).sum(
                axis=0
            )
        if not self.initial.stationary:
            return result
        w = np.stack([down.frequencies, down.frequencies.conj()])[:, None]
        return np.asarray(self.initial.unavailability + result * ((not atomic.up) / s[:, None] - (not atomic.down) / w))

    @cached_property
    def _excess_rows(self) -> Integers:
        return np.unique(np.concatenate([self._gates[:0], *(excess.rows for excess in self._excesses)]))

    def _add_excesses(
        self, rows: Complexes, visits: Complexes, failures: list[Complexes], up: Series, w: Complexes, atomic: Atomic
    ) -> None:
        if not self._excesses:
            return
        steps = np.zeros((up.count, len(self._excess_rows), len(rows), 2, len(w)), dtype=np.complex128)
        for excess, failed in zip(self._excesses, failures, strict=True):
            lost = excess.lost(up, w, up_atoms=atomic.up, down_atoms=atomic.down)
            for column, (row, gate) in enumerate(zip(*self._places(excess), strict=True)):
                steps[:, row, gate] += failed[:, column, None, None] - lost[:, column]
                steps[:, row, -1] += lost[:, column]
            if self.initial.stationary:
                rows[-1] += self._falls(excess, w, atomic)[:, :, None]
        reached = visits[:, :, np.searchsorted(self._up.states, self._excess_rows)]
        added = reached @ steps.reshape(*steps.shape[:2], -1)
        rows += added.reshape(up.count, len(rows), len(rows), 2, len(w)).transpose(1, 2, 3, 0, 4)

    def _places(self, excess: ExcessService) -> tuple[Integers, Integers]:
        return np.searchsorted(self._excess_rows, excess.rows), np.searchsorted(self._gates, excess.targets)

    def _falls(self, excess: ExcessService, w: Complexes, atomic: Atomic) -> Complexes:
        """The row of the down periods that begin as this excess service, in the long run: (gates + 1) × 2 × w."""
        undamped, rates = Series(4 * excess.onset.edges[-1], 0, 1), self.initial.run.rates[excess.rows]
        lost = excess.lost(undamped, w, up_atoms=False, down_atoms=atomic.down)[0] * rates[:, None, None]
        row = np.zeros((len(self._gates) + 1, 2, len(w)), dtype=np.complex128)
        np.add.at(row, self._places(excess)[1], (excess.failures(undamped)[0] * rates)[:, None, None] - lost)
        row[-1] = lost.sum(axis=0)
        return row

    def _add_occupations(self, rows: Complexes, leaks: Complexes, s: Complexes, w: Complexes) -> None:
        for occupation in self._occupations:
            gates = np.searchsorted(self._gates, occupation.rows)
            for half, v in enumerate([w, w.conj()]):
                flows, up_time, down_time = occupation.transforms(s, v)
                rows[gates, :-1, half] = flows[:, self._gates]
                rows[gates, -1, half] = v * down_time
                leaks[gates, half] = s[:, None] * up_time + v * down_time


def _solved(flows: Complexes, leaks: Complexes, rewards: Complexes) -> Complexes:
    """The reward from each gate, with all that follows it. `leaks` are 1 − the row sums of the flows."""
    if len(flows) <= 6:
        return Elimination(flows, leaks).solve(rewards[:, None])[:, 0]
    matrix, gates = -flows, np.arange(len(flows))
    matrix[gates, gates] = 0
    matrix[gates, gates] = leaks - matrix.sum(axis=1)
    values = np.linalg.solve(matrix.transpose(2, 3, 4, 0, 1), rewards.transpose(1, 2, 3, 0)[..., None])
    return np.asarray(values[..., 0].transpose(3, 0, 1, 2), dtype=np.complex128)
