"""Which asset each row is about."""

import re
import unicodedata
from collections import defaultdict

from sojourn_models.errors import Fault, InvalidModel
from sojourn_service.history.asset_roles import filled_down, named_on_first_rows
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Ledger
from sojourn_service.history.selection import plain
from sojourn_service.history.table import BLANKS
from sojourn_service.history.text import place, quoted

ONLY_ASSET = "the asset"
"""The name of the one asset of a file that names none."""

_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)
_ZERO = re.compile(r"0+(?:[.,]0+)?")
_PLACEHOLDERS = (BLANKS - {"na"}) | {"false", "?", "unknown", "not assigned", "unassigned", "(none)", "#ref!"}
_OF_A_ROW = ("type", "status", "breakdown", "start", "start_time", "end", "end_time", "duration", "meter", "age")


def _fill_down(layout: Layout, ledger: Ledger) -> None:
    """Repeat an asset that is named only on its first row, with whatever else stands only there."""
    if not (asset := layout["asset"]) or layout.name not in ("orders", "events"):
        return
    site = layout["site"]
    sites = filled_down(site).cells if site else layout.cells("site")
    if not named_on_first_rows([name and f"{name}\0{own}" for name, own in zip(asset.cells, sites, strict=True)]):
        return
    heads = list(asset.cells)
    timed = [column.cells for column, role in layout.roles.items() if role in ("start", "end", "meter", "age")]
    for at, line in enumerate(layout.lines()):
        if heads[at] and not any(cells[at] for cells in timed):
            ledger.exclude(line, "It only names the asset of the rows below it.")
    for column in layout.table.columns:
        below = any(cell for cell, head in zip(column.cells, heads, strict=True) if not head)
        if column is site:
            column.cells[:] = sites
        elif not below and layout.roles.get(column) not in _OF_A_ROW:
            last = ""
            column.cells[:] = [last := cell if head else last for cell, head in zip(column.cells, heads, strict=True)]
    message = f"{quoted(asset.name)} names each asset once, so a blank was read as the asset above it."
    ledger.findings.append(Finding("assets_filled_down", message))


def _names(layout: Layout, ledger: Ledger) -> list[str]:
    """Each row's asset as written, or a blank. A 0 is a blank, unless the assets are numbered from it."""
    if not (columns := layout.all("asset")):
        return [ONLY_ASSET] * len(layout.table.lines)
    if len(columns) > 1:
        rows = zip(*(filled_down(column).cells for column in columns), strict=True)
        return [" / ".join(parts) if any(part.lower() not in _PLACEHOLDERS for part in parts) else "" for parts in rows]
    column = columns[0]
    values = set(column.cells)
    zeros = {value for value in values if _ZERO.fullmatch(value)}
    if zeros and ("1" in values or "01" in values or values == zeros) and layout.name == "orders":
        message = "The asset 0 counts as a machine, since others are numbered from it. If it is a blank, set where_not."
        remedy = setting("where_not", *(f"{column.name}:{zero}" for zero in sorted(zeros)))
        ledger.findings.append(Finding("asset_zero", message, [remedy]))
    numbered = "1" in values or "01" in values or values == zeros
    blank = {value for value in values if value.lower() in _PLACEHOLDERS} | (set() if numbered else zeros)
    return ["" if cell in blank else cell for cell in column.cells]


def _identity(name: str, line: int) -> str:
    if _ROUNDED.fullmatch(name):
        message = (
            f"The asset {quoted(name)} on line {place(line)} is a number that a spreadsheet has rounded, so different "
            "assets may look the same. Export again, with that column as text."
        )
        raise InvalidModel(Fault((), message))
    return plain(unicodedata.normalize("NFKC", name))


def identify(layouts: list[Layout], ledger: Ledger) -> dict[int, str]:
    """Each line's asset, by its first spelling; blank if it has none, or if its site is needed and missing."""
    rows: list[tuple[int, str, str]] = []
    for layout in layouts:
        _fill_down(layout, ledger)
        rows += zip(layout.lines(), _names(layout, ledger), layout.cells("site"), strict=True)
    lines = {(name, site): line for line, name, site in reversed(rows) if name}
    identities = {pair: _identity(pair[0], lines[pair]) for pair in sorted(lines, key=lines.__getitem__)}
    sites = defaultdict(set)
    for (_, site), identity in identities.items():
        if site:
            sites[identity].add(plain(site))
    assets: dict[tuple[str, str], str] = {}
    first: dict[tuple[str, str], str] = {}
    for (name, site), identity in identities.items():
        shared = len(sites[identity]) > 1
        if site or not shared:
            spelling = f"{name} at {site}" if shared else name
            asset = first.setdefault((identity, plain(site) if shared else ""), spelling)
            assets[name, site] = ledger.spellings[spelling] = asset
    return {line: assets.get((name, site), "") for line, name, site in rows}
