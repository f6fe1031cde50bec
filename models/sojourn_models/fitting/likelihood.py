"""The likelihood of a sample: Π f(failure) Π S(survival) / Π S(entry)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn_models.fitting.families import Family
from sojourn_models.fitting.sample import Sample, Tally, condense, tally

ROUNDING = 8 * float(np.finfo(float).eps)
IMPOSSIBLE = -1e150
"""Stands for a log-likelihood of minus infinity, so that a search can still do arithmetic with it."""


@dataclass(frozen=True)
class LogSample:
    """A sample in log time, centred on its failures so that nothing depends on the time unit."""

    log_unit: float
    failures: Tally
    survivals: Tally
    entries: Tally

    @classmethod
    def of(cls, sample: Sample) -> "LogSample":
        """The log form of a sample that holds a failure."""
        unit = math.exp(np.average(np.log(sample.failures.values), weights=sample.failures.counts))
        parts = (sample.failures, sample.survivals, sample.late_entries)
        return cls(math.log(unit), *(Tally(np.log(part.values / unit), part.counts) for part in parts))

    @cached_property
    def condensed(self) -> "LogSample":
        """A stand-in of bounded size for searching, with very nearly the same likelihood."""
        return LogSample(self.log_unit, condense(self.failures), condense(self.survivals), condense(self.entries))

    @cached_property
    def exits(self) -> Tally:
        """The failures and survivals together."""
        return tally(*(np.concatenate(pair) for pair in zip(self.failures, self.survivals, strict=True)))

    @cached_property
    def _tails(self) -> Tally:
        values = np.concatenate([self.survivals.values, self.entries.values])
        return Tally(values, np.concatenate([self.survivals.counts, -self.entries.counts]))

    @property
    def jacobian(self) -> float:
        """What turns the log-likelihood of log times into that of the times."""
        return -float(self.failures.counts @ (self.failures.values + self.log_unit))

    def evaluate(self, family: Family, a: float, b: float) -> tuple[float, float]:
        """The log-likelihood of the log times, and a bound on its rounding error."""
        terms = self.failures.counts * family.log_density(self.failures.values, a, b)
        if len(self._tails.values):
            terms = np.concatenate([terms, self._tails.counts * family.log_survival(self._tails.values, a, b)])
        value = float(terms.sum())
        if not IMPOSSIBLE < value < math.inf:
            return IMPOSSIBLE, 0.0
        return value, ROUNDING * float(np.abs(terms).sum())

    def loglik(self, family: Family, a: float, b: float) -> float:
        """The log-likelihood less its rounding error, so that no search is drawn to where large terms cancel."""
        value, rounding = self.evaluate(family, a, b)
        return value - rounding
