"""The two-parameter families, as functions of log time and of coordinates that range over all numbers.

A search visits parameters far beyond those of any usable distribution, so these forms never leave the log scale.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from scipy import special

from sojourn_models.fitting import log_gamma
from sojourn_models.fitting.sample import Tally
from sojourn_models.schema import Floats

FamilyName = Literal["exponential", "weibull", "gamma", "lognormal", "inverse_gaussian"]
Coordinate = float | Floats
"""One value, or many that broadcast against the log times."""

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_SHAPES: Floats = np.array([-14.0, -9, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 9, 14])
_WIDEST = 512.0
"""Quantiles are sought within this of 0, in log time."""
FIXED = "the times are all but equal, which the type deterministic describes"


class Parameter(NamedTuple):
    """A parameter, whose coordinate is its logarithm unless it is a logarithm already."""

    name: str
    time_power: int
    """The power of time in its unit."""
    is_logarithm: bool = False

    def value(self, coordinate: float, log_unit: float) -> float:
        """The parameter in the user's time unit."""
        shifted = coordinate + self.time_power * log_unit
        return shifted if self.is_logarithm else math.inf if shifted > 700 else math.exp(shifted)

    def coordinate(self, values: Floats, log_unit: float) -> Floats:
        """The inverse of `value`."""
        return np.asarray((values if self.is_logarithm else np.log(values)) - self.time_power * log_unit)


class Family(ABC):
    """A family with an outer coordinate `a`, along which every degenerate limit lies, and an inner one, `b`."""

    parameters: ClassVar[tuple[Parameter, Parameter]]
    limits: ClassVar[tuple[str, str]]
    """What becomes of the family at the low and the high end of `a`."""

    @abstractmethod
    def log_density(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        """The log density of log time, at u."""

    @abstractmethod
    def log_survival(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        """log P(log T > u)."""

    @abstractmethod
    def log_mean(self, a: Floats, b: Floats) -> Floats:
        """log E[T]."""

    def log_quantile(self, fraction: Floats, a: Floats, b: Floats) -> Floats:
        """The log time by which a fraction has failed. Unless a family knows better, by bisection."""
        goal = np.log1p(-fraction)
        low = np.full(np.broadcast(fraction, a, b).shape, -_WIDEST)
        for halvings in range(52):
            middle = low + _WIDEST / 2**halvings
            low = np.where(self.log_survival(middle, a, b) > goal, middle, low)
        return low

    @abstractmethod
    def start(self, exits: Tally, a: Floats) -> tuple[Floats, Floats]:
        """A value of `b` with a finite likelihood, and a step that suits it. `exits` are all the log times."""

    def scan(self, exits: Tally) -> Floats:
        """Rising values of `a`, from one limit to the other."""
        return _SHAPES


class _Weibull(Family):
    parameters = (Parameter("shape", 0), Parameter("scale", 1))
    limits = ("the shape falls to 0", FIXED)

    def log_density(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        score = np.exp(a) * (u - b)
        return np.asarray(a + score - np.exp(score))

    def log_survival(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        return np.asarray(-np.exp(np.exp(a) * (u - b)))

    def log_mean(self, a: Floats, b: Floats) -> Floats:
        return np.asarray(b + special.gammaln(1 + np.exp(-a)))

    def log_quantile(self, fraction: Floats, a: Floats, b: Floats) -> Floats:
        return np.asarray(b + np.exp(-a) * np.log(-np.log1p(-fraction)))

    def start(self, exits: Tally, a: Floats) -> tuple[Floats, Floats]:
        return np.full_like(a, exits.values[-1]), np.exp(-a)


class _Gamma(Family):
    parameters = (Parameter("shape", 0), Parameter("rate", -1))
    limits = ("the shape falls to 0", FIXED)

    def log_density(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        return log_gamma.log_density(a, u + (b - a))

    def log_survival(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        return log_gamma.log_survival(a, u + (b - a))

    def log_mean(self, a: Floats, b: Floats) -> Floats:
        return a - b

    def log_quantile(self, fraction: Floats, a: Floats, b: Floats) -> Floats:
        return log_gamma.log_quantile(a, fraction) - b

    def start(self, exits: Tally, a: Floats) -> tuple[Floats, Floats]:
        return np.maximum(a, 0) - exits.values[-1], np.minimum(1, np.exp(-a / 2))

    def scan(self, exits: Tally) -> Floats:
        return np.append(_SHAPES, [20, 28])  # The spread is 1 / √shape, so this ends where the others do.


class _Lognormal(Family):
    parameters = (Parameter("sigma", 0), Parameter("mu", 1, is_logarithm=True))
    limits = (FIXED, "sigma grows without limit")

    def log_density(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        score = (u - b) * np.exp(-a)
        return np.asarray(score * score / -2 - (a + _LOG_ROOT_TWO_PI))

    def log_survival(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        return np.asarray(special.log_ndtr((b - u) * np.exp(-a)))

    def log_mean(self, a: Floats, b: Floats) -> Floats:
        return np.asarray(b + np.exp(2 * a) / 2)

    def log_quantile(self, fraction: Floats, a: Floats, b: Floats) -> Floats:
        return np.asarray(b + np.exp(a) * special.ndtri(fraction))

    def start(self, exits: Tally, a: Floats) -> tuple[Floats, Floats]:
        return np.zeros_like(a), np.exp(a)

    def scan(self, exits: Tally) -> Floats:
        return _SHAPES[:-2]  # Past a sigma of 400, rounding outweighs what is left of the rise to the Pareto limit.


class _InverseGaussian(Family):
    parameters = (Parameter("mean", 1), Parameter("shape", 1))
    limits = ("the mean and the shape fall to 0", "the mean grows without limit")

    def log_density(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        log_ratio = b - u
        return np.asarray((log_ratio - np.exp(log_ratio) * np.expm1(u - a) ** 2) / 2 - _LOG_ROOT_TWO_PI)

    def log_survival(self, u: Floats, a: Coordinate, b: Coordinate) -> Floats:
        half = np.exp((b - u) / 2) * math.sqrt(0.5)
        near = half * np.expm1(u - a)
        far = special.erfcx(near + 2 * half)
        gap = special.erfcx(near) - far
        if (close := half < 1e-3 * np.maximum(near, 1)).any():
            # The two terms cancel, so integrate the slope of erfcx between them by a two-point Gauss rule.
            nodes = near[close] + np.outer([1 - 3**-0.5, 1 + 3**-0.5], half[close])
            series = (1 - 1.5 / nodes**2 + 3.75 / nodes**4) / nodes**2 / math.sqrt(math.pi)
            slopes = np.where(nodes > 200, series, 2 / math.sqrt(math.pi) - 2 * nodes * special.erfcx(nodes))
            gap[close] = half[close] * slopes.sum(axis=0)
        below = (special.erfc(-near) + np.exp(-near * near) * far) / 2
        return np.asarray(np.where(near > -0.5, np.log(gap / 2) - near * near, np.log1p(-below)))

    def log_mean(self, a: Floats, b: Floats) -> Floats:
        return a

    def start(self, exits: Tally, a: Floats) -> tuple[Floats, Floats]:
        spread = (
            (np.expm1(exits.values - a[..., None]) ** 2 * np.exp(-exits.values)) @ exits.counts / exits.counts.sum()
        )
        return -np.log(np.maximum(spread, 1e-300)), np.ones_like(a)

    def scan(self, exits: Tally) -> Floats:
        first, last = exits.values[[0, -1]]
        beyond = np.array([0.5, 1.5, 3, 6, 11, 20])
        return np.unique(np.concatenate([first - beyond, np.linspace(first, last, 5), last + beyond]))


FAMILIES: dict[FamilyName, Family] = {
    "weibull": _Weibull(),
    "gamma": _Gamma(),
    "lognormal": _Lognormal(),
    "inverse_gaussian": _InverseGaussian(),
}
