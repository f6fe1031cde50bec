"""Warnings about a file: what was left out or assumed, and what looks like a slip."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import median

from sojourn_models.diagnostics import Notice
from sojourn_models.fitting.lives import HOUR, History
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.orders import Export, unknown_codes
from sojourn_service.history.text import listed, on_lines, quoted
from sojourn_service.history.vocabulary import key

_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


def cautions(export: Export, history: History, options: ReadingOptions) -> list[Notice]:
    """Every warning about the file."""
    found = [*_rows(export, history), *_columns(export, options), *_assets(export), *_outliers(history)]
    return [*(Notice(code=code, message=message) for code, message in found), *export.timeline.warnings]


def _rows(export: Export, history: History) -> Iterator[tuple[str, str]]:
    if unread := export.records.unread:
        effect = "If any is a failure, the lives come out too long."
        yield "unread_rows", f"Not readable, so left out: {on_lines(list(unread))}. {effect} See `skipped`."
    if export.records.unknown_codes:
        yield "unknown_types", unknown_codes(export.records)
    if history.skipped:
        yield "skipped_orders", f"Not used in full: {on_lines(list(history.skipped))}. See `skipped`."
    for corrective, name, measured in ((True, "repair", history.repairs), (False, "pm", history.pms)):
        missing = sum(order.corrective == corrective for order in history.unmeasured)
        if missing > 0.1 * (total := missing + len(measured.lines)):
            message = f"{missing} of {total} orders are open or of zero length, and the fit is to the others only."
            yield "durations_missing", f"{name}: {message} If those were the quick jobs, it is far too long."
    if export.untimed:
        message = (
            f"A date has no time of day on {on_lines(export.untimed)}, and midnight was used, so durations may be out "
            "by up to 24 hours. If the times are in other columns, set start_time_column and end_time_column."
        )
        yield "dates_without_times", message


def _columns(export: Export, options: ReadingOptions) -> Iterator[tuple[str, str]]:
    layout = export.table.layout
    used = " and ".join(quoted(name) for role in ("start", "end", "duration") if (name := layout.heading(role)))
    if not layout.actual:
        message = f"The columns {used} tell when work was requested, planned or closed, not when the asset was down."
        yield "planned_dates", f"{message} Export the actual times if there are any."
    if layout.rivals:
        message = f"The columns {used} were used, not {listed([quoted(name) for name in layout.rivals])}."
        yield "columns_chosen", f"{message} Set start_column and end_column to confirm or change this."
    if "type" not in layout.positions and not options.default_type:
        yield "all_corrective", "The file has failure dates and no type column, so every order counts as corrective."


def _assets(export: Export) -> Iterator[tuple[str, str]]:
    same: dict[str, list[str]] = defaultdict(list)
    for spelling, asset in export.records.spellings.items():
        same[asset].append(spelling)
    alike: dict[str, list[str]] = defaultdict(list)
    for asset, spellings in same.items():
        alike[key(_LEADING_ZEROS.sub("", asset.removesuffix(".0")))].append(spellings[0])
    for code, groups, message in (
        ("assets_merged", same, "These differ only in case or spacing, and count as one asset"),
        ("similar_assets", alike, "These look alike but count as different assets; if they are one, spell them alike"),
    ):
        if pairs := [" and ".join(map(quoted, names[:3])) for names in groups.values() if len(names) > 1]:
            yield code, f"{message}: {listed(pairs)}."
    counts = Counter(order.asset for order in export.orders)
    if (lone := [quoted(same[asset][0]) for asset in counts if counts[asset] == 1]) and median(counts.values()) >= 5:
        message = "If that is a misspelling of another asset, the lives come out too long."
        yield "lone_assets", f"Only one order names {listed(lone)}, where most assets have many. {message}"


def _outliers(history: History) -> Iterator[tuple[str, str]]:
    """One mistyped year, or an asset that was scrapped, can outweigh all the other rows."""
    lives, running = history.lives, set(history.running.lines)
    closed = sorted(length for length, line in zip(lives.lengths, lives.lines, strict=True) if line not in running)
    if len(closed) >= 5:
        limits = {True: 3 * closed[-1], False: 5 * closed[-2]}
        pairs = zip(lives.lengths, lives.lines, strict=True)
        if lines := [line for length, line in pairs if length > limits[line in running]]:
            message = (
                f"After {on_lines(lines)}, the asset runs several times longer than any other life. Check `until`, "
                "look for a mistyped year, and check that the asset stayed in service."
            )
            yield "long_lives", message
    for name, durations in (("repair", history.repairs), ("pm", history.pms)):
        limit = max(50 * median(durations.lengths or [0]), 14 * 24 * HOUR)
        if lines := [line for length, line in zip(durations.lengths, durations.lines, strict=True) if length > limit]:
            message = f"The order on {on_lines(lines)} lasts over 50 times the median, and weighs heavily on the fit."
            yield "long_orders", f"{name}: {message} Check for a mistyped date, or an order that was closed late."
