"""The jumps of a curve, found by following the paths on which every step has a fixed length."""

import numpy as np

from sojourn_models.engines.signal import Signal
from sojourn_models.numerics.axis import TIE
from sojourn_models.numerics.gth import reaches
from sojourn_models.schema import Floats, Integers

_MOST_PAIRS, _PAIRS_PER_STEP, _MOST_STEPS = 1_500_000, 400_000, 3000


class Jumps:
    """The point masses of a renewal equation's signal that lie on such a path from the start to an output."""

    def __init__(self, signal: Signal, start: Floats, *, first_output: int) -> None:
        size, self._start, self._first_output = len(start), start, first_output
        self._outputs = signal.shape[1] - first_output
        times, rows, columns, masses = signal.atoms()
        links = np.zeros((signal.shape[1],) * 2, dtype=bool)
        links[rows, columns] = True
        useful = reaches(links, np.arange(len(links)) >= first_output)
        reached = reaches(links.T, np.pad(start != 0, (0, len(links) - size)))
        kept = np.flatnonzero(reached[rows] & useful[columns])
        kept = kept[np.argsort(rows[kept], kind="stable")]
        self.atom_times, self._columns, self._masses = times[kept], columns[kept], masses[kept]
        self._bounds = np.searchsorted(rows[kept], np.arange(size + 1))

    def until(self, end: float, *, negligible: float) -> tuple[tuple[Floats, Floats], bool]:
        """The rising times and sizes (times × outputs) of the jumps, and whether they are all that matter.

        Where there are too many, the likeliest paths are kept.
        """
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
            output = columns >= self._first_output
            found.append((times[output], columns[output] - self._first_output, masses[output]))
            onward = ~output & (np.abs(masses) > negligible)
            times, states, masses = times[onward], columns[onward], masses[onward]
            if not len(states):
                break
        at, columns, sizes = (np.concatenate(part) for part in zip(*found, strict=True))
        distinct, index = np.unique(at, return_inverse=True)
        jumps = np.zeros((len(distinct), self._outputs))
        np.add.at(jumps, (index, columns), sizes)
        return (distinct, jumps), complete and not len(states)


def _merged(times: Floats, columns: Integers, masses: Floats, end: float) -> tuple[Floats, Integers, Floats]:
    """The masses up to `end`, with those at one time in one column added up."""
    order = np.lexsort((times, columns))
    order = order[times[order] <= end]
    times, columns, masses = times[order], columns[order], masses[order]
    new = (np.diff(times, prepend=-1.0) > TIE / 10 * times) | (np.diff(columns, prepend=-1) != 0)
    return times[new], columns[new], np.bincount(np.cumsum(new) - 1, masses, np.count_nonzero(new)).astype(np.float64)
