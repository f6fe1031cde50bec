"""Sorts a table's rows by their codes: those to read further, each with its asset and its kind, and the rest."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from sojourn_service.history.codes import Codes, Meaning, flag, progress
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Ledger
from sojourn_service.history.stamps import is_empty
from sojourn_service.history.text import quoted
from sojourn_service.history.vocabulary import Words, folded, key, keys

_REQUESTS = keys("M1, M3")
"""SAP's requests and activity reports, which are failures only if they are flagged as breakdowns."""
_TOTAL = Words("total totals subtotal grand_total summe gesamt* totaal totale итого")


class Record(NamedTuple):
    """A row whose times are still text. `kind` is None where the row's other cells must settle it."""

    at: int
    line: int
    asset: str
    kind: Meaning | None


def records(layout: Layout, assets: dict[int, str], ledger: Ledger) -> Iterator[Record]:
    """The rows to read further. Every other row is entered in the ledger."""
    column, ordered = layout["type"], layout.name == "orders"
    codes = Codes(layout.options, layout.name, column.heading if column else "")
    flagged = lru_cache(maxsize=256)(flag)
    flags = layout.cells("breakdown")
    flag_in_use = any(map(flagged, set(flags)))
    blank = _blank_meaning(layout, codes)
    fragile = _shifts_matter(layout)
    ends, durations = layout.cells("end" if layout["end"] else "end_time"), layout.cells("duration")
    may_be_open = not layout.planned and any(layout[role] for role in ("end", "end_time", "duration"))
    rows = zip(layout.lines(), layout.cells("type"), layout.cells("status"), flags, strict=True)
    for at, (line, code, status, mark) in enumerate(rows):
        if line in ledger.excluded:
            continue
        kind = codes.meaning(code) if code else blank
        if kind is None and flag_in_use and (flagged(mark) or key(code) in _REQUESTS):
            kind = "corrective"
        stage = progress(status) if status else None
        if status:
            ledger.statuses[status, stage] += 1
        if stage == "open" and may_be_open and is_empty(ends[at]) and is_empty(durations[at]):
            stage = "begun"
        if stage == "cancelled":
            ledger.exclude(line, f"Cancelled: its status is {quoted(status)}.")
            continue
        if stage in ("not_begun", "open"):
            ledger.exclude(line, f"Not done: its status is {quoted(status)}.", "orders_not_done")
            continue
        if code:
            ledger.codes[code, kind] += 1
        if kind == "ignored" and codes.given(code):
            ledger.exclude(line, f"The type {quoted(code)} is in ignored_codes.")
        elif kind == "ignored":
            ledger.exclude(
                line, f"The type {quoted(code)} neither follows a failure nor renews.", "inspections_ignored"
            )
        elif fragile and line - layout.offset in layout.table.overfull:
            ledger.unread[line] = (
                f"More cells than the header has: put quotes around text that holds {layout.table.delimiter!r}."
            )
        elif not code and not ordered and _is_total(layout, at):
            ledger.exclude(line, "A total.")
        elif not assets[line] and layout.name in ("orders", "events"):
            ledger.unread[line] = (
                "No asset, or no site for a name that several share." if layout["site"] else "No asset."
            )
        elif kind is None and (code or layout.name in ("orders", "events")):
            ledger.unread[line] = f"The type {quoted(code)} is not known." if code else "No type."
        elif kind == "corrective" and flag_in_use and not flagged(mark):
            ledger.exclude(line, "Not flagged as a breakdown.", "not_breakdowns")
        else:
            yield Record(at, line, assets[line], kind)


def _is_total(layout: Layout, at: int) -> bool:
    return any(
        _TOTAL.match(folded(column.cells[at])) for column in layout.table.columns[:2] if not column.cells[at].isdigit()
    )


def _blank_meaning(layout: Layout, codes: Codes) -> Meaning | None:
    """The kind of a row with no code."""
    column = layout["type"]
    if given := layout.options.default_type or layout.sheet_type:
        return given
    if column is None:
        return "corrective" if layout.name in ("orders", "events") else None
    if column.holds_flags and all(map(flag, column.counts)) and not column.numbers:
        return codes.answer(yes=False)
    return None


def _shifts_matter(layout: Layout) -> bool:
    """Surplus cells are harmless unless free text stands between a type that was recognised and a cell in use."""
    used = {column.position for column, role in layout.roles.items() if role != "status"}
    first = column.position if (column := layout["type"]) else 0
    return layout.name != "orders" or not used.issuperset(range(first, max(used)))
