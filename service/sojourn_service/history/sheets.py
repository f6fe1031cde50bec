"""From a file's bytes to the tables that are read, each with its layout."""

from dataclasses import dataclass, field

from sojourn_models.errors import Fault, InvalidModel, refuse
from sojourn_service.history.codes import Codes, work
from sojourn_service.history.delimited import RULE, split
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.layout import ROLES, Layout
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.roles import lay_out
from sojourn_service.history.table import Column, tables
from sojourn_service.history.text import SHEET_STRIDE, decode, listed, out_of_form, quoted
from sojourn_service.history.vocabulary import Words, folded, key
from sojourn_service.history.workbook import Sheet, is_workbook, read_sheets

_NOT_HISTORY = Words("summary pivot chart* dashboard* report backlog schedule forecast readme notes example* template")
_A_PERIOD = Words(
    "sheet* tabelle* feuil* hoja* data daten log export* page* part* jan* feb* mar* apr* may jun* jul* "
    "aug* sep* oct* nov* dec* q1 q2 q3 q4 19* 20* fy*"
)


@dataclass
class Source:
    """A file's tables. `layouts` are those that are read, and `sheets` has every sheet's number of rows."""

    layouts: list[Layout]
    sheets: dict[str, int] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def check(self, options: ReadingOptions) -> None:
        """Refuse if a table cannot be read, or if an option names a column that no table has."""
        wanted = [(f"{role}_column", name) for role in ROLES for name in options.named(role)]
        wanted += [("ignored_columns", name) for name in options.ignored_columns]
        wanted += [("group_by", options.group_by)] if options.group_by else []
        refuse(
            Fault((option,), f"There is no column {quoted(name)}. {self.layouts[0].found()}")
            for option, name in wanted
            if not any(layout.table.find(name) for layout in self.layouts)
        )
        others = f" The workbook has the sheets {listed([quoted(name) for name in self.sheets], 20)}: set sheet."
        for layout in self.layouts:
            refuse(Fault(at, message + others * (len(self.sheets) > 1)) for at, message in layout.faults)
            if layout.name != self.layouts[0].name:
                message = f"One table holds {self.layouts[0].name} and another {layout.name}. Send one kind at a time."
                raise InvalidModel(Fault(("sheet",) if self.sheets else (), message))


def open_source(body: bytes, options: ReadingOptions) -> Source:
    """The tables to read. Refuses only if there is none at all; `Source.check` says whether they can be read."""
    body = out_of_form(body)
    if is_workbook(body):
        source = _open_workbook(read_sheets(body), options)
    else:
        delimiter, rows = split(decode(body, options.encoding))
        source = Source([lay_out(table, options) for table in tables(rows, None, delimiter)])
    if not source.layouts:
        message = (
            "No table was found. Send a CSV file or a workbook as the body: a header, then a row for each work order, "
            "event or life."
        )
        raise InvalidModel(Fault((), message))
    return source


def _open_workbook(sheets: list[Sheet], options: ReadingOptions) -> Source:
    asked = [_sheet_named(name, sheets) for name in options.sheet]
    found: dict[str, list[Layout]] = {}
    source = Source([])
    for sheet in sheets:
        rows = [(line, cells) for line, cells in enumerate(sheet.rows, 1) if not RULE.fullmatch("".join(cells))]
        source.sheets[sheet.name] = len(rows)
        if sheet.name in asked or (not asked and sheet.visible):
            found[sheet.name] = [lay_out(table, options) for table in tables(rows, sheet.name, "")]
        sheet.rows.clear()
    found = {name: layouts for name, layouts in found.items() if layouts}
    chosen = list(found) if asked or not found else _choose({name: own[0] for name, own in found.items()})
    source.layouts = [layout for name in chosen for layout in found[name]]
    if len(chosen) > 1:
        _join(source)
    left = [name for name in found if name not in chosen and not found[name][0].faults]
    if not asked and (left or len(chosen) > 1):
        message = f"Read: {listed([quoted(name) for name in chosen], 20)}."
        message += f" Not read: {listed([quoted(name) for name in left], 20)}." if left else ""
        remedies = [setting("sheet", *chosen, name) for name in left[:5]] + [setting("sheet", n) for n in chosen[:5]]
        source.findings.append(Finding("sheets_chosen", f"{message} Set sheet, once for each, to choose.", remedies))
    return source


def _sheet_named(name: str, sheets: list[Sheet]) -> str:
    names = [sheet.name for sheet in sheets]
    matches = [own for own in names if own == name] + [own for own in names if key(own) == key(name)]
    if matches := matches + [own for at, own in enumerate(names, 1) if name in (f"#{at}", str(at))]:
        return matches[0]
    message = f"There is no sheet {quoted(name)}. The workbook has {listed([quoted(own) for own in names], 20)}."
    raise InvalidModel(Fault(("sheet",), message))


def _holds_failures(layout: Layout) -> bool:
    if column := layout["type"]:
        codes = Codes(layout.options, layout.name, column.heading)
        return any(codes.meaning(cell) == "corrective" for cell in column.counts)
    return layout.sheet_type == "corrective" or layout["breakdown"] is not None


def _choose(sheets: dict[str, Layout]) -> list[str]:
    """The best sheet of failures, with those that have its headings and those whose orders have a known type."""

    def merit(name: str) -> tuple[bool, ...] | tuple[int, ...]:
        layout = sheets[name]
        history = not _NOT_HISTORY.search(folded(name)) and layout.sheet_type != "preventive"
        return not layout.faults, history, _holds_failures(layout), layout.name == "orders", len(layout.table.lines)

    main = sheets[max(sheets, key=merit)]

    def belongs(name: str, layout: Layout) -> bool:
        if layout.faults or layout.name != main.name or work(name) == "ignored" or _NOT_HISTORY.search(folded(name)):
            return False
        if {key(column.heading) for column in layout.roles} == {key(column.heading) for column in main.roles}:
            return True
        typed = (layout["type"] or layout.sheet_type) and bool(layout["asset"]) == bool(main["asset"])
        return layout.name == "orders" and bool(typed) and (main.planned or not layout.planned)

    return [name for name, layout in sheets.items() if layout is main or belongs(name, layout)]


def _join(source: Source) -> None:
    """Number the rows by sheet, and add the sheet's name as a column, which is the asset where nothing else is."""
    for layout in source.layouts:
        table, name = layout.table, layout.table.sheet or ""
        layout.offset = SHEET_STRIDE * (1 + list(source.sheets).index(name))
        column = Column(len(table.columns), "(sheet)", [name] * len(table.lines), name="(sheet)")
        table.columns.append(column)
        if "(sheet)" in layout.options.named("asset"):
            layout.roles[column], layout.bases[column] = "asset", "option"
        elif layout.name == "orders" and not layout.sheet_type and not _A_PERIOD.match(folded(name)):
            layout.take("asset", column if "(sheet)" not in layout.options.ignored_columns else None)
