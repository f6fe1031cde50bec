"""The limits on the size of a forecast, which are checked before any work is done."""

import math
from collections.abc import Sequence

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.errors import Fault, InvalidModel, Location, TooLarge
from sojourn_models.replacement.component import Component
from sojourn_models.replacement.counts import require_room
from sojourn_models.schema import Floats
from sojourn_models.work import FLEET_ESTIMATE_SECONDS

MAX_LIVES = 1_000_000
"""The most mean lives in a row that a part's renewals are followed for."""
MAX_LIVES_PER_PERIOD = 20_000
MAX_PLANNED = 100_000
"""The most planned replacements of one component."""
MAX_ROWS = 1_000_000
"""The most times, periods and planned replacements in a result, over all components."""
MAX_GROWTH = 200.0
"""The largest exponent by which prices may outgrow the discount."""
_INSTANT = 1e-100


def require_few_lives(life: Law, span: float, location: Location, limit: int = MAX_LIVES, advice: str = "") -> None:
    """Refuse a span of too many renewals. A constant failure rate has no limit."""
    if span > limit * life.expectation() and not life.constant_rate():
        message = (
            f"A span of {span:.6g} holds {span / life.expectation():.3g} lives of mean {life.expectation():.6g}; "
            f"the limit is {limit:,}. {advice or 'Shorten it, or check that both are in one time unit.'}"
        )
        raise TooLarge(Fault(location, message))


def require_resolvable(life: Law) -> None:
    """Refuse a life so skewed that most renewals follow each other faster than any mesh can tell."""
    if (instant := float(life.cdf([_INSTANT * life.expectation()])[0])) > 0.1:
        message = (
            f"{instant:.0%} of these lives are shorter than {_INSTANT:g} times their mean, which is too soon to "
            "follow their renewals. Check the life's shape: a gamma's must be at least 0.01."
        )
        raise TooLarge(Fault(("lifetime",), message))


def _interval(part: Component) -> float:
    return part.policy.interval if part.policy.type == "age" or part.policy.type == "block" else math.inf


def overhead_seconds(part: Component, times: int, periods: int) -> float:
    """Roughly what a component costs besides solving its equations."""
    return 1e-3 + 2e-6 * times + 1e-5 * periods * (1 + math.log2(part.count) / 2)


def _seconds(part: Component, horizon: float, times: int, periods: int) -> float:
    life, interval = part.lifetime, _interval(part)
    seconds = overhead_seconds(part, times, periods)
    blocks = 0.0
    if part.policy.type == "age":
        # Replacement times blur once most parts have failed at least once.
        blocks = min(horizon / interval, 40 / max(-float(life.log_sf([interval])[0]), 1e-9))
        seconds += 4e-7 * (times + periods) * blocks
    if part.minimally_repaired or life.constant_rate():
        return seconds
    solves = 2 if part.age and interval < math.inf else 1
    return seconds + solves * (3e-3 + min(5e-4 * blocks, 5)) + 2e-5 * periods


def estimated_seconds(components: Sequence[Component], times: Floats, edges: Floats) -> float:
    """Roughly what a forecast costs for lives that are neither nearly fixed nor singular."""
    horizon = float(max(times.max(initial=0), edges.max(initial=0)))
    return sum(_seconds(part, horizon, len(times), len(edges)) for part in components)


def require_affordable(components: Sequence[Component], times: Floats, edges: Floats, discount_rate: float) -> None:
    """Refuse a forecast that is past a limit, from the root of a request with these fields."""
    last_time = float(times.max(initial=0))
    horizon = max(last_time, float(edges.max(initial=0)))
    field = "times" if horizon == last_time else "periods"
    longest, periods = float(np.diff(edges).max(initial=0)), max(len(edges) - 1, 0)
    rows = variance = 0.0
    for index, part in enumerate(components):
        life, interval = part.lifetime, _interval(part)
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
        if not part.minimally_repaired:
            block = interval if part.policy.type == "block" else math.inf
            require_few_lives(life, min(horizon, block), (field,))
            require_few_lives(life, min(longest, block), ("periods",), MAX_LIVES_PER_PERIOD, "Split the period.")
            if not life.constant_rate():
                lives = longest / life.expectation()
                require_room(periods, min(longest, block) / life.expectation())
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
