"""From rows to records: the cells that matter, for the rows that are orders of a known type."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from sojourn_models.errors import Fault, InvalidModel
from sojourn_service.history import vocabulary as words
from sojourn_service.history.columns import Header, Layout
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.table import MAX_COLUMNS, TextTable, clean, rows
from sojourn_service.history.text import quoted
from sojourn_service.history.vocabulary import key

_ROLES = ("asset", "site", "type", "status", "start", "start_time", "end", "end_time", "duration")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)
_NO_ASSET = {"", "-", "null", "n/a", "#n/a", "none", "nan", "false", "\\n"}
_CODE_AND_TEXT = re.compile(r"(\w+)(?:\s*[-–:(]\s*|\s+)\w.*")


class OrderRow(NamedTuple):
    """An order whose dates are still text."""

    line: int
    asset: str
    corrective: bool
    start: str
    start_time: str
    end: str
    end_time: str
    duration: str


@dataclass
class Records:
    """A table's rows, sorted into orders and the rest."""

    orders: list[OrderRow] = field(default_factory=list)
    excluded: dict[int, str] = field(default_factory=dict)
    """The rows that are rightly no part of the history, by line, with the reason."""
    unread: dict[int, str] = field(default_factory=dict)
    """The rows that could not be read, by line, with the reason."""
    unknown_codes: Counter[str] = field(default_factory=Counter)
    spellings: dict[str, str] = field(default_factory=dict)
    """Each spelling of an asset, and the asset."""


class _Types:
    """What each type code means. The caller's codes outrank the usual ones."""

    def __init__(self, options: ReadingOptions) -> None:
        self._usual = dict.fromkeys(words.CORRECTIVE, "corrective") | dict.fromkeys(words.PREVENTIVE, "preventive")
        kinds = ("corrective", "preventive", "ignored")
        self._given = {key(code): kind for kind in kinds for code in getattr(options, f"{kind}_codes")}
        self.meaning = lru_cache(maxsize=1024)(self._meaning)

    def _meaning(self, text: str) -> str | None:
        """A code may have its description after it, as in "PM01 - Maintenance order", but "PM check" is no code."""
        codes = [key(text)]
        found = _CODE_AND_TEXT.fullmatch(text[: words.LONGEST_NAME])
        if found and (not found[1].isalpha() or self._usual.get(key(text[len(found[1]) :]))):
            codes.append(key(found[1]))
        return next((known[code] for known in (self._given, self._usual) for code in codes if code in known), None)


@lru_cache(maxsize=256)
def _cancelled(status: str) -> bool:
    first, *others = status.split()
    return key(first) in words.CANCELLED or any(word.isupper() and key(word) in words.CANCELLED for word in others)


def read_records(table: TextTable, options: ReadingOptions) -> Records:
    """Every row ends up in exactly one of `orders`, `excluded` and `unread`, unless it is another header."""
    records, types, layout = Records(), _Types(options), table.layout
    positions = [layout.positions.get(role, MAX_COLUMNS) for role in _ROLES]
    for line, cells in rows(table):
        size = min(len(cells), MAX_COLUMNS)
        asset, site, code, status, *dates = [clean(cells[at]) if at < size else "" for at in positions]
        untyped = "type" not in layout.positions
        kind = types.meaning(code) if code else options.default_type or ("corrective" if untyped else None)
        if (not kind or untyped) and (another := _another_header(cells, layout, options)):
            layout = another
            positions = [layout.positions.get(role, MAX_COLUMNS) for role in _ROLES]
        elif kind == "ignored":
            records.excluded[line] = f"The type {quoted(code)} is in ignored_codes. Not used."
        elif status and _cancelled(status[: words.LONGEST_NAME]):
            records.excluded[line] = f"Cancelled: its status is {quoted(status)}. Not used."
        elif size > len(layout.headings) and _may_be_shifted(cells, layout):
            records.unread[line] = (
                f"More cells than the header has: put quotes around text that holds {table.delimiter!r}."
            )
        elif asset.lower() in _NO_ASSET:
            records.unread[line] = "No asset."
        elif not kind:
            records.unread[line] = f"The type {quoted(code)} is not known." if code else "No type."
            records.unknown_codes.update([quoted(code)] if code else [])
        else:
            name = f"{asset} at {site}" if site else asset
            if name not in records.spellings:
                records.spellings[name] = _identity(name, asset, line)
            records.orders.append(OrderRow(line, records.spellings[name], kind == "corrective", *dates))
    return records


def _identity(name: str, asset: str, line: int) -> str:
    if _ROUNDED.fullmatch(asset):
        message = (
            f"The asset {quoted(asset)} on line {line} is a number that a spreadsheet has rounded, so different assets "
            "may look the same. Export again, with that column as text."
        )
        raise InvalidModel(Fault((), message))
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _another_header(cells: list[str], layout: Layout, options: ReadingOptions) -> Layout | None:
    """A header that comes again, at a page break, under technical names, or where two exports were joined."""
    own = key(layout.heading("asset") or "")
    if len(cells) > MAX_COLUMNS or not any(cell and key(cell) in (own, *words.ASSET) for cell in cells):
        return None
    headings = [clean(cell) for cell in cells]
    header = Header(headings, options)
    if header.faults or header.is_order():
        return None
    same = len(headings) == len(layout.headings) and header.positions.items() <= layout.positions.items()
    return layout if same else header.layout()


def _may_be_shifted(cells: list[str], layout: Layout) -> bool:
    """Surplus cells are harmless unless free text stands between a type that was recognised and a cell in use."""
    if not "".join(cells[len(layout.headings) :]).strip():
        return False
    used = {at for role, at in layout.positions.items() if role != "status"}
    return not used.issuperset(range(layout.positions.get("type", 0), max(used)))
