"""The error of a guaranteed level, whichever method gave the risk of missing it."""

from collections.abc import Callable

from sojourn_models.numerics.estimate import Estimate

EDGE = 1e-11
"""A guaranteed level this close to 0 or 1 is not sought further."""


def enclosed_level(level: float, excess: Callable[[float, float], float], *, tolerance: float) -> Estimate[float]:
    """The level, with a distance at which the risk is surely met below it and surely passed above it.

    `excess(level, margin)` is P(IA < level), plus `margin` times its error, less the accepted risk.
    """
    slack = max(tolerance / 64, 4 * EDGE)
    while slack < 1 and (
        (level > slack and excess(level - slack, 1) > 0) or (level + slack < 1 and excess(level + slack, -1) <= 0)
    ):
        slack *= 4
    return Estimate(float(level), min(slack, 1.0))
