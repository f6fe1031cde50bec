"""A fast way to the convolution powers of a smooth life, over a period that holds few lives: G_j has the transform f^j.

The answer is put on as few panels as its tolerance allows, since each is integrated against every period.
"""

import math
from functools import lru_cache

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.numerics.quadrature.chebyshev import DEGREE, FRACTIONS, basis, misfit, position, series_of
from sojourn_models.replacement.volterra.convolution_powers import Band
from sojourn_models.replacement.volterra.ladder import (
    ALIASING,
    ALONE,
    BOTTOMS,
    FIRST_EXPONENT,
    PER_LEVEL,
    ROUNDING,
    Ladder,
)
from sojourn_models.schema import Floats

_MAX_POWERS = 48
_UNSEEN = 1e-17
"""The chance of the first power that is left out."""


def _merging() -> Floats:
    """From the series on a level's panels to the values at the nodes of the whole level."""
    edges, nodes = 4.0 ** np.linspace(-1, 0, PER_LEVEL + 1), (1 + 3 * FRACTIONS) / 4
    panel = np.searchsorted(edges[1:-1], nodes)
    weights = np.zeros((DEGREE + 1, PER_LEVEL, DEGREE + 1))
    weights[np.arange(DEGREE + 1), panel] = basis(position(nodes, edges[panel], edges[panel + 1])).T
    return weights.reshape(DEGREE + 1, -1).T


_MERGING = _merging()


@lru_cache(maxsize=2)  # The first block and the later ones ask for the same.
def smooth_powers(life: Law, end: float, allowed: float) -> tuple[Floats, list[Band]] | None:
    """The edges and bands up to `end`; None if they cannot be had this way.

    A panel's error may be `allowed` over the root of its share of the period, which is about its share of the failures
    if their rate has a pole.
    """
    heads = life.cdf(end * BOTTOMS[:, None] * FRACTIONS)
    head_series = series_of(heads)
    head_errors = misfit(head_series) * DEGREE + heads[:, -1] ** 2
    enough = head_errors * np.sqrt(BOTTOMS) < ALONE * allowed
    if not enough.any():
        return None
    depth = int(enough.argmax())
    ladder = Ladder(end, depth + 1)
    cdf = life.cdf(ladder.nodes)
    (own,) = ladder.transforms(cdf[None])
    # By Chernoff's bound, G_j(end) is at most exp(s·end)·f(s)^j.
    count = (math.log(_UNSEEN) - FIRST_EXPONENT) / math.log(min(max(own[-1, 0].real, 1e-300), 0.999))
    if count > _MAX_POWERS:
        return None
    count = max(int(count), 2)
    powers, unsettled = ladder.invert(np.cumprod(np.broadcast_to(own, (count, *own.shape)), axis=0)[1:])
    series = series_of(np.concatenate([cdf[None, ladder.used], powers]))
    ahead = ladder.ahead(cdf)
    errors = misfit(series).max(axis=0) + unsettled.max(axis=0) + ALIASING * ahead**2
    errors += count * ahead * (ROUNDING + ladder.left_out(cdf) + ladder.roughness(cdf[None])[ladder.used])
    limits = ALONE * allowed / np.sqrt(ladder.edges[1:] / end)
    if not (errors <= limits).all():
        return None

    merged = series_of(series.reshape(count, ladder.levels, -1) @ _MERGING)
    merged_errors = misfit(merged).max(axis=0) + errors.reshape(-1, PER_LEVEL).max(axis=1)
    head = series_of(np.concatenate([heads[depth, None], powers[:, 0, :1] * FRACTIONS]))
    edges, bands = [0.0, ladder.edges[0]], [Band(1, head, float(head_errors[depth]), 0.0)]
    for level in range(ladder.levels):
        panels = range(level * PER_LEVEL, (level + 1) * PER_LEVEL)
        if merged_errors[level] <= limits[panels[-1]]:
            edges.append(ladder.edges[panels.stop])
            bands.append(Band(1, merged[:, level], float(merged_errors[level]), 0.0))
        else:
            edges.extend(ladder.edges[panel + 1] for panel in panels)
            bands.extend(Band(1, series[:, panel], float(errors[panel]), 0.0) for panel in panels)
    return np.array(edges), bands
