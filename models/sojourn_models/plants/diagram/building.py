"""Decision diagrams of modules whose gates share inputs, built by OxiDD and exported once to arrays.

Bryant, Graph-Based Algorithms for Boolean Function Manipulation (1986). The size depends on the order of the inputs
by factors of hundreds, and no rule is always good, so several orders are tried under a rising limit on nodes. Every
function that is built is kept, so that whether a limit is met never depends on when garbage is collected.
"""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from sojourn_models.plants.diagram.decision import FALSE, TRUE, Nodes
from sojourn_models.plants.diagram.frontier import network_nodes
from sojourn_models.plants.diagram.graph import Gate, postorder
from sojourn_models.plants.diagram.logic import too_large
from sojourn_models.schema import Integers
from sojourn_models.work import WorkBudget

ManagerT = TypeVar("ManagerT", BDDManager, ZBDDManager)

MOST_NODES = 8_000_000
"""For one module, with all that is built on the way to it."""
MOST_LEVELS = 20_000
"""OxiDD recurses once for each level, and a stack that overflows ends the process."""
_STACK_BYTES = 16 << 20
"""For a manager's thread. The default of 1 GiB would count against a solver process's memory limit."""
_BYTES_PER_NODE, _BYTES_PER_LEVEL = 80, 1000
_ROUNDS = ((30_000, 6), (700_000, 6), (3_000_000, 3), (MOST_NODES, 1))
"""A limit on nodes, and how many orders are tried under it: those that came furthest in the round before."""
SECONDS_PER_NODE, SECONDS_PER_CALL = 8e-7, 2e-6

TANGLED = (
    f"The groups share blocks in too many ways to solve exactly: the decision diagram would pass {MOST_NODES:,} nodes, "
    "or the work allowed. Solve parts of the diagram by themselves, and enter each as one block."
)


def new_manager(kind: type[ManagerT], levels: int, nodes: int) -> ManagerT:
    """A manager that raises `DDMemoryError` past this many nodes."""
    if levels > MOST_LEVELS:
        raise too_large(f"At most {MOST_LEVELS:,} blocks, with their counts, may be tied by shared ones.", "groups")
    os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))
    # Rust aborts the process if an allocation fails. So the memory is asked for here first, where that only raises.
    np.empty(2 * _STACK_BYTES + _BYTES_PER_NODE * nodes + _BYTES_PER_LEVEL * levels, dtype=np.uint8)
    manager = kind(nodes + 4 * levels, min(nodes // 4, 1 << 20), 1)
    manager.add_vars(levels)
    return manager


class Builder:
    """Builds gates in one manager."""

    def __init__(self, levels: int, nodes: int, budget: WorkBudget) -> None:
        self.manager, self._budget = new_manager(BDDManager, levels, nodes), budget
        self._kept: list[BDDFunction] = []

    def keep(self, function: BDDFunction) -> BDDFunction:
        """Count one operation, and hold on to its result."""
        self._kept.append(function)
        self._budget.spend(SECONDS_PER_CALL)
        if self._budget.left < 0:
            raise too_large(TANGLED, "groups")
        return function

    def gate(self, gate: Gate, members: Sequence[BDDFunction]) -> BDDFunction:
        """The function that is true while the gate is up."""
        true, false = self.manager.true(), self.manager.false()
        if gate.arcs is not None:
            network, built = network_nodes(len(members), gate.arcs, self._budget), [false, true]
            for variable, level in network.levels():
                pairs = zip(network.high[level].tolist(), network.low[level].tolist(), strict=True)
                built += [self.keep(members[variable].ite(built[high], built[low])) for high, low in pairs]
            return built[int(network.roots[0])]
        # From the bottom up, each step only adds to the top of what there is.
        members = sorted(members, key=lambda member: -(member.node_level() or 0))
        at_least = {0: true}
        for seen, member in enumerate(members, 1):
            needed = range(max(1, gate.required - len(members) + seen), min(seen, gate.required) + 1)
            at_least = {0: true} | {
                count: self.keep(member.ite(at_least[count - 1], at_least.get(count, false))) for count in needed
            }
        return at_least[gate.required]


def built(
    levels: int,
    orders: Sequence[Sequence[int]],
    steps: Callable[[Builder, list[BDDFunction]], Iterator[list[BDDFunction]]],
    budget: WorkBudget,
) -> Nodes:
    """The diagram of the last functions that `steps` yields, from the variables' own, in the first order that fits."""
    ranked = list(dict.fromkeys(map(tuple, orders)))
    for limit, tries in _ROUNDS:
        progress = dict.fromkeys(ranked, 0)
        for order in ranked[:tries]:
            if not budget.affords(limit * SECONDS_PER_NODE):
                raise too_large(TANGLED, "groups")
            builder, roots = Builder(levels, limit, budget), []
            try:
                for roots in steps(builder, [builder.manager.var(level) for level in np.argsort(order).tolist()]):  # noqa: B007
                    progress[order] += 1
            except DDMemoryError:
                budget.spend(limit * SECONDS_PER_NODE)
            else:
                budget.spend(builder.manager.num_inner_nodes() * SECONDS_PER_NODE)
                return exported(builder.manager, roots, np.array(order))
        ranked.sort(key=lambda order: -progress[order])
    raise too_large(TANGLED, "groups")


def module_nodes(inputs: int, gates: Sequence[Gate], budget: WorkBudget) -> Nodes:
    """The diagram of a module's last gate."""
    if len(gates) == 1 and gates[0].arcs is not None and gates[0].members == tuple(range(inputs)):
        return network_nodes(inputs, gates[0].arcs, budget)

    def steps(builder: Builder, functions: list[BDDFunction]) -> Iterator[list[BDDFunction]]:
        for gate in gates:
            functions.append(builder.gate(gate, [functions[member] for member in gate.members]))
            yield functions[-1:]

    return built(inputs, input_orders(inputs, gates), steps, budget)


def input_orders(inputs: int, gates: Sequence[Gate]) -> list[list[int]]:
    """The inputs as depth-first searches meet them, which keeps related ones close, for several orders of members."""
    weight, uses = [1.0] * inputs, [0] * (inputs + len(gates))
    for gate in gates:
        weight.append(min(sum(weight[member] for member in gate.members), 1e300))
        for member in gate.members:
            uses[member] += 1

    def search(arranged: Callable[[Sequence[int]], Sequence[int]]) -> list[int]:
        met = postorder(len(weight) - 1, lambda node: arranged(gates[node - inputs].members) if node >= inputs else ())
        return [node for node in met if node < inputs]

    return [
        search(lambda members: sorted(members, key=lambda node: (uses[node], weight[node]))[::-1]),
        search(lambda members: members[::-1]),
        search(lambda members: members),
        search(lambda members: sorted(members, key=lambda node: (-uses[node], weight[node]))),
        search(lambda members: sorted(members, key=lambda node: weight[node])),
        search(lambda members: sorted(members, key=lambda node: -weight[node])),
    ]


def exported(
    manager: BDDManager | ZBDDManager, roots: Sequence[BDDFunction] | Sequence[ZBDDFunction], variables: Integers
) -> Nodes:
    """The nodes below the roots, where the manager's levels stand for these variables.

    OxiDD writes them as text, children first: a file is some twenty times quicker than a call for each node.
    """
    with tempfile.TemporaryDirectory(prefix="sojourn-") as folder:
        path = Path(folder, "nodes.dddmp")
        manager.export_dddmp(path, roots, ascii=True)  # type: ignore[arg-type]
        with path.open() as file:
            header = {}
            while (words := file.readline().split())[0] != ".nodes":
                header[words[0]] = words[1:]
            count, ends = int(header[".nnodes"][0]), []
            while (words := (line := file.readline()).split())[2:] == ["0", "0"]:
                ends.append(TRUE if words[1] in ("T", "B") else FALSE)
            rows = np.fromstring((line + file.read()).removesuffix(".end\n"), dtype=np.intp, sep=" ").reshape(-1, 4)
    assert len(rows) + len(ends) == count
    order = np.argsort(-rows[:, 1], kind="stable")
    number = np.zeros(count + 1, dtype=np.intp)
    number[1 : len(ends) + 1], number[rows[order, 0]] = ends, np.arange(2, len(rows) + 2)
    used, sizes = np.unique(-rows[:, 1], return_counts=True)
    high, low = (np.concatenate([[FALSE, TRUE], number[rows[order, column]]]) for column in (2, 3))
    levels, root_ids = (np.array(header[name], dtype=np.intp) for name in (".ids", ".rootids"))
    return Nodes(variables[levels[-used]], np.cumsum([2, *sizes]), high, low, number[root_ids])
