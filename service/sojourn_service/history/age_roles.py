"""Finds the columns of a table whose times are ages or meter readings rather than dates."""

import re
from collections import defaultdict

from sojourn_service.history.amounts import decimal_mark, is_number, number, with_unit
from sojourn_service.history.asset_roles import filled_down, repeats
from sojourn_service.history.codes import Codes
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.layout import Layout
from sojourn_service.history.table import Column
from sojourn_service.history.text import quoted

RANGE = re.compile(r"[(\[]?([\d.,]+) ?(?:-|–|—|to|bis|à|a|\.\.|;) ?([\d.,]+)[)\]]?|([<>≤≥]=?) ?([\d.,]+)|([\d.,]+) ?\+")
"""An age that is an interval, as `100-200`, `<100`, `>500` and `500+` are."""
UNBOUNDED = frozenset(("inf", "+inf", "infinity", "∞", "*", "."))


def _holds_ages(column: Column) -> bool:
    if column.holds_dates or column.holds_clocks:
        return False
    return (
        column.share(lambda cell: is_number(with_unit(cell)[0]) or RANGE.fullmatch(cell) or cell.lower() in UNBOUNDED)
        > 0.7
    )


def values(column: Column) -> list[float | None]:
    """Each cell's number, if it has one."""
    mark = decimal_mark(column.sample, ";").mark
    known = {cell: number(with_unit(cell)[0], mark) for cell in column.counts}
    return [known.get(cell) for cell in column.cells]


def _numbers_the_rows(column: Column) -> bool:
    first = column.cells[:50]
    return len(first) > 3 and any(first == [str(at + base) for at in range(len(first))] for base in (0, 1))


def _timed(column: Column) -> bool:
    return bool(column.unit) or column.says("age", "life", "meter", "time", "duration")


def age_columns(layout: Layout) -> list[Column]:
    """The free columns that may hold ages, the likeliest first."""
    columns = [
        column
        for column in layout.free()
        if _holds_ages(column)
        and not (column.says("unrelated") and not column.says("lower", "life"))
        and (_timed(column) or not column.says("count", "identifier", "other", "order", "asset", "site", "type"))
        and not (column.says("count") and not column.unit)
        and (column.concepts or column.unit or not (column.holds_flags or _numbers_the_rows(column)))
        and not (column.holds_flags and not _timed(column) and not column.says("lower", "start", "entry"))
    ]
    return sorted(columns, key=lambda c: (not c.says("age", "life", "meter"), c.says("duration"), not _timed(c)))


def take_state(layout: Layout) -> None:
    """The column that says whether a life ended in a failure."""
    choices = []
    for column in layout.free():
        hinted = column.says("status", "event", "censored", "failure", "type", "planned", "removed")
        if column.holds_dates or (
            column.numbers and (column.says("count", "entry", "lower", "start") or _timed(column))
        ):
            continue
        codes = Codes(layout.options, layout.name, column.heading)
        known = column.share(codes.meaning)
        varied = len({codes.meaning(cell) for cell in column.sample}) > 1 or column.filled < len(column.cells)
        if column.numbers and not column.holds_flags and not column.share(codes.given):
            if column.says("status", "event") and len(column.counts) <= 4:
                choices.append((False, 0.0, True, -column.position, column))
        elif (known >= 0.5 and (hinted or varied or not column.holds_flags)) or column.says(
            "status", "event", "censored"
        ):
            choices.append((known >= 0.5 and varied, round(known, 1), hinted, -column.position, column))
    if choices:
        layout.take("type", max(choices)[-1], named=max(choices)[2])


def take_counts(layout: Layout) -> None:
    """A count of units, or counts of failures and of survivors side by side."""
    whole = [c for c in layout.free() if c.numbers and not any(value % 1 for value in c.numbers) and not _timed(c)]
    if any(_timed(column) or column.says("lower", "upper", "start", "end") for column in age_columns(layout)):
        failures = [c for c in whole if c.says("failure") and (not c.holds_flags or c.says("count"))]
        survivors = [c for c in whole if c.says("censored", "removed") and not c.says("failure")]
        if failures or any(not column.holds_flags for column in survivors):
            layout.take_first("failures", failures or [column for column in whole if column.says("failure")])
            layout.take_first("survivors", survivors if layout["failures"] else [])
    counts = (c for c in layout.free() if c.numbers and c.says("count", "inspected") and not _timed(c))
    layout.take_first("count", counts)


def take_lists(layout: Layout) -> bool:
    """Two lists of ages side by side, one of failures and one of survivors, if the table is no more than that."""
    if layout["failures"] and layout["survivors"] and not age_columns(layout):
        return not layout["age"]
    columns = [column for column in layout.free() if column.numbers]
    if layout.roles or len(columns) != 2 or any(column.holds_flags or column.says("count") for column in columns):
        return False
    survivors, failures = sorted(columns, key=lambda column: not column.says("censored"))
    if survivors.says("censored") and failures.says("failure") and not failures.says("censored"):
        layout.take("failures", failures)
        layout.take("survivors", survivors)
    return bool(layout.roles)


def take_ages(layout: Layout) -> None:
    """An age, with perhaps a lower end or an age at entry."""
    columns = age_columns(layout)
    layout.take_first("entry", (column for column in columns if column.says("entry")))
    lower = next((c for c in columns if c.says("lower", "start") and c not in layout.roles), None)
    others = [column for column in columns if column is not lower and column not in layout.roles]
    if not layout["meter"]:
        best = next(iter([c for c in others if lower and c.says("upper", "end", "stop")] + others), lower)
        layout.take(
            "age", best, named=best is not None and (_timed(best) or best.says("upper", "end", "stop", "failure"))
        )
    if not (age := layout["age"]):
        return
    if lower is None and layout.bases[age] != "option":
        lower, age = _interval(layout, age, [column for column in others if column is not age])
    if lower and lower is not age and not layout["after"] and not layout["entry"] and _below(lower, age):
        state = layout["type"]
        spell = state is not None and state.holds_flags and not lower.says("lower")
        layout.take("entry" if spell else "after", lower, named=lower.says("lower", "start"))


def _interval(layout: Layout, age: Column, others: list[Column]) -> tuple[Column | None, Column]:
    """Two neighbours under unknown headings are an interval if the first is never the greater, and they share ends."""
    for other in others:
        first, second = sorted((age, other), key=lambda column: column.position)
        shared = len(first.counts.keys() & second.counts.keys()) >= 0.5 * len(second.counts)
        if second.position == first.position + 1 and shared and _below(first, second):
            del layout.roles[age]
            layout.take("age", second, named=False)
            return first, second
    return None, age


def _below(lower: Column, upper: Column) -> bool:
    pairs = [(a, b) for a, b in zip(values(lower), values(upper), strict=True) if a is not None and b is not None]
    return sum(a <= b for a, b in pairs) >= 0.8 * len(pairs)


def guess_count(layout: Layout) -> None:
    """Under an unknown heading, counts are whole numbers beside intervals, or that are 1 on many rows."""
    for column in layout.free():
        whole = column.numbers and not any(value % 1 or value < 0 for value in column.numbers)
        if (
            whole
            and not column.concepts
            and not column.unit
            and not _numbers_the_rows(column)
            and not layout["failures"]
        ):
            once = sum(value == 1 for value in column.numbers) / len(column.numbers)
            if layout["after"] or (once >= 0.4 and max(column.numbers) > len(column.counts)):
                layout.take("count", column, named=False)


def holds_events(layout: Layout) -> bool:
    """Whether an asset's rows are moments in one history, and not lives of their own."""
    age = layout["meter"] or layout["age"]
    if not age or not repeats(layout) or any(layout[role] for role in ("after", "entry", "failures")):
        return False
    if layout["meter"] or age.says("life", "duration"):
        return bool(layout["meter"])
    state = layout["type"]
    codes = Codes(layout.options, "events", state.heading if state else "")
    rows: dict[tuple[str, ...], list[tuple[float, bool]]] = defaultdict(list)
    names = zip(*(filled_down(column).cells for column in (*layout.all("site"), *layout.all("asset"))), strict=True)
    for name, value, cell in zip(names, values(age), layout.cells("type"), strict=True):
        if value is not None:
            rows[name].append((value, codes.meaning(cell) == "ended"))
    several = [own for own in rows.values() if len(own) > 1]
    closed = sum([ended for _, ended in sorted(own)] == [False] * (len(own) - 1) + [True] for own in several)
    if several and closed >= 0.8 * len(several):
        return True
    ages = [[value for value, _ in own] for own in several]
    steady = sum(own in (sorted(own), sorted(own, reverse=True)) for own in ages) >= 0.8 * len(several)
    stray = sum(any(ended and value < max(own)[0] for value, ended in own) for own in several) > 0.2 * len(several)
    events = not stray and not layout["count"] and (steady or age.says("meter", "age"))
    if not stray and not (events and age.says("meter")):
        what = "a running total for each asset" if events else "lives of their own, as they do not rise for each asset"
        other = "lives" if events else "events"
        message = f"The values of {quoted(age.name)} were read as {what}. If that is wrong, set layout to {other}."
        layout.findings.append(Finding("layout_guessed", message, [setting("layout", other)]))
    return events


def settle_origin(layout: Layout) -> None:
    """An age counts from new, so the time to the first event is a life. A meter may have begun anywhere."""
    if not (age := layout["age"]) or layout.bases[age] == "option" or not (asset := layout["asset"]):
        return
    rows = defaultdict(list)
    for name, value in zip(filled_down(asset).cells, values(age), strict=True):
        if value is not None:
            rows[name].append(value)
    several = [own for own in rows.values() if len(own) > 1]
    first, gap = sum(min(own) for own in several), sum((max(own) - min(own)) / (len(own) - 1) for own in several)
    late = first > 4 * gap
    if age.says("meter") or (late and not age.says("age") and len(several) == len(rows)):
        layout.roles[age] = "meter"
    if late and not age.says("meter"):
        role, other = ("a meter", "age") if layout["meter"] else ("ages from new", "meter")
        message = (
            f"The first events come late, as if the records began then. {quoted(age.name)} was read as {role}, and "
            f"only an age makes a life of the time before the first event. If that is wrong, set {other}_column."
        )
        layout.findings.append(Finding("late_first_events", message, [setting(f"{other}_column", age.name)]))
