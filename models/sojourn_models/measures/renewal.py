"""The Markov renewal equation: what accumulates by time t, if each step adds to it and then starts the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn_models.engines.signal import Signal
from sojourn_models.measures.fixed_paths import FixedPaths
from sojourn_models.numerics.fourier import Series
from sojourn_models.numerics.gth import Elimination
from sojourn_models.schema import Complexes, Floats

LENGTH, EXIT, SLOPE, OUTPUTS = range(4)
"""The columns of an equation's signal after those of the next states."""


@dataclass(frozen=True)
class Renewal:
    """After the next states, a row has: the probability of still being in the step, the measure of leaving the
    equation, a slope column, and the measures of the outputs.

    With `slope_from`, the first output is the derivative of the slope column, which starts from those values. The
    output's own column then gives only its jumps. A probability is better read that way than as what came less
    what went, which are both large.
    """

    signal: Signal
    start: Floats
    pace: float
    discount: float = 0.0
    slope_from: Floats | None = None

    @property
    def outputs(self) -> int:
        return self.signal.shape[1] - len(self.start) - OUTPUTS

    def transforms(self, series: Series, starts: Floats, *, atoms_only: bool = False) -> Complexes:
        """The outputs, or their point masses, from each of several starts: frequencies × starts × outputs."""
        size, parts = len(self.start), []
        for s, rows in self.signal.transforms(series, atoms_only=atoms_only):
            flows, further = rows[:, :size], rows[:, size:]
            # 1 − K·1 is formed without subtraction, since it is small where many steps fit into the period.
            leaks = 1 - flows.sum(axis=1) if atoms_only else (s + self.discount) * further[:, LENGTH] + further[:, EXIT]
            totals = np.tensordot(starts, Elimination(flows, leaks).solve(further[:, SLOPE:]), 1)
            if self.slope_from is not None and not atoms_only:
                totals[:, 1] = s * totals[:, 0] - (starts @ self.slope_from)[:, None]
            parts.append(totals[:, 1:].transpose(2, 0, 1))
        return np.concatenate(parts)

    @cached_property
    def jumps(self) -> FixedPaths:
        """The fixed paths to the outputs."""
        return FixedPaths(self.signal, self.start, np.arange(self.signal.shape[1]) >= len(self.start) + OUTPUTS)

    @cached_property
    def landings(self) -> FixedPaths:
        """The fixed paths to the states."""
        return FixedPaths(self.signal, self.start, np.arange(self.signal.shape[1]) < len(self.start))

    @cached_property
    def _totals(self) -> Floats:
        return self.signal.totals()

    @cached_property
    def step_sizes(self) -> Floats:
        """The most that one step adds to each output, on average."""
        return np.asarray(np.abs(self._totals[:, len(self.start) + OUTPUTS :]).max(axis=0))

    @cached_property
    def seconds_per_term(self) -> float:
        """A fixed model of the cost of one frequency, so that the same request always gets the same work."""
        size, columns = self.signal.shape
        linked = np.count_nonzero(self._totals[:, :size])
        return float(1e-9 * (2000 + 250 * self.signal.tabulated + 20 * size * columns + 4 * linked * size))
