"""Integrals of exp(−w·x) times a polynomial, at a cost that does not grow with the complex frequency w.

On a panel, ∫ exp(−w·x)·f(x) dx = −exp(−w·x)·p(x) for any p with p′ = w·p − f, and some such p does not oscillate.
Levin, Procedures for Computing One- and Two-Dimensional Integrals of Functions with Rapid Irregular Oscillations
(1982).
"""

from collections.abc import Callable
from functools import cache, cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.schema import Complexes, Floats

POINTS: Floats = np.concatenate([[-1.0], gauss.NODES, [1.0]])
"""Where a solution is given: the ends of the panel [−1, 1], and its Gauss nodes between them."""

_SLOW = 2.5
"""Below this |w|·width/2, exp(w·x) is itself a polynomial of degree 15, to 1e-12, and p is a series in w. Above it,
p = Σ f⁽ᵏ⁾/wᵏ⁺¹, whose terms magnify the last coefficient of f by less than 1e10."""
_SLOW_TERMS = 26
"""2.5²⁶/26! is below rounding."""


def _at_points(series: Floats) -> Floats:
    return np.asarray(gauss.basis(POINTS, len(series)) @ series)


def _repeated(operation: Callable[[Any], Any], count: int) -> list[Floats]:
    """The Legendre polynomials, and their series after the operation has been applied once, twice and so on."""
    return list(accumulate(range(count - 1), lambda series, _: operation(series), initial=np.eye(gauss.ORDER)))


@cache
def _terms() -> Floats:
    """Takes the Legendre coefficients of f to the terms of both series: terms × points × degrees."""
    integrals = [-_at_points(series) for series in _repeated(legendre.legint, _SLOW_TERMS + 1)[1:]]
    return np.array([*integrals, *map(_at_points, _repeated(legendre.legder, gauss.ORDER))])


_FEW_WAVES = 10.0
"""Below this |w|·width/2, a rule's weights come from a finer Gauss rule. Each is the integral of a polynomial whose
last coefficient is not small, so p would be large and its two ends would cancel."""
_FINE_NODES, _FINE_WEIGHTS = legendre.leggauss(32)
_FINE_RULE: Floats = _FINE_WEIGHTS[:, None] * gauss.basis(_FINE_NODES) @ gauss.TO_SERIES


class Waves:
    """Some frequencies on some panels. Arrays are panels × frequencies × …."""

    def __init__(self, widths: Floats, w: Complexes | Floats) -> None:
        self._half = widths / 2
        self._z = z = np.outer(self._half, w)[:, :, None]
        slow = np.abs(z) < _SLOW
        rising = np.cumprod(np.repeat(z * slow, _SLOW_TERMS - 1, axis=2), axis=2)
        falling = np.cumprod(np.repeat(~slow / np.where(slow, 1, z), gauss.ORDER, axis=2), axis=2)
        self._powers = np.concatenate([slow, rising, falling], axis=2)

    @cached_property
    def across(self) -> Complexes:
        """exp(−w·width)."""
        return np.asarray(np.exp(-2 * self._z[:, :, 0]))

    def solutions(self, values: Floats) -> Complexes:
        """p at `POINTS`, from f at the nodes (panels × nodes × columns): panels × frequencies × columns × points."""
        series = gauss.TO_SERIES @ values * self._half[:, None, None]
        panels, _, columns = values.shape
        terms = (_terms().reshape(-1, gauss.ORDER) @ series).reshape(panels, len(_terms()), -1)
        found = (self._powers @ terms).reshape(panels, -1, len(POINTS), columns)
        return np.asarray(found.transpose(0, 1, 3, 2))

    def solution(self, values: Floats) -> Floats:
        """`solutions` for one real frequency, without that axis. The terms are summed before they meet the values."""
        summed = (self._powers[:, 0] @ _terms().reshape(len(_terms()), -1)).reshape(len(values), len(POINTS), -1)
        return np.asarray((summed @ (gauss.TO_SERIES @ values * self._half[:, None, None])).transpose(0, 2, 1))

    @cached_property
    def weights(self) -> Complexes:
        """The rule on [−1, 1] for a polynomial times the wave that is 1 at the panel's lower end: … × nodes."""
        low, high = (self._powers @ (_terms()[:, end] @ gauss.TO_SERIES) for end in (0, -1))
        weights, z = low - self.across[:, :, None] * high, self._z[:, :, 0]
        few = np.abs(z) < _FEW_WAVES
        weights[few] = np.exp(-np.outer(z[few], _FINE_NODES + 1)) @ _FINE_RULE
        return np.asarray(weights)
