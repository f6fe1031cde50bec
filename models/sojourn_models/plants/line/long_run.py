"""The long run of a line, from that of each stage on its own.

For each unit of up time a stage brings Uᵢ/Aᵢ of down time, so the odds add: A = 1 / (1 + Σ nᵢ·Uᵢ/Aᵢ). A stage's own
clock runs for the share A/Aᵢ of the time, which scales all its rates. Nothing is subtracted. Barlow and Proschan,
Statistical Theory of Reliability and Life Testing (1975), on series systems with suspended animation.
"""

from collections.abc import Sequence

import numpy as np

from sojourn_models.errors import Fault, NotAnswerable
from sojourn_models.measures.economics import Economics
from sojourn_models.numerics.rounding import FEW_ROUNDINGS
from sojourn_models.plants.part import SERVICE_COSTS, SERVICE_MEASURES, Part, PartRates, rates_of
from sojourn_models.schema import Floats


def _require_one_long_run(index: int, rates: PartRates) -> None:
    if rates.availability == 0 or any(warning.code == "several_long_runs" for warning in rates.warnings):
        message = (
            "This stage can stay down for good, or settle in separate sets of states, so the line has no single long "
            "run. Give every state a way back to the others."
        )
        raise NotAnswerable(Fault(("system", "stages", index, "system"), message))


class LineRun:
    """Arrays have one entry for each stage, and hold what one of its `count` brings per unit of the line's time."""

    def __init__(self, stages: Sequence[Part]) -> None:
        self.stages = stages
        self.own = [rates_of(stage.system) for stage in stages]
        """Each stage on its own."""
        for index, rates in enumerate(self.own):
            _require_one_long_run(index, rates)
        self.counts: Floats = np.array([stage.count for stage in stages], dtype=np.float64)
        up, down, failures = np.array([rates[:3] for rates in self.own]).T
        odds = float(self.counts @ (down / up))
        self.availability, self.unavailability = 1 / (1 + odds), odds / (1 + odds)
        running = self.availability / up
        self.down: Floats = running * down
        self.failures: Floats = running * failures
        self.failure_frequency = float(self.counts @ self.failures)
        self._services: Floats = (self.counts * running)[:, None] * [rates.services for rates in self.own]
        self.relative_error = 4 * max(rates.relative_error for rates in self.own) + FEW_ROUNDINGS * len(stages) ** 0.5
        """That of any rate, which is a stage's rate over its availability, and over the sum of the odds."""

    def service_measures(self) -> dict[str, float]:
        """The fractions and frequencies of services, summed over the stages."""
        totals = dict(zip(SERVICE_COSTS, self._services.sum(axis=0).tolist(), strict=True))
        return {name: sum(totals[part] for part in parts) for name, parts in SERVICE_MEASURES.items()}

    def costs(self, economics: Economics) -> dict[str, float]:
        """The rate of each cost."""
        prices = [[getattr(stage.economics or economics, name) for name in SERVICE_COSTS] for stage in self.stages]
        return {
            "downtime_cost_rate": economics.downtime_cost_rate * self.unavailability,
            "cost_per_system_failure": economics.cost_per_system_failure * self.failure_frequency,
            **dict(zip(SERVICE_COSTS, (self._services * prices).sum(axis=0).tolist(), strict=True)),
        }
