"""Descends into the valleys along one variable: of the objective, or of the breach where nothing is feasible yet.

Each is narrowed by golden sections and parabolas. Brent, Algorithms for Minimization without Derivatives (1973).
"""

import math
from contextlib import suppress
from typing import NamedTuple

from scipy.optimize import minimize_scalar

from sojourn_models.optimization.problem import FEASIBLE, INVALID
from sojourn_models.optimization.samples import Samples

_SHOULDER_STEPS = 8


class _Feasible(Exception):
    """Ends the descent of a breach, which has reached a feasible point."""


class _Valley(NamedTuple):
    """A trial that is no worse than its neighbours. A side that a bound, border or jump closes is `bottom` itself."""

    rank: tuple[int, float]
    left: float
    bottom: float
    right: float
    depth: float
    """A generous guess at how much lower the valley goes."""


def descend_valleys(samples: Samples) -> None:
    """Search each valley that may hold a better point than the best so far, the lowest first."""
    for valley in sorted(_valleys(samples)):
        (kind, objective), best = valley.rank, samples.best.rank
        promising = objective - valley.depth <= (best[1] if kind == FEASIBLE else 0) or valley.rank <= best
        if promising and not any(k == kind and low <= valley.bottom <= high for k, low, high in samples.settled):
            samples.settled.append((kind, valley.bottom, valley.bottom))
            (_descend_whole if samples.axis.whole else _descend)(samples, valley)


def _valleys(samples: Samples) -> list[_Valley]:
    axis, values = samples.axis, sorted(samples.trials)
    ranks = [samples.trials[value].rank for value in values]
    found = []
    for k, (value, (kind, objective)) in enumerate(zip(values, ranks, strict=True)):
        near = [j for j in (k - 1, k + 1) if 0 <= j < len(values)]
        lower = [j for j in near if ranks[j] < ranks[k]]
        if kind == INVALID or any(axis.whole or axis.is_open(value, values[j]) for j in lower):
            continue
        near = [j for j in near if ranks[j][0] == kind and axis.is_open(value, values[j])]
        rise = max((ranks[j][1] - objective for j in near), default=0)
        if rise > samples.trials[value].blur:
            widths = [axis.distance(value, values[j]) for j in near]
            depth = 2 * rise * min(max(widths) / min(widths), 10)
            found.append(_Valley(ranks[k], values[min(k, *near)], value, values[max(k, *near)], depth))
    return found


def _descend_whole(samples: Samples, valley: _Valley) -> None:
    axis, (left, bottom, right) = samples.axis, valley[1:4]
    while axis.is_open(left, bottom) or axis.is_open(bottom, right):
        if bottom - left >= right - bottom:
            # A tie moves left, so that the lowest of equal values is found.
            middle = axis.between(left, bottom)
            worse = samples.at(bottom).beats(samples.at(middle))
            left, bottom, right = (middle, bottom, right) if worse else (left, middle, bottom)
        else:
            middle = axis.between(bottom, right)
            better = samples.at(middle).beats(samples.at(bottom))
            left, bottom, right = (bottom, middle, right) if better else (left, bottom, middle)


def _descend(samples: Samples, valley: _Valley) -> None:
    axis, (left, bottom, right) = samples.axis, valley[1:4]
    level = samples.at(bottom)
    walls = [side for side in (left, right) if level.rank < samples.at(side).rank]
    if len(walls) == 2:
        _brent(samples, left, bottom, right)
        if samples.best.beats(level) or all(level.beats(samples.at(wall)) for wall in walls):
            return
    # At an end, one step shows whether the ground falls. Beside a plateau, a dip may hide below the wall.
    wall = max(walls, key=lambda side: samples.at(side).rank)
    part = 1e-4 if bottom in (left, right) else 0.5
    for _ in range(_SHOULDER_STEPS):
        if axis.distance(bottom, wall) < 1e-5:
            return
        trial = samples.at(middle := axis.between(bottom, wall, part))
        if trial.beats(level):
            _brent(samples, bottom, middle, wall)
            return
        if level.beats(trial):
            wall = middle
        else:
            bottom = middle
        if part < 0.5 and wall == middle:
            return
        part = 0.5


def _brent(samples: Samples, first: float, bottom: float, last: float) -> None:
    """Brent's method between two higher values, to about seven digits, or to eleven at a kink or a jump."""
    axis, level = samples.axis, samples.at(bottom)
    kind, floor = level.rank
    low, high = sorted((first, last))
    samples.settled.append((kind, math.nextafter(low, high), math.nextafter(high, low)))
    ceiling = floor + 2 * max(abs(samples.at(side).rank[1] - floor) for side in (first, last)) + level.blur
    # The method's tolerance is relative, so its variable is kept near 1.
    origin, stretch = axis.position(bottom), 10 * max(axis.distance(first, last), 1)
    tried = {1 + (axis.position(value) - origin) / stretch: value for value in (first, bottom, last)}

    def objective(t: float) -> float:
        rank = samples.at(tried.setdefault(t, axis.value(origin + (t - 1) * stretch))).rank
        if rank[0] < kind:
            raise _Feasible
        return rank[1] if rank[0] == kind else ceiling

    bracket = sorted(tried)
    # Noise hides a smooth minimum's place within this. The true noise is usually far less, so cheap searches go on.
    hidden = math.sqrt(level.noise / abs(level.objective or 1))
    digits = min(max((0.5 if samples.dear else 0.02) * hidden, 2e-7), 1e-3) * min(axis.span, 1)
    with suppress(_Feasible):
        for tolerance in (digits, digits * 1e-4):
            if len(bracket) < 3 or not objective(bracket[0]) > objective(bracket[1]) < objective(bracket[2]):
                return
            found = minimize_scalar(
                lambda t: objective(float(t)), bracket, method="brent", options={"xtol": tolerance / stretch}
            )
            order = sorted(tried)
            place = order.index(found.x)
            bracket = order[max(place - 1, 0) : place + 2]
            if max(map(objective, bracket)) - found.fun <= 10 * samples.at(tried[found.x]).blur:
                return
