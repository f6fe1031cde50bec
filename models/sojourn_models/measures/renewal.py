"""The Markov renewal equation: what accumulates by time t, if each step adds to it and then starts the next.

r = g + K ∗ r, so in transforms r̂ = (I − K̂)⁻¹·ĝ. Çinlar, Markov Renewal Theory (1969).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn_models.engines.kernel_measure import KernelMeasure
from sojourn_models.measures.fixed_paths import FixedPaths
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.markov.gth import Elimination
from sojourn_models.schema import Complexes, Floats

LENGTH, EXIT, SLOPE, OUTPUTS = range(4)
"""The columns of an equation's measure after those of the next states."""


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
        runs = self.measure.transforms(series, atoms_only=atoms_only)
        return np.concatenate([self._of_atoms(rows)[0] if atoms_only else self._whole(s, rows) for s, rows in runs])

    def split_transform(self, series: Series) -> tuple[Complexes, Complexes]:
        """`transform`, and its part from the paths with at most one step of continuous length."""
        size, whole, known = len(self.start), [], []
        runs = zip(self.measure.transforms(series), self.measure.transforms(series, atoms_only=True), strict=True)
        for (s, rows), (_, atoms) in runs:
            jumps, elimination, later = self._of_atoms(atoms)
            dense = rows - atoms
            once = dense[:, size + OUTPUTS :] + np.einsum("ijk,jok->iok", dense[:, :size], later)
            whole.append(self._whole(s, rows))
            known.append(jumps + np.tensordot(self.start, elimination.solve(once), 1).T)
        return np.concatenate(whole), np.concatenate(known)

    def _whole(self, s: Complexes, rows: Complexes) -> Complexes:
        flows, further = rows[:, : len(self.start)], rows[:, len(self.start) :]
        # 1 − K·1 is formed without subtraction, since it is small where many steps fit into the period.
        leaks = (s + self.discount) * further[:, LENGTH] + further[:, EXIT]
        visits = Elimination(flows, leaks).visits(np.repeat(self.start[:, None, None], len(s), axis=2))
        totals = np.einsum("ik,iok->ko", visits[:, 0], further[:, SLOPE:])
        if self.slope_from is not None:
            totals[:, 1] = s * totals[:, 0] - self.slope_from
        return np.asarray(totals[:, 1:])

    def _of_atoms(self, rows: Complexes) -> tuple[Complexes, Elimination, Complexes]:
        """The outputs from the start, the equation, and the outputs from each state."""
        flows = rows[:, : len(self.start)]
        elimination = Elimination(flows, 1 - flows.sum(axis=1))
        from_each = elimination.solve(rows[:, len(self.start) + OUTPUTS :])
        return np.asarray(np.tensordot(self.start, from_each, 1).T, dtype=np.complex128), elimination, from_each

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
