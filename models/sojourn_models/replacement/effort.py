"""How hard a fleet's solvers try: their tolerance, and their share of the counted work, in nominal microseconds."""

from dataclasses import dataclass, field

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.work import FLEET_SECONDS, MICROSECOND, WorkBudget

_LEAST = 6e4
"""The work that an equation always gets, which is enough for an ordinary life."""
_GENEROUS = 0.6
"""The part of a budget that is handed out. The rest covers overspending, and the least that each needs."""


def out_of_work() -> TooLarge:
    """The refusal, located from a component."""
    message = (
        "The work allowed for one request ran out at this component. Ask for fewer or earlier times and periods, or "
        "a larger tolerance, or send fewer components in a request."
    )
    return TooLarge(Fault((), message))


@dataclass
class FleetBudget(WorkBudget):
    """The work that all the components of a forecast share."""

    total: float = FLEET_SECONDS
    hurried: bool = False
    """Whether a tolerance of the present component has given way for lack of work."""
    unsettled: int = 0
    """How many solvers have missed their aim at their finest resolution, so that asking again would not help."""

    def allowance(self, components_left: int, equations: int) -> float:
        """The microseconds for each equation of the next component: far above its share, as most need far less."""
        share = (_GENEROUS * self.total - self.spent) * max(8 / (components_left + 7), 1 / 4)
        return max(share / MICROSECOND / equations, _LEAST)

    def charge(self, work: float) -> None:
        """Count microseconds of work, and refuse to go on once all is spent."""
        self.spend(work * MICROSECOND)
        if self.left < 0:
            raise out_of_work()


@dataclass(frozen=True)
class Effort:
    """The aims and the means for one component."""

    tolerance: float
    """The error allowed on a panel, as a fraction of the function's rise over it."""
    floor: float
    """The number of failures per life below which errors count as absolute."""
    work: float
    """The work for one equation. From half of it on the tolerance gives way, and the reported error shows it."""
    budget: FleetBudget = field(default_factory=FleetBudget)
    """Where the work is charged."""
    leeway: float = 1.0
    """The factor by which the tolerance is finer than the request needs, as renewals are quickest solved finely."""
    rates: bool = True
    """Whether rates are read, which are derivatives and so need far finer panels than expected numbers do."""

    @property
    def cells(self) -> int:
        """The size of a lattice that this work affords."""
        return int(min(max(self.work / 40, 2**10), 2**18))
