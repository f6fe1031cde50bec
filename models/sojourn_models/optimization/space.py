"""The search over several variables.

Whole variables are nested: each of their values is judged by the best that the rest can do with it. Continuous ones
are scanned together, descended from the best few places, and then searched globally one at a time, which crosses
the jumps and plateaus at which a descent stops. Those of separate parts begin with that last step.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from sojourn_models.optimization.descent import descend
from sojourn_models.optimization.evaluations import EvaluationCache
from sojourn_models.optimization.line import direction_of, search_along, search_line
from sojourn_models.optimization.problem import Budget, Point, Trial, moved, rank_of
from sojourn_models.optimization.samples import Samples
from sojourn_models.optimization.variable import SearchVariable

_LISTED_WHEN_NESTED = 32
_MOST_NESTED = 12_000
_STARTS, _MAX_ROUNDS = 6, 8


def can_nest(axes: Sequence[SearchVariable]) -> bool:
    """Whether the whole variables have few enough combinations to be nested."""
    continuous = sum(axis.count == math.inf for axis in axes)
    inner = (1, 40)[continuous] if continuous < 2 else 250 * continuous
    outer = math.prod(min(axis.count, _LISTED_WHEN_NESTED) for axis in axes if axis.whole)
    return outer == 1 or outer * inner <= _MOST_NESTED


def search(cache: EvaluationCache, point: Point) -> Trial:
    """The best trial found, starting from a point within the bounds."""
    axes = cache.problem.axes
    free = [index for index, axis in enumerate(axes) if axis.count > 1]
    if not can_nest(axes):
        return _search_box(cache, point, free)
    # A whole variable that is itself the objective goes outermost, where its first feasible value ends the search.
    return _nest(cache, point, sorted(free, key=lambda k: (not axes[k].whole, not direction_of(cache, k))))


def _nest(cache: EvaluationCache, point: Point, free: Sequence[int]) -> Trial:
    if len(free) < 2:
        return search_along(cache, point, free[0]) if free else cache.at(point)
    index, axis = free[0], cache.problem.axes[free[0]]
    if not axis.whole:
        return _search_box(cache, point, free)
    samples = Samples(axis, lambda value: _nest(cache, moved(point, index, value), free[1:]))
    return search_line(samples, known=point[index], direction=direction_of(cache, index), listed=_LISTED_WHEN_NESTED)


def _search_box(cache: EvaluationCache, point: Point, free: Sequence[int]) -> Trial:
    axes = cache.problem.axes
    smooth = [index for index in free if not axes[index].whole]
    if cache.problem.apart and len(smooth) == len(free) > 2 and cache.at(point).valid:
        starts = _starts_apart(cache, point, free)
    else:
        starts = _starts(cache, point, free)
        if len(free) > 3:  # A scan says little about so many variables, which are often independent of each other.
            starts = [_sweep(cache, starts[0], free), *starts[1:]]
    best = min((descend(cache, start, smooth) if start.valid else start for start in starts), key=rank_of)
    for _ in range(_MAX_ROUNDS):
        found = _sweep(cache, best, free)
        if not found.beats(best):
            found = min([found, *_steps(cache, found, free, smooth)], key=rank_of)
        if not found.beats(best):
            return found
        best = descend(cache, found, smooth)
    return best


def _sweep(cache: EvaluationCache, trial: Trial, free: Sequence[int]) -> Trial:
    for index in free:
        trial = search_along(cache, trial.point, index)
    return trial


def _steps(cache: EvaluationCache, trial: Trial, free: Sequence[int], smooth: Sequence[int]) -> list[Trial]:
    """What the other variables make of one step in a whole variable, as when a constraint forces a trade."""
    found = []
    for index, step in product((index for index in free if index not in smooth), (-1, 1)):
        if cache.problem.axes[index].holds(value := trial.point[index] + step):
            stepped = cache.at(moved(trial.point, index, value))
            found.append(descend(cache, stepped, smooth) if stepped.valid else stepped)
            found += [search_along(cache, stepped.point, k) for k in free if k != index and k not in smooth]
    return found


def _starts_apart(cache: EvaluationCache, point: Point, free: Sequence[int]) -> list[Trial]:
    """Each part at its own best, as if there were no constraints; if that breaks one, also with them, and as sent.

    A scatter would solve every part anew at each point, where a sweep solves one.
    """
    loose = replace(cache.problem, evaluate=lambda at: cache.at(at)._replace(margins=()))
    unbound = EvaluationCache(loose, Budget(seconds=math.inf))
    best = cache.at(_sweep(unbound, unbound.at(point), free).point)
    return [best] if best.feasible else [best, _sweep(cache, best, free), cache.at(point)]


def _starts(cache: EvaluationCache, point: Point, free: Sequence[int]) -> list[Trial]:
    """The best few of an even scatter that are also better than their nearest neighbours."""
    axes, size = cache.problem.axes, len(free)
    # The multiples of the powers of a generalised golden ratio fill a cube evenly.
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    scatter = (0.5 + np.outer(np.arange(min(48 * size, 256)), ratio ** -np.arange(1.0, size + 1))) % 1
    lattice = (
        list(product(np.linspace(0, 1, 5 if size == 2 else 3), repeat=size))
        if size <= 3
        else [(0,) * size, (1,) * size]
    )
    shares = np.vstack([[axes[index].share(point[index]) for index in free], lattice, scatter])
    trials = [cache.at(point)]
    for row in shares[1:].tolist():
        values = {index: axes[index].at_share(share) for index, share in zip(free, row, strict=True)}
        trials.append(cache.at(tuple(values.get(index, value) for index, value in enumerate(point))))
    nearest = np.argsort(np.linalg.norm(shares[:, None] - shares, axis=2), axis=1)[:, : 2 * size + 1].tolist()
    around = [(trial, [trials[k] for k in near]) for trial, near in zip(trials, nearest, strict=True)]
    lowest = sorted((t for t, others in around if all(t.rank <= other.rank for other in others)), key=rank_of)
    # A feasible patch may be too small for the scatter, so points that only a constraint holds back start too.
    held = [t for t in trials if t.valid and not t.feasible and t.objective < lowest[0].objective]
    return list(dict.fromkeys([*lowest[:_STARTS], *sorted(held, key=rank_of)[: _STARTS // 2]]))
