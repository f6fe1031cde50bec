"""The non-homogeneous Poisson process (NHPP) of a part under minimal repair, or with a constant failure rate.

Its intensity is the hazard rate (Wartenhorst, Performance Analysis of Repairable Systems,
(6.15)). At an atom of the life the part fails once or not at all, with the atom's share of the survival just before
it. Past the longest life a repaired part fails again at once, so its failures are infinite.
"""

import math

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.numerics.atoms import AtomicMeasure
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature.chebyshev import fit_rising
from sojourn_models.numerics.quadrature.mesh import build_mesh
from sojourn_models.numerics.rounding import EPSILON, FEW_ROUNDINGS
from sojourn_models.numerics.ties import TIE, snapped
from sojourn_models.replacement.counts import Counts
from sojourn_models.schema import Floats

_OVERFLOW = 1e150
"""The number of failures from which it is taken as infinite, so that costs do not overflow."""


class NHPP:
    """One part's failures up to `end`."""

    def __init__(self, life: Law, age: float, end: float) -> None:
        self._life, self._end = life, end
        self._age = age = 0.0 if life.constant_rate() else age
        self._kinks = life.kinks()
        at, masses = life.atoms()
        self._atom_ages, masses = at[at > age], masses[at > age]
        after = life.sf(self._atom_ages)
        chances = masses / (masses + after)
        self.atoms = AtomicMeasure(self._atom_ages - age, chances, 0 * chances)
        """The point masses of the expected number of failures."""
        with np.errstate(divide="ignore"):
            self._jumps = np.append(0, np.cumsum(np.log1p(masses / after)))
        self._last_atom = float(self._atom_ages[-1]) if len(after) and after[-1] == 0 else math.inf
        self._before = float(life.cumulative_hazard(age))
        self._noise = FEW_ROUNDINGS * (self._before + float(self._jumps[np.isfinite(self._jumps)][-1]) * (1 + len(at)))
        self._atomic = 1 - math.fsum(life.atoms().masses) < FEW_ROUNDINGS

    def _ages(self, t: Floats, slack: Floats) -> Floats:
        return snapped(self._age + t, slack + TIE * self._age, self._kinks)

    def _continuous(self, ages: Floats) -> Floats:
        """The mean of the Poisson process by each age."""
        short = np.where(ages == self._last_atom, np.nextafter(ages, 0), ages)
        hazard = self._life.cumulative_hazard(short)
        jumps = self._jumps[np.searchsorted(self._atom_ages, short, side="right")]
        gained = hazard - np.where(hazard < np.inf, jumps, 0) - self._before
        if self._atomic:
            return np.where(hazard < np.inf, 0, np.inf)
        return np.where(gained < _OVERFLOW, np.where(gained > self._noise, gained, 0), np.inf)

    def _poisson(self, t: Floats, slack: Floats) -> Estimate[Floats]:
        ages = self._ages(t, slack)
        value = self._continuous(ages)
        # The age is rounded, which a steep hazard feels.
        steepness = ages * np.where(ages > 0, self._life.hazard(ages), 0)
        steepness = np.where(np.isfinite(steepness), steepness, 0)
        error = 2 * self._noise + FEW_ROUNDINGS * (value + steepness)
        return Estimate(value, np.where((t > 0) & (not self._atomic), error, 0))

    def expected(self, t: Floats, slack: Floats, discount: float = 0.0) -> Estimate[Floats]:
        """The expected failures in (0, t], each discounted from its time."""
        atoms = self.atoms.until(self._end + TIE * self._age)
        total = (atoms * np.exp(-discount * atoms.times)).cumulative(t, slack + TIE * self._age)
        if rate := self._life.constant_rate():
            return Estimate.exact(-rate * np.expm1(-discount * t) / discount if discount else rate * t)
        found = self._poisson(t, slack)
        finite = np.isfinite(found.value)
        if not discount or not (reached := t[finite & (t > 0)]).size:
            return total + found
        steps = np.exp2(np.arange(16) / 2) / abs(discount)
        soft = np.concatenate([self._life.landmarks() - self._age, steps, [1e-9 * min(reached.min(), steps[0])]])
        edges = build_mesh(soft, self._kinks - self._age, end=float(reached.max()))

        def mean(x: Floats) -> Floats:
            return np.minimum(self._continuous(self._ages(x, 0 * x)), _OVERFLOW)

        integral = (
            fit_rising(mean, edges, noise=2 * self._noise * (not self._atomic)).discounted_integral(discount).at(t)
        )
        found = found * np.where(finite, np.exp(-discount * t), 1) + integral
        return total + Estimate(np.maximum(found.value, 0), found.error)

    def rate(self, t: Floats, slack: Floats) -> Estimate[Floats]:
        """The rate of failures, continuous from the right and without the point masses."""
        if rate := self._life.constant_rate():
            return Estimate.exact(np.full(len(t), rate))
        ages = self._ages(t, slack)
        value, error = self._life.hazard(ages), self._life.hazard_rounding(ages)
        value = np.where(value < _OVERFLOW, value, np.inf)
        return Estimate(value, np.where(value < np.inf, value, 0) * error)

    def windows(self, start: Floats, end: Floats, slack: Floats) -> Counts:
        """The distribution of the failures in each period."""
        counts = Counts.of_poisson(
            self._poisson(end, slack).since(self._poisson(start, slack)) * np.where(end > start, 1.0, 0.0)
        )
        first, stop = (np.searchsorted(self._atom_ages, self._ages(t, slack), side="right") for t in (start, end))
        for rank in range(int((stop - first).max())):
            chance = np.append(self.atoms.masses, 0)[np.where(first + rank < stop, first + rank, -1)]
            counts += Counts.of_tails(chance[:, None], 4 * EPSILON * chance, Estimate.exact(chance))
        return counts
