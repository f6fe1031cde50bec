"""A diagram's structure function, as a tree of modules that is evaluated from the leaves up.

Modules of one shape and one height are evaluated side by side. Importances come down the tree by the chain rule:
Birnbaum and Esary, Modules of Coherent Binary Systems (1965).
"""

from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.plants.diagram.building import module_nodes
from sojourn_models.plants.diagram.decision import DecisionDiagram
from sojourn_models.plants.diagram.graph import Gate, Gates, Module, modules, simplified
from sojourn_models.plants.diagram.logic import Chances, Influence, Logic, too_large
from sojourn_models.plants.diagram.threshold import Threshold
from sojourn_models.schema import Floats, Integers
from sojourn_models.work import WorkBudget

MOST_CELLS = 30_000_000
"""In the table of a k-out-of-n gate: its members times the smaller of k and n − k."""
CELLS_AT_ONCE = 2_000_000
"""Cases are taken in chunks that keep an array to about this many numbers."""
_SECONDS_PER_CELL = 6e-8
_KEPT_NODES = 4_000_000

_shapes: OrderedDict[tuple[Gate, ...], tuple[DecisionDiagram, float]] = OrderedDict()
"""The latest decision diagrams, each with the work that it took, for like modules and for studies."""


class Layer(NamedTuple):
    """Like modules, none of which holds another."""

    logic: Logic
    inputs: Integers
    """Inputs × modules: the rows that hold their chances."""
    outputs: Integers


class Structure:
    """The function of one gate. Arrays are leaves × cases, in the order of `leaves`."""

    def __init__(self, gates: Gates, root: int, budget: WorkBudget) -> None:
        found = list(modules(simplified(gates, root), root))
        made = {module.node for module in found}
        self.leaves = np.array(sorted(node for module in found for node in module.inputs if node not in made))
        row = {node: index for index, node in enumerate([*self.leaves.tolist(), *(module.node for module in found)])}
        height: dict[int, int] = {}
        logics: dict[tuple[Gate, ...], Logic] = {}
        alike: dict[tuple[int, Logic], list[Module]] = defaultdict(list)
        for module in found:
            height[module.node] = 1 + max(height.get(node, 0) for node in module.inputs)
            if module.gates not in logics:
                logics[module.gates] = _logic(module, budget)
            alike[height[module.node], logics[module.gates]].append(module)
        self.layers = [
            Layer(
                logic,
                np.array([[row[node] for node in module.inputs] for module in like]).T,
                np.array([row[module.node] for module in like]),
            )
            for (_, logic), like in sorted(alike.items(), key=lambda entry: entry[0][0])
        ]
        self.rows = len(row)
        """The leaves and the modules. The last is the root."""
        self.size = self.rows + sum(layer.logic.size * len(layer.outputs) for layer in self.layers)
        self.seconds_per_case = _SECONDS_PER_CELL * self.size
        self.rounding = 4 * EPSILON * self.rows
        """The relative error of a result: it is a sum of products, with one factor for each leaf or module."""

    def chunks(self, cases: int) -> Iterator[slice]:
        """The cases in pieces that are small enough to evaluate at once."""
        step = max(1, CELLS_AT_ONCE // self.size)
        return (slice(start, start + step) for start in range(0, cases, step))

    def _all_chances(self, leaves: Chances) -> Chances:
        up, down = np.empty((2, self.rows, leaves.up.shape[1]))
        up[: len(self.leaves)], down[: len(self.leaves)] = leaves
        for layer in self.layers:
            found = layer.logic.chances(_inputs(layer, Chances(up, down)))
            up[layer.outputs], down[layer.outputs] = (side.reshape(len(layer.outputs), -1) for side in found)
        return Chances(up, down)

    def chances(self, leaves: Chances) -> Chances:
        """The root's, for each case."""
        up, down = self._all_chances(leaves)
        return Chances(up[-1].copy(), down[-1].copy())

    def influence(self, leaves: Chances, *, full: bool) -> tuple[Chances, Influence]:
        """The root's chances, and each leaf's influence on it. `full` is as for a `Logic`."""
        chances = self._all_chances(leaves)
        birnbaum, rounding, anyway = np.zeros((3, *chances.up.shape))
        birnbaum[-1] = 1
        for layer in reversed(self.layers):
            inputs, rows, above = _inputs(layer, chances), layer.inputs, layer.outputs
            found = layer.logic.influence(inputs, full=full)
            within = Influence(*(part.reshape(*rows.shape, -1) for part in found))
            birnbaum[rows] = birnbaum[above] * within.birnbaum
            rounding[rows] = rounding[above] * within.birnbaum + birnbaum[above] * within.rounding
            anyway[rows] = anyway[above] + birnbaum[above] * within.down_anyway
        own = slice(len(self.leaves))
        return Chances(chances.up[-1], chances.down[-1]), Influence(birnbaum[own], rounding[own], anyway[own])


def _inputs(layer: Layer, chances: Chances) -> Chances:
    def side_by_side(values: Floats) -> Floats:
        return values[layer.inputs].reshape(len(layer.inputs), -1)

    return Chances(side_by_side(chances.up), side_by_side(chances.down))


def _logic(module: Module, budget: WorkBudget) -> Logic:
    top, inputs = module.gates[-1], len(module.inputs)
    if len(module.gates) == 1 and top.arcs is None and len(top.members) == inputs:
        if (threshold := Threshold(inputs, top.required)).size > MOST_CELLS:
            message = f"A group that requires {top.required:,} of {inputs:,} members is too large."
            raise too_large(f"{message} Members × min(required, spare) may be at most {MOST_CELLS:,}.", "groups")
        return threshold
    # A kept diagram is charged its work again, so that an answer does not depend on what was asked before.
    if (kept := _shapes.pop(module.gates, None)) is not None and budget.affords(kept[1]):
        budget.spend(kept[1])
    else:
        before = budget.spent
        kept = DecisionDiagram(module_nodes(inputs, module.gates, budget)), budget.spent - before
    _shapes[module.gates] = kept
    while len(_shapes) > 64 or sum(diagram.size for diagram, _ in _shapes.values()) > _KEPT_NODES:
        _shapes.popitem(last=False)
    return kept[0]
