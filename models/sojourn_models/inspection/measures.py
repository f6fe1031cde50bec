"""The measures of a tested unit."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import exprel

from sojourn_models.diagnostics import Evaluation
from sojourn_models.engines.kernel import Reward
from sojourn_models.inspection.calendar import Calendar
from sojourn_models.inspection.phases import Phases
from sojourn_models.inspection.risk import CalendarRisk
from sojourn_models.inspection.steady import SteadyState
from sojourn_models.measures.cycle_means import NAMES
from sojourn_models.measures.economics import Economics
from sojourn_models.measures.interface import ContractRisk, Measures, Method, Start
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.rounding import FEW_ROUNDINGS
from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Floats

_QUADRATURE_ERROR = 1e-11
"""The error of a period's survival by quadrature: a hundred panels, each fitted to 1e-13."""


class InspectionMeasures(Measures):
    """A system failure is any passage from up to down: a hidden failure, or a test that takes time."""

    long_run_method, curve_method = "test_renewal", "sums_over_tests"

    def __init__(self, phases: Phases, first_test: float) -> None:
        self._phases, self._first_test = phases, first_test
        self._first_stop = first_test if phases.duration else math.inf

    @cached_property
    def _steady(self) -> SteadyState:
        return SteadyState(self._phases)

    def _calendar(self, times: Floats) -> Calendar:
        return Calendar(self._phases, self._first_test, float(times.max(initial=0)))

    def names(self) -> tuple[str, ...]:
        return NAMES

    def long_run(
        self, names: Sequence[str], *, economics: Economics | None = None, method: Method = "exact"
    ) -> Evaluation:
        if method != "exact":
            raise self.refusal("published formulas", "method")
        mtsf = -math.expm1(-self._phases.rate * self._first_stop) / self._phases.rate
        return self._steady.evaluation(names, economics, mtsf=mtsf)

    def availability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        calendar, unit = self._calendar(times), np.eye(len(Reward))
        now, spans = calendar.at(times), np.where(times > 0, times, 1)
        down, failures, repairs = (
            calendar.accumulated(times, unit[reward]) for reward in (Reward.DOWN, Reward.FAILURES, Reward.REPAIRS)
        )
        mean = np.where(times > 0, 1 - down.value / spans, now.up).clip(0, 1)
        errors = [np.full(len(times), calendar.relative_error()), down.error / spans, failures.error, repairs.error]
        return Estimate(np.column_stack([now.up, mean, failures.value, repairs.value]), np.column_stack(errors))

    def period_survival(self, durations: Floats, *, tolerance: float) -> Estimate[Floats]:
        values = np.column_stack([self._steady.up_survival(durations), self._steady.down_survival(durations)])
        values = np.where(durations[:, None] > 0, values.clip(0, 1), 1.0)
        return Estimate.of_scaled(values, self._steady.relative_error + _QUADRATURE_ERROR)

    def reliability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        lasts = np.exp(-self._phases.rate * times) * (times * (1 + TIE) < self._first_stop)
        return Estimate.of_scaled(lasts[:, None], FEW_ROUNDINGS)

    def profit(self, economics: Economics, times: Floats, *, discount: float, tolerance: float) -> Estimate[Floats]:
        prices = economics.costs()
        prices[Reward.DOWN] += economics.up_revenue_rate
        losses, errors = self._calendar(times).accumulated(times, prices, discount)
        revenue = economics.up_revenue_rate * times * exprel(-discount * times)
        return Estimate((revenue - losses)[:, None], (errors + FEW_ROUNDINGS * revenue)[:, None])

    def contract(self, horizon: float, *, start: Start, tolerance: float) -> ContractRisk:
        calendar = Calendar(self._phases, self._first_test, self._first_test + horizon + self._phases.interval)
        return CalendarRisk(calendar, horizon, start=start, tolerance=tolerance)
