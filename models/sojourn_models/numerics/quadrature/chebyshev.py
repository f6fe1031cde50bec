"""Piecewise Chebyshev interpolation: f = Σ cₙ·Tₙ on each panel, through its values at the Lobatto nodes.

The last two coefficients measure the error. Trefethen, Approximation Theory and Approximation Practice (2013).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.numerics.rounding import FEW_ROUNDINGS
from sojourn_models.schema import Floats, Integers

DEGREE = 16
_POINTS = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
FRACTIONS: Floats = (_POINTS + 1) / 2
"""The nodes, as fractions of a panel. The first and last are its edges."""
TO_SERIES: Floats = np.linalg.inv(chebyshev.chebvander(_POINTS, DEGREE)).astype(np.float64)
"""Turns values at the nodes into Chebyshev coefficients."""
_DIFFERENTIATE = np.vstack([chebyshev.chebder(np.eye(DEGREE + 1)), np.zeros(DEGREE + 1)])
_INTEGRATE = chebyshev.chebvander(_POINTS, DEGREE + 1) @ chebyshev.chebint(TO_SERIES, lbnd=-1) / 2
_ORDERS = np.arange(DEGREE + 1.0)
_CHUNK = 8192
_FORGOTTEN = 750.0
"""The exponent past which a discount factor underflows."""

_FIT = 1e-12
"""The relative misfit that `fit_rising` accepts: a thousandth of what a long-run value is promised."""


def basis(position: Floats) -> Floats:
    """The Chebyshev polynomials at points of [−1, 1], along a new first axis."""
    if position.size < 80:
        return np.asarray(np.cos(np.multiply.outer(_ORDERS, np.arccos(position))))
    values = np.empty((DEGREE + 1, *position.shape))
    values[0], values[1], twice = 1, position, 2 * position
    rows = list(values)
    for before, last, row in zip(rows, rows[1:], rows[2:], strict=False):
        np.subtract(np.multiply(twice, last, row), before, row)
    return values


def position(t: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Where times lie in their panels, from −1 to 1. Seen from far enough, a thin panel has no width."""
    return np.asarray(np.minimum(np.maximum((t - low) * (2 / np.maximum(high - low, 1e-290)) - 1, -1), 1))


def series_of(values: Floats) -> Floats:
    """The coefficients for values at the nodes, along the last axis. A large constant costs no digits."""
    series = (values - values[..., :1]) @ TO_SERIES.T
    series[..., 0] += values[..., 0]
    return np.asarray(series)


def misfit(series: Floats) -> Floats:
    """How far a series may be from its function: the size of its last terms."""
    return np.asarray(np.abs(series[..., -2]) + np.abs(series[..., -1]))


def nodes_of(edges: Floats) -> Floats:
    """The nodes of each panel: panels × nodes."""
    return np.asarray(edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * FRACTIONS)


@dataclass(frozen=True)
class Panels:
    """A function on [0, the last edge]."""

    edges: Floats
    series: Floats
    """Panels × coefficients."""
    error: Floats
    """The error that is local to each panel."""

    def locate(self, t: Floats) -> Integers:
        """The panel of each time. An edge belongs to the panel before it, as singularities lie after their edges."""
        return np.asarray(self.edges[1:-1].searchsorted(t))

    def at(self, t: Floats) -> Estimate[Floats]:
        """The values at a flat array of times."""
        panel = self.locate(t)
        value = np.empty(len(t))
        for start in range(0, len(t), _CHUNK):
            part = slice(start, start + _CHUNK)
            own = panel[part]
            polynomials = basis(position(t[part], self.edges[own], self.edges[own + 1]))
            value[part] = np.einsum("dn,nd->n", polynomials, self.series[own])
        return Estimate(np.where(t > 0, value, 0), np.where(t > 0, self.error[panel], 0))

    def slope(self) -> "Panels":
        """The derivative. By Markov's inequality its error is up to the squared degree larger."""
        scale = 2 / (self.edges[1:] - self.edges[:-1])
        return Panels(self.edges, self.series @ _DIFFERENTIATE.T * scale[:, None], self.error * scale * DEGREE**2 / 2)

    def discounted_integral(self, discount: float) -> "Panels":
        """The integral from 0 of the function times discount·exp(−discount·t)."""
        end = min(self.edges[-1], _FORGOTTEN / abs(discount))
        edges = np.append(self.edges[self.edges < end], end)
        edges = subdivide(edges, np.ceil(np.diff(edges) * abs(discount) / 2 + 1e-9).astype(np.intp))
        nodes = nodes_of(edges)
        factor = discount * np.exp(-discount * nodes)
        values = self.at(nodes.ravel()).value.reshape(nodes.shape) * factor
        within = values @ _INTEGRATE.T * np.diff(edges)[:, None]
        local = self.error[self.locate(nodes[:, DEGREE // 2])] * np.abs(factor).max(axis=1) + misfit(series_of(values))
        before = np.append(0, np.cumsum(within[:-1, -1]))
        return Panels(edges, series_of(before[:, None] + within), np.cumsum(local * np.diff(edges)))


def fit_rising(function: Callable[[Floats], Floats], edges: Floats, *, noise: float) -> Panels:
    """Halve panels until a rising function, whose values are off by `noise` at best, is right to 1e-12 of itself."""
    for _ in range(40):
        values = function(nodes_of(edges))
        series = series_of(values)
        width = np.diff(edges)
        rounding = noise + FEW_ROUNDINGS * (values[:, -1] + (values[:, -1] - values[:, 0]) * edges[1:] / width)
        rough = (misfit(series) > _FIT * values[:, -1] + rounding + 1e-40) & (width > 1e-12 * edges[1:])
        rough[0] = False  # No halving resolves a singularity at 0; the caller makes this panel negligible.
        if not rough.any() or len(edges) > 20_000:
            break
        last, edges = edges, subdivide(edges, 1 + rough.astype(np.intp))
    else:
        edges = last
    return Panels(edges, series, misfit(series) + rounding)
