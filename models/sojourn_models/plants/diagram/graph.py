"""A diagram as a graph of gates, and its independent modules.

A module is a gate whose descendants are reached through it alone, so it acts on the rest like one block. Modules are
found from the dates of one depth-first search: Dutuit and Rauzy, A Linear-Time Algorithm to Find Modules of Fault
Trees (1996). Nothing here recurses, since groups may be nested thousands deep.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

NodeT = TypeVar("NodeT", int, str)

IN, OUT = -1, -2
"""The two ends of a network."""

Arcs = tuple[tuple[int, int], ...]
"""A network's one-way links. Its members are numbered by their places, and its junctions follow them."""


class Gate(NamedTuple):
    """Up while `required` members are or, if it has `arcs`, while a path of up members leads from `IN` to `OUT`."""

    members: tuple[int, ...]
    required: int
    arcs: Arcs | None = None
    adds: bool = False
    """Whether its capacity is the sum of its members', even if it requires them all."""

    @property
    def kind(self) -> str:
        if self.arcs is not None:
            return "network"
        return "series" if self.required == len(self.members) else "parallel" if self.required == 1 else "vote"

    def over(self, members: Sequence[int]) -> "Gate":
        """The same kind of gate on other members. A series or a parallel gate needs each only once."""
        if self.kind in ("network", "vote"):
            return Gate(tuple(members), self.required, self.arcs)
        distinct = tuple(dict.fromkeys(members))
        return Gate(distinct, len(distinct) if self.kind == "series" else 1)


Gates = dict[int, Gate]
"""The gates by number. A number that is no gate's is a leaf: one copy of a block."""


class Module(NamedTuple):
    """One module, on independent `inputs`. In its `gates` the inputs are numbered from 0, and the gates follow."""

    node: int
    inputs: tuple[int, ...]
    gates: tuple[Gate, ...]
    """Members come before their gates, and the module's own gate is the last."""


def postorder(root: NodeT, members: Callable[[NodeT], Sequence[NodeT]]) -> list[NodeT]:
    """Each node below the root once, after its members."""
    order, seen, stack = [], {root}, [(root, iter(members(root)))]
    while stack:
        for member in stack[-1][1]:
            if member not in seen:
                seen.add(member)
                stack.append((member, iter(members(member))))
                break
        else:
            order.append(stack.pop()[0])
    return order


def members_in(gates: Mapping[int, Gate]) -> Callable[[int], Sequence[int]]:
    return lambda node: gates[node].members if node in gates else ()


def module_roots(gates: Gates, root: int) -> set[int]:
    """The gates all of whose descendants are visited only between the search's entry into them and its exit."""
    date, first, last, left, stack = 0, {root: 0}, {root: 0}, {}, [(root, iter(gates[root].members))]
    while stack:
        for member in stack[-1][1]:
            last[member] = date = date + 1
            if first.setdefault(member, date) == date and member in gates:
                stack.append((member, iter(gates[member].members)))
                break
        else:
            left[stack.pop()[0]] = date = date + 1
    found = set()
    for node, exit_date in left.items():  # From here on, `first` and `last` take in a node's descendants.
        members = gates[node].members
        earliest, latest = min(map(first.__getitem__, members)), max(map(last.__getitem__, members))
        if first[node] < earliest and latest < exit_date:
            found.add(node)
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return found


def modules(gates: Gates, root: int, stops: Collection[int] = ()) -> Iterator[Module]:
    """The modules of a graph as it stands, each after those that it holds. The gates in `stops` count as leaves."""
    gates = {node: gate for node, gate in gates.items() if node not in stops}
    roots = module_roots(gates, root)
    for node in postorder(root, members_in(gates)):
        if node in roots:
            yield _module(gates, node, roots)


def _module(gates: Gates, root: int, roots: set[int]) -> Module:
    def inner(node: int) -> bool:
        return node == root or (node in gates and node not in roots)

    below = postorder(root, lambda node: gates[node].members if inner(node) else ())
    inputs, own = [node for node in below if not inner(node)], [node for node in below if inner(node)]
    place = {node: index for index, node in enumerate(inputs + own)}
    local = (gates[node]._replace(members=tuple(place[member] for member in gates[node].members)) for node in own)
    return Module(root, tuple(inputs), tuple(local))


def simplified(gates: Gates, root: int) -> Gates:
    """A graph with the same function at the same root, and with more and smaller modules."""
    gates = _without_repeats(gates, root)
    for _ in range(2):  # Each rewriting makes room for the others, but little is left after two rounds.
        if len(module_roots(gates, root)) == len(gates) and max(_uses(gates).values()) == 1:
            break
        gates = _without_repeats(_split(_bundled(_coalesced(gates, root)), root), root)
    return gates


def _uses(gates: Gates) -> Counter[int]:
    return Counter(member for gate in gates.values() for member in gate.members)


def _without_repeats(gates: Gates, root: int) -> Gates:
    """Drop the gates that pass one member on, or that say what another does."""
    same: dict[int, int] = {}
    known: dict[Gate, int] = {}
    kept = {}
    for node in postorder(root, members_in(gates)):
        if node in gates:
            gate = gates[node].over([same.get(member, member) for member in gates[node].members])
            key = gate if gate.arcs is not None else Gate(tuple(sorted(gate.members)), gate.required)
            if node != root and gate.arcs is None and len(gate.members) == 1:
                same[node] = gate.members[0]
            elif node != root and known.setdefault(key, node) != node:
                same[node] = known[key]
            else:
                kept[node] = gate
    return kept


def _coalesced(gates: Gates, root: int) -> Gates:
    """Open each series within a series, and the same for parallel gates, unless it is a module or is shared."""
    uses, roots = _uses(gates), module_roots(gates, root)
    opened = {
        member
        for gate in gates.values()
        if gate.kind in ("series", "parallel")
        for member in gate.members
        if member in gates and uses[member] == 1 and member not in roots and gates[member].kind == gate.kind
    }

    def flat(top: int) -> list[int]:
        below = postorder(top, lambda node: gates[node].members if node == top or node in opened else ())
        return [node for node in below[:-1] if node not in opened]

    return {
        node: gate.over(flat(node)) if opened.intersection(gate.members) else gate
        for node, gate in gates.items()
        if node not in opened
    }


def _bundled(gates: Gates) -> Gates:
    """Give one new gate to the members that stand in the very same gates, if all are series or all parallel."""
    parents, alike = defaultdict(list), defaultdict(list)
    for node, gate in gates.items():
        for member in gate.members:
            parents[member].append(node)
    for member, holders in parents.items():
        if {gates[holder].kind for holder in holders} in ({"series"}, {"parallel"}):
            alike[tuple(holders), len(holders) == 1 and member in gates].append(member)
    bundles, bundle_of, number = {}, {}, max(gates)
    for (shared_by, private_gates), members in alike.items():
        if 1 < len(members) < max(len(gates[holder].members) for holder in shared_by) and not private_gates:
            bundles[number := number + 1] = gates[shared_by[0]].over(members)
            bundle_of.update(dict.fromkeys(members, number))
    return bundles | {node: gate.over([bundle_of.get(m, m) for m in gate.members]) for node, gate in gates.items()}


def _split(gates: Gates, root: int) -> Gates:
    """Part the members of each series or parallel module into sets that share nothing, which are modules too."""
    result, number = dict(gates), max(gates)
    for module in modules(gates, root):
        gate = gates[module.node]
        if len(module.gates) == 1 or gate.kind not in ("series", "parallel"):
            continue
        label = _components(module)
        sets = defaultdict(list)
        for member, local in zip(gate.members, module.gates[-1].members, strict=True):
            sets[label[local]].append(member)
        if len(sets) > 1:
            for members in sets.values():
                result[number := number + 1] = gate.over(members)
            result[module.node] = gate.over(range(number - len(sets) + 1, number + 1))
    return result


def _components(module: Module) -> list[int]:
    """For each node of a module, a label that it shares with all that it is joined to below the top gate."""
    leader = list(range(len(module.inputs) + len(module.gates)))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = node = leader[leader[node]]
        return node

    for node, gate in enumerate(module.gates[:-1], len(module.inputs)):
        for member in gate.members:
            leader[find(member)] = node
    return [find(node) for node in range(len(leader))]
