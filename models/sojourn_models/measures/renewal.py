"""The Markov renewal equation: what accumulates by time t, if each step adds to it and then starts the next.

r = g + K ∗ r, so in transforms r̂ = (I − K̂)⁻¹·ĝ. Çinlar, Markov Renewal Theory (1969).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn_models.engines.kernel_measure import KernelMeasure
from sojourn_models.measures.fixed_paths import FixedPaths
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.markov.gth import Elimination
from sojourn_models.schema import Complexes, Floats

LENGTH, EXIT, SLOPE, OUTPUTS = range(4)
"""The columns of an equation's measure after those of the next states."""

FEW_ATOMS = 8
"""The fixed times whose sums are always quick to follow."""
_LIGHT = 1e-3
"""The probability of fixed steps, from one state, whose kinks are about as faint as those of second order."""


class _Fixed(NamedTuple):
    """The transforms of the paths on which every step has a fixed length. Frequencies are the last axis."""

    jumps: Complexes
    """The outputs from the start."""
    visits: Complexes
    """To each state, from the start."""
    later: Complexes
    """The outputs from each state."""


def _weighted(weights: Complexes | Floats, rows: Complexes) -> Complexes:
    """The sum of the rows (states × columns × frequencies) with weights (states × frequencies)."""
    total = weights[0] * rows[0]
    for weight, row in zip(weights[1:], rows[1:], strict=True):
        total += weight * row
    return np.asarray(total, dtype=np.complex128)


@dataclass(frozen=True)
class Renewal:
    """After the next states, a row has: the probability of still being in the step, the measure of leaving the
    equation, a slope column, and the measures of the outputs.

    With `slope_from`, the first output is the derivative of the slope column, which starts from that value. The
    output's own column then gives only its jumps and kinks. A probability is better read that way than as what
    came less what went, which are both large.
    """

    measure: KernelMeasure
    start: Floats
    pace: float
    discount: float = 0.0
    slope_from: float | None = None

    @property
    def outputs(self) -> int:
        return self.measure.shape[1] - len(self.start) - OUTPUTS

    def transform(self, series: Series, *, atoms_only: bool = False) -> Complexes:
        """The outputs, or their point masses: frequencies × outputs."""
        if not atoms_only:
            return np.hstack([self._whole(s, rows) for s, rows in self.measure.transforms(series)]).T
        jumps = [self._fixed(rows).jumps for _, rows in self.measure.transforms(self._round(series), atoms_only=True)]
        once = np.hstack(jumps)
        return np.asarray(once.take(np.arange(series.count) % once.shape[1], axis=1).T)

    def split_transform(self, series: Series, *, jumps: bool = True) -> tuple[Complexes, Complexes]:
        """`transform`, and its part from the paths with one step of continuous length, or with `jumps` at most one."""
        size, whole, known, first = len(self.start), [], [], 0
        runs = self._fixed_runs(series)
        for s, rows in self.measure.transforms(series):
            fixed = runs(first, first := first + len(s))
            # One step of any length between two fixed paths, less those in which its length is fixed too.
            flows = _weighted(fixed.visits, rows[:, :size]) - fixed.visits
            once = _weighted(fixed.visits, rows[:, size + OUTPUTS :]) + _weighted(flows, fixed.later)
            whole.append(self._whole(s, rows))
            known.append(once + fixed.jumps if jumps else once)
        return np.hstack(whole).T, np.hstack(known).T

    def _fixed_runs(self, series: Series) -> Callable[[int, int], _Fixed]:
        """Gives the fixed paths for each run of `measure.transforms` in turn, from its first and its last frequency."""
        one_round = self._round(series)
        runs = (self._fixed(atoms) for _, atoms in self.measure.transforms(one_round, atoms_only=True))
        if one_round == series:
            return lambda *_: next(runs)
        parts = [np.concatenate(part, axis=-1) for part in zip(*runs, strict=True)]
        return lambda *run: _Fixed(*(part.take(np.arange(*run) % one_round.count, axis=-1) for part in parts))

    def _round(self, series: Series) -> Series:
        return series.repeating(self.fixed_paths.atom_times)

    def _whole(self, s: Complexes, rows: Complexes) -> Complexes:
        flows, further = rows[:, : len(self.start)], rows[:, len(self.start) :]
        # 1 − K·1 is formed without subtraction, since it is small where many steps fit into the period.
        leaks = (s + self.discount) * further[:, LENGTH] + further[:, EXIT]
        totals = _weighted(self._visits(Elimination(flows, leaks), len(s)), further[:, SLOPE:])
        if self.slope_from is not None:
            totals[1] = s * totals[0] - self.slope_from
        return np.asarray(totals[1:])

    def _fixed(self, atoms: Complexes) -> _Fixed:
        flows = atoms[:, : len(self.start)]
        elimination = Elimination(flows, 1 - flows.sum(axis=1))
        later = elimination.solve(atoms[:, len(self.start) + OUTPUTS :])
        return _Fixed(_weighted(self.start[:, None], later), self._visits(elimination, atoms.shape[2]), later)

    def _visits(self, elimination: Elimination, count: int) -> Complexes:
        return elimination.visits(np.broadcast_to(self.start[:, None, None], (len(self.start), 1, count)))[:, 0]

    @cached_property
    def without_light_steps(self) -> "Renewal | None":
        """The equation without its least likely fixed steps, if they are most of many. Its kinks are nearly the same.

        Each observed repair time, for one, is a step's length if the other unit stops sooner, which is rare.
        """
        times, rows, columns, masses = self.measure.atoms()
        order = np.lexsort((np.abs(masses), rows))
        weights = (np.abs(masses) * (steps := columns < len(self.start)))[order]
        running = np.cumsum(weights)
        kept = ~steps
        kept[order] |= running - (running - weights)[np.searchsorted(rows[order], rows[order])] > _LIGHT
        many, left = len(np.unique(times[steps])), len(np.unique(times[steps & kept]))
        return replace(self, measure=self.measure.with_atoms(kept)) if many > max(FEW_ATOMS, 2 * left) else None

    @cached_property
    def fixed_paths(self) -> FixedPaths:
        return FixedPaths(self.measure, self.start, len(self.start) + OUTPUTS)

    @cached_property
    def _totals(self) -> Floats:
        return self.measure.totals()

    @cached_property
    def step_sizes(self) -> Floats:
        """The most that one step adds to each output, on average."""
        return np.asarray(np.abs(self._totals[:, len(self.start) + OUTPUTS :]).max(axis=0))

    @cached_property
    def seconds_per_term(self) -> float:
        """A fixed model of the cost of one frequency, so that the same request always gets the same work."""
        size, columns = self.measure.shape
        linked = np.count_nonzero(self._totals[:, :size])
        return float(1e-9 * (2000 + 250 * self.measure.tabulated + 20 * size * columns + 4 * linked * size))
