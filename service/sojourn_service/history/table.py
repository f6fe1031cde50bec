"""From text to a header and numbered rows."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from sojourn_models.errors import Fault, InvalidModel, TooLarge
from sojourn_service.history.columns import Header, Layout
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.stamps import read_stamp

DELIMITERS = ",;\t|"
TITLE_LINES = 100
"""The header is looked for among this many lines that are not empty."""
MAX_LINES = 500_000
MAX_COLUMNS = 2000

_RULE = re.compile(r"[-=_+*|,;`\s]*")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x1a\u00ad\u200b-\u200f\u202a-\u202e\u2060]")


class TextTable(NamedTuple):
    """A file's lines, with where its header is and what it says."""

    lines: list[str]
    delimiter: str
    header_line: int | None
    """None if the columns were given by position and the file has no header."""
    preamble: int
    """The number of lines above the first row."""
    layout: Layout


def clean(cell: str) -> str:
    """A cell without padding, invisible marks, or what spreadsheets add to keep a number as text."""
    if not cell.isprintable():
        cell = _INVISIBLE.sub("", cell)
    cell = cell.strip()
    if cell.startswith(("'", '="')):
        return cell.removeprefix("=").strip("'\" ")
    return cell


def find_table(text: str, options: ReadingOptions) -> TextTable:
    """The first row that is a whole header with some delimiter. Refuses with what the nearest one lacks."""
    if text.count("\n") > MAX_LINES:
        raise TooLarge(Fault((), f"The file has over {MAX_LINES:,} lines. Export one kind of asset at a time."))
    if "\n" not in text.strip():
        message = "The body holds no work orders: it has one line at most. With curl, use --data-binary @FILE."
        raise InvalidModel(Fault((), message))
    lines = [f"{line}\n" for line in text.split("\n")]
    nearest: tuple[tuple[int, int], Header] | None = None
    for at in islice((at for at, line in enumerate(lines) if not _RULE.fullmatch(line)), TITLE_LINES):
        for delimiter in sorted(DELIMITERS, key=lines[at].count, reverse=True):
            reader = csv.reader(lines[at : at + 20], delimiter=delimiter, skipinitialspace=True)
            with suppress(csv.Error):
                if len(cells := next(reader)) > MAX_COLUMNS:
                    raise TooLarge(Fault((), f"Line {at + 1} has over {MAX_COLUMNS} columns. Export fewer."))
                header = Header([clean(cell) for cell in cells], options)
                if not header.faults and header.is_order():
                    return TextTable(lines, delimiter, None, at, header.layout())
                if not header.faults:
                    return TextTable(lines, delimiter, at + 1, at + reader.line_num, header.layout())
                merit = len(header.positions), sum(map(bool, cells))
                if nearest is None or merit > nearest[0]:
                    nearest = merit, header
    if nearest is None or nearest[0][1] < 2 or text.lstrip().startswith(("{", "[{", "<")):
        message = (
            "No table was found. Send the CSV file itself as the body: a header, then a row for each work order with "
            "its asset, type, start and end, separated by commas, semicolons or tabs."
        )
        raise InvalidModel(Fault((), message))
    raise InvalidModel(*nearest[1].faults)


def rows(table: TextTable) -> Iterator[tuple[int, list[str]]]:
    """Each row below the header that holds anything, with the line on which it begins."""
    reader = csv.reader(table.lines[table.preamble :], delimiter=table.delimiter, skipinitialspace=True)
    done = table.preamble
    try:
        for cells in reader:
            first, done = done + 1, table.preamble + reader.line_num
            if done > first:
                _check_quotes(table, first, done)
            if not _RULE.fullmatch("".join(cells)):
                yield first, cells
    except csv.Error:
        message = (
            f"Line {done + 1} has a quote that is never closed, or a cell of over {csv.field_size_limit()} characters."
        )
        raise InvalidModel(Fault((), message)) from None


def _check_quotes(table: TextTable, first: int, last: int) -> None:
    """A quoted cell may run over several lines, but a stray quote must not swallow the orders below it."""
    start = table.layout.positions["start"]
    for line in range(first + 1, last + 1):
        cells = next(csv.reader([table.lines[line - 1]], delimiter=table.delimiter, skipinitialspace=True), [])
        if len(cells) > start and read_stamp(clean(cells[start])) and (line < last or _is_order(table, first)):
            message = (
                f"A quote on line {first} is not closed there, so the order on line {line} would be read as part of "
                "that cell. Close the quote or remove it."
            )
            raise InvalidModel(Fault((), message))


def _is_order(table: TextTable, line: int) -> bool:
    """Whether a line holds a start by itself, once its quotes are ignored."""
    cells = table.lines[line - 1].replace('"', "").split(table.delimiter)
    return any(read_stamp(clean(cell)) for cell in cells[table.layout.positions["start"] :])
