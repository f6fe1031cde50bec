"""Counted work: one unit for every solver, and what each may spend on one request.

Work is counted from the sizes of arrays and never timed, so that a request gets the same answer on any machine and
under any load. The unit is the nominal second: roughly what the work takes on one core. Every allowance ends before
a solver process's default deadline of 60 s, so that a caller gets an answer or advice rather than a time-out.
"""

from dataclasses import dataclass

MICROSECOND = 1e-6
"""For the solvers that count small steps."""

CURVE_SECONDS = 12.0
"""For one curve of a system. A request may hold four: two kernels, and the two kinds of period."""
CONTRACT_SECONDS = 45.0
"""For all the levels and risks of one contract."""
FLEET_SECONDS = 40.0
"""For all the components of one forecast."""
FLEET_ESTIMATE_SECONDS = 30.0
"""The largest estimate at which a forecast is begun. The estimate knows nothing of hard lives, so it leaves room."""
QUEUE_SECONDS = 60
"""The largest estimate at which a queue is begun."""


@dataclass
class WorkBudget:
    """The nominal seconds that the parts of one solve share."""

    total: float
    spent: float = 0.0

    @property
    def left(self) -> float:
        return self.total - self.spent

    def affords(self, seconds: float) -> bool:
        """Whether this much more would stay within the total."""
        return self.spent + seconds <= self.total

    def spend(self, seconds: float) -> None:
        """Count work that was done."""
        self.spent += seconds
