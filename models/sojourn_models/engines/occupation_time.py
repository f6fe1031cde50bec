"""The occupation-time transform of a step in which the system can pass between up and down in any way.

While one activity runs, the states form a Markov chain with generator Q. By the Feynman-Kac formula,
E[exp(−s·up time − w·down time); state at t] = exp((Q − s·1{up} − w·1{down})·t), which is integrated against the
activity's survival.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sojourn_models.numerics.markov.matrix_transform import MatrixTransform
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.schema import Booleans, Complexes, Floats, Integers

_CHUNK = 50_000


@dataclass(frozen=True)
class OccupationTransform:
    """With M the generator less s on the up states and w on the down states, the time in each is ∫ v(t)·exp(Mt) dt."""

    rows: Integers
    weights: Table
    """v(t) for each row: the probability of starting in each state with more than t of the activity left."""
    starts: Floats
    """v(0)."""
    generator: Floats
    up: Booleans
    drops: Floats
    """The rates from each state that end the step, by next state."""
    completions: Floats
    """The probabilities of the next states if the activity completes in each state."""

    def transforms(self, s: Complexes, w: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """For every s and w: the flows (rows × next states × s × w), and the up and the down time (rows × s × w)."""
        dampings = np.where(self.up, s[:, None, None], w[None, :, None]).reshape(-1, len(self.up))
        norm = float(np.abs(self.generator).sum(axis=1).max() + np.abs(dampings).max())
        integrate = MatrixTransform(self.weights, rows=len(self.rows), norm=norm, end=25 / dampings.real.min())
        times, ends, unit = [], [], np.eye(len(self.up))
        step = max(1, _CHUNK // self.generator.size)
        for start in range(0, len(dampings), step):
            matrices: Complexes = np.subtract(self.generator, dampings[start : start + step, :, None] * unit)
            times.append(integrate(matrices))
            ends.append(self.starts + times[-1] @ matrices)
        time, end = (np.concatenate(parts).reshape(len(s), len(w), *self.starts.shape) for parts in (times, ends))
        flows = (time @ self.drops + end @ self.completions).transpose(2, 3, 0, 1)
        return flows, (time @ self.up).transpose(2, 0, 1), (time @ ~self.up).transpose(2, 0, 1)


def joined(occupations: Iterable[OccupationTransform]) -> list[OccupationTransform]:
    """One transform for all the rows that move among the same states, since they share their matrix exponentials."""
    groups: dict[bytes, list[OccupationTransform]] = {}
    for occupation in occupations:
        key = b"".join(
            part.tobytes() for part in (occupation.generator, occupation.up, occupation.drops, occupation.completions)
        )
        groups.setdefault(key, []).append(occupation)
    found = []
    for group in groups.values():
        edges = np.unique(np.concatenate([occupation.weights.edges for occupation in group]))
        values = np.concatenate([occupation.weights.on(edges).values for occupation in group], axis=2)
        weights = Table(edges, values, np.empty(0), np.empty((0, values.shape[2])), np.zeros(values.shape[2]))
        rows, starts = np.concatenate([part.rows for part in group]), np.vstack([part.starts for part in group])
        found.append(replace(group[0], rows=rows, weights=weights, starts=starts))
    return found
