"""Distributions fitted to a mean and a variance: Wartenhorst, Performance Analysis of Repairable Systems, 5.4."""

import math
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sojourn_models.distributions.base import Law
from sojourn_models.distributions.blend import Blend
from sojourn_models.distributions.bounded import Deterministic
from sojourn_models.distributions.gamma import MAX_SHAPE, Erlang
from sojourn_models.distributions.phase_type import PhaseType
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.numerics.atoms import Atoms
from sojourn_models.schema import Count, Floats, Model, NonNegative, Positive

TwoMomentFamily = Literal["balanced_means", "erlang_pair", "gamma_normalized", "erlang_exponential"]

MIN_SCV, MAX_SCV = 1 / MAX_SHAPE, 1e5


class Fit(Model):
    """Which family to fit to a mean and an scv."""

    family: TwoMomentFamily | None = None
    """`balanced_means` (scv ≥ 1, and the default there), `erlang_pair` (scv ≤ 1, and the default below 1),
    `gamma_normalized` (scv ≥ 0.5) or `erlang_exponential`."""
    stages: Count | None = None
    """For `erlang_exponential`: the stages of its Erlang part. The fewest that fit, if absent."""


class TwoMoment(Law, Fit):
    """A mixture of exponential stages with a given mean and squared coefficient of variation."""

    type: Literal["two_moment"] = "two_moment"
    """The kind of distribution."""
    mean: Positive
    """The mean duration."""
    scv: NonNegative
    """Variance / mean². At 0 the duration is fixed."""

    def implied(self) -> dict[str, Any]:
        family = self.family or ("balanced_means" if self.scv >= 1 else "erlang_pair")
        if self.stages is not None or family != "erlang_exponential":
            return {"family": family, "stages": self.stages}
        fewest = 2 * self.scv + 2 * math.sqrt(self.scv**2 - 1) if self.scv > 1 else 1 / max(self.scv, MIN_SCV)
        return {"family": family, "stages": max(2, math.ceil(fewest - 1e-9))}

    def _check(self) -> None:
        if self.scv and not MIN_SCV <= self.scv <= MAX_SCV:
            raise InvalidModel(Fault(("scv",), f"Give an scv between {MIN_SCV:g} and {MAX_SCV:g}, or 0."))
        family, stages = self.implied().values()
        if stages is not None and family != "erlang_exponential":
            raise InvalidModel(Fault(("stages",), "Only the family erlang_exponential takes stages. Remove them."))
        if stages is not None and not 2 <= stages <= MAX_SHAPE:
            raise InvalidModel(Fault(("stages",), f"Give between 2 and {MAX_SHAPE:g} stages."))
        ranges = {"balanced_means": (1, MAX_SCV), "erlang_pair": (0, 1), "gamma_normalized": (0.5, MAX_SCV)}
        low, high = ranges.get(family) or (1 / stages, (stages**2 + 4) / (4 * stages))
        if not low * (1 - 1e-12) <= self.scv <= high * (1 + 1e-12):
            name = f"{family} with {stages} stages" if stages else family
            message = f"The family {name} fits an scv from {low:.6g} to {high:.6g}, not {self.scv:.6g}."
            raise InvalidModel(Fault(("stages" if self.stages else "family",), f"{message} Choose another."))

    def _in_range(self) -> bool:
        return 1e-40 <= self.mean <= 1e40

    @cached_property
    def _fitted(self) -> Law:
        mean, scv = self.mean, self.scv
        family, stages = self.implied().values()
        if scv == 0:
            return Deterministic(value=mean)
        if family == "gamma_normalized":
            root = math.sqrt(max(scv - 0.5, 0) / (scv + 1))
            fast, slow = 2 / mean * (1 + root), 3 / mean / (scv + 1) / (1 + root)
            onward = min(fast, fast * slow * (mean - 1 / fast))
            return PhaseType(initial=(1, 0), generator=((-fast, onward), (0, -slow)))
        if family == "balanced_means":
            root = math.sqrt(max(scv - 1, 0) / (scv + 1))
            weights = ((1 + root) / 2, 1 / (scv + 1) / (1 + root))
            return Blend(weights=weights, laws=tuple(Erlang(stages=1, rate=2 * p / mean) for p in weights))
        if family == "erlang_pair":
            stages = max(2, math.ceil(1 / scv - 1e-9))
            few = stages - 1
            p = (stages * scv - math.sqrt(max(stages * (1 + scv - stages * scv), 0))) / (1 + scv)
        else:
            few = 1
            root = math.sqrt(max(stages**2 + 4 - 4 * stages * scv, 0))
            p = (2 * stages * scv + stages - 2 - root) / (2 * (stages - 1) * (1 + scv))
        p = min(max(p, 0), 1)
        rate = (p * few + (1 - p) * stages) / mean
        return Blend(weights=(p, 1 - p), laws=(Erlang(stages=few, rate=rate), Erlang(stages=stages, rate=rate)))

    def sf(self, t: ArrayLike) -> Floats:
        return self._fitted.sf(t)

    def cdf(self, t: ArrayLike) -> Floats:
        return self._fitted.cdf(t)

    def pdf(self, t: ArrayLike) -> Floats:
        return self._fitted.pdf(t)

    def log_sf(self, t: ArrayLike) -> Floats:
        return self._fitted.log_sf(t)

    def log_pdf(self, t: ArrayLike) -> Floats:
        return self._fitted.log_pdf(t)

    def hazard(self, t: ArrayLike) -> Floats:
        return self._fitted.hazard(t)

    def final_hazard(self) -> float:
        return self._fitted.final_hazard()

    def atoms(self) -> Atoms:
        return self._fitted.atoms()

    def expectation(self) -> float:
        return self.mean

    def variance(self) -> float:
        return self.scv * self.mean**2

    def landmarks(self) -> Floats:
        return np.asarray(self._fitted.landmarks())

    def constant_rate(self) -> float | None:
        return self._fitted.constant_rate()
