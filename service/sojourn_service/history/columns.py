"""Which column of a header is which."""

import re
from collections import defaultdict
from dataclasses import dataclass

from sojourn_models.errors import Fault, refuse
from sojourn_service.history import vocabulary as words
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.stamps import read_stamp
from sojourn_service.history.text import listed, quoted
from sojourn_service.history.vocabulary import key

NAMED = ("asset", "type", "start", "start_time", "end", "end_time", "duration")
"""The roles that an option `ROLE_column` can assign."""

_DECORATION = re.compile(r"\([^()]*\)\s*$|\[[^\[\]]*\]\s*$|^\w+[-.~](?=[A-Za-z]{5})|\butc$", re.IGNORECASE)
_POSITION = re.compile(r"#([0-9]{1,4})")


@dataclass(frozen=True)
class Layout:
    """A header: its headings, and the position of each role that has a column."""

    headings: list[str]
    positions: dict[str, int]
    actual: bool
    """False if the start or the end is a date of planning or paperwork that the caller did not choose."""
    rivals: list[str]
    """Other headings that could have been the start or the end."""

    def heading(self, role: str) -> str | None:
        """The heading of a role's column."""
        return self.headings[self.positions[role]] if role in self.positions else None


class Header:
    """A row, tried as the header. It is one if there are no `faults`."""

    def __init__(self, cells: list[str], options: ReadingOptions) -> None:
        self._cells, self._options = cells, options
        self._index = _index(cells)
        self.positions: dict[str, int] = {}
        self.faults: list[Fault] = []
        self._repeated: list[Fault] = []
        self._given = {role: name for role in NAMED if (name := getattr(options, f"{role}_column"))}
        for role, name in self._given.items():
            self._take_named(role, name)
        for role, names in (("asset", words.ASSET), ("type", words.TYPE), ("status", words.STATUS)):
            self._take(role, names)
        if "asset" not in self._given:
            self._take("site", words.SITE)
        self._take_period()
        self._require()

    def is_order(self) -> bool:
        """Whether this is a row of data, which passes for a header if all columns are given by position."""
        return read_stamp(self._cells[self.positions["start"]]) is not None

    def layout(self) -> Layout:
        """The columns. Refuses if one is missing, or if two columns have the heading that is needed."""
        refuse([*self.faults, *self._repeated])
        guessed = [side for side in ("start", "end") if side in self.positions and side not in self._given]
        periods = {side: self._period_of(side) for side in guessed}
        actual = all(period is None or period.actual for period in periods.values())
        rivals = [
            self._cells[at]
            for side in guessed
            for period in words.PERIODS
            if (period.actual or not actual) and (at := self._find(getattr(period, f"{side}s"))) is not None
        ]
        return Layout(self._cells, self.positions, actual, list(dict.fromkeys(rivals)))

    def _find(self, names: tuple[str, ...]) -> int | None:
        """The first free column with one of the names."""
        return next(
            (at for name in names for at in self._index.get(name, ()) if at not in self.positions.values()), None
        )

    def _take(self, role: str, names: tuple[str, ...]) -> None:
        if role in self.positions or role in self._given or (at := self._find(names)) is None:
            return
        self.positions[role] = at
        if role in NAMED:
            self._note_twins(role, at)

    def _take_named(self, role: str, name: str) -> None:
        position = _POSITION.fullmatch(name)
        if (
            position
            and 0 < int(position[1]) <= len(self._cells)
            and (self._cells[int(position[1]) - 1] or role != "start")
        ):
            self.positions[role] = int(position[1]) - 1
        elif not position and (at := self._find((key(name),))) is not None:
            self.positions[role] = at
            self._note_twins(role, at)

    def _note_twins(self, role: str, at: int) -> None:
        twins = [f"#{other + 1}" for other, cell in enumerate(self._cells) if key(cell) == key(self._cells[at])]
        if len(twins) > 1:
            message = (
                f"Several columns are headed {quoted(self._cells[at])}. Set {role}_column to one of {listed(twins)}."
            )
            self._repeated.append(Fault((f"{role}_column",), message))

    def _period_of(self, side: str) -> words.Period | None:
        """The kind of date that the chosen start or end is."""
        for period in words.PERIODS:
            if any(self.positions[side] in self._index.get(name, ()) for name in getattr(period, f"{side}s")):
                return period
        return None

    def _take_period(self) -> None:
        """The best pair of a start and an end of one kind; failing that, the best of each."""
        sides = ("start",) if "duration" in self._given else ("start", "end")
        periods = sorted(words.PERIODS, key=lambda period: None in (self._find(period.starts), self._find(period.ends)))
        for actual in (True, False):
            for suffix in ("s", "_times"):  # With no date beside it, a "start time" holds the date too.
                for period in periods:
                    for side in sides if period.actual == actual else ():
                        self._take(side, getattr(period, side + suffix))
        if "end" not in self._given:
            self._take_duration()
        for side in sides:
            if side in self.positions:
                self._take_time(side)

    def _take_duration(self) -> None:
        """In place of a missing end, or of Odoo's close date, which has no time to go with a scheduled start."""
        odoo = "start" in self.positions and key(self._cells[self.positions["start"]]) in words.ODOO_STARTS
        if "end" not in self.positions or (odoo and key(self._cells[self.positions["end"]]) == words.CLOSE_DATE):
            self._take("duration", (*words.HOURS, "duration") if odoo else words.HOURS)
            if "duration" in self.positions:
                self.positions.pop("end", None)

    def _take_time(self, side: str) -> None:
        role, at = f"{side}_time", self.positions[side]
        name, period = key(self._cells[at]), self._period_of(side)
        own = getattr(period, f"{role}s") if period else ()
        self._take(role, (*own, name.replace("date", "time"), name.replace("datum", "zeit"), f"{name}time"))
        plain = getattr(words.PLAIN, f"{role}s")
        beside = at + 1 < len(self._cells) and key(self._cells[at + 1]) in (*plain, *words.TIME_OF_DAY)
        if beside and role not in self._given and at + 1 not in self.positions.values():
            self.positions.setdefault(role, at + 1)
        if all(self._find(getattr(other, f"{side}s")) is None for other in words.PERIODS):
            self._take(role, plain)  # No other date is left that it could belong to.

    def _require(self) -> None:
        needed = ["asset", "start", *self._given]
        if "duration" not in self.positions and "duration" not in self._given:
            needed.append("end")
        failures_only = "start" in self.positions and key(self._cells[self.positions["start"]]) == words.FAILURE_DATE
        if not failures_only and not self._options.default_type:
            needed.append("type")
        for role in NAMED:
            if role in needed and role not in self.positions:
                self.faults.append(Fault((f"{role}_column",), self._missing(role)))

    def _missing(self, role: str) -> str:
        found = (
            f"There is no free column {quoted(self._given[role])}"
            if role in self._given
            else f"No {role} column was found"
        )
        headings = listed([quoted(cell) for cell in self._cells if cell], 30)
        other = {"type": " If all orders are of one type, set default_type.", "end": " Or set duration_column."}
        return f"{found}. Set {role}_column to one of the headings: {headings}.{other.get(role, '')}"


def _index(cells: list[str]) -> dict[str, list[int]]:
    """The columns by heading; after those, by heading without a table's name before it or a remark after it."""
    index: dict[str, list[int]] = defaultdict(list)
    for at, cell in enumerate(cells):
        index[key(cell)].append(at)
    for at, cell in enumerate(cells):
        if (bare := key(_DECORATION.sub("", cell[: words.LONGEST_NAME]))) != key(cell):
            index[bare].append(at)
    index.pop("", None)
    return index
