"""Gaussian elimination for Markov chains without subtraction, so that tiny probabilities keep their digits.

After Grassmann, Taksar and Heyman, Regenerative Analysis and Steady State Distributions for Markov Chains: a
pivot is never formed as 1 − P_ii, but as the sum of everything that leaves state i.
"""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from sojourn_models.schema import Booleans, Floats, Integers

Array = NDArray[Any]
_Index = Integers | slice
_FEW_STATES = 32
"""Up to this many, squaring the matrix of links is quicker than building a sparse graph."""


class Elimination:
    """Solves (diag(off-diagonal row sums + leaks) − off-diagonal flows)·x = b.

    For transition probabilities P with leaks 1 − P·1 that matrix is I − P; for rates it is minus the generator.
    The diagonal of `flows` is ignored. Every state must be able to reach a leak. Further axes after those of
    the states hold independent problems, which may be complex.
    """

    def __init__(self, flows: Array, leaks: Array) -> None:
        factors = np.array(flows, dtype=np.result_type(flows, leaks))
        leaks = np.array(leaks, dtype=factors.dtype)
        pattern = np.asarray((factors != 0).any(axis=tuple(range(2, factors.ndim))))
        self._steps: list[tuple[_Index | None, _Index | None]] = []
        for k in range(len(leaks)):
            sources, targets = _beyond(k, pattern[k + 1 :, k]), _beyond(k, pattern[k, k + 1 :])
            factors[k, k] = leaks[k] if targets is None else factors[k, targets].sum(axis=0) + leaks[k]
            if sources is not None:
                factors[sources, k] /= factors[k, k]
                leaks[sources] += factors[sources, k] * leaks[k]
            if sources is not None and targets is not None:
                lists = not isinstance(sources, slice) and not isinstance(targets, slice)
                block = (np.asarray(sources)[:, None] if lists else sources, targets)
                factors[block] += factors[sources, k][:, None] * factors[k, targets]
                pattern[block] = True
            self._steps.append((sources, targets))
        self._factors = factors

    def solve(self, right: Array) -> Array:
        """x, for right-hand sides of shape states × any number × problems."""
        x = np.array(right, dtype=np.result_type(right, self._factors))
        for k, (sources, _) in enumerate(self._steps):
            if sources is not None:
                x[sources] += self._factors[sources, k][:, None] * x[k]
        for k, (_, targets) in reversed(list(enumerate(self._steps))):
            if targets is not None:
                x[k] += (self._factors[k, targets][:, None] * x[targets]).sum(axis=0)
            x[k] /= self._factors[k, k]
        return x

    def visits(self, start: Array) -> Array:
        """y with y·matrix = start: the expected visits to each state. Shapes are as in `solve`."""
        y = np.array(start, dtype=np.result_type(start, self._factors))
        for k, (_, targets) in enumerate(self._steps):
            y[k] /= self._factors[k, k]
            if targets is not None:
                y[targets] += self._factors[k, targets][:, None] * y[k]
        for k, (sources, _) in reversed(list(enumerate(self._steps))):
            if sources is not None:
                y[k] += (self._factors[sources, k][:, None] * y[sources]).sum(axis=0)
        return y


def _beyond(k: int, linked: Booleans) -> _Index | None:
    """The linked states among those after k, if any. Neighbours are given as a slice, which needs no copy."""
    found = linked.nonzero()[0] + (k + 1)
    if not len(found):
        return None
    return slice(int(found[0]), int(found[-1]) + 1) if found[-1] - found[0] < len(found) else found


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
    if len(flows) <= _FEW_STATES:
        linked = (flows != 0) | np.eye(len(flows), dtype=bool)
        for _ in range(len(flows).bit_length()):
            linked = linked @ linked
        firsts = (linked <= linked.T).all(axis=1) & (linked.argmax(axis=1) == np.arange(len(flows)))
        return [row.nonzero()[0] for row in linked[firsts]]
    count, labels = scipy.sparse.csgraph.connected_components(scipy.sparse.csr_array(flows != 0), connection="strong")
    sources, targets = np.nonzero(flows)
    leaky = set(labels[sources[labels[sources] != labels[targets]]])
    return [np.flatnonzero(labels == label) for label in range(count) if label not in leaky]
