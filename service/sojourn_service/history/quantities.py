"""Reads a whole column of numbers or durations, with one decimal mark and one unit."""

import re
from collections import Counter

from sojourn_service.history.amounts import MILLISECONDS, decimal_mark, number, spelled_duration, unit_named, with_unit
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Ledger, Unreadable
from sojourn_service.history.table import BLANKS, Column
from sojourn_service.history.text import quoted

_HOURS_FIRST = re.compile(r"(h|hrs?|hours?|std)\W{1,3}m")
_LONGEST_STOP = 100 * 366 * MILLISECONDS["days"]


def _mark(column: Column, layout: Layout, ledger: Ledger) -> str:
    if layout.options.decimal_mark and layout.table.delimiter:
        return "." if layout.options.decimal_mark == "point" else ","
    mark, doubt = decimal_mark(column.counts, layout.table.delimiter)
    if doubt:
        other = "comma" if mark == "." else "point"
        message = (
            f"In {quoted(column.name)}, {quoted(doubt)} was read as {number(doubt, mark):g}, and no other cell settles "
            f"that. If it is wrong, set decimal_mark to {other}."
        )
        ledger.findings.append(Finding("decimal_guessed", message, [setting("decimal_mark", other)]))
    return mark


class Numbers:
    """The numbers of a role's column, in the unit of its heading or else of most of its cells."""

    def __init__(self, layout: Layout, role: str, ledger: Ledger) -> None:
        column = layout[role]
        self._role, self.cells = role, layout.cells(role)
        self._mark = _mark(column, layout, ledger) if column else "."
        units = Counter(unit for cell in (column.sample if column else ()) if (unit := with_unit(cell)[1]))
        self.unit = (column and column.unit) or max(units, key=units.__getitem__, default=None)

    def __getitem__(self, at: int) -> float | None:
        return None if self.cells[at].lower() in BLANKS else self.read(self.cells[at])

    def read(self, cell: str) -> float:
        """The number in a cell that is not blank."""
        figure, unit = (cell, None) if cell[-1].isdigit() else with_unit(cell)
        if (value := number(figure, self._mark)) is None or value < 0:
            raise Unreadable(f"The {self._role} {quoted(cell)} is not a number of 0 or more.")
        if unit in (None, self.unit):
            return value
        if unit in MILLISECONDS and self.unit in MILLISECONDS:
            return value * MILLISECONDS[unit] / MILLISECONDS[self.unit]
        raise Unreadable(f"The {self._role} {quoted(cell)} is not in {self.unit}, as the others are.")

    def count(self, at: int) -> int | None:
        """A row's number of units."""
        if (value := self[at]) is not None and (value % 1 or value >= 2**31):
            raise Unreadable(f"The {self._role} {quoted(self.cells[at])} is not a whole number of units.")
        return None if value is None else int(value)


class Durations:
    """The durations of a table. The unit comes from the cell, a unit column, the heading or the option."""

    def __init__(self, layout: Layout, ledger: Ledger) -> None:
        column, given = layout["duration"], layout.options.duration_unit
        self._cells, self._units, self._ledger = layout.cells("duration"), layout.cells("duration_unit"), ledger
        self._mark = _mark(column, layout, ledger) if column else "."
        self._headed = column.unit if column and column.unit in MILLISECONDS else None
        self._unit = self._headed or given
        if column and given and self._unit != given:
            message = f"The heading {quoted(column.name)} gives {self._unit}, which outranks duration_unit."
            ledger.findings.append(Finding("duration_unit_unused", message))
        heading = column.heading.lower() if column else ""
        self._short = (self._headed == "minutes" or "m:s" in heading) and not _HOURS_FIRST.search(heading)
        """Whether 12:30 is minutes and seconds."""

    def read(self, at: int, line: int) -> int | None:
        """A row's duration in milliseconds; None if it has none."""
        if (cell := self._cells[at]).lower() in BLANKS:
            return None
        if (value := number(cell, self._mark)) is None:
            length = spelled_duration(
                f"0:{cell.zfill(5)}" if self._short and cell.count(":") == 1 else cell, self._mark
            )
        else:
            unit = unit_named(self._units[at]) if self._units[at] else self._unit or "hours"
            if unit not in MILLISECONDS:
                raise Unreadable(f"The unit {quoted(self._units[at])} is not a known unit of time.")
            if value and not (self._units[at] or self._unit):
                self._ledger.noted["duration_unit_assumed"].append(line)
            self._ledger.duration_units.add(unit)
            length = value * MILLISECONDS[unit]
        if length is None or not 0 <= length < _LONGEST_STOP:
            raise Unreadable(f"The duration {quoted(cell)} is not clearly a length of time.")
        return round(length)
