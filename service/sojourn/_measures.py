"""The questions about one system."""

from typing import Literal

from numpy.typing import ArrayLike

from sojourn._asking import Given, ask, listed
from sojourn_models.distributions import Fit
from sojourn_models.measures.economics import Economics
from sojourn_models.measures.interface import Method, Start
from sojourn_models.systems import Measurable
from sojourn_service.questions.availability import QUESTION as AVAILABILITY
from sojourn_service.questions.availability import AvailabilityResult
from sojourn_service.questions.interval_availability import QUESTION as INTERVAL_AVAILABILITY
from sojourn_service.questions.interval_availability import IntervalAvailabilityResult
from sojourn_service.questions.mtsf import QUESTION as MTSF
from sojourn_service.questions.mtsf import MtsfResult
from sojourn_service.questions.profit import QUESTION as PROFIT
from sojourn_service.questions.profit import ProfitResult

__all__ = [
    "AvailabilityResult",
    "Economics",
    "IntervalAvailabilityResult",
    "MtsfResult",
    "ProfitResult",
    "availability",
    "interval_availability",
    "mtsf",
    "profit",
]


def availability(
    system: Given[Measurable],
    *,
    times: ArrayLike | None = None,
    durations: ArrayLike | None = None,
    method: Method = "exact",
    tolerance: float = 1e-7,
) -> AvailabilityResult:
    """The long run of a system; with `times`, its course from new; with `durations`, how long its periods last.

    >>> import sojourn as sj
    >>> pumps = sj.Standby(lifetime=sj.Exponential(mean=1000), repair=sj.Exponential(mean=10))
    >>> result = sj.availability(pumps, times=[0, 100])
    >>> f"{result.unavailability:.3e}", round(result.curve.availability[1], 6)
    ('9.900e-05', 0.999901)
    """
    return ask(
        AVAILABILITY,
        system=system,
        times=listed(times),
        durations=listed(durations),
        method=method,
        tolerance=tolerance,
    )


def mtsf(
    system: Given[Measurable], *, times: ArrayLike | None = None, method: Method = "exact", tolerance: float = 1e-7
) -> MtsfResult:
    """The mean time from new to the first system failure; with `times`, the chance of lasting that long.

    >>> import sojourn as sj
    >>> pumps = sj.Standby(lifetime=sj.Exponential(mean=1000), repair=sj.Exponential(mean=10))
    >>> round(sj.mtsf(pumps).mtsf)
    102000
    """
    return ask(MTSF, system=system, times=listed(times), method=method, tolerance=tolerance)


def profit(
    system: Given[Measurable],
    economics: Given[Economics],
    *,
    times: ArrayLike | None = None,
    discount_rate: float = 0.0,
    method: Method = "exact",
    tolerance: float = 1e-7,
) -> ProfitResult:
    """The long-run revenue, costs and profit; with `times`, the discounted profit from new.

    >>> import sojourn as sj
    >>> pumps = sj.Standby(lifetime=sj.Exponential(mean=1000), repair=sj.Exponential(mean=10))
    >>> round(sj.profit(pumps, sj.Economics(up_revenue_rate=100, cost_per_repair=5000)).profit_rate, 2)
    94.99
    """
    return ask(
        PROFIT,
        system=system,
        economics=economics,
        times=listed(times),
        discount_rate=discount_rate,
        method=method,
        tolerance=tolerance,
    )


def interval_availability(
    system: Given[Measurable],
    *,
    horizon: float,
    levels: ArrayLike = (),
    risks: ArrayLike | None = None,
    start: Start = "new",
    method: Literal["exact", "two_moment"] = "exact",
    up_fit: Given[Fit] | None = None,
    down_fit: Given[Fit] | None = None,
    tolerance: float = 1e-6,
) -> IntervalAvailabilityResult:
    """The risk of being up for less than each level's share of a horizon, and the levels that `risks` allow.

    >>> import sojourn as sj
    >>> pumps = sj.Standby(lifetime=sj.Exponential(mean=1000), repair=sj.Exponential(mean=10))
    >>> round(sj.interval_availability(pumps, horizon=8760, levels=[0.999]).probability_missed[0], 3)
    0.036
    """
    return ask(
        INTERVAL_AVAILABILITY,
        system=system,
        horizon=horizon,
        levels=listed(levels),
        risks=listed(risks),
        start=start,
        method=method,
        up_fit=up_fit,
        down_fit=down_fit,
        tolerance=tolerance,
    )
