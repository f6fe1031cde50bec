"""The formulas as two papers print them, so that a reader can check their tables. They are not true of the systems.

Bieth, Hong and Sarkar, Limiting Availability of a One-Unit System Backed by a Spare under Repair or Preventive
Maintenance: (2.10) to (2.14), (3.4), (5.1) and (5.3). Gupta and Sharma, A Two Unit Standby System with Preventive
Maintenance and Inverse Gaussian Repair Time Distribution: the PM time drawn from its marginal law, as in (5.13).
"""

import math

import numpy as np

from sojourn_models.distributions import Exponential, Law, mesh_for
from sojourn_models.engines.kernel import Kernel, Reward
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.measures.long_run import LongRun
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.table import tabulate
from sojourn_models.schema import Floats
from sojourn_models.systems import CorrelatedStandby, Measurable, Repairable, Standby
from sojourn_models.systems.standby import CHANGEOVER

_LADDER = np.append(0, 3.0 ** np.arange(-28, 8))


def require_published(system: Measurable) -> None:
    """Refuse a system that has no published method."""
    if not isinstance(system, Standby | CorrelatedStandby):
        message = "Only standby and correlated_standby have a published method. Use exact, or leave method out."
        raise InvalidModel(Fault(("method",), message))
    if given := [name for name in CHANGEOVER if getattr(system, name, None)]:
        message = f"The paper's changeover is perfect. Use the method exact, or remove {', '.join(given)}."
        raise InvalidModel(Fault(("method",), message))


def published_run(system: Repairable) -> LongRun:
    """The long run by the printed formulas."""
    require_published(system)
    if isinstance(system, CorrelatedStandby):
        life, recall, pm = (
            Exponential.model_construct(rate=rate)
            for rate in (system.failure_rate, *(1 - system.correlation) * np.array([system.alpha, system.beta]))
        )
        if not system.failure_rate:
            return _OnlyRecalls(Standby.model_construct(lifetime=recall, repair=pm).kernel())
        return LongRun(Standby.model_construct(lifetime=life, repair=system.repair, recall=recall, pm=pm).kernel())
    assert isinstance(system, Standby)
    return _Bieth(system)


class _OnlyRecalls(LongRun):
    """Every service of this kernel is a PM."""

    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel)
        repairs, pms = [Reward.REPAIR_TIME, Reward.REPAIRS], [Reward.PM_TIME, Reward.PMS]
        self.rewards[pms], self.rewards[repairs] = self.rewards[repairs], 0


class _Bieth(LongRun):
    """Both periods start with repair or PM in the proportions in which services start."""

    def __init__(self, system: Standby) -> None:
        super().__init__(system.kernel())
        life, services = system.stops().life, [law for law in (system.repair, system.pm) if law is not None]
        shares = self.kernel.totals().values[0, : len(services)]
        mtsf, slack = super().measure("mtsf")
        downs = [_mean_down_time(life, law) for law in services]
        self._up = float(shares @ self._time_left(self.kernel.up)[:-1]) if mtsf < math.inf else math.inf
        self._down = float(shares @ [down.value for down in downs])
        self.relative_error += 2 * (slack / mtsf + sum(down.error / down.value for down in downs if down.value))
        if self._up < math.inf:
            cycle = self._up + self._down
            self.rewards = self.rewards * (self._up / cycle / self.rewards[Reward.UP])
            stops = self.rewards[Reward.REPAIRS] + self.rewards[Reward.PMS]
            self.rewards[[Reward.DOWN, Reward.FAILURES]] = self._down / cycle, 1 / cycle
            self.rewards[Reward.VISITS] = max(stops - 1 / cycle, 0)

    def measure(self, name: str) -> Estimate[float]:
        if name in ("up_time_scv", "down_time_scv"):
            return Estimate(math.nan, 0.0)
        if name in ("mean_up_time", "mean_down_time") and self.fails:
            value = self._up if name == "mean_up_time" else self._down
            return Estimate(value, value * self.relative_error)
        return super().measure(name)


def _mean_down_time(life: Law, service: Law) -> Estimate[float]:
    """(2.11) and (2.12): the service's mean residual time at an age drawn from the life, whether or not it lasts."""
    if (rate := service.constant_rate()) is not None:
        return Estimate(1 / rate, 0.0)
    marks = mesh_for([service])

    def residual(ages: Floats) -> Floats:
        result = np.zeros(len(ages))
        for part in np.array_split(
            np.flatnonzero(np.isfinite(service.log_sf(ages))), 1 + len(ages) * len(marks) // 30_000
        ):
            age = ages[part, None]
            ladder = np.maximum(age, service.expectation()) * _LADDER
            cuts = np.sort(np.hstack([ladder, np.maximum(marks - age, 0)]), axis=1)
            nodes = age[:, :, None] + gauss.nodes_between(cuts[:, :-1], cuts[:, 1:])
            ratios = np.exp(np.minimum(service.log_sf(nodes) - service.log_sf(age)[:, :, None], 0))
            result[part] = (ratios @ gauss.WEIGHTS / 2 * np.diff(cuts)).sum(axis=1)
        return result

    edges = mesh_for([life, service], end=life.landmarks()[-1])
    edges = edges[: np.count_nonzero(life.sf(edges) > 1e-30) + 1]
    table = tabulate(lambda t: (life.pdf(t) * residual(t))[:, None], edges, tolerance=1e-9)
    total = float(table.totals()[0] + life.atoms().masses @ residual(life.atoms().times))
    return Estimate(total, float(table.error[0]) + 1e-11 * total)
