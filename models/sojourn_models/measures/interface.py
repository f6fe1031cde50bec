"""What a question can ask of a system, whatever the system is made of."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

from sojourn_models.diagnostics import Evaluation, Notice
from sojourn_models.errors import Fault, NotAnswerable
from sojourn_models.measures.economics import COSTS, Economics
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats

Method = Literal["exact", "published"]
Start = Literal["new", "restart", "stationary"]


class Bounded(Protocol):
    """Bounds on a probability, from a series that was cut off after some terms."""

    @property
    def lower(self) -> float: ...

    @property
    def upper(self) -> float: ...

    @property
    def terms(self) -> int: ...


class ContractRisk(Protocol):
    """The distribution of IA, the fraction of one horizon that a system is up."""

    @property
    def method(self) -> str:
        """The name for `Diagnostics`."""

    @property
    def has_bounds(self) -> bool:
        """Whether `bounds` may be asked."""

    @property
    def mean(self) -> Estimate[float]:
        """E[IA]."""

    def missed(self, levels: Floats) -> Estimate[Floats]:
        """P(IA < level)."""

    def shortfall(self, levels: Floats) -> Estimate[Floats]:
        """E[max(level − IA, 0)]."""

    def guaranteed_level(self, risk: float) -> Estimate[float]:
        """The highest level that is missed with a probability of at most `risk`."""

    def bounds(self, level: float) -> Bounded:
        """Bounds on P(IA < level)."""


class CapacityDistribution(NamedTuple):
    """A plant's capacity in the long run, against its demand."""

    availability: float
    """E[min(capacity, demand)] / demand."""
    shortage_probability: float
    levels: list[float]
    probabilities: list[float]
    error: float
    """The largest absolute error of these probabilities."""


class Measures(ABC):
    """The measures of one system. Only the long run is required; a curve that a subclass leaves out is refused.

    Curves are times × outputs, from new. A refusal is located from the root of a request that holds the system at
    `system`, beside the other arguments under their names in the API.
    """

    long_run_method: str
    curve_method: str
    """The names for `Diagnostics`."""
    advice: str = "Ask for its long-run values instead."
    """What a refusal offers in place of the question."""

    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The long-run measures that the system has, with `mtsf` if it has that, and without money."""

    @abstractmethod
    def long_run(
        self, names: Sequence[str], *, economics: Economics | None = None, method: Method = "exact"
    ) -> Evaluation:
        """Any of `names()`, of `valuation.MONEY`, and the rate of each of `economics.COSTS`."""

    def priced(self, economics: Economics) -> list[str]:
        """The `COSTS` that have a price."""
        return [name for name in COSTS if getattr(economics, name)]

    def cautions(self) -> tuple[Notice, ...]:
        """Warnings that the model may flatter the real equipment. `long_run` gives them too."""
        return ()

    def state_probabilities(self) -> dict[str, float] | None:
        """The long-run probability of each state, if the user named the states."""
        return None

    def production(self) -> CapacityDistribution | None:
        """The long-run capacity, if there is a demand to compare it with."""
        return None

    def availability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        """The availability, its mean so far, and the expected failures and repairs."""
        raise self.refusal("availability in time", "times")

    def period_survival(self, durations: Floats, *, tolerance: float) -> Estimate[Floats] | None:
        """The survival of a long-run up and down period; None if the system stops passing between them."""
        raise self.refusal("distribution of its periods", "durations")

    def reliability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        """The probability of no failure so far."""
        raise self.refusal("reliability in time", "times")

    def profit(self, economics: Economics, times: Floats, *, discount: float, tolerance: float) -> Estimate[Floats]:
        """The expected discounted profit so far."""
        raise self.refusal("profit in time", "times")

    def contract(self, horizon: float, *, start: Start, tolerance: float) -> ContractRisk:
        """The distribution of the interval availability."""
        raise self.refusal("contract risk", "system")

    def refusal(self, what: str, field: str) -> NotAnswerable:
        """Not for this system."""
        return NotAnswerable(Fault((field,), f"This kind of system has no exact {what}. {self.advice}"))
