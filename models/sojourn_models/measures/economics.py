"""Revenue and costs, as weights on a kernel's rewards."""

from typing import Annotated

import numpy as np
from pydantic import Field

from sojourn_models.engines.kernel import Reward
from sojourn_models.schema import DOUBLE, NUMERIC, Floats, Model

Money = Annotated[float, Field(ge=0, le=1e100), DOUBLE, NUMERIC]

COSTS = {
    "downtime_cost_rate": Reward.DOWN,
    "repair_cost_rate": Reward.REPAIR_TIME,
    "pm_cost_rate": Reward.PM_TIME,
    "cost_per_system_failure": Reward.FAILURES,
    "cost_per_repair": Reward.REPAIRS,
    "cost_per_pm": Reward.PMS,
    "cost_per_visit": Reward.VISITS,
    "fast_repair_cost_rate": Reward.FAST_TIME,
    "cost_per_fast_repair": Reward.FAST_REPAIRS,
}


class Economics(Model):
    """What the system earns and costs, in any one currency. Each amount is 0 if absent."""

    up_revenue_rate: Money = 0.0
    """The revenue per unit of time while the system is up."""
    downtime_cost_rate: Money = 0.0
    """The cost per unit of time while the system is down."""
    repair_cost_rate: Money = 0.0
    """The cost per unit of time while a repair runs."""
    pm_cost_rate: Money = 0.0
    """The cost per unit of time while a PM runs."""
    cost_per_system_failure: Money = 0.0
    """The cost of each failure of the system."""
    cost_per_repair: Money = 0.0
    """The cost of each repair, due when it completes."""
    cost_per_pm: Money = 0.0
    """The cost of each PM, due when it completes."""
    cost_per_visit: Money = 0.0
    """The cost of each service that finds the repairer idle, due when it starts."""
    fast_repair_cost_rate: Money = 0.0
    """For `two_speed_repair`: the cost per unit of time while a repair runs fast, in place of `repair_cost_rate`."""
    cost_per_fast_repair: Money = 0.0
    """For `two_speed_repair`: the cost of each repair that uses the fast speed, due when it first does."""

    def costs(self) -> Floats:
        """The cost of one unit of each reward."""
        weights = np.zeros(len(Reward))
        weights[list(COSTS.values())] = [getattr(self, name) for name in COSTS]
        return weights

    def profits(self) -> Floats:
        """The revenue less the cost of one unit of each reward."""
        return np.asarray(self.up_revenue_rate * (np.arange(len(Reward)) == Reward.UP) - self.costs())
