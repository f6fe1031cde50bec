"""Which process a part's failures follow: renewals, or a Poisson process if its age goes on or does not matter."""

import math
from functools import lru_cache

from sojourn_models.distributions import Law
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.processes.kijima import KijimaProcess
from sojourn_models.replacement.processes.limits import require_few_lives, require_resolvable
from sojourn_models.replacement.processes.nhpp import NHPP
from sojourn_models.replacement.processes.renewal import RenewalProcess
from sojourn_models.schema import Floats

FailureProcess = RenewalProcess | NHPP | KijimaProcess


def failures_of(
    life: Law,
    *,
    age: float,
    repaired: bool,
    interval: float = math.inf,
    end: float,
    asked: Floats | None,
    effort: Effort,
) -> FailureProcess:
    """The failures up to `end`, under minimal repair or under replacement at failure and at the age `interval`."""
    if repaired or life.constant_rate():
        return NHPP(life, age, end)
    require_resolvable(life)
    return RenewalProcess.of(life, age, interval, end, asked, effort)


@lru_cache(maxsize=64)
def failures_within_octave(life: Law, age: float, repaired: bool, exponent: int) -> FailureProcess:
    """The failures, to long-run accuracy, at any time from half of 2^exponent to the whole."""
    end = math.ldexp(1, exponent)
    if not repaired:
        require_few_lives(life, end / 2, ("policy", "interval"))
    floor = max(float(life.cdf([end / 2])[0]) / 30, 1e-40)
    effort = Effort(4e-12, floor, 2e6, rates=False)
    return failures_of(life, age=age, repaired=repaired, end=end, asked=None, effort=effort)
