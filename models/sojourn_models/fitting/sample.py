"""Observed durations, with right, left and interval censoring, and late entry."""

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


class Intervals(NamedTuple):
    """Intervals (low, high] that hold a failure, and how often each occurs."""

    lows: Floats
    highs: Floats
    counts: Floats


def tally_intervals(lows: Floats, highs: Floats, counts: Floats) -> Intervals:
    """The distinct intervals, with their counts added up."""
    distinct, index = np.unique(lows + 1j * highs, return_inverse=True)
    totals = np.bincount(index, weights=counts, minlength=len(distinct)).astype(np.float64)
    return Intervals(distinct.real.copy(), distinct.imag.copy(), totals)


def condense_intervals(full: Intervals) -> Intervals:
    """As `condense`, for finite intervals in the plane of their upper end and the logarithm of their width.

    The intervals of each cell give way to four, which keep their mean and their covariance.
    """
    if (size := len(full.counts)) <= 8 * BINS:
        return full
    points = np.array([full.highs, np.log(full.highs - full.lows)])
    cell = np.zeros(size, dtype=np.intp)
    for values, bins in zip(points, (BINS // 8, BINS // 32), strict=True):
        edges = np.concatenate(
            [np.quantile(values, np.arange(bins) / bins), np.linspace(min(values), max(values), bins)]
        )
        cell = cell * (2 * bins + 1) + np.searchsorted(np.sort(edges), values)
    cell = np.unique(cell, return_inverse=True)[1]
    total = np.bincount(cell, full.counts)
    mean = np.array([np.bincount(cell, full.counts * values) / total for values in points])
    offsets = points - mean[:, cell]
    covariance = np.array([[np.bincount(cell, full.counts * x * y) / total for x in offsets] for y in offsets])
    variances, axes = np.linalg.eigh(covariance.T)
    arms = (axes * np.sqrt(2 * np.maximum(variances, 0))[:, None, :]).T
    highs, log_widths = np.concatenate([mean + sign * arm for arm in arms for sign in (-1, 1)], axis=1)
    return Intervals(highs - np.exp(log_widths), highs, np.tile(total / 4, 4))


@dataclass(frozen=True)
class Sample:
    """Units watched from the age `entries` to the age `times`, when they `failed` or were still working.

    No entry is later than its time, and a failure's entry is earlier. A failure whose number in `afters` is below its
    time came somewhere between the two; with NaN there, its time is exact.
    """

    times: Floats
    failed: Booleans
    entries: Floats
    counts: Floats
    afters: Floats | None = None

    @cached_property
    def working_until(self) -> Floats:
        """The age up to which each unit is known to have worked."""
        if self.afters is None:
            return self.times
        return np.where(self.failed & (self.afters < self.times), np.maximum(self.afters, self.entries), self.times)

    @cached_property
    def intervals(self) -> Intervals:
        """The failures whose age is not known exactly."""
        chosen = self.working_until < self.times
        return tally_intervals(self.working_until[chosen], self.times[chosen], self.counts[chosen])

    @property
    def has_intervals(self) -> bool:
        """Whether any failure is left- or interval-censored."""
        return len(self.intervals.counts) > 0

    @cached_property
    def watched(self) -> Booleans:
        """Which units were watched for any time at all. The others carry no information."""
        return self.times > self.entries

    @cached_property
    def failures(self) -> Tally:
        """The ages at failure that are known exactly."""
        chosen = self.failed & (self.working_until == self.times)
        return tally(self.times[chosen], self.counts[chosen])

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
        """The number of failures, exact or not."""
        return int(self.counts[self.failed].sum())

    @property
    def size(self) -> int:
        """The number of units that were watched."""
        return int(self.counts[self.watched].sum())

    def at_risk(self, ages: Floats) -> Floats:
        """The number of units that entered before each age, and are known to have worked up to it."""

        def earlier(values: Floats) -> Floats:
            distinct, counts = tally(values, self.counts)
            return np.append(0.0, np.cumsum(counts))[np.searchsorted(distinct, ages)]

        return earlier(self.entries) - earlier(self.working_until)
