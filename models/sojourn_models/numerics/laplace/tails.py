"""χ(x, w) = ∫ exp(−w·r) f(x + r) dr over r > 0, for every x at once and for many complex w.

χ solves χ′ = wχ − f backwards from 0. Each panel takes one discontinuous Galerkin step, which is tridiagonal in
the Legendre basis, stable for any w·width, and exact to rounding wherever χ is as smooth as a polynomial.
"""

import numpy as np

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.schema import Complexes, Floats

# Integration from x to 1, with the term of degree 16 folded onto degree 15 so that it still vanishes at −1.
_FROM_RIGHT = -gauss.INTEGRATE[:-1].copy()
_FROM_RIGHT[0, 0] += 2
_FROM_RIGHT[-1] += gauss.INTEGRATE[-1]
_AT_NODES = gauss.basis(gauss.NODES)


def edges_for(edges: Floats, kinks: Floats, *, memory: float, width: float) -> Floats:
    """Panels on which χ is smooth, from those on which f is.

    Within `memory` before a kink or a narrower panel of f, χ oscillates; `width` resolves the fastest wave.
    """
    own = np.diff(edges)
    early = edges[edges > memory] - memory
    cuts = np.union1d(edges, early[own[np.searchsorted(edges, early, side="right").clip(1, len(own)) - 1] > 2 * memory])
    first = np.searchsorted(edges, cuts[:-1], side="right") - 1
    last = np.searchsorted(edges, cuts[1:] + memory * (1 - 1e-9)).clip(first + 1, len(own))
    narrowest = np.minimum.reduceat(np.append(own, np.inf), np.column_stack([first, last]).ravel())[::2]
    kinked = np.searchsorted(kinks, cuts[1:] + memory * (1 - 1e-9)) > np.searchsorted(kinks, cuts[:-1], side="right")
    allowed = np.where(kinked, width, np.maximum(narrowest, width))
    return subdivide(cuts, np.ceil(np.diff(cuts) / allowed * (1 - 1e-12)).astype(np.intp).clip(1))


def backwards(factors: Complexes, sources: Complexes) -> Complexes:
    """y with y[k] = factors[k]·y[k + 1] + sources[k], and a last row of zeros."""
    result = np.zeros((len(sources) + 1, sources.shape[1]), dtype=np.complex128)
    for k in range(len(sources) - 1, -1, -1):
        result[k] = factors[k] * result[k + 1] + sources[k]
    return result


def tail_transforms(edges: Floats, values: Floats, w: Complexes, *, panels: int) -> tuple[Complexes, Complexes]:
    """χ at the nodes of the first panels (panels × nodes × w) and at all edges, from f at the nodes."""
    half = np.diff(edges)[:, None] / 2
    z = half * w
    # Elimination from the highest degree down. A term that flows in at the right edge enters only degree 0.
    sources = (_FROM_RIGHT @ gauss.TO_SERIES @ (half * values).T)[:, :, None]
    own, gains = np.empty((2, gauss.ORDER, *z.shape), dtype=np.complex128)
    for k in range(gauss.ORDER - 1, -1, -1):
        if k == gauss.ORDER - 1:
            pivot, source = z * _FROM_RIGHT[k, k], sources[k]
        else:
            above = z * _FROM_RIGHT[k, k + 1]
            pivot, source = above * gains[k + 1], sources[k] - above * own[k + 1]
            if not k:
                pivot += z * _FROM_RIGHT[0, 0]
        pivot += 1
        np.multiply(source, np.reciprocal(pivot, out=pivot), out=own[k])
        np.multiply(pivot, z * -_FROM_RIGHT[k, k - 1] if k else 1, out=gains[k])
    # Now coefficient k is own[k] + gains[k]·(coefficient k − 1), and likewise for their alternating sum from k on.
    added, factor = own[-1], gains[-1]
    for k in range(gauss.ORDER - 2, -1, -1):
        rest = 1 - factor
        added, factor = rest * own[k] - added, rest * gains[k]
    at_edges = backwards(factor, added)
    before = at_edges[1 : panels + 1]
    for series, gain in zip(own[:, :panels], gains[:, :panels], strict=True):
        series += gain * before
        before = series
    at_nodes = _AT_NODES @ own[:, :panels].view(np.float64).transpose(1, 0, 2)
    return np.asarray(at_nodes).view(np.complex128), at_edges
