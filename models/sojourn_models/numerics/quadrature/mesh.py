"""The first panels of a quadrature over (0, ∞): a geometrically graded mesh through the points that matter.

With edges at most a factor of 4 apart, t^a is as smooth on each panel as on [1, 4], so a power singularity at 0 costs
panels in proportion to the logarithm of the accuracy.
"""

import numpy as np

from sojourn_models.schema import Floats, Integers

_ORDER_SEEN, MOST_PARTS = 10, 5
"""A wide panel's misfit falls about as this power of the number of its parts; in the limit the power is 14."""


def snap(landmarks: Floats) -> Floats:
    """Move rising landmarks up to round binary numbers nearby, so that similar laws share panels."""
    gaps = np.diff(landmarks, prepend=0.0)
    room = np.minimum(gaps, np.append(gaps[1:], np.inf))
    step = np.exp2(np.floor(np.log2(np.maximum(room, 1e-15 * landmarks))))
    return np.asarray(np.ceil(landmarks / step) * step)


def build_mesh(soft: Floats, hard: Floats, *, end: float | None = None) -> Floats:
    """Edges from 0 through the given points, with no panel but the first spanning more than a factor of 4."""
    points = np.concatenate([soft, hard])
    last = float(points.max()) if end is None else end
    points = np.append(points[(points > 0) & (points < last)], last)
    ladder = np.exp2(2 * np.arange(np.ceil(np.log2(points.min()) / 2), np.log2(last) / 2))
    return np.unique(np.concatenate([[0.0], points, ladder]))


def subdivide(edges: Floats, parts: Integers) -> Floats:
    """Cut each panel into that many equal parts."""
    panel = np.repeat(np.arange(len(parts)), parts)
    within = np.arange(len(panel)) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.append(edges[panel] + np.diff(edges)[panel] * within / parts[panel], edges[-1])


def split_by_misfit(low: Floats, high: Floats, excess: Floats) -> tuple[Floats, Floats]:
    """Cut panels of a graded mesh into as many geometric parts as the excess of their misfit suggests.

    The cuts lie on sixteenths of a panel, so that similar laws still share edges.
    """
    parts = np.where(low > 0, np.ceil(excess ** (1 / _ORDER_SEEN)).clip(2, MOST_PARTS), 2)
    powers = np.minimum(np.arange(MOST_PARTS + 1) / parts[:, None], 1)
    growth = np.log(high / np.maximum(low, high / 9)).clip(1e-6)[:, None]
    shares = np.round(16 * np.expm1(growth * powers) / np.expm1(growth)) / 16
    cuts = np.where(shares < 1, low[:, None] + (high - low)[:, None] * shares, high[:, None])
    kept = cuts[:, 1:] > cuts[:, :-1]
    return cuts[:, :-1][kept], cuts[:, 1:][kept]


def truncate(edges: Floats, end: float) -> Floats:
    """The edges up to `end`."""
    return edges if end >= edges[-1] else np.append(edges[edges < end], end)
