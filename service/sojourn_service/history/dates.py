"""Reads the dates of a table's rows, with their times of day."""

import re
from functools import lru_cache

from sojourn_models.errors import Fault, InvalidModel
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Unreadable
from sojourn_service.history.options import DateOrder
from sojourn_service.history.stamps import YEAR_FIRST, ClockColumns, Stamp, TimeOfDay, is_empty, read_stamp
from sojourn_service.history.text import quoted
from sojourn_service.history.timeline import Timeline

_REMEMBERED = 16_384
_LOST_PLUS = re.compile(r"(?<=\d\d:\d\d) (?=\d\d:?\d\d$)")


class Dates:
    """The dates of one role. They are remembered, since dates and times that stand apart repeat all through a file."""

    def __init__(self, layout: Layout, role: str, clock_role: str = "") -> None:
        self._name = role.replace("in_service", "date in service").replace("retired", "date of removal")
        self._dates, self._times = layout.cells(role), layout.cells(clock_role)
        clocks = ClockColumns({*layout.cells("start_time"), *layout.cells("end_time")})
        self._stamp, self._clock = lru_cache(_REMEMBERED)(read_stamp), lru_cache(_REMEMBERED)(clocks.read)

    def clock(self, at: int) -> TimeOfDay | None:
        """A row's time of day, from the column of its own."""
        if not (time := self._times[at]).strip(" :-_"):
            return None
        if not (clock := self._clock(time)):
            raise Unreadable(f"The {self._name} time {quoted(time)} is not a time of day.")
        return clock

    def __getitem__(self, at: int) -> Stamp | None:
        if not (date := self._dates[at]) or is_empty(date):
            return None
        if not (stamp := self._stamp(date)):
            raise Unreadable(f"The {self._name} {quoted(date)} is not a date in a known form.")
        if not (clock := self.clock(at)):
            return stamp
        if stamp.clock and stamp.clock.time not in (0, clock.time):
            raise Unreadable(f"The {self._name} has two times of day, {quoted(date)} and {quoted(self._times[at])}.")
        return with_clock(stamp, clock)


def with_clock(stamp: Stamp, clock: TimeOfDay) -> Stamp:
    """The same day, in the same zone, at another time."""
    return Stamp(
        stamp.day, TimeOfDay(clock.time, stamp.clock.offset) if stamp.clock and clock.offset is None else clock
    )


def moment(stamp: Stamp, timeline: Timeline, name: str) -> int:
    """The moment of a date, which must exist."""
    if (found := timeline.moment(stamp)) is None:
        written = "-".join(f"{number:02}" for number in stamp.day.numbers)
        raise Unreadable(f"The {name} {written} is not a possible date.")
    return found


def date_order(timeline: Timeline) -> DateOrder | None:
    """The order of the file's dates, if they have just one."""
    orders = set(timeline.orders.values())
    return orders.pop() if len(orders) == 1 else None


def read_until(text: str, timeline: Timeline, first: int) -> int:
    """The moment that `until` names, which must be after the file's `first`."""
    # A plus sign that was not escaped in the query arrives as a space.
    stamp = read_stamp(text) or read_stamp(_LOST_PLUS.sub("+", text))
    if stamp and stamp.clock and not timeline.zoned:
        stamp = Stamp(stamp.day, TimeOfDay(stamp.clock.time))
    clear = stamp and (stamp.day.style == YEAR_FIRST or stamp.day.style in timeline.orders)
    if not stamp or not clear or (until := timeline.moment(stamp)) is None:
        raise InvalidModel(Fault(("until",), "Give a date as YYYY-MM-DD, or with a time, such as 2025-03-01T14:30."))
    if until <= first:
        raise InvalidModel(Fault(("until",), f"Give a time after the first order's start, {timeline.written(first)}."))
    return until
