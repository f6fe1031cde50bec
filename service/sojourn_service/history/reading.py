"""The part of a result that says how the file was understood."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal

from pydantic import Field

from sojourn_models.errors import Fault
from sojourn_models.schema import Number, Result, Whole
from sojourn_service.history.findings import Finding
from sojourn_service.history.layout import ROLES, Layout
from sojourn_service.history.options import DateOrder, LayoutName
from sojourn_service.history.study import Study
from sojourn_service.history.table import Column

PREVIEW_ROWS = 10
MOST_CODES = 100
_LONGEST_CELL = 200


class HistoryColumn(Result):
    """A column, and what was made of it."""

    name: str
    """What to call it in an option: its heading, or its position, such as `#3`, if that is blank or shared."""
    heading: str
    """Its heading. A date or duration that was put together from several columns comes last."""
    role: str | None
    """Its role, which the option `ROLE_column` sets; or `date_part`, `group_by` or `where`. Null if it has none."""
    used: bool
    """Whether the result depends on it."""
    basis: Literal["option", "heading", "content", "none"]
    """What settled its role."""


class HistoryRow(Result):
    """A row as it stands in the file."""

    line: Whole
    """Its line, counted from 1."""
    cells: list[str]
    """One for each column, cut to 200 characters."""


class HistoryTable(Result):
    """A table that was read: a file's, a sheet's, or that under one of several headers."""

    sheet: str | None
    """Its sheet; null in a CSV file."""
    header_line: Whole | None
    """The line of its header; null if there is none."""
    rows: Whole
    """The number of its rows."""
    columns: list[HistoryColumn]
    """All its columns, in order."""
    preview: list[HistoryRow]
    """Its first ten rows."""


class HistorySheet(Result):
    """A sheet of a workbook."""

    name: str
    """Its name, for the option `sheet`."""
    rows: Whole
    """The number of its rows that hold anything."""
    used: bool
    """Whether it was read."""


class HistoryCode(Result):
    """A value of the type's or the status's column."""

    code: str
    """The value."""
    meaning: str | None
    """Of a type: `corrective`, `preventive`, `ignored`, `installed`, `ended`, `left` or `interval`. Of a status:
    `done`, `begun`, `open`, `not_begun` or `cancelled`. Null if it is not known."""
    rows: Whole
    """The number of rows that have it."""


class HistorySetting(Result):
    """A parameter of the query."""

    name: str
    """The option."""
    value: str
    """Its value."""


class HistoryRemedy(Result):
    """One way to deal with a warning."""

    code: str
    """The warning's code."""
    warning: Whole
    """The warning's index in `diagnostics.warnings`."""
    options: list[HistorySetting]
    """The parameters to send together. Add to a list that is already set; replace any other, and `sheet`."""


class HistoryProblem(Result):
    """A reason for which the file would be refused."""

    option: str | None
    """The option to set or change; null if the file itself must change."""
    message: str
    """What is wrong."""


class HistoryReading(Result):
    """How the file was understood. The fields that name columns describe the first table, and are options too."""

    header_line: Whole | None
    """The line of the header; null if there is none."""
    asset_column: str | None
    """The heading of the asset; of its first column, if it has several."""
    type_column: str | None
    """The heading of the type; null if there is none."""
    start_column: str | None
    """The heading of the start."""
    start_time_column: str | None
    """The heading of the start's time of day; null if there is none."""
    end_column: str | None
    """The heading of the end; null if a duration was used."""
    end_time_column: str | None
    """The heading of the end's time of day; null if there is none."""
    duration_column: str | None
    """The heading of the duration; null if an end was used."""
    date_order: DateOrder | None
    """The order of the dates; null if they need none, or if different spellings have different orders."""
    until: str
    """When observation ended, in ISO 8601; empty if the file has ages and no dates."""
    layout: LayoutName = "orders"
    """What a row is."""
    time_unit: str | None = "hours"
    """The unit of `lifetime` and `recurrence`; null if the file does not name it. `repair` and `pm` are in hours."""
    site_column: str | None = None
    """The heading of the site, if it tells assets apart."""
    duration_unit_column: str | None = None
    """The heading of the durations' units."""
    status_column: str | None = None
    """The heading of the orders' status."""
    breakdown_column: str | None = None
    """The heading of the breakdown flag."""
    in_service_column: str | None = None
    """The heading of the date of entry into service, or of installation."""
    retired_column: str | None = None
    """The heading of the date of retirement, or of removal."""
    meter_column: str | None = None
    """The heading of the meter readings."""
    pair_column: str | None = None
    """The heading that standby pairs share."""
    age_column: str | None = None
    """The heading of the ages."""
    after_column: str | None = None
    """The heading of the intervals' lower ends."""
    entry_column: str | None = None
    """The heading of the ages at entry."""
    count_column: str | None = None
    """The heading of the number of units."""
    failures_column: str | None = None
    """The heading of the number that failed."""
    survivors_column: str | None = None
    """The heading of the number that were still working."""
    duration_unit: str | None = None
    """The unit in which durations that are bare numbers were read; null if there are none, or several units."""
    merge_minutes: Number = 1.0
    """Orders of an asset that follow within this many minutes were one stop."""
    unused_columns: list[str] = Field(default_factory=list)
    """The columns that were left unused."""
    types: list[HistoryCode] = Field(default_factory=list)
    """The commonest type codes, with their meanings."""
    statuses: list[HistoryCode] = Field(default_factory=list)
    """The commonest statuses, with their meanings."""
    sheets: list[HistorySheet] = Field(default_factory=list)
    """A workbook's sheets; empty for a CSV file."""
    tables: list[HistoryTable] = Field(default_factory=list)
    """The tables that were read, with their columns' roles and their first rows; empty in a group."""
    remedies: list[HistoryRemedy] = Field(default_factory=list)
    """The ways to deal with the warnings. Those of one warning are alternatives."""
    problems: list[HistoryProblem] = Field(default_factory=list)
    """With `preview`: why the file would be refused without it."""


def _columns(layout: Layout) -> list[HistoryColumn]:
    options, find = layout.options, layout.table.find
    others: dict[Column, str] = {part: "date_part" for column in layout.roles for part in column.parts}
    for condition in (*options.where, *options.where_not):
        names = (condition[:at].strip() for at, sign in enumerate(condition) if sign == ":")
        others |= dict.fromkeys(next(filter(None, map(find, names)), []), "where")
    others |= dict.fromkeys(find(options.group_by) if options.group_by else [], "group_by")
    roles = others | layout.roles
    bases = dict.fromkeys([*others, *layout.ignored], "option") | {c: layout.bases[c] for c in layout.roles}
    bases |= {part: layout.bases[column] for column in layout.roles for part in column.parts}
    return [
        HistoryColumn.model_validate(
            {
                "name": c.name,
                "heading": c.heading,
                "role": roles.get(c),
                "used": c in roles,
                "basis": bases.get(c, "none"),
            }
        )
        for c in layout.table.columns
    ]


def _table(layout: Layout) -> HistoryTable:
    table = layout.table
    preview = [
        HistoryRow(line=line, cells=[column.cells[at][:_LONGEST_CELL] for column in table.columns])
        for at, line in enumerate(table.lines[:PREVIEW_ROWS])
    ]
    return HistoryTable(
        sheet=table.sheet,
        header_line=table.header_line,
        rows=len(table.lines),
        columns=_columns(layout),
        preview=preview,
    )


def remedies(findings: Iterable[Finding]) -> list[HistoryRemedy]:
    """The remedies of a result's warnings, in their order."""
    return [
        HistoryRemedy(code=finding.code, warning=at, options=[HistorySetting(name=n, value=v) for n, v in remedy])
        for at, finding in enumerate(findings)
        for remedy in finding.remedies
    ]


def _codes(counted: list[tuple[tuple[str, str | None], int]]) -> Iterator[HistoryCode]:
    return (HistoryCode(code=code[:_LONGEST_CELL], meaning=meaning, rows=rows) for (code, meaning), rows in counted)


def describe(study: Study, faults: Iterable[Fault] = ()) -> HistoryReading:
    """How the file was read, as far as it was."""
    main, export, ledger = study.main, study.export, study.ledger
    tables = [_table(layout) for layout in study.layouts]
    headings: dict[str, Any] = {
        f"{role}_column": (c.heading or c.name) if (c := main[role]) else None for role in ROLES
    }
    read = {table.sheet for table in tables}
    unused = (c.name for table in tables for c in table.columns if not c.used and c.name != "(sheet)")
    return HistoryReading(
        header_line=main.table.header_line,
        **headings,
        date_order=export.date_order if export else None,
        until=export.until if export else "",
        layout=main.name,
        time_unit=export.time_unit if export else None,
        duration_unit=min(ledger.duration_units) if len(ledger.duration_units) == 1 else None,
        merge_minutes=study.options.merge_minutes,
        unused_columns=list(dict.fromkeys(unused)),
        types=list(_codes(ledger.codes.most_common(MOST_CODES))),
        statuses=list(_codes(ledger.statuses.most_common(MOST_CODES))),
        sheets=[HistorySheet(name=name, rows=rows, used=name in read) for name, rows in study.source.sheets.items()],
        tables=tables,
        remedies=[],
        problems=[HistoryProblem(option=str(at[0]) if at else None, message=message) for at, message in faults],
    )
