"""The curves that a diagram answers with, each to its tolerance."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import exprel

from sojourn_models.errors import TooLarge
from sojourn_models.measures.curves import rising
from sojourn_models.measures.economics import Economics
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.plants.diagram.block import Block
from sojourn_models.plants.diagram.block_curves import FINEST_TOLERANCE, BlockCurves
from sojourn_models.plants.diagram.course import DOWN_TIME, FAILURES, SPENT, Course, Integration
from sojourn_models.plants.diagram.structure import Structure
from sojourn_models.schema import Floats
from sojourn_models.work import WorkBudget

_MARGIN = 10
"""A second solve aims this much below what the first suggests, since errors do not fall in proportion."""
_FINEST_AIM = 1e-13


class DiagramCurves:
    """As `Measures` has them: times × outputs, for times in any order."""

    def __init__(self, blocks: Sequence[Block], structure: Structure, budget: WorkBudget) -> None:
        self._blocks, self._structure, self._budget = blocks, structure, budget

    def _course(
        self, times: Floats, aim: float, economics: Economics | None = None, discount: float = 0.0
    ) -> tuple[Course, BlockCurves]:
        blocks = BlockCurves(self._blocks, float(times.max(initial=0)), aim, economics, self._budget)
        owners = np.repeat(blocks.kinds, [block.count for block in self._blocks])
        integration = Integration(self._structure, owners, blocks, self._budget)
        return integration.course(times, discount=discount, tolerance=aim), blocks

    def _within(self, tolerance: float, solved: Callable[[float], Estimate[Floats]]) -> Estimate[Floats]:
        """Prices and many failures magnify the blocks' errors, by a factor that is known only once the result is."""
        before = self._budget.spent
        found = solved(tolerance)
        if (missed := found.scaled_error() / tolerance) <= 1 or not self._budget.affords(
            2 * (self._budget.spent - before)
        ):
            return found
        try:
            return min(found, solved(max(tolerance / missed / _MARGIN, _FINEST_AIM)), key=Estimate.scaled_error)
        except TooLarge:
            return found

    def availability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        times, order = np.unique(times, return_inverse=True)
        span = np.where(times > 0, times, 1)

        def solved(aim: float) -> Estimate[Floats]:
            down, repairs, (so_far, error) = self._course(times, aim)[0]
            mean = np.where(times > 0, so_far[:, DOWN_TIME] / span, down.value).clip(0, 1)
            counts = rising(times, np.column_stack([so_far[:, FAILURES], np.maximum(repairs.value, 0)]))
            errors = [down.error, error[:, DOWN_TIME] / span, error[:, FAILURES], repairs.error]
            return Estimate(np.column_stack([1 - down.value, 1 - mean, counts]), np.column_stack(errors))

        return self._within(tolerance, solved)[order]

    def profit(self, economics: Economics, times: Floats, *, discount: float, tolerance: float) -> Estimate[Floats]:
        times, order = np.unique(times, return_inverse=True)
        prices, revenue = np.zeros(3), economics.up_revenue_rate * times * exprel(-discount * times)
        prices[DOWN_TIME] = economics.up_revenue_rate + economics.downtime_cost_rate
        prices[FAILURES], prices[SPENT] = economics.cost_per_system_failure, 1

        def solved(aim: float) -> Estimate[Floats]:
            course, blocks = self._course(times, aim, economics, discount)
            so_far, error = course.accumulated
            others = blocks.other_costs(times, discount=discount, tolerance=max(aim / 4, FINEST_TOLERANCE))
            return Estimate.exact(revenue) + Estimate(-so_far @ prices - others.value, error @ prices + others.error)

        value, error = self._within(tolerance, solved)
        return Estimate(value[order, None], error[order, None])
