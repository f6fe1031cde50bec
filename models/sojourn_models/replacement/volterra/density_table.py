"""Lives whose functions are slow to evaluate: what they cost, and a quick stand-in for their density."""

import numpy as np

from sojourn_models.distributions import Gamma, Law, Minimum, PhaseType
from sojourn_models.distributions.blend import Compound
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.chebyshev import basis, misfit, position
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.schema import Floats

FROM_GAUSS_NODES: Floats = np.linalg.inv(basis(gauss.NODES)[: gauss.ORDER]).astype(np.float64)
"""Values at Gauss's nodes, times this, are Chebyshev coefficients."""
_PLAIN = 0.03
"""The microseconds for one value of a closed form, which the solvers' counts of work already hold."""


def _microseconds(life: Law) -> float:
    if isinstance(life, Compound):
        return sum(map(_microseconds, life.parts()))
    if isinstance(life, PhaseType):
        return 0.8 + len(life.initial) / 8
    return 1.0 if isinstance(life, Gamma) and life.shape < 1 else _PLAIN


def surcharge(life: Law) -> float:
    """Roughly the microseconds by which one value of the life's cdf is slower than a closed form's."""
    return max(_microseconds(life) - 2 * _PLAIN, 0.0)


def has_slow_density(life: Law) -> bool:
    """Whether a table is quicker. The density of a minimum needs the survival of every mode."""
    if isinstance(life, Compound) and not isinstance(life, Minimum):
        return len(life.parts()) > 8 or any(map(has_slow_density, life.parts()))
    return isinstance(life, Minimum | PhaseType) and surcharge(life) > 0.15


class QuickDensity:
    """A life's density from a table wherever that is right to rounding, and from the life itself elsewhere."""

    def __init__(self, life: Law, edges: Floats) -> None:
        self._life = life
        self._edges = edges = subdivide(edges, np.full(len(edges) - 1, 4))
        values = life.pdf(gauss.nodes_between(edges[:-1], edges[1:]))
        self._series = values @ FROM_GAUSS_NODES
        self._rough = ~(misfit(self._series) <= 4e-14 * values.min(axis=1) + 1e-19 / np.diff(edges))

    def __call__(self, x: Floats) -> Floats:
        panel = self._edges[1:-1].searchsorted(x)
        polynomials = basis(position(x, self._edges[panel], self._edges[panel + 1]))[: gauss.ORDER]
        density = np.einsum("dpq,pqd->pq", polynomials, self._series[panel])
        if (rough := self._rough[panel]).any():
            density[rough] = self._life.pdf(x[rough])
        return np.asarray(density)
