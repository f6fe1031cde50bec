"""Durations with a longest value: fixed, uniform and discrete."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from sojourn_models.distributions.base import Law, times
from sojourn_models.errors import Fault, InvalidModel, Location
from sojourn_models.numerics.atoms import Atoms, gather_atoms
from sojourn_models.schema import Floats, NonNegative, Positive, Probability

MAX_VALUES = 5000
SUM_SLACK = 1e-6
"""How far from 1 probabilities may sum, to allow for their rounding. They are then scaled to sum to 1."""

_CERTAIN = np.ones(1)
_CERTAIN.flags.writeable = False


def check_sum(probabilities: Sequence[float], location: Location, what: str) -> None:
    """Refuse probabilities that do not sum to 1."""
    if abs((total := math.fsum(probabilities)) - 1) > SUM_SLACK * (1 + 1e-6):
        raise InvalidModel(Fault(location, f"The {what} sum to {total:.9g}. Make them sum to 1."))


class _Atomic(Law):
    @cached_property
    def _tails(self) -> tuple[Floats, Floats]:
        masses = self.atoms().masses
        return np.concatenate([[0], np.cumsum(masses)[:-1], [1]]), np.append([1], np.cumsum([0, *masses[:0:-1]])[::-1])

    def sf(self, t: ArrayLike) -> Floats:
        return np.asarray(self._tails[1][np.searchsorted(self.atoms().times, times(t), side="right")])

    def cdf(self, t: ArrayLike) -> Floats:
        return np.asarray(self._tails[0][np.searchsorted(self.atoms().times, times(t), side="right")])

    def pdf(self, t: ArrayLike) -> Floats:
        return np.zeros_like(times(t))

    def expectation(self) -> float:
        at, masses = self.atoms()
        return float(at @ masses)

    def variance(self) -> float:
        at, masses = self.atoms()
        return float((at - self.expectation()) ** 2 @ masses)

    def landmarks(self) -> Floats:
        return self.atoms().times[-1:]


class Deterministic(_Atomic):
    """A fixed duration."""

    type: Literal["deterministic"] = "deterministic"
    """The kind of distribution."""
    value: Positive
    """The duration."""

    def sf(self, t: ArrayLike) -> Floats:
        return times(times(t) < self.value)

    def cdf(self, t: ArrayLike) -> Floats:
        return times(times(t) >= self.value)

    def density_and_tails(self, t: Floats) -> Floats:
        rows = np.zeros((3, len(t)))
        rows[1], rows[2] = t < self.value, t >= self.value
        return rows

    def expectation(self) -> float:
        return self.value

    def variance(self) -> float:
        return 0.0

    def _farthest(self) -> float:
        return self.value

    @cached_property
    def _atoms(self) -> Atoms:
        return Atoms(np.array([self.value]), _CERTAIN)

    def atoms(self) -> Atoms:
        return self._atoms


class Discrete(_Atomic):
    """One of several durations, such as an observed sample."""

    type: Literal["discrete"] = "discrete"
    """The kind of distribution."""
    values: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_VALUES)]
    """The durations, in any order. They may repeat."""
    probabilities: Annotated[tuple[Probability, ...], Field(max_length=MAX_VALUES)] | None = None
    """The probability of each value; equal if absent."""

    def _check(self) -> None:
        if self.probabilities is None:
            return
        if len(self.probabilities) != len(self.values):
            message = f"Give one probability for each of the {len(self.values)} values, not {len(self.probabilities)}."
            raise InvalidModel(Fault(("probabilities",), message))
        check_sum(self.probabilities, ("probabilities",), "probabilities")

    def implied(self) -> dict[str, Any]:
        return {"probabilities": self.probabilities or (1 / len(self.values),) * len(self.values)}

    @cached_property
    def _atoms(self) -> Atoms:
        at, masses = gather_atoms(np.array(self.values), np.array(self.implied()["probabilities"]))
        return Atoms(at, masses / masses.sum())

    def atoms(self) -> Atoms:
        return self._atoms


class Uniform(Law):
    """Any duration between two, all equally likely."""

    type: Literal["uniform"] = "uniform"
    """The kind of distribution."""
    low: NonNegative
    """The shortest duration."""
    high: Positive
    """The longest duration."""

    def _check(self) -> None:
        if self.high <= self.low * (1 + 1e-9):
            message = f"Make high larger than low ({self.low:g}); for a fixed time, use the type deterministic."
            raise InvalidModel(Fault(("high",), message))

    def sf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.clip((self.high - times(t)) / (self.high - self.low), 0, 1))

    def cdf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.clip((times(t) - self.low) / (self.high - self.low), 0, 1))

    def pdf(self, t: ArrayLike) -> Floats:
        return np.asarray(((times(t) >= self.low) & (times(t) < self.high)) / (self.high - self.low))

    def _quantiles(self, q: Floats) -> Floats:
        return np.where(q < 1, self.low + q * (self.high - self.low), self.high)

    def expectation(self) -> float:
        return (self.low + self.high) / 2

    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    def landmarks(self) -> Floats:
        return np.array([self.expectation(), self.high])

    def kinks(self) -> Floats:
        return np.array([self.low, self.high] if self.low > 0 else [self.high])
