"""Atoms: point masses on the time axis, such as the ends of fixed lives and planned replacements.

`Atoms` are those of one law. An `AtomicMeasure` can be convolved, (a ∗ b){t} = Σ a{s}·b{t − s}: pair by pair, or by
an FFT on a lattice. `KeyedAtoms` hold many measures at once, as for the paths through a kernel.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.lattice import step_within
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Booleans, Floats, Integers

NEGLIGIBLE = 1e-18
"""The mass below which a sum of durations is left out."""
_EXACT_ALLOWANCE = 8
"""How many times more cells or pairs an exact sum may take than a rounded one."""


class Atoms(NamedTuple):
    """Point masses, at rising and distinct times."""

    times: Floats
    masses: Floats


def gather_atoms(at: Floats, masses: Floats) -> Atoms:
    """Point masses in order, with those at one time added up and empty ones left out."""
    distinct, index = np.unique(at, return_inverse=True)
    total = np.bincount(index, weights=masses, minlength=len(distinct)).astype(np.float64)
    return Atoms(distinct[total > 0], total[total > 0])


@dataclass(frozen=True)
class AtomicMeasure:
    """Masses at rising times."""

    times: Floats
    masses: Floats
    blur: Floats
    """How far each may be from its true time: 0 unless there were too many to add without rounding."""

    @staticmethod
    def of(times: Floats, masses: Floats, blur: Floats | float = 0.0) -> "AtomicMeasure":
        """Masses in any order, with those that tie added up and empty ones left out."""
        order = np.flatnonzero(masses > 0)
        order = order[np.argsort(times[order], kind="stable")]
        at = times[order]
        if not len(at):
            return AtomicMeasure(at, at, at)
        starts = np.flatnonzero(np.diff(at, prepend=-np.inf) > TIE * at)
        blurs = np.maximum.reduceat(np.broadcast_to(blur, times.shape)[order], starts)
        return AtomicMeasure(at[starts], np.add.reduceat(masses[order], starts), blurs)

    @staticmethod
    def total(parts: "list[AtomicMeasure]") -> "AtomicMeasure":
        """Several sets of masses together."""
        return AtomicMeasure.of(
            *(np.concatenate(one) for one in zip(*((s.times, s.masses, s.blur) for s in parts), strict=True))
        )

    def __len__(self) -> int:
        return len(self.times)

    def __add__(self, other: "AtomicMeasure") -> "AtomicMeasure":
        return AtomicMeasure.total([self, other]) if len(self) and len(other) else self if len(self) else other

    def __mul__(self, factor: Floats | float) -> "AtomicMeasure":
        return AtomicMeasure(self.times, self.masses * factor, self.blur)

    def where(self, keep: Booleans) -> "AtomicMeasure":
        return AtomicMeasure(self.times[keep], self.masses[keep], self.blur[keep])

    def until(self, end: float) -> "AtomicMeasure":
        """Those that may lie at or before `end`."""
        return self.where(self.times - self.blur <= end * (1 + TIE))

    @cached_property
    def _running(self) -> Floats:
        return np.append(0, np.cumsum(self.masses))

    @cached_property
    def _extremes(self) -> list["AtomicMeasure"]:
        return (
            [AtomicMeasure.of(self.times + sign * self.blur, self.masses) for sign in (-1, 1)]
            if self.blur.any()
            else []
        )

    def cumulative(self, t: Floats, slack: Floats) -> Estimate[Floats]:
        """The mass up to each time. The error is the mass that may lie on either side of it."""
        value = self._running[np.searchsorted(self.times, t + slack, side="right")]
        error = (16 + 4 * len(self) ** 0.5) * EPSILON * value
        if self._extremes:
            early, late = (extreme.cumulative(t, slack).value for extreme in self._extremes)
            error += np.abs(early - late)
        return Estimate(value, error)

    def convolve(self, other: "AtomicMeasure", end: float, cells: int) -> "AtomicMeasure":
        """The masses of the sums, up to `end`.

        Few are added pair by pair. Many go on a lattice: their own if they have one, or else one of `cells` cells.
        """
        if not len(self) or not len(other):
            return NONE
        first, second = self.until(end * (1 + TIE) - other.times[0]), other.until(end * (1 + TIE) - self.times[0])
        if not len(first) or not len(second):
            return NONE
        if len(first) * len(second) > 4096 and min(len(first), len(second)) > 1:
            offsets = np.concatenate([first.times - first.times[0], second.times - second.times[0]])
            step = step_within(offsets, 16 * EPSILON * end, min(_EXACT_ALLOWANCE * cells, len(first) * len(second)))
            if step:
                return _on_lattice(first, second, step, 0.0).until(end)
            if len(first) * len(second) > _EXACT_ALLOWANCE * cells:
                step = float(offsets.max()) / cells
                return _on_lattice(first, second, step, step).until(end)
        times, blur = (np.add.outer(*pair).ravel() for pair in ((first.times, second.times), (first.blur, second.blur)))
        masses = np.outer(first.masses, second.masses).ravel()
        return AtomicMeasure.of(
            times, np.where((masses > NEGLIGIBLE) & (times - blur <= end * (1 + TIE)), masses, 0), blur
        )

    def repeated(self, end: float, cells: int) -> "AtomicMeasure":
        """The masses of the sums of one, two or more of these, up to `end`, doubling their number at each step."""
        total = power = self.until(end)
        while len(power):
            total, power = total + total.convolve(power, end, cells), power.convolve(power, end, cells)
        return total


NONE = AtomicMeasure.of(np.empty(0), np.empty(0))
ORIGIN = AtomicMeasure.of(np.zeros(1), np.ones(1))


def _on_lattice(first: AtomicMeasure, second: AtomicMeasure, step: float, blur: float) -> AtomicMeasure:
    one, two = (np.bincount(np.rint((s.times - s.times[0]) / step).astype(np.intp), s.masses) for s in (first, second))
    length = len(one) + len(two) - 1
    size = scipy.fft.next_fast_len(length, real=True)
    masses = scipy.fft.irfft(scipy.fft.rfft(one, size) * scipy.fft.rfft(two, size), size)[:length]
    cell = np.flatnonzero(masses > max(2 * EPSILON * float(np.linalg.norm(one) * np.linalg.norm(two)), NEGLIGIBLE))
    blurs = np.full(len(cell), first.blur.max() + second.blur.max() + blur)
    return AtomicMeasure(first.times[0] + second.times[0] + step * cell, masses[cell], blurs)


class KeyedAtoms(NamedTuple):
    """Point masses, each under a whole-number key."""

    times: Floats
    keys: Integers
    sizes: Floats

    def where(self, kept: Booleans | Integers) -> "KeyedAtoms":
        return KeyedAtoms(self.times[kept], self.keys[kept], self.sizes[kept])

    def merged(self, end: float) -> "KeyedAtoms":
        """Those up to `end` in the order of their keys, with those at one time under one key added up."""
        (early,) = (self.times <= end).nonzero()
        times, keys, sizes = self.where(early[np.lexsort((self.times[early], self.keys[early]))])
        new = np.ones(len(times), dtype=bool)
        new[1:] = (times[1:] - times[:-1] > TIE / 10 * times[1:]) | (keys[1:] != keys[:-1])
        return KeyedAtoms(times[new], keys[new], np.add.reduceat(sizes, new.nonzero()[0]) if len(sizes) else sizes)

    def table(self, columns: int) -> tuple[Floats, Floats]:
        """The distinct times, and times × keys."""
        times, index = np.unique(self.times, return_inverse=True)
        table = np.zeros((len(times), columns))
        np.add.at(table, (index, self.keys), self.sizes)
        return times, table


def joined(parts: list[KeyedAtoms]) -> KeyedAtoms:
    return KeyedAtoms(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def so_far(at: Floats, sizes: Floats, times: Floats, *, strict: bool = False) -> Floats:
    """The total of the masses (rising times × columns) up to each time, and at it unless `strict`."""
    totals = np.vstack([np.zeros(sizes.shape[1]), np.cumsum(sizes, axis=0)])
    return np.asarray(totals[np.searchsorted(at, times * (1 - 2 * TIE if strict else 1 + TIE), side="right")])
