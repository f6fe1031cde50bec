"""The mathematics of a law that is made of others."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from sojourn_models.distributions.base import Law, mesh_for
from sojourn_models.numerics.atoms import Atoms, gather_atoms
from sojourn_models.numerics.quadrature.mesh import distinct, snap
from sojourn_models.numerics.quadrature.table import integrate
from sojourn_models.schema import Floats


class Compound(Law):
    """A law whose landmarks, kinks and powers are those of its parts, and whose moments are integrated."""

    @abstractmethod
    def parts(self) -> Sequence[Law]:
        """The laws that it is made of."""

    def _in_range(self) -> bool:
        return True  # Each part has been checked.

    def _find_marks(self) -> tuple[Floats, Floats]:
        """The landmarks and the kinks."""
        landmarks = distinct(np.concatenate([snap(law.landmarks()) for law in self.parts()]))
        return landmarks, distinct(np.concatenate([law.kinks() for law in self.parts()]))

    @cached_property
    def _marks(self) -> tuple[Floats, Floats]:
        return self._find_marks()

    def landmarks(self) -> Floats:
        return self._marks[0]

    def kinks(self) -> Floats:
        return self._marks[1]

    def origin_powers(self) -> tuple[float, ...]:
        return tuple(sorted({power for law in self.parts() for power in law.origin_powers()}))

    @cached_property
    def _mean(self) -> float:
        return integrate(self.sf, mesh_for([self]))

    def expectation(self) -> float:
        return self._mean

    def variance(self) -> float:
        def spread(t: Floats) -> Floats:
            return np.asarray(2 * np.abs(t - self._mean) * np.where(t < self._mean, self.cdf(t), self.sf(t)))

        return integrate(spread, mesh_for([self], kinks=[self._mean]))


class Mixed(Compound):
    """One of several laws, drawn at random."""

    @abstractmethod
    def _weighted(self) -> Sequence[tuple[float, Law]]: ...

    @cached_property
    def _shares(self) -> list[tuple[float, Law]]:
        total = sum(weight for weight, _ in self._weighted())
        return [(weight / total, law) for weight, law in self._weighted() if weight > 0]

    def parts(self) -> Sequence[Law]:
        return [law for _, law in self._shares]

    def sf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.minimum(sum(weight * law.sf(t) for weight, law in self._shares), 1))

    def cdf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.minimum(sum(weight * law.cdf(t) for weight, law in self._shares), 1))

    def pdf(self, t: ArrayLike) -> Floats:
        return np.asarray(sum(weight * law.pdf(t) for weight, law in self._shares))

    def log_sf(self, t: ArrayLike) -> Floats:
        far = logsumexp([np.log(weight) + law.log_sf(t) for weight, law in self._shares], axis=0)
        return np.where(far < -1, far, np.log1p(-np.minimum(self.cdf(t), 0.9)))

    def log_pdf(self, t: ArrayLike) -> Floats:
        return np.asarray(logsumexp([np.log(weight) + law.log_pdf(t) for weight, law in self._shares], axis=0))

    def _far_hazard(self, t: Floats, cumulative: Floats) -> Floats:
        shares = softmax([np.log(weight) + law.log_sf(t) for weight, law in self._shares], axis=0)
        return np.asarray(np.where(shares > 0, shares * [law.hazard(t) for law in self.parts()], 0).sum(axis=0))

    def final_hazard(self) -> float:
        return min(law.final_hazard() for law in self.parts())

    @cached_property
    def _atoms(self) -> Atoms:
        at = np.concatenate([law.atoms().times for law in self.parts()])
        return gather_atoms(at, np.concatenate([weight * law.atoms().masses for weight, law in self._shares]))

    def atoms(self) -> Atoms:
        return self._atoms

    def expectation(self) -> float:
        return sum(weight * law.expectation() for weight, law in self._shares)

    def variance(self) -> float:
        mean = self.expectation()
        return sum(weight * (law.variance() + (law.expectation() - mean) ** 2) for weight, law in self._shares)

    def constant_rate(self) -> float | None:
        rates = {law.constant_rate() for law in self.parts()}
        return rates.pop() if len(rates) == 1 else None


class Blend(Mixed):
    """A mixture that the library builds for itself, of any laws."""

    weights: tuple[float, ...]
    laws: tuple[Law, ...]

    def _weighted(self) -> Sequence[tuple[float, Law]]:
        return list(zip(self.weights, self.laws, strict=True))
