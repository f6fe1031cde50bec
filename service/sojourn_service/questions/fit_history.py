"""`/fit/history`: distributions of life, repair and PM from an export of work orders."""

from typing import Annotated

from sojourn_models.diagnostics import Diagnostics, Notice
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.lives import Durations, trace
from sojourn_models.fitting.ranking import ALL_FAMILIES
from sojourn_models.schema import OpenProbability, Result, Whole
from sojourn_service.collector import collector_paused
from sojourn_service.history.cautions import cautions
from sojourn_service.history.columns import NAMED
from sojourn_service.history.options import COMMA_SEPARATED, DateOrder, ReadingOptions
from sojourn_service.history.orders import Export, observed_until, read_export
from sojourn_service.history.text import decode
from sojourn_service.questions.base import Example, Question
from sojourn_service.questions.fit import METHOD, Families, FitResult, fit_sample


class HistoryOptions(ReadingOptions):
    """The query of `/fit/history`."""

    families: Annotated[Families, COMMA_SEPARATED] = ALL_FAMILIES
    """The families to try."""
    confidence: OpenProbability = 0.95
    """The confidence level of each parameter's interval."""


class HistoryRequest(HistoryOptions):
    """A file and its query, as the cache and the workers take them."""

    content: bytes
    """The file. It is read in `solve`, since that takes time."""


class SkippedLine(Result):
    """A row that was not used, or not in full."""

    line: Whole
    """The line of the file on which the row begins, counted from 1."""
    reason: str
    """What is wrong with it, and what part of it was used."""


class HistoryReading(Result):
    """How the file was understood. Each field but the first can be set in the query."""

    header_line: Whole | None
    """The line of the header; null if there is none."""
    asset_column: str | None
    """The heading of the asset."""
    type_column: str | None
    """The heading of the type; null if there is none."""
    start_column: str | None
    """The heading of the start."""
    start_time_column: str | None
    """The heading of the start's time of day; null if there is none."""
    end_column: str | None
    """The heading of the end; null if a duration was used."""
    end_time_column: str | None
    """The heading of the end's time of day; null if there is none."""
    duration_column: str | None
    """The heading of the duration; null if an end was used."""
    date_order: DateOrder | None
    """The order of the dates; null if they need none, or if different spellings have different orders."""
    until: str
    """When observation ended, in ISO 8601."""


class HistoryResult(Result):
    """Distributions in hours, from all the file's assets together."""

    lifetime: FitResult | None
    """The time from the end of an order to the next failure; null, with a warning, if it cannot be fitted."""
    repair: FitResult | None
    """The duration of corrective orders; null, with a warning, if it cannot be fitted."""
    pm: FitResult | None
    """The duration of preventive orders; null, with a warning, if it cannot be fitted."""
    assets: Whole
    """The number of assets that gave a life or a duration."""
    orders: Whole
    """The number of orders used in full. Every other row is in `skipped`."""
    skipped: list[SkippedLine]
    """The rows that were not used, or not in full, in the file's order."""
    reading: HistoryReading
    """How the file was understood."""
    diagnostics: Diagnostics
    """The warnings about the file, then those of the three fits, and the largest numerical error of the fits."""


def _fit(name: str, durations: Durations, request: HistoryRequest, warnings: list[Notice]) -> FitResult | None:
    try:
        if not any(durations.ended):
            lack = {
                "lifetime": "No corrective order follows an earlier order of its asset, so no life ends in a failure.",
                "repair": "No corrective order has a duration.",
                "pm": "No preventive order has a duration.",
            }
            raise InvalidModel(Fault((), lack[name]))
        result = fit_sample(durations.sample(), request.families, request.confidence)
    except InvalidModel as refusal:
        warnings.append(Notice(code="not_fitted", message=f"{name}: {refusal}"))
        return None
    warnings += [Notice(code=own.code, message=f"{name}: {own.message}") for own in result.diagnostics.warnings]
    return result


def _reading(export: Export, until: int) -> HistoryReading:
    orders = set(export.timeline.orders.values())
    return HistoryReading(
        header_line=export.table.header_line,
        **{f"{role}_column": export.table.layout.heading(role) for role in NAMED},
        date_order=orders.pop() if len(orders) == 1 else None,
        until=export.timeline.written(until),
    )


@collector_paused()
def solve(request: HistoryRequest) -> HistoryResult:
    """Read the orders, and fit the lives, the repairs and the PMs."""
    export = read_export(decode(request.content, request.encoding), request)
    until = observed_until(export, request.until)
    history = trace(export.orders, until)
    warnings = cautions(export, history, request)
    parts = {"lifetime": history.lives, "repair": history.repairs, "pm": history.pms}
    fits = {name: _fit(name, durations, request, warnings) for name, durations in parts.items()}
    if not (errors := [fit.diagnostics.error for fit in fits.values() if fit]):
        raise InvalidModel(Fault((), " ".join(["Nothing can be fitted.", *(notice.message for notice in warnings)])))
    unread = {line: f"{reason} Not used." for line, reason in export.records.unread.items()}
    skipped = export.records.excluded | unread | history.skipped
    return HistoryResult(
        **fits,
        assets=history.assets,
        orders=len(export.orders) - len(history.skipped),
        skipped=[SkippedLine(line=line, reason=skipped[line]) for line in sorted(skipped)],
        reading=_reading(export, until),
        diagnostics=Diagnostics(method=METHOD, error=max(errors), warnings=warnings),
    )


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
    summary="Fit lives, repair times and PM times to a work-order export",
    description=(
        "The body is a CSV file with a row for each work order: asset, type (corrective or preventive), start and end. "
        "The usual exports of SAP PM, Maximo, Odoo and ERPNext are read as they are. A life runs from the end of an "
        "asset's order to the start of its next, and is censored if that one is preventive. All assets are pooled, so "
        "send one kind at a time. Results are in hours. Every row that is not used in full is listed in `skipped`."
    ),
    request=HistoryRequest,
    result=HistoryResult,
    solve=solve,
    examples={"two_pumps": Example("Ten orders of two pumps", {"content": EXAMPLE_CSV})},
)
