"""How hard a solver tries. Work is counted, in rough microseconds, and never timed: an answer must not vary."""

from dataclasses import dataclass, field

from sojourn_models.errors import Fault, TooLarge

_LEAST = 6e4
"""The work that an equation always gets, which is enough for an ordinary life."""
_GENEROUS = 0.6
"""The part of a budget that is handed out. The rest is for overruns, and for the least that each component needs."""


def out_of_work() -> TooLarge:
    """The refusal, located from a component."""
    message = (
        "The work allowed for one request ran out at this component. Ask for fewer or earlier times and periods, or "
        "a larger tolerance, or send fewer components in a request."
    )
    return TooLarge(Fault((), message))


@dataclass
class Budget:
    """The work that all the components of a forecast share."""

    total: float = 4e7
    spent: float = 0.0
    hurried: bool = False
    """Whether a tolerance of the present component has given way for lack of work."""

    def allowance(self, components_left: int, equations: int) -> float:
        """What each equation of the next component may use: far more than its share, since most need far less."""
        share = (_GENEROUS * self.total - self.spent) * max(8 / (components_left + 7), 1 / 4)
        return max(share / equations, _LEAST)

    def charge(self, work: float) -> None:
        """Count work that was done, and refuse to go on once all is spent."""
        self.spent += work
        if self.spent > self.total:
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
    budget: Budget = field(default_factory=Budget)
    """Where the work is charged."""

    @property
    def cells(self) -> int:
        """The size of a lattice that this work affords."""
        return int(min(max(self.work / 40, 2**10), 2**18))
