"""Panels that resolve the left tail of a life by itself.

If failures are rare, that tail can rise by many orders of magnitude over a panel on which a service's survival falls as
much. The tail's polynomial is then wrong just where the survival is largest.
"""

import numpy as np

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.schema import Floats, Integers

_MOST_RISE = 6
"""In the logarithm, over one panel: a polynomial of degree 15 follows exp(6x) on [0, 1] to 1e-12 of its mean."""


def steepness(edges: Floats, stopped: Floats, busy: Floats) -> Integers:
    """Into how many parts to cut each panel, from the life's distribution function (panels × nodes) and the survival of
    each service (panels × nodes × services)."""
    widths, stopped = edges[1:] - edges[:-1], np.maximum(stopped, 1e-300)
    rise = np.log(stopped[:, -1] / stopped[:, 0])
    rise[0] = 0
    if rise.max() <= _MOST_RISE:
        return np.ones(len(widths), dtype=np.intp)
    down = widths @ (gauss.SHARES @ (stopped[:, :, None] * busy))
    at_most = (widths * stopped[:, -1])[:, None] * busy[:, 0]
    matters = (at_most > 1e-13 * down + 1e-250).any(axis=1)
    return np.where(matters, np.ceil(rise / _MOST_RISE).clip(1, 16), 1).astype(np.intp)
