"""Numbers, units and durations, as people and programs write them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from sojourn_service.history.vocabulary import folded, key

MILLISECONDS = {
    "milliseconds": 1,
    "seconds": 1000,
    "minutes": 60_000,
    "hours": 3_600_000,
    "days": 86_400_000,
    "weeks": 604_800_000,
}

_UNITS = {
    key(spelling): unit
    for unit, spellings in {
        "milliseconds": "ms msec millis milliseconds",
        "seconds": "s sec secs second seconds sek sekunden secondes seg segundos secondi с сек 秒",
        "minutes": "m mn min mins minute minutes minuten minuto minutos minuti minuter minut dk dakika мин минут 分 "
        "分钟",
        "hours": "h hr hrs hour hours hur std stunde stunden heure heures hora horas ore uur uren tim timmar timer "
        "godz godzin tuntia tunnit saat hod ч час часов часы 小时 時間 betriebsstunden bh smu",
        "days": "d day days tag tage tagen j jour jours dia dias giorni gg dag dagen dagar dni дн дни дней 天",
        "weeks": "w wk wks week weeks woche wochen semaines semanas settimane weken",
        "months": "month months monat monate monaten mois meses mesi maanden",
        "years": "yr yrs year years jahre jahren ans annees anos anni jaren лет",
        "cycles": "cycle cycles zyklen lastwechsel schaltspiele ciclos cicli starts landings operations",
        "kilocycles": "kilocycles kcycles",
        "revolutions": "revolutions revs umdrehungen",
        "km": "km kms kilometer kilometers kilometres kilometros kilometerstand kilometrage км",
        "miles": "mi mile miles mileage",
    }.items()
    for spelling in spellings.split()
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_FIGURE = r"\d[\d.,'’ \u00a0\u202f]*|[.,]\d+"
_NUMBER = re.compile(rf"([-+]?(?:{_FIGURE}))(e[-+]?\d{{1,3}})?", re.IGNORECASE | re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}'’ \u00a0\u202f]\d{{3}})+)(?:[{mark}]\d*)?", re.ASCII)
    for mark, other in (".,", ",.")
}
_NOT_DIGITS = re.compile(r"[^-+0-9]")
_DIGITS = re.compile(r"[0-9][0-9.,]*[0-9]")
_PART = re.compile(rf"({_FIGURE}) ?([^\W\d]+)(?:\(s\))?\.?(?:,? and |, | |)")
_CLOCK = re.compile(
    r"(?:(\d{1,4})[. :](?=\d+:\d\d:))?(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h(?:rs?)?)?", re.A
)
_ISO = re.compile(r"p(?:([\d.]+)d)?(?:t(?:([\d.]+)h)?(?:([\d.]+)m)?(?:([\d.]+)s)?)?", re.ASCII)
_LONGEST = 60


def unit_named(text: str) -> str | None:
    """The unit that a whole cell names."""
    return _UNITS.get(key(text))


def unit_in(heading: str) -> str | None:
    """The unit that a heading names. One in brackets outranks the others, and a single letter must stand last."""
    for text in (*_BRACKETS.findall(heading[:200]), heading):
        parts = folded(text).split()
        for word in reversed(parts):
            last = word == parts[-1] and (text != heading or len(parts) > 1) and "/" not in text[-2:]
            if word in _UNITS and word != "tag" and (len(word) > 1 or last or word in ("h", "天")):
                return _UNITS[word]
    endings = {
        "stunden": "hours",
        "minuten": "minutes",
        "hours": "hours",
        "minutes": "minutes",
        "分钟": "minutes",
        "小时": "hours",
        "hrs": "hours",
    }
    return next((unit for ending, unit in endings.items() if key(heading).endswith(ending)), None)


def number(text: str, mark: str) -> float | None:
    """The number in a cell, where `mark` is the decimal mark; None if there is none."""
    if len(text) > _LONGEST or not (found := _NUMBER.fullmatch(text)) or not _GROUPED[mark].fullmatch(found[1]):
        return None
    whole, _, fraction = found[1].partition(mark)
    value = float(f"{_NOT_DIGITS.sub('', whole)}.{fraction}0{found[2] or ''}")
    return value if abs(value) < 1e100 else None


def is_number(text: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return number(text, ".") is not None or number(text, ",") is not None


class DecimalMark(NamedTuple):
    """A column's decimal mark, and a cell that could be read the other way if nothing settles it."""

    mark: str
    doubt: str | None = None


def decimal_mark(cells: Iterable[str], delimiter: str) -> DecimalMark:
    """The mark with which more cells are numbers. Failing that, 1.234 beside 987 is grouped, and beside 9 is not."""
    votes, doubt, hundreds = {".": 0, ",": 0}, None, False
    for cell in cells:
        for figure in _DIGITS.findall(cell[:_LONGEST]):
            if figure.isdigit():
                hundreds |= len(figure) == 3
            elif len(marks := [mark for mark in votes if _GROUPED[mark].fullmatch(figure)]) == 1:
                votes[marks[0]] += 1
            elif marks:
                doubt = doubt or figure
    if any(votes.values()) or not doubt:
        return DecimalMark(max(votes, key=votes.__getitem__))
    if delimiter == "" or (delimiter == "," and "." in doubt):
        return DecimalMark(".")
    grouped = hundreds or delimiter == ","
    return DecimalMark("." if ("," in doubt) == grouped else ",", doubt)


def spelled_duration(text: str, mark: str = ".") -> float | None:
    """The milliseconds in a cell with its own units, such as `3h 20m`, `3:20`, `0 days 03:20:00` or `PT3H20M`."""
    if len(text) > _LONGEST:
        return None
    text = " ".join(text.lower().split())
    if (found := _ISO.fullmatch(text)) and any(found.groups()):
        text = "".join(f"{part}{unit}" for part, unit in zip(found.groups(), "dhms", strict=True) if part)
        mark = "."
    total, at, unit = 0.0, 0, None
    while found := _PART.match(text, at):
        value, unit = number(found[1].strip(), mark), unit_named(found[2])
        if value is None or unit not in MILLISECONDS:
            return None
        total, at = total + value * MILLISECONDS[unit], found.end()
    rest = text[at:]
    if found := _CLOCK.fullmatch(rest):
        sizes = (MILLISECONDS[name] for name in ("days", "hours", "minutes", "seconds"))
        return total + sum(float(part or 0) * size for part, size in zip(found.groups(), sizes, strict=True))
    if unit == "hours" and re.fullmatch(r"[0-5][0-9]", rest):
        return total + int(rest) * MILLISECONDS["minutes"]
    return total if at and not rest else None


def with_unit(text: str) -> tuple[str, str | None]:
    """A cell such as `1200 km`, as its figure and its unit."""
    found = _PART.fullmatch(text) if len(text) <= _LONGEST else None
    return (found[1].strip(), unit) if found and (unit := unit_named(found[2])) else (text, None)
