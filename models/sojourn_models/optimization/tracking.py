"""The optimum of a problem that is a small change of one already solved, in a few evaluations.

One variable without constraints takes successive parabolas; otherwise the search descends from the guess. Either is
local, so it is for problems with one valley inside the bounds,
and gives up on anything that it does not expect.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn_models.optimization.descent import descend
from sojourn_models.optimization.evaluations import EvaluationCache
from sojourn_models.optimization.problem import Budget, Point, SearchProblem, Trial, moved

_MAX_STEPS = 25
_GROWTH = 3
"""An outward step is at most this many times the span of the points so far."""


class Tracked(NamedTuple):
    """The lowest point, and the smooth parts that decide it."""

    point: Point
    local: Point
    """The bottom of the valley that was followed."""
    leads: list[float]
    """For each rival, by how much it is lower than that, as a part of their sizes. It wins from 0 on."""


def track(problem: SearchProblem, guess: Point, *, step: float, rivals: Sequence[tuple[int, float]]) -> Tracked | None:
    """The lowest point near a guess, or None if a whole search is needed. All variables must be continuous.

    `step` is a distance on the search scale over which the objective is all but a parabola. A rival is a variable's
    index with one of its bounds, which wins if it is no worse.
    """
    cache = EvaluationCache(problem, Budget(seconds=math.inf))
    if not (start := cache.at(guess)).valid:
        return None
    if len(guess) == 1 and not start.margins:
        if (found := _by_parabolas(cache, start, step)) is None:
            return None
    elif not (found := descend(cache, start, range(len(guess)))).feasible:
        return None
    best, leads = found, []
    for index, bound in rivals:
        rival = cache.at(moved(best.point, index, bound))
        lead = found.objective + max(found.noise, rival.noise) - rival.objective
        leads.append(lead / (abs(found.objective) + abs(rival.objective) or 1) if rival.feasible else -1.0)
        best = best if best.beats(rival) else rival
    return Tracked(best.point, found.point, leads)


def _by_parabolas(cache: EvaluationCache, start: Trial, step: float) -> Trial | None:
    """The bottom of the valley, which is not itself evaluated."""
    axis = cache.problem.axes[0]
    low, high, centre = axis.position(axis.low), axis.position(axis.high), axis.position(start.point[0])
    trials = {centre: start}

    def visit(position: float) -> None:
        position = min(max(position, low), high)
        value = axis.low if position == low else axis.high if position == high else axis.value(position)
        trials.setdefault(position, cache.at((value,)))

    for offset in (-1, 1) if low + step < centre < high - step else (1, 2) if centre < low + 2 * step else (-1, -2):
        visit(centre + offset * step)
    if len(trials) < 3 or not any(a.beats(b) for a in trials.values() for b in trials.values()):
        return None  # On a plateau there is no telling which way a valley lies.
    for _ in range(_MAX_STEPS):
        if not all(trial.valid for trial in trials.values()):
            return None
        places = sorted(trials)
        k = places.index(best := min(places, key=lambda place: trials[place].objective))
        a, b, c = places[min(max(k - 1, 0), len(places) - 3) :][:3]
        left, right = ((trials[q].objective - trials[p].objective) / (q - p) for p, q in ((a, b), (b, c)))
        outward = 1 if k else -1
        vertex = (a + b) / 2 - left * (c - a) / (right - left) / 2 if right > left else best + outward * (high - low)
        # The vertex is off by about this, times the third derivative over the second.
        close = sum(abs((vertex - p) * (vertex - q)) for p, q in ((a, b), (b, c), (a, c))) <= 2 * step**2
        if close and low < vertex < high and len(places) > 3:
            position, bottom = _cubic_minimum({place: trial.objective for place, trial in trials.items()}, vertex, step)
            return Trial((axis.value(position),), bottom, noise=trials[best].noise)
        if close and low < vertex < high:
            visit(c + step if a - step < low or (vertex > b and c + step < high) else a - step)
        elif best in (low, high):
            if abs(b - best) < 2 * step and (vertex - best) * outward >= 0:
                return trials[best]
            visit(best - outward * min(step, abs(b - best) / 2))
        elif best != b:
            span = places[-1] - places[0]  # On a steep wall the vertex is always near, so the steps must grow.
            visit(best + outward * min(max((vertex - best) * outward, step, span / 2), _GROWTH * span))
        elif abs(vertex - b) > step / 2:
            visit(vertex)
        else:
            visit(b + step if c - b > b - a else b - step)
    return None


def _cubic_minimum(values: dict[float, float], near: float, step: float) -> tuple[float, float]:
    """A Newton step on the cubic through the four nearest points. It takes out the parabola's bias, of order step²."""
    places = sorted(values, key=lambda place: abs(place - near))[:4]
    level = values[places[0]]
    offsets, rises = (np.array(places) - near) / step, [values[place] - level for place in places]
    cubic = np.linalg.solve(np.vander(offsets), rises)
    shift = float(np.clip(-cubic[2] / (2 * cubic[1]), -1, 1)) if cubic[1] > 0 else 0.0
    return near + shift * step, level + float(np.polyval(cubic, shift))
