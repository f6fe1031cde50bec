"""The distribution of the number N of failures in (a, b], for parts that are new after a failure.

A failure at s is followed by j more before b with probability G_j(b − s), so with M the expected number of failures

    E[max(N − j, 0)] = ∫ over (a, b] of G_j(b − s) dM(s),

and P(N > j) is the difference of two of these. Both G_j and M have a continuous part and point masses.
"""

from collections.abc import Callable

import numpy as np

from sojourn_models.numerics.atoms import AtomicMeasure
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.chebyshev import Panels, basis, position
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.replacement.counts import Counts, require_room
from sojourn_models.replacement.volterra.convolution_powers import Band
from sojourn_models.schema import Floats, Integers

_UNIT_NODES, _UNIT_WEIGHTS = (gauss.NODES + 1) / 2, gauss.WEIGHTS / 2
_BACKWARDS = basis(-gauss.NODES).T
"""The polynomials of a panel of G at the nodes of a piece that covers it all, as most do."""
_CHUNK = 1_000_000


def _ranges(first: Integers, stop: Integers) -> tuple[Integers, Integers]:
    """Every index of every range, and the range that each is in."""
    sizes = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(owner)) + (first + sizes - np.cumsum(sizes))[owner], owner


class PeriodCounts:
    """Gathers P(N > j) for each period, from the parts of the integral."""

    def __init__(self, start: Floats, end: Floats, slack: Floats, mean: Estimate[Floats]) -> None:
        self._start, self._end, self._slack, self._mean = start, end, slack, mean
        self._tails = np.zeros((len(start), 8))
        self._tails[:, 0] = mean.value
        self._error = np.zeros(len(start))
        self._has_atoms = False
        self._highest = np.ones(1)
        """The largest value of G_0, G_1, …, if all are known; the last stands for those after it."""

    def _add(self, rows: Integers, first: int, excess: Floats, below: Floats | float = 0.0) -> None:
        """Add to E[max(N − j, 0)]: `excess` for the j from `first` on, and `below` for those from 1 to there."""
        last = first + excess.shape[1]
        if last > self._tails.shape[1]:
            require_room(len(self._tails), last)
            more = np.zeros((len(self._tails), last // 2 + last - self._tails.shape[1]))
            self._tails = np.concatenate([self._tails, more], axis=1)
        self._tails[rows, first:last] += excess
        self._tails[rows, first - 1 : last - 1] -= excess
        if first > 1:
            self._tails[rows, first - 1] += below
            self._tails[rows, 0] -= below

    def add_atoms(
        self, power: int, atoms: AtomicMeasure, expected: Callable[[Floats, Floats], Estimate[Floats]]
    ) -> None:
        """The point masses of one G_j, against all of M."""
        self._has_atoms = True
        before = expected(self._start, self._slack)
        reached = np.flatnonzero(self._end - self._start > atoms.times[0] - atoms.blur.max())
        for rows in np.array_split(reached, len(reached) * len(atoms) // _CHUNK + 1):
            start, slack = self._start[rows, None], np.repeat(self._slack[rows], len(atoms))

            def until(
                shift: Floats, rows: Integers = rows, start: Floats = start, slack: Floats = slack
            ) -> Estimate[Floats]:
                found = expected(np.maximum(self._end[rows, None] - shift, start).ravel(), slack)
                return Estimate(*(one.reshape(len(rows), len(atoms)) for one in (found.value, found.error)))

            found = until(atoms.times)
            gained = found.value - before.value[rows, None]
            error = (found.error + before.error[rows, None]) * (self._end[rows, None] - atoms.times > start)
            if atoms.blur.any():
                error += np.abs(until(atoms.times - atoms.blur).value - until(atoms.times + atoms.blur).value)
            self._add(rows, power, (gained @ atoms.masses)[:, None])
            self._error[rows] = np.maximum(self._error[rows], 2 * error @ atoms.masses)

    def add_bands(self, edges: Floats, bands: list[Band], mean: Panels, atoms: AtomicMeasure) -> None:
        """The continuous parts of all G_j, against the continuous part of M and its point masses."""
        start, end, slack = self._start, self._end, self._slack
        rate = mean.slope()
        # A cell is what one period shares with one panel of G; the edges of M cut it into pieces.
        panel, period = _ranges(np.zeros(len(end), np.intp), np.searchsorted(edges[:-1], end - start))
        order = np.argsort(panel, kind="stable")
        panel, period = panel[order], period[order]
        last = (panel == len(bands) - 1) | (edges[panel + 1] >= (end - start)[period])
        high, low = end[period] - edges[panel], np.where(last, start[period], end[period] - edges[panel + 1])
        full = np.abs((end - start)[period] - edges[panel + 1]) * last <= 4 * EPSILON * end[period]
        moments = np.zeros((len(panel), bands[0].series.shape[1]))

        def gather(cell: Integers, s: Floats, weights: Floats) -> None:
            x = position(end[period[cell], None] - s, edges[panel[cell], None], edges[panel[cell] + 1, None])
            starts = np.concatenate([[True], cell[1:] != cell[:-1]]).nonzero()[0]
            moments[cell[starts]] += np.add.reduceat(np.einsum("dpq,pq->pd", basis(x), weights), starts)

        owns, cells = _ranges(np.searchsorted(mean.edges[1:-1], low, side="right"), mean.locate(high) + 1)
        for first in range(0, len(cells), 512):
            own, cell = owns[first : first + 512], cells[first : first + 512]
            left, right = np.maximum(low[cell], mean.edges[own]), np.minimum(high[cell], mean.edges[own + 1])
            s = left[:, None] + (right - left)[:, None] * _UNIT_NODES
            polynomials = basis(position(s, mean.edges[own, None], mean.edges[own + 1, None]))
            weights = np.einsum("dpq,pd->pq", polynomials, rate.series[own]) * np.outer(right - left, _UNIT_WEIGHTS)
            if (whole := (left == low[cell]) & (right == high[cell]) & full[cell]).any():
                moments[cell[whole]] = weights[whole] @ _BACKWARDS
            if not whole.all():
                gather(cell[~whole], s[~whole], weights[~whole])
        if len(atoms):
            bounds = (np.searchsorted(atoms.times, edge + slack[period], side="right") for edge in (low, high))
            atom, cell = _ranges(*bounds)
            apart = atoms.times[atom] < (end - slack)[period[cell]]  # G is 0 at 0, however steep it is there.
            if apart.any():
                gather(cell[apart], atoms.times[atom[apart], None], atoms.masses[atom[apart], None])

        bounds_of = np.searchsorted(panel, np.arange(len(bands) + 1))
        for band, first, stop in zip(bands, bounds_of, bounds_of[1:], strict=False):
            self._add(period[first:stop], band.first, moments[first:stop] @ band.series.T, moments[first:stop, 0])
        if bands[-1].first == 1 and not self._has_atoms:
            self._highest = np.concatenate([[1], np.abs(bands[-1].series).sum(axis=1)])
        errors = np.array([band.error + band.drift for band in bands])
        # A tail feels the error of the power that is under way, not that of every failure in the period.
        felt = np.bincount(period, np.abs(moments[:, 0]) * errors[panel], len(end))
        self._error += 2 * felt / np.sqrt(np.maximum(self._mean.value, 1))

    def counts(self) -> Counts:
        """The distributions."""
        mean = self._mean
        # An error in M reaches a tail only as far as that many more failures can follow.
        reach = np.minimum(4 * self._highest.take(np.arange(self._tails.shape[1]), mode="clip"), 1)
        inherited = np.outer(mean.error / np.maximum(mean.value, 1), reach)
        return Counts.of_tails(self._tails, self._error[:, None] + inherited, mean)
