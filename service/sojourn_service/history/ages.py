"""Reads a file whose times are ages or meter readings: a table of lives, or of events."""

from collections.abc import Iterator
from functools import partial

from sojourn_models.distributions.base import LONGEST, SHORTEST
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.lives import Event, History, Life, trace_events
from sojourn_service.history.age_roles import RANGE, UNBOUNDED
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Export, Ledger, Unreadable
from sojourn_service.history.quantities import Numbers
from sojourn_service.history.records import Record, records
from sojourn_service.history.text import quoted

MAX_EVENTS = 1_000_000


def _unit(units: list[str | None]) -> str | None:
    if len(named := sorted({unit for unit in units if unit})) > 1:
        raise InvalidModel(Fault((), f"The ages are in {' and in '.join(named)}. Give them all in one unit."))
    return named[0] if named else None


def read_events(layouts: list[Layout], assets: dict[int, str], ledger: Ledger) -> Export[Event]:
    """An event for each row, or as many as it counts."""
    events: list[Event] = []
    units, used = [], 0
    for layout in layouts:
        ages, counts = Numbers(layout, "meter" if layout["meter"] else "age", ledger), Numbers(layout, "count", ledger)
        units.append(ages.unit)
        for at, line, asset, kind in records(layout, assets, ledger):
            try:
                if (age := ages[at]) is None or kind in (None, "left", "interval"):
                    raise Unreadable("No age." if age is None else "An event needs its exact age.")
                times = max(counts.count(at) or 1, 1) if kind == "corrective" else 1
                if len(events) + times > MAX_EVENTS:
                    raise Unreadable(f"It brings the events to over {MAX_EVENTS:,}.")
                events += [Event(line, asset, kind or "", age)] * times
                used += 1
            except Unreadable as reason:
                ledger.unread[line] = str(reason)
    ledger.require_most(used)
    return Export(events, partial(trace_events, from_new=not layouts[0]["meter"]), _unit(units))


def read_lives(layouts: list[Layout], assets: dict[int, str], ledger: Ledger) -> Export[Life]:
    """The lives of each row."""
    lives: list[Life] = []
    units = []
    for layout in layouts:
        table = _LifeTable(layout, ledger)
        units += [table.ages.unit, table.afters.unit, table.entries.unit]
        for record in records(layout, assets, ledger):
            try:
                own = [_checked(life) for life in table.lives(record) if life.units and (life.length or life.ended)]
            except Unreadable as reason:
                ledger.unread[record.line] = str(reason)
                continue
            lives += own
            if not own:
                ledger.exclude(record.line, "It counts no unit, or no time.")
    ledger.require_most(len({life.line for life in lives}))
    return Export(lives, lambda own: History(list(own)), _unit(units))


def _checked(life: Life) -> Life:
    if not all(SHORTEST <= age <= LONGEST for age in (life.length, life.after or 1, life.entry or 1)):
        raise Unreadable("A failure needs an age above 0." if not life.length else "The age is out of range.")
    if life.after is not None and life.after > life.length:
        raise Unreadable("The interval ends before it begins.")
    if life.entry >= life.length or (life.after and life.entry > life.after):
        raise Unreadable("Observation begins no earlier than the life ends.")
    return life._replace(after=None if life.after in (None, life.length) else max(life.after or 0, life.entry))


class _LifeTable:
    def __init__(self, layout: Layout, ledger: Ledger) -> None:
        self.ages = Numbers(layout, "age" if layout["age"] else "meter", ledger)
        self.afters, self.entries, self._counts, self._failures, self._survivors = (
            Numbers(layout, role, ledger) for role in ("after", "entry", "count", "failures", "survivors")
        )
        age, count, failures = layout["age"], layout["count"], layout["failures"]
        self._stated, self._bounded = layout["type"] is not None, layout["after"] is not None
        self._lists = not age and not layout["meter"]
        """Whether the columns of failures and survivors hold their ages, and not their numbers."""
        self._split, self._counted = failures is not None, count is not None
        self._each_once = bool(failures and count and not self._bounded and not layout["survivors"])
        """Whether each row is of other units, which were looked at once: so many of them, so many found failed."""
        self._successive = bool(age and age.says("inspected") and not self._bounded and (count or failures))
        self._lower = self._previous = 0.0
        if age and count and self._each_once:
            message = (
                f"Each row was read as {quoted(count.name)} units that were inspected once, at that age. If they are "
                "the same units on every row, give those that left observation in a survivors_column instead."
            )
            ledger.findings.append(Finding("layout_guessed", message, [setting("ignored_columns", count.name)]))

    def _interval(self, at: int) -> tuple[float | None, float | None]:
        """The lower end, if the row has one, and the upper end or the age."""
        cell = self.ages.cells[at]
        if found := RANGE.fullmatch(cell):
            if found[1]:
                return self.ages.read(found[1]), self.ages.read(found[2])
            bound = self.ages.read(found[4] or found[5])
            return (0.0, bound) if (found[3] or ">")[0] in "<≤" else (bound, None)
        upper = None if cell.lower() in UNBOUNDED else self.ages[at]
        if self._successive and not self._each_once and upper is not None:
            if upper != self._previous:
                self._lower, self._previous = self._previous if upper > self._previous else 0.0, upper
            return self._lower, upper
        lower = None if self.afters.cells[at].lower() in UNBOUNDED else self.afters[at]
        return (0.0 if lower is None and upper is not None and self._bounded else lower), upper

    def lives(self, record: Record) -> Iterator[Life]:
        at, kind = record.at, record.kind
        if self._lists:
            both = ((self._failures[at], True), (self._survivors[at], False))
            yield from (Life(record.line, record.asset, age, failed) for age, failed in both if age is not None)
            return
        lower, upper = self._interval(at)
        if (last := upper if upper is not None else lower) is None:
            raise Unreadable("No age.")
        life = Life(record.line, record.asset, last, ended=False, entry=self.entries[at] or 0.0)
        units = self._counts.count(at)
        if self._split:
            failed, survived = self._failures.count(at) or 0, self._survivors.count(at) or 0
            if self._each_once:
                lower, survived = 0.0, (units or 0) - failed
            if survived < 0:
                raise Unreadable("More units failed than were inspected.")
            yield life._replace(ended=upper is not None, after=lower if upper is not None else None, units=failed)
            yield life._replace(units=survived)
            return
        if units is None and self._counted:
            raise Unreadable("No count.")
        life = life._replace(units=1 if units is None else units)
        if kind in ("ended", "preventive") or (upper is None and kind is None):
            yield life._replace(length=last or lower or 0.0)
        elif kind is None and self._stated:
            raise Unreadable("No state. Set default_type if blanks are all of one kind.")
        elif kind == "interval" and (lower is None or upper is None):
            raise Unreadable("It failed in an interval, but has only one age. Set after_column.")
        elif upper is None:
            yield life._replace(ended=self._stated, after=0.0 if kind == "left" else None)
        else:
            exact = kind == "corrective" and self._bounded and not self.afters.cells[at]
            yield life._replace(ended=True, after=0.0 if kind == "left" else None if exact else lower)
