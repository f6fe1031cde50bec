"""What follows a test, as functions of the phase: the time since a test last fell due.

A test lasts d, and the repair after it Y. With τ the interval, C_j(r) = P(jτ < d + Y ≤ jτ + r) is the probability that
the unit is back in the j-th interval by phase r. It has then failed again, unseen, with probability

    H_j(r) = ∫ λ·exp(−λ·(r − ρ))·C_j(ρ) dρ  over ρ < r,

and is up with probability C_j − H_j. A test that finds nothing is the case Y = 0. Only the repair's distribution
function enters, so its atoms and a density that is infinite at 0 need no care.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn_models.distributions import Law, mesh_for
from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.numerics.quadrature.table import Table, tabulate
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.numerics.ties import TIE, snapped
from sojourn_models.schema import Floats, Integers

GOOD = 0
"""The column of a test that finds nothing. Then come the intervals of a repair, and last all later ones as one."""

MOST_INTERVALS = 4096
"""The most intervals of one repair that are followed one by one."""
_MOST_VALUES = 12_000_000
_NEGLIGIBLE = 1e-18
"""The probability of a repair that is too long to matter."""
_TAIL_AIM, _TAIL_LIMIT = 1e-13, 1e-6
"""The error that is sought for taking the later intervals as one, and that from which the repair is refused."""
_SMOOTH = 8
"""A law is smooth on the scale of the interval where its landmarks are this many intervals apart."""


def table_of(edges: Floats, values: Floats) -> Table:
    """Functions that are known at the Gauss nodes of these panels: nodes × columns."""
    columns = values.shape[-1]
    shaped = values.reshape(len(edges) - 1, gauss.ORDER, columns)
    return Table(edges, shaped, np.empty(0), np.empty((0, columns)), np.zeros(columns))


@dataclass(frozen=True)
class Phases:
    """The functions of the phase, with one column for each way in which an interval can follow the last test taken."""

    rate: float
    interval: float
    duration: float
    repair: Law | None
    followed: int = 0
    """How many intervals of a repair are wanted one by one, if it can last so long. The long run needs few."""

    def _longer(self, t: Floats, slack: Floats | float) -> Floats:
        """P(d + Y > t), where a time within `slack` of an atom is that atom."""
        left = t - self.duration
        if self.repair is None:
            return np.asarray(left < -slack, dtype=np.float64)
        return self.repair.sf(snapped(np.maximum(left, 0), np.asarray(slack), self.repair.atoms().times))

    def _outlasts(self, counts: Floats) -> Floats:
        return self._longer(counts * self.interval, TIE * counts * self.interval)

    @cached_property
    def _marks(self) -> Floats:
        """The times since the test began near which the repair's law changes within an interval."""
        if self.repair is None:
            return np.empty(0)
        mesh = mesh_for([self.repair])
        gaps, kinks = np.diff(mesh), self.repair.kinks()
        narrow = np.minimum(gaps, np.append(gaps[1:], np.inf)) < _SMOOTH * self.interval
        felt = mesh[1:] * self.repair.cdf(mesh[1:]) > 1e-16 * self.interval
        kept = ((narrow & felt) | np.isin(mesh[1:], kinks)) & (self.repair.sf(mesh[:-1]) > _NEGLIGIBLE)
        return np.asarray(self.duration + mesh[1:][kept])

    @cached_property
    def _split(self) -> tuple[int, float]:
        """The number of intervals that have a column each, and the error of taking the rest as one."""
        counts = np.arange(1.0, 17)
        if self._outlasts(counts[-1:])[0] > _NEGLIGIBLE:
            counts = np.arange(1.0, MOST_INTERVALS + 1)
        before, left, after = (self._outlasts(counts + shift) for shift in (-1, 0, 1))
        smooth = (counts - 2) * self.interval > self._marks.max(initial=0)
        errors = np.where(smooth, np.minimum(np.abs(before - 2 * left + after), left), left)
        enough = (left <= _NEGLIGIBLE) | (smooth & (errors < _TAIL_AIM) & (counts >= self.followed))
        last = int(np.argmax(enough)) if enough.any() else len(counts) - 1
        if errors[last] > _TAIL_LIMIT:
            message = f"The repair can outlast {MOST_INTERVALS} test intervals. Check the time unit of both."
            raise TooLarge(Fault(("system", "repair"), message))
        return last + 1, float(errors[last])

    @property
    def columns(self) -> int:
        return self._split[0] + 2

    def ended(self, phases: Floats, slack: Floats | float = 0.0) -> Floats:
        """C: phases × columns. The later intervals are summed by the midpoint rule."""
        count, slack = self._split[0], np.broadcast_to(slack, phases.shape)
        times = phases[:, None] + self.interval * np.arange(count)
        repaired = self.entering[1:-1] - self._longer(times, slack[:, None])
        middle = self._longer((count - 0.5) * self.interval + phases / 2, 0.0)
        later = phases / self.interval * middle * (self.entering[-1] > _NEGLIGIBLE)
        return np.column_stack([phases >= self.duration - slack, np.maximum(repaired, 0), later])

    @cached_property
    def entering(self) -> Floats:
        """The probability that each column's interval begins with its test or its repair still to end."""
        return np.concatenate([[1.0, 1.0], self._outlasts(np.arange(1.0, self._split[0] + 1))])

    @cached_property
    def ending(self) -> Floats:
        """C(τ): the probability that the unit is back in time for the next test."""
        return np.concatenate([[1.0], -np.diff(self.entering[1:]), self.entering[-1:]])

    @cached_property
    def fixed_ends(self) -> tuple[Integers, Floats, Floats]:
        """The interval, the phase and the probability of each end of a repair that has a probability of its own."""
        times, masses = (np.zeros(1), np.ones(1)) if self.repair is None else self.repair.atoms()
        ends = self.duration + times
        whole = np.maximum(np.ceil(ends / self.interval * (1 - TIE)) - 1, 0)
        phases = ends - whole * self.interval
        phases[phases >= self.interval - TIE * ends] = self.interval
        kept = whole < self._split[0]
        return whole[kept].astype(np.intp), phases[kept], masses[kept]

    @cached_property
    def unbroken(self) -> Floats:
        """For each column, the probability that the repair ends just as a test begins, so that the unit stays down."""
        whole, phases, masses = self.fixed_ends
        ties = masses * (phases == self.interval) * (self.duration > 0)
        return np.asarray(np.bincount(whole + 1, ties, self.columns), dtype=np.float64)

    @cached_property
    def kinks(self) -> Floats:
        """The phases in [0, τ) at which a function may jump, or have a corner or a cusp."""
        own = np.empty(0) if self.repair is None else self.repair.kinks()
        return self._distinct(np.concatenate([[0.0], self.duration + own]))[:-1]

    def _distinct(self, times: Floats) -> Floats:
        """The phases of these times, with 0, d and τ in place of those that tie with them."""
        fixed = np.array([0.0, self.duration, self.interval])
        return np.union1d(snapped(times % self.interval, TIE / 10 * times, fixed), fixed)

    @cached_property
    def _fit(self) -> Table:
        """Panels on which the sum of the repair's columns is a polynomial, and exp(λ·r) too."""
        edges = self._distinct(self._marks)
        edges = subdivide(edges, np.ceil(np.diff(edges) * self.rate).astype(np.intp).clip(1))
        if len(edges) * gauss.ORDER * self.columns > _MOST_VALUES:
            message = "The repair has too many fixed values for its length. Give fewer, or fit a distribution to them."
            raise TooLarge(Fault(("system", "repair"), message))
        # The sum's rounding grows with the intervals that a repair spans, and is no reason to halve a panel.
        noise = self.entering[2:].sum() / 10
        return tabulate(lambda r: self.ended(r)[:, 1:].sum(axis=1, keepdims=True) + noise, edges)

    @cached_property
    def back(self) -> Table:
        """C, as polynomials."""
        return table_of(self._fit.edges, self.ended(gauss.rule(self._fit.edges)[0]))

    @cached_property
    def _hidden(self) -> tuple[Table, Floats]:
        edges = self.back.edges
        aged = self.rate * np.diff(edges)
        growth = np.exp(np.outer(aged, (gauss.NODES + 1) / 2))[:, :, None]
        sources = self.back.values * growth * (aged / 2)[:, None, None]
        gains, decays, at_edges = gauss.WEIGHTS @ sources, np.exp(-aged), np.zeros((len(edges), self.columns))
        for k, decay in enumerate(decays):
            at_edges[k + 1] = decay * (at_edges[k] + gains[k])
        values = (at_edges[:-1, None] + gauss.ACCUMULATE @ sources) / growth
        return replace(self.back, values=values), at_edges[-1]

    @property
    def hidden(self) -> Table:
        """H, as polynomials."""
        return self._hidden[0]

    @property
    def found(self) -> Floats:
        """H(τ): the probability that the next test is taken and finds a failure."""
        return self._hidden[1]

    @property
    def repair_time(self) -> float:
        return 0.0 if self.repair is None else self.repair.expectation()

    @cached_property
    def left_out(self) -> float:
        """The mean number of tests that a repair leaves out after the interval of the last column has begun."""
        if self.entering[-1] <= _NEGLIGIBLE:
            return 0.0
        spanned = (self.duration + self.repair_time + self.back.totals()[1:].sum()) / self.interval
        return max(float(spanned - self.entering[1:].sum()), 0.0)

    @cached_property
    def error(self) -> float:
        """The error of a probability, over the probability that the unit is back at all."""
        sums = MANY_ROUNDINGS * (self.entering[1:].sum() + math.sqrt(len(self.back.edges)))
        return float(self._fit.error[0] / self.interval + self._split[1] + sums)
