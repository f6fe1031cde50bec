"""What a fitted model expects a fleet's mean cumulative function to be.

Over each step of age it rises by the failures expected in all the windows, M(age − origin) differenced, over the mean
number of assets watched. M is the expected failures of a new asset, from the forecast of `replacement`.
"""

import numpy as np
from scipy import interpolate

from sojourn_models.fitting.events import Events
from sojourn_models.fitting.repair_models import RepairFit
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.replacement import Component, forecast_fleet
from sojourn_models.schema import Floats

STEPS = 100
_NODES = np.linspace(0, 1, 257)
"""M is interpolated in the cube root of the age, which smooths its power law at 0."""
_TOLERANCE = 1e-5


def curve_ages(events: Events) -> Floats:
    """Even steps from the first start to the last end."""
    return np.linspace(events.starts.min(), events.ends.max(), STEPS + 1)


def expected_curve(events: Events, fit: RepairFit) -> Estimate[Floats]:
    """The curve at `curve_ages`. Its error is the forecast's, and the change when every other node is dropped."""
    windows = np.array([events.origins[events.first], events.opened[events.first], events.closed[events.last]])
    (origins, lows, highs), counts = np.unique(windows, axis=1, return_counts=True)
    horizon = float((highs - origins).max())
    part = Component(name=fit.model, lifetime=fit.lifetime, policy=fit.policy)
    forecast = forecast_fleet([part], times=(horizon * _NODES**3).tolist(), tolerance=_TOLERANCE)
    expected = forecast.total.curve.expected_failures
    splines = [interpolate.CubicSpline(_NODES[::skip], expected.value[::skip]) for skip in (1, 2)]

    ages, rises = curve_ages(events), np.zeros((2, STEPS + 1))
    begun, ended = (np.sort(edge) for edge in (events.starts, events.ends))
    # The length of age that some asset covers, up to each age: records may leave holes.
    covered = np.clip(ages[:, None], np.maximum(begun, np.append(0, ended[:-1])), ended).sum(axis=1)
    for step in range(1, STEPS + 1):
        if (inside := (lows < ages[step]) & (highs > ages[step - 1])).any():
            ends = np.clip(ages[step - 1 : step + 1, None], lows[inside], highs[inside])
            roots = np.cbrt((ends - origins[inside]) / horizon)
            share = (covered[step] - covered[step - 1]) / (counts[inside] @ (ends[1] - ends[0]))
            rises[:, step] = [share * counts[inside] @ np.diff(spline(roots), axis=0)[0] for spline in splines]
    fine, coarse = np.cumsum(np.maximum(rises, 0), axis=1)
    overhauls = 1 + len(origins) / len(begun)
    return Estimate(fine, np.abs(fine - coarse) + 2 * overhauls * np.max(expected.error))
