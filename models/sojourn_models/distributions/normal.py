"""The normal distribution, cut off at 0: Johnson, Kotz and Balakrishnan, Continuous Univariate Distributions, 13."""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sojourn_models.distributions.base import TAILS, Law, quantile_landmarks, times
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.schema import Floats, NonNegative, Positive

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Normal(Law):
    """A bell curve, given that the duration is positive. Both fields are those before it is cut off at 0."""

    type: Literal["normal"] = "normal"
    """The kind of distribution."""
    mean: NonNegative
    """The centre of the bell. The mean duration is a little larger, unless this is many times `sd`."""
    sd: Positive
    """The standard deviation of the bell."""

    def _check(self) -> None:
        if self.sd < 1e-6 * self.mean:
            message = "The spread must be at least 1e-6 of the mean; for a fixed time, use the type deterministic."
            raise InvalidModel(Fault(("sd",), message))

    @cached_property
    def _kept(self) -> float:
        """The part of the bell that lies above 0."""
        return float(special.ndtr(self.mean / self.sd))

    def _score(self, t: ArrayLike) -> Floats:
        return np.asarray(((times(t) - self.mean) / self.sd).clip(-1e150, 1e150))

    def sf(self, t: ArrayLike) -> Floats:
        return np.asarray(special.ndtr(-self._score(t)) / self._kept)

    def cdf(self, t: ArrayLike) -> Floats:
        t = times(t)
        below = np.asarray((special.ndtr(self._score(t)) - special.ndtr(-self.mean / self.sd)) / self._kept)
        # Close to 0 the difference cancels, and the density changes by less than a factor e.
        near = t * (1 + self.mean / self.sd) < self.sd
        below[near] = self.pdf(gauss.nodes_between(0 * t[near], t[near])) @ gauss.WEIGHTS * t[near] / 2
        return np.asarray(np.minimum(below, 1))

    def log_sf(self, t: ArrayLike) -> Floats:
        far = special.log_ndtr(-self._score(t)) - math.log(self._kept)
        return np.where(far < -1, far, np.log1p(-np.minimum(self.cdf(t), 0.9)))

    def log_pdf(self, t: ArrayLike) -> Floats:
        return np.asarray(-(self._score(t) ** 2) / 2 - math.log(self.sd * _ROOT_TWO_PI * self._kept))

    def pdf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_pdf(t)))

    def hazard(self, t: ArrayLike) -> Floats:
        return np.asarray(2 / (self.sd * _ROOT_TWO_PI) / special.erfcx(self._score(t) / math.sqrt(2)))

    def hazard_rounding(self, t: Floats) -> Floats:
        return np.asarray(MANY_ROUNDINGS * (1 + self._score(t).clip(-40, 0) ** 2))

    def _quantiles(self, q: Floats) -> Floats:
        lower = special.ndtri(special.ndtr(-self.mean / self.sd) + q * self._kept)
        found = np.maximum(self.mean + self.sd * np.where(q < 0.5, lower, -special.ndtri((1 - q) * self._kept)), 0)
        near = found * (1 + self.mean / self.sd) < self.sd
        for _ in range(2):  # Newton's method gives back the digits that the sum has lost.
            found[near] -= (self.cdf(found[near]) - q[near]) / self.pdf(found[near])
        return np.asarray(found)

    @cached_property
    def _lift(self) -> float:
        """How far the cut raises the mean."""
        return self.sd * math.exp(-((self.mean / self.sd) ** 2) / 2) / (_ROOT_TWO_PI * self._kept)

    def expectation(self) -> float:
        return self.mean + self._lift

    def variance(self) -> float:
        return self.sd**2 - self._lift * (self.mean + self._lift)

    def landmarks(self) -> Floats:
        spread = self.sd * special.ndtri(TAILS)
        lower = np.maximum(self.mean + spread, self.sd / 1024)
        return quantile_landmarks(lower, self.expectation(), self.mean - spread, smooth=True)
