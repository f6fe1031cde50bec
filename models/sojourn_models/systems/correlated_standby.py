"""Cold standby in which a unit's PM time is correlated with the time for which it worked.

Gupta and Sharma, A Two Unit Standby System with Preventive Maintenance and Inverse Gaussian Repair Time Distribution.
The pair is two Erlang times, at rates α and β, that share a number of stages n with P(n) = (1 − r)·r^(n − 1). So
each n is a service of its own. Where there are many, what follows a PM varies smoothly with n, and each range from n
to 2n is replaced by a few Gauss nodes, with the weights of polynomial interpolation.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from sojourn_models.distributions import Distribution, Exponential, Gamma
from sojourn_models.distributions.gamma import gamma_log_density
from sojourn_models.engines.cycles.kernel import Cycles, Service
from sojourn_models.engines.kernel import Kernel, Reward
from sojourn_models.engines.stops import Stops
from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.schema import DOUBLE, NUMERIC, Floats
from sojourn_models.systems.base import Rate, RateOrZero, Repairable

MAX_STAGE_RATIO = 0.999


class CorrelatedStandby(Repairable):
    """Two like units and one repairer. A unit that has worked long before its PM needs a long PM: the two times
    have a bivariate exponential law."""

    type: Literal["correlated_standby"] = "correlated_standby"
    """The kind of system."""
    failure_rate: RateOrZero
    """The failure rate of the working unit."""
    repair: Distribution
    """How long a repair takes."""
    alpha: Rate
    """Sets the time until a recall for PM, which is exponential with rate alpha·(1 − correlation)."""
    beta: Rate
    """Sets the PM time, which is exponential with rate beta·(1 − correlation)."""
    correlation: Annotated[float, Field(ge=0, lt=1), DOUBLE, NUMERIC]
    """The correlation between the time until a recall and the time of that PM."""

    @model_validator(mode="after")
    def _affordable(self) -> Self:
        if self.stage_ratio > MAX_STAGE_RATIO:
            highest = math.floor(MAX_STAGE_RATIO * (1 + self.failure_rate / self.alpha) * 1e6) / 1e6
            raise TooLarge(Fault(("correlation",), f"With these rates, give a correlation of at most {highest:g}."))
        return self

    @property
    def stage_ratio(self) -> float:
        """How much rarer a PM with one more stage is, among those that come before the failure."""
        return self.correlation * self.alpha / (self.alpha + self.failure_rate)

    def kernel(self) -> Kernel:
        return _StageCycles(self, 1e-12)


class _StageCycles(Cycles):
    def __init__(self, system: CorrelatedStandby, accuracy: float, *, rough: bool = False) -> None:
        self._system, self._accuracy = system, accuracy
        recall_rate, rate = system.alpha * (1 - system.correlation), system.alpha + system.failure_rate
        stop_rate = recall_rate + system.failure_rate
        stages, shares = _stage_classes(system.stage_ratio, accuracy, more=int(not rough))
        counts = np.arange(1.0, len(shares) + 1)
        self._is_exact = len(stages) == len(counts)

        def densities(t: Floats) -> Floats:
            recalls = np.zeros((len(t), len(stages)))
            for start in range(0, len(counts), 500):
                n = counts[start : start + 500]
                near = np.abs(rate * t - n.mean()) < 1000 + 40 * np.sqrt(n[-1])
                recalls[near] += np.exp(gamma_log_density(n, rate * t[near, None])) @ shares[start : start + 500]
            failures = system.failure_rate * np.exp(-stop_rate * t)
            return np.column_stack([failures, recalls * (rate * recall_rate / stop_rate)])

        pms = [Service(Gamma.model_construct(shape=n, rate=system.beta), Reward.PM_TIME, Reward.PMS) for n in stages]
        stops = Stops(Exponential.model_construct(rate=stop_rate), densities, np.empty((0, len(stages) + 1)))
        super().__init__(stops, [Service(system.repair, Reward.REPAIR_TIME, Reward.REPAIRS), *pms])

    def versions(self, accuracy: float) -> Sequence[Kernel]:
        fine = self if accuracy == self._accuracy else _StageCycles(self._system, accuracy)
        return [fine] if self._is_exact else [fine, _StageCycles(self._system, accuracy, rough=True)]


def _stage_classes(ratio: float, accuracy: float, *, more: int) -> tuple[Floats, Floats]:
    """The stage counts that stand for all, and each whole count's probability shared out among them.

    Each range gets `more` nodes than the accuracy needs.
    """
    last = math.ceil(math.log(1e-18) / math.log(ratio)) if ratio > 1e-18 else 1
    nodes, shares = [], []
    low = 1
    while low <= last:
        rest = ratio ** (low - 1)
        high = last + 1 if rest * ratio**low < accuracy else min(2 * low, last + 1)
        counts = np.arange(low, high, dtype=np.float64)
        # Each further node gains a factor of about 14 on a range from n to 2n.
        points = min(len(counts), more + max(1, math.ceil(math.log(rest / accuracy, 14) - 1)))
        found, weights = _gauss_rule(counts, (1 - ratio) * ratio ** (counts - 1), points)
        nodes.append(found)
        shares.append(weights)
        low = high
    return np.concatenate(nodes), scipy.linalg.block_diag(*shares)


def _gauss_rule(counts: Floats, masses: Floats, points: int) -> tuple[Floats, Floats]:
    """The Gauss nodes of a discrete measure, and each mass times each node's Lagrange polynomial."""
    if points == len(counts):
        return counts, np.diag(masses)
    roots = np.sqrt(masses)
    basis, _ = np.linalg.qr(roots[:, None] * gauss.basis(np.linspace(-1, 1, len(counts)), points))
    nodes, vectors = np.linalg.eigh(basis.T @ (counts[:, None] * basis))
    cardinal = basis @ vectors
    return nodes.astype(np.float64), roots[:, None] * cardinal * (roots @ cardinal)
