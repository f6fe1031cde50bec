"""Convolution powers: G_j(x) = P(the j-th failure after a new part's start comes by x), but for its atoms.

With K_failure and K_replacement the two ways in which a cycle ends, G_j = K_failure ∗ G_(j−1) + K_replacement ∗ G_j.
Each panel holds only the band of powers that are neither surely past nor still out of reach.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sojourn_models.numerics.atoms import NEGLIGIBLE, ORIGIN, AtomicMeasure
from sojourn_models.numerics.quadrature.chebyshev import DEGREE, FRACTIONS, TO_SERIES, misfit, series_of
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.volterra.collocation import NOISE, Collocation
from sojourn_models.replacement.volterra.weights import ProductIntegration
from sojourn_models.schema import Floats


class Band(NamedTuple):
    """One panel's series for the powers from `first` on. Earlier ones are 1, and later ones 0."""

    first: int
    series: Floats
    """Powers × coefficients."""
    error: float
    """The error that is local to the panel."""
    drift: float
    """The error that has built up by its end."""


class _PowersEquation:
    def __init__(self, rule: ProductIntegration, atoms: list[AtomicMeasure], effort: Effort) -> None:
        self._rule, self._effort = rule, effort
        atoms = [ORIGIN, *atoms]
        self._starts = AtomicMeasure.total(atoms).times
        row = np.repeat(np.arange(len(atoms)), [len(one) for one in atoms])
        at, masses = np.concatenate([one.times for one in atoms]), np.concatenate([one.masses for one in atoms])
        self._masses = sparse.csr_array((masses, (row, np.searchsorted(self._starts, at, side="right") - 1)))
        self._firsts = np.array([one.times[0] for one in atoms])
        self.bands: list[Band] = []
        self._first = 1
        self._values: Floats = np.empty(0)
        self.work = 0.0

    def _past(self, panels: int, count: int) -> Floats:
        """The series of the powers from the one before the band: powers × (panels and coefficients)."""
        before = self._first - 1
        past = np.zeros((count + 1, panels, DEGREE + 1))
        for index, band in enumerate(self.bands[len(self.bands) - panels :]):
            skipped = max(before - band.first, 0)
            row = band.first + skipped - before
            series = band.series[skipped:]
            past[row : row + len(series), index] = series
            past[0, index, 0] += bool(row and before)
        return past.reshape(count + 1, -1)

    def _forcing(self, t: Floats) -> Floats:
        """For each power, its failures from the density that follow a point mass of the one before."""
        if self._first > 1:
            return np.empty((0, DEGREE))
        since = t - self._starts[:, None]
        self.work += len(self._starts) * (1 + DEGREE * self._rule.surcharge) + self._masses.nnz / 50
        spread = self._rule.cycle.spread(np.where(since > TIE * t, since, 0))
        return np.asarray((self._masses @ spread)[: np.searchsorted(self._firsts, t[-1])])

    def attempt(self, edges: Floats, influence: float) -> float:
        start, end = float(edges[-2]), float(edges[-1])
        stencil = self._rule.stencil(edges)
        failure = stencil.spread if stencil.failed is None else stencil.spread + stencil.failed
        count = len(self._values)
        past = self._past(failure.shape[1] - 1, count)
        forcing = self._forcing(start + (end - start) * FRACTIONS[1:])
        known = np.zeros((max(count + 1, len(forcing)), DEGREE + 1))
        known[: len(forcing), 1:] = forcing
        known[: count + 1, 1:] += past @ failure[:, :-1].reshape(DEGREE, -1).T
        known[:count, 0] = self._values
        step = np.vstack([np.zeros(DEGREE + 1), failure[:, -1] @ TO_SERIES])
        if stencil.replaced is not None:
            known[:count, 1:] += past[1:] @ stencil.replaced[:, :-1].reshape(DEGREE, -1).T
            if stencil.replaced[:, -1].any():
                own = np.linalg.inv(np.eye(DEGREE + 1) - np.vstack([step[0], stencil.replaced[:, -1] @ TO_SERIES]))
                known, step = known @ own.T, own @ step

        rows = []
        values = np.full(DEGREE + 1, float(self._first > 1))
        for row in known:
            rows.append(values := step @ values + row)
        while (size := np.abs(values).max()) > NEGLIGIBLE:
            if size > 2 or len(rows) > 4 * len(known) + 2000:
                return np.inf
            rows.append(values := step @ values)
        self.work += 400 + 3 * len(rows) + 4 * failure.shape[1] + past.size / 200
        every = np.array(rows)
        reached = np.flatnonzero(np.abs(every).max(axis=1) > NEGLIGIBLE).max(initial=0) + 1
        self._rows = every[: max(count, reached)]
        series = series_of(self._rows)
        worst = float(misfit(series).max())
        gain = float(np.abs(self._rows[:, -1] - self._rows[:, 0]).max())
        rounding = 4 * EPSILON * (float(self._rows[0, -1]) * (self._first + 4) + gain * end / (end - start))
        rounding = abs(rounding) + self._rule.cycle.rounding
        drift = self.bands[-1].drift if self.bands else 0.0
        self._felt = worst * influence
        self._band = Band(self._first, series, worst + rounding, max(drift, self._felt + rounding))
        allowed = self._effort.tolerance * max(self._effort.floor, min(float(self._rows[0, -1]), 1)) / influence
        return worst / (allowed + NOISE * rounding + 1e-300) if worst == worst else np.inf

    def accept(self, hurried: bool) -> None:
        band = self._band
        self.bands.append(band._replace(drift=band.drift + self._felt) if hurried else band)
        self._values = self._rows[:, -1]
        if len(self._firsts) == 1:
            done = int(np.argmin(np.append(self._values[:-1] > 1 - 4 * EPSILON * (self._first + 4), False)))
            self._first, self._values = self._first + done, self._values[done:]


def solve_powers(
    collocation: Collocation, rule: ProductIntegration, atoms: list[AtomicMeasure], effort: Effort
) -> tuple[Floats, list[Band]]:
    """The edges and the bands, given the point masses of the first, second, … power."""
    equation = _PowersEquation(rule, atoms, effort)
    return collocation.run(equation, effort), equation.bands
