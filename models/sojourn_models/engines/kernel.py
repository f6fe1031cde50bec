"""The Markov renewal kernel: what an engine makes of a system, and all that the measures know of it.

Time is cut into steps at moments when the past stops mattering. A step starts in one of `size` states, earns
rewards, and ends in the next: K_ij(t) = P(next state j, length ≤ t | state i). A row has one column for each next
state, and then the columns named here. The taboo kernel keeps only the steps in which the system stays on one side.
Çinlar, Markov Renewal Theory (1969).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel_measure import KernelMeasure
from sojourn_models.engines.occupation_time import OccupationTransform
from sojourn_models.schema import Booleans, Floats

_UNDERFLOW = 1e-230
"""Quadrature stops at tails of 1e-256, which leaves a total above this its digits, however long the tail."""


class Reward(IntEnum):
    """The further columns of a whole step: times spent and events."""

    UP = 0
    DOWN = 1
    FAILURES = 2
    RECOVERIES = 3
    REPAIR_TIME = 4
    """At the normal speed."""
    PM_TIME = 5
    REPAIRS = 6
    PMS = 7
    VISITS = 8
    FAST_TIME = 9
    FAST_REPAIRS = 10


TIME, CROSSING = 0, 1
"""The further columns of a taboo step: one that is cut off if the system fails or recovers before its end."""


class Totals(NamedTuple):
    """Expected values for each state, and their relative error."""

    values: Floats
    relative_error: float


class Periods(NamedTuple):
    """How up and down periods begin in the long run, apart from the down periods that are excess service."""

    kernel: "Kernel"
    """The kernel, with further states after its own if a period can begin within a step."""
    starts: Floats
    """How often a period begins with each of those states, per unit of time."""


class Kernel(ABC):
    """A system as a Markov renewal process. Totals keep their relative accuracy; measures in time are for curves."""

    up: Booleans
    """Whether the system is up as each state's step starts."""
    initial: int
    """The state of a new system."""
    pace: float
    """A time below which nothing repeats regularly."""

    @property
    def size(self) -> int:
        return len(self.up)

    def versions(self, accuracy: float) -> Sequence["Kernel"]:
        """The kernel to use for this accuracy. One that must leave states out adds a rougher one, to compare with."""
        return [self]

    @abstractmethod
    def totals(self) -> Totals:
        """Whole steps."""

    @abstractmethod
    def taboo_totals(self) -> Totals:
        """Taboo steps."""

    @abstractmethod
    def ages(self, *, up: bool) -> Totals:
        """The time for which the system has been up (or down) without a break, counted within a step.

        For each next state its value at the step's end, and in one further column its integral over the step.
        """

    @abstractmethod
    def steps(self) -> KernelMeasure:
        """Whole steps, in time."""

    @abstractmethod
    def taboo(self) -> KernelMeasure:
        """Taboo steps, in time."""

    @abstractmethod
    def excesses(self) -> Sequence[ExcessService]:
        """The broken steps in which the system fails once and is down until the end."""

    def occupations(self) -> Sequence[OccupationTransform]:
        """The steps that can break in any other way."""
        return ()

    @abstractmethod
    def periods(self, rates: Floats) -> Periods:
        """The beginnings of periods, given how often each state's step starts in the long run."""


def typical_time(law: Law) -> float:
    """About the shortest duration that is not rare."""
    marks = np.union1d(law.landmarks(), law.kinks())
    return float(marks[np.argmax(law.cdf(marks) >= 0.3)])


def cut_underflow(totals: Floats) -> Floats:
    """Totals without those so small that the quadrature, which stops at tails of 1e-256, cannot vouch for them."""
    return np.where(np.abs(totals) > _UNDERFLOW, totals, 0.0)
