"""Reads a file whose rows are stops."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.lives import History, Order, Remark, Rules, trace
from sojourn_service.history.amounts import MILLISECONDS
from sojourn_service.history.codes import RETIREMENT, flag
from sojourn_service.history.dates import Dates, date_order, moment, read_until, with_clock
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Export, Ledger, Unreadable
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.quantities import Durations, Numbers
from sojourn_service.history.records import records
from sojourn_service.history.selection import plain
from sojourn_service.history.stamps import DAY, Stamp
from sojourn_service.history.table import Column
from sojourn_service.history.text import listed, quoted
from sojourn_service.history.timeline import Timeline
from sojourn_service.history.vocabulary import folded

_STOPS = ("corrective", "preventive")


class _Row(NamedTuple):
    """An order whose dates are not yet placed, since that needs all the file's dates."""

    line: int
    asset: str
    kind: str
    start: Stamp | None
    end: Stamp | None
    length: int | None = None
    meter: float | None = None
    pair: str = ""
    same_day: bool = False
    """Whether the end is only a time of day, which may be on the next day."""


def read_orders(
    layouts: list[Layout], assets: dict[int, str], options: ReadingOptions, ledger: Ledger
) -> Export[Order]:
    """The orders. Refuses where the file is ambiguous, or where most of its rows cannot be read."""
    pairs = _given_pairs(options, assets)
    rows = [row for layout in layouts for row in _rows(layout, assets, pairs, ledger)]
    timeline = Timeline(((row.line, stamp) for row in rows for stamp in (row.start, row.end) if stamp), options)
    ledger.findings += timeline.warnings
    moments = {line for layout in layouts if has_one_date(layout) for line in layout.lines()}
    orders = []
    for row in rows:
        try:
            order = _order(row, timeline)
        except Unreadable as reason:
            ledger.unread[row.line] = str(reason)
            continue
        if order.kind in _STOPS and row.line not in moments:
            if options.incomplete_orders == "drop" and order.end in (None, order.start):
                ledger.exclude(order.line, "Open: it has no end." if order.end is None else "Zero length.")
                continue
            if any(stamp and not stamp.clock for stamp in (row.start, row.end)) and row.length is None:
                ledger.noted["dates_without_times"].append(order.line)
            if (
                row.same_day
                and row.end
                and (order.end or 0) - order.start > DAY / 2
                and order.end != timeline.moment(row.end)
            ):
                ledger.noted["long_nights"].append(order.line)
        orders.append(order)
    orders = [order for order in orders if order.line not in ledger.unread and order.line not in ledger.excluded]
    ledger.require_most(len({order.line for order in orders}))
    orders += _undated_retirements(layouts, orders, ledger)
    meter = next((column for layout in layouts if (column := layout["meter"])), None)
    rules = Rules(_until(orders, timeline, options), options.merge_minutes * MILLISECONDS["minutes"], bool(meter))

    def follow(chosen: Sequence[Order]) -> History:
        history = trace(chosen, rules)
        for stop in history.stops if moments else ():
            if stop.line in moments and history.remarks.get(stop.line) == (Remark.INSTANT, stop.line):
                del history.remarks[stop.line]
        return history

    return Export(orders, follow, meter.unit if meter else "hours", timeline.written(rules.until), date_order(timeline))


def has_one_date(layout: Layout) -> bool:
    """Whether a table gives its stops no length."""
    return not layout["duration"] and not (layout["start"] and (layout["end"] or layout["end_time"]))


def _given_pairs(options: ReadingOptions, assets: dict[int, str]) -> dict[str, str]:
    names = {plain(asset): asset for asset in set(assets.values())} if options.pairs else {}
    members = {plain(name): pair for pair in options.pairs for name in pair.split("|")}
    if unknown := [quoted(name) for name in members if name not in names]:
        known = listed([quoted(name) for name in sorted(names.values())], 20)
        raise InvalidModel(Fault(("pairs",), f"There is no asset {listed(unknown)}. The file has {known}."))
    return {names[name]: pair for name, pair in members.items()}


def _rows(layout: Layout, assets: dict[int, str], pairs: dict[str, str], ledger: Ledger) -> Iterator[_Row]:
    starts, ends = Dates(layout, "start", "start_time"), Dates(layout, "end", "end_time")
    service = {"installed": "in_service", "ended": "retired"}
    marks = {kind: Dates(layout, role) for kind, role in service.items() if (c := layout[role]) and _dated(c)}
    durations, meters = Durations(layout, ledger), Numbers(layout, "meter", ledger)
    pair_cells, sites = layout.cells("pair"), layout.cells("site")
    single, clock_only = has_one_date(layout), bool(layout["end_time"] and not layout["end"])
    for at, line, asset, kind in records(layout, assets, ledger):
        pair = pairs.get(asset) or (pair_cells[at] and plain(f"{sites[at]}\0{pair_cells[at]}"))
        try:
            start, end, length = starts[at], ends[at], durations.read(at, line)
            if clock_only and start and (clock := ends.clock(at)):
                end = with_clock(start, clock)
            if single or kind not in _STOPS:
                start = end = start or end
            found = [
                _Row(line, asset, mark, stamp, stamp, pair=pair)
                for mark, dates in marks.items()
                if (stamp := dates[at])
            ]
            if start or (end and length is not None):
                found.append(_Row(line, asset, kind or "", start, end, length, meters[at], pair, clock_only))
            elif end or not found:
                raise Unreadable("No start.")
        except Unreadable as reason:
            ledger.unread[line] = str(reason)
        else:
            yield from found


def _dated(column: Column) -> bool:
    return column.holds_dates or not (column.holds_flags or column.share(str.isalpha) or column.share(_retires))


def _retires(cell: str) -> bool:
    return RETIREMENT.search(folded(cell))


def _order(row: _Row, timeline: Timeline) -> Order:
    end = moment(row.end, timeline, "end") if row.end else None
    start = moment(row.start, timeline, "start") if row.start else (end or 0) - (row.length or 0)
    if end is None:
        end = None if row.length is None else start + row.length
    elif row.same_day and end < start:
        end = _next_day(row, timeline)
    elif row.end and not row.end.clock and start - DAY < end < start:
        end = start  # It ended on the day that it started, at a time that is not given.
    elif end < start:
        raise Unreadable("Ends before it starts.")
    return Order(row.line, row.asset, row.kind, start, end, row.meter, row.pair)


def _next_day(row: _Row, timeline: Timeline) -> int | None:
    """The end of a stop that ran past midnight, on the clock of that night."""
    if not row.end or not row.end.clock:
        return None
    return timeline.moment(Stamp(row.end.day, row.end.clock._replace(time=row.end.clock.time + DAY)))


def _undated_retirements(layouts: list[Layout], orders: list[Order], ledger: Ledger) -> list[Order]:
    """An asset that is only said to be retired was last seen at its last order."""
    lines: set[int] = set()
    for layout in layouts:
        for column in (*layout.all("status"), *(column for column in layout.all("retired") if not _dated(column))):
            marks = {cell for cell in column.counts if _retires(cell) or (column.holds_flags and flag(cell))}
            lines.update(line for line, cell in zip(layout.lines(), column.cells, strict=True) if cell in marks)
    retired = {order.asset for order in orders if order.line in lines}
    retired -= {order.asset for order in orders if order.kind == "ended"}
    last = {order.asset: order for order in sorted((o for o in orders if o.asset in retired), key=lambda o: o.start)}
    ledger.noted["retired_without_date"] += [order.line for order in last.values()]
    return [order._replace(kind="ended", start=order.end or order.start) for order in last.values()]


def _until(orders: list[Order], timeline: Timeline, options: ReadingOptions) -> int:
    """The moment that the option names, or the latest end of work that was done. A row of the type End counts too."""
    if options.until is not None:
        return read_until(options.until, timeline, min(order.start for order in orders))
    stops = {order.line for order in orders if order.kind in _STOPS}
    done = (order for order in orders if order.kind in _STOPS or (order.kind == "ended" and order.line not in stops))
    if not (ends := [order.end for order in done if order.end is not None]):
        raise InvalidModel(Fault(("end_column",), "No order has an end. Name the column that holds the ends."))
    return max(ends)
