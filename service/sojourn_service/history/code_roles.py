"""Finds the columns that say what an order was: its type, its status, and the marks of breakdown and retirement."""

from collections import Counter
from enum import IntEnum, auto

from sojourn_service.history.asset_roles import recurring
from sojourn_service.history.codes import RETIREMENT, Codes, progress, work
from sojourn_service.history.headings import TYPES
from sojourn_service.history.layout import Layout
from sojourn_service.history.table import Column
from sojourn_service.history.vocabulary import folded, key

_MOST_CODES = 60
"""A column with more distinct values than this holds text, not codes."""


class _Evidence(IntEnum):
    """Why a column may be the type, from the weakest reason to the strongest."""

    HEADING = auto()
    ONE_KIND_OF_CODE = auto()
    CODES = auto()
    HEADING_AND_CODES = auto()
    GIVEN_CODES = auto()


def take_type(layout: Layout) -> None:
    """The column whose codes are best understood; failing that, one that is headed as the type."""
    choices, asset = [], recurring(layout)
    for column in layout.free():
        if column.holds_dates or column.holds_clocks or column.says("duration", "installed", "retired"):
            continue
        codes = Codes(layout.options, "orders", column.heading)
        if evidence := _evidence(column, codes, asset, defaulted=bool(layout.options.default_type)):
            rank = len(TYPES) if (listed := column.rank(TYPES)) is None else listed
            choices.append((evidence, -rank, column.share(codes.meaning), -column.position, column))
    if choices:
        best = max(choices)[-1]
        layout.take("type", best, named=best.says("type", "event", "planned"))


def _evidence(column: Column, codes: Codes, asset: Column | None, *, defaulted: bool) -> _Evidence | None:
    listed = column.rank(TYPES) is not None
    headed = listed or (column.says("type") and not column.says("asset", "failure", "other"))
    if column.share(codes.given) and (headed or not column.numbers):
        return _Evidence.GIVEN_CODES
    if column.holds_flags and not listed:
        return _Evidence.CODES if _asks_if_planned(column) and codes.answer(yes=True) else None
    kinds = Counter(codes.meaning(cell) for cell in column.sample)
    known, both = 1 - kinds[None] / len(column.sample), kinds["corrective"] and kinds["preventive"]
    if headed and (known >= 0.5 or both):
        return _Evidence.HEADING_AND_CODES
    coded = len(column.counts) <= _MOST_CODES and not column.says("status", "other") and not column.numbers
    if not defaulted and both and (coded or known >= 0.9):
        return _Evidence.CODES
    if not defaulted and coded and known >= 0.9 and column.share(progress) < 0.5:
        return _Evidence.ONE_KIND_OF_CODE
    of_assets = asset is not None and len(column.counts) > 1 and column.follows(asset)
    return _Evidence.HEADING if listed and not of_assets else None


def _asks_if_planned(column: Column) -> bool:
    return "plan" in key(column.heading) or "sched" in key(column.heading) or work(column.heading) == "preventive"


def take_marks(layout: Layout) -> None:
    """The flag of a breakdown, and a mark of retirement that has no date."""
    asset = recurring(layout)
    for column in layout.free():
        if column.holds_flags and column.says("failure", "stop") and not column.says("planned", "count"):
            layout.take("breakdown", column)
        elif asset and len(column.counts) <= _MOST_CODES and not column.says("other", "site", "place", "type"):
            worded = not column.says("asset") or column.says("status")
            flagged = column.holds_flags and column.says("retired")
            marked = flagged or (worded and any(RETIREMENT.search(folded(cell)) for cell in column.counts))
            layout.take("retired", column if marked and column.follows(asset) else None)


def take_status(layout: Layout) -> None:
    """Of the columns of known statuses, one that calls some orders done comes first."""
    choices = []
    for column in layout.free():
        if column.says("asset", "other") or column.holds_dates:
            continue
        headed, known = column.says("status"), column.share(progress)
        done = column.share(lambda cell: progress(cell) == "done")
        if (headed and known >= 0.3) or (known >= 0.9 and done > 0.2):
            choices.append((done > 0, headed, round(known, 1), -column.position, column))
    if choices:
        layout.take("status", max(choices)[-1], named=max(choices)[1])
