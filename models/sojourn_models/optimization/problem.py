"""A problem to minimize, and how the points tried on it compare."""

import math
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
        kind, objective = self.rank
        return (kind, objective + max(self.blur, other.blur)) < other.rank


@dataclass(frozen=True)
class SearchProblem:
    """A function to minimize. Its values must be finite."""

    axes: tuple[SearchVariable, ...]
    evaluate: Callable[[Point], Trial]
    admits: Callable[[Point], bool] = lambda _: True
    """A quick test that is false only at invalid points, so that their border is found without evaluations."""
    rising_with: tuple[int, int] | None = None
    """If the objective is just one of the variables: its index, and 1, or -1 for its negative."""
    allowance: Callable[[Trial], float] | None = None
    """How much higher than at the best trial the objective still counts as near the best, if that range is wanted."""
    apart: bool = False
    """Whether each variable acts on a part of its own, so that they meet only in sums over the parts."""
    dear: bool = False
    """Whether each evaluation takes so long that scans should begin coarsely, and descents end at the noise."""


@dataclass(frozen=True)
class Budget:
    """The most that a search may spend."""

    evaluations: int = 50_000
    seconds: float = 40.0


def moved(point: Point, index: int, value: float) -> Point:
    """The point with one variable changed."""
    return (*point[:index], value, *point[index + 1 :])


def rank_of(trial: Trial) -> tuple[int, float]:
    """The key by which trials sort, best first."""
    return trial.rank
