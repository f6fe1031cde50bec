"""The likelihood of a sample: Π f(failure) Π (S(after) − S(time)) Π S(survival) / Π S(entry)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sojourn_models.fitting.families import FAMILIES, Coordinate, Family, FamilyName
from sojourn_models.fitting.sample import Intervals, Sample, Tally, condense, condense_intervals, tally
from sojourn_models.schema import Floats

ROUNDING = 8 * float(np.finfo(float).eps)
IMPOSSIBLE = -1e150
"""Stands for a log-likelihood of minus infinity, so that a search can still do arithmetic with it."""

_NARROW = 1e-3
"""An interval that adds less than this part to the cumulative hazard is integrated, since its two ends cancel."""
_BLOCK = 2**15
"""Terms are computed about this many at a time, which stay in the processor's cache."""


def _log_probability(
    family: Family, lows: Floats, highs: Floats, a: Coordinate, b: Coordinate
) -> tuple[Floats, Floats]:
    """log P(low < log T ≤ high), and the size of the numbers that cancel in it."""
    finite = np.isfinite(lows)
    at_high = family.log_survival(highs, a, b)
    at_low = np.where(finite, family.log_survival(np.where(finite, lows, highs), a, b), 0)
    hazard = at_low - at_high
    result = at_low + np.log(-np.expm1(-hazard))
    cancelled = np.where(hazard < 40, -at_high / np.expm1(hazard), 0)
    vanished = at_high > -1e-300
    if (delicate := vanished | (hazard < _NARROW * np.minimum(-at_high, 10))).any():
        high, width, at_a, at_b = (np.broadcast_to(x, result.shape)[delicate] for x in (highs, highs - lows, a, b))
        # A narrow interval takes a two-point Gauss rule. Where the cdf underflows, the density is an exponential.
        reach = np.where(vanished[delicate], np.minimum(width, 1e-8), width)
        upper, lower = (family.log_density(high - reach * (1 + side * 3**-0.5) / 2, at_a, at_b) for side in (-1, 1))
        slope = np.maximum((upper - lower) / (reach * 3**-0.5), 1e-300)
        tail = upper + np.log(-np.expm1(-slope * width) / slope)
        result[delicate] = np.where(vanished[delicate], tail, np.logaddexp(upper, lower) + np.log(width / 2))
        cancelled[delicate] = 0
    return result, cancelled


@dataclass(frozen=True)
class LogSample:
    """A sample in log time, centred on its failures so that nothing depends on the time unit."""

    log_unit: float
    failures: Tally
    survivals: Tally
    entries: Tally
    intervals: Intervals

    @classmethod
    def of(cls, sample: Sample) -> "LogSample":
        """The log form of a sample in which some unit was watched."""
        central = sample.failed if sample.failure_count else sample.watched
        unit = math.exp(np.average(np.log(sample.times[central]), weights=sample.counts[central]))
        parts = (sample.failures, sample.survivals, sample.late_entries)
        failures, survivals, entries = (Tally(np.log(part.values / unit), part.counts) for part in parts)
        lows, highs, counts = sample.intervals
        with np.errstate(divide="ignore"):
            highs = np.log(highs / unit)
            lows = np.minimum(np.log(lows / unit), np.nextafter(highs, -np.inf))
        return cls(math.log(unit), failures, survivals, entries, Intervals(lows, highs, counts))

    @cached_property
    def condensed(self) -> "LogSample":
        """A stand-in of bounded size for searching, with very nearly the same likelihood but for a constant."""
        left = np.isinf(self.intervals.lows)
        highs, counts = condense(Tally(self.intervals.highs[left], self.intervals.counts[left]))
        inner = condense_intervals(Intervals(*(column[~left] for column in self.intervals)))
        intervals = Intervals(
            *map(np.concatenate, zip((np.full_like(highs, -np.inf), highs, counts), inner, strict=True))
        )
        parts = (condense(self.failures), condense(self.survivals), condense(self.entries))
        shorter = LogSample(self.log_unit, *parts, intervals)
        return shorter if shorter.size < self.size else self

    @cached_property
    def size(self) -> int:
        """The number of terms."""
        return sum(len(part.counts) for part in (self.failures, self.survivals, self.entries, self.intervals))

    @cached_property
    def exits(self) -> Tally:
        """The failures, the survivals and the ends of the intervals, together."""
        lows, highs, counts = self.intervals
        finite = np.isfinite(lows)
        parts = (self.failures, self.survivals, (highs, counts), (lows[finite], counts[finite]))
        return tally(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    @cached_property
    def _tails(self) -> Tally:
        values = np.concatenate([self.survivals.values, self.entries.values])
        return Tally(values, np.concatenate([self.survivals.counts, -self.entries.counts]))

    @property
    def jacobian(self) -> float:
        """What turns the log-likelihood of log times into that of the times."""
        return -float(self.failures.counts @ (self.failures.values + self.log_unit))

    def _sums(self, family: Family, a: Floats, b: Floats) -> Iterator[tuple[Floats, Floats]]:
        """For each kind of observation, the sum of its terms and the sum of their sizes."""
        for function, (values, counts) in ((family.log_density, self.failures), (family.log_survival, self._tails)):
            if len(counts):
                terms = function(values, a, b)
                yield terms @ counts, np.abs(terms) @ np.abs(counts)
        lows, highs, counts = self.intervals
        if len(counts):
            terms, cancelled = _log_probability(family, lows, highs, a, b)
            yield terms @ counts, (np.abs(terms) + cancelled) @ counts

    def evaluate(self, family: Family, a: Coordinate, b: Coordinate) -> tuple[Floats, Floats]:
        """The log-likelihood of the log times at each point, and a bound on its rounding error."""
        shape = np.broadcast(a, b).shape
        points = np.empty((2, *shape))
        points[0], points[1] = a, b
        points = points.reshape(2, -1, 1)
        value, size = np.zeros((2, points.shape[1]))
        step = max(1, _BLOCK // self.size)
        for first in range(0, len(value), step):
            block = slice(first, first + step)
            for terms, sizes in self._sums(family, points[0, block], points[1, block]):
                value[block] += terms
                size[block] += sizes
        sound = (value > IMPOSSIBLE) & (size < math.inf)
        return np.where(sound, value, IMPOSSIBLE).reshape(shape), np.where(sound, ROUNDING * size, 0).reshape(shape)

    def loglik(self, family: Family, a: Coordinate, b: Coordinate) -> Floats:
        """The log-likelihood less its rounding error, so that no search is drawn to where large terms cancel."""
        value, rounding = self.evaluate(family, a, b)
        return value - rounding


def log_likelihoods(sample: Sample, family: FamilyName, parameters: Mapping[str, ArrayLike]) -> Floats:
    """The log-likelihood at many points, given as arrays that broadcast, under the names that a fit has.

    The cost for a point is bounded: a large sample is condensed, and made exact at the best of the points.

    >>> sample = Sample(np.array([1.0, 3.0]), np.array([True, False]), np.zeros(2), np.ones(2))
    >>> log_likelihoods(sample, "exponential", {"rate": [1, 0.25]}).round(3).tolist()
    [-4.0, -2.386]
    """
    logs = LogSample.of(sample)
    given = {name: np.asarray(values, dtype=np.float64) for name, values in parameters.items()}
    with np.errstate(all="ignore"):
        if family == "exponential":
            family, given = "weibull", {"shape": np.ones(()), "scale": 1 / given["rate"]}
        form = FAMILIES[family]
        a, b = np.broadcast_arrays(*(each.coordinate(given[each.name], logs.log_unit) for each in form.parameters))
        values = logs.condensed.evaluate(form, a, b)[0]
        offset = logs.jacobian
        if logs.condensed is not logs and values.size:
            best = int(values.argmax())
            offset += float(logs.evaluate(form, a.flat[best], b.flat[best])[0] - values.flat[best])
    return np.where(values > IMPOSSIBLE, values + offset, -np.inf)
