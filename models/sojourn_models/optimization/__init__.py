"""The global minimum of a function of a few continuous or whole numbers, within bounds and under constraints."""

from sojourn_models.optimization.axis import Axis
from sojourn_models.optimization.ledger import Budget, Point, Problem, Trial
from sojourn_models.optimization.optimum import Optimum, Standing, minimize

__all__ = ["Axis", "Budget", "Optimum", "Point", "Problem", "Standing", "Trial", "minimize"]
