"""The order in which the frontier method places a network's points.

The diagram grows exponentially with the frontier's width. Breadth-first orders suit grids, and a greedy one suits
parallel trains and hubs, so each is tried and the narrowest is taken.
"""

import heapq
from collections import defaultdict
from typing import NamedTuple

from sojourn_models.plants.diagram.graph import IN, OUT, Arcs

Neighbours = dict[int, list[int]]

_GROWTH = 3
"""About how many times more states one more point on the frontier makes."""


class Sweep(NamedTuple):
    """The points in order, those that leave the frontier as each is placed, and the most that it ever holds."""

    points: list[int]
    retiring: list[list[int]]
    width: int


def sweep_order(members: int, arcs: Arcs) -> Sweep:
    """The best of the orders tried."""
    around: dict[int, set[int]] = defaultdict(set)
    for source, target in arcs:
        around[source].add(target)
        around[target].add(source)
    near = {point: sorted(others - {IN, OUT, point}) for point, others in sorted(around.items()) if point >= 0}
    # A member that only joins two junctions is an edge. It is placed with the second, and never joins the frontier.
    edges = {point for point in near if point < members and len(near[point]) == 2 and min(near[point]) >= members}
    first, last = (sorted(around[end] - {IN, OUT}) for end in (IN, OUT))
    orders = [_breadth_first(near, first), _breadth_first(near, last)[::-1], _greedy(near, first), list(near)]
    sweeps = [_sweep(near, [point for point in order if point not in edges]) for order in orders]
    return min(sweeps, key=lambda found: found[0])[1]


def _breadth_first(near: Neighbours, starts: list[int]) -> list[int]:
    order: list[int] = []
    seen: set[int] = set()
    for queue in (list(starts), *([point] for point in near)):
        if queue and queue[0] not in seen:
            seen.update(queue)
            for point in queue:
                queue.extend(other for other in near[point] if other not in seen)
                seen.update(near[point])
            order += queue
    return order


def _greedy(near: Neighbours, starts: list[int]) -> list[int]:
    """Always the neighbour of the placed points that lets most of them retire, and has fewest neighbours to come."""
    waiting, frees = {point: len(others) for point, others in near.items()}, dict.fromkeys(near, 0)
    placed: dict[int, None] = {}
    for start in (*starts, *near):
        heap = [(0, 0, start)]
        while heap:
            if (point := heapq.heappop(heap)[-1]) in placed:
                continue
            placed[point] = None
            changed = [other for other in near[point] if other not in placed]
            for other in near[point]:
                waiting[other] -= 1
            for other in (point, *near[point]):
                if other in placed and waiting[other] == 1:
                    changed.append(next(last for last in near[other] if last not in placed))
                    frees[changed[-1]] += 1
            for other in changed:
                heapq.heappush(heap, ((waiting[other] > 0) - frees[other], waiting[other], other))
    return list(placed)


def _sweep(near: Neighbours, order: list[int]) -> tuple[int, Sweep]:
    """An estimate of the states, and the sweep in which a point also goes as soon as all its neighbours have."""
    waiting = {point: len(others) for point, others in near.items()}
    retiring: dict[int, list[int]] = {}
    width = widest = states = 0
    for start in order:
        ready = [start]
        for point in ready:
            if point in retiring:
                continue
            for other in near[point]:
                waiting[other] -= 1
            done = [other for other in near[point] if not waiting[other]]
            ready += [other for other in done if other not in retiring]
            retiring[point] = [other for other in done if other in retiring] + [point] * (not waiting[point])
            widest, width = max(widest, width + 1), width + 1 - len(retiring[point])
            states += _GROWTH ** min(width, 100)
    return states, Sweep(list(retiring), list(retiring.values()), widest)
