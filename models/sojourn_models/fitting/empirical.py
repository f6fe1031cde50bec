"""What a sample says without a family: its Kaplan-Meier curve, and how far a fitted law strays from it.

S(t) = Π (1 − failures / at risk) over the failure ages up to t. Kaplan and Meier, Nonparametric Estimation from
Incomplete Observations (1958).
"""

import math

import numpy as np

from sojourn_models.distributions.base import Law
from sojourn_models.fitting.sample import Sample
from sojourn_models.fitting.turnbull import SurvivalCurve, turnbull
from sojourn_models.schema import Floats


def kaplan_meier(sample: Sample) -> tuple[Floats, Floats]:
    """The distinct failure ages, and the product-limit estimate of survival just after each.

    A unit last seen working at a failure's age counts as at risk then; one that enters at that age does not.
    """
    ages, failures = sample.failures
    return ages, np.cumprod(1 - failures / sample.at_risk(ages), dtype=np.float64)


def survival_curve(sample: Sample) -> SurvivalCurve:
    """Kaplan and Meier's curve, or Turnbull's if the age of some failure is known only within an interval."""
    if sample.has_intervals:
        return turnbull(sample)
    ages, survival = kaplan_meier(sample)
    return SurvivalCurve(ages, ages, survival, 0.0)


def plotting_positions(curve: SurvivalCurve) -> tuple[Floats, Floats]:
    """The ages and failed fractions for a probability plot, as Meeker and Escobar place them.

    An exact failure stands half way up its step. An interval stands at its end, where the fraction is known.
    """
    before = np.append(1.0, curve.survival)[:-1]
    fractions = 1 - np.where(curve.afters == curve.times, (before + curve.survival) / 2, curve.survival)
    shown = (fractions > 0) & (fractions < 1)
    return curve.times[shown], fractions[shown]


def misfit(sample: Sample, law: Law) -> float:
    """The largest gap, over all ages, between the failures seen and those the law expects, over √(all failures).

    The expected number is the law's hazard integrated over the units at risk. For the right law, the gap is no
    larger than the Kolmogorov statistic, with any censoring and entry. Tied failures may lie on either side of it.
    A failure within an interval counts by its expectation under the law, which can only narrow the gap.
    """
    lows, highs, counts = sample.intervals
    ages = np.unique(np.concatenate([sample.times[sample.watched], sample.late_entries.values, lows[lows > 0]]))
    hazards = np.minimum(law.cumulative_hazard(np.append(0.0, ages)), 1e100)
    first, last = (np.searchsorted(ages, ends, "right") for ends in (lows, highs))
    odds = counts / np.expm1(np.clip(hazards[last] - hazards[first], 1e-12, 700))
    within = np.cumsum(np.bincount(first, odds, len(hazards)) - np.bincount(last, odds, len(hazards)))[:-1]
    expected = np.cumsum((sample.at_risk(ages) - within) * np.diff(hazards))
    seen = np.append(0.0, np.cumsum(sample.failures.counts))
    before, after = (seen[np.searchsorted(sample.failures.values, ages, side=side)] for side in ("left", "right"))
    return float(np.max(np.maximum(before - expected, expected - after))) / math.sqrt(sample.failure_count)
