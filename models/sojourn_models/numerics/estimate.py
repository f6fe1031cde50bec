"""Values that carry their own error through sums and products."""

from dataclasses import dataclass

import numpy as np

from sojourn_models.numerics.quadrature.table import EPSILON
from sojourn_models.schema import Booleans, Floats, Integers


@dataclass(frozen=True)
class Estimate:
    """Values, each with an estimate of its absolute error. A value may be infinite."""

    value: Floats
    error: Floats

    @staticmethod
    def exact(value: Floats) -> "Estimate":
        """Values that have no error but their rounding."""
        return Estimate(value, 8 * EPSILON * np.abs(value))

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.error + other.error)

    def __mul__(self, factor: Floats | float) -> "Estimate":
        """The product, in which none of an infinite value is none."""
        used = np.not_equal(factor, 0)
        return Estimate(np.where(used, self.value, 0) * factor, np.where(used, self.error, 0) * np.abs(factor))

    def __getitem__(self, index: slice | Integers | Booleans) -> "Estimate":
        return Estimate(self.value[index], self.error[index])

    def since(self, earlier: "Estimate") -> "Estimate":
        """The growth of a rising quantity, which is infinite once the quantity is."""
        grown = np.maximum(self.value - np.where(np.isfinite(earlier.value), earlier.value, 0), 0)
        return Estimate(grown, self.error + earlier.error)

    def scaled_error(self) -> float:
        """The largest error / max(1, |value|) among the finite values."""
        finite = np.isfinite(self.value)
        return float((self.error[finite] / np.maximum(1, np.abs(self.value[finite]))).max(initial=0.0))
