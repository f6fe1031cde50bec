"""Tests for a trend in the failures of repairable assets. A positive statistic means that they are getting worse.

Laplace's test has a constant failure rate as its null hypothesis, so it also reacts to renewals that are not
exponential. The log-rank test has any renewal process as its null. It is the score test of Cox's model, in the time
since the last event, for the age at which that gap opened: under renewal, that age tells nothing. The covariate is the
square root of the age, so that no few old assets decide the test. Its rank would bias the test on short records.
Cook and Lawless, The Statistical Analysis of Recurrent Events (2007).
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn_models.fitting.events import Events
from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Floats, Integers

TREND_LEVEL = 0.035
"""A trend is reported below this p-value. It is under 5% since the normal law is only approximate for few failures."""


class NormalTest(NamedTuple):
    """A statistic that is standard normal under the null hypothesis; NaN if the data hold nothing to test."""

    statistic: float

    @property
    def p_value(self) -> float:
        """The two-sided p-value."""
        return math.erfc(abs(self.statistic) / math.sqrt(2))


def laplace(events: Events) -> NormalTest:
    """Σ (age − middle of its window) / √(Σ window² / 12), over the failures that do not end their window."""
    window = np.cumsum(events.first) - 1
    low, high = events.opened[events.first][window], events.closed[events.last][window]
    if not (used := events.failed & (events.closed < high)).any():
        return NormalTest(math.nan)
    offsets, widths = (events.closed - (low + high) / 2)[used], (high - low)[used]
    return NormalTest(float(offsets.sum() / math.sqrt(widths @ widths / 12)))


def _levels(values: Floats, rounding: float) -> Integers:
    """The place of each value among the distinct ones. Differences of ages tie if only rounding parts them."""
    distinct, index = np.unique(values, return_inverse=True)
    return (np.cumsum(np.diff(distinct, prepend=-np.inf) > rounding, dtype=np.intp) - 1)[index]


def log_rank(events: Events) -> NormalTest:
    """The log-rank test of the gaps against their ages. A gap whose beginning was not seen is left out."""
    if not (seen := ~events.late).any():
        return NormalTest(math.nan)
    rounding = TIE * float(events.ends.max())
    length, failed = _levels(events.lengths[seen], rounding), events.failed[seen]
    score = np.sqrt(events.ages[seen] / events.ends.max())
    score -= score.mean()
    at_risk, total, squares = (np.cumsum(np.bincount(length, score**power)[::-1])[::-1] for power in (0, 1, 2))
    failures = np.bincount(length, failed)
    spread = squares / at_risk - (total / at_risk) ** 2
    variance = float(failures * (at_risk - failures) / np.maximum(at_risk - 1, 1) @ spread)
    if variance <= 1e-9 * squares[0]:
        return NormalTest(math.nan)
    return NormalTest(float(score[failed].sum() - failures @ (total / at_risk)) / math.sqrt(variance))
