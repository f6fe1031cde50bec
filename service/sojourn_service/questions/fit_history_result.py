"""The result of `/fit/history`."""

from sojourn_models.diagnostics import Diagnostics
from sojourn_models.schema import NonNegative, Result, Whole
from sojourn_service.history.reading import HistoryReading
from sojourn_service.questions.fit import FitResult
from sojourn_service.questions.fit_events_result import EventsResult


class SkippedLine(Result):
    """A row that was not used, or not in full."""

    line: Whole
    """The line of the file on which the row begins, or its row in a sheet, counted from 1."""
    reason: str
    """What is wrong with it, and what part of it was used."""
    sheet: str | None = None
    """Its sheet, in a workbook."""


class HistoryObservation(Result):
    """A duration, as `/fit` takes it."""

    time: NonNegative
    """Its length."""
    failed: bool
    """Whether it was seen to end: a life in a failure, a stop in a return to service."""
    count: Whole = 1
    """The number of units, if it is not 1."""
    entry: NonNegative = 0.0
    """The age when observation began, if it is not 0."""
    after: NonNegative | None = None
    """The lower end, if the failure is known only to an interval."""


class HistoryObservations(Result):
    """The durations that were fitted. Each list can be sent to `/fit` as its `observations`."""

    lifetime: list[HistoryObservation]
    """The lives."""
    repair: list[HistoryObservation]
    """The repairs."""
    pm: list[HistoryObservation]
    """The PMs."""


class _Fitted(Result):
    lifetime: FitResult | None
    """The time from the end of an order to the next failure; null, with a warning, if it cannot be fitted."""
    repair: FitResult | None
    """The duration of corrective orders, in hours; null if the file has none, or it cannot be fitted."""
    pm: FitResult | None
    """The duration of preventive orders, in hours; null if the file has none, or it cannot be fitted."""
    assets: Whole
    """The number of assets that gave a life or a duration. In a table of lives that names none, the number of units."""
    orders: Whole
    """The number of rows used in full. Every other row is in `skipped`."""
    skipped: list[SkippedLine]
    """The rows that were not used, or not in full, in the file's order."""
    reading: HistoryReading
    """How the file was understood."""
    diagnostics: Diagnostics
    """The warnings about the file, then those of the fits, and the largest numerical error of the fits."""
    recurrence: EventsResult | None = None
    """Whether the assets are getting worse, as from `/fit/events`, in running time; null without a failure, and for
    lives and installations."""
    observations: HistoryObservations | None = None
    """With `include=observations`: the durations."""


class HistoryGroup(_Fitted):
    """The result for the rows that have one value of `group_by`. Warnings about the whole file are not repeated."""

    name: str
    """The value."""


class HistoryResult(_Fitted):
    """Distributions from all the file's assets together, in hours or the unit of its ages."""

    groups: list[HistoryGroup] | None = None
    """With `group_by`: a result for each value, by name."""
