"""The 16-point Gauss-Legendre rule, and the matrices that treat its values as a polynomial.

∫ f ≈ Σ wᵢ·f(xᵢ) is exact to degree 31, and the same values fix a Legendre series of degree 15. Davis and Rabinowitz,
Methods of Numerical Integration (1984).
"""

import numpy as np
from numpy.polynomial import legendre

from sojourn_models.schema import Floats

ORDER = 16
NODES, WEIGHTS = legendre.leggauss(ORDER)
_FRACTIONS: Floats = (NODES + 1) / 2
SHARES: Floats = WEIGHTS / 2
"""The weights for the mean over a panel."""


def basis(points: Floats, count: int = ORDER) -> Floats:
    """The first Legendre polynomials at points of [−1, 1], along a new last axis."""
    # Bonnet's recurrence, in place: `legvander` takes three times as long.
    flat = np.ravel(points)
    values, term = np.empty((count, len(flat))), np.empty(len(flat))
    values[0], values[1:2] = 1, flat
    for n in range(2, count):
        np.multiply(flat, values[n - 1], out=term)
        row = np.subtract(term, values[n - 2], out=values[n])
        row *= 1 - 1 / n
        row += term
    return values.T.reshape(*np.shape(points), count)


TO_SERIES: Floats = np.linalg.inv(basis(NODES)).astype(np.float64)
"""Turns values at the nodes into Legendre coefficients."""

INTEGRATE: Floats = legendre.legint(np.eye(ORDER), lbnd=-1).astype(np.float64)
"""Turns Legendre coefficients into those of the integral from −1."""

ACCUMULATE: Floats = basis(NODES, ORDER + 1) @ INTEGRATE @ TO_SERIES
"""Turns values at the nodes into the integrals from −1 to the nodes."""


def nodes_between(low: Floats, high: Floats) -> Floats:
    """The nodes of each panel, along a new last axis."""
    return low[..., None] + (high - low)[..., None] * _FRACTIONS


def rule(edges: Floats) -> tuple[Floats, Floats]:
    """The nodes and weights over all panels, flat."""
    low = edges[:-1, None]
    widths = edges[1:, None] - low
    return (low + widths * _FRACTIONS).ravel(), (widths * SHARES).ravel()


def running_integral(edges: Floats, values: Floats) -> Floats:
    """The integral from the first edge to each node, from the values at the nodes. Both are flat."""
    scaled = values.reshape(-1, ORDER) * ((edges[1:] - edges[:-1]) / 2)[:, None]
    within = scaled @ ACCUMULATE.T
    within[1:] += (scaled[:-1] @ WEIGHTS).cumsum()[:, None]
    return within.ravel()
