"""The gamma family: exponential, Erlang and gamma."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sojourn_models.distributions.base import FAR, TAILS, quantile_landmarks, times
from sojourn_models.distributions.shifted import Locatable, located
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.schema import Count, Floats, NonNegative, Positive

MAX_SHAPE = 1e6


def gamma_log_density(shape: ArrayLike, x: ArrayLike) -> Floats:
    """The log density at rate 1. Large shapes take Stirling's form, in which no large terms cancel."""
    k, x = times(shape), times(x)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        direct = special.xlogy(k - 1, x) - x - special.gammaln(k)
        if k.max() <= 30:
            return np.asarray(direct)
        excess = (x - k) / k
        correction = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * k**2)) / k**2) / k**2) / k
        stirling = (k - 1) * np.log1p(excess) - k * excess - np.log(2 * np.pi * k) / 2 - correction
    return np.where((k > 30) & (np.abs(excess) < 0.9), stirling, direct)


def _mills_ratio(shape: float, x: Floats) -> Floats:
    """The survival over the density at rate 1, far in the tail, by Legendre's continued fraction."""
    rest = np.zeros_like(x)
    for n in range(40, 0, -1):
        rest = n * (n - shape) / (x + 2 * n + 1 - shape - rest)
    return x / (x + 1 - shape - rest)


class _GammaLaw(Locatable):
    @abstractmethod
    def _shape_and_rate(self) -> tuple[float, float]: ...

    def _check_shape(self, field: str) -> None:
        if self._shape_and_rate()[0] > MAX_SHAPE:
            message = f"Give at most {MAX_SHAPE:g}; for a fixed time, use the type deterministic."
            raise InvalidModel(Fault((field,), message))

    @located
    def sf(self, t: ArrayLike) -> Floats:
        shape, rate = self._shape_and_rate()
        return np.asarray(np.exp(-rate * times(t)) if shape == 1 else special.gammaincc(shape, rate * times(t)))

    @located
    def cdf(self, t: ArrayLike) -> Floats:
        shape, rate = self._shape_and_rate()
        return np.asarray(-np.expm1(-rate * times(t)) if shape == 1 else special.gammainc(shape, rate * times(t)))

    @located
    def pdf(self, t: ArrayLike) -> Floats:
        shape, rate = self._shape_and_rate()
        return np.asarray(rate * np.exp(gamma_log_density(shape, rate * times(t))))

    @located
    def log_pdf(self, t: ArrayLike) -> Floats:
        shape, rate = self._shape_and_rate()
        return math.log(rate) + gamma_log_density(shape, rate * times(t))

    @located
    def log_sf(self, t: ArrayLike) -> Floats:
        shape, rate = self._shape_and_rate()
        result = super().log_sf(t)
        if (far := result < -FAR).any():
            x = np.broadcast_to(rate * times(t), result.shape)[far]
            result[far] = gamma_log_density(shape, x) + np.log(_mills_ratio(shape, x))
        return result

    def _far_hazard(self, t: Floats, cumulative: Floats) -> Floats:
        shape, rate = self._shape_and_rate()
        return np.asarray(rate / _mills_ratio(shape, rate * t))

    @located
    def final_hazard(self) -> float:
        return self.expectation() / self.variance()

    @located
    def _quantiles(self, q: Floats) -> Floats:
        shape, rate = self._shape_and_rate()
        return np.asarray(np.where(q <= 0.5, special.gammaincinv(shape, q), special.gammainccinv(shape, 1 - q)) / rate)

    @located
    def expectation(self) -> float:
        shape, rate = self._shape_and_rate()
        return shape / rate

    @located
    def variance(self) -> float:
        shape, rate = self._shape_and_rate()
        return shape / rate / rate

    @located
    def partial_moments(self, age: float) -> tuple[float, float] | None:
        shape, rate = self._shape_and_rate()
        first, second = special.gammainc([shape + 1, shape + 2], rate * age).tolist()
        return (first * shape / rate, second * shape * (shape + 1) / rate**2) if shape < 50 else None

    @located
    def _farthest(self) -> float:
        shape, rate = self._shape_and_rate()
        return float(special.gammainccinv(shape, TAILS[-1])) / rate

    @cached_property
    def _landmarks(self) -> Floats:
        shape, rate = self._shape_and_rate()
        median = max(special.gammaincinv(shape, 0.5) / rate, 1e-250)
        upper = np.maximum(special.gammainccinv(shape, TAILS) / rate, median)
        return quantile_landmarks(
            special.gammaincinv(shape, TAILS) / rate, median, upper, smooth=not self.origin_powers()
        )

    @located
    def landmarks(self) -> Floats:
        return self._landmarks

    @located
    def origin_powers(self) -> tuple[float, ...]:
        shape = self._shape_and_rate()[0]
        return () if float(shape).is_integer() else (shape,)

    @located
    def constant_rate(self) -> float | None:
        shape, rate = self._shape_and_rate()
        return rate if shape == 1 else None


class Exponential(_GammaLaw):
    """A constant failure rate. Give `rate` or `mean`."""

    type: Literal["exponential"] = "exponential"
    """The kind of distribution."""
    rate: Positive | None = None
    """Events per unit of time."""
    mean: Positive | None = None
    """The mean duration."""
    location: NonNegative | None = None
    """A fixed time that passes first, such as a failure-free period or a call-out delay. `mean` includes it."""

    def _check(self) -> None:
        self._one_of("rate", "mean")
        self._check_location()

    def _shape_and_rate(self) -> tuple[float, float]:
        return 1.0, self.rate or 1 / (self.mean or 1)


class Erlang(_GammaLaw):
    """A sum of exponential stages. Give `stages`, and `rate` or `mean`."""

    type: Literal["erlang"] = "erlang"
    """The kind of distribution."""
    stages: Count
    """The number of stages."""
    rate: Positive | None = None
    """The rate of each stage."""
    mean: Positive | None = None
    """The mean of the whole duration."""

    def _check(self) -> None:
        self._one_of("rate", "mean")
        self._check_shape("stages")

    def _shape_and_rate(self) -> tuple[float, float]:
        return float(self.stages), self.rate or self.stages / (self.mean or 1)


class Gamma(_GammaLaw):
    """The gamma distribution. Give `shape`, and `rate` or `scale` or `mean`."""

    type: Literal["gamma"] = "gamma"
    """The kind of distribution."""
    shape: Positive
    """The shape: below 1 the failure rate falls with age, above 1 it rises."""
    rate: Positive | None = None
    """The rate, which is 1 / scale."""
    scale: Positive | None = None
    """The scale, which is mean / shape."""
    mean: Positive | None = None
    """The mean duration."""
    location: NonNegative | None = None
    """A fixed time that passes first, such as a failure-free period or a call-out delay. `mean` includes it."""

    def _check(self) -> None:
        self._one_of("rate", "scale", "mean")
        self._check_location()
        self._check_shape("shape")

    def _shape_and_rate(self) -> tuple[float, float]:
        return self.shape, self.rate or (1 / self.scale if self.scale else self.shape / (self.mean or 1))
