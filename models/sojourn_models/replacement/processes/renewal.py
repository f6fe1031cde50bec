"""The renewal process of a part that is replaced when it fails, and perhaps also at a set age.

Its mean solves M = F + F ∗ M (Wartenhorst, Performance Analysis of Repairable Systems, (6.8) and (6.24)).
The atoms of M are summed exactly, and `volterra` solves for the rest.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.atoms import NEGLIGIBLE, NONE, ORIGIN, AtomicMeasure
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.rounding import EPSILON, MANY_ROUNDINGS
from sojourn_models.numerics.ties import TIE, snapped
from sojourn_models.replacement.counts import Counts
from sojourn_models.replacement.cycle import InterFailureTime, ReplacementCycle
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.processes.period_counts import PeriodCounts
from sojourn_models.replacement.volterra.breaks import break_points
from sojourn_models.replacement.volterra.collocation import Collocation, clearances
from sojourn_models.replacement.volterra.convolution_powers import Band, solve_powers
from sojourn_models.replacement.volterra.density_table import surcharge
from sojourn_models.replacement.volterra.renewal_function import RenewalFunction, solve_mean
from sojourn_models.replacement.volterra.spectral import smooth_mean
from sojourn_models.replacement.volterra.spectral_age import mean_at_age
from sojourn_models.replacement.volterra.spectral_powers import smooth_powers
from sojourn_models.replacement.volterra.weights import ProductIntegration
from sojourn_models.schema import Floats

MAX_MIXED_ATOMS = 20_000
"""The most point masses of failure that can go with a density."""


class RenewalProcess:
    """One part's failures up to `end`. Values are accurate at the times `asked`, or over the later half if None."""

    def __init__(self, gap: InterFailureTime, end: float, asked: Floats | None, effort: Effort) -> None:
        self._first, self._later = gap, InterFailureTime(gap.later, gap.later)
        self._end, self._effort = end, effort
        self._tie = TIE * gap.first.age
        self._smooth = not len(gap.later.life.kinks())
        first, cells = gap.atoms(end, effort.cells), effort.cells
        repeated = self._later.atoms(end, cells).repeated(end, cells) if self._later.has_atoms else NONE
        self.atoms = first + first.convolve(repeated, end + self._tie, cells)
        """The point masses of the expected number of failures."""
        effort.budget.charge(3 * (len(self.atoms) + len(repeated)))
        self._mean: RenewalFunction | None = None
        if gap.first.spread_mass or gap.later.spread_mass:
            # The one life from the density is the first, or else it follows a failure that is a point mass.
            self._terms = [(gap, ORIGIN + repeated)]
            if len(self.atoms):
                self._terms.append((self._later, self.atoms + self.atoms.convolve(repeated, end + self._tie, cells)))
            self._mean = self._solve(asked)

    @staticmethod
    def of(
        life: Law, age: float, interval: float, end: float, asked: Floats | None, effort: Effort
    ) -> "RenewalProcess":
        later = ReplacementCycle(life, 0.0, interval)
        return RenewalProcess(
            InterFailureTime(ReplacementCycle(life, age, interval) if age else later, later), end, asked, effort
        )

    def _solve(self, asked: Floats | None) -> RenewalFunction:
        terms = sum(len(shifts) for _, shifts in self._terms)
        if terms > 2 * MAX_MIXED_ATOMS or any(shifts.blur.any() for _, shifts in self._terms):
            message = (
                f"This life has both a density and fixed values, whose sums fall at over {MAX_MIXED_ATOMS} times. "
                "Round the fixed values to fewer digits, or ask for earlier times."
            )
            raise TooLarge(Fault(("lifetime",), message))
        if asked is not None:
            # Reading off the answers takes every term at each time, and again at each interval before that time.
            readings = len(asked) * (1 + len(self._later.replacements(self._end, smallest=NEGLIGIBLE)))
            self._effort.budget.charge(readings * (0.3 + terms * (0.2 + 2 * surcharge(self._later.first.life))))
        self._breaks = breaks = break_points(self._first, self._end)
        clear = np.maximum(self._end / 2 - breaks, 0) if asked is None else clearances(breaks, asked)
        self._clear = float(clear.min())
        self._noise = self._first.first.rounding + self._later.first.rounding * (1 + float(self.atoms.masses.sum()))
        if self._smooth and (mean := self._inverted(clear)):
            return mean
        collocation = Collocation(self._rule, breaks, clear, self._end)
        return solve_mean(
            collocation,
            self._rule,
            lambda t: self._leading(t, TIE * t),
            terms=terms,
            noise=self._noise,
            effort=self._effort,
        )

    def _inverted(self, clear: Floats) -> RenewalFunction | None:
        if self._later.first.interval == math.inf:
            return smooth_mean(self._first, self._end, float(clear[0]), self._effort)
        return mean_at_age(self._first, self._end, self._breaks, clear, self._effort)

    @cached_property
    def _rule(self) -> ProductIntegration:
        return ProductIntegration(self._later.first, self._end)

    def _leading(self, t: Floats, slack: Floats, what: Callable[..., Floats] = InterFailureTime.spread) -> Floats:
        if len(self._terms) == 1 and len(self._terms[0][1]) == 1:
            return what(self._first, t, slack)
        total = np.zeros(len(t))
        for gap, shifts in self._terms:
            for part in np.array_split(np.arange(len(t)), len(t) * len(shifts) // 500_000 + 1):
                near = shifts.until(float((t + slack)[part].max(initial=0)) + self._tie)
                since = t[part, None] - near.times
                total[part] += what(gap, since, slack[part, None] + self._tie * (near.times > 0)) @ near.masses
        return total

    def _placed(self, t: Floats, slack: Floats) -> Floats:
        if len(self._breaks) == 1:
            return t * (t > slack + self._tie * (t > self._tie))
        return snapped(t, slack + self._tie * (t > self._tie), self._breaks)

    def _continuous(
        self, mean: RenewalFunction, t: Floats, slack: Floats, side: int
    ) -> tuple[Estimate[Floats], Floats]:
        """The continuous part with its local error, and the error built up by the start (0) or end (1) of its panel."""
        placed = self._placed(t, slack)
        rest, leading = mean.rest.at(placed), self._leading(t, slack)
        most = np.where(t > 0, np.inf, 0)
        if not self._first.has_atoms:
            # Each later failure is at most as likely as a new part's first, which keeps a tiny mean's digits.
            again = leading if self._first.first is self._first.later else self._later.spread(t, slack)
            most = np.where(again < 0.5, 2 * leading * again, np.inf)
        local = np.minimum(rest.error, most) + (16 * EPSILON * leading + self._noise) * (t > 0)
        drift = np.minimum(mean.drift[mean.rest.locate(placed) + side], most)
        return Estimate(leading + np.clip(rest.value, 0, most), local), drift

    def expected(self, t: Floats, slack: Floats, discount: float = 0.0) -> Estimate[Floats]:
        """The expected failures in (0, t], each discounted from its time."""
        if self._mean is None:
            return self._fixed(t, slack, discount)
        found, drift = self._continuous(self._mean, t, slack, 0)
        found = Estimate(found.value, found.error + drift)
        if discount:
            whole = replace(self._mean.whole, error=self._mean.whole.error + self._mean.drift[:-1])
            found = found * np.exp(-discount * t) + whole.discounted_integral(discount).at(t)
        found = Estimate(np.maximum(found.value, 0), found.error)
        return found + self._fixed(t, slack, discount) if len(self.atoms) else found

    def _fixed(self, t: Floats, slack: Floats, discount: float = 0.0) -> Estimate[Floats]:
        atoms = self.atoms * np.exp(-discount * self.atoms.times) if discount else self.atoms
        return atoms.cumulative(t, slack + self._tie)

    def rate(self, t: Floats, slack: Floats) -> Estimate[Floats]:
        """The rate of failures, continuous from the right and without the point masses."""
        if (mean := self._mean) is None:
            return Estimate.exact(np.zeros(len(t)))
        placed = self._placed(t, slack)
        rest = mean.rest.slope().at(placed)
        value = self._leading(t, slack, InterFailureTime.density) + np.maximum(rest.value, 0)
        panel = mean.rest.locate(placed)
        built_up = mean.drift[panel + 1] / np.maximum(mean.whole.series[panel, 0], 1) * np.abs(rest.value)
        built_up += mean.lost[panel + 1, 1]
        return Estimate(value, rest.error + built_up + (MANY_ROUNDINGS + self._noise) * value)

    def between(self, start: Floats, end: Floats, slack: Floats) -> Estimate[Floats]:
        """The expected failures in each period. What had built up before it shifts both its edges alike."""
        total = Estimate(0 * end, 0 * end)
        if len(self.atoms):
            total = self._fixed(end, slack).since(self._fixed(start, slack))
        if self._mean is None:
            return total
        slacks = np.concatenate([slack * (start / np.maximum(end, 1e-300)), slack])
        both, drift = self._continuous(self._mean, np.concatenate([start, end]), slacks, 1)
        early, late, (before, after) = both[: len(end)], both[len(end) :], drift.reshape(2, -1)
        gained = late.since(early)
        built_up = np.abs(after - before) + before * gained.value / np.maximum(late.value, 1)
        built_up += 2 * self._mean.lost[self._mean.rest.locate(end) + 1, 0] * (end > start)
        return total + Estimate(gained.value, gained.error + built_up)

    def _polynomial(self, t: Floats, slack: Floats) -> Estimate[Floats]:
        """As `expected`, at a cost that does not grow with the number of point masses."""
        total = self._fixed(t, slack)
        return total if self._mean is None else total + self._mean.whole.at(self._placed(t, slack))

    def _atomic_powers(self, longest: float, periods: int) -> Iterator[AtomicMeasure]:
        """The point masses of the first, second, … failure after a new part's start."""
        lives = longest / self._later.first.life.expectation() + 4
        cells = int(min(max(2 * self._effort.work / (lives * (periods + 4)), 2**8), 2**18))
        first = atoms = self._later.atoms(longest, self._effort.cells)
        while len(atoms):
            self._effort.budget.charge(150 + len(atoms) * (4 + periods) / (6 if atoms.blur.any() else 16))
            yield atoms
            atoms = atoms.convolve(first, longest, cells)

    def windows(self, start: Floats, end: Floats, slack: Floats) -> Counts:
        """The distribution of the failures in each period, whose edges must have been asked for."""
        if np.count_nonzero(empty := end == start) > 1:  # Under block replacement most are. One stands for all.
            rows = np.concatenate([[empty.argmax()], np.flatnonzero(~empty)])
            return self.windows(start[rows], end[rows], slack[rows])[(~empty).cumsum() * ~empty]
        mean = self.between(start, end, slack)
        windows = PeriodCounts(start, end, slack, mean)
        longest = float((end - start).max())
        if longest == 0:
            return windows.counts()
        kept = []
        if self._later.has_atoms:
            for power, atoms in enumerate(self._atomic_powers(longest, len(start)), 1):
                windows.add_atoms(power, atoms, self._polynomial)
                kept += [atoms] if self._mean else []
        if self._mean and self._later.first.spread_mass:
            edges, bands = self._powers(end - start, float(mean.value.max()), kept)
            windows.add_bands(edges, bands, self._mean.whole, self.atoms)
        return windows.counts()

    def _powers(self, lengths: Floats, most: float, atoms: list[AtomicMeasure]) -> tuple[Floats, list[Band]]:
        """The convolution powers for periods of these lengths, none of which expects more failures than `most`."""
        longest, effort, cycle = float(lengths.max()), self._effort, self._later.first
        if self._smooth and longest <= cycle.interval:
            effort.budget.charge(500 + 2000 * surcharge(cycle.life))
            # Their error counts once for each failure, here rounded up so that like blocks share a solution.
            allowed = effort.tolerance * min(effort.floor, 1) / min(8.0 ** math.ceil(math.log(most + 1e-4, 8)), 1)
            if found := smooth_powers(cycle.life, longest, allowed):
                return found
        breaks = break_points(self._later, longest)
        clear = np.minimum(clearances(breaks, lengths), self._clear)
        return solve_powers(Collocation(self._rule, breaks, clear, longest), self._rule, atoms, effort)
