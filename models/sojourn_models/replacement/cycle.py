"""The time to a part's next failure, across any preventive replacements that come first.

Under age replacement failures are still a renewal process: the time between two is a geometric number of whole
intervals and then a life that ends within the interval. Breakdown is the case of an infinite interval.
"""

import math
from functools import cached_property

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.numerics.atoms import NEGLIGIBLE, NONE, AtomicMeasure
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.numerics.ties import TIE, snapped, split
from sojourn_models.schema import Floats


class ReplacementCycle:
    """One part in service, from its present age until it fails or reaches the age `interval`."""

    def __init__(self, life: Law, age: float, interval: float) -> None:
        self.life, self.age, self.interval = life, age, interval
        self.length = interval - age
        self._kinks = life.kinks()
        self._log_alive = float(life.log_sf([age])[0]) if age else 0.0
        self.log_replaced = float(life.log_sf([interval])[0]) - self._log_alive if interval < math.inf else -math.inf
        self.replaced = math.exp(self.log_replaced)
        """The probability that it is replaced before it fails."""
        at, masses = life.atoms()
        within = (at > age) & (at <= interval)
        self._atom_ages = at[within]
        self.atoms = NONE
        """The point masses of its failure."""
        if within.any():
            self.atoms = AtomicMeasure(at[within] - age, masses[within] * math.exp(-self._log_alive), 0 * at[within])
        self._atoms_by = np.concatenate([[0.0], self.atoms.masses.cumsum()])
        self.spread_mass = max(-math.expm1(self.log_replaced) - float(self._atoms_by[-1]), 0.0)
        """The probability of a failure that is in no point mass."""
        self.rounding = 4 * EPSILON * (float(self._atoms_by[-1]) * (1 + len(at) ** 0.5) - self._log_alive)
        """The absolute rounding error of `spread`."""
        if len(self.atoms) and self.spread_mass < 4 * self.rounding:
            self.spread_mass = 0.0

    def kinks(self) -> Floats:
        """The times from now at which its law is not smooth."""
        ages = self._kinks[(self._kinks > self.age) & (self._kinks < self.interval)]
        return (np.append(ages, self.interval) if self.replaced else ages) - self.age

    def spread(self, t: Floats) -> Floats:
        """The probability of a failure by each time, without the point masses."""
        if not self.age and not len(self.atoms):
            return self.life.cdf(np.minimum(np.maximum(t, 0), self.interval))
        ages = np.minimum(self.age + t, self.interval)
        failed = -np.expm1(self.life.log_sf(ages) - self._log_alive) if self.age else self.life.cdf(ages)
        if len(self.atoms):
            failed = failed - self._atoms_by[np.searchsorted(self._atom_ages, ages, side="right")]
        # A survival function can round differently in an array than alone, which would leave a failure at time 0.
        return np.where(ages > self.age, np.maximum(failed, 0), 0)

    def density(self, t: Floats, slack: Floats) -> Floats:
        """The density of its failure, continuous from the right, at times before the interval."""
        ages = snapped(self.age + t, slack + TIE * self.age, self._kinks)
        with np.errstate(all="ignore"):
            return np.exp(self.life.log_pdf(ages) - self._log_alive) if self.age else self.life.pdf(ages)


class InterFailureTime:
    """The replacement cycle of a part in service, and then those of new parts, until one ends in a failure."""

    def __init__(self, first: ReplacementCycle, later: ReplacementCycle) -> None:
        self.first, self.later = first, later

    def _phase(self, t: Floats, slack: Floats) -> tuple[Floats, Floats, Floats]:
        """Of new parts: the probability that one is in service, its age, and how many are expected to be past."""
        slack = slack + TIE * self.first.age
        whole, age = split(np.maximum(t - self.first.length, 0), slack, self.later.interval)
        begun = self.first.replaced * (t + slack >= self.first.length)
        log = max(self.later.log_replaced, -1000.0)
        past = np.expm1(whole * log) / math.expm1(log) if log < -1e-300 else whole
        return begun * np.exp(whole * log), age, begun * past

    def spread(self, t: Floats, slack: Floats) -> Floats:
        """The probability that it has ended by each time, without the point masses. Times may be negative."""
        t = np.where(t > slack, t, 0)
        if not self.first.replaced:
            return self.first.spread(t)
        serving, age, past = self._phase(t, slack)
        return self.first.spread(t) + past * self.later.spread_mass + serving * self.later.spread(age)

    def density(self, t: Floats, slack: Floats) -> Floats:
        """The density of its end, continuous from the right. Times may be negative."""
        begun, t = t >= -slack, np.where(t > slack, t, 0)
        density = np.where(t + slack + TIE * self.first.age < self.first.length, self.first.density(t, slack), 0)
        if self.first.replaced:
            serving, age, _ = self._phase(t, slack)
            density = density + serving * np.where(
                serving > 0, self.later.density(age, slack + TIE * self.first.age), 0
            )
        return np.where(begun, density, 0)

    def replacements(self, end: float, *, smallest: float = 0.0) -> AtomicMeasure:
        """The preventive replacements up to `end` that no failure comes before, down to a `smallest` mass."""
        first, later = self.first, self.later
        if not first.replaced:
            return NONE
        count = math.floor((end + TIE * (end + first.age) - first.length) / later.interval) + 1
        log = max(later.log_replaced, -1000.0)
        index = np.arange(max(min(count, 1 + math.log(smallest + 1e-300) / min(log, -1e-300)), 0))
        return AtomicMeasure.of(first.length + index * later.interval, first.replaced * np.exp(index * log))

    def atoms(self, end: float, cells: int) -> AtomicMeasure:
        """The point masses of its end, up to `end`."""
        if not self.has_atoms:
            return NONE
        end += TIE * self.first.age
        after = self.replacements(end, smallest=NEGLIGIBLE).convolve(self.later.atoms, end, cells)
        return self.first.atoms.until(end) + after

    @cached_property
    def has_atoms(self) -> bool:
        return bool(len(self.first.atoms) or len(self.later.atoms))
