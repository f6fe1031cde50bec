"""A value with its error. Inside the solvers `error` is always absolute; any other kind says so in its name."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, overload

import numpy as np

from sojourn_models.numerics.rounding import FEW_ROUNDINGS
from sojourn_models.schema import Booleans, Floats, Integers

ValueT = TypeVar("ValueT", float, Floats)


@dataclass(frozen=True)
class Estimate(Generic[ValueT]):
    """A number, or an array of them, with an estimate of the absolute error of each. A value may be infinite.

    It unpacks as a pair, and errors are carried through sums and through products with exact factors.

    >>> value, error = Estimate(2.0, 0.25) + Estimate(1.0, 0.5)
    >>> value, error
    (3.0, 0.75)
    """

    value: ValueT
    error: ValueT

    @staticmethod
    def exact(value: Floats) -> "Estimate[Floats]":
        """Values that have no error but their rounding."""
        return Estimate(value, FEW_ROUNDINGS * np.abs(value))

    @staticmethod
    def of_scaled(value: Floats, scaled_error: float) -> "Estimate[Floats]":
        """Values of which only the largest |error| / max(1, |value|) is known."""
        return Estimate(value, scaled_error * np.maximum(1, np.abs(value)))

    def __iter__(self) -> Iterator[ValueT]:
        return iter((self.value, self.error))

    def __add__(self, other: "Estimate[ValueT]") -> "Estimate[ValueT]":
        return Estimate(self.value + other.value, self.error + other.error)

    def __mul__(self, factor: Floats | float) -> "Estimate[Floats]":
        """The product, in which none of an infinite value is none."""
        if isinstance(factor, int | float) and factor:
            return Estimate(np.multiply(self.value, factor), np.multiply(self.error, abs(factor)))
        used = np.not_equal(factor, 0)
        return Estimate(np.where(used, self.value, 0) * factor, np.where(used, self.error, 0) * np.abs(factor))

    @overload
    def __getitem__(self, index: int) -> ValueT: ...

    @overload
    def __getitem__(self, index: slice | Integers | Booleans) -> "Estimate[Floats]": ...

    def __getitem__(self, index: Any) -> Any:
        """Some entries of an array. A whole number indexes the pair instead."""
        if isinstance(index, int):
            return (self.value, self.error)[index]
        return Estimate(np.asarray(self.value)[index], np.asarray(self.error)[index])

    def since(self, earlier: "Estimate[Floats]") -> "Estimate[Floats]":
        """The growth of a rising quantity, which is infinite once the quantity is."""
        grown = np.maximum(self.value - np.where(np.isfinite(earlier.value), earlier.value, 0), 0)
        return Estimate(grown, self.error + earlier.error)

    def scaled_error(self) -> float:
        """The largest error / max(1, |value|) among the finite values, which is what `Diagnostics` reports."""
        value, error = np.asarray(self.value), np.asarray(self.error)
        finite = np.isfinite(value)
        return float((error[finite] / np.maximum(1, np.abs(value[finite]))).max(initial=0.0))
