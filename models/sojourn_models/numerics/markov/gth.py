"""Gaussian elimination for Markov chains without subtraction, so that tiny probabilities keep their digits.

After Grassmann, Taksar and Heyman, Regenerative Analysis and Steady State Distributions for Markov Chains: a
pivot is never formed as 1 − P_ii, but as the sum of everything that leaves state i.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sojourn_models.schema import Booleans, Floats, Integers

Array = NDArray[Any]


class Elimination:
    """Solves (diag(off-diagonal row sums + leaks) − off-diagonal flows)·x = b.

    For transition probabilities P with leaks 1 − P·1 that matrix is I − P; for rates it is minus the generator.
    The diagonal of `flows` is ignored. Every state must be able to reach a leak. Further axes after those of
    the states hold independent problems, which may be complex.
    """

    def __init__(self, flows: Array, leaks: Array) -> None:
        factors = np.array(flows, dtype=np.result_type(flows, leaks))
        leaks = np.array(leaks, dtype=factors.dtype)
        pattern = np.asarray(factors.any(axis=tuple(range(2, factors.ndim))))
        self._steps: list[tuple[Integers, Integers]] = []
        for k in range(len(leaks)):
            sources, targets = k + 1 + np.flatnonzero(pattern[k + 1 :, k]), k + 1 + np.flatnonzero(pattern[k, k + 1 :])
            factors[k, k] = factors[k, targets].sum(axis=0) + leaks[k]
            factors[sources, k] /= factors[k, k]
            filled = len(sources) == len(targets) == len(leaks) - k - 1
            block = np.s_[k + 1 :, k + 1 :] if filled else (sources[:, None], targets)  # Slices need no copy.
            factors[block] += factors[sources, k][:, None] * factors[k, targets]
            pattern[block] = True
            leaks[sources] += factors[sources, k] * leaks[k]
            self._steps.append((sources, targets))
        self._factors = factors

    def solve(self, right: Array) -> Array:
        """x, for right-hand sides of shape states × any number × problems."""
        x = np.array(right, dtype=np.result_type(right, self._factors))
        for k, (sources, _) in enumerate(self._steps):
            x[sources] += self._factors[sources, k][:, None] * x[k]
        for k, (_, targets) in reversed(list(enumerate(self._steps))):
            x[k] = (x[k] + (self._factors[k, targets][:, None] * x[targets]).sum(axis=0)) / self._factors[k, k]
        return x

    def visits(self, start: Array) -> Array:
        """y with y·matrix = start: the expected visits to each state. Shapes are as in `solve`."""
        y = np.array(start, dtype=np.result_type(start, self._factors))
        for k, (_, targets) in enumerate(self._steps):
            y[k] /= self._factors[k, k]
            y[targets] += self._factors[k, targets][:, None] * y[k]
        for k, (sources, _) in reversed(list(enumerate(self._steps))):
            y[k] += (self._factors[sources, k][:, None] * y[sources]).sum(axis=0)
        return y


def stationary(flows: Floats) -> Floats:
    """The stationary distribution of an irreducible chain."""
    factors = np.array(flows)
    size = len(factors)
    leaving = np.ones(size)
    for k in range(size - 1):
        leaving[k] = max(factors[k, k + 1 :].sum(), 1e-300)
        factors[k + 1 :, k + 1 :] += np.outer(factors[k + 1 :, k], factors[k, k + 1 :] / leaving[k])
    weights = np.zeros(size)
    weights[-1] = 1
    for k in range(size - 2, -1, -1):
        weights[k] = weights[k + 1 :] @ factors[k + 1 :, k] / leaving[k]
        weights /= weights.sum()  # The weights may span more than the range of a float.
    return weights


def reaches(flows: Array, goals: Booleans) -> Booleans:
    """Which states can reach one of the goals. For those that can be reached from them, transpose the flows."""
    linked = flows != 0
    found = frontier = np.array(goals)
    while frontier.any():
        frontier = linked[:, frontier].any(axis=1) & ~found
        found = found | frontier
    return found


def closed_classes(flows: Floats) -> list[Integers]:
    """The recurrent classes: sets of states that all reach each other and nothing else."""
    if flows.all():
        return [np.arange(len(flows))]
    count, labels = connected_components(csr_array(flows != 0), connection="strong")
    sources, targets = np.nonzero(flows)
    leaky = set(labels[sources[labels[sources] != labels[targets]]])
    return [np.flatnonzero(labels == label) for label in range(count) if label not in leaky]
