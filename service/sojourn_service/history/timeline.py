"""Places all of a file's dates on one time line: settles the order of day and month, and the time zone.

dateutil is not used, since it reads each date by itself, and so 01.02. and 13.02. in different orders.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta, timezone
from typing import get_args
from zoneinfo import ZoneInfo

from sojourn_models.errors import Fault, InvalidModel
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.options import DateOrder, ReadingOptions
from sojourn_service.history.stamps import DAY, YEAR_FIRST, Day, Stamp, full_year
from sojourn_service.history.text import place

YEARS = range(1930, 2100)
_ORIGIN = datetime(1970, 1, 1)
_MILLISECOND = timedelta(milliseconds=1)
_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)


def _day_number(day: Day, order: DateOrder) -> int | None:
    """The days since 1970; None if there is no such date in that order."""
    first, second, third = day.numbers
    if day.style == YEAR_FIRST:
        year, month, number = day.numbers
    elif order == "year_first" and third < 100:
        year, month, number = full_year(first), second, third
    elif order == "day_first" or (order == "month_first" and day.style == "name"):
        year, month, number = full_year(third), second, first
    elif order == "month_first":
        year, month, number = full_year(third), first, second
    else:
        return None
    try:
        return date(year, month, number).toordinal() - _ORIGIN.toordinal() if year in YEARS else None
    except ValueError:
        return None


def _shown(day: Day, line: int) -> str:
    return f"{day.style.replace('name', '-').join(f'{number:02}' for number in day.numbers)} on line {place(line)}"


def _ask(message: str) -> InvalidModel:
    return InvalidModel(Fault(("date_order",), message))


class Timeline:
    """Turns stamps into milliseconds since 1970, in UTC where the zone is known."""

    def __init__(self, stamps: Iterable[tuple[int, Stamp]], options: ReadingOptions) -> None:
        self.warnings: list[Finding] = []
        self._zone = ZoneInfo(options.timezone) if options.timezone else None
        self._given = options.date_order
        styles: dict[str, dict[Day, int]] = defaultdict(dict)
        zoned: dict[int | None, int] = {}
        for line, (day, clock) in stamps:
            styles[day.style].setdefault(day, line)
            if clock:
                zoned.setdefault(clock.offset, line)
        self.orders = {style: self._settle(days) for style, days in styles.items() if style != YEAR_FIRST}
        self._days = {day: _day_number(day, self._order(day)) for days in styles.values() for day in days}
        self._check_conversion(styles)
        offsets = [offset for offset in zoned if offset is not None]
        if offsets and None in zoned and not self._zone:
            message = (
                f"Line {place(zoned[offsets[0]])} gives a UTC offset and line {place(zoned[None])} has a time with "
                "none. Set timezone to the zone of the times that have none, such as Europe/Berlin."
            )
            raise InvalidModel(Fault(("timezone",), message))
        self.offset = min(offsets, default=None)
        """The file's own lead on UTC, in winter if it has two; None if it gives none."""

    @property
    def zoned(self) -> bool:
        """Whether the file's times are known in UTC."""
        return self._zone is not None or self.offset is not None

    def _order(self, day: Day) -> DateOrder:
        return self.orders.get(day.style) or self._given or "day_first"

    def moment(self, stamp: Stamp) -> int | None:
        """The moment; None if the date does not exist. A date alone means its start."""
        day, clock = stamp
        number = self._days[day] if day in self._days else _day_number(day, self._order(day))
        if number is None:
            return None
        local = number * DAY + (clock.time if clock else 0)
        if clock and clock.offset is not None:
            return local - clock.offset
        if self._zone:
            return local - (self._zone.utcoffset(_ORIGIN + local * _MILLISECOND) or timedelta()) // _MILLISECOND
        return local - (self.offset or 0)

    def written(self, moment: int) -> str:
        """A moment in ISO 8601, on the file's clock."""
        when = _ORIGIN + moment * _MILLISECOND
        if self.zoned:
            when = when.replace(tzinfo=UTC).astimezone(self._zone or timezone((self.offset or 0) * _MILLISECOND))
        return when.isoformat()

    def _settle(self, lines: Mapping[Day, int]) -> DateOrder:
        """The one order in which all these dates exist. Those that exist in no order say nothing."""
        days = [day for day in lines if any(_day_number(day, order) is not None for order in _ORDERS)]
        readings = {order: [_day_number(day, order) for day in days] for order in _ORDERS}
        misfits = {order: days[numbers.index(None)] for order, numbers in readings.items() if None in numbers}
        if self._given:
            if day := misfits.get(self._given):
                raise _ask(
                    f"{_shown(day, lines[day])} is no date in the order {self._given}. Correct one or the other."
                )
            return self._given
        possible = {order: [n or 0 for n in numbers] for order, numbers in readings.items() if order not in misfits}
        if not possible:
            one, other = misfits["month_first"], misfits["day_first"]
            raise _ask(
                f"The dates are not all in one order: {_shown(one, lines[one])} cannot be month first, and "
                f"{_shown(other, lines[other])} cannot be day first. Correct them, or export the dates as YYYY-MM-DD."
            )
        if "year_first" in possible and len(possible) > 1 and days:
            self._place_year(possible, _shown(days[0], lines[days[0]]), named=days[0].style == "name")
        chosen, *others = possible
        for other_order in others:
            for day, one_number, other_number in zip(days, possible[chosen], possible[other_order], strict=True):
                if one_number != other_number:
                    dates = " or ".join(f"{_ORIGIN + timedelta(n):%d %B %Y}" for n in (one_number, other_number))
                    raise _ask(
                        f"{_shown(day, lines[day])} could be {dates}, and no other date settles it. "
                        f"Set date_order to {' or '.join(possible)}."
                    )
        return chosen

    def _check_conversion(self, styles: Mapping[str, Mapping[Day, int]]) -> None:
        """A spreadsheet set to the other order converts the dates that it can misread, and leaves the rest as text."""
        converted = styles.get(YEAR_FIRST, {})
        left = [day for style, days in styles.items() if style not in (YEAR_FIRST, "name") for day in days]
        split = all(day.numbers[2] <= 12 for day in converted) and all(max(day.numbers[:2]) > 12 for day in left)
        if split and min(len(converted), len(left)) >= 4:
            message = (
                "Dates are written one way up to the 12th of a month and another way after it, which happens when a "
                f"spreadsheet swaps day and month. Check line {place(min(converted.values()))} at its source."
            )
            self.warnings.append(Finding("swapped_dates", message))

    def _place_year(self, possible: dict[DateOrder, list[int]], example: str, *, named: bool) -> None:
        """Days mistaken for two-digit years scatter the dates over decades, which rules that reading out."""
        spans = {order: max(numbers) - min(numbers) for order, numbers in possible.items()}
        year_first, year_last = spans.pop("year_first"), max(spans.values())
        enough = len(set(possible["year_first"])) >= 6
        if (enough and 2 * year_last < year_first) or (named and year_last <= 2 * year_first):
            del possible["year_first"]
            message = f"Years have two digits. In dates such as {example}, the year was taken to be the last number."
            remedies = [setting("date_order", order) for order in (*possible, "year_first")]
            self.warnings.append(Finding("two_digit_years", f"{message} Set date_order to confirm this.", remedies))
