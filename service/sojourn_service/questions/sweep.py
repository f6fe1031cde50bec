"""`/sweep`: measures over a grid of values, as JSON or CSV."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn_models.diagnostics import Diagnostics, Evaluation, Notice, finite, not_finite
from sojourn_models.errors import Fault, InvalidModel, TooLarge, refuse
from sojourn_models.parameters import Slot
from sojourn_models.schema import Model, Number, Result
from sojourn_service.intake import validate
from sojourn_service.problems import Kind, Problem, Refusal
from sojourn_service.questions.base import MAX_POINTS, Question
from sojourn_service.questions.examples import studies as examples
from sojourn_service.studies import spreadsheet
from sojourn_service.studies.evaluator import Evaluator
from sojourn_service.studies.goal import MeasureName
from sojourn_service.studies.paths import Path, Value, find_slots, variant
from sojourn_service.studies.study import Study

MAX_ROWS = MAX_POINTS
MAX_SECONDS = 45.0


class SweptVariable(Model):
    """A number of the subject, and the values to give it."""

    path: Path
    """A JSON Pointer to the number, such as `/system/recall/value`."""
    values: Annotated[tuple[Number, ...], Field(min_length=1, max_length=MAX_ROWS)]
    """The values, in the order wanted."""


class SweepRequest(Study):
    """A subject, a grid of values for some of its numbers, and the measures to tabulate."""

    variables: Annotated[tuple[SweptVariable, ...], Field(min_length=1, max_length=30)]
    """Every combination of their values is a row, with the last varying fastest. At most 10,000 rows."""
    measures: Annotated[tuple[MeasureName, ...], Field(min_length=1, max_length=100)]
    """The measures for each row."""

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if (rows := math.prod(len(variable.values) for variable in self.variables)) > MAX_ROWS:
            raise TooLarge(Fault(("variables",), f"This grid has {rows:,} rows. Give at most {MAX_ROWS:,}."))
        faults = [fault for k, name in enumerate(self.measures) for fault in self.measure_faults(name, ("measures", k))]
        try:
            faults += self._fraction_faults()
        except InvalidModel as refusal:
            faults += refusal.faults
        refuse(faults)
        return self

    def slots(self) -> list[Slot]:
        """The places of the variables."""
        return find_slots(self, {index: variable.path for index, variable in enumerate(self.variables)})

    def _fraction_faults(self) -> Iterator[Fault]:
        for index, slot in enumerate(self.slots()):
            for k, value in enumerate(self.variables[index].values if slot.whole else ()):
                if not value.is_integer():
                    yield Fault(("variables", index, "values", k), f"This field takes whole numbers, not {value:.12g}.")


class SweepRow(Result):
    """One point of the grid."""

    values: list[Value]
    """The value of each variable, in the order sent."""
    measures: dict[str, Number | None]
    """The measures asked for. One is null if it is infinite or undefined, and all are if there is a problem."""
    problem: Problem | None = None
    """Why this point has no measures, as when the subject is invalid or unstable there."""
    warnings: list[str] | None = None
    """The codes of the warnings in `diagnostics` that apply to this row, if any do."""


class SweepResult(Result):
    """The table."""

    rows: list[SweepRow]
    """One for each point of the grid, with the last variable varying fastest."""
    diagnostics: Diagnostics
    """How the result was computed. `error` is the largest of any row, and each kind of warning is given once."""


def _outcomes(request: SweepRequest, slots: Sequence[Slot]) -> Iterator[tuple[list[float], Evaluation | Refusal]]:
    evaluator, deadline, longest = Evaluator(set(request.measures)), time.monotonic() + MAX_SECONDS, 0.0
    late = f"The sweep reached its limit of {MAX_SECONDS:g} s before this row. Ask for it in another request."
    for point in product(*(variable.values for variable in request.variables)):
        values = [int(value) if slot.whole else value for slot, value in zip(slots, point, strict=True)]
        outcome: Evaluation | Refusal
        if (begun := time.monotonic()) + longest > deadline:
            yield values, Refusal.at(("variables",), late, Kind.DEADLINE_EXCEEDED)
            continue
        try:
            outcome = evaluator.read(validate(Study, variant(request, slots, values)))
        except Refusal as refusal:
            outcome = refusal
        except InvalidModel as refusal:
            outcome = Refusal.of_model(refusal)
        longest = max(longest, time.monotonic() - begun)
        yield values, outcome


def solve(request: SweepRequest) -> SweepResult:
    """Answer `/sweep`."""
    rows, error = [], 0.0
    found: dict[str, list[tuple[int, str]]] = {}
    for index, (values, outcome) in enumerate(_outcomes(request, request.slots())):
        if isinstance(outcome, Refusal):
            rows.append(SweepRow(values=values, measures=dict.fromkeys(request.measures), problem=outcome.problem()))
            code = "sweep_cut_short" if outcome.kind is Kind.DEADLINE_EXCEEDED else "rows_not_solved"
            notices = [Notice(code=code, message=outcome.problem().detail)]
        else:
            measures = {name: finite(outcome.values[name]) for name in request.measures}
            nulls = [name for name, value in measures.items() if value is None]
            notices = [*outcome.warnings, *not_finite(nulls, "The event never happens, or the sum has no end.")]
            codes = {"warnings": list(dict.fromkeys(notice.code for notice in notices))} if notices else {}
            rows.append(SweepRow.model_validate({"values": values, "measures": measures, **codes}))
            error = max(error, outcome.error)
        for code, message in {notice.code: notice.message for notice in notices}.items():
            found.setdefault(code, []).append((index, message))
    warnings = [
        Notice(code=code, message=f"In {len(cases):,} of {len(rows):,} rows. In /rows/{cases[0][0]}: {cases[0][1]}")
        for code, cases in found.items()
    ]
    return SweepResult(rows=rows, diagnostics=Diagnostics(method="grid", error=error, warnings=warnings))


def to_csv(request: SweepRequest, result: SweepResult) -> str:
    """A column for each variable and measure, and for `problem` and `warnings` if a row has any."""
    names = list(dict.fromkeys(request.measures))
    notes = {
        "problem": [row.problem.detail if row.problem else "" for row in result.rows],
        "warnings": [" ".join(row.warnings or ()) for row in result.rows],
    }
    notes = {title: column for title, column in notes.items() if any(column)}
    body = (
        [*row.values, *(row.measures[name] for name in names), *(column[k] for column in notes.values())]
        for k, row in enumerate(result.rows)
    )
    return spreadsheet.to_csv([[*(variable.path for variable in request.variables), *names, *notes], *body])


QUESTION = Question(
    name="sweep",
    summary="A table of measures over a grid of values",
    description=(
        "Evaluates a system, components or a shop at every combination of the values given. A point that is invalid "
        "or unstable fails alone. With `Accept: text/csv` the table comes as CSV that is safe to open in a spreadsheet."
    ),
    request=SweepRequest,
    result=SweepResult,
    solve=solve,
    examples=examples.SWEEP,
    to_csv=to_csv,
)
