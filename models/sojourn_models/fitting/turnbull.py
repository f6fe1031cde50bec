"""Turnbull's estimate of survival, for failures known only within intervals, with late entry.

Turnbull, The Empirical Distribution Function with Arbitrarily Grouped, Censored and Truncated Data (1976). In the
cumulative hazard Λ at the innermost intervals, the log-likelihood −Σ at risk·ΔΛ + Σ log(1 − exp(Λ(after) − Λ(time))) is
concave. Self-consistency (EM) steps take turns with steps of the iterative convex minorant, as in Wellner and Zhan,
A Hybrid Algorithm for Computation of the Nonparametric Maximum Likelihood Estimator from Censored Data (1997).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from sojourn_models.fitting.sample import Sample, tally_intervals
from sojourn_models.schema import Floats, Integers

_TOLERANCE = 1e-10
_WORK = 3e7
"""The most terms that the iterations may compute. What is then left shows in the error."""
_STRIDE = 10
"""The error is judged from the changes over this many iterations, which are steadier than single ones."""


class SurvivalCurve(NamedTuple):
    """A staircase: somewhere in each (after, time], it falls to `survival`."""

    afters: Floats
    times: Floats
    survival: Floats
    error: float


@dataclass(frozen=True)
class _Cells:
    """The likelihood of each cell's hazard. A failure lies in one of the cells from `firsts` up to `stops`."""

    survivors: Floats
    firsts: Integers
    stops: Integers
    counts: Floats

    def _spans(self, hazards: Floats) -> Floats:
        cumulative = np.append(0.0, np.cumsum(hazards))
        return np.asarray(cumulative[self.stops] - cumulative[self.firsts])

    def _at_ends(self, values: Floats) -> tuple[Floats, Floats]:
        first, stop = (np.bincount(end, values, len(self.survivors) + 1) for end in (self.firsts, self.stops))
        return first.astype(np.float64), stop.astype(np.float64)

    def loglik(self, hazards: Floats) -> float:
        return float(self.counts @ np.log(-np.expm1(-self._spans(hazards))) - self.survivors @ hazards)

    def self_consistent(self, hazards: Floats) -> Floats:
        """An EM step, in which each failure's interval holds a Poisson count that is known not to be 0."""
        covering = np.cumsum(np.subtract(*self._at_ends(self.counts)))[:-1]
        expected = np.cumsum(np.subtract(*self._at_ends(self.counts / -np.expm1(-self._spans(hazards)))))[:-1]
        return np.asarray(hazards * np.maximum(expected, 0) / (self.survivors + covering))

    def convex_minorant(self, hazards: Floats) -> Floats:
        """A Newton step in Λ with the diagonal of the Hessian, made monotone, and halved until it gains."""
        odds = 1 / np.expm1(self._spans(hazards))
        first, stop = self._at_ends(self.counts * odds)
        gradient = (stop - first)[1:] + np.diff(self.survivors, append=0)
        weights = np.maximum(np.add(*self._at_ends(self.counts * odds * (1 + odds)))[1:], 1e-9)
        goal = optimize.isotonic_regression(np.cumsum(hazards) + gradient / weights, weights=weights).x
        step = np.diff(np.maximum(goal, 0), prepend=0) - hazards
        enough = self.loglik(hazards) * (1 + 1e-14)
        for halvings in range(20):
            if self.loglik(tried := hazards + step / 2**halvings) >= enough:
                return np.asarray(tried)
        return hazards


def _maximize(cells: _Cells) -> tuple[Floats, float]:
    """The hazards, and the error of the survival: the sum of the changes still to come, if they shrink as they did."""
    size = len(cells.survivors)
    hazards = np.bincount(cells.stops - 1, cells.counts, size) / cells.survivors
    hazards = np.log1p(hazards) + 0.01 / size
    survival, change, error = np.ones(size), 1.0, 1.0
    for _ in range(int(np.clip(_WORK / (size + len(cells.counts)), 100, 5000)) // _STRIDE):
        for _ in range(_STRIDE):
            hazards = cells.convex_minorant(cells.self_consistent(hazards))
        earlier, survival = survival, np.exp(-np.cumsum(hazards))
        last, change = change, float(np.abs(survival - earlier).max())
        error = min(2 * change / (1 - min(change / last, 0.999)), 1)
        if error < _TOLERANCE or change < 1e-14:
            break
    return hazards, error


def turnbull(sample: Sample) -> SurvivalCurve:
    """The survival curve of greatest likelihood, at the intervals in which it falls."""
    watched, failed = sample.watched, sample.failed
    lows = np.where(failed, np.minimum(sample.working_until, np.nextafter(sample.times, 0)), sample.times)
    # Hazard is best placed after units leave the risk set, and before a failure's interval ends or units enter.
    ends = np.unique(np.concatenate([sample.times[failed], sample.late_entries.values]))
    openings = np.unique(lows[watched])
    opened = np.searchsorted(openings, ends)
    innermost = np.diff(opened, prepend=0) > 0
    ends, afters = ends[innermost], openings[opened[innermost] - 1]

    def covering(low: Floats, high: Floats, counts: Floats) -> Floats:
        first, stop = (np.bincount(np.searchsorted(ends, x, "right"), counts, len(ends) + 1) for x in (low, high))
        return np.cumsum(first - stop, dtype=np.float64)[:-1]

    useful = covering(lows[failed], sample.times[failed], sample.counts[failed]) > 0
    ends, afters = ends[useful], afters[useful]
    survivors = covering(sample.entries, lows, sample.counts)
    size = int(np.append(survivors, 0).argmin())  # The curve falls to 0 in the first cell that no unit outlives.
    firsts, stops = (np.searchsorted(ends, x[failed], "right").astype(np.float64) for x in (lows, sample.times))
    firsts, stops, counts = tally_intervals(*(x[stops <= size] for x in (firsts, stops, sample.counts[failed])))
    hazards, error = np.zeros(size), 0.0
    if len(counts):
        with np.errstate(all="ignore"):
            hazards, error = _maximize(_Cells(survivors[:size], firsts.astype(np.intp), stops.astype(np.intp), counts))
    hazards = np.append(hazards, np.inf)[: len(ends)]
    falls = np.flatnonzero(hazards > _TOLERANCE / 100)
    afters = np.where(np.nextafter(afters, np.inf) == ends, ends, afters)
    return SurvivalCurve(afters[falls], ends[falls], np.exp(-np.cumsum(hazards))[falls], error)
