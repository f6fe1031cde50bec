"""Which row is the header: a row of words, about as wide as the rows of values that follow it."""

import re
from statistics import median

from sojourn_service.history.amounts import is_number, unit_named
from sojourn_service.history.headings import concepts
from sojourn_service.history.stamps import read_stamp
from sojourn_service.history.vocabulary import key

Row = tuple[int, list[str]]
"""A line's number and its cells."""

TITLE_LINES = 100
"""The header is looked for among this many lines that are not empty."""

_DIGIT = re.compile(r"[0-9]")


def is_date(cell: str) -> bool:
    """Whether a cell is written as a date. A bare number is not, though it may count days or seconds."""
    return _DIGIT.search(cell) is not None and read_stamp(cell) is not None and not is_number(cell)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _known(cells: list[str]) -> int:
    return sum(bool(concepts(cell) or unit_named(cell)) for cell in cells if cell)


def holds_values(cells: list[str]) -> bool:
    """Whether a row has dates or numbers, even such as cannot be read. A wide header may have a stray number."""
    values = [cell for cell in cells if _is_value(cell)]
    few = 0 < 4 * len(values) < _filled(cells) and all(map(str.isdigit, values))
    return bool(values) and not (few and 2 * _known(cells) > _filled(cells))


def _is_value(cell: str) -> bool:
    digits = len(_DIGIT.findall(cell[:200]))
    return digits > 0 and (digits >= max(4, 0.55 * len(cell)) or is_number(cell) or is_date(cell))


def find_header(rows: list[Row]) -> int | None:
    """The index of the header among a table's first rows; None if the values have none above them."""
    valued = [holds_values(cells) for _, cells in rows]
    if not any(valued):
        return max(range(len(rows)), key=lambda at: (_known(rows[at][1]), -at)) if rows and _known(rows[0][1]) else None
    usual = median(_filled(cells) for (_, cells), values in zip(rows, valued, strict=True) if values)
    blocks: list[list[int]] = []  # Each is a row of words and the number of rows of values below it.
    above = 0
    for at, (_, cells) in enumerate(rows):
        if valued[at] and blocks:
            blocks[-1][1] += 2 * _filled(cells) >= usual
        elif valued[at]:
            above += _filled(cells) >= usual
        elif at < TITLE_LINES and _filled(cells) >= min(usual, max(2, 0.6 * usual)):
            if blocks and not blocks[-1][1]:
                blocks[-1][0] = max(blocks[-1][0], at, key=lambda row: _strength(rows[row][1]))
            elif (not blocks and above < 3) or is_header(cells):
                blocks.append([at, 0])
    blocks = [block for block in blocks if block[1]]
    return max(blocks, key=lambda block: min(block[1], 3))[0] if blocks else None


def _strength(cells: list[str]) -> tuple[int, bool]:
    return _filled(cells), is_header(cells)


def is_header(cells: list[str]) -> bool:
    """Whether a row's own words show it to be a header, wherever it stands."""
    times = {"start", "end", "date", "time", "age", "life", "duration"}
    timed = any(concepts(cell) & times or (len(cell) > 2 and unit_named(cell)) for cell in cells)
    return timed and _known(cells) >= max(2, 0.7 * _filled(cells)) and not holds_values(cells)


def joined(upper: list[str], lower: list[str]) -> list[str] | None:
    """One header from two rows, where the lower gives units, or the parts of a heading that spans columns."""
    if holds_values(upper) or holds_values(lower) or not any(lower):
        return None
    width = max(len(upper), len(lower))
    upper, lower = (cells + [""] * (width - len(cells)) for cells in (upper, lower))
    if all(unit_named(cell) and top for top, cell in zip(upper, lower, strict=True) if cell) and _filled(upper) > 1:
        return [f"{top} ({cell.strip('()[]')})" if cell else top for top, cell in zip(upper, lower, strict=True)]
    parts = [key(cell) for cell in lower if cell]
    if _filled(upper) < 2 or len(set(parts)) == len(parts) or all(upper):
        return None
    headings, spanning = [], ""
    for top, cell in zip(upper, lower, strict=True):
        spanning = top or (spanning if parts.count(key(cell)) > 1 else "")
        headings.append(f"{spanning} {cell}".strip())
    return headings
