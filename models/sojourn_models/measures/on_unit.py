"""The measures of one machine, which take two short cuts that other kernels do not have."""

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.interval import IntervalRisk
from sojourn_models.interval.fixed_pm import FixedPmSeries
from sojourn_models.measures.interface import ContractRisk, Start
from sojourn_models.measures.on_kernel import KernelMeasures
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats
from sojourn_models.systems import Unit

_MOST_FAILURES, _MOST_PMS, _MOST_COLUMNS = 2000, 1500, 10_000
"""The largest series, and the most counts of PMs over all levels. Each count takes about a millisecond."""


def _fixed_value(law: Law | None) -> float | None:
    if law is None or len((atoms := law.atoms()).times) != 1 or atoms.masses[0] != 1:
        return None
    return float(atoms.times[0])


class FixedPmRisk(IntervalRisk):
    """The probabilities come from the series. Their integrals, which are smoother, come from the double transform."""

    def __init__(self, system: Unit, series: FixedPmSeries, horizon: float, *, start: Start, tolerance: float) -> None:
        super().__init__(system, horizon, start=start, tolerance=tolerance)
        self._series, self._stationary, self._aim = series, start == "stationary", tolerance
        self._found: dict[float, tuple[float, Estimate[float]]] = {}

    @property
    def method(self) -> str:
        return "fixed_pm_series+double_transform"

    def missed(self, levels: Floats, *, tolerance: float | None = None) -> Estimate[Floats]:
        inside, aim = (levels > 0) & (levels < 1), tolerance or self._aim
        if inside.sum() * self._series.terms[1] > _MOST_COLUMNS:
            return super().missed(levels, tolerance=tolerance)
        values, errors = super().missed(np.where(inside, 0, levels))
        for k in np.flatnonzero(inside):
            if (level := float(levels[k])) not in self._found or self._found[level][0] > aim:
                self._found[level] = aim, self._series.missed(level, stationary=self._stationary, tolerance=aim)
            values[k], errors[k] = self._found[level][1]
        return Estimate(values.clip(0, 1), errors.clip(0, 1))


class UnitMeasures(KernelMeasures):
    system: Unit

    def contract(self, horizon: float, *, start: Start, tolerance: float) -> ContractRisk:
        unit = self.system
        if (age := _fixed_value(unit.recall)) and (pm := _fixed_value(unit.pm)):
            series = FixedPmSeries(unit.lifetime, unit.repair, age, pm, horizon, tolerance=tolerance)
            if 0 < series.terms[0] <= _MOST_FAILURES and series.terms[1] <= _MOST_PMS:
                return FixedPmRisk(unit, series, horizon, start=start, tolerance=tolerance)
        return super().contract(horizon, start=start, tolerance=tolerance)
