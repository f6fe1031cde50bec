"""What a sample says without a family: its Kaplan-Meier curve, and how far a fitted law strays from it.

S(t) = Π (1 − failures / at risk) over the failure ages up to t. Kaplan and Meier, Nonparametric Estimation from
Incomplete Observations (1958).
"""

import math

import numpy as np

from sojourn_models.distributions.base import Law
from sojourn_models.fitting.sample import Sample
from sojourn_models.schema import Floats


def kaplan_meier(sample: Sample) -> tuple[Floats, Floats]:
    """The distinct failure ages, and the product-limit estimate of survival just after each.

    A unit last seen working at a failure's age counts as at risk then; one that enters at that age does not.
    """
    ages, failures = sample.failures
    return ages, np.cumprod(1 - failures / sample.at_risk(ages), dtype=np.float64)


def misfit(sample: Sample, law: Law) -> float:
    """The largest gap, over all ages, between the failures seen and those the law expects, over √(all failures).

    The expected number is the law's hazard integrated over the units at risk. For the right law, the gap is no
    larger than the Kolmogorov statistic, with any censoring and entry. Tied failures may lie on either side of it.
    """
    ages = np.unique(np.concatenate([sample.times[sample.watched], sample.late_entries.values]))
    expected = np.cumsum(sample.at_risk(ages) * np.diff(-law.log_sf(ages), prepend=0.0))
    seen = np.append(0.0, np.cumsum(sample.failures.counts))
    before, after = (seen[np.searchsorted(sample.failures.values, ages, side=side)] for side in ("left", "right"))
    return float(np.max(np.maximum(before - expected, expected - after))) / math.sqrt(sample.failure_count)
