"""The paths on which every step has a fixed length. They make a curve jump, and start new steps at fixed times."""

from typing import NamedTuple

import numpy as np

from sojourn_models.engines.signal import Signal
from sojourn_models.numerics.axis import TIE
from sojourn_models.numerics.gth import reaches
from sojourn_models.schema import Booleans, Floats, Integers

_MOST_PAIRS, _PAIRS_PER_STEP, _MOST_STEPS = 1_500_000, 400_000, 3000


class Arrivals(NamedTuple):
    """The masses that such paths bring to some columns (times × columns), at rising times."""

    times: Floats
    masses: Floats
    complete: bool
    """Whether these are all that matter. Where there are too many paths, the likeliest are kept."""

    def until(self, times: Floats) -> Floats:
        """The total up to and at each time."""
        so_far = np.vstack([np.zeros(self.masses.shape[1]), np.cumsum(self.masses, axis=0)])
        return np.asarray(so_far[np.searchsorted(self.times, times * (1 + TIE), side="right")])

    def at(self, times: Floats) -> Floats:
        """The masses at each time, or too close to it to tell apart."""
        return self.until(times * (1 + 4 * TIE)) - self.until(times * (1 - 2 * TIE))


class FixedPaths:
    """The point masses of a renewal equation's signal that lie on such a path from the start to the `goals` columns."""

    def __init__(self, signal: Signal, start: Floats, goals: Booleans) -> None:
        self._start, self._goals = start, goals
        times, rows, columns, masses = signal.atoms()
        links = np.zeros((len(goals),) * 2, dtype=bool)
        links[rows, columns] = True
        reached = reaches(links.T, np.pad(start != 0, (0, len(goals) - len(start))))
        kept = np.flatnonzero(reached[rows] & reaches(links, goals)[columns])
        kept = kept[np.argsort(rows[kept], kind="stable")]
        self.atom_times, self._columns, self._masses = times[kept], columns[kept], masses[kept]
        self._bounds = np.searchsorted(rows[kept], np.arange(len(start) + 1))

    def follow(self, end: float, *, negligible: float) -> Arrivals:
        """Every path up to `end`, step by step."""
        states = np.flatnonzero(self._start)
        times, masses = np.zeros(len(states)), self._start[states]
        found, left, complete = [], _MOST_PAIRS, True
        for _ in range(_MOST_STEPS):
            counts = np.diff(self._bounds)[states]
            if counts.sum() > (room := min(left, _PAIRS_PER_STEP)):
                likeliest = np.argsort(-np.abs(masses))
                counts[likeliest[np.cumsum(counts[likeliest]) > room]], complete = 0, False
            path = np.repeat(np.arange(len(states)), counts)
            atom = self._bounds[states][path] + np.arange(len(path)) - (np.cumsum(counts) - counts)[path]
            left -= len(path)
            times, columns, masses = _merged(
                times[path] + self.atom_times[atom], self._columns[atom], masses[path] * self._masses[atom], end
            )
            goal = self._goals[columns]
            found.append((times[goal], columns[goal], masses[goal]))
            onward = (columns < len(self._start)) & (np.abs(masses) > negligible)
            times, states, masses = times[onward], columns[onward], masses[onward]
            if not len(states):
                break
        at, columns, sizes = (np.concatenate(part) for part in zip(*found, strict=True))
        distinct, index = np.unique(at, return_inverse=True)
        arrived = np.zeros((len(distinct), np.count_nonzero(self._goals)))
        np.add.at(arrived, (index, np.cumsum(self._goals)[columns] - 1), sizes)
        return Arrivals(distinct, arrived, complete and not len(states))


def _merged(times: Floats, columns: Integers, masses: Floats, end: float) -> tuple[Floats, Integers, Floats]:
    """The masses up to `end`, with those at one time in one column added up."""
    order = np.lexsort((times, columns))
    order = order[times[order] <= end]
    times, columns, masses = times[order], columns[order], masses[order]
    new = (np.diff(times, prepend=-1.0) > TIE / 10 * times) | (np.diff(columns, prepend=-1) != 0)
    return times[new], columns[new], np.bincount(np.cumsum(new) - 1, masses, np.count_nonzero(new)).astype(np.float64)
