"""What every distribution of a duration can do."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sojourn_models.schema import Floats, Model

NOTHING: Floats = np.empty(0)

TAILS: Floats = np.array([0.1, 1e-2, 1e-4, 1e-8, 1e-16, 1e-32, 1e-64, 1e-128, 1e-256])
"""The probabilities, in each tail, at which a distribution places its landmarks."""


class Atoms(NamedTuple):
    """Point masses, at rising and distinct times."""

    times: Floats
    masses: Floats


class Law(Model):
    """The law of a positive duration T: point masses, a density, or both.

    The functions take times of any shape, none of them negative. Each tail is computed directly, never as one
    minus the other, so a probability of 1e-200 keeps its digits.
    """

    @abstractmethod
    def sf(self, t: ArrayLike) -> Floats:
        """P(T > t)."""

    @abstractmethod
    def cdf(self, t: ArrayLike) -> Floats:
        """P(T ≤ t)."""

    @abstractmethod
    def pdf(self, t: ArrayLike) -> Floats:
        """The density of the part that is not in `atoms`. It may be infinite at 0."""

    @abstractmethod
    def expectation(self) -> float:
        """E[T]."""

    @abstractmethod
    def variance(self) -> float:
        """Var[T]."""

    @abstractmethod
    def landmarks(self) -> Floats:
        """Rising times that show a quadrature where the mass lies: about the quantiles at `TAILS`, in both tails.

        Next to nothing (1e-256) lies beyond the last.
        """

    def log_sf(self, t: ArrayLike) -> Floats:
        """log P(T > t), which is minus the cumulative hazard."""
        below = self.cdf(t)
        with np.errstate(divide="ignore"):
            return np.where(below < 0.5, np.log1p(-np.minimum(below, 0.5)), np.log(self.sf(t)))

    def log_pdf(self, t: ArrayLike) -> Floats:
        """The logarithm of `pdf`."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.pdf(t)))

    def atoms(self) -> Atoms:
        """The point masses."""
        return Atoms(NOTHING, NOTHING)

    def kinks(self) -> Floats:
        """The rising positive times at which the law is not smooth: its atoms and the jumps of its density."""
        return self.atoms().times

    def origin_powers(self) -> tuple[float, ...]:
        """Powers whose sums, with whole numbers, make up the series of the cdf at 0. Empty if there are only whole ones.

        A Weibull or gamma law gives its shape. Extrapolation needs these, since they set the exponents of its error.
        """
        return ()

    def constant_rate(self) -> float | None:
        """The rate, if this is an exponential law under any name."""
        return None
