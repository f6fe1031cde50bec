"""The virtual age in time, under a generator whose rates span many orders of magnitude.

The law of the age comes from scaling and squaring, carried as exp(A·t) − I so that slow rates keep their digits. The
tails T_j = P(N > j), as functions of the age at a period's start, solve T_j′ = staying·T_j + failing·T_(j−1). They are
stepped by a subdiagonal Padé approximant, which is L-stable: Hairer and Wanner, Solving Ordinary Differential
Equations II (1996).
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from sojourn_models.replacement.effort import FleetBudget
from sojourn_models.replacement.virtual_age.age_generator import AgeGenerator
from sojourn_models.schema import Complexes, Floats

_TERMS, _SMALL = 9, 1 / 16
"""The terms of Taylor's series, and the norm at which they reach rounding."""
_POLES = 6
_FLOPS = 15_000
"""The products in a matrix multiplication that make one microsecond of work."""
_TINY = 1e-100
"""Entries below this are dropped, before their products become subnormal and slow."""


class Evolution:
    """The law of the age at any time up to `end`, with the expected failures so far as a last entry."""

    def __init__(self, generator: AgeGenerator, end: float, budget: FleetBudget, *, repaired: bool = True) -> None:
        size, self._budget = len(generator.one), budget
        matrix = np.zeros((size + 1, size + 1))
        matrix[:size, :size] = generator.staying + generator.failing * repaired
        matrix[:size, size] = generator.hazard
        squarings = max(math.ceil(math.log2(np.abs(matrix).sum(axis=1).max() * end / _SMALL)), 0)
        budget.charge((squarings + _TERMS) * (20 + size**3 / _FLOPS))
        self._step = math.ldexp(end, -squarings)
        self._matrix = matrix = matrix * self._step
        self._start = np.append(generator.start, 0)
        change = matrix / _TERMS
        for term in range(_TERMS - 1, 0, -1):
            change = (matrix + matrix @ change) / term
        self._changes = [change]
        for _ in range(squarings):
            change[np.abs(change) < _TINY] = 0
            self._changes.append(change := 2 * change + change @ change)

    def at(self, t: Floats) -> Floats:
        """Times × coefficients: one factor for each binary digit of the time, and a series for what is left."""
        self._budget.charge(len(self._changes) * (20 + len(t) * self._matrix.size / _FLOPS / 2))
        steps = np.floor(t / self._step)
        terms = [self._start]
        for term in range(1, _TERMS + 1):
            terms.append(terms[-1] @ self._matrix / term)
        laws = (t / self._step - steps)[:, None] ** np.arange(_TERMS + 1) @ np.array(terms)
        for change in self._changes:
            odd = steps % 2 == 1
            laws[odd] += laws[odd] @ change
            steps = np.floor(steps / 2)
        return np.asarray(laws)


@cache
def _partial_fractions() -> tuple[Complexes, Complexes]:
    """exp(z) ≈ the real part of Σ weight / (pole − z), over the poles in the upper half-plane."""

    def series(degree: int, sign: int) -> list[float]:
        return [sign**k * math.comb(degree, k) / math.perm(2 * _POLES - 1, k) for k in range(degree + 1)]

    above, below = series(_POLES - 1, 1), series(_POLES, -1)
    poles = polynomial.polyroots(below).astype(np.complex128)
    poles = poles[poles.imag > 0]
    poles -= polynomial.polyval(poles, below) / polynomial.polyval(poles, polynomial.polyder(below))
    weights = -2 * polynomial.polyval(poles, above) / polynomial.polyval(poles, polynomial.polyder(below))
    return poles, weights / (weights / poles).real.sum()


def advance_tails(generator: AgeGenerator, tails: Floats, span: float, steps: int, budget: FleetBudget) -> Floats:
    """The tails, levels × coefficients, of a period that is longer by `span`."""
    size, step = len(generator.one), span / steps
    budget.charge(_POLES / 2 * (8 * size**3 / _FLOPS + steps * len(tails) * (3 + size**2 / 1500)))
    stages = []
    for pole, weight in zip(*_partial_fractions(), strict=True):
        matrix = pole * np.eye(size) - step * generator.staying
        scale = np.abs(matrix).max(axis=1)
        resolvent = np.linalg.inv(matrix / scale[:, None]) / scale
        stages.append((pole, weight, resolvent.T, resolvent @ (step * generator.failing)))
    for _ in range(steps):
        total = np.zeros_like(tails)
        for pole, weight, resolvent, passing in stages:
            solved, below = tails @ resolvent, generator.one / pole
            for level in solved:
                level += passing @ below
                below = level
            total += (weight * solved).real
        tails = np.where(np.abs(total) < _TINY, 0, total)
    return tails
