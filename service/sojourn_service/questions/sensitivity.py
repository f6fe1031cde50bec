"""`/sensitivity`: how fast each measure moves with each number."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn_models.diagnostics import Diagnostics, Notice, finite, not_finite
from sojourn_models.errors import Fault, InvalidModel, TooLarge, refuse
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.parameters import Slot, numbers
from sojourn_models.schema import Number, Result
from sojourn_models.uncertainty.derivatives import Slope
from sojourn_service.intake.wording import listed
from sojourn_service.problems import pointer_to
from sojourn_service.questions.base import Question
from sojourn_service.questions.examples import studies as examples
from sojourn_service.studies.effort import STUDY_SECONDS, evaluation_seconds
from sojourn_service.studies.goal import MeasureName
from sojourn_service.studies.paths import Path, find_slot
from sojourn_service.studies.slopes import OutOfTime, moves_alone, slopes_by
from sojourn_service.studies.study import Study

MAX_PATHS = 500
MAX_SECONDS = 45.0
TOLERANCE = 1e-6
_SLIGHT = 1e-3
"""An elasticity below this is held to the tolerance of this one: rounding leaves a smaller change too few digits."""
_EVALUATIONS_PER_PATH = 12


class SensitivityRequest(Study):
    """A subject, the measures to watch, and the numbers to move."""

    measures: Annotated[tuple[MeasureName, ...], Field(min_length=1, max_length=100)]
    """The measures to differentiate."""
    paths: Annotated[tuple[Path, ...], Field(min_length=1, max_length=MAX_PATHS)] | None = None
    """JSON Pointers to the numbers. By default, every number that can move alone and need not be whole."""

    @model_validator(mode="after")
    def _validate(self) -> Self:
        faults = [fault for k, name in enumerate(self.measures) for fault in self.measure_faults(name, ("measures", k))]
        refuse([*faults, *self._path_faults()])
        slots = self.slots()
        if len(slots) > MAX_PATHS:
            message = f"The subject has {len(slots):,} numbers. Name at most {MAX_PATHS} of them in `paths`."
            raise TooLarge(Fault(("paths",), message))
        seconds = _EVALUATIONS_PER_PATH * sum(evaluation_seconds(self, self.measures, [slot]) for slot in slots)
        if seconds > STUDY_SECONDS:
            most = int(len(slots) * STUDY_SECONDS / seconds)
            advice = f"Name at most {most} in `paths`." if most else "Ask for cheaper measures, or a cheaper method."
            message = f"These {len(slots)} numbers would take about {seconds:.0f} s; the limit is {STUDY_SECONDS:g} s."
            raise TooLarge(Fault(("paths",), f"{message} {advice}"))
        return self

    def slots(self) -> list[Slot]:
        """The places that the paths name, or else all that need not be whole."""
        if self.paths is not None:
            return [find_slot(self, path) for path in self.paths]
        subject = {name: getattr(self, name) for name in Study.model_fields}
        return [slot for slot in numbers(subject) if not slot.whole]

    def _path_faults(self) -> Iterator[Fault]:
        for index, path in enumerate(self.paths or ()):
            try:
                slot = find_slot(self, path)
            except InvalidModel as refusal:
                yield from refusal.under("paths", index).faults
                continue
            if slot.whole:
                yield Fault(("paths", index), "This field takes whole numbers, so it has no derivative. Use /sweep.")
            elif slot.value is None:
                yield Fault(("paths", index), "This field is absent. Give it the value at which to differentiate.")


class SensitivityRow(Result):
    """What one number does. Each list has an entry for each measure, in the order sent."""

    path: str
    """The number's path."""
    value: Number
    """Its value, x."""
    derivatives: list[Number | None]
    """dy/dx, for each measure y. Null where the measure is not finite or has no derivative."""
    elasticities: list[Number | None]
    """(x / y)·dy/dx: the percent by which y changes for one percent more of x. Also null where y is 0."""


class SensitivityResult(Result):
    """The derivatives and elasticities."""

    rows: list[SensitivityRow]
    """One for each number, in the order of `paths` or else of the subject's fields."""
    measures: dict[str, Number | None]
    """The measures of the subject as sent."""
    diagnostics: Diagnostics
    """How the result was computed."""


def _movable(request: SensitivityRequest) -> list[Slot]:
    slots = request.slots()
    free = [moves_alone(request, slot) for slot in slots]
    message = "This number cannot move alone: the subject is invalid on both sides of it, as when a sum must stay 1."
    refuse(Fault(("paths", index), message) for index, moves in enumerate(free) if request.paths and not moves)
    return [slot for slot, moves in zip(slots, free, strict=True) if moves]


def _elasticity(slot: Slot, slope: Slope, measure: float) -> Estimate[float]:
    factor = (slot.value or 0.0) / measure if measure and math.isfinite(measure) else math.nan
    return Estimate(slope.estimate.value * factor + 0.0, slope.estimate.error * abs(factor))


def _misses(slope: Slope, elasticity: Estimate[float]) -> bool:
    """Whether a slope's error is above the tolerance, for its own size and for what it does to the measure."""
    negligible = 0 < elasticity.error <= TOLERANCE * _SLIGHT or not slope.estimate.value
    return slope.estimate.error > TOLERANCE * abs(slope.estimate.value) and not negligible


def _one_sided(paths: Sequence[str], slopes: Sequence[Sequence[Slope]], names: Sequence[str]) -> Iterator[Notice]:
    edges, kinks = {}, []
    for path, row in zip(paths, slopes, strict=True):
        for name, slope in zip(names, row, strict=True):
            if slope.other is not None:
                kinks.append(f"{name} by {path} is {slope.estimate.value:.7g} above and {slope.other:.7g} below")
            elif slope.side != "both":
                edges[path] = f"{path} (from {slope.side})"
    if edges:
        message = f"At a bound or a jump, so the derivative is one-sided: {', '.join(list(edges.values())[:20])}."
        yield Notice(code="one_sided", message=message)
    if kinks:
        message = f"At a kink, so the derivative is one-sided, from above: {'; '.join(kinks[:20])}."
        yield Notice(code="at_kink", message=message)


def solve(request: SensitivityRequest) -> SensitivityResult:
    """Answer `/sensitivity`."""
    deadline, names = time.monotonic() + MAX_SECONDS, request.measures
    sent = request.evaluate(names)
    slots, slopes, warnings = _movable(request), [], list(sent.warnings)
    try:
        for slot in slots:
            slopes.append(slopes_by(request, slot, names, deadline=deadline))
    except OutOfTime:
        message = f"The limit of {MAX_SECONDS:g} s was reached, so rows from /rows/{len(slopes)} on are null."
        warnings.append(Notice(code="sensitivity_cut_short", message=f"{message} Ask for their paths again."))
    paths, blank = [pointer_to(slot.location) for slot in slots], [None] * len(names)
    rows, error, missed, nulls = [], sent.error, [], [name for name in names if not math.isfinite(sent.values[name])]
    for path, slot, row in zip(paths, slots, slopes, strict=False):
        pairs = [(slope, _elasticity(slot, slope, sent.values[name])) for name, slope in zip(names, row, strict=True)]
        derivatives = [finite(slope.estimate.value) for slope, _ in pairs]
        elasticities = [finite(elasticity.value) for _, elasticity in pairs]
        rows.append(SensitivityRow(path=path, value=slot.value, derivatives=derivatives, elasticities=elasticities))
        error = max(error, *(max(slope.estimate.scaled_error(), ratio.scaled_error()) for slope, ratio in pairs))
        missed += [path] * any(_misses(*pair) for pair in pairs)
        nulls += [f"entries of {path}"] * (None in elasticities)
    for path, slot in list(zip(paths, slots, strict=True))[len(slopes) :]:
        rows.append(SensitivityRow(path=path, value=slot.value, derivatives=blank, elasticities=blank))
    warnings += _one_sided(paths[: len(slopes)], slopes, names)
    warnings += not_finite(nulls[:20], "The measure is 0 or not finite there, or has no derivative.")
    if missed:
        message = f"The estimated error is above {TOLERANCE:g} of a derivative by {listed(missed[:20])}."
        warnings.append(Notice(code="tolerance_not_met", message=message))
    return SensitivityResult(
        rows=rows,
        measures={name: finite(sent.values[name]) for name in names},
        diagnostics=Diagnostics(method="richardson_extrapolation", error=error, warnings=warnings),
    )


QUESTION = Question(
    name="sensitivity",
    summary="Which numbers matter most",
    description=(
        "Gives the derivative and the elasticity of any measures of a system, components or a shop, by each of its "
        "numbers. At a bound or a kink the derivative is one-sided, and a warning says so."
    ),
    request=SensitivityRequest,
    result=SensitivityResult,
    solve=solve,
    examples=examples.SENSITIVITY,
)
