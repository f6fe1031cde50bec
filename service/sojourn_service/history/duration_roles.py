"""Finds the column of durations, and that of their units."""

from statistics import median

from sojourn_service.history.amounts import MILLISECONDS, decimal_mark, number, spelled_duration, unit_named
from sojourn_service.history.date_kinds import PLAIN, kind
from sojourn_service.history.layout import Layout
from sojourn_service.history.stamps import DAY
from sojourn_service.history.table import Column

_LONGEST_USUAL_STOP = 200
"""In hours. A column of plain hours whose median is above this is a meter or an age."""


def best_duration(layout: Layout) -> tuple[Column, bool] | None:
    """The best free column of durations, and whether its heading says so."""
    choices = []
    for column in layout.free():
        if column.says("unrelated", "meter", "age", "life", "other", "count") or column.holds_dates:
            continue
        spelled = column.share(spelled_duration) > 0.5
        if not (spelled or any(column.numbers)) or (column.holds_flags and not column.unit):
            continue
        unit = MILLISECONDS.get(column.unit or "")
        brief = unit and (spelled or median(column.numbers) * unit < _LONGEST_USUAL_STOP * MILLISECONDS["hours"])
        if (
            column.says("duration")
            or (not spelled and column.concepts >= {"failure", "time"})
            or (brief and column.says("failure", "stop"))
        ):
            choices.append((0, not column.says("failure"), column.says("planned"), column.position, column))
        elif (
            (brief and not column.says("day", "hour")) or (spelled and not column.holds_clocks) or _unit(layout, column)
        ):
            choices.append((1, False, column.says("planned", "actual"), column.position, column))
    return (min(choices)[-1], min(choices)[0] == 0) if choices else None


def _unit(layout: Layout, duration: Column) -> Column | None:
    """The column of time units beside a duration, or elsewhere if its heading ties it to one."""
    units = [
        c for c in layout.free() if len(c.counts) <= 10 and c.share(lambda cell: unit_named(cell) in MILLISECONDS) > 0.7
    ]
    beside = [column for column in units if column.position == duration.position + 1]
    named = [column for column in units if column.says("unit", "duration") and duration.says("duration")]
    return next(iter(beside + named), None)


def take_duration(layout: Layout) -> None:
    """In place of a missing side, or of an end that is only a day."""
    found = None if layout["duration"] else best_duration(layout)
    start, end = layout["start"], layout["end"]
    if found and start and end and found[1] and not (end.timed or layout["end_time"] or layout.given("end")):
        recorded = found[0].share(lambda cell: cell.strip("0.,:")) > 0.5
        if recorded and (start.timed or layout["start_time"] or kind(start) <= PLAIN):
            del layout.roles[end]
    if found and found[1] and not end and not layout.given("end_time") and _over_a_day(found[0]):
        for clock in layout.all("end_time"):
            del layout.roles[clock]
    if found and not (layout["start"] and (layout["end"] or layout["end_time"])):
        layout.take("duration", found[0], named=found[1])
    if duration := layout["duration"]:
        layout.take("duration_unit", _unit(layout, duration))


def _over_a_day(column: Column) -> bool:
    """Whether any duration is too long for two times of day to show."""
    mark, unit = decimal_mark(column.sample, ";").mark, MILLISECONDS.get(column.unit or "", 0)
    return any((spelled_duration(cell, mark) or (number(cell, mark) or 0) * unit) >= DAY for cell in column.counts)


def unused_duration(layout: Layout) -> Column | None:
    """A column that is headed as a duration, and was not used."""
    return found[0] if (found := best_duration(layout)) and found[1] else None
