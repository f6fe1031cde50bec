"""The mean number of failures of an asset by each age, without a model.

Nelson's estimate is M(t) = Σ m(s), where m is the failures at the age s over the Y assets then watched. Its variance is
Σ rᵢ(t)² over the assets, with rᵢ(t) = Σ (nᵢ(s) − m(s)) / Y(s) over the ages at which asset i was watched. Lawless and
Nadeau, Some Simple Robust Methods for the Analysis of Recurrent Events (1995).
"""

from typing import NamedTuple

import numpy as np

from sojourn_models.fitting.events import Events
from sojourn_models.fitting.likelihood import ROUNDING
from sojourn_models.schema import Floats


class MeanCumulative(NamedTuple):
    """The estimate at each distinct age of failure, and the rounding error of the standard errors."""

    times: Floats
    mean: Floats
    standard_error: Floats
    at_risk: Floats
    error: float


def mean_cumulative(events: Events) -> MeanCumulative:
    """The estimate. The variance is summed step by step, so the cost does not grow with assets × ages.

    The rᵢ add up to 0, so those of the assets still watched add up to minus those of the assets that have left.
    """
    times, step = np.unique(events.closed[events.failed], return_inverse=True)
    pairs, own = np.unique(events.asset[events.failed] * len(times) + step, return_counts=True)
    asset, step = np.divmod(pairs, len(times))
    at_risk = events.at_risk(times)
    rises = np.bincount(step, own) / at_risk
    expected = np.append(0.0, np.cumsum(rises / at_risk))
    entered, left = (np.searchsorted(times, edge, "right") for edge in (events.starts, events.ends))

    shares = own / at_risk[step]
    earlier = np.cumsum(shares) - shares
    residuals = earlier - earlier[np.searchsorted(asset, asset)] - (expected[step] - expected[entered[asset]])
    final = np.bincount(asset, shares, len(left)) - (expected[left] - expected[entered])
    departed = np.cumsum(np.bincount(left, final, len(times) + 1))[:-1]
    cross = 2 * (np.bincount(step, residuals * own) + rises * departed) / at_risk
    squares = (np.bincount(step, own * own) - at_risk * rises**2) / at_risk**2
    variance = np.cumsum(cross + squares)
    rounding = ROUNDING * np.cumsum(np.abs(cross) + squares + 2 * rises * expected[1:])
    standard_error = np.sqrt(np.where(variance > rounding, variance, 0))
    errors = rounding / np.maximum(standard_error, np.sqrt(rounding)) / np.maximum(standard_error, 1)
    error = float(errors.max()) if len(left) > 1 else 0.0
    return MeanCumulative(times, np.cumsum(rises), standard_error, at_risk, max(error, ROUNDING * len(times) ** 0.5))
