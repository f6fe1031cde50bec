"""How a working unit stops: at its failure or at its recall for PM, whichever is first.

These are competing risks. With F the law of the life and H that of the recall, failures have the measure H̄(t−)·F(dt)
and recalls F̄(t)·H(dt), so a tie is a failure.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from sojourn_models.distributions import Distribution, Law, Minimum
from sojourn_models.schema import Floats


class Stops(NamedTuple):
    """When and how a working unit stops."""

    life: Law
    """The working time, however it ends."""
    densities: Callable[[Floats], Floats]
    """Its density, split by the service that follows: times × services."""
    masses: Floats
    """Its point masses, split likewise: the life's atoms × services."""


def stops_of(lifetime: Law, recall: Law | None) -> Stops:
    """Failures, and recalls if there are any."""
    if recall is None:
        return Stops(lifetime, lambda t: lifetime.pdf(t)[:, None], lifetime.atoms().masses[:, None])

    def densities(t: Floats) -> Floats:
        return np.column_stack([lifetime.pdf(t) * recall.sf(t), recall.pdf(t) * lifetime.sf(t)])

    life = Minimum.model_construct(of=cast("tuple[Distribution, ...]", (lifetime, recall)))
    at = life.atoms().times
    failures = lifetime.masses_at(at) * (recall.sf(at) + recall.masses_at(at))
    return Stops(life, densities, np.column_stack([failures, recall.masses_at(at) * lifetime.sf(at)]))
