"""The Laplace transform E[exp(−w·D)] of the down time D of a tested unit over a horizon T.

The horizon is a head up to the first test that falls due, some whole intervals, and a tail. With C as in `phases`,
S the probability that a column's interval is entered, and X(ℓ) = ∫ C(ρ)·exp(−w·ρ − λ·(ℓ − ρ)) dρ over ρ < ℓ, a whole
interval leads to a good test with C(τ)·exp(−w·τ) + (w − λ)·X(τ), and to a failed one with λ·X(τ). A tail of length ℓ
gives S·exp(−w·ℓ) + w·X(ℓ). The whole intervals are a power of one matrix.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from sojourn_models.inspection.calendar import Calendar
from sojourn_models.inspection.phases import GOOD, table_of
from sojourn_models.numerics.atoms import Atoms
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import truncate
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.numerics.ties import TIE, split
from sojourn_models.schema import Complexes, Floats

_CHUNK = 200_000


def damped(table: Table, rate: float, end: float, series: Series) -> Complexes:
    """X(end) for each column: frequencies × columns."""
    if end <= 0:
        return np.zeros((series.count, table.columns), dtype=np.complex128)
    part = table.on(truncate(table.edges, end))
    survival = np.exp(-rate * (end - gauss.nodes_between(part.edges[:-1], part.edges[1:])))
    return series.transform(replace(part, values=part.values * survival[:, :, None]))


class Intervals:
    """The whole intervals, at the frequencies of one series. A state is a weight for each column.

    The columns are a good test and the first `span` intervals of a repair; later ones hold more down time than the
    series can see. If `under_way`, as many follow for a repair of any age that was running as the horizon began.
    """

    def __init__(self, calendar: Calendar, span: int, series: Series, *, under_way: bool) -> None:
        phases, self.span = calendar.phases, span

        def columns(values: Floats) -> Floats:
            older = np.cumsum(np.flip(values, -1), axis=-1)[..., ::-1][..., 2 : span + 2]
            return np.concatenate([values[..., : span + 1], *[older][:under_way]], axis=-1)

        self.back, self.entering = table_of(phases.back.edges, columns(phases.back.values)), columns(phases.entering)
        self.entering[span + 1 :] += phases.left_out
        w, whole = series.frequencies[:, None], damped(self.back, phases.rate, phases.interval, series)
        self._passing = np.exp(-w * phases.interval)
        good = columns(phases.ending) * self._passing + (w - phases.rate) * whole
        self._flows = np.stack([good, phases.rate * whole], axis=2)

    def _next(self, states: Complexes, part: slice) -> Complexes:
        following = np.roll(states, 1, axis=2) * self._passing[part, None]
        following[:, :, self.span + 1 : self.span + 2] = 0
        following[:, :, GOOD : GOOD + 2] = states @ self._flows[part]
        return following

    def after(self, count: int, states: Complexes, part: slice = slice(None)) -> Complexes:
        """The states (frequencies × any × columns) after so many intervals: one by one, or by squaring."""
        size = self.back.columns
        if steps_are_cheaper(count, size):
            for _ in range(count):
                states = self._next(states, part)
            return states
        unit = np.broadcast_to(np.eye(size, dtype=np.complex128), (len(states), size, size))
        return np.asarray(states @ np.linalg.matrix_power(self._next(unit, part), count))


def steps_are_cheaper(count: int, size: int) -> bool:
    return count <= size**2 * math.log2(count + 2) / 8


class DownTime(ABC):
    """D from one start."""

    def __init__(self, calendar: Calendar, horizon: float) -> None:
        self.calendar, self.horizon, self.phases = calendar, horizon, calendar.phases

    def _split(self, time: float) -> tuple[int, float]:
        """The whole intervals in a time, and the rest."""
        slack = min(TIE * self.horizon, self.phases.interval / 4)
        whole, rest = split(np.array(time), np.array(slack), self.phases.interval)
        return int(whole), float(rest)

    def _span(self, period: float) -> int:
        return int(min(self.phases.columns - 1, min(self.horizon, period / 2) / self.phases.interval + 2))

    def _without_failure(self, until_test: Floats, masses: Floats) -> Atoms:
        """The point masses of a unit that works from the start, and is down only for its tests."""
        whole, rest = np.divmod(np.maximum(self.horizon - until_test, 0), self.phases.interval)
        tested = whole * self.phases.duration + rest.clip(0, self.phases.duration) * (rest > TIE * self.horizon)
        return Atoms(tested, masses * np.exp(-self.phases.rate * (self.horizon - tested)))

    def _working(self, w: Complexes, time: float) -> Complexes:
        """The transforms of a time without tests that the unit starts up, and ends good or failed: frequencies × 2."""
        rate, lasts = self.phases.rate, math.exp(-self.phases.rate * time)
        return np.column_stack([np.full_like(w, lasts), rate * (lasts - np.exp(-w * time)) / (w - rate)])

    def seconds_per_term(self, period: float) -> float:
        """A fixed model of the cost of one frequency."""
        size, count = self._span(period) + 1, self.horizon / self.phases.interval
        return 1e-9 * size * (1500 + 60 * min(count, size**2 * math.log2(count + 2) / 4))

    @abstractmethod
    def atoms(self) -> Atoms:
        """The point masses, in any order."""

    @abstractmethod
    def transform(self, series: Series) -> Complexes:
        """At each frequency, none of which may be near the failure rate."""


class FromNew(DownTime):
    """The head is the time until the first test."""

    def atoms(self) -> Atoms:
        return self._without_failure(np.array([self.calendar.first_test]), np.ones(1))

    def transform(self, series: Series) -> Complexes:
        w, first = series.frequencies, self.calendar.first_test
        if self.horizon <= first:
            return np.asarray(self._working(w, self.horizon).sum(axis=1))
        intervals = Intervals(self.calendar, self._span(series.period), series, under_way=False)
        (count, rest), size = self._split(self.horizon - first), intervals.back.columns
        heads = np.pad(self._working(w, first), [(0, 0), (0, size - 2)])[:, None]
        ends_up = w[:, None] * damped(intervals.back, self.phases.rate, rest, series)
        tails = ends_up + np.outer(np.exp(-w * rest), intervals.entering)
        step = max(1, _CHUNK // size ** (1 if steps_are_cheaper(count, size) else 2))
        parts = [slice(start, start + step) for start in range(0, len(w), step)]
        states = np.concatenate([intervals.after(count, heads[part], part)[:, 0] for part in parts])
        return np.asarray((states * tails).sum(axis=1))
