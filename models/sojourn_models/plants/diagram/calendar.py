"""Tested blocks on one calendar.

In the long run a tested block's unavailability repeats with its tests, so blocks that are tested together are also
down together: two valves in parallel give (λτ)²/3, and not (λτ/2)². IEC 61508-6, annex B. The long run of a diagram
is therefore its mean over the common period of the intervals, taken here by Gauss's rule between the tests.

Intervals that have no common period within reach drift through every offset, and are averaged independently.

When tests take several blocks down at one moment, the plant fails at most once. That chance is ∫₀¹ Σ φᵢ·Bᵢ dθ, as each
block's unavailability rises by θ times its own chance φᵢ of stopping then, which also shares the failure among them.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import roots_legendre

from sojourn_models.diagnostics import Notice
from sojourn_models.numerics.rounding import EPSILON, FEW_ROUNDINGS
from sojourn_models.numerics.ties import TIE
from sojourn_models.plants.diagram.logic import too_large
from sojourn_models.plants.diagram.proof_cycle import ROUGH_ORDER, ProofCycle, cycle_of
from sojourn_models.schema import Floats
from sojourn_models.systems import Inspected

_ORDER = 12
_MOST_PANELS = 100_000
"""In one common period."""
_MOST_CELLS = 20_000_000
"""Tested blocks × moments."""
_LARGEST_DENOMINATOR = 10**7


class Moments(NamedTuple):
    """The cases of a mean over time. All but the weights are tested blocks × cases."""

    weights: Floats
    """Each case's share of the time; 0 at the very start of a test."""
    up: Floats
    down: Floats
    failures: Floats
    """The block's failures in that case, per unit of all time."""


def _ratio(first: float, second: float) -> Fraction:
    """About the simplest fraction that ties with first / second."""
    exact, limit = Fraction(first) / Fraction(second), 1
    while abs((near := exact.limit_denominator(limit)) - exact) > TIE * exact and limit < _LARGEST_DENOMINATOR:
        limit *= 10
    return near or exact


class _Round:
    """Blocks whose tests repeat together after one `period`."""

    def __init__(self, block: int, cycle: ProofCycle, count: int) -> None:
        self.blocks, self.cycles, self.counts, self.period = [block], [cycle], [count], cycle.interval

    def took(self, block: int, cycle: ProofCycle, count: int) -> bool:
        """Add a block, if the common period stays within reach."""
        ratio = _ratio(self.period, cycle.interval)
        period = self.period * ratio.denominator
        if sum(period / each.interval * len(each.edges) for each in {*self.cycles, cycle}) > _MOST_PANELS:
            return False
        self.blocks, self.cycles, self.counts = [*self.blocks, block], [*self.cycles, cycle], [*self.counts, count]
        self.period = period
        return True

    def _starts(self, cycle: ProofCycle) -> Floats:
        return cycle.offset + cycle.interval * np.arange(round(self.period / cycle.interval), dtype=np.float64)

    def _distinct(self, times: Sequence[Floats]) -> Floats:
        """Within one period, in order. Times that tie are one."""
        slack = 4 * FEW_ROUNDINGS * self.period
        folded = np.sort(np.concatenate([np.empty(0), *times]) % self.period)
        return np.asarray(folded[np.diff(folded, append=folded[:1] + self.period) > slack])

    @cached_property
    def _edges(self) -> Floats:
        edges = self._distinct([np.add.outer(self._starts(c), c.edges).ravel() for c in dict.fromkeys(self.cycles)])
        return np.append(edges, edges[0] + self.period)

    @cached_property
    def _stops(self) -> Floats:
        return self._distinct([self._starts(cycle) for cycle in dict.fromkeys(self.cycles) if cycle.stops])

    @property
    def _stop_order(self) -> int:
        """The Gauss rule that is exact when all blocks stop at once."""
        return sum(count for cycle, count in zip(self.cycles, self.counts, strict=True) if cycle.stops) // 2 + 1

    def size(self, halvings: int) -> int:
        return (len(self._edges) - 1 << halvings) * _ORDER + len(self._stops) * self._stop_order

    def moments(self, halvings: int, order: int) -> Moments:
        (x, weights), parts = _unit_rule(order), 1 << halvings
        low, widths = self._edges[:-1], np.diff(self._edges)
        offsets = np.outer(widths, (np.arange(parts)[:, None] + x).ravel() / parts)
        shares = np.outer(widths / self.period, np.tile(weights, parts) / parts).ravel()
        (theta, steps), slack = _unit_rule(self._stop_order), TIE * self.period
        rows = {}
        for cycle in dict.fromkeys(self.cycles):
            begins = np.maximum((low + widths / 2 - cycle.offset) % cycle.interval - widths / 2, 0)
            up, down = cycle.chances((begins[:, None] + offsets).ravel())
            # Just after each moment at which some test begins, so that whatever ends at that moment has ended.
            phases = (self._stops - cycle.offset + slack) % cycle.interval
            stopping = (cycle.stops * (phases <= 2 * slack))[:, None]
            then_up, then_down = (side[:, None] for side in cycle.chances(phases))
            rows[cycle] = (
                np.append(up, np.where(stopping, stopping * (1 - theta), then_up)),
                np.append(down, np.where(stopping, 1 - stopping * (1 - theta), then_down)),
                np.append(cycle.failure_rate * up * shares, stopping * steps / self.period),
            )
        shares = np.append(shares, np.zeros(len(self._stops) * len(theta)))
        return Moments(shares, *np.array([rows[cycle] for cycle in self.cycles]).transpose(1, 0, 2))


def _unit_rule(order: int) -> tuple[Floats, Floats]:
    x, weights = roots_legendre(order)
    return (x + 1) / 2, weights / 2


class Calendar:
    """The tested blocks, each with its count, by their places. A block that keeps time with no other needs only its
    means, so `blocks` are the rest, in the order of the rows of `moments`."""

    def __init__(self, tested: Mapping[int, tuple[Inspected, int]]) -> None:
        self._all: list[_Round] = []
        if sum(count for _, count in tested.values()) > 1:
            for block, (system, count) in tested.items():
                cycle = cycle_of(system)
                like = [each for each in self._all if any(cycle.interval == c.interval for c in each.cycles)]
                if not any(each.took(block, cycle, count) for each in like or self._all):
                    self._all.append(_Round(block, cycle, count))
        self._rounds = [each for each in self._all if sum(each.counts) > 1]
        self.blocks = [block for each in self._rounds for block in each.blocks]
        self.relative_error = max(
            (
                cycle.relative_error + EPSILON * each.period / (cycle.test_duration or cycle.interval)
                for each in self._rounds
                for cycle in each.cycles
            ),
            default=0.0,
        )
        """That of a block's chances, with the rounding of a time within the period."""
        if not self.fits(0):
            message = "The tests repeat only after too long a time. Round the intervals to multiples of one another."
            raise too_large(message, "blocks")

    def size(self, halvings: int) -> int:
        """The number of moments."""
        return math.prod(each.size(halvings) for each in self._rounds)

    def fits(self, halvings: int) -> bool:
        return self.size(halvings) * len(self.blocks) <= _MOST_CELLS

    def moments(self, halvings: int, *, rough: bool = False) -> Moments:
        """With each panel halved so many times. A `rough` rule serves to estimate the error."""
        found = Moments(np.ones(1), *np.empty((3, 0, 1)))
        for each in self._rounds:
            found = _crossed(found, each.moments(halvings, ROUGH_ORDER if rough else _ORDER))
        return found

    @cached_property
    def drift_error(self) -> float:
        """The relative error of taking rounds to be independent.

        A function whose variation is V times its mean has Fourier coefficients below V/(2πk) times it. If two
        intervals are as p to q, only every q-th and p-th coefficient meet, and their products sum to V₁V₂/(12pq).
        """
        rounds: list[dict[float, float]] = [{} for _ in self._all]
        for variations, each in zip(rounds, self._all, strict=True):
            for cycle, count in zip(each.cycles, each.counts, strict=True):
                variations[cycle.interval] = variations.get(cycle.interval, 0) + count * cycle.variation
        error = 0.0
        for index, first in enumerate(rounds):
            for interval, variation in (entry for second in rounds[:index] for entry in second.items()):
                for other, other_variation in first.items():
                    error += variation * other_variation / (12 * math.prod(_ratio(interval, other).as_integer_ratio()))
        return error

    def warnings(self, names: Sequence[str]) -> list[Notice]:
        if len(self._all) < 2:
            return []
        first, second = (names[each.blocks[0]] for each in self._all[:2])
        message = (
            f"The tests of {first!r} and of {second!r} have no common period within reach, so they are taken to drift "
            "through every offset. If they are meant to keep step, give intervals that are exact multiples."
        )
        return [Notice(code="tests_drift", message=message)]


def _crossed(first: Moments, second: Moments) -> Moments:
    """Every case of one with every case of the other."""
    before, after = len(first.weights), len(second.weights)
    left = Moments(*(np.repeat(part, after, axis=-1) for part in first))
    right = Moments(*(np.tile(part, before) for part in second))
    failures = np.vstack([left.failures * right.weights, right.failures * left.weights])
    return Moments(
        left.weights * right.weights, np.vstack([left.up, right.up]), np.vstack([left.down, right.down]), failures
    )
