"""One part under its policy: its failures and its preventive replacements in calendar time."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.numerics.atoms import NEGLIGIBLE, NONE, ORIGIN, AtomicMeasure
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.ties import TIE, split
from sojourn_models.replacement.counts import Counts
from sojourn_models.replacement.cycle import InterFailureTime, ReplacementCycle
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.processes.choice import FailureProcess, failures_of
from sojourn_models.schema import Floats

_CHUNK = 500_000


class Schedule(Protocol):
    """Rates are continuous from the right and leave out point masses; expected numbers cover (0, t] and hold them."""

    @property
    def fails_at_fixed_times(self) -> bool:
        """Whether its failures have point masses."""

    def failure_rate(self, t: Floats) -> Estimate[Floats]: ...

    def failures(self, t: Floats, discount: float) -> Estimate[Floats]: ...

    def preventive_rate(self, t: Floats) -> Estimate[Floats]: ...

    def preventive(self, t: Floats, discount: float) -> Estimate[Floats]: ...

    def planned(self, most: int) -> tuple[AtomicMeasure, float]:
        """The point masses of preventive replacement, and the mass left out to keep them to about `most`."""

    def counts(self, start: Floats, end: Floats) -> Counts:
        """The distribution of the failures in each period."""


def last_of(asked: Floats) -> float:
    """The time up to which a schedule is solved, which is never 0."""
    return float(asked.max(initial=0)) or 1e-200


def _discounted(atoms: AtomicMeasure, t: Floats, slack: Floats, discount: float) -> Estimate[Floats]:
    atoms = atoms.until(float((t + slack).max(initial=0)))
    return (atoms * np.exp(-discount * atoms.times)).cumulative(t, slack)


class Unplanned:
    """Breakdown maintenance, or repairs without any replacement."""

    def __init__(self, failures: FailureProcess) -> None:
        self._failures = failures
        self.fails_at_fixed_times = bool(len(failures.atoms))

    def failure_rate(self, t: Floats) -> Estimate[Floats]:
        return self._failures.rate(t, TIE * t)

    def failures(self, t: Floats, discount: float) -> Estimate[Floats]:
        return self._failures.expected(t, TIE * t, discount)

    def preventive_rate(self, t: Floats) -> Estimate[Floats]:
        return Estimate.exact(np.zeros(len(t)))

    def preventive(self, t: Floats, discount: float) -> Estimate[Floats]:
        return Estimate.exact(np.zeros(len(t)))

    def planned(self, most: int) -> tuple[AtomicMeasure, float]:
        return NONE, 0.0

    def counts(self, start: Floats, end: Floats) -> Counts:
        return self._failures.windows(start, end, TIE * end)


class AtAge(Unplanned):
    """Age replacement: a failure is followed k intervals later by a preventive replacement if k new parts survive.

    This is Wartenhorst, Performance Analysis of Repairable Systems, (6.25), with the recursion written out.
    """

    def __init__(self, life: Law, age: float, interval: float, asked: Floats, effort: Effort, *, overdue: bool) -> None:
        self._end = end = last_of(asked)
        self._interval = interval = life.onto_kink(interval)
        self._overdue, self._cells = overdue, effort.cells
        age = 0.0 if overdue else life.onto_kink(age)
        self._tie = TIE * age
        super().__init__(
            failures_of(life, age=age, repaired=False, interval=interval, end=end, asked=asked, effort=effort)
        )
        later = ReplacementCycle(life, 0.0, interval)
        first = (
            ReplacementCycle(life, 0.0, interval - age)
            if life.constant_rate()
            else ReplacementCycle(life, age, interval)
        )
        self._unfailed = InterFailureTime(first, later).replacements(end + self._tie)
        self._survivals = InterFailureTime(later, later).replacements(end, smallest=NEGLIGIBLE * later.replaced)

    def _after_failures(
        self, t: Floats, discount: float, own: Callable[[Floats, Floats], Estimate[Floats]]
    ) -> Estimate[Floats]:
        """The sum over k of the chance that k parts survive, times `own` at k intervals before each time."""
        whole, rest = split(t, TIE * t, self._interval)
        shifts = self._survivals.until(float(t.max(initial=0)))
        weights = shifts.masses * np.exp(-discount * shifts.times)
        value, error = np.zeros(len(t)), np.zeros(len(t))
        for rows in np.array_split(np.arange(len(t)), len(t) * len(shifts) // _CHUNK + 1):
            row, k = np.nonzero(whole[rows, None] > np.arange(len(shifts)))
            if len(row):
                found = (
                    own((whole[rows[row]] - k - 1) * self._interval + rest[rows[row]], TIE * t[rows[row]]) * weights[k]
                )
                value[rows], error[rows] = (np.bincount(row, one, len(rows)) for one in (found.value, found.error))
        return Estimate(value, error)

    def preventive_rate(self, t: Floats) -> Estimate[Floats]:
        return self._after_failures(t, 0.0, self._failures.rate)

    def preventive(self, t: Floats, discount: float) -> Estimate[Floats]:
        later = self._after_failures(t, discount, lambda x, slack: self._failures.expected(x, slack, discount))
        first = _discounted(self._unfailed, t, TIE * t + self._tie * (t > 0), discount)
        return later + first + Estimate.exact(1.0 * (t > 0) * self._overdue)

    def planned(self, most: int) -> tuple[AtomicMeasure, float]:
        later = self._failures.atoms.convolve(self._survivals, self._end + self._tie, self._cells)
        listed = later.blur == 0
        listed[np.argsort(-later.masses * listed, kind="stable")[most:]] = False
        atoms = AtomicMeasure.total([ORIGIN * float(self._overdue), self._unfailed, later.where(listed)])
        return atoms, float(later.masses[~listed].sum())


class InBlocks:
    """Block replacement: the blocks are independent, and all but the first alike (Wartenhorst, (6.18) to (6.23))."""

    def __init__(
        self, within: Callable[[float, float, Floats], FailureProcess], age: float, interval: float, asked: Floats
    ) -> None:
        """`within` gives the failures in one block, from the part's age, the end, and the times asked."""
        self._interval, end = interval, last_of(asked)
        whole, rest = split(asked, TIE * asked, interval)
        self._blocks = int(whole.max(initial=0))
        self._block = np.array([interval if self._blocks else 0.0])

        def solve(age: float, asked: Floats) -> FailureProcess:
            return within(age, interval if self._blocks else end, np.append(asked, self._block))

        self._first = self._later = solve(age, rest[whole == 0] if age else rest)
        if age and self._blocks:
            self._later = solve(0.0, rest[whole > 0])
        self.fails_at_fixed_times = bool(len(self._first.atoms) or len(self._later.atoms))

    def _within(self, t: Floats, own: Callable[[FailureProcess, Floats, Floats], Estimate[Floats]]) -> Estimate[Floats]:
        """What `own` gives for the block that each time is in."""
        whole, rest = split(t, TIE * t, self._interval)
        if self._first is self._later:
            return own(self._first, rest, TIE * t)
        first, later = np.where(whole, 0.0, 1.0), np.where(whole, 1.0, 0.0)
        return own(self._first, rest * first, TIE * t) * first + own(self._later, rest * later, TIE * t) * later

    def _discounts(self, whole: Floats, discount: float) -> Floats:
        """The sum of the discount factors of the first `whole` replacements."""
        step = -discount * self._interval
        if abs(step) < 1e-200 or not self._blocks:
            return whole
        return np.asarray(math.exp(step) * np.expm1(step * whole) / math.expm1(step))

    def failure_rate(self, t: Floats) -> Estimate[Floats]:
        return self._within(t, lambda failures, x, slack: failures.rate(x, slack))

    def failures(self, t: Floats, discount: float) -> Estimate[Floats]:
        whole, _ = split(t, TIE * t, self._interval)
        running = self._within(t, lambda failures, x, slack: failures.expected(x, slack, discount))
        if not whole.any():
            return running
        first, later = (one.expected(self._block, TIE * self._block, discount) for one in (self._first, self._later))
        past = first * np.where(whole, 1.0, 0.0) + later * self._discounts(np.maximum(whole - 1, 0), discount)
        return past + running * np.exp(-discount * self._interval * whole)

    def preventive_rate(self, t: Floats) -> Estimate[Floats]:
        return Estimate.exact(np.zeros(len(t)))

    def preventive(self, t: Floats, discount: float) -> Estimate[Floats]:
        whole, _ = split(t, TIE * t, self._interval)
        return Estimate.exact(self._discounts(whole, discount) if whole.any() else whole)

    def planned(self, most: int) -> tuple[AtomicMeasure, float]:
        return AtomicMeasure.of(
            self._interval * np.arange(1, self._blocks + 1, dtype=np.float64), np.ones(self._blocks)
        ), 0.0

    def counts(self, start: Floats, end: Floats) -> Counts:
        """A period is a head in the block of its start, any whole blocks, and a tail in the block of its end."""
        (begins, low), (ends, high) = (split(t, TIE * t, self._interval) for t in (start, end))
        across, between = ends > begins, np.maximum(ends - begins - 1, 0).astype(np.intp)
        top = np.where(across, self._interval, np.maximum(high, low))
        aged = (begins == 0) & (self._first is not self._later)
        block, size = self._block * between.any(), len(start)
        pieces = self._later.windows(
            np.concatenate([low * ~aged, 0 * low, [0]]),
            np.concatenate([top * ~aged, high * across, block]),
            TIE * np.concatenate([end, end, block]),
        )
        rows = np.arange(size)
        counts = pieces[rows] + pieces[size + rows]
        if between.any():
            counts += pieces[np.full(size, 2 * size)].times(between)
        return counts + self._first.windows(low * aged, top * aged, TIE * end) if aged.any() else counts
