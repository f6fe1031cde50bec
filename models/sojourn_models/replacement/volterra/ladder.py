"""Laplace transforms and their inversion on a ladder of panels in geometric progression.

Both the transform of a cdf and its inversion by a filtered Fourier series are then the same matrices at every scale of
time, so one product of matrices serves all levels (H/4, H], (H/16, H/4], … Abate and Whitt, The Fourier-Series Method
for Inverting Transforms of Probability Distributions (1992).
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.chebyshev import DEGREE, TO_SERIES, basis, misfit, nodes_of, series_of
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Complexes, Floats, Integers

PER_LEVEL = 4
"""The panels in a level, which spans a factor of 4."""
_BELOW, _ABOVE = 64, 5
"""The panels below and above a level's top that its transform takes in."""
_DEEP, _MOMENTS = 48, 21
"""The lowest of those panels, on which exp(−st) is its Taylor series, and the terms of that."""
_TERMS, _FADING = 232, 160
"""The terms of the Fourier series, and those of them over which the filter fades."""
_PERIOD = 4.0
_DAMPING = 31.0
"""The exponent by which the function is damped over one period of the series."""

_SHORTER = 12
"""The error of the series is its difference from one with this many terms fewer, whose filter ends 5% earlier."""

BOTTOMS: Floats = 0.25 ** np.arange(1.0, 31)
"""The lower end of each level that there may be, from the top down, for a ladder that ends at 1."""
ROUNDING = 16 * EPSILON
"""That of a transform."""
ALIASING = math.exp(-_DAMPING)
"""The part of a function's value, five times as late as a level's top at most, that the series adds to it."""
FIRST_EXPONENT = _DAMPING / _PERIOD
"""The first point of a transform, times its level's top. It is real."""
ALONE = 8
"""A panel may use this many times its tolerance, which leaves room for errors to add up. Here they do not."""


class _Matrices(NamedTuple):
    """For a level whose top is 1. Complex numbers are pairs of real ones."""

    moments: Floats
    """From a cdf's values at the nodes of the deep panels to its moments there."""
    transform: Floats
    """From those moments, and its values at the other nodes, to the transform of its law."""
    invert: Floats
    """From the transform of a measure to its cumulative at the nodes: by the whole series, and by a shorter one."""


def _ladder(low: int, high: int) -> Floats:
    return np.asarray(np.exp2(np.arange(low, high + 1) * (2 / PER_LEVEL)))


@cache
def _matrices() -> _Matrices:
    k = np.arange(_TERMS)
    s = (_DAMPING + 2j * np.pi * k) / _PERIOD
    edges = _ladder(-_BELOW, _ABOVE)
    orders = np.arange(_MOMENTS)
    moments: list[Floats] = []
    blocks = [s * (-s) ** orders[:, None] / special.factorial(orders)[:, None]]
    for low, width in zip(edges, np.diff(edges), strict=False):
        nodes, weights = gauss.rule(np.linspace(0, 1, 2 + int(width * abs(s[-1]) / 8)))
        rule, x = TO_SERIES.T @ basis(2 * nodes - 1) * (weights * width), low + width * nodes
        if len(moments) < _DEEP:
            moments.append(rule @ x[:, None] ** orders)
        else:
            blocks.append(rule @ np.exp(-np.outer(x, s)) * s)
    t = nodes_of(_ladder(-PER_LEVEL, 0)).ravel()
    terms = np.exp(np.outer(s, t)) * (np.where(k, 2, 1) / (_PERIOD * s))[:, None]
    fading = np.cumsum(np.kaiser(_FADING, 30))[::-1]
    filters = [
        np.interp(k, np.arange(last - _FADING, last), fading / fading[0]) for last in (_TERMS, _TERMS - _SHORTER)
    ]
    invert = np.hstack([terms * weights[:, None] for weights in filters])
    return _Matrices(
        np.vstack(moments),
        np.vstack(blocks).view(np.float64),
        np.stack([invert.real, -invert.imag], 1).reshape(2 * _TERMS, -1),
    )


@cache
def _rungs(levels: int) -> tuple[Floats, Floats, Integers]:
    """The edges and nodes of a ladder that ends at 1, and for each used panel the last one of its level."""
    edges = _ladder(-_BELOW - PER_LEVEL * (levels - 1), _ABOVE)
    return edges, nodes_of(edges), np.arange(PER_LEVEL * levels) // PER_LEVEL * PER_LEVEL + _BELOW - 1


class Ladder:
    """The panels of so many levels up to `end`, and those below and above them that the transforms take in."""

    def __init__(self, end: float, levels: int) -> None:
        edges, nodes, self._tops = _rungs(levels)
        self.levels = levels
        self.nodes: Floats = end * nodes
        """Panels × nodes: where a cdf is to be given."""
        self.used = slice(_BELOW - PER_LEVEL, -_ABOVE)
        """The panels on which an inverse is found."""
        self.edges: Floats = end * edges[self.used]
        """Theirs."""

    def transforms(self, cdfs: Floats) -> Complexes:
        """From functions × panels × nodes to functions × levels × terms, from the lowest level up."""
        moments, transform, _ = _matrices()
        size, flat = DEGREE + 1, np.ascontiguousarray(cdfs).reshape(len(cdfs), -1)
        shape = len(flat), self.levels, (_BELOW + _ABOVE) * size
        strides = flat.strides[0], PER_LEVEL * size * flat.itemsize, flat.itemsize
        windows = np.ascontiguousarray(np.ndarray(shape, np.float64, flat, 0, strides)).reshape(-1, shape[2])
        inputs = np.concatenate([windows[:, : len(moments)] @ moments, windows[:, len(moments) :]], axis=1)
        return np.asarray((inputs @ transform).view(np.complex128).reshape(len(flat), self.levels, -1))

    def invert(self, transforms: Complexes) -> tuple[Floats, Floats]:
        """The cumulatives, functions × panels × nodes, and on each panel their difference from a shorter series."""
        both = transforms.reshape(-1, _TERMS).view(np.float64) @ _matrices().invert
        both = both.reshape(len(transforms), self.levels, 2, PER_LEVEL, DEGREE + 1)
        values = both[:, :, 0].reshape(len(transforms), -1, DEGREE + 1)
        return values, np.abs(both[:, :, 0] - both[:, :, 1]).max(axis=3).reshape(len(transforms), -1)

    def roughness(self, cdfs: Floats) -> Floats:
        """For each panel, the worst misfit of the functions together on it or any earlier one."""
        return np.asarray(np.maximum.accumulate(misfit(series_of(cdfs)).sum(axis=0)))

    def at_top(self, cdf: Floats) -> Floats:
        """For each used panel, the value at the top of its level."""
        return np.asarray(cdf[self._tops, -1])

    def ahead(self, cdf: Floats) -> Floats:
        """For each used panel, the last value that its transform takes in, which is past any that is aliased."""
        return np.asarray(cdf[self._tops + _ABOVE, -1])

    def left_out(self, cdf: Floats) -> Floats:
        """For each used panel, what its transform misses below the first value that it takes in."""
        return np.asarray(4.0 ** (2 - _BELOW / PER_LEVEL) * cdf[self._tops + 1 - _BELOW, 0])
