"""The measures of a diagram."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from sojourn_models.diagnostics import Evaluation, Notice, tolerance_missed
from sojourn_models.errors import Fault, NotAnswerable, require_known
from sojourn_models.measures.economics import COSTS, Economics
from sojourn_models.measures.interface import CapacityDistribution, Measures, Method
from sojourn_models.measures.long_run import TOLERANCE
from sojourn_models.measures.valuation import MONEY
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.plants.diagram.block import Block
from sojourn_models.plants.diagram.capacity import Capacity
from sojourn_models.plants.diagram.curves import DiagramCurves
from sojourn_models.plants.diagram.logic import too_large
from sojourn_models.plants.diagram.long_run import DiagramRun
from sojourn_models.plants.diagram.series import Series
from sojourn_models.plants.diagram.structure import Structure
from sojourn_models.plants.diagram.wiring import Wiring
from sojourn_models.plants.line.model import Line
from sojourn_models.plants.part import SERVICE_COSTS, SERVICE_MEASURES, unused_prices
from sojourn_models.schema import Floats
from sojourn_models.work import WorkBudget

DIAGRAM_SECONDS = 40.0
"""The nominal work for all that one request asks of a diagram."""
_STRUCTURE_SECONDS = 25.0
"""The part of it that may go into decision diagrams."""

_RATES = ("availability", "unavailability", "failure_frequency", "mean_up_time", "mean_down_time", *SERVICE_MEASURES)
_PRODUCTION = "production_availability"
_NO_MTSF = (
    "Only a diagram that is a plain series has an exact time to its first failure, since with redundancy that depends "
    "on the ages of all the blocks. Ask /availability for mean_up_time and, with times, for expected_failures; or "
    "describe the redundant set as one standby, k_out_of_n or state_model block."
)


@lru_cache(maxsize=2)
def _structure_of(wiring: Wiring) -> tuple[Structure, float]:
    """With the work that it took. It is remembered, since a study changes the blocks' numbers and not the groups."""
    budget = WorkBudget(_STRUCTURE_SECONDS)
    return Structure(*wiring.graph(), budget), budget.spent


class DiagramMeasures(Measures):
    """The structure is built once, when it is first needed, and shared among the measures."""

    long_run_method, curve_method = "block_diagram", "fourier_series"
    advice = (
        "A diagram answers /availability without durations, /profit and /importance. If the plant is a series that "
        "stops as a whole, describe it as a line, which answers every question."
    )

    def __init__(self, blocks: Sequence[Block], wiring: Wiring, demand: float | None) -> None:
        self.blocks, self._wiring, self._demand, self.budget = blocks, wiring, demand, WorkBudget(DIAGRAM_SECONDS)

    @cached_property
    def structure(self) -> Structure:
        structure, seconds = _structure_of(self._wiring)
        self.budget.spend(seconds)
        return structure

    @cached_property
    def run(self) -> DiagramRun:
        """The long run, with each block's part in it."""
        return DiagramRun(self.blocks, self.structure, self.budget)

    def names(self) -> tuple[str, ...]:
        return (*_RATES, *["mtsf"] * self._wiring.is_series(), *[_PRODUCTION] * (self._demand is not None))

    def _prices(self, economics: Economics) -> list[tuple[int, Economics]]:
        return [(index, block.economics or economics) for index, block in enumerate(self.blocks) if block.system]

    def priced(self, economics: Economics) -> list[str]:
        found = {name for name in super().priced(economics) if name not in SERVICE_COSTS}
        for index, prices in self._prices(economics):
            line = self.blocks[index].system
            own = line.measures().priced(prices) if isinstance(line, Line) else super().priced(prices)
            found.update(name for name in own if name in SERVICE_COSTS)
        return [name for name in COSTS if name in found]

    def long_run(
        self, names: Sequence[str], *, economics: Economics | None = None, method: Method = "exact"
    ) -> Evaluation:
        require_known(names, (*self.names(), "mtsf", *MONEY, *COSTS))
        priced = any(name in MONEY or name in COSTS for name in names)
        money = self._money(economics or Economics()) if priced else {}
        found = {name: money[name] if name in money else self._measure(name) for name in names}
        finite = {name: one for name, one in found.items() if math.isfinite(one.value)}
        shown = [one.error / one.value for name, one in finite.items() if name not in money and one.value]
        warnings = self.warnings() if set(names) - {"mtsf"} else []
        warnings += tolerance_missed(max(shown, default=0.0), TOLERANCE, "a long-run value")
        if priced:
            warnings += unused_prices(self.blocks)
        error = max((one.scaled_error() for one in finite.values()), default=0.0)
        distinct = {notice.code: notice for notice in warnings}
        return Evaluation({name: one.value for name, one in found.items()}, error, tuple(distinct.values()))

    def warnings(self) -> list[Notice]:
        """What the reader of any long-run value should know."""
        found, blocks = self.run.warnings(), self.blocks
        if off := [name for group in self._wiring.groups if group.links for name in group.off_the_paths()]:
            listed = ", ".join(map(repr, off[:5]))
            message = f"No path from in to out passes {listed}, which so has no effect. Check the links' directions."
            found.append(Notice(code="members_off_the_paths", message=message))
        if self._demand is not None and all(block.capacity is None for block in blocks):
            message = "No block has a capacity, so the demand is met whenever the diagram is up."
            found.append(Notice(code="no_capacities", message=message))
        fixed = [block.name for block in blocks if block.unavailability]
        if fixed and self.run.failure_frequency:
            message = (
                f"Blocks with a fixed unavailability, such as {fixed[0]!r}, add down time but cause no failures. So "
                "failure_frequency leaves their stops out, and the mean periods are longer. To count those, give "
                "the blocks a system."
            )
            found.append(Notice(code="fixed_blocks_never_fail", message=message))
        return found

    def _measure(self, name: str) -> Estimate[float]:
        if name == "mtsf":
            return self._series.mtsf()
        if name == _PRODUCTION:
            return Estimate(self._production.availability, self._production.availability * self._production_error)
        run = self.run
        if name in SERVICE_MEASURES:
            total = float(run.services[:, [SERVICE_COSTS.index(cost) for cost in SERVICE_MEASURES[name]]].sum())
            return Estimate(total, total * run.services_error)
        if name == "failure_frequency":
            return Estimate(run.failure_frequency, run.failure_frequency * run.frequency_error)
        share = run.means.up if name in ("availability", "mean_up_time") else run.means.down
        if name.endswith("ility"):
            rarer = min(run.means.up, run.means.down)
            return Estimate(share, rarer * run.relative_error(rarer) + share * run.structure.rounding)
        if not run.failure_frequency:
            return Estimate(math.inf if share == 1 else math.nan, 0.0)
        mean = share / run.failure_frequency
        return Estimate(mean, mean * (run.relative_error(share) + run.frequency_error))

    def _money(self, economics: Economics) -> dict[str, Estimate[float]]:
        run, rates = self.run, np.zeros((len(self.blocks), len(SERVICE_COSTS)))
        for index, prices in self._prices(economics):
            line = self.blocks[index].system
            if isinstance(line, Line):  # Its stages may have prices of their own.
                costs = line.measures().long_run(SERVICE_COSTS, economics=prices).values
                rates[index] = [run.counts[index] * costs[name] for name in SERVICE_COSTS]
            else:
                rates[index] = run.services[index] * [getattr(prices, name) for name in SERVICE_COSTS]
        totals = zip(SERVICE_COSTS, rates.sum(axis=0).tolist(), strict=True)
        found = {name: Estimate(total, total * run.services_error) for name, total in totals}
        for name, measure in (
            ("downtime_cost_rate", "unavailability"),
            ("cost_per_system_failure", "failure_frequency"),
        ):
            found[name] = Estimate(*(getattr(economics, name) * part for part in self._measure(measure)))
        cost = sum(found.values(), Estimate(0.0, 0.0))
        revenue = Estimate(*(economics.up_revenue_rate * part for part in self._measure("availability")))
        profit = Estimate(revenue.value - cost.value, revenue.error + cost.error)
        return found | {"cost_rate": cost, "revenue_rate": revenue, "profit_rate": profit}

    def production(self) -> CapacityDistribution | None:
        return None if self._demand is None else self._production

    @cached_property
    def _production(self) -> CapacityDistribution:
        run, demand = self.run, self._demand or 1.0
        capacities = np.array([block.capacity or math.inf for block in self.blocks])[run.owners]
        capacity = Capacity(*self._wiring.graph(), capacities, demand, self.budget)
        if not self.budget.affords(capacity.seconds_per_case * len(run.moments.weights)):
            raise too_large("The capacity takes too many values over the calendar of tests. Round either.", "demand")
        chances = np.zeros(len(capacity.levels))
        for leaves, weights, _ in run.cases(run.moments, capacity.size):
            chances += capacity.probabilities(leaves) @ weights
        chances, levels = chances / chances.sum(), capacity.levels
        short = min(float(chances[levels < demand].sum()), 1.0)
        met = min(float(chances @ levels) / demand, 1.0)
        occurs = chances > 0
        shown = [float(f"{level:.13g}") if level < demand else demand for level in levels[occurs].tolist()]
        return CapacityDistribution(met, short, shown, chances[occurs].tolist(), run.relative_error(1 / math.e))

    @property
    def _production_error(self) -> float:
        return self.run.relative_error(self._production.availability)

    @cached_property
    def _series(self) -> Series:
        if not self._wiring.is_series():
            raise NotAnswerable(Fault(("system",), _NO_MTSF))
        return Series(self.blocks)

    def reliability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        return self._series.reliability(times, tolerance=tolerance)

    def availability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        return self._curves.availability(times, tolerance=tolerance)

    def profit(self, economics: Economics, times: Floats, *, discount: float, tolerance: float) -> Estimate[Floats]:
        return self._curves.profit(economics, times, discount=discount, tolerance=tolerance)

    @property
    def _curves(self) -> DiagramCurves:
        return DiagramCurves(self.blocks, self.structure, self.budget)
