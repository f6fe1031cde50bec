"""The minimal cut sets of a diagram: how many there are, and the likeliest.

For a monotone function, the minimal cuts at a node are those with its input up, and the input joined to each cut with
it down that is not one of those: Rauzy, New Algorithms for Fault Trees Analysis (1993). They are held as a
zero-suppressed diagram (Minato, 1993), on which they are counted without being listed. Each node knows the cost
−log P of its likeliest set, so a best-first search finds the sets in order without a wasted step.
"""

import heapq
import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from sojourn_models.plants.diagram.building import MOST_NODES, SECONDS_PER_NODE, exported, new_manager
from sojourn_models.plants.diagram.decision import FALSE, TRUE, DecisionDiagram, Nodes
from sojourn_models.plants.diagram.logic import Logic, too_large
from sojourn_models.plants.diagram.structure import Structure
from sojourn_models.plants.diagram.threshold import Threshold
from sojourn_models.schema import Floats
from sojourn_models.work import WorkBudget

_NEVER = 1e4
"""The cost of a leaf that is never down: finite, so that costs can be subtracted, and above that of any float."""
_SECONDS_PER_SOURCE_NODE, _SECONDS_PER_TERM, _SECONDS_PER_STEP = 6e-6, 3e-7, 3e-6
_TOO_MANY = "The minimal cut sets are too many, or too long, to work out."


class Family(Protocol):
    """The minimal cut sets of one module, as a tree of choices that starts from `root` and ends at None."""

    root: Any

    def cost(self, node: Any) -> float:
        """That of the likeliest way on from here; infinite if there is none."""

    def choice(self, node: Any) -> tuple[int, Any, Any]:
        """The row of an input, and the nodes that follow if it is taken and if it is not."""


class _Subsets:
    """Any `size` of the inputs. A node is the next input, likeliest first, and the number still to take."""

    def __init__(self, size: int, rows: Sequence[int], costs: list[float]) -> None:
        self._rows, self.root = sorted(rows, key=costs.__getitem__), (0, size)
        self._sums = [0.0, *itertools.accumulate(costs[row] for row in self._rows)]

    def cost(self, node: tuple[int, int] | None) -> float:
        if node is None:
            return 0.0
        return self._sums[sum(node)] - self._sums[node[0]] if sum(node) <= len(self._rows) else math.inf

    def choice(self, node: tuple[int, int]) -> tuple[int, Any, Any]:
        place, wanted = node
        return self._rows[place], (place + 1, wanted - 1) if wanted > 1 else None, (place + 1, wanted)


class _Listed:
    """The sets of a zero-suppressed diagram."""

    def __init__(self, sets: Nodes, rows: Sequence[int], costs: list[float]) -> None:
        self._sets, self._rows, self.root = sets, rows, self._node(sets.roots[0])
        self._costs = np.zeros(len(sets))
        self._costs[FALSE] = math.inf
        for variable, level in sets.levels():
            taken = costs[rows[variable]] + self._costs[sets.high[level]]
            self._costs[level] = np.minimum(taken, self._costs[sets.low[level]])

    @staticmethod
    def _node(number: Any) -> int | None:
        return None if number == TRUE else int(number)

    def cost(self, node: int | None) -> float:
        return 0.0 if node is None else float(self._costs[node])

    def choice(self, node: int) -> tuple[int, Any, Any]:
        sets = self._sets
        return (
            self._rows[sets.variables[sets.level_of[node] - 1]],
            self._node(sets.high[node]),
            self._node(sets.low[node]),
        )


class _Link(NamedTuple):
    """A list that shares its tail with others."""

    head: Any
    tail: Any


class CutSets:
    """The minimal cut sets of a structure. It raises `TooLarge` when the budget is spent."""

    def __init__(self, structure: Structure, budget: WorkBudget) -> None:
        self._structure, self._budget, self._minimal = structure, budget, dict[Logic, Nodes]()
        counts = [1] * structure.rows
        for logic, rows, row in self._modules():
            weights = [counts[each] for each in rows]
            if isinstance(logic, Threshold):
                counts[row] = self._count_subsets(logic.fatal, weights)
            elif isinstance(logic, DecisionDiagram):
                if logic not in self._minimal:
                    self._minimal[logic] = _minimal_cuts(logic.nodes, budget)
                counts[row] = _count_listed(self._minimal[logic], weights)
        self.count = counts[-1]

    def _modules(self) -> Iterator[tuple[Logic, list[int], int]]:
        for logic, inputs, outputs in self._structure.layers:
            yield from zip(itertools.repeat(logic), inputs.T.tolist(), outputs.tolist())

    def _spend(self, seconds: float) -> None:
        self._budget.spend(seconds)
        if self._budget.left < 0:
            raise too_large(_TOO_MANY)

    def _count_subsets(self, size: int, weights: list[int]) -> int:
        """The elementary symmetric polynomial of the inputs' own counts."""
        if len(set(weights)) == 1:
            return math.comb(len(weights), size) * math.prod(weights[:size])
        self._spend(_SECONDS_PER_TERM * len(weights) * min(size, len(weights) - size + 1))
        sums = [1] + [0] * size
        for seen, weight in enumerate(weights, 1):
            for taken in range(min(seen, size), max(0, size - len(weights) + seen - 1), -1):
                sums[taken] += sums[taken - 1] * weight
        return sums[size]

    def likeliest(self, down: Floats) -> Iterator[list[int]]:
        """The sets, as places among the structure's leaves, by the falling product of these probabilities."""
        costs = [-math.log(chance) if chance > 0 else _NEVER for chance in down.tolist()]
        costs += [0.0] * (self._structure.rows - len(down))
        families: dict[int, Family] = {}
        for logic, rows, row in self._modules():
            if isinstance(logic, Threshold):
                families[row] = _Subsets(logic.fatal, rows, costs)
            else:
                families[row] = _Listed(self._minimal[logic], rows, costs)
            costs[row] = families[row].cost(families[row].root)
        top, turn = families[len(costs) - 1], itertools.count(1)
        heap: list[tuple[float, int, Any, Any]] = [(costs[-1], 0, _Link((top, top.root), None), None)]
        while heap:
            cost, _, pending, chosen = heapq.heappop(heap)
            while pending is not None:
                self._spend(_SECONDS_PER_STEP)
                (family, node), pending = pending
                if node is None:
                    continue
                row, if_taken, if_left = family.choice(node)
                taken, left = (_Link((family, if_taken), pending), chosen), (_Link((family, if_left), pending), chosen)
                if row in families:
                    taken = _Link((families[row], families[row].root), taken[0]), chosen
                else:
                    taken = taken[0], _Link(row, chosen)
                regret = family.cost(if_left) - (costs[row] + family.cost(if_taken))
                (pending, chosen), other = (taken, left) if regret >= 0 else (left, taken)
                if math.isfinite(regret):
                    heapq.heappush(heap, (cost + abs(regret), next(turn), other[0], other[1]))
            leaves = []
            while chosen is not None:
                leaf, chosen = chosen
                leaves.append(leaf)
            yield sorted(leaves)


def _minimal_cuts(nodes: Nodes, budget: WorkBudget) -> Nodes:
    """The zero-suppressed diagram of the minimal sets of inputs whose failure leads to `FALSE`."""
    for limit in sorted({min(factor * len(nodes) + 10_000, MOST_NODES) for factor in (8, 64)}):
        work = len(nodes) * _SECONDS_PER_SOURCE_NODE + limit * SECONDS_PER_NODE
        if not budget.affords(work):
            break
        budget.spend(work)
        manager = new_manager(ZBDDManager, levels := len(nodes.variables), limit)
        cuts, differences = [manager.base(), manager.empty()], []
        try:
            for depth, (_, level) in enumerate(nodes.levels(), 1):
                node = manager.singleton(levels - depth).make_node
                if_up, if_down = (list(map(cuts.__getitem__, side[level].tolist())) for side in (nodes.high, nodes.low))
                differences.append(list(map(operator.sub, if_down, if_up)))  # Kept, so that there is never garbage.
                cuts += map(node, differences[-1], if_up)
        except DDMemoryError:
            continue
        return exported(manager, [cuts[nodes.roots[0]]], nodes.variables[::-1])
    raise too_large(_TOO_MANY)


def _count_listed(sets: Nodes, weights: list[int]) -> int:
    """The sets, each as many times as its inputs' own counts multiply to. Floats are exact below 2^53."""
    exact = np.array(weights, dtype=object)[:, None]
    if max(weights) < 2**53:
        with np.errstate(over="ignore"):
            count = sets.probability(exact.astype(np.float64), np.ones((len(weights), 1)))[sets.roots[0], 0]
        if count < 2**53:
            return int(count)
    return int(sets.probability(exact, np.ones_like(exact))[sets.roots[0], 0])
