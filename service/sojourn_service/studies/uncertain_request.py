"""The request of `/uncertainty`."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from sojourn_models.distributions import Distribution, Law
from sojourn_models.errors import Fault, InvalidModel, Location, TooLarge, refuse
from sojourn_models.schema import NUMERIC, Model, OpenProbability, Result
from sojourn_models.uncertainty.posterior import FITTED_TYPES
from sojourn_models.uncertainty.propagation import FEWEST_DRAWS
from sojourn_service.intake.wording import listed
from sojourn_service.problems import pointer_to
from sojourn_service.questions.fit import MAX_OBSERVATIONS, Observation
from sojourn_service.studies.decision import POLICY_PATH
from sojourn_service.studies.effort import STUDY_SECONDS, evaluation_seconds
from sojourn_service.studies.goal import MeasureName
from sojourn_service.studies.paths import Path, find_law, find_slot
from sojourn_service.studies.search_request import SearchRequest

MAX_INPUTS = 30
_EVALUATIONS_PER_VARIABLE = 6
"""For one draw's optimum, where it can be tracked from that of the fits."""


class UncertainInput(Model):
    """A distribution that rests on observations, or a number that is only estimated. Give one of the two."""

    path: Path
    """A JSON Pointer to the distribution, such as `/system/lifetime`, or to the number."""
    observations: Annotated[tuple[Observation, ...], Field(min_length=1, max_length=MAX_OBSERVATIONS)] | None = None
    """As for `/fit`. The distribution at the path is fitted to them in its own family."""
    distribution: Distribution | None = None
    """What the number at the path may be, such as a uniform range. A whole number's draws are rounded."""

    @field_validator("observations", mode="before")
    @classmethod
    def _from_a_history(cls, rows: object) -> object:
        """In the library, a history's own observations may be passed on as they are."""
        if isinstance(rows, list) and rows and isinstance(rows[0], Result):
            return [row.model_dump() if isinstance(row, Result) else row for row in rows]
        return rows

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if (self.observations is None) == (self.distribution is None):
            both = ", not both" * (self.observations is not None)
            message = f"Give `observations` for a distribution, or `distribution` for a number{both}."
            raise InvalidModel(Fault(("observations",), message))
        return self


class UncertaintyRequest(SearchRequest):
    """A subject, what is uncertain in it, and the measures to bound. With `variables`, also a decision."""

    measures: Annotated[tuple[MeasureName, ...], Field(min_length=1, max_length=30)]
    """The measures to give intervals for. `contributions` are to the first."""
    uncertain: Annotated[tuple[UncertainInput, ...], Field(min_length=1, max_length=MAX_INPUTS)]
    """The uncertain inputs, which are taken to be independent."""
    confidence: OpenProbability = 0.9
    """The probability that each interval holds."""
    include_saving: bool = False
    """For a decision: adds `saving`, the interval of the gain on the subject as sent."""
    curve_points: Annotated[int, Field(ge=2, le=101), NUMERIC] | None = None
    """For a decision: adds `curves`, the objective with its interval at this many values of each variable."""

    @model_validator(mode="after")
    def _validate_inputs(self) -> Self:
        faults = [fault for k, name in enumerate(self.measures) for fault in self.measure_faults(name, ("measures", k))]
        refuse([*faults, *self._decision_faults(), *self._input_faults()])
        places = self.places()
        seconds = evaluation_seconds(self, self.measures, places)
        if self.variables:
            wanted = [self.objective, *(constraint.measure for constraint in self.constraints)]
            each = 2 + (_EVALUATIONS_PER_VARIABLE + (self.curve_points or 0)) * len(self.variables)
            seconds += each * evaluation_seconds(self, wanted, [*places, *self.slots()])
        if (seconds := FEWEST_DRAWS * seconds) > STUDY_SECONDS:
            message = (
                f"Even {FEWEST_DRAWS} draws would take about {seconds:.0f} s; the limit is {STUDY_SECONDS:g} s. "
                "Ask for cheaper measures, fewer variables or fewer curve points, or for a smaller subject."
            )
            raise TooLarge(Fault(("curve_points" if self.curve_points else "measures",), message))
        return self

    def places(self) -> list[Location]:
        """Where each uncertain input stands in the subject."""
        return [self._place(one) for one in self.uncertain]

    def _place(self, one: UncertainInput) -> Location:
        if one.observations is None:
            return find_slot(self, one.path).location
        location, law = find_law(self, one.path)
        _require_fitted_type(law)
        return location

    def _decision_faults(self) -> Iterator[Fault]:
        for index, variable in enumerate(self.variables):
            if variable.path == POLICY_PATH:
                message = f"A policy of any form has no interval. Vary {POLICY_PATH}/start_fast_above, with bounds."
                yield Fault(("variables", index, "path"), message)
        if self.include_saving and not self.variables:
            yield Fault(("include_saving",), "A saving needs `variables`, and something to minimize or maximize.")
        if self.curve_points and (not self.variables or self.objective.startswith("/")):
            yield Fault(("curve_points",), "A curve needs `variables`, and a measure to minimize or maximize.")

    def _input_faults(self) -> Iterator[Fault]:
        taken = {slot.location: f"/variables/{k}" for k, slot in zip(self.numbers(), self.slots(), strict=True)}
        for index, one in enumerate(self.uncertain):
            try:
                place = self._place(one)
            except InvalidModel as refusal:
                yield from refusal.under("uncertain", index, "path").faults
                continue
            for other, owner in taken.items():
                if other[: len(place)] == place[: len(other)]:
                    message = f"{owner} already sets {pointer_to(max(other, place, key=len))}. Remove one of the two."
                    yield Fault(("uncertain", index, "path"), message)
            taken[place] = f"/uncertain/{index}"


def _require_fitted_type(law: Law) -> None:
    if (kind := getattr(law, "type", None)) not in FITTED_TYPES:
        message = (
            f"A distribution of the type `{kind}` cannot be fitted. Put one of {listed(FITTED_TYPES)} there, or name "
            "one of its numbers and give a `distribution` for that."
        )
        raise InvalidModel(Fault((), message))
