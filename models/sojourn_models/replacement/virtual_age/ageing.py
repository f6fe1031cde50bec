"""Kijima's virtual age. A part of virtual age v survives x more hours with probability S(v + x) / S(v).

A repair after those hours leaves the age v + q·x in model I, and q·(v + x) in model II. Kijima, Some Results for
Repairable Systems with General Repair (1989). A part that is old at time 0 has worked since new without a failure, so
in model I the age after a repair is always q times all the hours worked.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from sojourn_models.distributions import Law
from sojourn_models.numerics.rounding import FEW_ROUNDINGS
from sojourn_models.replacement.effort import Effort
from sojourn_models.schema import Floats

KijimaModel = Literal["kijima_1", "kijima_2"]

_OLD, _BRIEF = 100.0, 0.02
"""From this cumulative hazard on, and over this fraction of it, a difference of two would lose digits. The hazard is
integrated instead, by three points, whose error is the sixth power of the fraction over two million."""
_NODES, _WEIGHTS = legendre.leggauss(3)
_FINEST = 2e-11
"""The least relative difference between two resolutions that stands clear of their rounding."""


class Aim(NamedTuple):
    """How closely two resolutions must agree."""

    tolerance: float
    floor: float
    """The number of failures below which the tolerance is absolute."""
    clear: float
    """The time from which values are read. Earlier ones matter only through their effect on those."""
    rates: bool
    """Whether rates are read too."""

    @staticmethod
    def of(effort: Effort, clear: float, *, rates: bool) -> "Aim":
        """An effort's tolerance is for one panel, whereas two resolutions differ by the error of the whole."""
        tolerance = max(200 * effort.tolerance * effort.leeway, _FINEST)
        return Aim(tolerance, min(max(effort.floor, 1e-4), 1), clear, rates)


@dataclass(frozen=True)
class Ageing:
    """A life, what a repair does to its age, and its age at time 0."""

    life: Law
    model: KijimaModel
    kept: float
    age: float

    def after_repair(self, time: Floats, failed_at: Floats) -> Floats:
        """The virtual age that is left by a repair at this time, of a part that had reached the age `failed_at`."""
        return self.kept * (self.age + time if self.model == "kijima_1" else failed_at)

    @cached_property
    def longest(self) -> float:
        """The age that no part outlives, or infinity."""
        kinks = self.life.kinks()
        return float(np.append(kinks[np.isinf(self.life.cumulative_hazard(kinks))], math.inf)[0])

    @property
    def explosion(self) -> float:
        """The time by which a part has failed without end: when even a repair leaves it at its longest life."""
        return self.longest / self.kept - self.age if self.model == "kijima_1" else math.inf

    @cached_property
    def has_density(self) -> bool:
        return 1 - math.fsum(self.life.atoms().masses) > FEW_ROUNDINGS

    @cached_property
    def steep_ages(self) -> Floats:
        """The kinks of the life, and those of its landmarks that a geometric mesh from 0 would miss."""
        marks = self.life.landmarks()
        hazard = self.life.cumulative_hazard(marks)
        marks = marks[(hazard > 1e-17) & (hazard < 80) & (marks > self.life.expectation() / 16)]
        return np.union1d(marks, self.life.kinks())

    def hazard_over(self, ages: Floats, hours: Floats) -> Floats:
        """The cumulative hazard from each age over so many more hours. The two have one shape."""
        before = self.life.cumulative_hazard(ages)
        with np.errstate(invalid="ignore"):
            gained = np.where(before < np.inf, self.life.cumulative_hazard(ages + hours) - before, np.inf)
        brief = (before > _OLD) & (gained < _BRIEF * before) & (hours < _BRIEF * ages)
        if brief.any() and not len(self.life.kinks()):
            rates = self.life.hazard(ages[brief, None] + hours[brief, None] * (_NODES + 1) / 2)
            gained[brief] = hours[brief] * (rates @ _WEIGHTS / 2)
        return np.maximum(gained, 0)

    def felt_below(self, ages: Floats, aim: Aim) -> Floats:
        """How much it matters, in failures, where below each age a part fails."""
        hazard = self.life.cumulative_hazard(ages)
        # Under Kijima II a repair may leave the part at such an age, and not only at the start.
        landing = self.life.cumulative_hazard(ages / self.kept) if self.model == "kijima_2" else hazard
        return np.asarray(hazard * (np.minimum(landing, 1) + ages / min(aim.clear, self.life.expectation())))

    def negligible_start(self, aim: Aim) -> float:
        """An age so low that it does not matter where below it a new part fails."""
        clear = min(aim.clear, self.life.expectation())
        ages = clear * 0.25 ** np.arange(1, 120)
        felt = self.felt_below(ages, aim)
        scale = max(min(float(self.life.cumulative_hazard(clear)), 1), aim.floor)
        return float(ages[np.append(felt[:-1] < aim.tolerance * scale, True).argmax()])
