"""One variable: its range, and the scale on which it is searched."""

import math
from dataclasses import dataclass
from functools import cached_property

CLOSED = 1e-9
"""The distance, on the search scale, below which nothing is sought between two values."""

_BESIDE = 1e-10
"""The relative distance at which each side of a jump is tried."""


@dataclass(frozen=True)
class SearchVariable:
    """A range of numbers, searched on a log scale so that the time unit does not matter.

    A range that reaches 0 is searched on the scale asinh(x/s), which is logarithmic down to a small s.
    """

    low: float
    high: float
    whole: bool = False
    start: float | None = None
    """The value in use, which is always tried and is kept if no other is better."""
    hints: tuple[float, ...] = ()
    """Values near which the function may change quickly."""
    jumps: tuple[float, ...] = ()
    """Values at which it may jump or have a kink."""

    @cached_property
    def _knee(self) -> float:
        if self.low > 0:
            return 0.0
        sizes = [abs(x) / 10 for x in (self.start, *self.hints, *self.jumps) if x]
        widest = max(-self.low, abs(self.high))
        return 1.0 if self.whole else max(min([widest / 1000, *sizes]), widest * 1e-100, 1e-300)

    @cached_property
    def span(self) -> float:
        """The length of the range on the search scale."""
        return self.position(self.high) - self.position(self.low)

    @property
    def count(self) -> float:
        """How many values there are."""
        return self.high - self.low + 1 if self.whole or self.low == self.high else math.inf

    def position(self, value: float) -> float:
        """Where a value lies on the search scale."""
        return math.asinh(value / self._knee) if self._knee else math.log(value)

    def beyond(self, position: float) -> float:
        """The value at a position, which may lie a little outside the range."""
        position = min(max(position, -709), 709)
        return self._knee * math.sinh(position) if self._knee else math.exp(position)

    def value(self, position: float) -> float:
        """The allowed value nearest to a position."""
        value = min(max(self.beyond(position), self.low), self.high)
        return round(value) if self.whole else value

    def share(self, value: float) -> float:
        """How far along the range a value lies, from 0 to 1."""
        return (self.position(value) - self.position(self.low)) / self.span if self.span else 0.0

    def at_share(self, share: float) -> float:
        """The inverse of `share`, exact at the bounds."""
        if not 1e-13 < share < 1 - 1e-13:
            return self.low if share < 0.5 else self.high
        return self.value(self.position(self.low) + share * self.span)

    def distance(self, first: float, second: float) -> float:
        """On the search scale."""
        return abs(self.position(first) - self.position(second))

    def is_open(self, first: float, second: float) -> bool:
        """Whether there is anything to try between two values."""
        return abs(first - second) > 1 if self.whole else self.distance(first, second) > CLOSED

    def between(self, first: float, second: float, part: float = 0.5) -> float:
        """The value so far from the first to the second, across an open gap."""
        value = self.value((1 - part) * self.position(first) + part * self.position(second))
        return min(max(value, min(first, second) + 1), max(first, second) - 1) if self.whole else value

    def grid(self, cells: int) -> list[float]:
        """Evenly spaced values, with both bounds."""
        return sorted({self.at_share(k / cells) for k in range(cells + 1)})

    def holds(self, value: float) -> bool:
        """Whether a value is in the range."""
        return self.low <= value <= self.high

    def sides(self) -> list[float]:
        """Each jump, and the values just below and above it."""
        near = (jump * factor for jump in self.jumps for factor in (1, 1 - _BESIDE, 1 + _BESIDE))
        return [] if self.whole else [value for value in near if self.holds(value)]
