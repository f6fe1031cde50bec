"""Finds the columns that say which asset a row is about."""

import re
from collections import defaultdict

from sojourn_service.history.amounts import spelled_duration, unit_named
from sojourn_service.history.codes import progress, work
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.headings import ASSETS, POSITIONS
from sojourn_service.history.layout import Layout
from sojourn_service.history.table import Column
from sojourn_service.history.text import quoted
from sojourn_service.history.vocabulary import key

_TAG = re.compile(r"[^\d]{1,20}\d.{0,20}|\d.{0,20}[^\W\d].{0,20}")
_NOT_A_NAME = ("type", "status", "duration", "meter", "age", "life", "count", "order", "event", "retired")


def named_on_first_rows(cells: list[str]) -> bool:
    """Whether blanks repeat the name above them: nearly every name then stands once, at the head of its rows."""
    names = [cell for cell in cells if cell]
    return bool(cells[0]) and len(names) <= 0.8 * len(cells) and len(set(names)) >= 0.8 * len(names)


def filled_down(column: Column) -> Column:
    """The column with each name on all of its rows."""
    if not named_on_first_rows(column.cells):
        return column
    last = ""
    return Column(column.position, column.heading, [last := cell or last for cell in column.cells], name=column.name)


def _holds_names(column: Column) -> bool:
    if column.share(spelled_duration) > 0.9 and len(column.counts) > 0.3 * column.filled and not column.says("asset"):
        return False
    if column.holds_dates or column.holds_clocks or any(value % 1 for value in column.numbers):
        return False
    return column.share(lambda cell: work(cell) and not _TAG.fullmatch(cell)) < 0.9


def take_named_asset(layout: Layout) -> None:
    """The asset, where a heading names it. One that is mostly blank gives way to one that is not."""
    columns = [column for column in layout.free() if _holds_names(column)]
    listed = sorted((c for c in columns if c.rank(ASSETS) is not None), key=lambda c: c.rank(ASSETS) or 0)
    worded = [c for c in columns if c.says("asset") and not c.says(*_NOT_A_NAME) and not (c.numbers and c.unit)]
    worded.sort(key=lambda c: (c.says("other", "site", "place"), c.says("unit"), -len(c.counts)))
    positions = [c for c in columns if c.rank(POSITIONS) is not None]
    choices = [c for c in (*listed, *worded, *positions) if not _holds_units(c)]
    layout.take_first("asset", sorted(choices, key=lambda c: 2 * filled_down(c).filled < len(c.cells)))


def _holds_units(column: Column) -> bool:
    return column.says("unit") and column.share(unit_named) > 0.9


def guess_asset(layout: Layout) -> None:
    """Under an unknown heading, assets are names that recur: tags with digits, or whatever stands first."""
    choices = []
    for column in layout.free():
        if column.says(*_NOT_A_NAME, "other", "failure", "year", "month", "day", "site") or not _holds_names(column):
            continue
        whole = filled_down(column)
        recurs = len(whole.counts) <= 0.7 * whole.filled and whole.filled >= 0.7 * len(whole.cells)
        if not recurs or column.share(progress) > 0.5 or (column.holds_flags and not column.numbers):
            continue
        tagged, leading = column.share(_TAG.fullmatch) > 0.6, column.position == 0 or column.says("identifier", "place")
        if tagged or (leading and not column.unit) or (column.numbers and min(map(len, column.sample)) >= 6):
            choices.append((not tagged, column.position, column))
    layout.take_first("asset", (column for *_, column in sorted(choices)), named=False)


def repeats(layout: Layout) -> bool:
    """Whether assets have several rows each, as a rule."""
    if not (columns := layout.all("asset")):
        return False
    names = list(zip(*(filled_down(column).cells for column in columns), strict=True))
    return len(set(names)) <= 0.9 * len(names)


def recurring(layout: Layout) -> Column | None:
    """The asset's column with a name on every row, if assets have several rows each."""
    return filled_down(column) if (column := layout["asset"]) and repeats(layout) else None


def take_site(layout: Layout) -> None:
    """A site tells names apart. So does a line or an area, if most names stand in several, since few assets move."""
    if not (assets := layout.all("asset")):
        return
    names = filled_down(assets[0]).cells
    columns = [c for c in layout.free() if not c.says("type", "status", "other", "asset") and not c.holds_dates]
    for concept, least in (("site", 0.0), ("place", 0.5)):
        for column in (column for column in columns if column.says(concept)):
            sites = defaultdict(set)
            for name, site in zip(names, column.cells, strict=True):
                if name and site:
                    sites[name].add(site)
            shared = sum(len(own) > 1 for own in sites.values())
            if (shared and shared >= least * len(sites)) or (column.says("site") and names is not assets[0].cells):
                layout.take("site", column)
    if (used := layout["site"]) and layout.bases[used] == "heading" and key(used.heading) not in ("site", "siteid"):
        message = (
            f"A name that stands with several values of {quoted(used.name)} counts as several assets. If they are one "
            "asset, which moved or was repaired in several places, put that column in ignored_columns."
        )
        layout.findings.append(Finding("assets_by_site", message, [setting("ignored_columns", used.name)]))
