"""`/fit/history`: distributions of life, repair and PM from a planner's own file."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from sojourn_models.diagnostics import Diagnostics, Notice
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.events import AssetAges
from sojourn_models.fitting.lives import History, Life
from sojourn_models.fitting.ranking import ALL_FAMILIES
from sojourn_models.fitting.repair_models import ALL_MODELS, RepairModel
from sojourn_models.fitting.sample import Sample
from sojourn_models.schema import OpenProbability, Positive
from sojourn_service.collector import collector_paused
from sojourn_service.history import cautions
from sojourn_service.history.findings import Finding
from sojourn_service.history.options import COMMA_SEPARATED, ReadingOptions
from sojourn_service.history.pooling import Pooling
from sojourn_service.history.reading import HistoryReading, describe, remedies
from sojourn_service.history.sheets import open_source
from sojourn_service.history.study import Part, Study
from sojourn_service.history.suspicions import Suspicions
from sojourn_service.history.text import SHEET_STRIDE
from sojourn_service.questions.base import Example, Question
from sojourn_service.questions.fit import METHOD, Families, FitResult, Fractions, SurvivalTimes, fit_sample
from sojourn_service.questions.fit_events import EventsResult, fit_assets
from sojourn_service.questions.fit_history_result import (
    HistoryGroup,
    HistoryObservation,
    HistoryObservations,
    HistoryResult,
    SkippedLine,
)

__all__ = [
    "EXAMPLE_CSV",
    "QUESTION",
    "HistoryOptions",
    "HistoryReading",
    "HistoryRequest",
    "HistoryResult",
    "SkippedLine",
    "solve",
]

_LACKS = {
    "lifetime": "No life ends in a failure.",
    "repair": "No corrective order has a duration.",
    "pm": "No preventive order has a duration.",
}


class HistoryOptions(ReadingOptions):
    """The query of `/fit/history`."""

    families: Annotated[Families, COMMA_SEPARATED] = ALL_FAMILIES
    """The families to try."""
    confidence: OpenProbability = 0.95
    """The confidence level of each parameter's interval."""
    models: Annotated[tuple[RepairModel, ...], Field(min_length=1, max_length=20), COMMA_SEPARATED] = ALL_MODELS
    """The models of `recurrence` to try."""
    shape: Positive | None = None
    """A known Weibull shape of `lifetime`, so that only its scale is fitted."""
    fractions: Annotated[Fractions, COMMA_SEPARATED] = ()
    """The shares failed at which to give the `quantiles` of `lifetime`: 0.1 is the B10 life."""
    times: Annotated[SurvivalTimes, COMMA_SEPARATED] = ()
    """The ages at which to give the `survival` of `lifetime`."""
    include: Annotated[tuple[Literal["observations", "curves"], ...], Field(max_length=20), COMMA_SEPARATED] = ()
    """More to give: the durations themselves, or the expected failures by age of each model of `recurrence`."""
    preview: bool = False
    """Only read the file, and fit nothing. A file that would be refused is then answered, with `reading.problems`."""


class HistoryRequest(HistoryOptions):
    """A file and its query, as the cache and the workers take them."""

    content: bytes
    """The file. It is read in `solve`, since that takes time."""


def _sample(lives: list[Life]) -> Sample:
    rows = [(life.length, life.ended, life.entry, life.units, life.after) for life in lives]
    table = np.array(rows, dtype=np.float64).T
    times, failed, entries, counts, afters = table[
        :, np.lexsort(table)
    ]  # So that the order of the rows moves no digit.
    return Sample(times, failed > 0, entries, counts, None if np.isnan(afters).all() else afters)


def _fit(name: str, lives: list[Life], request: HistoryRequest, warnings: list[Finding]) -> FitResult | None:
    asked: dict[str, Any] = {
        "shape": request.shape,
        "fractions": request.fractions or None,
        "times": request.times or None,
    }
    try:
        if not any(life.ended for life in lives):
            raise InvalidModel(Fault((), _LACKS[name]))
        result = fit_sample(
            _sample(lives), request.families, request.confidence, **(asked if name == "lifetime" else {})
        )
    except InvalidModel as refusal:
        warnings.append(Finding("not_fitted", f"{name}: {refusal}"))
        return None
    warnings += [Finding(own.code, f"{name}: {own.message}") for own in result.diagnostics.warnings]
    return result


def _recurrence(history: History, request: HistoryRequest, warnings: list[Finding]) -> EventsResult | None:
    """Of its warnings only `trend` concerns the other fits, so the rest stay in its own diagnostics."""
    if not any(run.failures for run in history.runs):
        return None
    assets = (AssetAges(run.failures, run.preventive, 0.0, run.end) for run in history.runs)
    try:
        result = fit_assets(assets, request.models, request.confidence, curves="curves" in request.include)
    except InvalidModel as refusal:
        warnings.append(Finding("not_fitted", f"recurrence: {refusal}"))
        return None
    warnings += [
        Finding(own.code, f"recurrence: {own.message}") for own in result.diagnostics.warnings if own.code == "trend"
    ]
    return result


def _observation(life: Life) -> HistoryObservation:
    more: dict[str, Any] = {"count": life.units} if life.units != 1 else {}
    more |= {"entry": life.entry} if life.entry else {}
    more |= {} if life.after is None else {"after": life.after}
    return HistoryObservation(time=life.length, failed=life.ended, **more)


def _skipped(study: Study, reasons: dict[int, str]) -> list[SkippedLine]:
    sheets = {layout.offset: layout.table.sheet for layout in study.layouts}
    entries = []
    for line in sorted(reasons):
        own = line % SHEET_STRIDE
        sheet = {"sheet": name} if (name := sheets[line - own]) else {}
        entries.append(SkippedLine(line=own, reason=reasons[line], **sheet))
    return entries


def _fields(
    study: Study,
    request: HistoryRequest,
    part: Part,
    reading: HistoryReading,
    unused: dict[int, str],
    found: Iterable[Finding],
) -> dict[str, Any]:
    """The fields that a whole result and a group share."""
    history, warnings = part.history, list({finding[:2]: finding for finding in found}.values())
    durations = {"lifetime": history.lives, "repair": history.repairs, "pm": history.pms}
    fits: dict[str, Any] = dict.fromkeys([*durations, "recurrence"])
    if not request.preview:
        fits["recurrence"] = _recurrence(history, request, warnings)
        for name in durations if reading.layout == "orders" else ("lifetime",):
            fits[name] = _fit(name, durations[name], request, warnings)
    if study.main["asset"] or reading.layout in ("orders", "events"):
        assets = len({life.asset for lives in durations.values() for life in lives})
    else:
        assets = min(sum(life.units for life in history.lives), 2**31 - 1)
    error = max((fit.diagnostics.error for fit in fits.values() if fit), default=0.0)
    notices = [Notice(code=finding.code, message=finding.message) for finding in warnings]
    if "observations" in request.include:
        fits["observations"] = HistoryObservations(
            **{name: list(map(_observation, own)) for name, own in durations.items()}
        )
    return fits | {
        "assets": assets,
        "orders": len(part.lines - history.remarks.keys()),
        "skipped": _skipped(study, unused | part.remarks()),
        "reading": reading.model_copy(update={"remedies": remedies(warnings)}),
        "diagnostics": Diagnostics(method="reading only" if request.preview else METHOD, error=error, warnings=notices),
    }


@collector_paused()
def solve(request: HistoryRequest) -> HistoryResult:
    """Read the file, and fit the lives, the repairs and the PMs."""
    study = Study(open_source(request.content, request), request)
    try:
        whole = study.read()
        groups = study.groups()
    except InvalidModel as refusal:
        if not request.preview:
            raise
        nothing = Part(set(), History())
        return HistoryResult(
            **_fields(study, request, nothing, describe(study, refusal.faults), {}, cautions.about_file(study))
        )
    reading, suspicions = describe(study), Suspicions(study)
    pooling = Pooling(study, suspicions.columns)
    unused = study.ledger.excluded | {line: f"{reason} Not used." for line, reason in study.ledger.unread.items()}

    def about(part: Part) -> list[Finding]:
        return [*pooling.about_history(part.history), *cautions.about_history(study, part.history)]

    found = [*cautions.about_file(study), *suspicions.about_file(whole.history), *about(whole)]
    fields = _fields(study, request, whole, reading, unused, found)
    if not request.preview and not any(fields[name] for name in (*_LACKS, "recurrence")):
        messages = (notice.message for notice in fields["diagnostics"].warnings)
        raise InvalidModel(Fault((), " ".join(["Nothing can be fitted.", *messages, study.main.found()])))
    if request.group_by:
        brief = reading.model_copy(update={"tables": []})
        unused_in: dict[str, dict[int, str]] = defaultdict(dict)
        for line, reason in unused.items():
            unused_in[study.group_of[line]][line] = reason
        fields["groups"] = [
            HistoryGroup(name=name, **_fields(study, request, part, brief, unused_in[name], about(part)))
            for name, part in groups.items()
        ]
    return HistoryResult(**fields)


EXAMPLE_CSV = """\
asset,type,start,end
P-1,preventive,2023-01-09 07:00,2023-01-09 13:30
P-2,preventive,2023-01-16 07:00,2023-01-16 12:00
P-1,corrective,2023-04-18 22:10,2023-04-19 09:40
P-2,corrective,2023-06-02 14:25,2023-06-03 18:00
P-1,corrective,2023-06-27 03:50,2023-06-27 11:05
P-2,corrective,2023-09-20 09:15,2023-09-20 14:00
P-1,preventive,2023-12-11 07:00,2023-12-11 15:15
P-2,corrective,2024-02-14 17:30,2024-02-15 08:20
P-1,corrective,2024-03-05 05:45,2024-03-05 15:00
P-2,preventive,2024-07-29 07:00,2024-07-29 11:20
"""

QUESTION = Question(
    name="fit/history",
    summary="Fit lives, repair times and PM times to a maintenance history",
    description=(
        "The body is a CSV file or a workbook, as it was saved: work orders or stops, events at ages or meter "
        "readings, a table of lives, or parts with their dates of installation and removal. Each column's role is "
        "inferred from its heading and its cells, and `reading` gives every choice. A life runs from the end of an "
        "asset's stop to the start of its next, and is censored if that one is preventive. All assets are pooled, "
        "unless `group_by` parts them. Results are in hours, or in the unit of the file's ages. Every row that is not "
        "used in full is listed in `skipped`."
    ),
    request=HistoryRequest,
    result=HistoryResult,
    solve=solve,
    examples={"two_pumps": Example("Ten orders of two pumps", {"content": EXAMPLE_CSV})},
)
