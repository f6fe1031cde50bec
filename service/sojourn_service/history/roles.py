"""Decides what a table's rows are and which column is which, from the options, the headings and the cells."""

from itertools import pairwise
from statistics import median

from sojourn_models.errors import Fault
from sojourn_service.history import age_roles, asset_roles, code_roles, date_kinds, duration_roles, time_roles
from sojourn_service.history.calendar_parts import add_dates, add_durations
from sojourn_service.history.codes import Codes, flag, progress, work
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.layout import ROLES, Layout
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.stamps import DAY
from sojourn_service.history.table import Column, Table
from sojourn_service.history.text import listed, quoted
from sojourn_service.history.vocabulary import key

_AGE_ROLES = ("age", "after", "entry", "count", "failures", "survivors")
_ROLES_OF = {
    "orders": set(ROLES) - set(_AGE_ROLES),
    "events": {"age", "meter", "count", "breakdown"},
    "lives": {*_AGE_ROLES, "meter"},
    "installations": {"in_service", "retired", "start_time", "end_time", "count"},
}
_TIME_ROLES = ("start", "end", "in_service", "retired")


def lay_out(table: Table, options: ReadingOptions) -> Layout:
    """The table's layout. It has faults if the table cannot be read."""
    add_dates(table)
    add_durations(table)
    layout = Layout(table, options)
    layout.take_given()
    asset_roles.take_named_asset(layout)
    if options.layout in ("lives", "events") or (options.layout is None and _holds_ages(layout)):
        _lay_out_ages(layout)
    else:
        _lay_out_dates(layout)
    _review(layout)
    return layout


def _holds_ages(layout: Layout) -> bool:
    """Whether the table's times are ages. A date may stand beside them, as that of a part's failure does."""
    if any(layout[role] for role in _AGE_ROLES + _TIME_ROLES):
        return any(layout[role] for role in _AGE_ROLES)
    ages, dates = age_roles.age_columns(layout), date_kinds.dates(layout)
    spell = dates or ages
    if any(column.says("installed") for column in spell) and any(column.says("removed") for column in spell):
        return False
    if not ages or not dates:
        return bool(ages or layout["meter"]) and not dates
    if asset_roles.repeats(layout) or not (ages[0].unit or ages[0].says("age", "life", "meter")):
        return False
    states = Codes(layout.options, "lives")
    censored = any(
        {"corrective", "ended"} <= {states.meaning(cell) for cell in column.counts if flag(cell) is None}
        for column in layout.free()
        if len(column.counts) <= 5 and not column.share(progress) > 0.5
    )
    unique = layout["asset"] is not None and len(layout.table.lines) >= 5 and not ages[0].says("duration")
    return censored or (len(dates) == 1 and (unique or ages[0].says("life")))


def _lay_out_ages(layout: Layout) -> None:
    if age_roles.take_lists(layout):
        layout.name = "lives"
        return
    layout.name = "events" if asset_roles.repeats(layout) else "lives"
    age_roles.take_counts(layout)
    if not layout["failures"]:
        age_roles.take_state(layout)
    age_roles.take_ages(layout)
    age_roles.guess_count(layout)
    if not layout["count"] and not layout["after"]:
        asset_roles.guess_asset(layout)
    asset_roles.take_site(layout)
    alone = not layout["asset"] and (age := layout["meter"] or layout["age"]) and _one_history(layout, age)
    layout.name = layout.options.layout or ("events" if alone or age_roles.holds_events(layout) else "lives")
    if layout.name == "events":
        age_roles.settle_origin(layout)
    elif (asset := layout["asset"]) and layout.bases[asset] == "content":
        del layout.roles[asset]
    if not layout["age"] and not layout["meter"]:
        layout.lacks("age", "column of ages")


def _one_history(layout: Layout, age: Column) -> bool:
    """Whether a table with no asset is one machine's log: its readings rise, and only the last may be no failure."""
    readings = [value for value in age_roles.values(age) if value is not None]
    if readings != sorted(readings) or layout["count"] or not age.says("meter"):
        return False
    states = Codes(layout.options, "events")
    if "ended" in {states.meaning(cell) for cell in layout.cells("type")[:-1]}:
        return False
    if layout.options.layout is None and layout["age"]:
        message = f"{quoted(age.name)} was read as one machine's running total. If each is a life, set layout to lives."
        layout.findings.append(Finding("layout_guessed", message, [setting("layout", "lives")]))
    return True


def _lay_out_dates(layout: Layout) -> None:
    code_roles.take_type(layout)
    asset_roles.guess_asset(layout)
    if _holds_installations(layout):
        _lay_out_installations(layout)
        return
    time_roles.take_service_dates(layout, asset_roles.recurring(layout))
    time_roles.take_dates(layout)
    time_roles.take_clocks(layout)
    duration_roles.take_duration(layout)
    if layout.options.layout is None and _each_once(layout):
        _lay_out_installations(layout)
        return
    time_roles.review(layout)
    code_roles.take_marks(layout)
    code_roles.take_status(layout)
    asset_roles.take_site(layout)
    if not layout["start"] and not layout["end"]:
        layout.lacks("start", "column of dates or of ages", "If the times are ages, set age_column.")
    if not layout["type"] and not layout.options.default_type and (named := work(layout.table.sheet or "")):
        layout.sheet_type = "corrective" if named == "corrective" else "preventive" if named == "preventive" else None


def _holds_installations(layout: Layout) -> bool:
    if layout.options.layout or layout["start"] or layout["end"]:
        return layout.options.layout == "installations"
    dates = [column for column in date_kinds.dates(layout) if date_kinds.kind(column) < date_kinds.PAPERWORK]
    began = [column for column in dates if column.says("installed")]
    ended = [column for column in dates if column.says("removed", "retired") and column not in began]
    others = [column for column in dates if column not in began + ended]
    if not (began or layout["in_service"]):
        return not date_kinds.dates(layout) and any(c.says("installed") for c in age_roles.age_columns(layout))
    if not others:
        first, last = layout["in_service"] or began[0], layout["retired"] or next(iter(ended), None)
        return last is not None and date_kinds.precedes(first, last, layout.options) > 0
    asset = layout["asset"]
    per_row = not asset_roles.repeats(layout) or (asset is not None and not (began or dates)[0].follows(asset))
    return (
        len(others) == 1 and per_row and bool(began) and date_kinds.precedes(began[0], others[0], layout.options) > 0.8
    )


def _each_once(layout: Layout) -> bool:
    """Whether rows with a start and an end are long spells of different things, and so are no stops."""
    if not (layout["start"] and layout["end"]) or len(layout.table.lines) < 8 or asset_roles.repeats(layout):
        return False
    spans = sorted(date_kinds.moments(layout.all("start")[0], layout.all("end")[0], layout.options))
    lengths = [end - start for start, end in spans]
    overlaps = sum(later[0] < earlier[1] for earlier, later in pairwise(spans))
    return bool(spans) and median(lengths) > 14 * DAY and (2 * overlaps > len(spans) or bool(layout["asset"]))


def _lay_out_installations(layout: Layout) -> None:
    layout.name = "installations"
    for role in ("type", "status"):
        for column in layout.all(role):
            if layout.bases[column] != "option":
                del layout.roles[column]
    for own, role in (("start", "in_service"), ("end", "retired")):
        layout.roles.update(dict.fromkeys(layout.all(own), role))
    moments = date_kinds.dates(layout) or age_roles.age_columns(layout)
    layout.take_first("in_service", (column for column in moments if column.says("installed")))
    layout.take_first("retired", (column for column in moments if column.says("removed")))
    if not layout["in_service"]:
        layout.take_first("in_service", date_kinds.dates(layout), named=False)
    ends = sorted(date_kinds.dates(layout), key=date_kinds.kind)
    layout.take_first("retired", ends, named=bool(ends and ends[0].concepts))
    for role, date in (("start_time", layout["in_service"]), ("end_time", layout["retired"])):
        layout.take_first(
            role, (c for c in layout.free() if date and c.holds_clocks and c.position == date.position + 1)
        )
    age_roles.take_state(layout)
    layout.take_first(
        "count", (column for column in layout.free() if column.numbers and column.says("count") and not column.unit)
    )
    for role, what in (("in_service", "date of installation"), ("retired", "date of removal")):
        if not layout[role]:
            layout.lacks(role, what)


def _review(layout: Layout) -> None:
    for column, role in layout.roles.items():
        if layout.bases[column] == "option" and role not in (
            "asset",
            "site",
            "type",
            "status",
            *_ROLES_OF[layout.name],
        ):
            message = f"The rows were read as {layout.name}, which have no use for this. Leave it out, or set layout."
            layout.faults.append(Fault((f"{role}_column",), message))
    if (asset := layout["asset"]) and layout.bases[asset] == "heading":
        twins = [c for c in layout.free() if key(c.heading) == key(asset.heading) and not asset.follows(c)]
        if twins:
            layout.refuse_twins("asset", [asset, *twins])
    if guessed := [column for column in layout.roles if layout.bases[column] == "content"]:
        roles = listed([f"{quoted(column.name)} as the {layout.roles[column]}_column" for column in guessed], 10)
        message = f"From their cells rather than their headings, these were taken: {roles}. Set them to confirm this."
        confirmed = tuple((f"{layout.roles[column]}_column", column.name) for column in guessed)
        layout.findings.append(Finding("columns_guessed", message, [confirmed]))
