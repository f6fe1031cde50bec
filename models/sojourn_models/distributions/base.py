"""What every distribution of a duration can do."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.numerics.atoms import Atoms
from sojourn_models.numerics.quadrature.mesh import build_mesh, snap
from sojourn_models.numerics.rounding import FEW_ROUNDINGS, MANY_ROUNDINGS
from sojourn_models.numerics.ties import TIE, snapped
from sojourn_models.schema import Floats, Model

NOTHING: Floats = np.empty(0)
_NO_ATOMS = Atoms(NOTHING, NOTHING)

TAILS: Floats = np.array([0.1, 1e-2, 1e-4, 1e-8, 1e-16, 1e-32, 1e-64, 1e-128, 1e-256])
"""The probabilities, in each tail, at which a distribution places its landmarks."""
_NEAR_TAILS = 5
"""Those down to 1e-16."""

FAR = 600.0
"""The cumulative hazard from which the survival, 1e-261, is too near underflow to take its logarithm."""

SHORTEST, LONGEST = 1e-50, 1e50
"""The range of a mean duration, within which its square and its far tail stay inside floating point."""


class Law(Model):
    """The law of a positive duration T: point masses, a density, or both.

    The functions take times of any shape, none of them negative. Each tail is computed directly, never as one
    minus the other, so a probability of 1e-200 keeps its digits.
    """

    @model_validator(mode="after")
    def _validate(self) -> Self:
        self._check()
        try:
            with np.errstate(all="ignore"):
                sound = self._in_range()
        except ArithmeticError:
            sound = False
        if not sound:
            message = f"The mean must lie between {SHORTEST:g} and {LONGEST:g}, and the tail must not overflow."
            raise InvalidModel(Fault((), f"{message} Check the parameters and the time unit."))
        return self

    def _check(self) -> None:
        """Raise `InvalidModel` if the fields do not fit together."""

    def _in_range(self) -> bool:
        return SHORTEST <= self.expectation() <= LONGEST and self.variance() < 1e200 and self._farthest() < 1e120

    def _farthest(self) -> float:
        """The last landmark, which some laws find without the others."""
        return float(self.landmarks()[-1])

    def _one_of(self, *names: str) -> None:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            found = f", not {' and '.join(given)} together" if given else ""
            raise InvalidModel(Fault(tuple(given[1:2]), f"Give exactly one of {', '.join(names)}{found}."))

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
        """Rising positive times that show a quadrature where the mass lies: about the quantiles at `TAILS`.

        Next to nothing (1e-256) lies beyond the last.
        """

    def density_and_tails(self, t: Floats) -> Floats:
        """`pdf`, `sf` and `cdf` as the rows of a new array. Some laws share work among them."""
        return np.array([self.pdf(t), self.sf(t), self.cdf(t)])

    def log_sf(self, t: ArrayLike) -> Floats:
        """log P(T > t), which is minus the cumulative hazard."""
        below = self.cdf(t)
        with np.errstate(divide="ignore"):
            return np.where(below < 0.5, np.log1p(-np.minimum(below, 0.5)), np.log(self.sf(t)))

    def log_pdf(self, t: ArrayLike) -> Floats:
        """The logarithm of `pdf`."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.pdf(t)))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        """−log P(T > t), also far past the age at which the survival underflows; infinite past the longest life."""
        with np.errstate(all="ignore"):
            return np.asarray(0.0 - self.log_sf(times(t).ravel())).reshape(np.shape(t))

    def hazard(self, t: ArrayLike) -> Floats:
        """The failure rate at each age: `pdf` over `sf`, so without the atoms. Infinite past the longest life.

        >>> from sojourn_models.distributions import Weibull
        >>> Weibull(shape=2, scale=10).hazard([5, 10]).tolist()
        [0.1, 0.2]
        """
        if (rate := self.constant_rate()) is not None:
            return np.full(np.shape(t), rate)
        ages = times(t).ravel()
        cumulative = self.cumulative_hazard(ages)
        with np.errstate(all="ignore"):
            rates = np.where(np.isinf(cumulative), np.inf, np.exp(self.log_pdf(ages) + cumulative))
            if (far := (cumulative >= FAR) & np.isfinite(cumulative)).any():
                rates[far] = self._far_hazard(ages[far], cumulative[far])
        return rates.reshape(np.shape(t))

    def _far_hazard(self, t: Floats, cumulative: Floats) -> Floats:
        """The hazard where two huge logarithms cancel in the plain formula. A law that can do better does."""
        return np.exp(self.log_pdf(t) + cumulative)

    def hazard_rounding(self, t: Floats) -> Floats:
        """The relative error of `hazard`: the rounding of its two logarithms, each as large as the cumulative one."""
        cumulative = self.cumulative_hazard(t)
        return np.where(np.isinf(cumulative), 0, MANY_ROUNDINGS / 2 * (1 + cumulative))

    def final_hazard(self) -> float:
        """The limit of the hazard with age. This default is that of a law with a longest life."""
        return math.inf

    def ppf(self, q: ArrayLike) -> Floats:
        """The quantiles: the least t ≥ 0 with P(T ≤ t) ≥ q. At 0.1 it is the B10 life.

        >>> from sojourn_models.distributions import Uniform
        >>> Uniform(low=10, high=20).ppf([0.25, 1]).tolist()
        [12.5, 20.0]
        """
        levels = times(q)
        if not ((levels >= 0) & (levels <= 1)).all():
            raise InvalidModel(Fault(("q",), "Give probabilities between 0 and 1, such as 0.1 for the B10 life."))
        with np.errstate(all="ignore"):
            return np.where(levels > 0, self._quantiles(levels.ravel()).reshape(levels.shape), 0.0)

    def _quantiles(self, q: Floats) -> Floats:
        """Bisection on the bits of a float, which rise with it, in whichever tail keeps its digits."""
        last = float(self.landmarks()[-1])
        low, high, lower = np.zeros(len(q), np.int64), np.full(len(q), last).view(np.int64), q <= 0.5
        for _ in range(63):
            middle = low + (high - low + 1) // 2
            t, reached = middle.view(np.float64), np.empty(len(q), dtype=bool)
            reached[lower], reached[~lower] = self.cdf(t[lower]) >= q[lower], self.sf(t[~lower]) <= 1 - q[~lower]
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        endless = np.isfinite(self.cumulative_hazard(last))
        # A level that ties with the top of a step is reached on that step, however the sum of its masses rounds.
        found, (at, _) = np.where((q == 1) & endless, np.inf, high.view(np.float64)), self.atoms()
        if len(at):
            before = at[np.maximum(np.searchsorted(at, found) - 1, 0)]
            tied = (before < found) & (q < 1) & (self.cdf(before) >= q * (1 - FEW_ROUNDINGS * math.sqrt(len(at))))
            found = np.where(tied, before, found)
        return found

    def sample(self, size: int | tuple[int, ...], *, seed: int | np.random.Generator | None = None) -> Floats:
        """Independent draws, by inversion. The same seed gives the same draws."""
        # Midpoints of 2^52 cells, so that neither 0 nor 1 is drawn.
        return self.ppf((np.random.default_rng(seed).integers(2**52, size=size) + 0.5) / 2**52)

    def partial_moments(self, age: float) -> tuple[float, float] | None:
        """E[T; T ≤ age] and E[T²; T ≤ age], if they have a closed form that keeps its digits."""
        return None

    def atoms(self) -> Atoms:
        """The point masses."""
        return _NO_ATOMS

    def masses_at(self, t: Floats) -> Floats:
        """P(T = t)."""
        at, masses = self.atoms()
        if not len(at):
            return np.zeros(np.shape(t))
        index = at[:-1].searchsorted(t)
        return np.asarray(masses[index] * (at[index] == t))

    def kinks(self) -> Floats:
        """The rising positive times at which the law is not smooth: its atoms and the jumps of its density."""
        return self.atoms().times

    def onto_kink(self, age: float) -> float:
        """The age, or the atom or other kink that it ties with."""
        kinks = self.kinks()
        return float(snapped(np.array(age), np.array(TIE * age), kinks)) if len(kinks) else age

    def origin_powers(self) -> tuple[float, ...]:
        """The powers whose sums, with whole numbers, make up the series of the cdf at 0; empty if all are whole.

        A Weibull or gamma law gives its shape. Extrapolation needs these, since they set the exponents of its error.
        """
        return ()

    def constant_rate(self) -> float | None:
        """The rate, if this is an exponential law under any name."""
        return None


def times(t: ArrayLike) -> Floats:
    """The argument of a law's function, as an array."""
    return np.asarray(t, dtype=np.float64)


def quantile_landmarks(lower: Floats, median: float, upper: Floats, *, smooth: bool = False) -> Floats:
    """Landmarks from the quantiles at `TAILS`.

    The far lower tail is kept only where it is steep. If the density is `smooth` at 0, that holds for all of it.
    """
    near, quantiles = 0 if smooth else _NEAR_TAILS, lower.tolist()
    kept = [t for index, t in enumerate(quantiles) if (index < near or t > median / 16) and t > 1e-250]
    floor = [1e-250] if quantiles[_NEAR_TAILS - 1] <= 1e-250 else []
    return np.array(sorted({*floor, *kept, median, *upper.tolist()}))


def mesh_for(laws: Iterable[Law], *, kinks: ArrayLike = (), end: float | None = None) -> Floats:
    """Panel edges from 0 that follow the laws' landmarks and kinks, and any further `kinks`."""
    laws = list(laws)
    soft = np.concatenate([snap(law.landmarks()) for law in laws])
    hard = np.concatenate([times(kinks), *(law.kinks() for law in laws)])
    return build_mesh(soft, hard, end=end)
