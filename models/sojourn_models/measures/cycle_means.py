"""Long-run measures from the rate of each reward and the mean square of each period, for systems that know both."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from sojourn_models.diagnostics import Evaluation, tolerance_missed
from sojourn_models.engines.kernel import Reward
from sojourn_models.errors import require_known
from sojourn_models.measures.economics import COSTS, Economics
from sojourn_models.measures.long_run import FAST, MEASURES, RATES, TOLERANCE
from sojourn_models.numerics.rounding import FEW_ROUNDINGS

NAMES = tuple(name for name in MEASURES if name not in FAST)


def rates_of(earned: Sequence[float]) -> list[float]:
    """Each reward per unit of time, from what one cycle earns."""
    length = earned[Reward.UP] + earned[Reward.DOWN]
    return [amount / length for amount in earned]


class CycleMeans(ABC):
    """A long run in which the system keeps failing."""

    rewards: list[float]
    """Each reward, per unit of time."""
    relative_error: float

    @abstractmethod
    def mean_square(self, *, up: bool) -> float:
        """E[period²] for an up period or a down period."""

    def _measure(self, name: str) -> tuple[float, float]:
        """The value, and the size to which its error is relative."""
        if name in RATES:
            value = min(self.rewards[RATES[name][0]], 1.0 if name.endswith("fraction") else math.inf)
            return value, value
        require_known([name], NAMES)
        up = "up" in name
        mean = self.rewards[Reward.UP if up else Reward.DOWN] / self.rewards[Reward.FAILURES]
        if name.startswith("mean"):
            return mean, 2 * mean
        ratio = self.mean_square(up=up) / mean**2
        return ratio - 1 if ratio - 1 > FEW_ROUNDINGS else 0.0, 4 * ratio

    def _money(self, prices: Economics) -> dict[str, tuple[float, float]]:
        costs = {name: getattr(prices, name) * self.rewards[reward] for name, reward in COSTS.items()}
        revenue, cost = prices.up_revenue_rate * self.rewards[Reward.UP], sum(costs.values())
        rates = costs | {"revenue_rate": revenue, "cost_rate": cost}
        return {name: (rate, rate) for name, rate in rates.items()} | {"profit_rate": (revenue - cost, revenue + cost)}

    def evaluation(self, names: Sequence[str], economics: Economics | None, *, mtsf: float) -> Evaluation:
        """As `Measures.long_run`."""
        known = {"mtsf": (mtsf, mtsf)}
        if not set(names).issubset(MEASURES):
            known |= self._money(economics or Economics())
        found = {name: known.get(name) or self._measure(name) for name in names}
        error = max((size / max(1.0, abs(value)) for value, size in found.values()), default=0.0) * self.relative_error
        warnings = tolerance_missed(self.relative_error, TOLERANCE, "a long-run value")
        return Evaluation({name: value for name, (value, _) in found.items()}, error, tuple(warnings))
