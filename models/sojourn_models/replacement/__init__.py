"""Fleets of parts that are replaced or repaired: their failures, spares and costs."""

from sojourn_models.replacement.component import Component, ReplacementCosts
from sojourn_models.replacement.fleet import Forecast, Outlook, forecast_fleet
from sojourn_models.replacement.limits import require_affordable
from sojourn_models.replacement.long_run import discounted_events, long_run_rates
from sojourn_models.replacement.notices import notices_of
from sojourn_models.replacement.policies import (
    AgeReplacement,
    BlockReplacement,
    Breakdown,
    ImperfectRepair,
    MinimalRepair,
    ReplacementPolicy,
)

__all__ = [
    "AgeReplacement",
    "BlockReplacement",
    "Breakdown",
    "Component",
    "Forecast",
    "ImperfectRepair",
    "MinimalRepair",
    "Outlook",
    "ReplacementCosts",
    "ReplacementPolicy",
    "discounted_events",
    "forecast_fleet",
    "long_run_rates",
    "notices_of",
    "require_affordable",
]
