"""The two-parameter families, as functions of log time and of coordinates that range over all numbers.

A search visits parameters far beyond those of any usable distribution, so these forms never leave the log scale.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from scipy import special

from sojourn_models.distributions.gamma import gamma_log_density
from sojourn_models.fitting.sample import Tally
from sojourn_models.schema import Floats

FamilyName = Literal["exponential", "weibull", "gamma", "lognormal", "inverse_gaussian"]

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_LOG_GAMMA_SERIES = [*(special.zeta(n) * (-1) ** n / n for n in (4, 3, 2)), -np.euler_gamma]
"""log Γ(1 + s) / s, from the highest power down."""
_SHAPES: Floats = np.array([-14.0, -9, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 9, 14])
_FIXED = "the times are all but equal, which the type deterministic describes"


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


class Family(ABC):
    """A family with an outer coordinate `a`, along which every degenerate limit lies, and an inner one, `b`."""

    parameters: ClassVar[tuple[Parameter, Parameter]]
    limits: ClassVar[tuple[str, str]]
    """What becomes of the family at the low and the high end of `a`."""

    @abstractmethod
    def log_density(self, u: Floats, a: float, b: float) -> Floats:
        """The log density of log time, at u."""

    @abstractmethod
    def log_survival(self, u: Floats, a: float, b: float) -> Floats:
        """log P(log T > u)."""

    @abstractmethod
    def start(self, exits: Tally, a: float) -> tuple[float, float]:
        """A value of `b` with a finite likelihood, and a step that suits it. `exits` are all the log times."""

    def scan(self, exits: Tally) -> Floats:
        """Rising values of `a`, from one limit to the other."""
        return _SHAPES


class _Weibull(Family):
    parameters = (Parameter("shape", 0), Parameter("scale", 1))
    limits = ("the shape falls to 0", _FIXED)

    def log_density(self, u: Floats, a: float, b: float) -> Floats:
        score = np.exp(a) * (u - b)
        return np.asarray(a + score - np.exp(score))

    def log_survival(self, u: Floats, a: float, b: float) -> Floats:
        return np.asarray(-np.exp(np.exp(a) * (u - b)))

    def start(self, exits: Tally, a: float) -> tuple[float, float]:
        return float(exits.values[-1]), math.exp(-a)


class _Gamma(Family):
    parameters = (Parameter("shape", 0), Parameter("rate", -1))
    limits = ("the shape falls to 0", _FIXED)

    def log_density(self, u: Floats, a: float, b: float) -> Floats:
        shape, log_x = np.exp(a), u + b
        if shape > 30:
            return gamma_log_density(shape, np.exp(log_x)) + log_x
        return np.asarray(shape * log_x - np.exp(log_x) - special.gammaln(shape))

    def log_survival(self, u: Floats, a: float, b: float) -> Floats:
        shape, log_x = np.exp(a), u + b
        x = np.exp(log_x)
        below = special.gammainc(shape, x)
        result = np.log1p(-below)
        if (tiny := log_x < -40).any():
            # Here x may underflow, and the cdf is x^shape / Γ(1 + shape). Adding 1 would cost a small shape its digits.
            log_gamma = special.gammaln(1 + shape) if shape > 1e-4 else shape * np.polyval(_LOG_GAMMA_SERIES, shape)
            log_below = shape * log_x[tiny] - log_gamma
            result[tiny] = np.where(log_below < -1, np.log1p(-np.exp(log_below)), np.log(-np.expm1(log_below)))
        if (upper := (below > 0.9) & ~tiny).any():
            result[upper] = np.log(special.gammaincc(shape, x[upper]))
        if (far := upper & (result < -600)).any():
            # The survival underflows; its ratio to the density is the start of Legendre's continued fraction.
            gap, rest = x[far] + 1 - shape, 0.0
            for n in range(6, 0, -1):
                rest = n * (n - shape) / (gap + 2 * n - rest)
            result[far] = self.log_density(u[far], a, b) - np.log(gap - rest)
        return np.asarray(result)

    def start(self, exits: Tally, a: float) -> tuple[float, float]:
        return max(a, 0) - float(exits.values[-1]), min(1, math.exp(-a / 2))


class _Lognormal(Family):
    parameters = (Parameter("sigma", 0), Parameter("mu", 1, is_logarithm=True))
    limits = (_FIXED, "sigma grows without limit")

    def log_density(self, u: Floats, a: float, b: float) -> Floats:
        score = (u - b) * np.exp(-a)
        return np.asarray(score * score / -2 - (a + _LOG_ROOT_TWO_PI))

    def log_survival(self, u: Floats, a: float, b: float) -> Floats:
        return np.asarray(special.log_ndtr((b - u) * np.exp(-a)))

    def start(self, exits: Tally, a: float) -> tuple[float, float]:
        return 0.0, math.exp(a)

    def scan(self, exits: Tally) -> Floats:
        return _SHAPES[:-2]  # Past a sigma of 400, rounding outweighs what is left of the rise to the Pareto limit.


class _InverseGaussian(Family):
    parameters = (Parameter("mean", 1), Parameter("shape", 1))
    limits = ("the mean and the shape fall to 0", "the mean grows without limit")

    def log_density(self, u: Floats, a: float, b: float) -> Floats:
        log_ratio = b - u
        return np.asarray((log_ratio - np.exp(log_ratio) * np.expm1(u - a) ** 2) / 2 - _LOG_ROOT_TWO_PI)

    def log_survival(self, u: Floats, a: float, b: float) -> Floats:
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

    def start(self, exits: Tally, a: float) -> tuple[float, float]:
        spread = np.average(np.expm1(exits.values - a) ** 2 * np.exp(-exits.values), weights=exits.counts)
        return -math.log(max(spread, 1e-300)), 1.0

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
