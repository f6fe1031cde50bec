"""Warnings that a column left unused would change the answer, each with the option that would use it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from sojourn_models.fitting.lives import HOUR, History, Life, Order
from sojourn_service.history import evidence
from sojourn_service.history.amounts import MILLISECONDS, decimal_mark, number, spelled_duration
from sojourn_service.history.codes import INSPECTION, RENEWAL, flag
from sojourn_service.history.duration_roles import unused_duration
from sojourn_service.history.findings import Finding, setting
from sojourn_service.history.selection import labels
from sojourn_service.history.study import MAX_GROUPS, Study
from sojourn_service.history.table import Column
from sojourn_service.history.text import listed, quoted
from sojourn_service.history.vocabulary import folded

MOST_COLUMNS = 40
"""So many unused columns are examined, those with the fewest values first."""


class UnusedColumn(NamedTuple):
    """A column, with its cells by line."""

    column: Column
    cells: dict[int, str]

    def of_assets(self, stops: list[Order] | list[Life]) -> dict[str, str] | None:
        """Each asset's value, if none has several."""
        found: dict[str, str] = {}
        for stop in stops:
            if (cell := self.cells.get(stop.line)) and found.setdefault(stop.asset, cell) != cell:
                return None
        return found


class Suspicions:
    """The unused columns of a file."""

    def __init__(self, study: Study) -> None:
        self._layout, options = study.main, study.options
        grouped = {column for layout in study.layouts for column in layout.table.find(options.group_by or "\0")}
        columns = {
            c.name: c for layout in study.layouts for c in (*layout.free(), *layout.all("site")) if c not in grouped
        }
        chosen = sorted(columns.values(), key=lambda c: (not c.says("meter"), len(c.counts)))[:MOST_COLUMNS]
        self.columns = [UnusedColumn(c, labels(study.layouts, c.name)) for c in chosen if not c.holds_dates]
        self._codes = [unused for unused in self.columns if len(unused.column.counts) <= MAX_GROUPS]

    def about_file(self, history: History) -> Iterator[Finding]:
        """What the columns say about how the rows were read."""
        if self._layout.name == "orders":
            for check in (self._inspections, self._late_rows, self._shared_names, self._meters, self._durations):
                yield from check(history)
            yield from self._flags(history)
        elif self._layout.name == "lives":
            yield from self._numbers()
        elif self._layout.name == "installations":
            yield from self._running_times()

    def _inspections(self, history: History) -> Iterator[Finding]:
        lines = [stop.line for stop in history.stops if stop.kind == "preventive"]
        for column, cells in self.columns:
            counts = Counter(cells.get(line, "") for line in lines)
            light = [
                v for v, _ in counts.most_common(500) if INSPECTION.search(folded(v)) and not RENEWAL.search(folded(v))
            ]
            if not light and 1 < len(counts) <= 10 and not column.numbers:
                light = _brief_jobs(history, cells)
            if (
                light
                and not column.says("asset", "site", "place")
                and (count := sum(counts[v] for v in light)) > 0.05 * len(lines)
            ):
                message = (
                    f"{count} preventive orders look like inspections or small jobs by {quoted(column.name)}: "
                    f"{listed([quoted(value) for value in light])}. Each counts as renewing its asset, which cuts the "
                    "lives short. If they do not, leave them out with where_not."
                )
                yield Finding(
                    "inspections_renew", message, [setting("where_not", *(f"{column.name}:{v}" for v in light[:50]))]
                )
                return

    def _late_rows(self, history: History) -> Iterator[Finding]:
        """Work that is only planned lies after all the rest, whatever its status is called."""
        stops = sorted(history.stops, key=lambda stop: stop.start)
        for column, cells in self._codes:
            values = [cells.get(stop.line, "") for stop in stops]
            usual = set(values[: len(values) // 2])
            cut = max((at for at, value in enumerate(values) if value in usual), default=0) + 1
            late = sorted(set(values[cut:]))
            plausible = column.says("status") or (len(usual) <= 2 and not column.numbers and not column.concepts)
            if plausible and len(values) - cut >= 2 and len(late) <= 3:
                message = (
                    f"The last {len(values) - cut} orders, and no others, have {listed([quoted(v) for v in late])} in "
                    f"{quoted(column.name)}. If they are only planned, leave them out with where_not."
                )
                yield Finding(
                    "orders_look_planned", message, [setting("where_not", *(f"{column.name}:{v}" for v in late))]
                )

    def _shared_names(self, history: History) -> Iterator[Finding]:
        stops = history.stops
        whole = evidence.gaps(stops, [stop.asset for stop in stops])
        for column, cells in self._codes:
            if column.says("other", "status", "duration") or len(column.counts) < 2 or column is self._layout["site"]:
                continue
            split = evidence.gaps(stops, [(stop.asset, cells.get(stop.line)) for stop in stops])
            if evidence.superposed(whole, split) or (column.says("place") and len(split) < len(whole)):
                message = (
                    f"One name stands with several values of {quoted(column.name)}, and its stops look like those of "
                    "several assets or parts. If they are, give that column as another asset_column."
                )
                names = [own.name for own in (*self._layout.all("asset"), column)]
                yield Finding("shared_names", message, [setting("asset_column", *names)])

    def _meters(self, history: History) -> Iterator[Finding]:
        """A meter rises for each asset. So does an order's number, but that rises through the whole file."""
        stops = history.stops
        for column, cells in self.columns if not self._layout["meter"] else ():
            if (
                not column.numbers
                or column.says("other", "order", "identifier", "year", "month")
                or len(column.counts) < 4
            ):
                continue
            mark = decimal_mark(column.sample, ";").mark
            read = [
                (stop, value) for stop in stops[:2000] if (value := number(cells.get(stop.line, ""), mark)) is not None
            ]
            steps = [b > a for (one, a), (other, b) in pairwise(read) if one.asset == other.asset]
            in_time = [value for _, value in sorted(read, key=lambda pair: pair[0].start)]
            named = column.says("meter", "age") or column.unit
            if len(steps) >= 4 and sum(steps) >= 0.85 * len(steps) and (named or in_time != sorted(in_time)):
                message = (
                    f"{quoted(column.name)} rises from order to order, as a meter does, but lives are in calendar "
                    "time. If the assets do not run all the time, set meter_column."
                )
                yield Finding("meter_unused", message, [setting("meter_column", column.name)])

    def _durations(self, history: History) -> Iterator[Finding]:
        if self._layout["duration"] or not (column := unused_duration(self._layout)):
            return
        cells, mark = labels([self._layout], column.name), decimal_mark(column.sample, ";").mark
        units = [MILLISECONDS[column.unit]] if column.unit in MILLISECONDS else list(MILLISECONDS.values())
        joined = {line for _, line in history.remarks.values()}
        alone = [life for life in history.repairs[:2000] if life.line not in joined]
        stated = [(life.length * HOUR, cell) for life in alone if (cell := cells.get(life.line))]
        ratios = (
            [(spelled_duration(c, mark) or (number(c, mark) or 0) * unit) / length for length, c in stated]
            for unit in units
        )
        if stated and not any(0.8 < median(own) < 1.25 for own in ratios):
            message = (
                f"{quoted(column.name)} does not agree with the time from start to end, which was used. If it is the "
                "time for which the asset was down, set duration_column."
            )
            yield Finding("duration_differs", message, [setting("duration_column", column.name)])

    def _flags(self, history: History) -> Iterator[Finding]:
        for column, cells in self._codes if not self._layout["breakdown"] else ():
            if column.holds_flags and not column.concepts and not column.numbers:
                marks = Counter((stop.kind, flag(cells.get(stop.line, ""))) for stop in history.stops)
                if marks["corrective", True] and marks["corrective", False] and not marks["preventive", True]:
                    message = (
                        f"{quoted(column.name)} marks only some corrective orders. If the others did not stop the "
                        "asset, set breakdown_column."
                    )
                    yield Finding("flag_unused", message, [setting("breakdown_column", column.name)])

    def _numbers(self) -> Iterator[Finding]:
        """In a table of lives, any other number may be a count, another end of an interval, or the age itself."""
        columns = [
            c for c, _ in self.columns if c.numbers and not c.says("identifier", "other", "site", "type", "asset")
        ]
        if columns:
            roles = [role for role in ("count", "entry", "after") if not self._layout[role]] + ["age"]
            message = (
                f"The numbers in {listed([quoted(column.name) for column in columns])} were not used. If they are "
                f"counts or ages, set {' or '.join(f'{role}_column' for role in roles)}; if not, put them in "
                "ignored_columns."
            )
            yield Finding(
                "numbers_unused", message, [setting(f"{role}_column", c.name) for c in columns[:3] for role in roles]
            )

    def _running_times(self) -> Iterator[Finding]:
        for column, _ in self.columns:
            if column.numbers and (column.unit or column.says("meter", "age", "life")):
                message = (
                    f"Lives are the time from installation to removal, and {quoted(column.name)} was not used. If it "
                    "is each part's running time, set age_column."
                )
                yield Finding("meter_unused", message, [setting("age_column", column.name)])


def _brief_jobs(history: History, cells: dict[int, str]) -> list[str]:
    """The values whose PMs are both the most frequent kind and several times quicker than another kind."""
    lengths = defaultdict(list)
    for life in history.pms:
        lengths[cells.get(life.line, "")].append(life.length)
    usual = {value: own for value, own in lengths.items() if len(own) >= 3}
    longest = max(usual.values(), key=median, default=[])
    return [
        v
        for v, own in usual.items()
        if v and len(own) >= len(longest) and median(own) <= 0.5 * median(longest) and max(own) < median(longest)
    ]
