"""The problem to solve, and the record of every point tried, which also enforces the budget."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from sojourn_models.optimization.variable import SearchVariable

Point = tuple[float, ...]

FEASIBLE, INFEASIBLE, INVALID = range(3)


class Trial(NamedTuple):
    """What was found at one point. Without an objective, the point is invalid."""

    point: Point
    objective: float = math.nan
    margins: tuple[float, ...] = ()
    """For each constraint, the relative room that is left: negative where it is broken."""
    noise: float = 0.0
    """The least change of the objective that means something."""

    @property
    def valid(self) -> bool:
        """Whether the point could be evaluated."""
        return not math.isnan(self.objective)

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better: feasible points by their objective, then others by how far they miss, then invalid ones."""
        if not self.valid:
            return INVALID, 0.0
        missed = -sum(margin for margin in self.margins if margin < 0) if self.margins else 0
        return (INFEASIBLE, missed) if missed else (FEASIBLE, self.objective)

    @property
    def feasible(self) -> bool:
        """Whether the point is valid and meets every constraint."""
        return self.rank[0] == FEASIBLE

    @property
    def blur(self) -> float:
        """The least change of the second part of `rank` that means something."""
        return self.noise if self.feasible else 1e-10

    def beats(self, other: "Trial") -> bool:
        """Whether this is better by more than noise."""
        kind, height = self.rank
        return (kind, height + max(self.blur, other.blur)) < other.rank


@dataclass(frozen=True)
class SearchProblem:
    """A function to minimize. Its values must be finite."""

    axes: tuple[SearchVariable, ...]
    evaluate: Callable[[Point], Trial]
    admits: Callable[[Point], bool] = lambda _: True
    """A quick test that is false only at invalid points, so that their border is found without evaluations."""
    rising_with: tuple[int, int] | None = None
    """If the objective is just one of the variables: its index, and 1, or -1 for its negative."""


@dataclass(frozen=True)
class Budget:
    """The most that a search may spend."""

    evaluations: int = 50_000
    seconds: float = 40.0


class OutOfBudget(Exception):
    """Ends a search, whose best point so far is in the ledger."""


class EvaluationCache:
    """Evaluates each point once."""

    def __init__(self, problem: SearchProblem, budget: Budget) -> None:
        self.problem = problem
        self.trials: dict[Point, Trial] = {}
        self._most = budget.evaluations
        self._deadline = time.monotonic() + budget.seconds
        self._longest = 0.0

    def at(self, point: Point) -> Trial:
        """The trial at a point. Raises `OutOfBudget` while there is still time for the caller to evaluate one."""
        if (trial := self.trials.get(point)) is None:
            begun = time.monotonic()
            if self.trials and (len(self.trials) >= self._most or begun + 2 * self._longest > self._deadline):
                raise OutOfBudget
            trial = self.trials[point] = self.problem.evaluate(point)
            self._longest = max(self._longest, time.monotonic() - begun)
        return trial

    def in_line_with(self, point: Point, index: int) -> list[Trial]:
        """The trials that differ from a point in one variable at most, in the order that they were made."""
        return [trial for other, trial in self.trials.items() if moved(other, index, point[index]) == point]


def moved(point: Point, index: int, value: float) -> Point:
    """The point with one variable changed."""
    return (*point[:index], value, *point[index + 1 :])


def rank_of(trial: Trial) -> tuple[int, float]:
    """The key by which trials sort, best first."""
    return trial.rank
