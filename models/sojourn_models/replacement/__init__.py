"""Fleets of parts that are replaced or minimally repaired: their failures, spares and costs."""

from sojourn_models.replacement.component import (
    AgeReplacement,
    BlockReplacement,
    Breakdown,
    Component,
    MinimalRepair,
    ReplacementCosts,
    ReplacementPolicy,
)
from sojourn_models.replacement.long_run import discounted_events, long_run_rates

__all__ = [
    "AgeReplacement",
    "BlockReplacement",
    "Breakdown",
    "Component",
    "MinimalRepair",
    "ReplacementCosts",
    "ReplacementPolicy",
    "discounted_events",
    "long_run_rates",
]
