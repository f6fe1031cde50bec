"""The lognormal distribution."""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sojourn_models.distributions.base import TAILS, quantile_landmarks, times
from sojourn_models.distributions.shifted import Locatable, located
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.schema import Floats, NonNegative, Number, Positive

_TAIL_SCORES = special.ndtri(TAILS)


class Lognormal(Locatable):
    """A duration whose logarithm is normal. Give `mu` and `sigma`, or `mean` and `sd`."""

    type: Literal["lognormal"] = "lognormal"
    """The kind of distribution."""
    mu: Number | None = None
    """The mean of the logarithm."""
    sigma: Positive | None = None
    """The standard deviation of the logarithm."""
    mean: Positive | None = None
    """The mean duration."""
    sd: Positive | None = None
    """The standard deviation of the duration."""
    location: NonNegative | None = None
    """A fixed time that passes first, such as a failure-free period or a call-out delay. `mean` includes it."""

    def _check(self) -> None:
        given = [name for name in ("mu", "sigma", "mean", "sd") if getattr(self, name) is not None]
        if given not in (["mu", "sigma"], ["mean", "sd"]):
            raise InvalidModel(Fault((), "Give mu and sigma, or mean and sd: one whole pair and nothing of the other."))
        self._check_location()
        if self._mu_and_sigma[1] < 1e-6:
            message = "The spread must be at least 1e-6 of the mean; for a fixed time, use the type deterministic."
            raise InvalidModel(Fault((given[1],), message))

    @cached_property
    def _mu_and_sigma(self) -> tuple[float, float]:
        if self.mean is None or self.sd is None:
            return self.mu or 0.0, self.sigma or 0.0
        ratio = self.sd / self.mean
        variance = math.log1p(ratio * ratio)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def _score(self, t: ArrayLike) -> Floats:
        mu, sigma = self._mu_and_sigma
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.log(times(t) / math.exp(mu)) / sigma)

    @located
    def sf(self, t: ArrayLike) -> Floats:
        return np.asarray(special.ndtr(-self._score(t)))

    @located
    def cdf(self, t: ArrayLike) -> Floats:
        return np.asarray(special.ndtr(self._score(t)))

    @located
    def log_sf(self, t: ArrayLike) -> Floats:
        return np.asarray(special.log_ndtr(-self._score(t)))

    @located
    def log_pdf(self, t: ArrayLike) -> Floats:
        return self._log_density(self._score(t))

    def _log_density(self, score: Floats) -> Floats:
        mu, sigma = self._mu_and_sigma
        return np.asarray(-score * (score / 2 + sigma) - mu - math.log(sigma * math.sqrt(2 * math.pi)))

    @located
    def pdf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_pdf(t)))

    @located
    def density_and_tails(self, t: Floats) -> Floats:
        score = self._score(t)
        tail, early = special.ndtr(-np.abs(score)), score < 0
        rest = 1 - tail
        return np.array([np.exp(self._log_density(score)), np.where(early, rest, tail), np.where(early, tail, rest)])

    @located
    def final_hazard(self) -> float:
        return 0.0

    @located
    def _quantiles(self, q: Floats) -> Floats:
        mu, sigma = self._mu_and_sigma
        return np.asarray(np.exp(mu + sigma * special.ndtri(q)))

    @located
    def expectation(self) -> float:
        mu, sigma = self._mu_and_sigma
        return self.mean or math.exp(mu + sigma**2 / 2)

    @located
    def variance(self) -> float:
        return self.expectation() ** 2 * math.expm1(self._mu_and_sigma[1] ** 2)

    @located
    def partial_moments(self, age: float) -> tuple[float, float] | None:
        sigma, mean = self._mu_and_sigma[1], self.expectation()
        first, second = special.ndtr(self._score(age) - np.array([sigma, 2 * sigma])).tolist()
        return (first * mean, second * (self.variance() + mean**2)) if sigma > 0.1 else None

    @located
    def _farthest(self) -> float:
        mu, sigma = self._mu_and_sigma
        return math.exp(mu - sigma * float(_TAIL_SCORES[-1]))

    @located
    def landmarks(self) -> Floats:
        return self._landmarks

    @cached_property
    def _landmarks(self) -> Floats:
        mu, sigma = self._mu_and_sigma
        spread = sigma * _TAIL_SCORES
        return quantile_landmarks(np.exp(mu + spread), math.exp(mu), np.exp(mu - spread))
