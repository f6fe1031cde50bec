"""The measures of one machine. Its kernel answers everything, but PM at a fixed age has quicker ways.

The long run is then that of age replacement, in closed form: Barlow and Proschan, Mathematical Theory of Reliability
(1965). If the PM's length is fixed too, the contract risk has a series of its own.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sojourn_models.diagnostics import Evaluation
from sojourn_models.distributions import Deterministic, Law, Mixture, PhaseType
from sojourn_models.engines.kernel import Reward
from sojourn_models.interval import IntervalRisk
from sojourn_models.interval.area import areas
from sojourn_models.interval.fixed_pm import FixedPmSeries
from sojourn_models.measures.cycle_means import CycleMeans, rates_of
from sojourn_models.measures.economics import Economics
from sojourn_models.measures.interface import ContractRisk, Method, Start
from sojourn_models.measures.on_kernel import KernelMeasures
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.schema import Floats
from sojourn_models.systems import Unit

_MOST_TERMS = 10_000
"""The most pairs of a count of failures and a count of PMs. The shortfall then takes some ten seconds."""


def _is_plain(law: Law) -> bool:
    """Whether it has neither atoms nor, as far as its type tells, many peaks."""
    return not len(law.atoms().times) and not isinstance(law, Mixture | PhaseType)


def _fixed_value(law: Law | None) -> float | None:
    if law is None or len((atoms := law.atoms()).times) != 1 or atoms.masses[0] != 1:
        return None
    return float(atoms.times[0])


class FixedPmRisk(IntervalRisk):
    """The probabilities come from the series, and the shortfall from a quadrature between its jumps."""

    def __init__(self, system: Unit, series: FixedPmSeries, horizon: float, *, start: Start, tolerance: float) -> None:
        super().__init__(system, horizon, start=start, tolerance=tolerance)
        self._series, self._stationary = series, start == "stationary"

    @property
    def method(self) -> str:
        return "fixed_pm_series"

    def missed(self, levels: Floats, *, tolerance: float | None = None) -> Estimate[Floats]:
        inside = (levels > 0) & (levels < 1)
        values, errors = super().missed(np.where(inside, 0, levels))
        if inside.any():
            values[inside], errors[inside] = self._series.missed(
                levels[inside], stationary=self._stationary, tolerance=tolerance or self._tolerance
            )
        return Estimate(values.clip(0, 1), errors.clip(0, 1))

    def _areas(self, levels: Floats) -> tuple[Floats, Floats]:
        def missed(at: Floats, tolerance: float) -> Estimate[Floats]:
            return self.missed(at, tolerance=tolerance)

        return areas(missed, levels, self._series.jumps(), tolerance=0.9 * self._tolerance)


class AgeReplacement(CycleMeans):
    """One cycle is a working time of at most `age`, and the service that follows it."""

    def __init__(self, lifetime: Law, repair: Law, age: float, pm: Law, moments: tuple[float, float]) -> None:
        fails, lasts = float(lifetime.cdf(age)), float(lifetime.sf(age))
        self._services, self._square = [(fails, repair), (lasts, pm)], moments[1] + lasts * age * age
        earned = [0.0] * len(Reward)
        earned[Reward.FAILURES] = earned[Reward.RECOVERIES] = earned[Reward.VISITS] = 1.0
        earned[Reward.REPAIRS], earned[Reward.REPAIR_TIME] = fails, fails * repair.expectation()
        earned[Reward.PMS], earned[Reward.PM_TIME] = lasts, lasts * pm.expectation()
        earned[Reward.DOWN] = earned[Reward.REPAIR_TIME] + earned[Reward.PM_TIME]
        earned[Reward.UP] = self.working = moments[0] + lasts * age
        self.rewards = rates_of(earned)
        # A tail's rounding grows with its logarithm.
        self.relative_error = MANY_ROUNDINGS * (4 - math.log(max(min(fails, lasts), 1e-300)))

    def mean_square(self, *, up: bool) -> float:
        if up:
            return self._square
        return sum(share * (law.variance() + law.expectation() ** 2) for share, law in self._services)


class UnitMeasures(KernelMeasures):
    system: Unit

    @cached_property
    def _closed_form(self) -> AgeReplacement | None:
        unit = self.system
        if not isinstance(unit.recall, Deterministic) or unit.pm is None:
            return None
        moments = unit.lifetime.partial_moments(unit.recall.value)
        return moments and AgeReplacement(unit.lifetime, unit.repair, unit.recall.value, unit.pm, moments)

    def long_run(
        self, names: Sequence[str], *, economics: Economics | None = None, method: Method = "exact"
    ) -> Evaluation:
        if self._closed_form is None or method != "exact":
            return super().long_run(names, economics=economics, method=method)
        return self._closed_form.evaluation(names, economics, mtsf=self._closed_form.working)

    def contract(self, horizon: float, *, start: Start, tolerance: float) -> ContractRisk:
        unit = self.system
        plain = _is_plain(unit.lifetime) and (_is_plain(unit.repair) or _fixed_value(unit.repair))
        if plain and (age := _fixed_value(unit.recall)) and (pm := _fixed_value(unit.pm)):
            series = FixedPmSeries(unit.lifetime, unit.repair, age, pm, horizon)
            if 0 < series.terms[0] * series.terms[1] <= _MOST_TERMS:
                return FixedPmRisk(unit, series, horizon, start=start, tolerance=tolerance)
        return super().contract(horizon, start=start, tolerance=tolerance)
