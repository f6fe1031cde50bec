"""Finds the columns that say when a stop began and ended: its dates and their times of day."""

from collections.abc import Iterator

from sojourn_service.history.amounts import spelled_duration
from sojourn_service.history.date_kinds import PLAIN, PLANNED, UNRELATED, dates, kind, precedes, side
from sojourn_service.history.duration_roles import best_duration
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.layout import Layout
from sojourn_service.history.stamps import DAY, ClockColumns
from sojourn_service.history.table import SAMPLE, Column
from sojourn_service.history.text import listed, quoted
from sojourn_service.history.vocabulary import key


def take_service_dates(layout: Layout, asset: Column | None) -> None:
    """The dates that belong to an asset or a part rather than to a stop. `asset` is given if assets recur."""
    for column in dates(layout):
        constant = asset is not None and column.follows(asset)
        if column.says("installed") and kind(column) < UNRELATED and (constant or len(column.counts) == 1):
            layout.take("in_service", column)
        elif column.says("retired", "removed") and (constant or len(column.counts) == 1):
            layout.take("retired", column)
    if not asset:
        return
    constants = [c for c in dates(layout) if c.follows(asset) and kind(c) == PLAIN and len(c.counts) < 0.7 * c.filled]
    if stops := [column for column in dates(layout) if not column.follows(asset)]:
        for column in (column for column in constants if len(stops) > 1 or not side(column)):
            order = precedes(column, stops[0], layout.options)
            if order > 0.9:
                layout.take("in_service", column, named=False)
            elif order < -0.9 and column.filled < len(column.cells):
                layout.take("retired", column, named=False)


def take_dates(layout: Layout) -> None:
    """The best start and end of one kind; failing that, the best of each."""
    columns = [column for column in dates(layout) if kind(column) < UNRELATED and not _is_time_of(column, layout)]
    fullest = max((column.filled for column in columns if kind(column) <= PLAIN), default=0)
    columns.sort(key=lambda c: (kind(c) > PLAIN, c.filled < 0.6 * fullest, kind(c), side(c) is None, not c.timed))
    if not layout["start"] and not layout["end"] and columns:
        best = [column for column in columns if (kind(column) > PLAIN) == (kind(columns[0]) > PLAIN)]
        sides = {(kind(column), side(column)) for column in best if column.filled >= 0.6 * fullest}
        paired = [c for c in best if side(c) == "start" and (kind(c), "end") in sides and c.filled >= 0.6 * fullest]
        first = next(iter(paired + [column for column in best if side(column) != "end"]), None)
        first = first or next(
            (column for column in columns if side(column) == "start" and not best_duration(layout)), None
        )
        layout.take("start" if first else "end", first or best[0], named=bool((first or best[0]).concepts))
    if not layout["duration"]:
        _take_partner(layout, [column for column in columns if column not in layout.roles])
    for role in ("start", "end"):  # So that a refusal can show the cells that are not dates.
        exact = (c for c in layout.free() if side(c) == role and kind(c) <= PLAIN and not c.numbers)
        layout.take_first(role, (c for c in exact if c.share(_has_figures) > 0.5 and _is_lost_date(c, layout)))


def _has_figures(cell: str) -> bool:
    return sum(map(str.isdigit, cell)) >= 4


def _is_lost_date(column: Column, layout: Layout) -> bool:
    dated = layout["start"] or layout["end"]
    return not column.holds_dates and not column.says("duration", "other") and not (dated and _is_clock(column, layout))


def _is_time_of(column: Column, layout: Layout) -> bool:
    """Whether a column of whole moments only supplies the time for a column of dates."""
    return (
        column.says("time")
        and not column.says("date")
        and any(
            other.says("date") and (side(other), kind(other)) == (side(column), kind(column)) and not other.timed
            for other in layout.table.columns
            if side(other) and other.holds_dates
        )
    )


def _take_partner(layout: Layout, columns: list[Column]) -> None:
    """The other side of the stop, from a heading that says so, or else from dates that are all on that side."""
    role, known = ("end", layout["start"]) if layout["start"] else ("start", layout["end"])
    if not known or layout[role]:
        return
    columns = sorted(columns, key=lambda c: (kind(c) > PLAIN >= kind(known), kind(c) != kind(known)))
    for column in columns:
        if kind(column) == PLANNED > kind(known) or (kind(column) > PLAIN >= kind(known) and best_duration(layout)):
            continue
        if side(column) == role:
            return layout.take(role, column)
        if side(column) is None or (side(known) is None and kind(column) <= PLAIN):
            order = precedes(known, column, layout.options) * (1 if role == "end" else -1)
            if order > 0.8:
                return layout.take(role, column, named=column.says("stop"))
            if order < -0.8 and side(known) is None and layout.bases[known] != "option":
                layout.roles[known] = role
                return layout.take("start" if role == "end" else "end", column, named=column.says("stop"))


def _is_clock(column: Column, layout: Layout) -> bool:
    if key(column.heading) == "downtime" and any(key(c.heading) == "uptime" for c in layout.table.columns):
        return column.holds_clocks
    if column.says("duration", "unrelated", "meter", "age", "life"):
        return False
    if column.holds_clocks:
        return column.says("time", "start", "end") or column.unit is None
    if not column.says("time", "start", "end", "stop") or (column.unit and not column.says("time")):
        return False
    return (side(column) is not None or not column.says("failure")) and column.share(
        ClockColumns(set(column.sample)).read
    ) > 0.7


def take_clocks(layout: Layout) -> None:
    """Each date's time of day. One date may have two, the second of which ends the stop."""
    for role in ("start", "end"):
        date = layout[role] or layout["start"]
        if date is None or (layout[role] and date.timed) or (not layout[role] and layout.given("duration")):
            continue
        clocks = [c for c in layout.free() if _is_clock(c, layout) and (not c.holds_dates or _is_time_of(c, layout))]
        choices = sorted(_clocks_of(layout, role, date, clocks), key=lambda choice: choice[0])
        if choices and (layout[role] or layout["start_time"] or date.timed):
            clock = choices[0][1]
            lasts = role == "end" and not layout["end"] and _is_length(clock, layout["start_time"])
            layout.take("duration" if lasts else f"{role}_time", clock, named=bool(clock.concepts) and not lasts)


def _clocks_of(layout: Layout, role: str, date: Column, clocks: list[Column]) -> Iterator[tuple[int, Column]]:
    """The columns that may hold a date's time, each with a rank."""
    others = dates(layout)
    for clock in clocks:
        own = None if not clock.says("start", "end") and role == "end" and kind(clock) == kind(date) else side(clock)
        alike = kind(clock) in (PLAIN, kind(date)) or not any(kind(other) == kind(clock) for other in others)
        if own not in (None, role) or not alike:
            continue
        if clock.position == date.position + 1:
            yield 0, clock
        elif own and kind(clock) == kind(date):
            yield 1, clock
        elif not any(other.position + 1 == clock.position for other in others if other is not clock):
            yield 2 if own else 3, clock


def _is_length(column: Column, start: Column | None) -> bool:
    """Whether `3:20` under an unknown heading is a duration: as an end, it would make stops last half a day."""
    if side(column) or column.says("stop"):
        return False
    if start is None:
        return True
    pairs = zip(map(spelled_duration, start.cells[:SAMPLE]), map(spelled_duration, column.cells), strict=False)
    known = [(begun, value) for begun, value in pairs if begun is not None and value is not None]
    return bool(known) and sum(value for _, value in known) < sum((value - begun) % DAY for begun, value in known)


def review(layout: Layout) -> None:
    """Say where the dates are second best, or one choice among several."""
    chosen = {role: column for role in ("start", "end") if (column := layout[role]) and not layout.given(role)}
    used = " and ".join(quoted(column.name) for role in ("start", "end", "duration") if (column := layout[role]))
    layout.planned = any(kind(column) > PLAIN for column in chosen.values())
    if layout.planned:
        message = f"{used}: such dates tell when work was requested, planned or closed, not when the asset was down."
        layout.findings.append(Finding("planned_dates", f"{message} Export the actual times if there are any."))
    if (
        (start := chosen.get("start"))
        and layout["duration"]
        and start.timed
        and not side(start)
        and not start.says("stop")
    ):
        message = f"{quoted(start.name)} was taken as the start of each stop. If it is the end, set end_column."
        layout.findings.append(
            Finding("start_assumed", message, [setting(f"{role}_column", start.name) for role in ("end", "start")])
        )
    rivals = [c for c in dates(layout) if kind(c) <= (PLANNED if layout.planned else PLAIN)] if chosen else []
    for role, column in chosen.items():
        if twins := [rival for rival in rivals if rival.heading and key(rival.heading) == key(column.heading)]:
            layout.refuse_twins(role, [column, *twins])
    if rivals:
        message = f"The dates come from {used}, not from {listed([quoted(rival.name) for rival in rivals])}."
        options = "Set start_column and end_column to confirm or change this, or in_service_column or retired_column."
        remedies = [setting(f"{side(rival) or 'start'}_column", rival.name) for rival in rivals[:5]]
        layout.findings.append(Finding("columns_chosen", f"{message} {options}", remedies))
