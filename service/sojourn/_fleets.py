"""Fleets of parts, and their policies."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from sojourn._asking import Given, ask, listed
from sojourn_models.replacement import (
    AgeReplacement,
    BlockReplacement,
    Breakdown,
    Component,
    ImperfectRepair,
    MinimalRepair,
    ReplacementCosts,
)
from sojourn_service.questions.rocof import QUESTION
from sojourn_service.questions.rocof_result import RocofResult

__all__ = [
    "AgeReplacement",
    "BlockReplacement",
    "Breakdown",
    "Component",
    "ImperfectRepair",
    "MinimalRepair",
    "ReplacementCosts",
    "RocofResult",
    "rocof",
]


def rocof(
    components: Given[Component] | Iterable[Given[Component]],
    *,
    times: ArrayLike | None = None,
    periods: ArrayLike | None = None,
    confidence: float = 0.95,
    discount_rate: float = 0.0,
    tolerance: float = 1e-7,
) -> RocofResult:
    """A fleet's failures, replacements and cost at `times`, and the spares for each period between the edges.

    >>> import sojourn as sj
    >>> seals = sj.Component(name="seal", count=40, lifetime=sj.Exponential(mean=4))
    >>> [(period.mean, period.spares) for period in sj.rocof([seals], periods=[0, 1]).periods]
    [(10.0, 15)]
    """
    return ask(
        QUESTION,
        components=listed(components),
        times=listed(times),
        periods=listed(periods),
        confidence=confidence,
        discount_rate=discount_rate,
        tolerance=tolerance,
    )
