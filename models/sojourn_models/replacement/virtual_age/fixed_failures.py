"""The failures that fall at fixed times: those with only fixed values of the life in their history.

They are followed one generation after another. Paths that meet at one time and one virtual age are merged.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.atoms import NEGLIGIBLE, AtomicMeasure
from sojourn_models.numerics.ties import TIE, snapped
from sojourn_models.replacement.effort import FleetBudget
from sojourn_models.replacement.virtual_age.ageing import Ageing
from sojourn_models.schema import Floats

MAX_PATHS = 2_000_000
"""The most ways to go on from one generation, and the most failures in all."""
_CHUNK = 500_000


def _too_many() -> TooLarge:
    message = (
        "Under imperfect repair this life's fixed values put failures at too many times to follow. Fit a continuous "
        "distribution to the values with /fit, give fewer values, or ask for earlier times."
    )
    return TooLarge(Fault(("lifetime",), message))


class Repairs(NamedTuple):
    """Fixed times, the virtual age just after each, and their probabilities."""

    times: Floats
    ages: Floats
    masses: Floats

    @staticmethod
    def start(ageing: Ageing) -> "Repairs":
        """Time 0, from which the first failure follows as any other does from a repair."""
        return Repairs(np.zeros(1), np.array([ageing.age]), np.ones(1))

    @staticmethod
    def joined(parts: "list[Repairs]") -> "Repairs":
        return Repairs(*(np.concatenate([np.empty(0), *(part[index] for part in parts)]) for index in range(3)))

    def within(self, start: float, end: float) -> "Repairs":
        inside = (self.times > start) & (self.times <= end)
        return Repairs(*(column[inside] for column in self))

    def measure(self) -> AtomicMeasure:
        return AtomicMeasure.of(self.times, self.masses)

    def merged(self) -> "Repairs":
        order = np.lexsort((self.times, self.ages.astype(np.float32)))
        times, ages, masses = (column[order] for column in self)
        apart = (np.abs(np.diff(times, prepend=-1)) > TIE * times) | (np.abs(np.diff(ages, prepend=-1)) > TIE * ages)
        first = np.flatnonzero(apart)
        return Repairs(times[first], ages[first], np.add.reduceat(masses, first)) if len(first) else self


def generations(ageing: Ageing, repairs: Repairs, end: float, budget: FleetBudget) -> Iterator[Repairs]:
    """The next fixed failure after these repairs, the one after that, and so on up to `end`."""
    at, masses = ageing.life.atoms()
    total = 0
    while len(at) and len(repairs.times):
        if len(repairs.times) * len(at) > MAX_PATHS or total > MAX_PATHS:
            raise _too_many()
        budget.charge(120 + len(repairs.times) * len(at) / 5)
        times = repairs.times[:, None] + (at - repairs.ages[:, None])
        row, atom = np.nonzero((at > repairs.ages[:, None]) & (times <= end))
        chances = (repairs.masses / ageing.life.sf(repairs.ages))[row] * masses[atom]
        ages = ageing.after_repair(times[row, atom], at[atom])
        found = Repairs(times[row, atom], snapped(ages, TIE * ages, at), chances).merged()
        repairs = Repairs(*(column[found.masses > NEGLIGIBLE] for column in found))
        total += len(repairs.times)
        yield repairs


def failed_from_density(ageing: Ageing, repairs: Repairs, t: Floats, budget: FleetBudget) -> Floats:
    """The expected number of these repairs whose next failure has come by each time, and not at a fixed value."""
    at, masses = ageing.life.atoms()
    beyond = np.append(np.cumsum(masses[::-1])[::-1], 0)
    total = np.zeros(len(t))
    budget.charge(len(t) * len(repairs.times) / 8)
    for part in np.array_split(np.arange(len(repairs.times)), len(t) * len(repairs.times) // _CHUNK + 1):
        hours = np.maximum(t[:, None] - repairs.times[part], 0)
        ages = repairs.ages[part] + 0 * hours
        failed = -np.expm1(-ageing.hazard_over(ages, hours))
        if len(at):
            before, after = (beyond[np.searchsorted(at, one, side="right")] for one in (ages, ages + hours))
            failed -= (before - after) / np.maximum(ageing.life.sf(repairs.ages[part]), 1e-300)
        total += failed @ repairs.masses[part]
    return total
