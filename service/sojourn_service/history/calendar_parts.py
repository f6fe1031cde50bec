"""Puts together a date or a duration whose parts stand in columns of their own."""

from collections.abc import Iterator
from itertools import pairwise

from sojourn_service.history.amounts import number
from sojourn_service.history.stamps import MONTHS, full_year
from sojourn_service.history.table import Column, Table
from sojourn_service.history.vocabulary import key

_RANGES = {"year": (1930, 2099), "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 59)}


def _value(cell: str, part: str) -> int | None:
    if cell.isascii() and cell.isdigit() and len(cell) <= 4:
        return int(cell)
    if (value := number(cell.replace(",", "."), ".")) is not None and value.is_integer() and 0 <= value < 10_000:
        return int(value)
    return MONTHS.get(key(cell)) if part == "month" else None


def _fits(column: Column, part: str) -> bool:
    low, high = _RANGES[part]
    if column.says(part):
        low = 0 if part == "year" else low
    elif column.says("count", "duration", "other", "identifier", *_RANGES) or part in ("hour", "minute"):
        return False
    return column.share(lambda cell: (value := _value(cell, part)) is not None and low <= value <= high) > 0.9


def _dates(columns: list[Column]) -> Iterator[tuple[Column, Column, Column]]:
    """Three neighbours in any order, if only one order fits; or else the only three with such headings."""
    found, at = False, 0
    while at + 3 <= len(columns):
        a, b, c = columns[at : at + 3]
        orders = [(a, b, c), (c, b, a), (c, a, b)]
        fitting = [parts for parts in orders if all(map(_fits, parts, ("year", "month", "day")))]
        if len(fitting) == 1:
            found = True
            yield fitting[0]
        at += 3 if len(fitting) == 1 else 1
    named = [[c for c in columns if c.says(part) and _fits(c, part)] for part in ("year", "month", "day")]
    if not found and all(len(choices) == 1 for choices in named):
        yield named[0][0], named[1][0], named[2][0]


def _written(cells: tuple[str, ...]) -> str:
    values = [_value(cell, part) for cell, part in zip(cells, _RANGES, strict=False)]
    if not any(cells[:3]) or None in values[:3]:
        return " ".join(cells).strip()
    year, month, day, hour, minute = [value or 0 for value in [*values, 0, 0][:5]]
    date = f"{full_year(year)}-{month:02}-{day:02}"
    return f"{date} {hour:02}:{minute:02}" if len(values) > 3 and values[3] is not None else date


def add_dates(table: Table) -> None:
    """Give the table a column for each date that stands in parts, with the hour and minute that follow it."""
    columns = list(table.columns)
    for date in _dates(columns):
        parts = list(date)
        following = columns[max(column.position for column in date) + 1 :]
        for column, part in zip(following, ("hour", "minute"), strict=False):
            if not _fits(column, part) or column.says("duration", "failure", "meter"):
                break
            parts.append(column)
        cells = [_written(row) for row in zip(*(column.cells for column in parts), strict=True)]
        heading = " + ".join(column.name for column in parts)
        table.columns.append(Column(len(table.columns), heading, cells, tuple(parts), heading))


def add_durations(table: Table) -> None:
    """Give the table a column for each duration that stands as whole hours and, beside them, the minutes over."""
    taken = {part for column in table.columns for part in column.parts}
    for hours, minutes in pairwise([column for column in table.columns if column not in taken]):
        if (hours.unit, minutes.unit) != ("hours", "minutes") or hours.says("start", "end", "meter"):
            continue
        if not (hours.numbers and minutes.numbers) or any(value % 1 for value in hours.numbers):
            continue
        if max(minutes.numbers) < 60:
            cells = [f"{h or 0}h {m or 0}m" if h or m else "" for h, m in zip(hours.cells, minutes.cells, strict=True)]
            heading = f"{hours.name} + {minutes.name}"
            table.columns.append(Column(len(table.columns), heading, cells, (hours, minutes), heading))
