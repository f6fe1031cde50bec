"""The trials along one variable."""

from collections.abc import Callable

from sojourn_models.optimization.problem import Trial
from sojourn_models.optimization.variable import SearchVariable


class Samples:
    """A function of one variable, with every value that has been tried."""

    def __init__(
        self,
        axis: SearchVariable,
        evaluate: Callable[[float], Trial],
        admits: Callable[[float], bool] = lambda _: True,
        *,
        dear: bool = False,
    ) -> None:
        self.axis, self.admits, self._evaluate = axis, admits, evaluate
        self.dear = dear
        self.trials: dict[float, Trial] = {}
        self.best = Trial(())
        self.settled: list[tuple[int, float, float]] = []
        """The valleys that have been searched: the first part of their rank, and their ends."""

    def at(self, value: float) -> Trial:
        """The trial at a value."""
        if value not in self.trials:
            trial = self.trials[value] = self._evaluate(value)
            if len(self.trials) == 1 or trial.rank < self.best.rank:
                self.best = trial
        return self.trials[value]

    def bisect(self, inside: float, outside: float, holds: Callable[[Trial], bool]) -> None:
        """Close the gap between a value at which something holds and one at which it does not."""
        while self.axis.is_open(inside, outside):
            middle = self.axis.between(inside, outside)
            inside, outside = (middle, outside) if holds(self.at(middle)) else (inside, middle)
