"""The forecast for a fleet: each component's, and their sum (Wartenhorst, section 6.5)."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from sojourn_models.errors import InvalidModel, TooLarge
from sojourn_models.numerics.atoms import AtomicMeasure
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.replacement.component import Component
from sojourn_models.replacement.counts import Counts, CountSum
from sojourn_models.replacement.effort import Effort, FleetBudget, out_of_work
from sojourn_models.replacement.limits import (
    MAX_PLANNED,
    MAX_ROWS,
    estimated_seconds,
    overhead_seconds,
    require_affordable,
)
from sojourn_models.replacement.long_run import long_run_rates
from sojourn_models.replacement.schedules import Schedule
from sojourn_models.schema import Booleans, Floats

_HOPELESS_SHARE = 1e-2
"""The error at which a share is not given: the fleet's rate is then too near 0 to divide by."""
_HOPELESS_HURRY = 0.1
"""The error past which a hurried solution is refused: it is then too rough even to estimate its own error."""

_PANEL_SHARE, _LOOSEST_PANEL = 2e-4, 1e-9
"""A panel's tolerance, as a part of the request's and at most. A rate is a derivative, so by Markov's inequality its
error is some hundred times that of its panel, and many panels add up."""


class CurveOutlook(NamedTuple):
    """Values at the times asked."""

    rocof: Estimate[Floats]
    preventive_rate: Estimate[Floats]
    cost_rate: Estimate[Floats]
    expected_failures: Estimate[Floats]
    expected_preventive: Estimate[Floats]
    expected_cost: Estimate[Floats]


class PeriodOutlook(NamedTuple):
    """The failures and the preventive replacements in each period."""

    mean: Estimate[Floats]
    variance: Estimate[Floats]
    expected_preventive: Estimate[Floats]
    quantiles: Floats
    """The lower, the upper and the spares × periods."""
    doubtful: Booleans
    """Where the error could change a quantile."""


@dataclass(frozen=True)
class Outlook:
    """The forecast for one component, or for all."""

    curve: CurveOutlook
    periods: PeriodOutlook | None
    planned: AtomicMeasure
    unlisted: float
    """The mass of the planned replacements that were too many to list."""
    long_run: Estimate[Floats]
    """The rocof, the preventive rate and the cost rate."""
    fails_at_fixed_times: bool

    def error(self) -> float:
        """The largest |error| / max(1, |value|) in the curves and periods."""
        parts = (*self.curve, *(self.periods[:3] if self.periods else ()))
        return Estimate(*(np.concatenate(column) for column in zip(*parts, strict=True))).scaled_error()


@dataclass(frozen=True)
class Forecast:
    """A fleet's outlook, and each component's with its share of the rocof."""

    total: Outlook
    components: list[Outlook]
    shares: Floats
    """Components × times; NaN where undefined."""
    error: float
    """The largest |error| / max(1, |value|) in the curves, periods and shares."""
    long_run_error: float
    """The largest relative error of a long-run value."""


_NO_CURVE = CurveOutlook(*[Estimate.exact(np.empty(0))] * len(CurveOutlook._fields))


def _curve(part: Component, schedule: Schedule, times: Floats, discount_rate: float) -> CurveOutlook:
    if not len(times):
        return _NO_CURVE
    costs, count = part.costs, part.count
    discount = discount_rate - costs.growth_rate
    rocof, failures = schedule.failure_rate(times) * count, schedule.failures(times, 0.0) * count
    preventive_rate = preventive = cost_rate = cost = Estimate(0.0 * times, 0.0 * times)
    if part.policy.planned_interval < math.inf:
        preventive_rate, preventive = schedule.preventive_rate(times) * count, schedule.preventive(times, 0.0) * count
    if costs.failure or costs.preventive:
        paid_failures = schedule.failures(times, discount) * count if discount and costs.failure else failures
        paid_preventive = schedule.preventive(times, discount) * count if discount and costs.preventive else preventive
        cost_rate = (rocof * costs.failure + preventive_rate * costs.preventive) * np.exp(-discount * times)
        cost = paid_failures * costs.failure + paid_preventive * costs.preventive
    return CurveOutlook(rocof, preventive_rate, cost_rate, failures, preventive, cost)


def _periods(counts: Counts, preventive: Estimate[Floats], confidence: float) -> PeriodOutlook:
    quantiles, doubtful = counts.quantiles([(1 - confidence) / 2, (1 + confidence) / 2, confidence])
    return PeriodOutlook(counts.mean, counts.variance, preventive, quantiles, np.asarray(doubtful.any(axis=0)))


def _long_run(part: Component) -> Estimate[Floats]:
    rates = long_run_rates(part)
    value = np.array([part.count * rates.failures, part.count * rates.preventive, rates.cost(part)])
    return Estimate(value, value * rates.error if rates.error else np.zeros(3))


def _shares(outlooks: list[Outlook], total: Estimate[Floats]) -> Estimate[Floats]:
    if len(outlooks) == 1:
        alone = np.where((total.value > 0) & (total.value < np.inf), 1.0, np.nan)[None]
        return Estimate(alone, np.zeros_like(alone))
    value, error = (np.array([getattr(one.curve.rocof, name) for one in outlooks]) for name in ("value", "error"))
    with np.errstate(all="ignore"):
        share = np.where(np.isfinite(total.value), np.minimum(value / total.value, 1), np.nan)
        return Estimate(share, np.nan_to_num(((1 - share) * error + share * (total.error - error)) / total.value))


@dataclass(frozen=True)
class _Plan:
    components: Sequence[Component]
    times: Floats
    edges: Floats
    confidence: float
    discount_rate: float
    budget: FleetBudget
    tolerance: float
    """The request's."""

    def _effort(self, part: Component, sharers: int, tolerance: float, floor: float) -> Effort:
        # An error is absolute for values below 1, which the count, the price and the time unit scale.
        price = max(1, part.costs.failure, part.costs.preventive)
        floor *= min(part.lifetime.expectation(), 1) / (part.count * price)
        equations = (2 if len(self.edges) else 1) * part.policy.equations(part.age)
        work = self.budget.allowance(sharers, equations)
        leeway = max(self.tolerance * _PANEL_SHARE / _LOOSEST_PANEL, 1)
        return Effort(tolerance, max(floor, 1e-30), work, self.budget, leeway, bool(len(self.times)))

    def _outlook(self, part: Component, effort: Effort) -> tuple[Outlook, Counts | None]:
        self.budget.charge(1e6 * overhead_seconds(part, len(self.times), len(self.edges)))
        schedule = part.policy.schedule(part.lifetime, part.age, np.concatenate([self.times, self.edges]), effort)
        periods = counts = None
        if len(self.edges):
            counts = schedule.counts(self.edges[:-1], self.edges[1:]).times(part.count)
            preventive = schedule.preventive(self.edges, 0.0) * part.count
            periods = _periods(counts, preventive[1:].since(preventive[:-1]), self.confidence)
        planned, unlisted = schedule.planned(min(MAX_PLANNED, MAX_ROWS // len(self.components)) // 5)
        curve = _curve(part, schedule, self.times, self.discount_rate)
        outlook = Outlook(
            curve, periods, planned * part.count, unlisted * part.count, _long_run(part), schedule.fails_at_fixed_times
        )
        return outlook, counts

    def _afforded(self, index: int, tolerance: float, floor: float) -> tuple[Outlook, Counts | None]:
        """A component's outlook from its share of the work, or else from all that is left."""
        part = self.components[index]
        for sharers in sorted({len(self.components) - index, 1}, reverse=True):
            self.budget.hurried = False
            outlook, counts = self._outlook(part, self._effort(part, sharers, tolerance, floor))
            if not self.budget.hurried or outlook.error() <= _HOPELESS_HURRY:
                return outlook, counts
        raise out_of_work()

    def _mended(self, index: int, tolerance: float, floor: float) -> tuple[Outlook, Counts | None]:
        """The same, solved again more finely if it misses: that spares the other components a second round."""
        unsettled = self.budget.unsettled
        found = self._afforded(index, tolerance, floor)
        alone, finest = len(self.components) == 1, floor < 1 or self.budget.unsettled > unsettled
        if not alone and not finest and found[0].error() > self.tolerance and self.budget.spent < self.budget.total / 6:
            with suppress(TooLarge):
                return min(found, self._afforded(index, tolerance / 30, floor), key=lambda one: one[0].error())
        return found

    def _total(self, outlooks: list[Outlook], tally: CountSum) -> Outlook:
        if len(outlooks) == 1:
            return outlooks[0]
        preventive = [one.periods.expected_preventive for one in outlooks if one.periods]
        return Outlook(
            CurveOutlook(*(reduce(add, column) for column in zip(*(one.curve for one in outlooks), strict=True))),
            _periods(tally.total(), reduce(add, preventive), self.confidence) if preventive else None,
            AtomicMeasure.total([one.planned for one in outlooks]),
            sum(one.unlisted for one in outlooks),
            reduce(add, (one.long_run for one in outlooks)),
            any(one.fails_at_fixed_times for one in outlooks),
        )

    def can_repeat(self) -> bool:
        """Whether enough work is left to solve again, more finely."""
        cheap = estimated_seconds(self.components, self.times, self.edges) < 10
        return cheap and not self.budget.unsettled and self.budget.spent < self.budget.total / 6

    def solve(self, tolerance: float, floor: float) -> tuple[Forecast, bool]:
        """The forecast, and whether a share was left out for its error."""
        outlooks, tally = [], CountSum()
        for index in range(len(self.components)):
            try:
                outlook, counts = self._mended(index, tolerance, floor)
            except InvalidModel as refusal:
                raise (
                    refusal if refusal.faults[0].location == ("periods",) else refusal.under("components", index)
                ) from None
            outlooks.append(outlook)
            if counts is not None:
                tally.add(counts)
        total = self._total(outlooks, tally)
        shares = _shares(outlooks, total.curve.rocof)
        hopeless = (shares.error > _HOPELESS_SHARE).any(axis=0)
        shares = Estimate(np.where(hopeless, np.nan, shares.value), shares.error)
        errors = [one.error() for one in (outlooks if len(outlooks) == 1 else [*outlooks, total])]
        rates = (rate for one in outlooks for rate in zip(*(part.tolist() for part in one.long_run), strict=True))
        long_run_error = max((error / value for value, error in rates if 0 < value < math.inf), default=0.0)
        forecast = Forecast(total, outlooks, shares.value, max(shares.scaled_error(), *errors), long_run_error)
        return forecast, bool(hopeless.any())


def forecast_fleet(
    components: Sequence[Component],
    *,
    times: Sequence[float] = (),
    edges: Sequence[float] = (),
    confidence: float = 0.95,
    discount_rate: float = 0.0,
    tolerance: float = 1e-7,
) -> Forecast:
    """The curves at `times`, and the distribution of the failures between each two rising `edges`."""
    asked = np.array(times, np.float64), np.array(edges, np.float64)
    plan = _Plan(components, *asked, confidence, discount_rate, FleetBudget(), tolerance)
    require_affordable(components, plan.times, plan.edges, discount_rate)
    forecast, hopeless = plan.solve(min(tolerance * _PANEL_SHARE, _LOOSEST_PANEL), 1.0)
    if (hopeless or forecast.error > tolerance) and plan.can_repeat():
        with suppress(TooLarge):
            finer, _ = plan.solve(min(tolerance * 2e-6, 1e-11), 1e-15)
            if finer.error <= max(forecast.error, tolerance):
                return finer
            if forecast.error > tolerance and plan.can_repeat():
                # Just after a pole the error is the rounding of thin panels, which wider ones lower.
                coarser, _ = plan.solve(min(tolerance * 2e-3, 1e-8), 1.0)
                return coarser if coarser.error <= tolerance else forecast
    return forecast
