"""The spellings of one date or time. Which number is the day is left to `timeline`, which sees the whole file."""

import re
import unicodedata
from datetime import date, timedelta
from typing import NamedTuple

DAY = 86_400_000
"""In milliseconds, as all times here are."""

YEAR_FIRST = ""
"""The style of a date that can be read in only one way."""


class Day(NamedTuple):
    """A date's three numbers as written. Dates of one `style`, which is their separator, share one order."""

    numbers: tuple[int, int, int]
    style: str = YEAR_FIRST


class TimeOfDay(NamedTuple):
    """The time since midnight, and the clock's lead on UTC if that is given."""

    time: int
    offset: int | None = None


class Stamp(NamedTuple):
    """A date, with its time of day if it has one."""

    day: Day
    clock: TimeOfDay | None


_MONTH_NAMES = (
    "january januar janvier enero januari janeiro janner gennaio",
    "february februar fevrier febrero februari fevereiro febbraio",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo mei maio maggio maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
# Abbreviations that name two zones, such as CST, IST and BST, are left out.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pdt": -7}

_EMPTY = re.compile(
    r"[-0./: t]*|null|none|nan|nat|#?n/?a|false|\\n|open|tbd|"
    r"(9999|0001|1899|1900)[-/.]?\d\d[-/.]?\d\d([ t].*)?|\d\d?[-/.]\d\d?[-/.](9999|0001|1899|1900)( .*)?"
)
_WEEKDAYS = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mer|jeu|ven|dim|mie|jue|vie|sab|dom|gio|seg|ter|qua"
    r"|qui|sex|maan|din|woe|vri|zat|zon)[a-z]*(?:-feira)?|mar(?:di|tes|tedi)|mar(?=\.?,? \d\d?[-/. ]+\w+[-/. ]+\d{4})"
    r"|mo|di|mi|do|fr|sa|so|ma|wo|vr|za|zo|tu|we|th|su)"
)
_WEEKDAY = rf"(?:{_WEEKDAYS}\.?,? (?:den )?)?"
_LATE_WEEKDAY = re.compile(rf" ?\((?:{_WEEKDAYS}\.?|[^\x00-\x7f]{{1,3}})\)|,? {_WEEKDAYS}\b\.?")
_YEAR_LAST = re.compile(r"(.*[a-z]\.? \d\d?) (\d\d?:\d\d.*) (\d{4})", re.ASCII)
_ZONE_NAME = re.compile(r"(?<=[-+]\d{4}) \([a-z ]+\)$")
_REST = r"(?:(?:\.?,? (?:at |um |- )?|[t_,-])(.+)|\.)?"
_NUMERIC = re.compile(_WEEKDAY + r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)" + _REST, re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0|[ t_-]?(\d.*))?", re.ASCII)
_NAME_SECOND = re.compile(
    _WEEKDAY + r"(\d{4}|\d\d?)(?:st|nd|rd|th|\.)?(?: de |[-/ ])?([a-z]{3,9})\.?,?(?: de |[-/ ])?(\d{4}|\d\d?)" + _REST,
    re.ASCII,
)
_NAME_FIRST = re.compile(
    _WEEKDAY + r"([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(\d{4}|\d\d)" + _REST, re.ASCII
)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?", re.ASCII)
_EPOCH = re.compile(r"(\d{10}(?:\.\d+)?)|(?:/date\()?(\d{13})(?:\)/)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:(\d\d?)(?:[:.h](\d\d)(?:[:.](\d\d)([.,:]\d+)?)?)?|(\d\d)(\d\d)(\d\d)?)"
    r" ?(?:([ap])(?:\.? ?m)?(?![a-z])\.?|uhr|hrs|h)? ?([a-z]{1,4})? ?(?:([-+])(\d\d?):?(\d\d)?)?",
    re.ASCII,
)
_USUAL_CLOCK = re.compile(r"([01]\d|2[0-3])(:?)([0-5]\d)\2([0-5]\d)", re.ASCII)
_ODATA_CLOCK = re.compile(r"pt(\d\d?)h(\d\d?)m(\d\d?)s", re.ASCII)
_LONGEST = 80


def _plain(text: str) -> str:
    if not text.isascii():
        text = text.translate(
            {0x5E74: "-", 0x6708: "-", 0x65E5: " ", 0x2212: "-", 0x2013: "-", 0x2010: "-", 0x2011: "-"}
        )
        text = "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))
    return " ".join(text.lower().split())


def is_empty(text: str) -> bool:
    """Whether a cell is blank, or holds what a system writes for "no date", such as 00000000 or 9999-12-31."""
    return len(text) <= _LONGEST and _EMPTY.fullmatch(text.lower()) is not None


def full_year(year: int) -> int:
    """Two digits mean 1969 to 2068, as in POSIX."""
    return year if year >= 100 else year + (1900 if year >= 69 else 2000)


def read_stamp(text: str) -> Stamp | None:
    """A date with or without a time; None if the text is not one. The date may yet turn out not to exist."""
    if len(text) > _LONGEST:
        return None
    text = _plain(text)
    if stamp := _read_date(text):
        return stamp
    if found := _YEAR_LAST.fullmatch(text):  # As Unix's `date` writes it.
        return _read_date(f"{found[1]} {found[3]} {found[2]}")
    bare = _LATE_WEEKDAY.sub("", _ZONE_NAME.sub("", text))
    return _read_date(bare) if bare != text else None


def _read_date(text: str) -> Stamp | None:
    if found := _NUMERIC.fullmatch(text):
        first, separator, second, third, rest = found.groups()
        day = Day((int(first), int(second), int(third)), YEAR_FIRST if len(first) == 4 else separator)
    elif found := _COMPACT.fullmatch(text):
        day, rest = Day((int(found[1]), int(found[2]), int(found[3]))), found[4]
    elif (found := _NAME_SECOND.fullmatch(text)) and found[2] in MONTHS:
        day = Day((int(found[1]), MONTHS[found[2]], int(found[3])), YEAR_FIRST if len(found[1]) == 4 else "name")
        rest = found[4]
    elif (found := _NAME_FIRST.fullmatch(text)) and found[1] in MONTHS:
        day, rest = Day((full_year(int(found[3])), MONTHS[found[1]], int(found[2]))), found[4]
    else:
        return _read_count(text)
    if rest is None:
        return Stamp(day, None)
    return Stamp(day, clock) if (clock := _read_clock(rest)) else None


def _read_count(text: str) -> Stamp | None:
    """A spreadsheet's count of days, which holds a time only to the second, or a Unix time."""
    if _SERIAL.fullmatch(text):
        origin, time, offset = date(1899, 12, 30), 1000 * round(float(text.replace(",", ".")) * 86_400), None
    elif found := _EPOCH.fullmatch(text):
        origin, time, offset = date(1970, 1, 1), round(1000 * float(found[1])) if found[1] else int(found[2]), 0
    else:
        return None
    day = origin + timedelta(days=time // DAY)
    return Stamp(Day((day.year, day.month, day.day)), None if len(text) == 5 else TimeOfDay(time % DAY, offset))


def _read_clock(text: str) -> TimeOfDay | None:
    """A time of day, up to 24:00:00; None if the text is not one."""
    if found := _USUAL_CLOCK.fullmatch(text):
        return TimeOfDay(3_600_000 * int(found[1]) + 60_000 * int(found[3]) + 1000 * int(found[4]))
    if found := _ODATA_CLOCK.fullmatch(text):
        text = ":".join(part.zfill(2) for part in found.groups())
    if not (found := _CLOCK.fullmatch(text)):
        return None
    half, zone, sign = found[8], found[9], found[10]
    if found[1] and not found[2] and not half:
        return None
    hour, minute, second = (int(found[group] or found[group + 4] or 0) for group in (1, 2, 3))
    if half and (hour <= 12 or half == "a"):
        hour = hour % 12 + 12 * (half == "p") if hour <= 12 else 99
    time = 1000 * (3600 * hour + 60 * minute + second) + (round(1000 * float(f".{found[4][1:]}")) if found[4] else 0)
    if minute > 59 or second > 59 or time > DAY or (zone and zone not in _ZONES):
        return None
    if sign:
        hours, minutes = int(found[11]), int(found[12] or 0)
        return TimeOfDay(time, int(f"{sign}60000") * (60 * hours + minutes)) if hours <= 14 and minutes <= 59 else None
    return TimeOfDay(time, 3_600_000 * _ZONES[zone] if zone else None)


class ClockColumns:
    """Reads times that stand in columns of their own, where a spreadsheet may have turned them into numbers.

    The other cells show whether 1100 is 11:00 or SAP's 001100, and whether 0.25 is 00:25 or a quarter of a day.
    """

    _DECIMAL = re.compile(r"(\d{1,6})[.,](\d+)(e-\d\d?)?", re.ASCII | re.IGNORECASE)

    def __init__(self, cells: set[str]) -> None:
        decimals = [found for cell in cells if (found := self._DECIMAL.fullmatch(cell))]
        self._fractions = bool(decimals) and all(found[3] or int(found[1]) == 0 for found in decimals)
        self._digits = max((len(cell) for cell in cells if _is_digits(cell)), default=0)

    def read(self, text: str) -> TimeOfDay | None:
        """The time in a cell that is not blank."""
        if len(text) > _LONGEST:
            return None
        if self._fractions and (text in ("0", "1") or self._DECIMAL.fullmatch(text)):
            fraction = float(text.replace(",", "."))
            return TimeOfDay(1000 * round(fraction * 86_400)) if fraction <= 1 else None
        if _is_digits(text):
            return _read_clock(text.zfill(6 if self._digits > 4 else 4)) if self._digits > 2 or not int(text) else None
        return _read_clock(_plain(text)) or ((stamp := read_stamp(text)) and stamp.clock) or None


def _is_digits(text: str) -> bool:
    return len(text) <= 6 and text.isascii() and text.isdigit()
