"""The time that some of the work takes at one speed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sojourn_models.distributions.base import Law, times
from sojourn_models.distributions.blend import Compound
from sojourn_models.numerics.atoms import Atoms, gather_atoms
from sojourn_models.numerics.ties import pulled_to
from sojourn_models.schema import Floats

Ranges = tuple[tuple[float, float], ...]
"""Rising and disjoint intervals (low, high]. The last may end at infinity."""


def mass_between(law: Law, low: ArrayLike, high: ArrayLike) -> Floats:
    """P(low < T ≤ high), from the tail that keeps its digits."""
    low, high = times(low), np.minimum(high, 2 * law.landmarks()[-1])
    above = law.sf(low)
    mass = np.where(above < 0.5, above - law.sf(high), law.cdf(high) - law.cdf(low))
    return np.where(high > low, np.maximum(mass, 0), 0.0)


class Portion(Compound):
    """The law of work / speed, given that the work lies in one of the ranges."""

    work: Law
    ranges: Ranges
    speed: float
    marks: tuple[float, ...] = ()
    """Rising times at which a tie matters, so that the division must not round past them."""

    def parts(self) -> Sequence[Law]:
        return [self.work]

    @cached_property
    def share(self) -> float:
        """The probability that the work lies in the ranges."""
        return float(sum(mass_between(self.work, low, high) for low, high in self.ranges))

    def _amounts(self, t: ArrayLike) -> Floats:
        return pulled_to(times(t) * self.speed, self.work.atoms().times)

    def _durations(self, amounts: Floats) -> Floats:
        return pulled_to(amounts / self.speed, np.array(self.marks))

    def _inside(self, amounts: Floats) -> Floats:
        return np.asarray(np.searchsorted(np.ravel(self.ranges), amounts) % 2, dtype=np.float64)

    def sf(self, t: ArrayLike) -> Floats:
        done = self._amounts(t)
        masses = sum(mass_between(self.work, np.maximum(done, low), high) for low, high in self.ranges)
        return np.asarray(masses / self.share)

    def cdf(self, t: ArrayLike) -> Floats:
        done = self._amounts(t)
        masses = sum(mass_between(self.work, low, np.minimum(done, high)) for low, high in self.ranges)
        return np.asarray(masses / self.share)

    def pdf(self, t: ArrayLike) -> Floats:
        done = times(t) * self.speed
        return np.asarray(self.work.pdf(done) * self._inside(done) * (self.speed / self.share))

    def atoms(self) -> Atoms:
        amounts, masses = self.work.atoms()
        return gather_atoms(self._durations(amounts), masses * self._inside(amounts) / self.share)

    def landmarks(self) -> Floats:
        return np.unique(self._durations(self.work.landmarks()))

    def kinks(self) -> Floats:
        amounts = np.concatenate([self.work.kinks(), np.ravel(self.ranges)])
        return np.unique(self._durations(amounts[(amounts > 0) & (amounts <= self.work.landmarks()[-1])]))
