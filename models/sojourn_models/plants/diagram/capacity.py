"""The distribution of a diagram's capacity, cut off at the demand.

A gate takes in its members one at a time, by a table from (state so far, member's level) to the next state. Where the
members are independent, that is a convolution, the capacity outage table of Billinton and Allan, Reliability
Evaluation of Power Systems (1996). Where they share blocks, the same tables combine events in a decision diagram.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from oxidd.bdd import BDDFunction

from sojourn_models.numerics.ties import TIE
from sojourn_models.plants.diagram.building import Builder, built, input_orders
from sojourn_models.plants.diagram.decision import Nodes
from sojourn_models.plants.diagram.graph import Gate, Gates, Module, members_in, module_roots, modules, postorder
from sojourn_models.plants.diagram.logic import Chances, too_large
from sojourn_models.plants.diagram.structure import Structure
from sojourn_models.schema import Floats, Integers
from sojourn_models.work import WorkBudget

MOST_CELLS = 40_000_000
"""In all the tables of one diagram."""
_MOST_STATES = 200_000
_SECONDS_PER_CELL, _SECONDS_PER_CASE_CELL = 2e-7, 2e-8


class _Tables(NamedTuple):
    """How a gate's level follows from its members'. Levels rise from 0, which means down."""

    levels: Floats
    steps: list[Integers]
    """For each member, states × its levels: the next state. There is one first state, and the last are the levels."""


class Capacity:
    """`levels` are the values that min(capacity, demand) can take. `capacities` are the leaves', infinite if none."""

    def __init__(self, gates: Gates, root: int, capacities: Floats, demand: float, budget: WorkBudget) -> None:
        self._demand, self._budget, self._root, self.size = demand, budget, root, len(capacities)
        limited = set(np.flatnonzero(capacities < demand).tolist())
        for node in postorder(root, members_in(gates)):
            if node in gates and gates[node].arcs is None and limited.intersection(gates[node].members):
                limited.add(node)
        # A module that sets no limit is only up or down.
        stops = module_roots(gates, root) - limited
        found = [] if root in stops else list(modules(gates, root, stops))
        plain = [root] if root in stops else [node for module in found for node in module.inputs if node in stops]
        self._plain = {node: Structure(gates, node, budget) for node in plain}
        self.size += sum(structure.size for structure in self._plain.values())
        levels = {node: np.array([0, demand]) for node in plain}
        levels |= {leaf: np.array([0, min(capacity, demand)]) for leaf, capacity in enumerate(capacities.tolist())}
        self._modules: list[tuple[Module, _Tables | Nodes]] = []
        for module in found:
            own, tables = [levels[node] for node in module.inputs], []
            for gate in module.gates:
                members = [own[member] for member in gate.members]
                binary = gate.arcs is not None or all(each[1] == demand for each in members)
                tables.append(None if binary and len(module.gates) > 1 else self._tables(gate, members))
                own.append(np.array([0, demand]) if tables[-1] is None else tables[-1].levels)
            levels[module.node] = own[-1]
            alone = tables[0] if len(module.gates) == 1 else None
            self._modules.append((module, alone or self._shared(module, own, tables)))
        self.levels, self.seconds_per_case = levels[root], self.size * _SECONDS_PER_CASE_CELL

    def _tables(self, gate: Gate, members: Sequence[Floats]) -> _Tables:
        series, steps = not gate.adds, []
        level, count = np.array([self._demand if series else 0.0]), np.zeros(1, dtype=np.intp)
        for seen, member in enumerate(members, 1):
            self.size += (cells := len(level) * len(member))
            self._budget.spend(cells * _SECONDS_PER_CELL)
            if self.size > MOST_CELLS or len(level) > _MOST_STATES or cells > 20 * _MOST_STATES:
                raise too_large("The capacity takes too many different values. Round the capacities.", "demand")
            count = np.minimum(count[:, None] + (member > 0), gate.required).ravel()
            level = (np.minimum if series else np.add).outer(level, member).ravel()
            lost = count + len(members) - seen < gate.required
            count[lost] = level[lost] = 0
            values, place = self._distinct(level)
            states, following = np.unique(place * (gate.required + 1) + count, return_inverse=True)
            level, count = values[states // (gate.required + 1)], states % (gate.required + 1)
            steps.append(following.reshape(-1, len(member)))
        return _Tables(level, steps)

    def _distinct(self, levels: Floats) -> tuple[Floats, Integers]:
        """The rising levels, of which those that tie are one, and the place of each among them."""
        met = levels >= self._demand * (1 - TIE)
        values, place = np.unique(np.where(met, self._demand, levels), return_inverse=True)
        new = np.diff(values, prepend=-np.inf) > TIE * values
        return values[new], (np.cumsum(new) - 1)[place]

    def _shared(self, module: Module, levels: Sequence[Floats], tables: Sequence[_Tables | None]) -> Nodes:
        """A diagram with a root for each level. An input of m levels is m − 1 questions: is it higher still?"""
        first = np.cumsum([0, *(len(each) - 1 for each in levels[: len(module.inputs)])]).tolist()

        def steps(builder: Builder, higher: list[BDDFunction]) -> Iterator[list[BDDFunction]]:
            keep, true, false = builder.keep, builder.manager.true(), builder.manager.false()
            events = []
            for start, stop in itertools.pairwise(first):
                reached, own = true, []
                for question in higher[start:stop]:
                    own.append(keep(question.ite(false, reached)))
                    reached = keep(reached & question)
                events.append([*own, reached])
            for gate, table in zip(module.gates, tables, strict=True):
                if table is None:
                    up = builder.gate(gate, [keep(~events[member][0]) for member in gate.members])
                    states = [keep(~up), up]
                else:
                    states = [true]
                    for member, step in zip(gate.members, table.steps, strict=True):
                        before, states = states, [false] * (int(step.max()) + 1)
                        for state, row in zip(before, step.tolist(), strict=True):
                            for event, following in zip(events[member], row, strict=True):
                                states[following] = keep(states[following] | keep(state & event))
                events.append(states)
                yield states

        orders = input_orders(len(module.inputs), module.gates)
        spread = [[each for node in order for each in range(first[node], first[node + 1])] for order in orders]
        nodes = built(first[-1], spread, steps, self._budget)
        self.size += len(nodes)
        return nodes

    def probabilities(self, leaves: Chances) -> Floats:
        """Levels × cases."""
        known = {}
        for node, structure in self._plain.items():
            up, down = structure.chances(Chances(leaves.up[structure.leaves], leaves.down[structure.leaves]))
            known[node] = np.array([down, up])
        for module, solved in self._modules:
            inputs = [
                known.pop(node) if node in known else np.array([leaves.down[node], leaves.up[node]])
                for node in module.inputs
            ]
            known[module.node] = _convolved(solved, inputs) if isinstance(solved, _Tables) else _asked(solved, inputs)
        return known[self._root]


def _convolved(tables: _Tables, members: Sequence[Floats]) -> Floats:
    cases = members[0].shape[1]
    states = np.ones((1, cases))
    for step, member in zip(tables.steps, members, strict=True):
        places = step[:, :, None] * cases + np.arange(cases)
        states = np.bincount(places.ravel(), (states[:, None] * member).ravel()).reshape(-1, cases).astype(np.float64)
    return states


def _asked(nodes: Nodes, inputs: Sequence[Floats]) -> Floats:
    higher, no_higher = [], []
    for chances in inputs:
        at_least = np.cumsum(chances[::-1], axis=0)[::-1]
        given = np.where(at_least[:-1] > 0, at_least[:-1], 1)
        higher.append(at_least[1:] / given)
        no_higher.append(np.where(at_least[:-1] > 0, chances[:-1] / given, 1))
    return nodes.probability(np.vstack(higher), np.vstack(no_higher))[nodes.roots]
