"""Reads the work orders of a file."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.lives import HOUR, Order
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.records import OrderRow, Records, read_records
from sojourn_service.history.stamps import DAY, YEAR_FIRST, ClockColumns, Stamp, TimeOfDay, is_empty, read_stamp
from sojourn_service.history.table import TextTable, find_table
from sojourn_service.history.text import listed, quoted
from sojourn_service.history.timeline import Timeline

_HOURS = re.compile(
    r"(?:(\d{1,5}):([0-5]\d)(?::([0-5]\d))?|(\d{1,5}(?:\.\d+|,(?!\d{3}\b)\d+)?)) ?(?:h|hrs|hours)?", re.I | re.A
)
_REMEMBERED = 16_384
_LOST_PLUS = re.compile(r"(?<=\d\d:\d\d) (?=\d\d:?\d\d$)")


class _Unreadable(Exception):
    """Why a row is not an order."""


class _Cells(NamedTuple):
    """Readers that remember, since dates and times that stand apart repeat all through a file."""

    stamp: Callable[[str], Stamp | None]
    clock: Callable[[str], TimeOfDay | None]


class _Dated(NamedTuple):
    record: OrderRow
    start: Stamp
    end: Stamp | None


@dataclass
class Export:
    """What was read from a file. `records` has the reason for every row that is not among `orders`."""

    table: TextTable
    records: Records
    timeline: Timeline
    orders: list[Order] = field(default_factory=list)
    untimed: list[int] = field(default_factory=list)
    """The lines of orders with a date that has no time of day."""


def read_export(text: str, options: ReadingOptions) -> Export:
    """The orders. Refuses where the file is ambiguous, or where most of its rows cannot be read."""
    table = find_table(text, options)
    records = read_records(table, options)
    clocks = ClockColumns({cell for record in records.orders for cell in (record.start_time, record.end_time)})
    cells = _Cells(lru_cache(_REMEMBERED)(read_stamp), lru_cache(_REMEMBERED)(clocks.read))
    dated = []
    for record in records.orders:
        try:
            if not (start := _stamp("start", record.start, record.start_time, cells)):
                raise _Unreadable("No start.")
            dated.append(_Dated(record, start, _stamp("end", record.end, record.end_time, cells)))
        except _Unreadable as reason:
            records.unread[record.line] = str(reason)
    stamps = ((row.record.line, stamp) for row in dated for stamp in (row.start, row.end) if stamp)
    export = Export(table, records, Timeline(stamps, options))
    for row in dated:
        try:
            order = _order(row, export.timeline)
        except _Unreadable as reason:
            records.unread[row.record.line] = str(reason)
            continue
        if options.incomplete_orders == "drop" and order.end in (None, order.start):
            records.excluded[order.line] = f"{'Open: it has no end' if order.end is None else 'Zero length'}. Not used."
            continue
        export.orders.append(order)
        if not row.start.clock or (row.end and not row.end.clock):
            export.untimed.append(order.line)
    _require_most(export)
    return export


def _stamp(side: str, date: str, time: str, cells: _Cells) -> Stamp | None:
    if is_empty(date):
        return None
    if not (stamp := cells.stamp(date)):
        raise _Unreadable(f"The {side} {quoted(date)} is not a date in a known form.")
    if not time.strip(" :-_"):
        return stamp
    if not (clock := cells.clock(time)):
        raise _Unreadable(f"The {side} time {quoted(time)} is not a time of day.")
    if stamp.clock and stamp.clock.time not in (0, clock.time):
        raise _Unreadable(f"The {side} has two times of day, {quoted(date)} and {quoted(time)}.")
    return Stamp(
        stamp.day, TimeOfDay(clock.time, stamp.clock.offset) if stamp.clock and clock.offset is None else clock
    )


def _order(row: _Dated, timeline: Timeline) -> Order:
    record = row.record
    if (start := timeline.moment(row.start)) is None:
        raise _Unreadable(f"The start {quoted(record.start)} is not a possible date.")
    end = None
    if row.end:
        if (end := timeline.moment(row.end)) is None:
            raise _Unreadable(f"The end {quoted(record.end)} is not a possible date.")
        if not row.end.clock and start - DAY < end < start:
            end = start  # It ended on the day that it started, at a time that is not given.
        if end < start:
            raise _Unreadable("Ends before it starts.")
    elif record.duration:
        if not (found := _HOURS.fullmatch(record.duration)):
            raise _Unreadable(f"The duration {quoted(record.duration)} is not clearly a number of hours.")
        parts = (found[1] or found[4].replace(",", "."), found[2] or 0, found[3] or 0)
        end = start + round(sum(HOUR * float(part) / 60**place for place, part in enumerate(parts)))
    return Order(record.line, record.asset, record.corrective, start, end)


def _require_most(export: Export) -> None:
    unread, codes = export.records.unread, export.records.unknown_codes
    if len(unread) > len(export.orders):
        count = f"{len(unread)} of {len(unread) + len(export.orders)} rows cannot be read"
        if 2 * codes.total() >= len(unread):
            raise InvalidModel(Fault(("corrective_codes",), f"{count}. {unknown_codes(export.records)}"))
        examples = " ".join(f"Line {line}: {unread[line]}" for line in sorted(unread)[:3])
        raise InvalidModel(Fault((), f"{count}. {examples} Correct them, or name other columns in the query."))
    if not export.orders:
        reasons = [f"Line {line}: {reason}" for line, reason in list(export.records.excluded.items())[:3]]
        raise InvalidModel(Fault((), " ".join(["There is no work order to use below the header.", *reasons])))


def unknown_codes(records: Records) -> str:
    """The type codes that are not known, and what to do about them."""
    codes = listed([f"{code} ({count})" for code, count in records.unknown_codes.most_common()], 10)
    return f"These types are not known: {codes}. Put each in corrective_codes, preventive_codes or ignored_codes."


def observed_until(export: Export, text: str | None) -> int:
    """The moment that `until` names, or the latest end."""
    timeline = export.timeline
    if text is None:
        if not (ends := [order.end for order in export.orders if order.end is not None]):
            raise InvalidModel(Fault(("end_column",), "No order has an end. Name the column that holds the ends."))
        return max(ends)
    # A plus sign that was not escaped in the query arrives as a space.
    stamp = read_stamp(text) or read_stamp(_LOST_PLUS.sub("+", text))
    if stamp and stamp.clock and not timeline.zoned:
        stamp = Stamp(stamp.day, TimeOfDay(stamp.clock.time))
    clear = stamp and (stamp.day.style == YEAR_FIRST or stamp.day.style in timeline.orders)
    if not stamp or not clear or (until := timeline.moment(stamp)) is None:
        raise InvalidModel(Fault(("until",), "Give a date as YYYY-MM-DD, or with a time, such as 2025-03-01T14:30."))
    if until <= (first := min(order.start for order in export.orders)):
        raise InvalidModel(Fault(("until",), f"Give a time after the first order's start, {timeline.written(first)}."))
    return until
