"""Workbooks: their sheets, their cells' types and their limits."""

import io
import random
import zipfile

import pytest

from sojourn_models.errors import InvalidModel, TooLarge
from sojourn_service.history import workbook as reader
from tests.fitting.exports import durations, look, read
from tests.fitting.reference import codes
from tests.fitting.shapes import true_durations, true_history, workbook

STOPS = true_history(random.Random(5))
TRUE = true_durations(STOPS)
FAILURES = [
    ["Machine", "Failed at", "Repair time"],
    *([1000 + s.asset, s.start, s.end - s.start] for s in STOPS if s.failed),
]
PMS = [
    ["Done"],
    [],
    ["From", "To", "Equipment"],
    *([s.start, s.end, str(1000 + s.asset)] for s in STOPS if not s.failed),
]
ORDERS = [
    ["Asset", "Type", "Start", "End"],
    *([f"P-{s.asset}", "CM" if s.failed else "PM", s.start, s.end] for s in STOPS),
]
NOTES = [["Exported by the planning office"], ["Ask before changing"]]


def all_durations(result):
    return {name: durations(result, name, per=60) for name in TRUE}


def repacked(content, change):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "worksheets/sheet" in name else old.read(name))
    return saved.getvalue()


def ods(rows):
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="Log">{rows}</table:table>'
        table = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
        archive.writestr("content.xml", f"<office:document-content {names}>{table}</office:document-content>")
    return saved.getvalue()


def ods_row(cells, repeats=1):
    texts = "".join(
        f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>' for cell in cells
    )
    return f'<table:table-row table:number-rows-repeated="{repeats}">{texts}<table:table-cell/></table:table-row>'


@pytest.mark.parametrize("options", [{}, {"sheet": ["breakdowns", "#3"]}])
def test_failures_and_pms_on_sheets_of_their_own(options):
    result = look(workbook({"Read me": NOTES, "Breakdowns": FAILURES, "PMs": [*PMS, [None, None, "1000"]]}), **options)
    assert all_durations(result) == TRUE
    assert [sheet["used"] for sheet in result["reading"]["sheets"]] == [False, True, True]
    assert [(entry["sheet"], entry["line"]) for entry in result["skipped"]] == [("PMs", len(PMS) + 1)]


def test_a_sheet_for_each_asset_or_for_each_year():
    by_asset = {f"Press {n}": [row[1:] for row in ORDERS if row[0] in ("Asset", f"P-{n}")] for n in range(4)}
    by_year = {str(year): [ORDERS[0], *(row for row in ORDERS[1:] if row[2].year == year)] for year in (2021, 2022)}
    for sheets in (by_asset, by_year):
        assert all_durations(look(workbook(sheets))) == TRUE


def test_a_sheet_that_is_left_out_is_named():
    content = workbook({"Summary": [["Asset", "Hours"], ["P-1", 5], ["P-2", 7]], "Log": ORDERS})
    result = look(content)
    assert (all_durations(result), "sheets_chosen" in codes(result)) == (TRUE, True)
    with pytest.raises(InvalidModel, match="'Summary', 'Log'"):
        read(content, sheet="Orders")


def test_an_open_document():
    assert all_durations(look(ods("".join(map(ods_row, ORDERS)) + ods_row([], 1_000_000)))) == TRUE


def test_a_workbook_is_measured_before_it_is_unpacked(monkeypatch):
    content = workbook({"Log": ORDERS})
    stray = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    for spread in (
        repacked(content, lambda xml: xml.replace(b"</sheetData>", stray)),
        ods(ods_row("ab" * 10, 1_000_000)),
    ):
        with pytest.raises(TooLarge, match="cells"):
            read(spread)
    monkeypatch.setattr(reader, "MAX_UNPACKED_MB", 1)
    with pytest.raises(TooLarge, match="unpacks"):
        read(repacked(content, lambda xml: xml + b" " * 2**20))


@pytest.mark.parametrize(
    "damage", [lambda content: content[:-300], lambda content: b"\xd0\xcf\x11\xe0" + content[:900]]
)
def test_a_damaged_workbook_is_refused(damage):
    with pytest.raises(InvalidModel, match="damaged"):
        read(damage(workbook({"Log": ORDERS})))
