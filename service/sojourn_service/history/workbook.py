"""The sheets of a workbook, as rows of text. Its size is checked before it is unpacked into memory."""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sojourn_models.errors import Fault, InvalidModel, TooLarge

MAX_UNPACKED_MB = 200
MAX_SHEETS = 200
MAX_CELLS = 10_000_000
"""In the rectangles that hold the sheets' values, which are stored whole, however empty."""

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XLSX_CELL = re.compile(rb"""c\s(?:[^<>]{0,100}\s)?r=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>/]{0,200}>""")
_ODS_TAG = re.compile(rb"<table:(table-row|table-cell|covered-table-cell|table)([\s/][^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,18})""")
_HALF_SECOND = timedelta(milliseconds=500)


class Sheet(NamedTuple):
    """A sheet's rows, from its first line on."""

    name: str
    visible: bool
    rows: list[list[str]]


def is_workbook(body: bytes) -> bool:
    """Whether the bytes begin as .xlsx, .ods and .xls files do."""
    return body.startswith((_ZIP, _OLE))


def read_sheets(body: bytes) -> list[Sheet]:
    """Every worksheet, in the workbook's order."""
    try:
        if body.startswith(_ZIP):
            _check_archive(body)
        else:  # The reader would find an archive behind other bytes too.
            with suppress(zipfile.BadZipFile, zlib.error):
                _check_archive(body)
        with CalamineWorkbook.from_filelike(io.BytesIO(body)) as book:
            found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            if len(found) > MAX_SHEETS:
                raise TooLarge(Fault((), f"The workbook has over {MAX_SHEETS} sheets. Save those that matter apart."))
            sheets, cells = [], 0
            for about in found:
                sheet = book.get_sheet_by_name(about.name)
                last_row, last_column = sheet.end or (0, 0)
                _check_cells(cells := cells + (last_row + 1) * (last_column + 1))
                rows = _texts(sheet.to_python(skip_empty_area=False))
                sheets.append(Sheet(about.name, about.visible == SheetVisibleEnum.Visible, rows))
            return sheets
    except (InvalidModel, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as failure:  # A panic in the reader's Rust is no `Exception`.
        message = (
            "This file is no workbook that can be read: it is damaged, has a password, or is another kind of archive. "
            "Save it as .xlsx or as CSV."
        )
        raise InvalidModel(Fault((), message)) from failure


def _check_archive(body: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MB * 2**20:
            message = f"The workbook unpacks to over {MAX_UNPACKED_MB} MB. Save the sheet that matters as CSV."
            raise TooLarge(Fault((), message))
        if "xl/workbook.bin" in archive.namelist():
            raise InvalidModel(Fault((), "This is a binary workbook (.xlsb). Save it as .xlsx or as CSV."))
        cells = 0
        for member in archive.infolist():
            with archive.open(member) as packed:
                content = packed.read(member.file_size)  # Fails its checksum if the size was understated.
            cells += _ods_cells(content) if member.filename == "content.xml" else _xlsx_cells(content)
            _check_cells(cells)


def _xlsx_cells(xml: bytes) -> int:
    if b"sheetData" not in xml:
        return 0
    rows, columns = 0, set()
    for found in _XLSX_CELL.finditer(xml):
        columns.add(found[1])
        rows = max(rows, int(found[2]))
    widths = (sum((sign - 64) * 26**at for at, sign in enumerate(reversed(name.upper()))) for name in columns)
    return rows * max(widths, default=0)


def _ods_cells(xml: bytes) -> int:
    total = row = column = height = width = 0
    for found in _ODS_TAG.finditer(xml):
        attributes = found[2] or b""
        times = int(repeat[1]) if (repeat := _ODS_REPEAT.search(attributes)) else 1
        if found[1] == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif found[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value" in attributes:
                height, width = row, max(width, column)
    return total + height * width


def _check_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        message = (
            f"The workbook's values spread over more than {MAX_CELLS:,} cells. Delete stray cells far from the table, "
            "or save the sheet that matters as CSV."
        )
        raise TooLarge(Fault((), message))


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    """Midnight arrives as a date alone, and gets its time back in a column whose other cells have one."""
    timed = {at for row in rows for at, value in enumerate(row) if type(value) is datetime}
    for row in rows:
        row[:] = [value if type(value) is str else _text(value, timed=at in timed) for at, value in enumerate(row)]
    return rows


def _text(value: object, *, timed: bool) -> str:
    """Times are stored as fractions of a day, so they are rounded to the second."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime):
        return (min(value, datetime.max - _HALF_SECOND) + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(value, date):
        return f"{value} 00:00:00" if timed else str(value)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
