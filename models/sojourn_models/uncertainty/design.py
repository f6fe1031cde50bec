"""The draws of independent inputs: scrambled Sobol points with a fixed seed, so that every run has the same."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import special

from sojourn_models.distributions import Law
from sojourn_models.schema import Floats

_SEED, _BITS = 20_240_611, 30


class Input(ABC):
    """Something uncertain, as a function of one or two uniform numbers."""

    dimensions: int = 1

    @abstractmethod
    def values(self, levels: Floats) -> Floats:
        """Its numbers, one row for each row of uniform numbers."""

    def snapped(self, levels: Floats) -> Floats:
        """The uniform numbers, with one standing for all that give the same values."""
        return levels


class DrawnNumber(Input):
    """A number with a known distribution. A `whole` one is rounded to the nearest."""

    def __init__(self, law: Law, *, whole: bool = False) -> None:
        self._law, self._whole = law, whole

    def values(self, levels: Floats) -> Floats:
        values = self._law.ppf(levels)
        return np.ceil(values - 0.5) if self._whole else values

    def snapped(self, levels: Floats) -> Floats:
        if not self._whole and not len(self._law.atoms().times):
            return levels
        law, values = self._law, self.values(levels)
        if self._whole:
            return (law.cdf(np.maximum(values - 0.5, 0)) + law.cdf(values + 0.5)) / 2
        masses = law.masses_at(values)
        return np.where(masses > 0, law.cdf(values) - masses / 2, levels)


@lru_cache(maxsize=4)
def sobol_points(dimensions: int, power: int) -> Floats:
    """The first 2^power points, none of them on the cube's faces."""
    from scipy.stats import qmc  # Slow to import, and needed nowhere else.

    points = qmc.Sobol(dimensions, bits=_BITS, seed=_SEED).random_base2(power) + 2.0 ** -(_BITS + 1)
    points.flags.writeable = False
    return np.asarray(points)


class Design:
    """An endless list of draws, of which every first part is evenly spread."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        self.inputs = inputs
        ends = np.cumsum([0, *(one.dimensions for one in inputs)]).tolist()
        self.columns = [slice(start, end) for start, end in pairwise(ends)]
        self.dimensions: int = ends[-1]
        self._scores = np.empty((0, self.dimensions))

    def _levels(self, count: int) -> Floats:
        return sobol_points(self.dimensions, max(math.ceil(math.log2(count)), 15))[:count]

    def scores_of(self, levels: Floats) -> Floats:
        """The normal scores of any uniform numbers."""
        pairs = zip(self.inputs, self.columns, strict=True)
        return np.asarray(special.ndtri(np.hstack([one.snapped(levels[:, columns]) for one, columns in pairs])))

    def scores(self, count: int) -> Floats:
        """The normal scores of the first draws."""
        if len(self._scores) < count:
            self._scores = self.scores_of(self._levels(count))
        return self._scores[:count]

    def values(self, start: int, end: int) -> Floats:
        """The inputs' numbers side by side, for some of the draws."""
        levels = self._levels(end)[start:]
        return np.hstack([one.values(levels[:, k]) for one, k in zip(self.inputs, self.columns, strict=True)])
