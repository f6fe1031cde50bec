"""A subject at the fits of its uncertain inputs, and at each draw of them."""

from collections.abc import Sequence

from pydantic import ValidationError

from sojourn_models.diagnostics import Notice
from sojourn_models.errors import Fault, InvalidModel, Location
from sojourn_models.parameters import document_with
from sojourn_models.schema import Floats
from sojourn_models.uncertainty.design import Design, DrawnNumber, Input
from sojourn_models.uncertainty.posterior import Posterior
from sojourn_service.intake import validate
from sojourn_service.problems import Refusal
from sojourn_service.questions.fit import Observation, sample_of
from sojourn_service.studies.paths import find_law, find_slot
from sojourn_service.studies.study import Study
from sojourn_service.studies.uncertain_request import UncertaintyRequest


def _after_location(observations: Sequence[Observation], location: float) -> Sequence[Observation]:
    """The observations as ages past a fixed time that passes first."""
    if not location:
        return observations
    for index, seen in enumerate(observations):
        if seen.failed and seen.time <= location:
            message = f"This ended by the distribution's location, {location:g}, which it rules out. Lower that."
            raise InvalidModel(Fault((index, "time"), message))
    ages = ("time", "entry", "after")
    return [
        seen.model_copy(update={name: max(age - location, 0.0) for name in ages if (age := getattr(seen, name))})
        for seen in observations
    ]


class Draws:
    """Fits the request's distributions, and puts any draw of its inputs in place."""

    def __init__(self, request: UncertaintyRequest) -> None:
        self._request, self.places = request, request.places()
        self.posteriors: dict[int, Posterior] = {}
        self.warnings: list[Notice] = []
        self._whole: set[int] = set()
        self.design = Design([self._input(index) for index in range(len(self.places))])
        fits = {self.places[index]: posterior.fitted for index, posterior in self.posteriors.items()}
        try:
            self.at_fits: Study = validate(Study, document_with(request.subject_fields(), fits))
        except Refusal as refusal:
            raise InvalidModel(*refusal.faults) from None

    def _input(self, index: int) -> Input:
        one = self._request.uncertain[index]
        if one.distribution is not None:
            self._whole |= {index} if find_slot(self._request, one.path).whole else set()
            return DrawnNumber(one.distribution, whole=index in self._whole)
        law = find_law(self._request, one.path)[1]
        try:
            observations = _after_location(one.observations or (), getattr(law, "location", None) or 0.0)
            posterior = self.posteriors[index] = Posterior(law, sample_of(observations))
        except InvalidModel as refusal:
            raise refusal.under("uncertain", index, "observations") from None
        self.warnings += [Notice(code=n.code, message=f"For {one.path}: {n.message}") for n in posterior.warnings]
        return posterior

    def _placed(self, draw: Floats) -> dict[Location, object]:
        values: dict[Location, object] = {}
        for index, (place, columns) in enumerate(zip(self.places, self.design.columns, strict=True)):
            numbers = draw[columns].tolist()
            if index in self.posteriors:
                values[place] = self.posteriors[index].document(numbers)
            else:
                values[place] = int(numbers[0]) if index in self._whole else numbers[0]
        return values

    def subject(self, draw: Floats | None, values: dict[Location, float] | None = None) -> Study:
        """The subject at a draw or else at the fits, with any further values. Raises `InvalidModel` if invalid."""
        document = document_with(
            self.at_fits.subject_fields(), ({} if draw is None else self._placed(draw)) | (values or {})
        )
        try:
            return Study.model_validate(document)
        except (ValidationError, ArithmeticError):
            try:
                return validate(Study, document)
            except Refusal as refusal:
                raise InvalidModel(Fault((), refusal.detail)) from None
