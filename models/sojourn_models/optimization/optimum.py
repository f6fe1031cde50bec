"""Runs a search, chooses among points that tie, and says what holds each variable where it is."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from sojourn_models.optimization.evaluations import EvaluationCache, OutOfBudget
from sojourn_models.optimization.near_best import near_best
from sojourn_models.optimization.problem import Budget, Point, SearchProblem, Trial, moved, rank_of
from sojourn_models.optimization.space import can_nest, search
from sojourn_models.optimization.variable import SearchVariable

_TOUCHING = 1e-8
_VALLEY_NOISES = 10
_SLIVER = 1e-4
"""A range of valid values this narrow is only the tolerance on a sum that ties the variable to other numbers."""


@dataclass(frozen=True)
class Standing:
    """What holds one variable at its best value, if anything but a smooth minimum or a constraint does."""

    bound: Literal["low", "high"] | None = None
    flat: bool = False
    """The objective does not depend on it."""
    pinned_by: Point | None = None
    """An invalid point, if the variable has only one valid value."""
    invalid_beside: Point | None = None
    """An invalid point that touches the best one."""
    jump_beside: Point | None = None
    """A point that touches the best one and is far worse."""


@dataclass(frozen=True)
class Optimum:
    """The outcome of a search. If nothing is feasible, `best` is the point that misses the constraints least."""

    best: Trial
    standings: tuple[Standing, ...]
    evaluations: int
    finished: bool
    """False if the budget ended the search."""
    thorough: bool
    """False if the whole variables had too many combinations to be nested."""
    near_best: tuple[tuple[float, float] | None, ...] = ()
    """For each continuous variable, its range within the problem's allowance, if the budget reached to find it."""
    valleys: tuple[float, ...] = ()
    """With one variable, the lowest value tried in each valley of the objective, those at the bounds included."""


def minimize(problem: SearchProblem, budget: Budget | None = None) -> Optimum:
    """The lowest feasible point within the bounds."""
    cache, finished = EvaluationCache(problem, budget or Budget()), False
    with suppress(OutOfBudget):
        search(cache, tuple(map(_first_value, problem.axes)))
        finished = True
    best = lowest = min(cache.trials.values(), key=rank_of)
    if best.feasible:
        wholes = [index for index, axis in enumerate(problem.axes) if axis.whole]
        ties = [trial for trial in cache.trials.values() if not lowest.beats(trial)]
        best = min(ties, key=lambda trial: ([trial.point[index] for index in wholes], trial.rank))
        with suppress(OutOfBudget):
            for index in range(len(problem.axes)):
                best = _plainest(cache, best, lowest, index)
    standings = tuple(_standing(cache, best, index) for index in range(len(problem.axes)))
    ranges: list[tuple[float, float] | None] = [None] * len(problem.axes)
    if problem.allowance and best.feasible:
        try:
            for index in (index for index, axis in enumerate(problem.axes) if not axis.whole):
                ranges[index] = near_best(cache, best, index, problem.allowance(best))
        except OutOfBudget:
            finished = False
    valleys = _bottoms([cache.trials[point] for point in sorted(cache.trials)]) if len(problem.axes) == 1 else ()
    return Optimum(best, standings, len(cache.trials), finished, can_nest(problem.axes), tuple(ranges), valleys)


def _bottoms(trials: list[Trial]) -> tuple[float, ...]:
    """Where the objective turns from falling to rising by more than noise. On a plateau at the end, that is the end."""
    if not (valid := [trial for trial in trials if trial.valid]):
        return ()
    bottoms: list[float] = []
    turn, falling = valid[0], True
    for trial in valid[1:]:
        change = (trial.objective - turn.objective) * (1 if falling else -1)
        if change > _VALLEY_NOISES * max(trial.noise, turn.noise):
            bottoms += turn.point[: int(falling)]
            turn, falling = trial, not falling
        elif change < 0:
            turn = trial
    return (*bottoms, *valid[-1].point[: int(falling)])


def _first_value(axis: SearchVariable) -> float:
    return axis.at_share(0.5) if axis.start is None else min(max(axis.start, axis.low), axis.high)


def _plainest(cache: EvaluationCache, best: Trial, lowest: Trial, index: int) -> Trial:
    """Of the values that tie: the one in use if all do, else a bound, else one that is clear of any jump."""
    axis = cache.problem.axes[index]
    ends = [] if axis.whole else [cache.at(moved(best.point, index, end)) for end in (axis.high, axis.low)]
    standing = _standing(cache, best, index)
    if standing.flat or standing.pinned_by:
        in_use = cache.at(moved(best.point, index, _first_value(axis)))
        if standing.pinned_by and in_use.feasible:
            return in_use
        ends.insert(0, in_use)
    if standing.jump_beside:
        ends += [t for t in cache.in_line_with(best.point, index) if _apart(axis, t, best, index) > 1e-4]
    return next((trial for trial in ends if not lowest.beats(trial)), best)


def _apart(axis: SearchVariable, first: Trial, second: Trial, index: int) -> float:
    return axis.distance(first.point[index], second.point[index])


def _standing(cache: EvaluationCache, best: Trial, index: int) -> Standing:
    axis, value = cache.problem.axes[index], best.point[index]
    if axis.count == 1 or not best.feasible:
        return Standing()
    line = cache.in_line_with(best.point, index)
    valid = [trial for trial in line if trial.valid]
    level = all(abs(trial.objective - best.objective) <= 2 * best.noise for trial in valid)
    spread = any(_apart(axis, trial, best, index) > axis.span / 4 for trial in valid)
    if len(valid) < len(line) and not axis.whole and all(_apart(axis, t, best, index) < _SLIVER for t in valid):
        return Standing(pinned_by=next(trial.point for trial in line if not trial.valid))
    if level and spread and all(trial.feasible for trial in valid):
        return Standing(flat=True)
    if not axis.is_open(value, axis.low) and (value == axis.low or not axis.whole):
        return Standing(bound="low")
    if not axis.is_open(value, axis.high) and (value == axis.high or not axis.whole):
        return Standing(bound="high")
    touching = [] if axis.whole else [trial for trial in line if _apart(axis, trial, best, index) < _TOUCHING]
    jump = 1e-4 * abs(best.objective) + 100 * best.noise
    return Standing(
        invalid_beside=next((trial.point for trial in touching if not trial.valid), None),
        jump_beside=next((trial.point for trial in touching if trial.objective - best.objective > jump), None),
    )
