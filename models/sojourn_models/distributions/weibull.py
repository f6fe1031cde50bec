"""The Weibull distribution."""

import math
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special

from sojourn_models.distributions.base import TAILS, quantile_landmarks, times
from sojourn_models.distributions.shifted import Locatable, located
from sojourn_models.numerics.rounding import FEW_ROUNDINGS
from sojourn_models.schema import DOUBLE, NUMERIC, Floats, NonNegative, Positive

_TAIL_HAZARDS = -np.array([np.log1p(-TAILS), np.log(TAILS)])
"""The cumulative hazard at the landmarks of the lower and the upper tail."""


class Weibull(Locatable):
    """Survival exp(−(t/scale)^shape). Give `shape`, and `scale` or `mean`."""

    type: Literal["weibull"] = "weibull"
    """The kind of distribution."""
    shape: Annotated[float, Field(gt=0, le=1e6), DOUBLE, NUMERIC]
    """The shape: below 1 for early failures, above 1 for wear."""
    scale: Positive | None = None
    """The characteristic life, by which 63% have failed, counted from the location."""
    mean: Positive | None = None
    """The mean duration."""
    location: NonNegative | None = None
    """A fixed time that passes first, such as a failure-free period or a call-out delay. `mean` includes it."""

    def _check(self) -> None:
        self._one_of("scale", "mean")
        self._check_location()

    @cached_property
    def _scale(self) -> float:
        return self.scale or (self.mean or 1) / math.gamma(1 + 1 / self.shape)

    @located
    def log_sf(self, t: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(-((times(t) / self._scale) ** self.shape))

    @located
    def log_pdf(self, t: ArrayLike) -> Floats:
        rising = special.xlogy(self.shape - 1, times(t) / self._scale)
        return np.asarray(math.log(self.shape / self._scale) + rising + self.log_sf(t))

    @located
    def sf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_sf(t)))

    @located
    def cdf(self, t: ArrayLike) -> Floats:
        return np.asarray(-np.expm1(self.log_sf(t)))

    @located
    def pdf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_pdf(t)))

    @located
    def density_and_tails(self, t: Floats) -> Floats:
        rows, ages = np.empty((3, len(t))), t / self._scale
        with np.errstate(over="ignore", divide="ignore"):
            log_sf, rising = -(ages**self.shape), (self.shape - 1) * np.log(ages) if self.shape != 1 else 0.0
        np.exp(math.log(self.shape / self._scale) + rising + log_sf, out=rows[0])
        np.exp(log_sf, out=rows[1])
        np.negative(np.expm1(log_sf), out=rows[2])
        return rows

    @located
    def hazard(self, t: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self.shape / self._scale * (times(t) / self._scale) ** (self.shape - 1))

    @located
    def hazard_rounding(self, t: Floats) -> Floats:
        return np.full_like(t, FEW_ROUNDINGS / 2 * (1 + self.shape))

    @located
    def final_hazard(self) -> float:
        return self.constant_rate() or (math.inf if self.shape > 1 else 0.0)

    @located
    def _quantiles(self, q: Floats) -> Floats:
        return np.asarray(self._scale * (-np.log1p(-q)) ** (1 / self.shape))

    @located
    def expectation(self) -> float:
        return self.mean or self._scale * math.gamma(1 + 1 / self.shape)

    @located
    def variance(self) -> float:
        x = 1 / self.shape
        if x > 0.05:
            log_ratio = math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x)
        else:  # The two terms cancel to first order, so sum the series of their difference.
            n = np.arange(2, 20)
            log_ratio = float(np.sum(special.zeta(n) * (2.0**n - 2) * (-x) ** n / n))
        return self.expectation() ** 2 * math.expm1(log_ratio)

    @located
    def partial_moments(self, age: float) -> tuple[float, float] | None:
        if not 0.1 < self.shape < 50:
            return None
        orders, hazard = 1 + np.array([1, 2]) / self.shape, -self.log_sf(age)
        first, second = (special.gamma(orders) * special.gammainc(orders, hazard)).tolist()
        return first * self._scale, second * self._scale**2

    @located
    def _farthest(self) -> float:
        return self._scale * math.pow(-math.log(TAILS[-1]), 1 / self.shape)

    @located
    def landmarks(self) -> Floats:
        return self._landmarks

    @cached_property
    def _landmarks(self) -> Floats:
        lower, upper = self._scale * _TAIL_HAZARDS ** (1 / self.shape)
        return quantile_landmarks(
            lower, self._scale * math.log(2) ** (1 / self.shape), upper, smooth=not self.origin_powers()
        )

    @located
    def origin_powers(self) -> tuple[float, ...]:
        return () if self.shape.is_integer() else (self.shape,)

    @located
    def constant_rate(self) -> float | None:
        return 1 / self._scale if self.shape == 1 else None
