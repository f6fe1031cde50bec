"""The measures of a line."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import exprel

from sojourn_models.diagnostics import Evaluation, Notice, tolerance_missed
from sojourn_models.engines.kernel import TIME, Reward
from sojourn_models.errors import require_known
from sojourn_models.measures import curves
from sojourn_models.measures.economics import COSTS, Economics
from sojourn_models.measures.interface import ContractRisk, Measures, Method, Start
from sojourn_models.measures.long_run import FAST, MEASURES, TOLERANCE
from sojourn_models.measures.valuation import MONEY
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.plants.line import up_periods
from sojourn_models.plants.line.calendar import CalendarRewards
from sojourn_models.plants.line.contract import LineRisk
from sojourn_models.plants.line.curves import Scaling, invert
from sojourn_models.plants.line.long_run import LineRun
from sojourn_models.plants.line.rewards import StageRewards
from sojourn_models.plants.line.scales import Scales
from sojourn_models.plants.line.stage import Stage, gathered, located
from sojourn_models.plants.part import SERVICE_COSTS, Part, rates_of, unused_prices
from sojourn_models.schema import Floats

_NAMES = tuple(name for name in MEASURES if name not in FAST)

_DISCOUNTED_AWAY = 40.0
"""The discount exponent after which a profit no longer changes: exp(−40) is 4e-18."""


_IN_STEP = Notice(
    code="stages_in_step",
    message=(
        "Several stages stay up only for fixed times, so they can stop at the same moment for ever. Each stop counts "
        "as a failure of the line, and the lengths of periods are those of stages that start at unrelated ages."
    ),
)


@lru_cache(maxsize=256)
def _keeps_fixed_times(stage: Stage) -> bool:
    """Whether every step in which the stage is up has one of some fixed lengths."""
    kernel = stage.kernel
    atoms = np.concatenate([law.atoms().masses for _, law in stage.system if hasattr(law, "atoms")] or [[]])
    if atoms.sum() < 1 - 1e-9:
        return False
    _, rows, columns, masses = kernel.taboo().atoms()
    ends = np.bincount(rows, masses * (columns != kernel.size + TIME), minlength=kernel.size)
    return bool(stage.run.fails and (ends[kernel.up & (stage.run.rates > 0)] > 1 - 1e-9).all())


class LineMeasures(Measures):
    """Like stages are solved once, whatever their names."""

    long_run_method, curve_method = "line", "fourier_series"

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        self._alone = len(parts) == 1 and parts[0].count == 1
        """A line of one unit is that unit, whose own solvers are quicker."""

    @cached_property
    def run(self) -> LineRun:
        """The long run, with each stage's part in it."""
        return LineRun(self._parts)

    @cached_property
    def _places(self) -> dict[Stage, list[int]]:
        return gathered(self._parts)

    @cached_property
    def _stages(self) -> list[tuple[Stage, int]]:
        return [(stage, sum(self._parts[k].count for k in places)) for stage, places in self._places.items()]

    def names(self) -> tuple[str, ...]:
        return _NAMES

    def cautions(self) -> tuple[Notice, ...]:
        named: dict[str, list[tuple[str, str]]] = {}
        for part in self._parts:
            for warning in rates_of(part.system).warnings:
                named.setdefault(warning.code, []).append((part.name, warning.message))
        return tuple(
            Notice(
                code=code, message=f"In {len(cases)} of {len(self._parts)} stages. In {cases[0][0]!r}: {cases[0][1]}"
            )
            for code, cases in named.items()
        )

    def priced(self, economics: Economics) -> list[str]:
        own = [part.economics or economics for part in self._parts]
        return [
            name for name in COSTS if any(getattr(e, name) for e in (own if name in SERVICE_COSTS else [economics]))
        ]

    def long_run(
        self, names: Sequence[str], *, economics: Economics | None = None, method: Method = "exact"
    ) -> Evaluation:
        require_known(names, (*_NAMES, *MONEY, *COSTS))
        found = {name: self._measure(name, economics or Economics()) for name in names}
        finite = {name: one for name, one in found.items() if math.isfinite(one.value)}
        shown = [
            one.error / (one.value + name.endswith("scv"))
            for name, one in finite.items()
            if name in _NAMES and one.value
        ]
        warnings = [*tolerance_missed(max(shown, default=0.0), TOLERANCE, "a long-run value"), *self.cautions()]
        if any(name in MONEY for name in names):
            warnings += unused_prices(self._parts)
        if "up_time_scv" in names and sum(count for stage, count in self._stages if _keeps_fixed_times(stage)) > 1:
            warnings.append(_IN_STEP)
        error = max((one.scaled_error() for one in finite.values()), default=0.0)
        return Evaluation({name: one.value for name, one in found.items()}, error, tuple(warnings))

    @cached_property
    def _rates(self) -> dict[str, float]:
        run = self.run
        failures = run.failure_frequency
        return {
            "availability": run.availability,
            "unavailability": run.unavailability,
            "failure_frequency": failures,
            "mean_up_time": run.availability / failures if failures else math.inf,
            "mean_down_time": run.unavailability / failures if failures else math.nan,
            **run.service_measures(),
        }

    def _measure(self, name: str, economics: Economics) -> Estimate[float]:
        if name == "mtsf" and self._alone:
            return self._stages[0][0].run.measure(name)
        if name == "mtsf":
            return up_periods.integral(self._survivals(stationary=False))
        run = self.run
        if name in self._rates:
            return Estimate(self._rates[name], self._rates[name] * run.relative_error)
        if name.endswith("scv"):
            if not run.failure_frequency:
                return Estimate(math.nan, 0.0)
            square, error = self._up_square() if name == "up_time_scv" else self._down_square()
            return Estimate(max(square - 1, 0.0), error + 2 * square * run.relative_error)
        costs, revenue = run.costs(economics), economics.up_revenue_rate * run.availability
        spent = math.fsum(costs.values())
        value, size = {
            "revenue_rate": (revenue, revenue),
            "cost_rate": (spent, spent),
            "profit_rate": (revenue - spent, revenue + spent),
        }.get(name) or (costs[name], costs[name])
        return Estimate(value, size * run.relative_error)

    def _survivals(self, *, stationary: bool) -> up_periods.Factors:
        return [(up_periods.Survival(stage, stationary=stationary), count) for stage, count in self._stages]

    def _up_square(self) -> Estimate[float]:
        """The mean square of an up period, over its squared mean."""
        failing = [(stage, count) for stage, count in self._stages if stage.run.fails]
        if len(failing) == 1 and failing[0][1] == 1:
            scv, error = failing[0][0].run.measure("up_time_scv")
            return Estimate(scv + 1, error)
        area, error = up_periods.integral(self._survivals(stationary=True))
        return Estimate(2 * area / self._rates["mean_up_time"], 2 * error / self._rates["mean_up_time"])

    def _shares(self) -> list[tuple[Stage, float]]:
        """Each failing stage, with its share of the line's failures."""
        shares = self.run.counts * self.run.failures / self.run.failure_frequency
        return [(stage, float(shares[places].sum())) for stage, places in self._places.items() if stage.run.fails]

    def _down_square(self) -> Estimate[float]:
        """The same for a down period, which is that of one stage."""
        total = Estimate(0.0, 0.0)
        for stage, share in self._shares():
            weight = share * (stage.run.measure("mean_down_time").value / self._rates["mean_down_time"]) ** 2
            scv, error = stage.run.measure("down_time_scv")
            total += Estimate(weight * (1 + scv), weight * error)
        return total

    def reliability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        value, error = up_periods.product(self._survivals(stationary=False), times, tolerance=0.9 * tolerance)
        return Estimate(-curves.rising(times, -value[:, None]) + 0.0, error[:, None])

    def period_survival(self, durations: Floats, *, tolerance: float) -> Estimate[Floats] | None:
        if not self.run.failure_frequency:
            return None
        up, down = (
            up_periods.period_survival(self._stages, durations, tolerance=tolerance),
            Estimate.exact(0 * durations),
        )
        for stage, share in self._shares():
            value, error = curves.period_survival(stage.run, durations, tolerance=0.9 * tolerance)
            down += Estimate(value[:, 1], error[:, 1]) * share
        values = np.where(durations[:, None] > 0, np.column_stack([up.value, down.value]).clip(0, 1), 1.0)
        return Estimate(values, np.column_stack([up.error, down.error]) + self.run.relative_error)

    def availability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        if self._alone:
            with located(0):
                return self._parts[0].system.measures().availability(times, tolerance=tolerance)
        counted = np.eye(len(Reward))[[Reward.FAILURES, Reward.REPAIRS]]
        up = float(all(stage.kernel.up[stage.kernel.initial] for stage in self._places))

        def scaling(t: Floats) -> tuple[Floats, Floats]:
            begun = np.where(t > 0, 1, up)
            signs = np.column_stack([-1 + 0 * t, -1 / np.where(t > 0, t, 1), 1 + 0 * t, 1 + 0 * t])
            return np.column_stack([begun, begun, 0 * t, 0 * t]), signs[:, :, None] * np.eye(4)

        values, error = self._curve(lambda _: counted, times, scaling, discount=0.0, tolerance=tolerance)
        values[:, 2:] = curves.rising(times, values[:, 2:])
        return Estimate(values.clip(0, [1, 1, np.inf, np.inf]), error)

    def profit(self, economics: Economics, times: Floats, *, discount: float, tolerance: float) -> Estimate[Floats]:
        def prices(part: Part) -> Floats:
            costs = (part.economics or economics).costs()
            costs[[Reward.DOWN, Reward.FAILURES]] = 0, economics.cost_per_system_failure
            return costs[None]

        def scaling(t: Floats) -> tuple[Floats, Floats]:
            losses = np.array([[0], [-economics.up_revenue_rate - economics.downtime_cost_rate], [-1]])
            return (economics.up_revenue_rate * t * exprel(-discount * t))[:, None], np.tile(losses, (len(t), 1, 1))

        ended = np.minimum(times, _DISCOUNTED_AWAY / discount) if discount else times
        return self._curve(prices, ended, scaling, discount=discount, tolerance=tolerance)

    def _curve(
        self, prices: Callable[[Part], Floats], times: Floats, scaling: Scaling, *, discount: float, tolerance: float
    ) -> Estimate[Floats]:
        priced: dict[tuple[Stage, bytes], tuple[StageRewards, int]] = {}
        for index, stage in sorted((index, stage) for stage, places in self._places.items() for index in places):
            own = prices(part := self._parts[index])
            with located(index):
                rewards, count = priced.get(key := (stage, own.tobytes())) or (StageRewards(stage, own), 0)
            priced[key] = rewards, count + part.count
        run = self.run
        calendar = CalendarRewards(list(priced.values()), run.failure_frequency / run.availability)
        scales = Scales(self._stages, run.availability, tolerance=tolerance)
        return invert(calendar, times, scaling, discount=discount, tolerance=tolerance, scales=scales)

    def contract(self, horizon: float, *, start: Start, tolerance: float) -> ContractRisk:
        if self._alone:
            with located(0):
                return self._parts[0].system.measures().contract(horizon, start=start, tolerance=tolerance)
        shares = dict(self._shares()) if self.run.failure_frequency else {}
        stages = [(stage, count, shares.get(stage, 0.0)) for stage, count in self._stages]
        return LineRisk(stages, self.run, horizon, start=start, tolerance=tolerance)
