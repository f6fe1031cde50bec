"""From text to numbered rows of cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from sojourn_models.errors import Fault, InvalidModel, TooLarge
from sojourn_service.history.amounts import is_number
from sojourn_service.history.header import TITLE_LINES, Row, find_header, is_date
from sojourn_service.history.text import clean

DELIMITERS = "\t;|,"
MAX_LINES = 500_000

RULE = re.compile(r"[-=_+*|,;:`\s]*")
"""A line that is empty, or only drawn."""
_HINT = re.compile(r'"?sep=.?"?\s*', re.IGNORECASE)


def split(text: str) -> tuple[str, Iterator[Row]]:
    """The delimiter, and each row that holds anything, with the line on which it begins."""
    if text.count("\n") > MAX_LINES:
        raise TooLarge(Fault((), f"The file has over {MAX_LINES:,} lines. Export one kind of asset at a time."))
    if "\n" not in text.strip():
        message = "The body holds no work orders: it has one line at most. With curl, use --data-binary @FILE."
        raise InvalidModel(Fault((), message))
    if text.lstrip().startswith(("{", "[{", "[\n", "<?xml", "<html", "<!", "<table", "MIME-Version")):
        message = (
            "No table was found: this is JSON, XML or a web page, whatever its name. Send a CSV file or a workbook "
            "itself as the body."
        )
        raise InvalidModel(Fault((), message))
    lines = [f"{line}\n" for line in text.split("\n")]
    if _HINT.fullmatch(lines[0]):
        lines[0] = "\n"
    head = list(islice((line for line in lines if not RULE.fullmatch(line)), TITLE_LINES + 50))
    present = [sign for sign in DELIMITERS if 2 * sum(sign in line for line in head) >= min(len(head), 4)]
    choices = [",", " "] if not present else [*present, ";"] if present == [","] else present
    delimiter = max(choices, key=lambda sign: _merit(head, sign))  # With one column, it is one that does not occur.
    return delimiter, _rows(lines, delimiter)


def _merit(lines: list[str], delimiter: str) -> tuple[bool, int, int]:
    """The right delimiter splits the header, and leaves the dates and numbers whole."""
    rows: list[Row] = []
    with suppress(csv.Error):
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            rows.append((len(rows), [clean(cell) for cell in cells[:100]]))
    at = find_header(rows)
    width = 0 if at is None else len(rows[at][1])
    body = [cells for _, cells in rows[(at or 0) :][:30]]
    whole = sum(len(cell) for cells in body for cell in cells if is_date(cell) or is_number(cell))
    return width > 1 and whole > 0, whole, width


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            first, done = done + 1, reader.line_num
            if done > first:
                _check_quotes(lines, delimiter, first, done)
            if not RULE.fullmatch("".join(cells)):
                yield first, cells
    except csv.Error:
        message = (
            f"Line {done + 1} has a quote that is never closed, or a cell of over {csv.field_size_limit()} characters."
        )
        raise InvalidModel(Fault((), message)) from None


def _check_quotes(lines: list[str], delimiter: str, first: int, last: int) -> None:
    """A quoted cell may run over several lines, but a stray quote must not swallow the rows below it."""

    def values(line: int) -> list[tuple[int, bool]]:
        cells = [clean(cell) for cell in lines[line - 1].replace('"', "").split(delimiter)]
        found = [(at, is_date(cell)) for at, cell in enumerate(cells) if is_date(cell) or is_number(cell)]
        return [value for value in found if value[1]][:1] or (found if len(cells) > 1 else [])

    own = values(first)
    for line in range(first + 1, last + 1):
        if own and values(line) == own:
            message = (
                f"A quote on line {first} is not closed there, so the order on line {line} would be read as part of "
                "that cell. Close the quote or remove it."
            )
            raise InvalidModel(Fault((), message))
