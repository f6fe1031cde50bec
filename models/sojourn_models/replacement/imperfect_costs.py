"""The long-run rates under imperfect repair, and the discounted events over all future time.

An overhaul renews the part, so with overhauls both follow from the failures within one interval. Without them the age
under Kijima I grows without end, and under Kijima II it settles to a stationary law.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.replacement.processes.kijima import failures_until
from sojourn_models.replacement.renewal_reward import FORGOTTEN, Events, over_all_blocks
from sojourn_models.replacement.virtual_age.age_generator import steady_failures
from sojourn_models.replacement.virtual_age.ageing import Ageing

_FADED = 34.0
"""The exponent by which later failures, discounted, fall short of the weightiest ones when they are left out."""


@lru_cache(maxsize=256)
def _steady(ageing: Ageing, discount: float) -> Events:
    value, error = steady_failures(ageing, discount)
    return Events(value, 0.0, error / value if value else 0.0)


def _horizon(ageing: Ageing, discount: float) -> float:
    """The time after which failures no longer count, though they come as fast as the hazard of the age grows."""
    exponents = np.geomspace(1, FORGOTTEN, 60)
    hazard = ageing.life.cumulative_hazard(ageing.age + exponents / discount)
    weights = np.log(np.clip(hazard, 1e-300, 1e300)) - exponents
    return max(float(exponents[weights > weights.max() - _FADED][-1]) * 1.2, _FADED) / discount


def rates(ageing: Ageing, interval: float) -> Events:
    """Failures and overhauls per unit of time, for a part that starts new. The interval may be infinite."""
    if interval < math.inf:
        failures, error = failures_until(ageing, interval, 0.0)
        return Events(failures / interval, 1 / interval, error)
    if ageing.model == "kijima_1":
        return Events(ageing.life.final_hazard(), 0.0, MANY_ROUNDINGS)
    return _steady(ageing, 0.0)


def discounted(ageing: Ageing, interval: float, discount: float) -> Events:
    """All future failures and overhauls."""
    if discount * interval < FORGOTTEN:
        first, later = (failures_until(one, interval, discount) for one in (ageing, replace(ageing, age=0.0)))
        return over_all_blocks(first, later, interval, discount)
    if ageing.model == "kijima_2":
        return _steady(ageing, discount)
    if ageing.explosion < interval:
        return Events(math.inf, 0.0, 0.0)
    failures, error = failures_until(ageing, _horizon(ageing, discount), discount)
    return Events(failures, 0.0, error)
