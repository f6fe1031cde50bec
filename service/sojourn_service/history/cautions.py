"""Warnings about a file: what was left out or assumed, and what looks like a slip."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import median

from sojourn_models.fitting.lives import History, Remark
from sojourn_service.history.codes import flag
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Ledger
from sojourn_service.history.orders import has_one_date
from sojourn_service.history.study import Study
from sojourn_service.history.text import listed, on_lines, quoted
from sojourn_service.history.vocabulary import key

_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_NOTES = {
    "orders_not_done": "By their status, the orders on {} have not been done, and were left out.",
    "not_breakdowns": "The corrective rows on {} have no breakdown flag, and were left out.",
    "inspections_ignored": "The type on {} is an inspection or the like, which does not renew the asset, so those rows "
    "were left out. If it does, put it in preventive_codes.",
    "dates_without_times": "A date has no time of day on {}, and midnight was used, so durations may be out by up to "
    "24 hours. If the times are in other columns, set start_time_column and end_time_column.",
    "long_nights": "The end's time of day is before the start's on {}, and was put on the next day, which makes over "
    "half a day. Check for a slip, or for a 12-hour clock with no AM and PM.",
    "duration_unit_assumed": "Nothing gives the unit of the durations on {}, so they were read as hours. Set "
    "duration_unit to confirm or change this.",
    "retired_without_date": "An asset is marked as retired, with no date, so it was followed only to its last order: "
    "{}. If another column has the date, set retired_column.",
}


def about_file(study: Study) -> Iterator[Finding]:
    """The warnings about how the file was read, which hold for each of its groups too."""
    yield from study.source.findings
    yield from _rows(study)
    for layout in study.layouts:
        yield from layout.findings
        yield from _assumed(layout)
    yield from study.ledger.findings
    if study.main.name in ("orders", "events"):
        yield from _spellings(study.ledger)


def _rows(study: Study) -> Iterator[Finding]:
    ledger = study.ledger
    if ledger.unread:
        effect = "If any is a failure, the lives come out too long."
        yield Finding(
            "unread_rows", f"Not readable, so left out: {on_lines(list(ledger.unread))}. {effect} See `skipped`."
        )
    if unknown := list(ledger.unknown_codes())[:5]:
        kinds = ("corrective", "preventive", "ignored")
        remedies = [setting(f"{kind}_codes", code.replace(",", " ")) for code in unknown for kind in kinds]
        yield Finding("unknown_types", ledger.about_unknown_codes(), remedies)
    status, mark = study.main["status"], study.main["breakdown"]
    inspections = [code.replace(",", " ") for code, meaning in ledger.codes if meaning == "ignored"]
    ways = {
        "orders_not_done": [setting("ignored_columns", status.name)] if status else [],
        "not_breakdowns": [setting("ignored_columns", mark.name)] if mark else [],
        "inspections_ignored": [setting("preventive_codes", code) for code in inspections[:5]],
        "duration_unit_assumed": [setting("duration_unit", unit) for unit in ("hours", "minutes", "seconds", "days")],
    }
    for code, message in _NOTES.items():
        if lines := ledger.noted.get(code):
            undo = " To use them, put that column in ignored_columns." * (code in ("orders_not_done", "not_breakdowns"))
            yield Finding(code, message.format(on_lines(lines)) + undo, ways.get(code, ()))
    if status and (unknown := [value for (value, stage), _ in ledger.statuses.most_common() if stage is None]):
        message = (
            "These statuses are not known, and their orders count as done: "
            f"{listed([quoted(v) for v in unknown], 10)}. Leave out those that were not with where_not."
        )
        yield Finding("unknown_statuses", message, [setting("where_not", f"{status.name}:{v}") for v in unknown[:10]])


def _assumed(layout: Layout) -> Iterator[Finding]:
    """What stood in for a column that the table lacks."""
    few = [c for c in layout.free() if len(c.counts) <= max(3, 0.5 * c.filled) and not c.holds_dates][:5]
    others = f" ({listed([quoted(column.name) for column in few])}?)" if few else ""
    state, given = layout["type"], layout.options.default_type or layout.sheet_type
    if not (state or given or any(layout[role] for role in ("breakdown", "after", "failures"))):
        remedies = [*(setting("type_column", column.name) for column in few), setting("default_type", "corrective")]
        if layout.name in ("orders", "events"):
            code, message = "all_corrective", "No type column was found, so every order counts as corrective."
        else:
            code, message = (
                "all_failed",
                "No column says which lives ended in a failure, so all that ended count as such.",
            )
        yield Finding(code, f"{message} Set type_column{others}, or default_type to confirm this.", remedies)
    if not layout["asset"] and layout.name in ("orders", "events"):
        message = (
            f"No asset column was found, so all rows are of one asset. If there are several, set asset_column{others}."
        )
        yield Finding("one_asset", message, [setting("asset_column", column.name) for column in few])
    wanted = ("count", "entry", "lower", "upper", "censored") if layout.name != "orders" else ()
    if empty := [
        quoted(c.name) for c in layout.table.columns if c.says(*wanted) and not c.filled and c not in layout.ignored
    ]:
        yield Finding("empty_columns", f"{listed(empty)}: no row has a value there, so the lives were read without it.")
    coded = layout.options.corrective_codes or layout.options.preventive_codes
    if (
        state
        and layout.name != "orders"
        and state.holds_flags
        and not coded
        and (state.says("censored") or not state.says("failure", "event", "planned"))
    ):
        yes, no = ([cell for cell in state.counts if flag(cell) is answer] for answer in (True, False))
        failed, ended = (no, yes) if state.says("censored") and not state.says("failure") else (yes, no)
        message = (
            f"In {quoted(state.name)}, {listed([quoted(cell) for cell in failed]) or 'a blank'} was read as a failure. "
            "Programs differ in this: set corrective_codes and preventive_codes to confirm or change it."
        )
        ways = [
            setting("corrective_codes", *a) + setting("preventive_codes", *b)
            for a, b in ((failed, ended), (ended, failed))
        ]
        yield Finding("states_guessed", message, ways)
    if layout.name == "orders" and has_one_date(layout):
        numbers = [c for c in layout.free() if c.numbers and not c.says("other", "identifier", "order", "meter")][:5]
        message = (
            "Each order has one date, so a life runs from one to the next and includes the stop, and there are no "
            "repair times. If another column has them, set end_column or duration_column."
        )
        yield Finding("one_date", message, [setting("duration_column", column.name) for column in numbers])


def _spellings(ledger: Ledger) -> Iterator[Finding]:
    same: dict[str, list[str]] = defaultdict(list)
    for spelling, asset in ledger.spellings.items():
        same[asset].append(spelling)
    alike: dict[str, list[str]] = defaultdict(list)
    for asset in same:
        alike[key(_LEADING_ZEROS.sub("", asset.removesuffix(".0")))].append(asset)
    for code, groups, message in (
        ("assets_merged", same, "These differ only in case or spacing, and count as one asset"),
        ("similar_assets", alike, "These look alike but count as different assets; if they are one, spell them alike"),
    ):
        if pairs := [" and ".join(map(quoted, names[:3])) for names in groups.values() if len(names) > 1]:
            yield Finding(code, f"{message}: {listed(pairs)}.")


def about_history(study: Study, history: History) -> Iterator[Finding]:
    """The warnings about the stops and lives of a file, or of one group."""
    if history.remarks:
        yield Finding("skipped_orders", f"Not used in full: {on_lines(list(history.remarks))}. See `skipped`.")
    for kind, name, measured in (("corrective", "repair", history.repairs), ("preventive", "pm", history.pms)):
        whys = (history.remarks.get(stop.line, (None,))[0] for stop in history.stops if stop.kind == kind)
        missing = sum(why in (Remark.OPEN, Remark.INSTANT) for why in whys)
        if missing > 0.1 * (total := missing + len(measured)):
            message = (
                f"{name}: {missing} of {total} orders are open or of zero length, and the fit is to the others only."
            )
            yield Finding("durations_missing", f"{message} If those were the quick jobs, it is far too long.")
    counts = Counter(stop.asset for stop in history.stops)
    if (lone := [quoted(asset) for asset in counts if counts[asset] == 1]) and median(counts.values()) >= 5:
        message = "If that is a misspelling of another asset, the lives come out too long."
        yield Finding("lone_assets", f"Only one order names {listed(lone)}, where most assets have many. {message}")
    if study.main.name == "orders":
        yield from _outliers(history)
        yield from _misfits(study, history)


def _outliers(history: History) -> Iterator[Finding]:
    """One mistyped year, or an asset that was scrapped, can outweigh all the other rows."""
    running = set(history.running)
    closed = sorted(life.length for life in history.lives if life not in running)
    if len(closed) >= 5:
        limits = {
            True: min(3 * closed[-1], max(1.5 * closed[-1], 4 * closed[int(0.9 * len(closed))])),
            False: 5 * closed[-2],
        }
        if lines := [life.line for life in history.lives if life.length > limits[life in running]]:
            message = (
                f"After {on_lines(lines)}, the asset runs far longer than any other life. Check `until`, look for a "
                "mistyped year, and check that the asset stayed in service: if not, set retired_column."
            )
            yield Finding("long_lives", message)
    for name, durations in (("repair", history.repairs), ("pm", history.pms)):
        limit = max(50 * median([life.length for life in durations] or [0]), 14 * 24)
        if lines := [life.line for life in durations if life.length > limit]:
            message = f"{name}: The order on {on_lines(lines)} lasts over 50 times the median, and weighs on the fit."
            yield Finding("long_orders", f"{message} Check for a mistyped date, or an order that was closed late.")


def _misfits(study: Study, history: History) -> Iterator[Finding]:
    """Signs that the rows are not what they were read as."""
    layout, first = study.main, set(history.first)
    later = sorted(life.length for life in history.lives if life not in first)
    late = first and len(later) >= 5 and median(life.length for life in first) > 1.5 * later[int(0.95 * len(later))]
    if late and (column := layout["in_service"]):
        message = (
            f"The first lives, from {quoted(column.name)}, are far longer than the later ones. If the records begin "
            "long after those dates, failures are missing from them: put that column in ignored_columns."
        )
        yield Finding("records_begin_late", message, [setting("ignored_columns", column.name)])
    down = sum(life.length for life in (*history.repairs, *history.pms))
    if not layout["meter"] and len(study.assets) >= 5 and down > sum(life.length for life in history.lives):
        message = (
            "The assets are down for longer than they are up. If a row is a spell of running, set layout to "
            "installations. If the durations are not in hours, set duration_unit."
        )
        remedy = setting("duration_unit", "minutes") if layout["duration"] else setting("layout", "installations")
        yield Finding("mostly_down", message, [remedy])
    if not layout["meter"] and len(history.lives) >= 10:
        lengths = [life.length for life in history.lives if life.ended]
        limit = min(24.0, 0.01 * sum(lengths) / max(len(lengths), 1))
        brief = sorted(length for length in lengths if length < limit)
        if len(brief) >= max(3, 0.1 * len(lengths)):
            message = (
                f"{len(brief)} of {len(lengths)} failures come within {brief[-1]:.3g} hours of the stop before them, "
                "which makes lives look like early failures. If they continue that stop, raise merge_minutes."
            )
            yield Finding("quick_returns", message, [setting("merge_minutes", str(int(60 * brief[-1]) + 1))])
