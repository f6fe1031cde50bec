"""From work orders to lives, repair times and PM times."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sojourn_models.fitting.sample import Sample

HOUR = 3_600_000
"""Moments are whole milliseconds, so that equal durations are exactly equal."""


class Order(NamedTuple):
    """One stop of one asset, which leaves it as good as new. `end` is None if it is not known."""

    line: int
    asset: str
    corrective: bool
    start: int
    end: int | None


@dataclass
class Durations:
    """Lengths of time, each with whether it was seen to end and the line of the order that began it."""

    lengths: list[int] = field(default_factory=list)
    ended: list[bool] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def add(self, length: int, line: int, *, ended: bool) -> None:
        """Record a duration, unless it is empty and so says nothing."""
        if length > 0:
            self.lengths.append(length)
            self.ended.append(ended)
            self.lines.append(line)

    def sample(self) -> Sample:
        """The durations in hours."""
        hours = np.array(self.lengths, dtype=np.float64) / HOUR
        return Sample(hours, np.array(self.ended, dtype=np.bool_), np.zeros_like(hours), np.ones_like(hours))


@dataclass
class History:
    """What a set of orders says. `skipped` gives the reason for each line that was not used in full."""

    lives: Durations = field(default_factory=Durations)
    repairs: Durations = field(default_factory=Durations)
    pms: Durations = field(default_factory=Durations)
    running: Durations = field(default_factory=Durations)
    """The lives that had not ended at `until`. They are among `lives` too."""
    unmeasured: list[Order] = field(default_factory=list)
    """The orders that ended a life but gave no duration."""
    skipped: dict[int, str] = field(default_factory=dict)
    assets: int = 0


def trace(orders: Iterable[Order], until: int) -> History:
    """Follow each asset from its first order to `until`. No order may end before it starts."""
    history = History()
    by_asset: dict[str, list[Order]] = defaultdict(list)
    for order in orders:
        if order.start > until:
            history.skipped[order.line] = f"{'Open, and s' if order.end is None else 'S'}tarts after `until`. Not used."
        else:
            by_asset[order.asset].append(order)
    for own in by_asset.values():
        before = _observed(history)
        _follow(sorted(own, key=_sequence), until, history)
        history.assets += _observed(history) > before
    return history


def _observed(history: History) -> int:
    return len(history.lives.lines) + len(history.repairs.lines) + len(history.pms.lines)


def _sequence(order: Order) -> tuple[int, bool, int]:
    """Of orders that start together, a corrective one explains the stop; then the longest covers the rest."""
    return order.start, not order.corrective, 1 if order.end is None else order.start - order.end


def _follow(orders: list[Order], until: int, history: History) -> None:
    last: Order | None = None  # Of the orders so far, the one that ends last.
    for order in orders:
        if last and (order.start == last.start or (last.end is not None and order.start < last.end)):
            if order[1:] == last[1:]:
                history.skipped[order.line] = f"Duplicate of line {last.line}. Not used."
                continue
            history.skipped[order.line] = (
                f"Overlaps line {last.line}, so both count as one stop. Its duration is not used."
            )
            if order.end is not None and (last.end is None or order.end > last.end):
                last = order
            continue
        if last and last.end is not None:
            history.lives.add(order.start - last.end, last.line, ended=order.corrective)
            if order.corrective and order.start == last.end:
                reason = f"Starts just as line {last.line} ends, so it is not a new failure. Its duration is used."
                history.skipped[order.line] = reason
        _measure(order, until, history)
        last = order
    if last and last.end is not None:
        history.lives.add(until - last.end, last.line, ended=False)
        history.running.add(until - last.end, last.line, ended=False)


def _measure(order: Order, until: int, history: History) -> None:
    if order.end is None:
        reason = "Open: it has no end. Its start ends the life before it; its duration and the next life are not used."
    elif order.end == order.start:
        reason = "Zero length. It ends one life and begins the next; its duration is not used."
    else:
        durations = history.repairs if order.corrective else history.pms
        durations.add(min(order.end, until) - order.start, order.line, ended=order.end <= until)
        return
    history.skipped[order.line] = reason
    history.unmeasured.append(order)
