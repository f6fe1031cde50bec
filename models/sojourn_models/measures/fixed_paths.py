"""The paths on which every step has a fixed length, or every step but one. They give a curve its jumps and kinks.

With the kernel split into atoms and density, K = A + C, these are the first two terms of the Neumann series
(I − K)⁻¹ = (I − A)⁻¹ + (I − A)⁻¹·C·(I − A)⁻¹ + …, summed in time rather than in transforms.
"""

import numpy as np

from sojourn_models.engines.kernel_measure import KernelMeasure
from sojourn_models.numerics.atoms import KeyedAtoms, joined, so_far
from sojourn_models.numerics.markov.gth import reaches
from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Booleans, Floats

_MOST_PAIRS, _PAIRS_PER_STEP, _MOST_STEPS = 1_500_000, 400_000, 3000
_NEGLIGIBLE, _FEW_ENTRIES = 1e-18, 16
_MOST_VALUES, _CHUNK = 40_000_000, 500_000


class FixedPaths:
    """The point masses of a renewal equation's measure, whose columns from `first_output` on are outputs."""

    def __init__(self, measure: KernelMeasure, start: Floats, first_output: int) -> None:
        self._measure, self._start, self._first_output = measure, start, first_output
        self._size, self._width = measure.shape
        self._outputs = self._width - first_output
        times, rows, columns, masses = measure.atoms()
        kept = np.abs(masses) > _NEGLIGIBLE
        self._rows, self._atoms = rows[kept], KeyedAtoms(times, columns, masses).where(kept)
        times, columns, _ = self._atoms
        links = np.zeros((self._width,) * 2, dtype=bool)
        links[self._rows, columns] = True
        reached = reaches(links.T, np.pad(start != 0, (0, self._width - self._size)))
        self._useful = reaches(links, np.arange(self._width) >= first_output)[columns]
        self.jump_atoms: Floats = times[reached[self._rows] & self._useful]
        """The lengths of the steps on fixed paths from the start to an output."""
        self.atom_times: Floats = times
        self.step_lengths: Floats = times[columns < self._size]

    def chance_to_last(self, times: Floats) -> Floats:
        """At most the probability that the steps are all fixed until two of the longest before each time."""
        flows = self._atoms.keys < self._size
        fixed = np.bincount(self._rows[flows], np.abs(self._atoms.sizes[flows]), minlength=1).max()
        return np.asarray(min(fixed, 1.0) ** np.maximum(times // self.atom_times.max() - 2, 0))

    def jumps(self, end: float, *, negligible: float) -> tuple[tuple[Floats, Floats], bool]:
        """The times and sizes of the outputs' jumps, and whether they are all that matter."""
        reached, complete = self._follow(self._start[None], self._useful, end, negligible)
        jumps = reached.where(reached.keys >= self._first_output)
        return jumps._replace(keys=jumps.keys - self._first_output).table(self._outputs), complete

    def _follow(self, starts: Floats, used: Booleans, end: float, negligible: float) -> tuple[KeyedAtoms, bool]:
        """Where the paths from several starts arrive, under the key start·width + column; and whether that is all.

        Where there are too many paths, the likeliest are kept.
        """
        order = np.flatnonzero(used)[np.argsort(self._rows[used], kind="stable")]
        atoms, bounds = self._atoms.where(order), np.searchsorted(self._rows[order], np.arange(self._size + 1))
        origins, states = np.nonzero(starts)
        front = KeyedAtoms(np.zeros(len(states)), origins * self._width + states, starts[origins, states])
        found, left, complete, exits = [front], _MOST_PAIRS, True, np.diff(bounds)
        while len(front.times) and len(found) <= _MOST_STEPS:
            states = front.keys % self._width
            counts = exits[states]
            if counts.sum() > (room := min(left, _PAIRS_PER_STEP)):
                likeliest = np.argsort(-np.abs(front.sizes))
                counts[likeliest[np.cumsum(counts[likeliest]) > room]], complete = 0, False
            path = np.repeat(np.arange(len(states)), counts)
            step = atoms.where(bounds[states][path] + np.arange(len(path)) - (np.cumsum(counts) - counts)[path])
            left -= len(path)
            keys = (front.keys - states)[path] + step.keys
            found.append(KeyedAtoms(front.times[path] + step.times, keys, front.sizes[path] * step.sizes).merged(end))
            front = found[-1].where(
                (found[-1].keys % self._width < self._size) & (np.abs(found[-1].sizes) > negligible)
            )
        return joined(found).merged(end), complete and not len(front.times)

    def first_order(self, times: Floats, *, strict: bool = False, jumps: bool = True) -> Floats | None:
        """What the paths with one step of continuous length have added by each time: times × outputs.

        With `jumps`, so have those with none. None if there are too many of them to follow.
        """
        end, size, width, outputs = times[-1] * (1 + TIE), self._size, self._width, self._outputs
        used = (self._atoms.keys < size) | (self._atoms.keys >= self._first_output)
        if len(self.atom_times) <= _FEW_ENTRIES:  # Each round then costs only its overhead, so the two share them.
            paths, complete = self._follow(np.vstack([np.eye(size), self._start]), used, end, _NEGLIGIBLE)
            later, own, finished = paths.where(paths.keys < size * width), paths.where(paths.keys >= size * width), True
            own = own._replace(keys=own.keys - size * width)
        else:
            own, complete = self._follow(self._start[None], used, end, _NEGLIGIBLE)
            later, finished = self._follow(np.eye(size), self._useful, end, _NEGLIGIBLE)
        landed, later = own.where(own.keys < size), later.where(later.keys % width >= self._first_output)
        if not (complete and finished) or len(landed.times) * (len(later.times) + outputs) > 3 * _MOST_PAIRS:
            return None
        # After a landing comes the continuous part of an output, or of a flow that is followed by a jump.
        direct = np.arange(self._first_output, width)
        then = joined([later, KeyedAtoms(np.zeros(outputs), direct * (width + 1), np.ones(outputs))])
        keys = np.add.outer(landed.keys * width * outputs, then.keys // width * outputs + then.keys % width - direct[0])
        shifted = KeyedAtoms(
            np.add.outer(landed.times, then.times).ravel(), keys.ravel(), np.outer(landed.sizes, then.sizes).ravel()
        )
        shifted = shifted.where(np.abs(shifted.sizes) > _NEGLIGIBLE / 100).merged(end)
        shifts, index = np.unique(shifted.times, return_inverse=True)
        entries, entry = np.unique(shifted.keys // outputs, return_inverse=True)
        if len(shifts) * len(times) * (self._measure.tabulated + size * width) > _MOST_VALUES:
            return None
        total = np.zeros((len(times), outputs))
        if jumps:
            fixed = own.where(own.keys >= self._first_output)
            total += so_far(*fixed._replace(keys=fixed.keys - direct[0]).table(outputs), times, strict=strict)
        order = np.argsort(index, kind="stable")
        index, entry, shifted = index[order], entry[order], shifted.where(order)
        step = max(1, _CHUNK // (len(times) * self._measure.tabulated + len(entries) * outputs + size * len(times)))
        for first in range(0, len(shifts), step):
            ages, part = (
                times[:, None] - shifts[first : first + step],
                slice(*index.searchsorted([first, first + step])),
            )
            weights = np.zeros((len(entries), ages.shape[1], outputs))
            np.add.at(weights, (entry[part], index[part] - first, shifted.keys[part] % outputs), shifted.sizes[part])
            total += self._measure.shifted_integrals(np.where(ages > TIE * times[:, None], ages, 0), entries, weights)
        return total
