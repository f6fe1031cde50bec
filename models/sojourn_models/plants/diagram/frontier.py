"""The decision diagram of a network, by the frontier method.

Points are placed one at a time. The frontier is those placed that still have a neighbour to come, and all that matters
of the past is which of them reach which: a square of bits, with a row for `IN` and a column for `OUT`. Histories with
the same square share a node. Hardy, Lucet and Limnios, K-Terminal Network Reliability Measures With Binary Decision
Diagrams (2007), here with one-way links and with points that fail. A whole level is stepped at once.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sojourn_models.plants.diagram.decision import FALSE, TRUE, Nodes
from sojourn_models.plants.diagram.graph import IN, OUT, Arcs
from sojourn_models.plants.diagram.logic import too_large
from sojourn_models.plants.diagram.sweep_order import sweep_order
from sojourn_models.schema import Integers
from sojourn_models.work import WorkBudget

Squares = NDArray[Any]
"""Rows × states. Row 0 is what `IN` reaches; bit 0 is `OUT`; a point that is up and not yet reached has its own bit."""

_WIDEST = 63
_MOST_STATES = 1_000_000
"""On one level. Twice as many squares of 64 rows are 1 GB."""
_SECONDS_PER_STATE, _SECONDS_PER_BYTE = 3e-7, 2e-8
_TANGLED = "A network is too meshed to solve exactly. Split it where few links cross, or merge members into groups."


def network_nodes(members: int, arcs: Arcs, budget: WorkBudget) -> Nodes:
    """The reduced diagram, whose variables are the members' places."""
    successors, predecessors = defaultdict(set), defaultdict(set)
    for source, target in arcs:
        successors[source].add(target)
        predecessors[target].add(source)
    order, retiring, width = sweep_order(members, arcs)
    if width > _WIDEST:
        raise too_large(_TANGLED, "groups")
    squares: Squares = np.zeros((width + 1, 1), dtype=np.min_scalar_type(2 ** (width + 1) - 1))
    slot: dict[int, int] = {}
    free, steps = list(range(width, 0, -1)), []
    for point, retired in zip(order, retiring, strict=True):
        states = squares.shape[1]
        budget.spend(states * _SECONDS_PER_STATE + squares.nbytes * _SECONDS_PER_BYTE)
        if states > _MOST_STATES or budget.left < 0:
            raise too_large(_TANGLED, "groups")
        sources = [slot[other] for other in predecessors[point] if other in slot]
        targets = [slot[other] for other in successors[point] if other in slot]
        slot[point] = free.pop()
        up = _joined(squares, slot[point], sources, targets, IN in predecessors[point], OUT in successors[point])
        squares = np.hstack([up, squares]) if point < members else up
        for other in retired:
            free.append(slot.pop(other))
            squares[free[-1]] = 0
            squares &= ~squares.dtype.type(1 << free[-1])
        successors[IN].discard(point)
        squares, following = _distinct(squares, more_from_in=bool(successors[IN]))
        steps.append((point, following[:states], following[-states:]))
        if not squares.shape[1]:
            break
    return _reduced(steps, squares.shape[1])


def _joined(squares: Squares, slot: int, sources: list[int], targets: list[int], fed: bool, drains: bool) -> Squares:
    """The squares with one more point up."""
    word = squares.dtype.type
    onward = np.bitwise_or.reduce(squares[targets], axis=0, initial=0) | word(1 << slot | drains)
    leads_here = (squares & word(sum(1 << source for source in sources))) != 0
    leads_here[0] |= fed
    leads_here[slot] = True
    joined = squares | leads_here * onward
    # Forget what can no longer matter: the ways to and from a point that is reached, and on from one that reaches OUT.
    own = (word(1) << np.arange(1, len(joined), dtype=word))[:, None]
    rows = joined[1:]
    rows &= ~joined[0]
    rows *= (rows & own) != 0
    np.copyto(rows, own | word(1), where=(rows & word(1)) != 0)
    return np.asarray(joined)


def _distinct(squares: Squares, *, more_from_in: bool) -> tuple[Squares, Integers]:
    """The distinct undecided squares, and for each square its end or 2 + its place among those."""
    following = np.where(squares[0] & 1, TRUE, FALSE)
    undecided = np.flatnonzero((following == FALSE) & (more_from_in | (squares[0] != 0)))
    squares = squares.take(undecided, axis=1)
    per_word = 8 // squares.itemsize
    packed = np.zeros((len(undecided), -(-len(squares) // per_word) * per_word), dtype=squares.dtype)
    packed[:, : len(squares)] = squares.T
    words = packed.view(np.uint64)
    # Sorting by a hash brings equal squares together. A collision could only part two equal ones, which is harmless.
    hashes = np.zeros(len(words), dtype=np.uint64)
    for column in words.T:
        hashes = (hashes ^ (hashes >> np.uint64(29)) ^ column) * np.uint64(0x9E3779B97F4A7C15)
    order = np.argsort(hashes)
    new = np.zeros(len(order), dtype=bool)
    new[:1] = True
    for column in words.take(order, axis=0).T:
        new[1:] |= column[1:] != column[:-1]
    following[undecided[order]] = np.cumsum(new) + 1
    return squares.take(order[new], axis=1), following


def _reduced(steps: list[tuple[int, Integers, Integers]], unfinished: int) -> Nodes:
    """From the bottom up, drop each node whose two answers agree, and merge those that have the same two."""
    ends = np.array([FALSE, TRUE])
    node_of = np.concatenate([ends, np.full(unfinished, FALSE)])
    variables, starts, highs, lows = [], [2], [ends], [ends]
    while steps:
        point, if_up, if_down = steps.pop()
        high, low = node_of[if_up], node_of[if_down]
        if (asks := high != low).any():
            pairs, place = np.unique(high[asks] << 32 | low[asks], return_inverse=True)
            high[asks] = starts[-1] + place
            variables.append(point)
            starts.append(starts[-1] + len(pairs))
            highs.append(pairs >> 32)
            lows.append(pairs & 0xFFFFFFFF)
        node_of = np.concatenate([ends, high])
    levels = np.array(variables, dtype=np.intp)
    return Nodes(levels, np.array(starts), np.concatenate(highs), np.concatenate(lows), node_of[2:3])
