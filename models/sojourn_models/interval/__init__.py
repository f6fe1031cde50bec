"""The distribution of the fraction of a horizon that a system is up."""

from sojourn_models.interval.risk import IntervalRisk, two_moment_system
from sojourn_models.measures.interface import Start

__all__ = ["IntervalRisk", "Start", "two_moment_system"]
