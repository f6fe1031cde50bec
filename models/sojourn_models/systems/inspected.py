"""A unit whose failures stay hidden until a test finds them: the probability of failure on demand of IEC 61508."""

from typing import Any, Literal, Self

from pydantic import model_validator

from sojourn_models.distributions import Distribution
from sojourn_models.errors import Fault, InvalidModel, TooLarge
from sojourn_models.inspection.calendar import Calendar
from sojourn_models.inspection.phases import Phases
from sojourn_models.measures.interface import Measures
from sojourn_models.systems.base import Measurable, Rate, RateOrZero

MAX_LIVES = 10_000
"""The most mean lives in one test interval. The work grows with them."""


class Inspected(Measurable):
    """One unit whose failure stays hidden until the next periodic test, such as a relief valve or an emergency
    generator. It is down from the moment it fails, so its unavailability is its probability of failure on demand."""

    type: Literal["inspected"] = "inspected"
    """The kind of system."""
    failure_rate: Rate
    """The rate of hidden failures while the unit is up: the dangerous undetected rate of IEC 61508."""
    interval: Rate
    """The time from one test to the next. A test that falls during a repair is left out."""
    first_test: RateOrZero | None = None
    """The time of the first test; one interval if absent. Use it to stagger the tests in a diagram."""
    test_duration: RateOrZero = 0.0
    """How long a test takes. The unit is down and cannot fail meanwhile. A test counts as a PM."""
    repair: Distribution | None = None
    """How long the repair takes that follows a test that finds a failure; no time if absent."""

    @model_validator(mode="after")
    def _fits_the_interval(self) -> Self:
        if self.test_duration >= self.interval * (1 - 1e-9):
            message = f"Make the test shorter than its interval ({self.interval:g}). Both are in one time unit."
            raise InvalidModel(Fault(("test_duration",), message))
        if self.failure_rate * self.interval > MAX_LIVES:
            message = f"An interval holds over {MAX_LIVES} mean lives. Give failures per unit of time, not a life."
            raise TooLarge(Fault(("failure_rate",), message))
        return self

    def implied(self) -> dict[str, Any]:
        return {"first_test": self.interval if self.first_test is None else self.first_test}

    def _phases(self) -> Phases:
        return Phases(self.failure_rate, self.interval, self.test_duration, self.repair)

    def calendar(self, end: float = 0.0) -> Calendar:
        """The unit at any time from new until `end`, and at any time of its periodic long run.

        >>> import numpy as np
        >>> valve = Inspected(failure_rate=1e-6, interval=1000).calendar(end=2000)
        >>> valve.at(np.array([500.0, 1000.0])).down.round(6).tolist()
        [0.0005, 0.0]
        """
        return Calendar(self._phases(), self.implied()["first_test"], end)

    def measures(self) -> Measures:
        from sojourn_models.inspection.measures import InspectionMeasures  # The measures import the systems.

        return InspectionMeasures(self._phases(), self.implied()["first_test"])
