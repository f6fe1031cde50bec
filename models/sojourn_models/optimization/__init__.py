"""The global minimum of a function of a few continuous or whole numbers, within bounds and under constraints."""

from sojourn_models.optimization.optimum import Optimum, Standing, minimize
from sojourn_models.optimization.problem import Budget, Point, SearchProblem, Trial
from sojourn_models.optimization.variable import SearchVariable

Axis, Problem = SearchVariable, SearchProblem
"""Their former names."""

__all__ = [
    "Axis",
    "Budget",
    "Optimum",
    "Point",
    "Problem",
    "SearchProblem",
    "SearchVariable",
    "Standing",
    "Trial",
    "minimize",
]
