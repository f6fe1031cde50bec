"""Steps in which the system can pass between up and down in any way while one activity runs."""

from dataclasses import dataclass

import numpy as np

from sojourn_models.numerics.matrix_transform import MatrixTransform
from sojourn_models.numerics.table import Table
from sojourn_models.schema import Booleans, Complexes, Floats, Integers

_CHUNK = 50_000


@dataclass(frozen=True)
class Tangle:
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
