"""The probability that a spare has failed while it stood ready.

If its service has the distribution function G and it fails at the rate δ from then on, that probability at time t is

    D(t) = ∫ δ·exp(−δ·(t − y))·G(y) dy  over y < t,

which solves D′ = δ·(G − D). On each panel it is a smooth solution plus a transient exp(−δ·t), for any δ.
"""

from typing import NamedTuple

import numpy as np
import scipy

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.filon import POINTS, Waves
from sojourn_models.schema import Floats

_WIDEST = 4.0
"""δ·width up to which the transient is a polynomial of degree 15, to 3e-13."""
_CUTS = _WIDEST * np.arange(1, 10)
"""Where to cut a wider panel, in units of 1/δ. Beyond the last, the transient has fallen below rounding."""
_NEGLIGIBLE = 1e-15
_THINNEST = 1e-3
"""Relative to its place. A panel this thin that does not fit G shows the rounding of its nodes."""

DORMANCY_ERROR = 3e-13
"""The relative error that the polynomials of the transient and of G add."""


class Dormancy(NamedTuple):
    """D for several services."""

    at_nodes: Floats
    at_edges: Floats
    cuts: Floats
    """The further edges that are needed for D to be a polynomial on each panel."""


def dormancy(edges: Floats, served: Floats, rate: float) -> Dormancy:
    """From G at the nodes: panels × nodes × services."""
    widths, at_edges = np.diff(edges), np.zeros((len(edges), served.shape[2]))
    if not rate:
        return Dormancy(np.zeros_like(served), at_edges, edges[:0])
    smooth = Waves(widths, np.array([-rate])).solution(-rate * served)
    decays = np.exp(-np.outer(rate * widths, (POINTS + 1) / 2))
    gains = smooth[:, :, -1] - decays[:, -1:] * smooth[:, :, 0]
    # D at an edge is the decayed D of the edge before plus a gain: a bidiagonal system.
    bands = np.ones((2, len(widths)))
    bands[1, :-1] = -decays[1:, -1]
    at_edges[1:] = scipy.linalg.lapack.dtbtrs(bands, gains, uplo="L", diag="U")[0]
    transients = at_edges[:-1] - smooth[:, :, 0]
    at_nodes = (smooth + transients[:, :, None] * decays[:, None])[:, :, 1:-1].transpose(0, 2, 1)
    rough = (rate * widths > _WIDEST * 1.001) & (np.abs(transients).max(axis=1) > _NEGLIGIBLE)
    cuts = edges[:-1][rough, None] + _CUTS / rate
    # D is read off the polynomials of G, so their misfit enters it, over as much of the panel as D remembers.
    misfits = np.abs(gauss.TO_SERIES[-2:] @ served).sum(axis=1).max(axis=1) * np.minimum(rate * widths, 1)
    halves = (edges[:-1] + widths / 2)[(misfits > DORMANCY_ERROR) & (widths > _THINNEST * edges[1:])]
    cuts = np.concatenate([cuts[cuts < edges[1:][rough, None]], halves])
    return Dormancy(np.minimum(np.maximum(at_nodes, 0), served), at_edges, cuts)
