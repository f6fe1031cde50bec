"""The global search along one variable: scan it, find the borders of what is feasible, and descend into each valley."""

from bisect import bisect
from collections.abc import Callable
from itertools import pairwise

from sojourn_models.optimization.borders import find_borders
from sojourn_models.optimization.evaluations import EvaluationCache
from sojourn_models.optimization.problem import Point, Trial, moved
from sojourn_models.optimization.samples import Samples
from sojourn_models.optimization.valleys import descend_valleys
from sojourn_models.optimization.variable import SearchVariable

MAX_LISTED = 60
"""The most whole numbers that are all tried."""

_CELL, _FEWEST_CELLS, _MOST_CELLS = 0.4, 16, 32
"""The scan's step on the log scale, and the limits on its number of steps before any halving."""

_FEWEST_DEAR_CELLS = 8
_MAX_HALVINGS = 5


def search_along(cache: EvaluationCache, point: Point, index: int) -> Trial:
    """The best trial that differs from a point in one variable at most."""
    return search_line(
        Samples(
            cache.problem.axes[index],
            lambda value: cache.at(moved(point, index, value)),
            lambda value: cache.problem.admits(moved(point, index, value)),
            dear=cache.problem.dear,
        ),
        known=point[index],
        direction=direction_of(cache, index),
    )


def direction_of(cache: EvaluationCache, index: int) -> int:
    """1 if the objective is this variable, -1 if it is its negative, and otherwise 0."""
    rising_with = cache.problem.rising_with
    return rising_with[1] if rising_with and rising_with[0] == index else 0


def search_line(samples: Samples, *, known: float, direction: int, listed: int = MAX_LISTED) -> Trial:
    """The best trial on an axis. `known` is a value that must be among those tried."""
    axis = samples.axis
    samples.at(known)
    if axis.count <= listed:
        _try_all(axis, samples.at, direction)
        return samples.best
    _scan(samples)
    for _ in range(4):
        before = len(samples.trials)
        find_borders(samples)
        descend_valleys(samples)
        if len(samples.trials) == before or all(trial.feasible for trial in samples.trials.values()):
            break
    return samples.best


def _try_all(axis: SearchVariable, at: Callable[[float], Trial], direction: int) -> None:
    values = [axis.low + step for step in range(int(axis.count))]
    for value in values[::direction] if direction else _coarse_first(values):
        if at(value).feasible and direction:
            return


def _coarse_first(values: list[float]) -> list[float]:
    """In an order such that a search which is cut short has seen the whole range."""
    return [values[k] for k in sorted(range(len(values)), key=lambda k: -(k & -k or len(values)))]


def _scan(samples: Samples) -> None:
    """Try a grid, halved for as long as that shows more valleys, and then the axis's hints and jumps."""
    axis, fewest = samples.axis, _FEWEST_DEAR_CELLS if samples.dear else _FEWEST_CELLS
    cells, valleys = min(max(round(axis.span / _CELL), fewest), _MOST_CELLS), 1
    for _ in range(_MAX_HALVINGS + 1):
        grid = axis.grid(cells)
        for value in _coarse_first(grid):
            samples.at(value)
        found = _count_valleys([samples.at(value) for value in grid])
        if found <= valleys:
            break
        cells, valleys = 2 * cells, found
    for hint in filter(axis.holds, axis.hints):
        place = bisect(grid, hint)
        if all(axis.distance(hint, value) > _CELL / 2 for value in grid[max(place - 1, 0) : place + 1]):
            grid.insert(place, axis.value(axis.position(hint)))
            samples.at(grid[place])
    for value in _coarse_first(axis.sides()):
        samples.at(value)


def _count_valleys(trials: list[Trial]) -> int:
    """The most valleys, those at the ends included, that the objective or the breach of a constraint shows."""
    valid = [trial for trial in trials if trial.valid]
    if not valid:
        return 0
    curves = [[(trial.objective, 1000 * trial.noise) for trial in valid]]
    curves += [[(-trial.margins[k], 1e-6) for trial in valid] for k in range(len(valid[0].margins))]
    counts = []
    for curve in curves:
        rises = [b > a for (a, blur), (b, other) in pairwise(curve) if abs(b - a) > max(blur, other)]
        counts.append(sum(after and not before for before, after in pairwise([False, *rises, True])))
    return max(counts)
