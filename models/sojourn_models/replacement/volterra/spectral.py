"""A fast way to the renewal function when a life is smooth and only failures renew it: Laplace inversion.

The rest R of `renewal_function` has the transform f₁(s) f(s) / (s (1 − f(s))). On panels in geometric progression, both
the transform of a cdf and its inversion by a filtered Fourier series are the same matrices at every scale of time, so
one product of matrices serves all levels (H/4, H], (H/16, H/4], … A life that these panels cannot follow, such as a
nearly fixed one, fails the checks here and is left to collocation. Abate and Whitt, The Fourier-Series Method for
Inverting Transforms of Probability Distributions (1992).
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.chebyshev import (
    DEGREE,
    FRACTIONS,
    TO_SERIES,
    Panels,
    basis,
    misfit,
    nodes_of,
    series_of,
)
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.replacement.cycle import InterFailureTime
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.volterra.renewal_function import RenewalFunction
from sojourn_models.schema import Complexes, Floats

_PER_LEVEL = 4
"""The panels in a level, which spans a factor of 4."""
_BELOW, _ABOVE = 64, 5
"""The panels below and above a level's top that its transform takes in."""
_DEEP, _MOMENTS = 48, 21
"""The lowest of those panels, on which exp(−st) is its Taylor series, and the terms of that."""
_MAX_LEVELS = 30
_TERMS, _FADING = 232, 160
"""The terms of the Fourier series, and those of them over which the filter fades."""
_PERIOD = 4.0
_DAMPING = 31.0
"""The exponent by which the function is damped over one period of the series."""

_SHORTER = 12
"""The error of the series is its difference from one with this many terms fewer, whose filter ends 5% earlier."""
_ROUNDINGS = 16
"""Those of a transform. Dividing by 1 − f(s), which is about 1 / value, magnifies them by the value."""
_ALONE = 8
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
    return np.asarray(np.exp2(np.arange(low, high + 1) * (2 / _PER_LEVEL)))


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
    t = nodes_of(_ladder(-_PER_LEVEL, 0)).ravel()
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


def _transforms(cdf: Floats) -> Complexes:
    """Levels × terms, from the lowest level up."""
    moments, transform, _ = _matrices()
    windows = sliding_window_view(cdf.ravel(), (_BELOW + _ABOVE) * (DEGREE + 1))[:: _PER_LEVEL * (DEGREE + 1)].copy()
    inputs = np.hstack([windows[:, : len(moments)] @ moments, windows[:, len(moments) :]])
    return np.asarray((inputs @ transform).view(np.complex128))


def _level_count(gap: InterFailureTime, end: float, clear: float, effort: Effort) -> int | None:
    """Enough levels that a rough guess below them all is felt nowhere."""
    bottoms = end * 0.25 ** np.arange(1, _MAX_LEVELS + 1)
    first = gap.first.spread(bottoms)
    later = first if gap.first is gap.later else gap.later.spread(bottoms)
    felt = first * (later + 1e-3) * bottoms / clear
    enough = (felt < effort.tolerance * effort.floor) & (bottoms < clear / 4) & (later < 0.5)
    return int(enough.argmax()) + 1 if enough.any() else None


def smooth_mean(gap: InterFailureTime, end: float, clear: float, effort: Effort) -> RenewalFunction | None:
    """The mean up to `end`, accurate from the time `clear` on; None if it cannot be had this way."""
    life = gap.later.life.expectation()
    clear = min(clear, life, end)
    if (levels := _level_count(gap, end, clear, effort)) is None:
        return None
    edges = end * _ladder(-_BELOW - _PER_LEVEL * (levels - 1), _ABOVE)
    nodes = nodes_of(edges)
    first = later = gap.later.spread(nodes)
    roughness = misfit(series_of(later))
    if gap.first is not gap.later:
        first = gap.first.spread(nodes)
        roughness += misfit(series_of(first))
    if not roughness.max() < _ALONE * effort.tolerance:
        return None
    own = _transforms(later)
    with np.errstate(all="ignore"):
        transform = (own if first is later else _transforms(first)) * own / (1 - own)
    both = (transform.view(np.float64) @ _matrices().invert).reshape(levels, 2, _PER_LEVEL, DEGREE + 1)
    rest, shorter = (both[:, index].reshape(-1, DEGREE + 1) for index in (0, 1))

    used = slice(_BELOW - _PER_LEVEL, -_ABOVE)
    low, high = edges[:-1][used], edges[1:][used]
    whole = first[used] + rest
    value, gain = whole[:, -1], whole[:, -1] - whole[:, 0]
    tops = np.repeat(np.arange(levels) * _PER_LEVEL + _BELOW - 1, _PER_LEVEL)
    ahead = first[tops + _ABOVE, -1] * later[tops + _ABOVE, -1] / np.maximum(1 - later[tops + _ABOVE, -1], 1e-300)
    aliased = math.exp(-_DAMPING) * np.minimum(ahead, (_PERIOD + 1) * (4 * value + 5))
    left_out = 4.0 ** (2 - _BELOW / _PER_LEVEL) * np.maximum(first, later)[tops + 1 - _BELOW, 0] * (1 + value) * value
    rounding = _ROUNDINGS * EPSILON * value * (1 + value) + gap.first.rounding
    rest_series, whole_series = series_of(rest), series_of(whole)
    error = misfit(rest_series) + np.abs(rest - shorter).max(axis=1) + aliased + left_out + rounding
    error += np.maximum.accumulate(roughness)[used] * np.minimum(value, 1)
    allowed = _ALONE * effort.tolerance * (gain + effort.floor * (high - low) / np.minimum(life, high))
    if not (error <= allowed * np.maximum(clear / (2 * high), 1)).all():
        return None

    guess = rest[0, 0] * FRACTIONS
    head = series_of(np.array([gap.first.spread(low[0] * FRACTIONS) + guess, guess]))
    edges = np.concatenate([[0], low[:1], high])
    head_error = abs(rest[0, 0]) + misfit(head[0])
    return RenewalFunction(
        Panels(edges, np.vstack([head[0], whole_series]), np.append(head_error, error + misfit(whole_series))),
        Panels(edges, np.vstack([head[1], rest_series]), np.append(head_error, error)),
        np.full(len(edges), head_error * low[0] / clear),
        np.zeros((len(edges), 2)),
    )
