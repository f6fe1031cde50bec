"""The likelihood-ratio confidence region of a two-parameter family, and the extremes of any quantity over it.

The profile-likelihood bounds of g(a, b) are its least and greatest values where the log-likelihood is within the
threshold of its maximum. So one boundary serves every quantity. It is walked by an angle: a = centre − radius·cos θ,
and b is where the likelihood falls to the level, above its ridge for sin θ > 0 and below it otherwise.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sojourn_models.fitting.families import FAMILIES, Family
from sojourn_models.fitting.likelihood import LogSample
from sojourn_models.fitting.search import Peaks, best_three, climb, crossings, excess_root, narrow
from sojourn_models.schema import Floats, Integers

Quantities = Callable[[Integers, Floats, Floats], Floats]
"""Given the numbers of some quantities and a row of points (a, b) for each, their values on a log scale."""

PRECISION = 1e-10
"""What a search may leave of a log-likelihood, or of a quantity."""
HUGE = 1e6
"""Quantities are cut off here, far past where their exponential overflows."""
_SURVEY = np.array([0, -1, 1, -2, 2, -3, 3, -4.5, 4.5, -6, 6, 9])
_SETTLED = 1e-3
"""A quantity that still moves by more than this, over the last unit of `a` before a limit, has no bound."""


class Ridge:
    """The profile likelihood of `a`. It remembers where `b` peaked, to start the next search from there."""

    def __init__(self, family: Family, sample: LogSample) -> None:
        self.family, self.sample = family, sample
        self.scan = family.scan(sample.exits)
        self.closed_form = family is FAMILIES["weibull"] and not len(sample.intervals.counts) + len(
            sample.entries.counts
        )
        """Whether `b` has a closed form: a Weibull's scale has, with exact failures and no late entry."""
        scanned = self.peaks(self.scan) if self.closed_form else self._climb(self.scan, *self._start(self.scan))
        self.scan_heights = scanned.heights
        self._a, self._b = self.scan, scanned.at

    def _climb(self, a: Floats, start: Floats, step: Floats) -> Peaks:
        return climb(lambda rows, b: self.sample.loglik(self.family, a[rows, None], b), start, step, PRECISION)

    def _start(self, a: Floats) -> tuple[Floats, Floats]:
        """With late entry a line can rise to a plateau beside its peak, so it is surveyed for the best start."""
        start, step = self.family.start(self.sample.exits, a)
        if not len(self.sample.entries.counts):
            return start, step
        places = start[:, None] + step[:, None] * _SURVEY
        return places[np.arange(len(a)), self.sample.loglik(self.family, a[:, None], places).argmax(axis=1)], step

    def guess(self, a: Floats) -> Floats:
        """About where `b` peaks, from the peaks that are known."""
        if self.closed_form:
            (values, counts), shape = self.sample.exits, np.exp(a)
            total = np.exp(np.maximum(shape[:, None] * (values - values[-1]), -600)) @ counts
            return np.asarray(values[-1] + np.log(total / self.sample.failures.counts.sum()) / shape)
        return np.interp(a, self._a, self._b)

    def peaks(self, a: Floats) -> Peaks:
        """The best `b` for each `a`."""
        if self.closed_form:
            b = self.guess(a)
            return Peaks(self.sample.loglik(self.family, a, b), b, np.zeros_like(a))
        start, step = self._start(a)
        guess = self.guess(a)
        from_guess, from_start = self.sample.loglik(self.family, a, np.array([guess, start]))
        distance = np.abs(a[:, None] - self._a).min(axis=1)
        step = step * np.where(from_guess >= from_start, np.clip(distance / 4, 1e-6, 1), 1)
        found = self._climb(a, np.where(from_guess >= from_start, guess, start), step)
        self._a, first = np.unique(np.append(a, self._a), return_index=True)
        self._b = np.append(found.at, self._b)[first]
        return found

    def heights(self, _: Integers, a: Floats) -> Floats:
        """The profile, as lines to search."""
        return self.peaks(a.ravel()).heights.reshape(a.shape)


class Extremes(NamedTuple):
    """For each quantity, its greatest value, the point that has it, and what the search may have left."""

    values: Floats
    a: Floats
    b: Floats
    gains: Floats


@dataclass(frozen=True)
class Piece:
    """A connected part of the region: `a` from `low` to `high`. An end is open if it is a limit of the family."""

    ridge: Ridge
    level: float
    low: float
    high: float

    @property
    def open_ends(self) -> list[float]:
        """The ends that the data do not set."""
        return [end for end in (self.low, self.high) if end in self.ridge.scan[[0, -1]]]

    def _boundary(self, angles: Floats) -> tuple[Floats, Floats]:
        family, sample = self.ridge.family, self.ridge.sample
        a = self.low + (self.high - self.low) * np.sin(angles.ravel() / 2) ** 2
        inside = self.ridge.guess(a)
        room = sample.loglik(family, a, inside) - self.level
        if (lost := room <= 0).any():
            heights, inside[lost], _ = self.ridge.peaks(a[lost])
            room[lost] = np.maximum(heights - self.level, 0)
        sides = np.copysign(1, np.sin(angles.ravel()))
        if self.ridge.closed_form:
            b = inside - excess_root(room / sample.failures.counts.sum(), -sides) * np.exp(-a)
            return a.reshape(angles.shape), b.reshape(angles.shape)
        step = family.start(sample.exits, a)[1] * np.sqrt(2 * room / sample.exits.counts.sum())

        def margins(rows: Integers, b: Floats) -> Floats:
            """In square roots of the fall, which are nearly straight and so quick to solve."""
            fall = room[rows, None] + self.level - sample.loglik(family, a[rows, None], b)
            return np.asarray(np.sqrt(room[rows, None]) - np.sqrt(np.maximum(fall, 0)))

        b = crossings(margins, inside, np.sqrt(room), sides * step, PRECISION)
        return a.reshape(angles.shape), b.reshape(angles.shape)

    def greatest(self, quantities: Quantities, count: int) -> Extremes:
        """The greatest value of each quantity: from a survey of the boundary, then a search about the best place."""
        half = np.linspace(1e-9, math.pi - 1e-9, 9 + 2 * int(self.high - self.low))
        self.ridge.peaks(self.low + (self.high - self.low) * np.sin(half / 2) ** 2)
        if not self.open_ends:
            half = (half[1:] + half[:-1]) / 2
        angles = np.concatenate([-half[::-1], half])
        every = np.arange(count)
        surveyed = quantities(every, *(np.tile(x, (count, 1)) for x in self._boundary(angles)))
        around = surveyed.argmax(axis=1)[:, None] + (-1, 0, 1)
        turns, index = np.divmod(around, len(angles))
        places, heights = best_three(angles[index] + 2 * math.pi * turns, surveyed[every[:, None], index])
        found = narrow(lambda rows, at: quantities(rows, *self._boundary(at)), places, heights, PRECISION)
        a, b = self._boundary(found.at)
        values, gains = found.heights, found.gains
        for end in self.open_ends:
            if len(rows := np.flatnonzero(np.abs(a - end) < 1e-3)):
                share = min(1 / (self.high - self.low), 0.5)
                angle = 2 * math.asin(math.sqrt(share if end == self.low else 1 - share))
                within = self._boundary(np.copysign(angle, np.sin(found.at[rows, None])))
                change = np.abs(values[rows] - quantities(rows, *within)[:, 0])
                values[rows], gains[rows] = np.where(change > _SETTLED, np.inf, values[rows]), change
        return Extremes(values, a, b, gains)


def pieces(ridge: Ridge, centre: float, standard_error: float, top: float, threshold: float) -> Iterator[Piece]:
    """The parts of the region, in rising order. With late entry there can be one that holds no maximum."""
    places, first = np.unique(np.append(centre, ridge.scan), return_index=True)
    heights = np.append(top, ridge.scan_heights)[first]
    inside = heights >= top - threshold
    edges = np.flatnonzero(inside[1:] != inside[:-1])
    inner, outer = np.where(inside[edges], [edges, edges + 1], [edges + 1, edges])
    gap = places[outer] - places[inner]

    def margin(height: Floats) -> Floats:
        return np.asarray(math.sqrt(threshold) - np.sqrt(np.maximum(top - height, 0)))

    def margins(rows: Integers, a: Floats) -> Floats:
        return margin(ridge.heights(rows, np.clip(a, *np.sort(places[[inner[rows], outer[rows]]], axis=0)[..., None])))

    step = np.sign(gap) * np.minimum(np.abs(gap), math.sqrt(2 * threshold) * standard_error)
    ends = crossings(margins, places[inner], margin(heights[inner]), step, 10 * PRECISION).tolist()
    ends = [float(places[0])] * int(inside[0]) + ends + [float(places[-1])] * int(inside[-1])
    for low, high in zip(ends[::2], ends[1::2], strict=True):
        yield Piece(ridge, top - threshold, low, high)
