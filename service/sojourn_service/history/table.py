"""A table as columns, each of which knows what its heading suggests and what its cells hold."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice

from sojourn_models.errors import Fault, TooLarge
from sojourn_service.history import amounts
from sojourn_service.history.codes import flag
from sojourn_service.history.header import TITLE_LINES, Row, find_header, is_date, is_header, joined
from sojourn_service.history.headings import concepts, spellings
from sojourn_service.history.stamps import is_empty, read_stamp
from sojourn_service.history.text import clean
from sojourn_service.history.vocabulary import key
from sojourn_service.history.workbook import MAX_CELLS

MAX_COLUMNS = 2000
MAX_HEADERS = 50
SAMPLE = 200
"""A column's content is judged by this many of its cells, spread evenly through it."""

BLANKS = frozenset(("", "-", "--", "null", "n/a", "#n/a", "na", "none", "nan", "nat", "\\n", "(blank)", "#"))
_CLOCK = re.compile(
    r"(?:(?:1899|1900)-\d\d-\d\d[ t])?(?:[01]?\d|2[0-4])(?::[0-5]\d){1,2}(?:[.,]\d+)?\s?(?:[ap]\.? ?m\.?|uhr|z)?"
    r"|\d\d?\s?[ap]\.?m\.?|pt\d\dh\d\dm\d\ds",
    re.IGNORECASE,
)
_BARE_CLOCK = re.compile(r"(?:[01]\d|2[0-3])(?:\.[0-5]\d|[0-5]\d(?:[0-5]\d)?)")
_FIGURES = re.compile(r"\d[-/.:,]\d|\d{4}|\0\d+\0")
_POSITION = re.compile(r"#([0-9]{1,4})")


@dataclass(eq=False)
class Column:
    """One column. One that was put together from others has these as its `parts`."""

    position: int
    heading: str
    cells: list[str]
    parts: tuple["Column", ...] = ()
    name: str = ""
    """What an option calls it: its heading, or its position if that is blank or shared."""

    @cached_property
    def concepts(self) -> frozenset[str]:
        return concepts(self.heading)

    def says(self, *names: str) -> bool:
        """Whether the heading names any of these concepts."""
        return not self.concepts.isdisjoint(names)

    def rank(self, headings: tuple[str, ...]) -> int | None:
        """The place of the heading in a list of keys."""
        return next((headings.index(name) for name in spellings(self.heading) if name in headings), None)

    @cached_property
    def counts(self) -> Counter[str]:
        """How often each value occurs, blanks apart."""
        return Counter({cell: count for cell, count in Counter(self.cells).items() if cell.lower() not in BLANKS})

    @cached_property
    def filled(self) -> int:
        return self.counts.total()

    @cached_property
    def sample(self) -> list[str]:
        values = [cell for cell in self.cells if cell in self.counts]
        return values[:: len(values) // SAMPLE + 1]

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the values that pass a test; 0 if there are none."""
        return sum(count for cell, count in Counter(self.sample).items() if test(cell)) / max(len(self.sample), 1)

    @cached_property
    def unit(self) -> str | None:
        """The unit that the heading names."""
        return amounts.unit_in(self.heading)

    @cached_property
    def numbers(self) -> list[float]:
        """The sample as numbers; empty unless most of it is."""
        mark = amounts.decimal_mark(self.sample, ";").mark
        found = [value for cell in self.sample if (value := amounts.number(cell, mark)) is not None]
        return found if len(found) > 0.7 * len(self.sample) else []

    @cached_property
    def holds_clocks(self) -> bool:
        """Times such as 08.30 and 0830 are told from other numbers by their leading zeros."""
        if self.share(_CLOCK.fullmatch) > 0.7:
            return True
        bare = self.share(_BARE_CLOCK.fullmatch) == 1 and self.share(lambda cell: cell[0] == "0") > 0
        return bare and len(self.counts) >= 8 and not self.says("duration", "other", "identifier", "asset", "order")

    @cached_property
    def holds_flags(self) -> bool:
        return 0 < len(self.counts) <= 6 and all(flag(cell) is not None for cell in self.counts)

    @cached_property
    def holds_dates(self) -> bool:
        """Numbers are dates only in a likely range, and under a heading that allows it."""
        cells = [cell for cell in self.sample if not is_empty(cell)]
        if self.holds_clocks or not cells:
            return False
        if 2 * sum(map(is_date, cells)) >= len(cells):
            return True
        stamps = [stamp for cell in cells if (stamp := read_stamp(cell)) and 1970 <= stamp.day.numbers[0] < 2060]
        if len(stamps) < 0.8 * len(cells) or any(stamp.day.numbers[1] > 12 for stamp in stamps):
            return False
        if self.says("meter", "life", "age", "duration") or (self.unit and not self.says("date", "start", "end")):
            return False
        if self.says("date", "time", "start", "end", "stop", "installed", "removed", "retired", "planned", "paperwork"):
            return not self.says("identifier")
        compact = all(len(cell) in (8, 12, 14) and cell.isdigit() and cell[:2] in ("19", "20") for cell in cells)
        serial = all(stamp.clock and stamp.clock.offset is None and stamp.day.numbers[0] > 1995 for stamp in stamps)
        return not self.concepts - {"failure"} and (compact or serial)

    @cached_property
    def timed(self) -> bool:
        """Whether it holds dates with times of day."""
        return self.share(lambda cell: (stamp := read_stamp(cell)) and stamp.clock and stamp.clock.time) > 0

    def follows(self, other: "Column") -> bool:
        """Whether it has one value at most for each value of another column."""
        pairs = {(own, cell) for cell, own in zip(self.cells, other.cells, strict=True) if cell and own}
        return len(pairs) == len({own for own, _ in pairs})


@dataclass(eq=False)
class Table:
    """The rows under one header."""

    sheet: str | None
    delimiter: str
    """Empty for a sheet."""
    header_line: int | None
    lines: list[int]
    columns: list[Column]
    overfull: set[int] = field(default_factory=set)
    """The lines with more cells than the header has."""

    def find(self, name: str) -> list[Column]:
        """The columns that an option may mean by a heading, or by a position such as `#3`."""
        if position := _POSITION.fullmatch(name):
            return [column for column in self.columns if column.position + 1 == int(position[1])]
        tests: tuple[Callable[[str], bool], ...] = (
            lambda heading: heading == name,
            lambda heading: key(heading) == key(name),
            lambda heading: spellings(heading)[1] == key(name),
        )
        return next((found for test in tests if (found := [c for c in self.columns if test(c.heading)])), [])


def tables(rows: Iterable[Row], sheet: str | None, delimiter: str) -> list[Table]:
    """The table of a file or sheet; several where exports with different headers were joined."""
    rows = iter(rows)
    head = [(line, [clean(cell) for cell in _narrow(line, cells)]) for line, cells in islice(rows, TITLE_LINES + 50)]
    if not head:
        return []
    line, headings, body = _split_head(head)
    sections: dict[tuple[str, ...], tuple[int | None, list[str], list[Row]]] = {}
    current = sections.setdefault(tuple(map(key, headings)), (line, headings, []))
    for line, cells in chain(body, rows):
        if cells != current[1] and _FIGURES.search("\0".join(["", *cells, ""])):
            current[2].append((line, cells))
            continue
        cleaned = [clean(cell) for cell in _narrow(line, cells)]
        if (known := tuple(map(key, cleaned))) in sections:
            current = sections[known]
        elif not is_header(cleaned) or len(sections) >= MAX_HEADERS:
            current[2].append((line, cells))
        elif current[2]:  # Right below a header, it gives the same columns their technical names.
            current = sections[known] = (line, cleaned, [])
    return [_table(sheet, delimiter, *section) for section in sections.values() if section[2]]


def _narrow(line: int, cells: list[str]) -> list[str]:
    if len(cells) > MAX_COLUMNS:
        raise TooLarge(Fault((), f"Line {line} has over {MAX_COLUMNS} columns. Export fewer."))
    return cells


def _split_head(head: list[Row]) -> tuple[int | None, list[str], list[Row]]:
    """The header's line, its headings, and the rows below it."""
    if (at := find_header(head)) is None:
        width = max(len(cells) for _, cells in head)
        first = next((at for at, (_, cells) in enumerate(head) if sum(map(bool, cells)) >= min(2, width)), 0)
        return None, [""] * width, head[first:]
    line, headings = head[at]
    if at + 1 < len(head) and (both := joined(headings, head[at + 1][1])):
        return line, both, head[at + 2 :]
    return line, (at and joined(head[at - 1][1], headings)) or headings, head[at + 1 :]


def _table(sheet: str | None, delimiter: str, header_line: int | None, headings: list[str], rows: list[Row]) -> Table:
    width = len(headings)
    if width * len(rows) > MAX_CELLS:
        raise TooLarge(Fault((), f"The table has over {MAX_CELLS:,} cells. Export fewer columns."))
    overfull = {line for line, cells in rows if len(cells) > width and "".join(cells[width:]).strip()}
    shared = Counter(map(key, headings))
    columns = []
    for at, heading in enumerate(headings):
        raw = [cells[at] if at < len(cells) else "" for _, cells in rows]
        cleaned = {cell: clean(cell) for cell in set(raw)}
        name = heading if 0 < len(heading) <= 150 and shared[key(heading)] == 1 else f"#{at + 1}"
        columns.append(Column(at, heading, [cleaned[cell] for cell in raw], name=name))
    return Table(sheet, delimiter, header_line, [line for line, _ in rows], columns, overfull)
