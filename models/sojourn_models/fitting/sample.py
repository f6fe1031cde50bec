"""Observed durations, with right censoring and late entry."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn_models.schema import Booleans, Floats

BINS = 192
"""A tally is condensed on this many bins by rank, and as many again by value."""


class Tally(NamedTuple):
    """Rising values, and how often each occurs."""

    values: Floats
    counts: Floats


def tally(values: Floats, counts: Floats) -> Tally:
    """The distinct values, with their counts added up."""
    distinct, index = np.unique(values, return_inverse=True)
    return Tally(distinct, np.bincount(index, weights=counts, minlength=len(distinct)).astype(np.float64))


def condense(full: Tally) -> Tally:
    """A short tally over which a smooth function has very nearly the same sum.

    The values of each bin give way to their two-point Gauss rule, which keeps their first three moments.
    Bins shrink to single values at both ends, where a likelihood is steepest.
    """
    values, counts = full
    if (size := len(values)) <= 4 * BINS:
        return full
    tail = np.geomspace(1, size / 8, BINS // 4).astype(np.intp)
    by_value = np.searchsorted(values, np.linspace(values[0], values[-1], BINS, endpoint=False))
    starts = np.unique(np.concatenate([np.arange(BINS) * size // BINS, by_value, tail, size - tail]))
    total = np.add.reduceat(counts, starts)
    mean = np.add.reduceat(counts * values, starts) / total
    offsets = values - np.repeat(mean, np.diff(starts, append=size))
    second, third = (np.add.reduceat(counts * offsets**power, starts) / total for power in (2, 3))
    second = np.maximum(second, 1e-100)
    middle = third / second / 2
    half = np.sqrt(middle * middle + second)
    nodes = np.concatenate([mean + middle - half, mean + middle + half])
    return tally(nodes, np.concatenate([total * (half + middle), total * (half - middle)]) / np.tile(2 * half, 2))


@dataclass(frozen=True)
class Sample:
    """Units watched from the age `entries` to the age `times`, when they `failed` or were still working.

    No entry is later than its time, and a failure's entry is earlier.
    """

    times: Floats
    failed: Booleans
    entries: Floats
    counts: Floats

    @cached_property
    def watched(self) -> Booleans:
        """Which units were watched for any time at all. The others carry no information."""
        return self.times > self.entries

    @cached_property
    def failures(self) -> Tally:
        """The ages at failure."""
        return tally(self.times[self.failed], self.counts[self.failed])

    @cached_property
    def survivals(self) -> Tally:
        """The ages at which working units were last seen."""
        chosen = self.watched & ~self.failed
        return tally(self.times[chosen], self.counts[chosen])

    @cached_property
    def late_entries(self) -> Tally:
        """The ages at entry, where they are not 0."""
        chosen = self.watched & (self.entries > 0)
        return tally(self.entries[chosen], self.counts[chosen])

    @property
    def failure_count(self) -> int:
        """The number of failures."""
        return int(self.failures.counts.sum())

    @property
    def size(self) -> int:
        """The number of units that were watched."""
        return int(self.counts[self.watched].sum())

    def at_risk(self, ages: Floats) -> Floats:
        """The number of units with entry < age ≤ time."""

        def earlier(values: Floats) -> Floats:
            distinct, counts = tally(values, self.counts)
            return np.append(0.0, np.cumsum(counts))[np.searchsorted(distinct, ages)]

        return earlier(self.entries) - earlier(self.times)
