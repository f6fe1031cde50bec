"""The record of every point tried, which evaluates each once and enforces the search's budget."""

import time

from sojourn_models.optimization.problem import Budget, Point, SearchProblem, Trial, moved


class OutOfBudget(Exception):
    """Ends a search, whose best point so far is in the cache."""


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
