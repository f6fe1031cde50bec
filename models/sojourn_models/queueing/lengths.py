"""What solving a queue gives."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sojourn_models.diagnostics import Notice
from sojourn_models.schema import Floats


@dataclass(frozen=True)
class Lengths:
    """The distribution of the number of jobs at a machine."""

    mean: float
    scv: float
    pmf: Floats

    @classmethod
    def from_moments(cls, moments: Floats, pmf: Floats) -> Self:
        """From a weight w, with w·E[L] and w·E[L(L − 1)] after it, and w·P(L = k)."""
        mean, pairs = (moments[1:] / moments[0]).tolist()
        return cls(mean, (pairs / mean + 1) / mean - 1, np.minimum(pmf / moments[0], 1))


@dataclass(frozen=True)
class Queue:
    """The long run of one machine's queue."""

    length: Lengths
    at_breakdown: Lengths
    at_restart: Lengths
    error: float
    """An estimate of the largest relative error of a moment, and of the largest error of a probability."""
    warnings: tuple[Notice, ...] = ()
