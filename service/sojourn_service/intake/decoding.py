"""Reads JSON as ERPs and Windows tools write it, within limits that are checked before anything is built."""

import contextlib
import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from sojourn_models.errors import Location
from sojourn_service.problems import Kind, Refusal

MAX_DEPTH = 64
"""The deepest nesting of objects and lists."""
MAX_VALUES = 1_000_000
"""The most numbers, texts, objects and lists in one request."""
MAX_FIELDS = 100
"""The most fields in one object, which is several times what any has."""

_ENDLESS_DIGITS = 300
_AS_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_STEP = np.zeros(256, dtype=np.int8)
_STEP[list(b"[{")], _STEP[list(b"]}")] = 1, -1
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{},"'))
_LEGACY_CHARSETS = re.compile(r"(windows-|cp)125[0-8]|iso-8859-([1-9]|1[013-6])|latin-?1")


class _Flaw:
    """Stands in the document for something that is refused, until its place has been found."""

    def __init__(self, kind: Kind, message: str, key: Location = ()) -> None:
        self.kind, self.message, self.key = kind, message, key


def _malformed(message: str) -> Refusal:
    return Refusal.at((), message, Kind.MALFORMED)


def _text(body: bytes, charset: str | None) -> str:
    try:
        return body.decode(json.detect_encoding(body))
    except UnicodeDecodeError as error:
        message = f"The body is not UTF-8 or UTF-16 text: see byte {error.start + 1}. Send it as UTF-8."
    # The declared charset comes second: some clients declare ISO-8859-1 whatever they send.
    if charset and _LEGACY_CHARSETS.fullmatch(charset.lower()):
        with contextlib.suppress(UnicodeDecodeError):
            return body.decode(charset)
    raise _malformed(message)


def _check_size(text: str, max_values: int) -> None:
    if len(text) <= max_values and text.count("[") + text.count("{") <= MAX_DEPTH:
        return
    unescaped = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    quotes = marks == ord('"')
    marks = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    steps = _STEP[marks]
    values = np.count_nonzero(steps >= 0)
    if np.cumsum(steps[: 2 * max_values], dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise Refusal.at((), f"Nest objects and lists at most {MAX_DEPTH} deep.", Kind.PAST_LIMIT)
    if values > max_values:
        message = f"The body holds about {values:,} values. Send at most {max_values:,} in one request."
        raise Refusal.at((), message, Kind.BODY_TOO_LARGE)


def _flaws(node: object, location: Location) -> Iterator[Refusal]:
    if isinstance(node, _Flaw):
        yield Refusal.at(location + node.key, node.message, node.kind)
    elif isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(value, _Flaw | dict | list):
                yield from _flaws(value, (*location, key))


def _whole(digits: str) -> int | float:
    """Past the range of a double a number becomes infinite, and is refused at its field."""
    return int(digits) if len(digits) < _ENDLESS_DIGITS else float(digits)


def _parse(text: str) -> Any:
    found: list[_Flaw] = []

    def constant(word: str) -> _Flaw:
        found.append(_Flaw(Kind.MALFORMED, f"{word} is not JSON. Give a finite number, or leave the field out."))
        return found[-1]

    def fields(pairs: list[tuple[str, Any]]) -> object:
        if len(pairs) > MAX_FIELDS:
            found.append(_Flaw(Kind.PAST_LIMIT, f"Give at most {MAX_FIELDS} fields in an object, not {len(pairs):,}."))
        elif len(built := dict(pairs)) < len(pairs):
            [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
            found.append(_Flaw(Kind.INVALID_REQUEST, "This field is given more than once. Keep one.", (name,)))
        else:
            return built
        return found[-1]

    whole = _whole if b"0" * _ENDLESS_DIGITS in text.encode().translate(_AS_ZEROS) else int
    document = json.loads(text, parse_constant=constant, parse_int=whole, object_pairs_hook=fields)
    if found:
        raise next(_flaws(document, ()))
    return document


def _hint(text: str, at: int) -> str:
    before, after = text[max(at - 40, 0) : at], text[at : at + 40]
    if re.search(r"\d,$", before) and after[:1].isdigit():
        return "Write numbers with a decimal point: 0.5, not 0,5."
    if re.match(r",\s*[]}]", after) or (before.rstrip().endswith(",") and after.startswith(("]", "}"))):
        return "Remove the comma before the closing bracket."
    if after.startswith(("'", "“", "”", "„")):
        return 'Put names and texts in straight double quotes (").'
    if after.startswith(("//", "/*", "#")):
        return "Remove the comment: JSON has none."
    if re.match(r"\.\d", after):
        return "Write a 0 before the decimal point."
    return "The body ends too early." if not after.strip() else "Send one JSON object."


def decode(body: bytes, *, charset: str | None = None, max_values: int = MAX_VALUES) -> Any:
    """The JSON document in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or in a declared code page."""
    text = _text(body, charset)
    if not text or text.isspace():
        raise _malformed("The body is empty. Send the request as a JSON object.")
    _check_size(text, max_values)
    try:
        return _parse(text)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise _malformed(f"The body is not JSON at {where} ({error.msg}). {_hint(text, error.pos)}") from None
