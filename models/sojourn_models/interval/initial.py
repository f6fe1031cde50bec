"""The initial distribution of a contract, and the values that need only one time axis.

The mean of the interval availability is the mean of A(t), and P(any down time) = P(first failure < horizon).
"""

from dataclasses import dataclass

import numpy as np

from sojourn_models.engines.kernel import Kernel, Reward
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.measures import curves
from sojourn_models.measures.interface import Start
from sojourn_models.measures.inversion import invert
from sojourn_models.measures.long_run import LongRun
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats


@dataclass(frozen=True)
class InitialDistribution:
    """A start at the beginning of a step, or a stationary one."""

    kernel: Kernel
    starts: Floats
    """The probability of each state. If stationary: how often a period begins in it."""
    run: LongRun
    stationary: bool = False

    @classmethod
    def of(cls, kernel: Kernel, start: Start) -> "InitialDistribution":
        run = LongRun(kernel)
        if start == "new":
            return cls(kernel, curves.starting_new(kernel), run)
        if start == "stationary":
            return cls(*kernel.periods(run.rates), run, stationary=True)
        if not run.fails:
            message = "In the long run this system starts no up period, so it has no restart. Use new or stationary."
            raise InvalidModel(Fault(("start",), message))
        wider, starts = kernel.periods(run.rates / run.rewards[Reward.FAILURES])
        return cls(wider, starts * wider.up, run)

    @property
    def unavailability(self) -> float:
        return float(self.run.rewards[Reward.DOWN])

    def mean(self, horizon: float, *, tolerance: float) -> Estimate[float]:
        """The expected fraction of the horizon that is spent up."""
        if self.stationary:
            return self.run.measure("availability")
        values, error = curves.mean_availability(self.kernel, self.starts, horizon, tolerance=tolerance)
        return Estimate(float(values[0, 0]), float(error[0, 0]))

    def any_outage(self, horizon: float, *, tolerance: float) -> Estimate[float]:
        """The probability of any down time. A failure at the very end of the horizon brings none."""
        end = np.array([horizon])
        if not self.stationary:
            values, error = curves.survival(self.kernel, self.starts, end, up=True, tolerance=tolerance, strict=True)
            return Estimate(1 - float(values[0, 0]), float(error[0, 0]))
        if not (self.starts * self.kernel.up).any():
            return Estimate(min(self.unavailability, 1.0), self.run.relative_error)
        # An up period has less than t left at a random moment with probability frequency × E[min(period, t)].
        equation = curves.within_period(self.kernel, self.starts, up=True, time_spent=True)
        values, error = invert(equation, end, curves.constant(self.unavailability, 1), tolerance=tolerance)
        return Estimate(float(values[0, 0].clip(0, 1)), float(error[0, 0]) + self.run.relative_error)
