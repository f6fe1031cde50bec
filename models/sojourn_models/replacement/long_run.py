"""A component's long-run rates, and its discounted events over all future time. Its policy knows how to find them."""

import math

from sojourn_models.replacement.component import Component
from sojourn_models.replacement.renewal_reward import Events


def long_run_rates(component: Component) -> Events:
    """One part's failures and preventive replacements per unit of time, in the long run."""
    return component.policy.long_run_rates(component.lifetime)


def discounted_events(component: Component, discount_rate: float) -> Events:
    """One part's failures and preventive replacements over all time, each weighed by its price's present value."""
    discount = discount_rate - component.costs.growth_rate
    if discount > 0:
        return component.policy.discounted_events(component.lifetime, component.age, discount)
    rates = long_run_rates(component)
    endless = rates.failures > 0 or math.isinf(component.policy.planned_interval)
    return Events(math.inf if endless else 0.0, math.inf if rates.preventive else 0.0, rates.error)
