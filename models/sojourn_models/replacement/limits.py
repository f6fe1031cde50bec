"""The limits on the size of a forecast, which are checked before any work is done."""

import math
from collections.abc import Sequence

from sojourn_models.errors import Fault, InvalidModel, TooLarge
from sojourn_models.replacement.component import Component
from sojourn_models.replacement.counts import require_room
from sojourn_models.replacement.processes.limits import require_few_lives
from sojourn_models.schema import Floats
from sojourn_models.work import FLEET_ESTIMATE_SECONDS

MAX_LIVES_PER_PERIOD = 20_000
MAX_PLANNED = 100_000
"""The most planned replacements of one component."""
MAX_ROWS = 1_000_000
"""The most times, periods and planned replacements in a result, over all components."""
MAX_GROWTH = 200.0
"""The largest exponent by which prices may outgrow the discount."""


def overhead_seconds(part: Component, times: int, periods: int) -> float:
    """Roughly what a component costs besides solving its equations."""
    return 1e-3 + 2e-6 * times + 1e-5 * periods * (1 + math.log2(part.count) / 2)


def estimated_seconds(components: Sequence[Component], times: Floats, edges: Floats) -> float:
    """Roughly what a forecast costs for lives that are neither nearly fixed nor singular."""
    horizon = float(max(times.max(initial=0), edges.max(initial=0)))
    return sum(
        overhead_seconds(part, len(times), len(edges))
        + part.policy.seconds(part.lifetime, part.age, horizon=horizon, times=len(times), periods=len(edges))
        for part in components
    )


def require_affordable(components: Sequence[Component], times: Floats, edges: Floats, discount_rate: float) -> None:
    """Refuse a forecast that is past a limit, from the root of a request with these fields."""
    last_time = float(times.max(initial=0))
    horizon = max(last_time, float(edges.max(initial=0)))
    field = "times" if horizon == last_time else "periods"
    longest, periods = float((edges[1:] - edges[:-1]).max(initial=0)), max(len(edges) - 1, 0)
    rows = variance = 0.0
    for index, part in enumerate(components):
        life, interval = part.lifetime, part.policy.planned_interval
        if (part.costs.growth_rate - discount_rate) * last_time > MAX_GROWTH:
            message = (
                f"Prices would grow more than exp({MAX_GROWTH:g}) times. Give the rate per unit of time of `times`."
            )
            raise InvalidModel(Fault(("components", index, "costs", "growth_rate"), message))
        if horizon / interval > MAX_PLANNED:
            message = (
                f"This plans {horizon / interval:.3g} replacements by time {horizon:.6g}; the limit is "
                f"{MAX_PLANNED:,}. Lengthen the interval, or ask for earlier times."
            )
            raise TooLarge(Fault(("components", index, "policy", "interval"), message))
        if span := part.policy.renewal_span:
            require_few_lives(life, min(horizon, span), (field,))
            require_few_lives(life, min(longest, span), ("periods",), MAX_LIVES_PER_PERIOD, "Split the period.")
            if not life.constant_rate():
                lives = longest / life.expectation()
                require_room(periods, min(longest, span) / life.expectation())
                variance += part.count * lives * min(life.variance() / life.expectation() ** 2, 1)
        rows += len(times) + periods + horizon / interval
    require_room(periods, 16 * math.sqrt(variance))
    for found, limit, what in (
        (rows, MAX_ROWS, "times, periods and planned replacements"),
        (estimated_seconds(components, times, edges), FLEET_ESTIMATE_SECONDS, "seconds of work"),
    ):
        if found > limit:
            message = (
                f"The components come to about {found:,.0f} {what}; the limit is {limit:,.0f}. "
                "Ask for fewer or earlier times and periods, or send fewer components in a request."
            )
            raise TooLarge(Fault(("components",), message))
