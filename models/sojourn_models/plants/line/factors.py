"""A line's transform of the down time, from its stages'.

From new it is Φ = Π φᵢ. From a moment of up time it is Ψ = Π φᵢᵉ. At a restart one stage has just restarted, chosen by
its share of the failures, and the others are at a moment of their up time. From any moment it is A·(Ψ − Ψ′/w), by
Palm's formula. All three are c₀·Π eᵢ + Σ cᵢ·rᵢ·Π_{j≠i} eⱼ, a product of dual numbers eᵢ + ε·cᵢ·rᵢ, so the cost is
linear in the stages. Prefix and suffix products give its derivative to each factor.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sojourn_models.plants.line.down_time import Role, StageDownTime
from sojourn_models.schema import Complexes


class Term(NamedTuple):
    """A function of one stage: its transform in some role."""

    stage: StageDownTime
    role: Role


class Factor(NamedTuple):
    """Like stages: (e + ε·weight·r/units)^units. Without `other`, r is 0."""

    units: int
    base: Term
    other: Term | None = None
    weight: float = 0.0


class _Dual(NamedTuple):
    value: Complexes
    slope: Complexes

    def times(self, other: "_Dual") -> "_Dual":
        return _Dual(self.value * other.value, self.value * other.slope + self.slope * other.value)


class Product:
    """`constant` is c₀. `values` holds e and r for each factor."""

    def __init__(
        self, factors: Sequence[Factor], constant: float, values: Sequence[tuple[Complexes, Complexes]]
    ) -> None:
        self._factors, self._constant, self._values = factors, constant, values
        self._powers = [_power(factor, *pair) for factor, pair in zip(factors, values, strict=True)]
        self._later = [_Dual(np.ones((1, 1), dtype=np.complex128), np.zeros((1, 1), dtype=np.complex128))]
        for power in reversed(self._powers):
            self._later.append(self._later[-1].times(power))

    @property
    def value(self) -> Complexes:
        return self._constant * self._later[-1].value + self._later[-1].slope

    def derivatives(self) -> Iterator[tuple[Term, Complexes]]:
        """The derivative of the value to each term."""
        earlier = self._later[0]
        for factor, (base, other), power, later in zip(
            self._factors, self._values, self._powers, self._later[-2::-1], strict=True
        ):
            rest, n = earlier.times(later), factor.units
            to_base = n * base ** (n - 1) * (self._constant * rest.value + rest.slope)
            if factor.other is not None:
                to_base = to_base + factor.weight * (n - 1) * base ** max(n - 2, 0) * other * rest.value
                yield factor.other, factor.weight * base ** (n - 1) * rest.value
            yield factor.base, to_base
            earlier = earlier.times(power)


def _power(factor: Factor, base: Complexes, other: Complexes) -> _Dual:
    fewer = base ** (factor.units - 1)
    return _Dual(fewer * base, factor.weight * other * fewer if factor.other else other)
