"""Product integration for Kijima I: the chance that no failure follows the last, as weights on the rate of failures.

The rate m is a polynomial on each panel, and ∫ S(t − s | v(s))·m(s) ds is taken at the panel's Radau points, at which
collocation is stable for an equation of the first kind. Brunner, Collocation Methods for Volterra Integral and Related
Functional Equations (2004).
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.chebyshev import basis, position
from sojourn_models.replacement.effort import FleetBudget
from sojourn_models.replacement.virtual_age.ageing import Ageing
from sojourn_models.replacement.volterra.density_table import surcharge
from sojourn_models.schema import Floats, Integers

_UNIT_NODES, _UNIT_WEIGHTS = (gauss.NODES + 1) / 2, gauss.WEIGHTS / 2
_FORGOTTEN = 46.0
"""The cumulative hazard, a survival of 1e-20, past which an earlier failure is surely not the last."""
_BRIEFEST = 1e-11
"""The fraction of a life or a time within which a survival that is singular at age 0 needs no finer rule."""
_ROWS = 256


@cache
def _radau(order: int) -> tuple[Floats, Floats]:
    """The points in (0, 1], and the matrix from a function's rises at them to the series of its slope."""
    points = np.append(np.sort(legendre.legroots([0] * (order - 1) + [-1, 1]).real)[:-1], 1)
    integrals = chebyshev.chebvander(points, order) @ chebyshev.chebint(np.eye(order), lbnd=-1) / 2
    return (points + 1) / 2, np.linalg.inv(integrals).astype(np.float64)


class SurvivalWeights:
    """On each panel the unknowns are the Chebyshev coefficients of the rate, times the panel's width."""

    def __init__(self, ageing: Ageing, edges: Floats, order: int, budget: FleetBudget) -> None:
        self._ageing, self._budget = ageing, budget
        self.edges, self.order = edges, order
        fractions, self._to_slope = _radau(order)
        self.nodes: Floats = (edges[:-1, None] + np.diff(edges)[:, None] * fractions).ravel()
        self.matrix = np.zeros((len(self.nodes), len(self.nodes)))
        """From the unknowns to the integral at each node."""
        for first in range(0, len(self.nodes), _ROWS):
            self._fill(first, self.nodes[first : first + _ROWS])

    def _pieces(self, t: Floats) -> tuple[Integers, Floats, Floats, Floats]:
        """The stretches before each time on which all is smooth: the row, the hours since their end, it, the width."""
        ageing, life = self._ageing, self._ageing.life
        span, ages = t - self.edges[0], ageing.kept * (ageing.age + t)
        with np.errstate(divide="ignore", over="ignore"):
            smooth = np.minimum(
                np.maximum(ages, _BRIEFEST * np.minimum(span, life.expectation())), 1 / life.hazard(ages)
            )
        smooth = np.clip(smooth, 1e-60 * span, span)
        ladder = smooth[:, None] * 4.0 ** np.arange(np.log2((span / smooth).max()) / 2)
        steep = (ageing.steep_ages - ages[:, None]) / (1 - ageing.kept)
        edges = self.edges[: np.searchsorted(self.edges, t[-1]) + 1][::-1]
        # Each cut is held both as hours back from t and as a time, since either loses the digits of the other near 0.
        others = np.clip(np.hstack([0 * t[:, None], ladder, steep]), 0, span[:, None])
        hours = np.hstack([np.maximum(t[:, None] - edges, 0), others])
        times = np.hstack([np.minimum(edges, t[:, None]), np.maximum(t[:, None] - others, edges[-1])])
        order = np.argsort(hours, kind="stable")
        hours, times = (np.take_along_axis(one, order, axis=1) for one in (hours, times))
        widths = np.where(hours[:, 1:] < times[:, 1:], np.diff(hours), -np.diff(times))
        row, piece = np.nonzero(widths > 0)
        found = row, hours[row, piece], times[row, piece], widths[row, piece]
        felt = self._hazard(found[2], found[1]) < _FORGOTTEN
        return row[felt], found[1][felt], found[2][felt], found[3][felt]

    def _hazard(self, repaired: Floats, hours: Floats) -> Floats:
        ageing = self._ageing
        return ageing.hazard_over(ageing.kept * (ageing.age + repaired), hours)

    def _fill(self, first: int, t: Floats) -> None:
        row, fewest, latest, width = self._pieces(t)
        self._budget.charge(300 + len(row) * (2.5 + 2 * gauss.ORDER * surcharge(self._ageing.life)))
        if not len(row):
            return
        back = width[:, None] * _UNIT_NODES
        panel = np.minimum(np.searchsorted(self.edges[1:-1], latest - width / 2), (first + row) // self.order)
        start, end = self.edges[panel, None], self.edges[panel + 1, None]
        survival = np.exp(-self._hazard(np.maximum(latest[:, None] - back, 0), fewest[:, None] + back))
        weights = survival * (width[:, None] / (end - start) * _UNIT_WEIGHTS)
        polynomials = basis(position(latest[:, None] - start - back, 0, end - start))[: self.order]
        cell = (first + row) * (len(self.edges) - 1) + panel
        starts = np.flatnonzero(np.diff(cell, prepend=-1))
        moments = np.add.reduceat(np.einsum("dpq,pq->pd", polynomials, weights), starts)
        np.add.at(self.matrix.reshape(-1, self.order), cell[starts], moments)

    def solve(self, known: Floats) -> Floats:
        """The unknowns whose integral is `known` at the nodes: panels × coefficients."""
        found = np.zeros(len(known))
        for first in range(0, len(known), self.order):
            own = slice(first, first + self.order)
            rest = known[own] - self.matrix[own, :first] @ found[:first]
            found[own] = np.linalg.solve(self.matrix[own, own], rest)
        return found.reshape(-1, self.order)

    def slope(self, values: Floats) -> Floats:
        """The unknowns for the slope of a function that is 0 at the first edge and has these values at the nodes."""
        rises = values.reshape(-1, self.order).copy()
        rises[1:] -= values[self.order - 1 : -1 : self.order, None]
        return np.asarray(rises @ self._to_slope.T)
