"""The cross-correlation ∫ f(a·x + shift) μ(dx) of a function with a tabulated measure.

It is taken by Gauss's rule between the edges of both, so that neither has a kink inside a panel.
"""

from collections.abc import Callable

import numpy as np

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.schema import Floats

_CHUNK = 500_000


def correlate(
    table: Table,
    function: Callable[[Floats], Floats],
    edges: Floats,
    shifts: Floats,
    *,
    slope: float = 1.0,
    limits: Floats | None = None,
) -> Floats:
    """∫ function(slope·x + shift) table(dx) over x < limit, for each shift: shifts × columns.

    The function is smooth between its `edges` and zero beyond the last. At an atom it is taken from the right,
    also where rounding would put the argument just short of a jump.
    """
    limits = np.full(len(shifts), np.inf) if limits is None else limits
    result = np.zeros((len(shifts), table.columns))
    dense = bool(table.values.any())
    size = len(table.atom_times) + dense * (len(edges) + len(table.edges)) * gauss.ORDER
    step = max(1, _CHUNK // max(1, size * table.columns))
    for start in range(0, len(shifts), step):
        shift, limit = shifts[start : start + step, None], limits[start : start + step, None]
        arguments = np.clip((slope * table.atom_times + shift) * (1 + 1e-15), 1e-300, 2 * edges[-1])
        result[start : start + step] = (function(arguments) * (table.atom_times < limit)) @ table.atom_masses
        if not dense:
            continue
        own = np.broadcast_to(table.edges, (len(shift), len(table.edges)))
        top = np.maximum(np.minimum(limit, table.edges[-1]), 0)
        cuts = np.sort(np.clip(np.hstack([own, (edges - shift) / slope]), 0, top), axis=1)
        inside = slope * (cuts[:, 1:] + cuts[:, :-1]) / 2 + shift < edges[-1]
        # Panel by panel, so that neighbouring nodes share the table's polynomials.
        panel, row = np.nonzero(((cuts[:, 1:] > cuts[:, :-1]) & inside).T)
        low, high = cuts[row, panel], cuts[row, panel + 1]
        nodes = gauss.nodes_between(low, high)
        weights = function(np.maximum(slope * nodes + shift[row], 1e-300)) * np.outer(high - low, gauss.WEIGHTS / 2)
        densities = table.density(nodes.ravel()).reshape(*nodes.shape, table.columns)
        np.add.at(result, start + row, np.einsum("pn,pnc->pc", weights, densities))
    return result
