"""Reads a file whose rows are the spells of parts in service."""

from sojourn_models.fitting.lives import HOUR, History, Life
from sojourn_service.history.dates import Dates, date_order, moment, read_until
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Export, Ledger, Unreadable
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.quantities import Numbers
from sojourn_service.history.records import records
from sojourn_service.history.timeline import Timeline

_NO_REASON = "No reason for the removal. Set default_type if blanks are all of one kind."


def read_installations(
    layouts: list[Layout], assets: dict[int, str], options: ReadingOptions, ledger: Ledger
) -> Export[Life]:
    """A life for each row. A part that has not been removed is censored at `until`, by default the latest date."""
    if all(column.numbers and not column.holds_dates for layout in layouts for column in layout.all("in_service")):
        return _read_readings(layouts, assets, ledger)
    rows = []
    for layout in layouts:
        starts, ends = Dates(layout, "in_service", "start_time"), Dates(layout, "retired", "end_time")
        counts, explained = Numbers(layout, "count", ledger), layout["type"] is not None
        for record in records(layout, assets, ledger):
            try:
                if not (start := starts[record.at]):
                    raise Unreadable("No date of installation.")
                end, units = ends[record.at], counts.count(record.at)
                if end and explained and record.kind is None:
                    raise Unreadable(_NO_REASON)
                if not end and explained and record.kind == "corrective" and layout.cells("type")[record.at]:
                    raise Unreadable("It failed, but has no date of removal.")
                rows.append((record, start, end, 1 if units is None else units))
            except Unreadable as reason:
                ledger.unread[record.line] = str(reason)
    timeline = Timeline(((row[0].line, stamp) for row in rows for stamp in row[1:3] if stamp), options)
    ledger.findings += timeline.warnings
    spells = []
    for record, start, end, units in rows:
        try:
            first, last = moment(start, timeline, "installation"), moment(end, timeline, "removal") if end else None
            if last is not None and last <= first:
                raise Unreadable("Removed no later than it was installed.")
            spells.append((record, first, last, units))
        except Unreadable as reason:
            ledger.unread[record.line] = str(reason)
    ledger.require_most(len(spells))
    until = max(first if last is None else last for _, first, last, _ in spells)
    if options.until:
        until = read_until(options.until, timeline, min(first for _, first, _, _ in spells))
    lives = []
    for record, first, last, units in spells:
        removed = last is not None and last <= until
        length = ((last if removed and last is not None else until) - first) / HOUR
        if length <= 0 or not units:
            ledger.exclude(record.line, "Installed no earlier than `until`." if units else "It counts no unit.")
        else:
            failed = removed and record.kind in ("corrective", None)
            lives.append(Life(record.line, record.asset, length, failed, units=units))
    return Export(lives, lambda own: History(list(own)), "hours", timeline.written(until), date_order(timeline))


def _read_readings(layouts: list[Layout], assets: dict[int, str], ledger: Ledger) -> Export[Life]:
    """The same, where a meter was read at installation and at removal."""
    lives, unit = [], None
    for layout in layouts:
        starts, ends, counts = (Numbers(layout, role, ledger) for role in ("in_service", "retired", "count"))
        unit = unit or starts.unit or ends.unit
        for at, line, asset, kind in records(layout, assets, ledger):
            try:
                if (first := starts[at]) is None or (last := ends[at]) is None or last <= first:
                    raise Unreadable("It needs a reading at installation, and a higher one at removal or today.")
                if kind is None and layout["type"]:
                    raise Unreadable(_NO_REASON)
                lives.append(Life(line, asset, last - first, kind in ("corrective", None), units=counts.count(at) or 1))
            except Unreadable as reason:
                ledger.unread[line] = str(reason)
    ledger.require_most(len(lives))
    return Export(lives, lambda own: History(list(own)), unit)
