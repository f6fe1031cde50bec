"""The lives whose renewals are too many, or too quick, to follow."""

from sojourn_models.distributions import Law
from sojourn_models.errors import Fault, Location, TooLarge

MAX_LIVES = 1_000_000
"""The most mean lives in a row that a part's renewals are followed for."""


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
