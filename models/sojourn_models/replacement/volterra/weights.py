"""Product integration: ∫ y(t − x) dK(x), for the law K of a replacement cycle, as weights on the panels of y.

The weights are the moments of K against each panel's polynomials, so a singular density costs no order. Linz,
Analytical and Numerical Methods for Volterra Equations (1985).
"""

from typing import NamedTuple

import numpy as np

from sojourn_models.distributions import mesh_for
from sojourn_models.numerics.atoms import NEGLIGIBLE
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.chebyshev import DEGREE, FRACTIONS, basis, position
from sojourn_models.numerics.quadrature.table import tabulate
from sojourn_models.replacement.cycle import ReplacementCycle
from sojourn_models.replacement.volterra.density_table import (
    FROM_GAUSS_NODES,
    QuickDensity,
    has_slow_density,
    surcharge,
)
from sojourn_models.schema import Floats, Integers

_UNIT_NODES, _UNIT_WEIGHTS = (gauss.NODES + 1) / 2, gauss.WEIGHTS / 2
_REMEMBERED = 512


class Stencil(NamedTuple):
    """For the nodes t of a panel but its first: ∫ y(t − x) dK(x) as weights on the coefficients of y.

    The weights are nodes × panels × coefficients, over the last panels of the mesh, this one included.
    """

    spread: Floats
    """For the density of a failure."""
    failed: Floats | None
    """For the point masses of a failure."""
    replaced: Floats | None
    """For the preventive replacement."""
    spread_mass: Floats
    """The sum of the density's weights at each node."""
    unfinished: Floats
    """What all the weights of each node lack of 1."""


class ProductIntegration:
    """Makes the stencils of one replacement cycle, on meshes up to `end`."""

    def __init__(self, cycle: ReplacementCycle, end: float) -> None:
        self.cycle = cycle
        life = cycle.life
        edges = mesh_for([life], end=min(end, cycle.interval, float(life.landmarks()[-1])))
        faded = np.flatnonzero(life.sf(edges) < NEGLIGIBLE)
        edges = edges[: faded[0] + 1] if len(faded) else edges
        # Gauss's rule is exact to twice the degree, so a fit to 1e-8 integrates to rounding. Panels at the origin
        # that hold next to nothing of the mass are merged.
        spread = cycle.spread(edges)
        edges = np.append(0, edges[max(int(np.searchsorted(spread, 1e-17 * spread[-1], side="right")) - 1, 1) :])
        table = tabulate(lambda x: life.pdf(x)[:, None], edges, tolerance=1e-8)
        self._edges = table.edges
        self._density = QuickDensity(life, table.edges) if has_slow_density(life) else life.pdf
        self._nodes = gauss.nodes_between(table.edges[:-1], table.edges[1:])
        self._weights = table.values[:, :, 0] * np.outer(np.diff(table.edges), _UNIT_WEIGHTS)
        self._weights[0] *= cycle.spread(table.edges[1:2])[0] / max(self._weights[0].sum(), 1e-300)
        self._peaks = np.maximum.accumulate(table.values[::-1, :, 0].max(axis=1))[::-1]
        self._reach = max(table.edges[-1], *cycle.atoms.times[-1:], cycle.interval if cycle.replaced else 0)
        self._heads: dict[int, Floats] = {}
        self._known: dict[bytes, Stencil] = {}
        self.surcharge = surcharge(life)
        self._work_per_point = 1 / 4 if has_slow_density(life) else 1 / 12
        self.work = 0.0
        """The work done so far."""

    def peak(self, beyond: float) -> float:
        """The highest density past a time."""
        return float(self._peaks[np.searchsorted(self._edges[1:-1], beyond)])

    def _head(self, index: int) -> Floats:
        """Weights at the Gauss nodes of [0, an edge] that are exact for polynomials, however singular the density."""
        if index not in self._heads:
            polynomials = basis(self._nodes[:index].ravel() * (2 / self._edges[index]) - 1)[: gauss.ORDER]
            self._heads[index] = FROM_GAUSS_NODES @ (polynomials @ self._weights[:index].ravel())
        return self._heads[index]

    def stencil(self, edges: Floats) -> Stencil:
        """The stencil of the last panel."""
        start = float(edges[-2])
        first = max(int(edges.searchsorted(start - self._reach + 1e-14 * start, side="right")) - 1, 0)
        offsets = edges[min(first, len(edges) - 2) :] - start
        if not self.cycle.replaced or start < self.cycle.interval:
            return self._stencil(offsets, start)
        # Under age replacement the mesh mostly repeats with the interval, and then so do the stencils.
        key = np.rint(offsets * (2.0**36 / self.cycle.interval)).tobytes()
        if key not in self._known:
            if len(self._known) >= _REMEMBERED:
                self._known.clear()
            self._known[key] = self._stencil(offsets, start)
        return self._known[key]

    def _stencil(self, offsets: Floats, start: float) -> Stencil:
        cycle = self.cycle
        self.work += 500 * self.surcharge**0.5
        nodes = offsets[-1] * FRACTIONS[1:]
        mass = cycle.spread(start + nodes)
        spread = self._spread(offsets, nodes)
        spread *= (mass / np.maximum(spread[:, :, 0].sum(axis=1), 1e-300))[:, None, None]
        unfinished = np.where(start + nodes < cycle.interval, np.maximum(cycle.spread_mass - mass, 0), 0)
        failed = replaced = None
        if len(cycle.atoms):
            failed, later = self._shifts(offsets, nodes, start, cycle.atoms.times, cycle.atoms.masses)
            unfinished += later
        if cycle.replaced:
            replaced, later = self._shifts(
                offsets, nodes, start, np.array([cycle.interval]), np.array([cycle.replaced])
            )
            unfinished += later
        return Stencil(spread, failed, replaced, mass, unfinished)

    def _spread(self, offsets: Floats, nodes: Floats) -> Floats:
        """Gauss's rule between every edge of the density and of the past, and one rule for the density's head."""
        index = int(self._edges.searchsorted(nodes[0], side="right")) - 1
        head = self._edges[index]
        tops = np.minimum(nodes - offsets[0], self._edges[-1])
        own = self._edges[index : self._edges.searchsorted(tops[-1]) + 1]
        cuts = np.zeros((DEGREE, 1 + len(own) + len(offsets) - 1))
        cuts[:, 1 : 1 + len(own)] = own
        cuts[:, 1 + len(own) :] = np.maximum(nodes[:, None] - offsets[:-1], head)
        cuts = np.minimum(cuts, tops[:, None])
        cuts.sort(axis=1)
        widths = cuts[:, 1:] - cuts[:, :-1]
        row, piece = np.nonzero(widths > 0)
        low, width = cuts[row, piece], widths[row, piece]
        x = low[:, None] + width[:, None] * _UNIT_NODES
        weights = self._density(x) * (width[:, None] * _UNIT_WEIGHTS)
        if index:
            weights[piece == 0] = self._head(index)
        return self._gather(offsets, row, nodes[row, None] - x, weights)

    def _shifts(
        self, offsets: Floats, nodes: Floats, start: float, at: Floats, masses: Floats
    ) -> tuple[Floats, Floats]:
        """The weights of point masses, and at each node the mass that is still to come."""
        past = nodes[:, None] - at
        reached = past > -start
        row, atom = np.nonzero(reached)
        return self._gather(offsets, row, past[row, atom, None], masses[atom, None]), ~reached @ masses

    def _gather(self, offsets: Floats, row: Integers, past: Floats, weights: Floats) -> Floats:
        """Add up quadrature rules, each within one panel of the past, that come in order of node and panel."""
        panels = len(offsets) - 1
        stencil = np.zeros((DEGREE * panels, DEGREE + 1))
        if len(row):
            self.work += past.size * self._work_per_point
            panel = offsets[1:-1].searchsorted(past[:, past.shape[1] // 2])
            moments = np.einsum(
                "dpq,pq->pd", basis(position(past, offsets[panel, None], offsets[panel + 1, None])), weights
            )
            cell = row * panels + panel
            starts = np.append(0, np.flatnonzero(cell[1:] != cell[:-1]) + 1)
            stencil[cell[starts]] = np.add.reduceat(moments, starts)
        return stencil.reshape(DEGREE, panels, DEGREE + 1)
