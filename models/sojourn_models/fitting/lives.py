"""From an asset's stops or events to its lives, repair times and PM times."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

HOUR = 3_600_000
"""Moments are whole milliseconds, so that equal durations are exactly equal."""


class Order(NamedTuple):
    """One stop of one asset, which leaves it as good as new. `end` is None if it is not known.

    Its kind is `corrective` or `preventive`. One that is `installed` or `ended` is no stop, and marks the asset's
    entry into service or its retirement.
    """

    line: int
    asset: str
    kind: str
    start: int
    end: int | None
    meter: float | None = None
    pair: str = ""
    """Assets that share this take turns."""


class Event(NamedTuple):
    """What happened to an asset at an age or a meter reading. The kinds are those of an order."""

    line: int
    asset: str
    kind: str
    age: float


class Life(NamedTuple):
    """A length of time, with the line at which it began. With `after`, it ended somewhere in (`after`, `length`]."""

    line: int
    asset: str
    length: float
    ended: bool
    after: float | None = None
    entry: float = 0.0
    units: int = 1


class Remark(Enum):
    """Why an order was not used in full."""

    LATE = auto()
    DUPLICATE = auto()
    OVERLAPS = auto()
    CONTINUES = auto()
    OPEN = auto()
    INSTANT = auto()
    RETIRED = auto()
    NO_READING = auto()
    METER_FELL = auto()


@dataclass
class Run:
    """An unbroken record of one asset, in its running time from a moment at which it counts as new."""

    asset: str
    failures: list[float] = field(default_factory=list)
    preventive: list[float] = field(default_factory=list)
    end: float = 0.0


@dataclass
class History:
    """What a set of rows says."""

    lives: list[Life] = field(default_factory=list)
    repairs: list[Life] = field(default_factory=list)
    pms: list[Life] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    first: list[Life] = field(default_factory=list)
    """The lives that began with an entry into service. They are among `lives` too."""
    running: list[Life] = field(default_factory=list)
    """The lives that had not ended at `until`. They are among `lives` too."""
    stops: list[Order] = field(default_factory=list)
    """The orders, once those of one stop are joined."""
    remarks: dict[int, tuple[Remark, int]] = field(default_factory=dict)
    """For each line that was not used in full, why, and the other line that this concerns."""
    _open: dict[str, Run] = field(default_factory=dict)

    def live(self, line: int, asset: str, length: float, ending: str) -> list[Life]:
        """Record a life that ended in an event of some kind. One of no length says nothing, but its failure counts."""
        if asset not in self._open:
            if length <= 0:
                return []
            self.runs.append(self._open.setdefault(asset, Run(asset)))
        run = self._open[asset]
        run.end += max(length, 0)
        if ending == "corrective":
            run.failures.append(run.end)
        elif ending == "preventive" and length > 0:
            run.preventive.append(run.end)
        lives = [Life(line, asset, length, ending == "corrective")] if length > 0 else []
        self.lives += lives
        return lives

    def interrupt(self, asset: str) -> None:
        """Note a gap of unknown length in an asset's record."""
        self._open.pop(asset, None)


class Rules(NamedTuple):
    """How orders become lives."""

    until: int
    merge: float
    """Orders of an asset that follow within this time are one stop."""
    metered: bool = False


def trace(orders: Iterable[Order], rules: Rules) -> History:
    """Follow each asset from its first order to `until`. No order may end before it starts."""
    history = History()
    by_asset: dict[str, list[Order]] = defaultdict(list)
    for order in orders:
        if order.start <= rules.until:
            by_asset[order.asset].append(order)
        elif order.kind in ("corrective", "preventive"):
            history.remarks[order.line] = Remark.LATE, order.line
    pairs: dict[tuple[str, str], list[_Service]] = defaultdict(list)
    for asset, own in by_asset.items():
        pair = next((order.pair for order in own if order.pair), "")
        pairs[pair, "" if pair else asset].append(_service(own, rules, history))
    for members in pairs.values():
        if len(members) > 1:
            _take_turns(members, rules, history)
        elif rules.metered:
            _read_meter(members[0], history)
        else:
            _follow(members[0], rules, history)
    return history


class _Service(NamedTuple):
    installed: Order | None
    stops: list[Order]
    retired: Order | None


def _service(orders: list[Order], rules: Rules, history: History) -> _Service:
    """An asset's stops, between its entry into service and its retirement. Records their durations."""
    installed = min((order for order in orders if order.kind == "installed"), key=_sequence, default=None)
    retired = max((order for order in orders if order.kind == "ended"), key=_sequence, default=None)
    work = sorted((order for order in orders if order.kind in ("corrective", "preventive")), key=_sequence)
    while retired and work and work[-1].start >= retired.start + 24 * HOUR:  # The date may stand for its whole day.
        history.remarks[work.pop().line] = Remark.RETIRED, retired.line
    stops = _joined(work, rules.merge, history)
    history.stops += stops
    for stop in stops:
        if stop.end is None or stop.end == stop.start:
            history.remarks[stop.line] = Remark.OPEN if stop.end is None else Remark.INSTANT, stop.line
        elif (length := min(stop.end, rules.until) - stop.start) > 0:
            durations = history.repairs if stop.kind == "corrective" else history.pms
            durations.append(Life(stop.line, stop.asset, length / HOUR, stop.end <= rules.until))
    return _Service(installed, stops, retired)


def _sequence(order: Order) -> tuple[int, bool, int]:
    """Of orders that start together, a corrective one explains the stop; then the longest covers the rest."""
    return order.start, order.kind != "corrective", 1 if order.end is None else order.start - order.end


def _joined(orders: list[Order], merge: float, history: History) -> list[Order]:
    """One order for each stop: of the first one's type, from the first start to the last end."""
    stops: list[Order] = []
    for at, order in enumerate(orders):
        stop = stops[-1] if stops else None
        if stop is None or order.start > (stop.start if stop.end is None else stop.end) + merge:
            stops.append(order)
            continue
        if order[1:] == orders[at - 1][1:]:
            history.remarks[order.line] = Remark.DUPLICATE, orders[at - 1].line
            continue
        inside = order.start == stop.start or order.start < (stop.end or stop.start)
        history.remarks[order.line] = Remark.OVERLAPS if inside else Remark.CONTINUES, stop.line
        end = stop.end if inside else None
        if order.end is not None:
            end = order.end if stop.end is None else max(order.end, stop.end)
        stops[-1] = stop._replace(end=end, meter=order.meter if stop.meter is None else stop.meter)
    return stops


def _follow(service: _Service, rules: Rules, history: History) -> None:
    last = service.installed
    for stop in service.stops:
        if last and last.end is not None:
            lives = history.live(last.line, stop.asset, (stop.start - last.end) / HOUR, stop.kind)
            history.first += lives if last is service.installed else []
        else:
            history.interrupt(stop.asset)
        last = stop
    if last and last.end is not None:
        end = service.retired.start if service.retired else rules.until
        lives = history.live(last.line, last.asset, (end - last.end) / HOUR, "ended")
        history.running += [] if service.retired else lives


def _take_turns(members: list[_Service], rules: Rules, history: History) -> None:
    """One of the assets runs at a time, and another starts as soon as it stops."""
    last = min((member.installed for member in members if member.installed), key=_sequence, default=None)
    for stop in sorted((stop for member in members for stop in member.stops), key=_sequence):
        if last:
            history.live(last.line, stop.asset, (stop.start - last.start) / HOUR, stop.kind)
        last = stop
    if last:
        end = max(member.retired.start if member.retired else rules.until for member in members)
        waiting = min((member.stops[-1] for member in members if member.stops), key=_sequence, default=last)
        history.running += history.live(last.line, waiting.asset, (end - last.start) / HOUR, "ended")


def _read_meter(service: _Service, history: History) -> None:
    """The first and the last life are known only if the meter was read at the entry into service and at the end."""
    first, final = ([mark] if mark and mark.meter is not None else [] for mark in (service.installed, service.retired))
    stops = [*first, *service.stops, *final]
    for last, stop in zip([None, *stops], stops, strict=False):
        if stop.meter is None:
            history.remarks[stop.line] = Remark.NO_READING, stop.line
        elif last and last.meter is not None and stop.meter < last.meter:
            history.remarks[stop.line] = Remark.METER_FELL, last.line
        elif last and last.meter is not None:
            history.live(last.line, stop.asset, _difference(stop.meter, last.meter), stop.kind)
            continue
        history.interrupt(stop.asset)


def _difference(later: float, earlier: float) -> float:
    """Without the rounding that would tell equal lives apart."""
    return float(f"{later - earlier:.12g}")


def trace_events(events: Iterable[Event], *, from_new: bool) -> History:
    """Follow each asset from one event to the next. With `from_new`, its first life begins at the age 0."""
    history = History()
    by_asset: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        by_asset[event.asset].append(event)
    ranks = {"installed": 0, "corrective": 1, "preventive": 2, "ended": 3}
    for asset, own in by_asset.items():
        own.sort(key=lambda event: (event.age, ranks[event.kind]))
        last = own[0]._replace(age=0.0) if from_new and own[0].kind != "installed" else own.pop(0)
        for event in own:
            if event.kind != "ended" or event is own[-1]:  # Seen working, and later seen again: the life goes on.
                ending = "preventive" if event.kind == "installed" else event.kind
                history.live(last.line, asset, _difference(event.age, last.age), ending)
                last = event
    return history
