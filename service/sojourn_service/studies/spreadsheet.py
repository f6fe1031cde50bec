"""Writes a table as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable

Cell = str | float | None

_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def _inert(cell: Cell) -> Cell:
    return _FORMULA.sub(r"\1'", _BREAKS.sub(" ", cell)) if isinstance(cell, str) else cell


def to_csv(rows: Iterable[Iterable[Cell]]) -> str:
    """Numbers keep all their digits, None is empty, and an apostrophe marks text that looks like a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return text.getvalue()
