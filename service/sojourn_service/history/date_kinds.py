"""What kind of date a column holds, by its heading and by how it lies against another."""

from contextlib import suppress

from sojourn_models.errors import InvalidModel
from sojourn_service.history.layout import Layout
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.stamps import read_stamp
from sojourn_service.history.table import SAMPLE, Column
from sojourn_service.history.timeline import Timeline
from sojourn_service.history.vocabulary import key

FAILURE, ACTUAL, PLAIN, PAPERWORK, PLANNED, UNRELATED = range(6)
"""The kinds of date, from the best witness of a stop to the worst."""


def kind(column: Column) -> int:
    """The kind of date that a heading names."""
    if column.says("unrelated"):
        return UNRELATED
    if column.says("actual"):
        return FAILURE if column.says("failure") else ACTUAL
    if column.says("planned"):
        return PLANNED
    return FAILURE if column.says("failure") else PAPERWORK if column.says("paperwork") else PLAIN


def side(column: Column) -> str | None:
    """Whether a heading names a start or an end. "Stop" may be either, so it is left to the content."""
    if column.says("start") != column.says("end"):
        return "start" if column.says("start") else "end"
    if column.says("start"):
        return None
    if column.says("paperwork"):
        return "end" if any(word in key(column.heading) for word in ("clos", "clot", "cierre")) else "start"
    return "start" if column.says("failure", "planned") else None


def moments(first: Column, second: Column, options: ReadingOptions) -> list[tuple[int, int]]:
    """Two columns' dates in a sample of the rows that have both, in whichever order of day and month fits."""
    step = len(first.cells) // SAMPLE + 1
    cells = zip(first.cells[::step], second.cells[::step], strict=True)
    pairs = [(one, other) for a, b in cells if (one := read_stamp(a)) and (other := read_stamp(b))]
    for order in (options.date_order, "day_first", "month_first"):
        with suppress(InvalidModel):
            settled = ReadingOptions(date_order=order, timezone="UTC")
            timeline = Timeline(((0, stamp) for pair in pairs for stamp in pair), settled)
            return [(a, b) for one, other in pairs if (a := timeline.moment(one)) and (b := timeline.moment(other))]
    return []


def precedes(first: Column, second: Column, options: ReadingOptions) -> float:
    """The share of rows in which one column's date is before another's, less the share in which it is after."""
    pairs = moments(first, second, options)
    signs = [1 if one < other else -1 for one, other in pairs if one != other]
    return sum(signs) / len(signs) if signs else float(bool(pairs) and first.position < second.position)


def dates(layout: Layout) -> list[Column]:
    """The free columns that hold dates."""
    return [column for column in layout.free() if column.holds_dates]
