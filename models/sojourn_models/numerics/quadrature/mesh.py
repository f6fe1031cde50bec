"""The first panels of a quadrature over (0, ∞): a geometrically graded mesh through the points that matter.

With edges at most a factor of 4 apart, t^a is as smooth on each panel as on [1, 4], so a power singularity at 0 costs
panels in proportion to the logarithm of the accuracy.
"""

import math

import numpy as np

from sojourn_models.schema import Floats, Integers

_ORIGIN, _INFINITY = np.zeros(1), np.full(1, np.inf)
_ORDER_SEEN, MOST_PARTS = 10, 5
"""A wide panel's misfit falls about as this power of the number of its parts; in the limit the power is 14."""


def distinct(points: Floats) -> Floats:
    """`np.unique` for a flat array without NaN. On the few points of a mesh it takes a fifth of the time."""
    points = points.copy()
    points.sort()
    return np.concatenate([points[:1], points[1:][points[1:] != points[:-1]]])


def snap(landmarks: Floats) -> Floats:
    """Move rising landmarks up to round binary numbers nearby, so that similar laws share panels."""
    bounded = np.concatenate([_ORIGIN, landmarks, _INFINITY])
    gaps = bounded[1:] - bounded[:-1]
    room = np.minimum(gaps[:-1], gaps[1:])
    step = np.exp2(np.floor(np.log2(np.maximum(room, 1e-15 * landmarks))))
    return np.asarray(np.ceil(landmarks / step) * step)


def build_mesh(soft: Floats, hard: Floats, *, end: float | None = None, growth: int = 4) -> Floats:
    """Edges from 0 through the given points, with no panel but the first spanning more than a factor of `growth`."""
    points = np.concatenate([soft, hard])
    points.sort()
    last, octaves = float(points[-1]) if end is None else end, math.log2(growth)
    points = points[points.searchsorted(0.0, side="right") : points.searchsorted(last)]
    first = math.log2(points[0] if len(points) else last)
    ladder = np.exp2(octaves * np.arange(math.ceil(first / octaves), math.log2(last) / octaves))
    return distinct(np.concatenate([(0.0, last), points, ladder]))


def subdivide(edges: Floats, parts: Integers) -> Floats:
    """Cut each panel into that many equal parts."""
    panel = np.repeat(np.arange(len(parts)), parts)
    within = np.arange(len(panel)) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.append(edges[panel] + np.diff(edges)[panel] * within / parts[panel], edges[-1])


def parts_for(excess: Floats) -> Floats:
    """Into how many parts to cut panels whose misfit is this many times what is allowed."""
    return np.ceil(excess ** (1 / _ORDER_SEEN)).clip(2, MOST_PARTS)


def split_by_misfit(low: Floats, high: Floats, excess: Floats) -> tuple[Floats, Floats]:
    """Cut panels of a graded mesh into as many geometric parts as the excess of their misfit suggests.

    The cuts lie on sixteenths of a panel, so that similar laws still share edges.
    """
    parts = np.where(low > 0, parts_for(excess), 2)
    powers = np.minimum(np.arange(MOST_PARTS + 1) / parts[:, None], 1)
    growth = np.log(high / np.maximum(low, high / 9)).clip(1e-6)[:, None]
    shares = np.round(16 * np.expm1(growth * powers) / np.expm1(growth)) / 16
    cuts = np.where(shares < 1, low[:, None] + (high - low)[:, None] * shares, high[:, None])
    kept = cuts[:, 1:] > cuts[:, :-1]
    return cuts[:, :-1][kept], cuts[:, 1:][kept]


def truncate(edges: Floats, end: float) -> Floats:
    """The edges up to `end`."""
    return edges if end >= edges[-1] else np.append(edges[edges < end], end)
