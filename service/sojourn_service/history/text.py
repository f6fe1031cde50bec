"""From a file's bytes to its text.

No detector of code pages is used: charset-normalizer garbles short Windows-1252 files.
"""

import codecs
import re

from sojourn_models.errors import Fault, InvalidModel

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
}
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)}
_FORM = re.compile(rb"(--[^\r\n]{1,70})\r\n(?:content-[^\r\n]{1,1000}\r\n){1,5}\r\n", re.IGNORECASE)
SHEET_STRIDE = 10_000_000
"""Where several sheets are read, a row is known by its line plus its sheet's number times this."""
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x1a\u00ad\u200b-\u200f\u202a-\u202e\u2060]")
_FULL_WIDTH = {0xFEE0 + sign: sign for sign in b"0123456789.,:/-"}
_ESCAPES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7", "undefined"}


def decode(body: bytes, encoding: str | None = None) -> str:
    """The text, with every line ending as a line feed. A byte-order mark outranks `encoding`."""
    for signature, kind in _NOT_TEXT.items():
        if body.startswith(signature):
            raise InvalidModel(
                Fault((), f"This file is {kind}. Save the work orders as CSV or a workbook, and send that.")
            )
    if marked := next((name for mark, name in _MARKS if body.startswith(mark)), None):
        text = _strictly(body, marked, ())
    elif encoding and not body.startswith(codecs.BOM_UTF8):
        text = _strictly(body, encoding, ("encoding",))
    elif wide := _unmarked_utf16(body[:4096]):
        text = _strictly(body, wide, ())
    else:
        text = _utf8_or_western(body)
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def out_of_form(body: bytes) -> bytes:
    """The file, if it was uploaded as the only field of a multipart form."""
    if not (form := _FORM.match(body)):
        return body
    content, _, rest = body[form.end() :].partition(b"\r\n" + form[1])
    if rest.strip() != b"--":
        raise InvalidModel(Fault((), "Send one file and no other form field. Options belong in the query."))
    return content


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits and separators fill much of any export, and in UTF-16 each has a zero byte on the same side."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _utf8_or_western(body: bytes) -> str:
    """Bytes that are not UTF-8 are read as Windows-1252, which also mends a file joined from the two.

    In another code page names then look wrong, but stay as distinct as they were, and no number changes.
    """
    try:
        return body.decode()
    except UnicodeDecodeError:
        return body.decode(errors="surrogateescape").translate(_STRAY_BYTES)


def _strictly(body: bytes, encoding: str, location: tuple[str, ...]) -> str:
    try:
        if codecs.lookup(encoding).name not in _ESCAPES:
            return body.decode(encoding)
    except UnicodeDecodeError as error:
        message = f"The file is not valid {encoding} at byte {error.start}: it is cut short or in another encoding."
        raise InvalidModel(Fault(location, message)) from None
    except (LookupError, ValueError):
        pass
    raise InvalidModel(Fault(location, "Give the name of an encoding, such as utf-8, cp1251 or shift_jis."))


def clean(cell: str) -> str:
    """A cell without padding, invisible marks, or what spreadsheets add to keep a number as text."""
    if not cell.isprintable():
        cell = _INVISIBLE.sub("", cell)
    cell = (cell if cell.isascii() else cell.translate(_FULL_WIDTH)).strip()
    if cell.startswith(("'", '="')):
        return cell.removeprefix("=").strip("'\" ")
    return cell


def quoted(text: str) -> str:
    """A cell for a message: short, on one line and in quotes."""
    return repr(text if len(text) <= 50 else text[:49] + "…")


def listed(items: list[str], most: int = 5) -> str:
    """The first few items, for a message."""
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def place(line: int) -> str:
    """A line's number, for a message."""
    sheet, number = divmod(line, SHEET_STRIDE)
    return f"{number} of sheet {sheet}" if sheet else str(number)


def on_lines(lines: list[int]) -> str:
    """Line numbers, for a message."""
    return f"line{'s' if len(lines) > 1 else ''} {listed([place(line) for line in sorted(lines)])}"
