"""What every system can do."""

from abc import abstractmethod
from typing import Annotated, ClassVar

from pydantic import AfterValidator

from sojourn_models.distributions import Law
from sojourn_models.engines.kernel import Kernel
from sojourn_models.measures.interface import Measures
from sojourn_models.schema import Model, NonNegative, Positive


def _in_range(rate: float) -> float:
    if rate and not 1e-50 <= rate <= 1e50:
        raise ValueError("Give a value between 1e-50 and 1e50. Check the time unit.")
    return rate


Rate = Annotated[Positive, AfterValidator(_in_range)]
RateOrZero = Annotated[NonNegative, AfterValidator(_in_range)]


class Measurable(Model):
    """Whatever a question takes as its `system`."""

    @abstractmethod
    def measures(self) -> Measures:
        """What can be asked of it. The object keeps what it has solved, so ask it for all that is wanted."""


class Repairable(Measurable):
    """A system that starts new: one unit begins to work, the rest are spare, and nobody is repairing."""

    has_fast_speed: ClassVar[bool] = False
    """Whether the measures of fast repairs apply."""

    @abstractmethod
    def kernel(self) -> Kernel:
        """The system as a Markov renewal process."""

    def measures(self) -> Measures:
        from sojourn_models.measures.on_kernel import KernelMeasures  # It imports the systems, for the papers' methods.

        return KernelMeasures(self)

    def state_probabilities(self) -> dict[str, float] | None:
        """The long-run probability of each state, if the user named the states."""
        return None

    def independent_periods(self) -> tuple[Law, Law] | None:
        """The laws of the up and the down periods, if all periods are independent and a new system starts one."""
        return None
