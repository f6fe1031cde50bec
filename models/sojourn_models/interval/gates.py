"""The small linear system over the gates that is left of the double transform, for a block of pairs (s, w).

With P the flows between the gates, r their rewards, and p and r₀ those of the start, M = r₀ + p·(I − P)⁻¹·r. The gates
are eliminated one by one, and each pivot is the sum of what leaves its gate, as in `numerics.markov.gth`. An entry is
an array over s × w, or over the one of the two on which it depends.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from sojourn_models.schema import Complexes

_FEW_GATES = 8
"""With more, LAPACK's elimination of each pair's own matrix is quicker."""


@dataclass
class Row:
    """What follows the entry into a gate, or the start."""

    flows: dict[int, Complexes]
    """To each gate that can come next. A gate's flow to itself is not needed."""
    reward: Complexes
    leak: Complexes
    """1 − the sum of all the flows, formed without subtraction. That of the start is not needed."""


class Terms:
    """The makings of the rows, those of the gates and last that of the start.

    `by_s` and `by_w` are rows × (the flows, the reward, the leak) × frequencies. Each column of losses is taken from
    the flow to one of the `targets` and added to the reward, as often as it is `reached`: rows × columns × s.
    """

    def __init__(self, by_s: Complexes, by_w: Complexes, reached: Complexes, targets: list[int]) -> None:
        self._by_s, self._by_w, self._reached, self._targets = by_s[..., None], by_w[:, :, None], reached, targets
        self._has_s, self._has_w, self._reaches = (np.asarray(part.any(axis=2)) for part in (by_s, by_w, reached))
        self._reaches_once = np.asarray((reached == 1).all(axis=2))

    def rows(self, block: slice, losses: list[Complexes]) -> list[Row]:
        """For a block of the s, given each column's losses there."""
        return [self._row(index, block, losses) for index in range(len(self._by_s))]

    def _row(self, index: int, block: slice, losses: list[Complexes]) -> Row:
        by_s, by_w, has_s, has_w = (
            self._by_s[index, :, block],
            self._by_w[index],
            self._has_s[index],
            self._has_w[index],
        )

        def entry(k: int) -> Complexes:
            return np.asarray((by_s[k] + by_w[k] if has_s[k] else by_w[k]) if has_w[k] else by_s[k])

        taken: dict[int, Complexes] = {}
        for column, (target, reaches) in enumerate(zip(self._targets, self._reaches[index], strict=True)):
            if reaches:
                once = self._reaches_once[index, column]
                part = losses[column] if once else self._reached[index, column, block, None] * losses[column]
                taken[target] = part + taken[target] if target in taken else part
        count = len(self._by_s) - 1
        flows = {
            k: entry(k) - taken[k] if k in taken else entry(k)
            for k in range(count)
            if k != index and (has_s[k] or has_w[k] or k in taken)
        }
        if not taken:
            return Row(flows, entry(-2), entry(-1))
        lost = reduce(np.add, taken.values())
        return Row(flows, entry(-2) + lost if has_w[-2] else lost, entry(-1) + lost if index < count else lost)


def reward_from(start: Row, gates: list[Row]) -> Complexes:
    """The reward from the start, with all that follows it. The rows are used up."""
    if len(gates) > _FEW_GATES:
        return _by_lapack(start, gates)
    for k, gate in enumerate(gates):
        gate.flows.pop(k, None)
        entering = [(index, row) for index, row in enumerate([*gates, start]) if index > k and k in row.flows]
        if not entering:
            continue
        stay = np.reciprocal(sum(gate.flows.values(), gate.leak))
        for index, row in entering:
            visits = row.flows.pop(k) * stay
            row.reward = row.reward + visits * gate.reward
            if row is not start:
                row.leak = row.leak + visits * gate.leak
            for target, flow in gate.flows.items():
                if target != index:
                    row.flows[target] = row.flows[target] + visits * flow if target in row.flows else visits * flow
    return start.reward


def _by_lapack(start: Row, gates: list[Row]) -> Complexes:
    parts = [part for row in gates for part in (row.reward, row.leak, *row.flows.values())]
    shape, count = np.broadcast_shapes(*{part.shape for part in parts}), len(gates)
    matrix, rewards = np.zeros((count, count, *shape), dtype=np.complex128), np.empty((*shape, count, 1), np.complex128)
    for k, gate in enumerate(gates):
        gate.flows.pop(k, None)
        for target, flow in gate.flows.items():
            matrix[k, target] = -flow
        matrix[k, k], rewards[:, :, k, 0] = sum(gate.flows.values(), gate.leak), gate.reward
    values = np.linalg.solve(matrix.transpose(2, 3, 0, 1), rewards)
    return np.asarray(sum((flow * values[:, :, target, 0] for target, flow in start.flows.items()), start.reward))
