"""Panels of Chebyshev points in time, for functions that may jump on the panels' edges.

The points hold both ends, so that a rising quantity's growth over a panel is exact. Trefethen, Approximation Theory
and Approximation Practice (2013).
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Booleans, Floats, Integers

DEGREE = 16
_POINTS = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
TO_SERIES: Floats = np.linalg.inv(chebyshev.chebvander(_POINTS, DEGREE)).astype(np.float64)
LEBESGUE = 2.8
"""The most by which interpolation magnifies the errors at the points."""
_JUST_BEFORE = 100 * TIE
"""A panel's last point lies this share of its time before its edge, so that a jump on the edge is not in it."""


class Rule(NamedTuple):
    """Matrices that take values at a panel's points to values at the same points."""

    fit: Floats
    slope: Floats
    integral: Floats

    @staticmethod
    def through_every(step: int) -> "Rule":
        """That of the polynomial through some of the points."""
        series = np.zeros((DEGREE // step + 1, DEGREE + 1))
        series[:, ::step] = np.linalg.inv(chebyshev.chebvander(_POINTS[::step], DEGREE // step))
        operations = series, chebyshev.chebder(series), chebyshev.chebint(series, lbnd=-1)
        matrices: list[Floats] = [np.asarray(chebyshev.chebval(_POINTS, each), dtype=np.float64) for each in operations]
        return Rule(*matrices)


def points(low: Floats, high: Floats) -> Floats:
    """Panels × points, and one more for the edge itself."""
    inside = low[:, None] + (high * (1 - _JUST_BEFORE) - low)[:, None] * (_POINTS + 1) / 2
    return np.column_stack([inside, high])


def first_edges(finest: float, last: float, marks: Floats) -> Floats:
    """From 0: octaves down from the last time, then wider steps to below the finest, and the marks."""
    edges = [last]
    while edges[-1] > finest:
        edges.append(edges[-1] / (2 if edges[-1] > last / 64 else 4))
    return _apart(np.concatenate([[0], edges, marks[marks < last]]))


def can_part(low: Floats, high: Floats) -> Booleans:
    return np.asarray(high - low > 1e4 * _JUST_BEFORE * high)


def parted(low: Floats, high: Floats, marks: list[Floats]) -> tuple[Floats, Floats]:
    """Each panel in quarters, or in steps toward 0 if it begins there, and parted at its marks too."""
    parts = []
    for start, end, own in zip(low, high, marks, strict=True):
        even = np.linspace(start, end, 5) if start else end * np.array([0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1])
        clear = (own > start * (1 + 10 * _JUST_BEFORE)) & (own < end * (1 - 10 * _JUST_BEFORE))
        parts.append(_apart(np.concatenate([even, own[clear]])))
    return np.concatenate([part[:-1] for part in parts]), np.concatenate([part[1:] for part in parts])


def _apart(edges: Floats) -> Floats:
    """The edges in order. Of those that lie too close together for a panel, the last stands for all."""
    edges = np.unique(edges)
    return np.asarray(edges[np.append(np.diff(edges) > 2 * _JUST_BEFORE * edges[1:], True)])


def places(low: Floats, high: Floats, times: Floats) -> tuple[Integers, Floats]:
    """For each time, the panels that have ended by then, and the weights of the next one's points."""
    passed = np.searchsorted(high, times * (1 + TIE), side="right")
    own = np.minimum(passed, len(low) - 1)
    part = (times - low[own]) / (high[own] * (1 - _JUST_BEFORE) - low[own])
    return passed, chebyshev.chebvander(2 * np.where(passed == own, part, 0).clip(0, 1) - 1, DEGREE) @ TO_SERIES
