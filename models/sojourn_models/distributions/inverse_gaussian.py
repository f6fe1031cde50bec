"""The inverse Gaussian distribution."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sojourn_models.distributions.base import TAILS, Law, quantile_landmarks, times
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.schema import Floats, Positive


class InverseGaussian(Law):
    """The first passage of a Brownian motion with drift; its variance is mean³ / shape."""

    type: Literal["inverse_gaussian"] = "inverse_gaussian"
    """The kind of distribution."""
    mean: Positive
    """The mean duration."""
    shape: Positive
    """The shape, in units of time. The larger it is, the less the duration varies."""

    def _check(self) -> None:
        if not 1e-6 <= self.shape / self.mean <= 1e12:
            raise InvalidModel(Fault(("shape",), "The shape must lie between 1e-6 and 1e12 times the mean."))

    def _scores(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """The two arguments of the normal cdf in the law's cdf, over √2."""
        x = times(t)
        with np.errstate(divide="ignore", over="ignore"):
            root = np.minimum(np.sqrt(self.shape / (2 * x)), 1e100) / self.mean
        return root * (x - self.mean), root * (x + self.mean)

    def cdf(self, t: ArrayLike) -> Floats:
        near, far = self._scores(t)
        return np.asarray(np.minimum((special.erfc(-near) + np.exp(-near * near) * special.erfcx(far)) / 2, 1))

    def log_sf(self, t: ArrayLike) -> Floats:
        near, far = self._scores(t)
        with np.errstate(divide="ignore"):
            upper = np.log(np.maximum(special.erfcx(np.abs(near)) - special.erfcx(far), 0) / 2) - near * near
            return np.where(near > 0, upper, np.log1p(-self.cdf(t)))

    def sf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_sf(t)))

    def log_pdf(self, t: ArrayLike) -> Floats:
        near = self._scores(t)[0]
        return np.asarray(math.log(self.shape / (2 * math.pi)) / 2 - 1.5 * np.log(np.maximum(t, 1e-300)) - near * near)

    def pdf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_pdf(t)))

    def final_hazard(self) -> float:
        return self.shape / (2 * self.mean**2)

    def expectation(self) -> float:
        return self.mean

    def variance(self) -> float:
        return self.mean**3 / self.shape

    def landmarks(self) -> Floats:
        half = -special.ndtri(TAILS) * math.sqrt(self.mean / self.shape) / 2
        factor = (half + np.sqrt(half * half + 1)) ** 2
        return quantile_landmarks(self.mean / factor, self.mean, self.mean * factor)
