"""Laplace transforms at evenly spaced frequencies, and their series at any times, by non-uniform FFTs.

The window is that of Barnett, Magland and af Klinteberg, A Parallel Nonuniform Fast Fourier Transform Library
Based on an "Exponential of Semicircle" Kernel; at a width of 16 it is exact to rounding.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft
from scipy.sparse import csr_array

from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.schema import Complexes, Floats

_WIDTH = 16
_OFFSETS = np.arange(1 - _WIDTH // 2, 1 + _WIDTH // 2)


def _spreading(positions: Floats, size: int) -> csr_array:
    """The window around each position on a circle of `size` points: positions × size."""
    cells, within = np.divmod(positions, 1.0)
    distance = (_OFFSETS - within[:, None]) * (2 / _WIDTH)
    window = np.exp(2.3 * _WIDTH * (np.sqrt(1 - distance * distance) - 1))
    points = (cells.astype(np.int64)[:, None] + _OFFSETS) % size
    starts = np.arange(0, window.size + 1, _WIDTH)
    return csr_array((window.ravel(), points.ravel(), starts), shape=(len(positions), size))


@lru_cache(maxsize=32)
def _window_transform(size: int) -> Floats:
    return np.asarray(fft.rfft(_spreading(np.zeros(1), size).toarray()[0]).real[: size // 4])


@dataclass(frozen=True)
class Series:
    """The frequencies (decay + 2πik) / period for k from 0 to count − 1.

    They are the Fourier series of a function that is damped by exp(−decay) over one period. Only its first half
    is used: what lies beyond `end` is left out, which cannot change a renewal equation before that time.
    """

    period: float
    decay: float
    count: int

    @cached_property
    def frequencies(self) -> Complexes:
        return np.asarray((self.decay + 2j * np.pi * np.arange(self.count)) / self.period)

    @property
    def end(self) -> float:
        return self.period / 2

    @property
    def width(self) -> float:
        """The widest Gauss panel that integrates the fastest wave."""
        return float(16 * self.period / abs(self.decay + 2j * np.pi * self.count))

    @property
    def _size(self) -> int:
        return 4 * max(self.count, 8)

    def sums(self, times: Floats, masses: Floats) -> Complexes:
        """The transforms of point masses (times × columns): frequencies × columns."""
        if not (kept := times <= self.end).all():
            times, masses = times[kept], masses[kept]
        if not len(times):
            return np.zeros((self.count, masses.shape[1]), dtype=np.complex128)
        phases = times / self.period
        spreading = _spreading(phases * self._size, self._size)
        spreading.data *= np.repeat(np.exp(-self.decay * phases), _WIDTH)
        spectrum = fft.rfft(spreading.T @ masses, axis=0)[: self.count]
        return np.asarray(spectrum / _window_transform(self._size)[: self.count, None])

    def transform(self, table: Table, *, atoms_only: bool = False) -> Complexes:
        """The transform of each column: frequencies × columns."""
        if atoms_only:
            result, used = np.zeros((self.count, table.columns), dtype=np.complex128), table.atom_masses.any(axis=0)
            result[:, used] = self.sums(table.atom_times, table.atom_masses[:, used])
            return result
        nodes, masses = table.on(table.resolving(self.width, self.end)).rule()
        return self.sums(np.concatenate([nodes, table.atom_times]), np.concatenate([masses, table.atom_masses]))

    def waves(self, times: Floats) -> Complexes:
        """The weight of each frequency in the inverse transform, whose real part is the value: times × frequencies."""
        weights = np.asarray(np.exp(times[:, None] * self.frequencies) * (2 / self.period), dtype=np.complex128)
        weights[:, 0] /= 2
        return weights

    def invert(self, transforms: Complexes, times: Floats) -> Complexes:
        """`waves(times) @ transforms`, for any number of times."""
        if len(times) <= 8:
            return np.asarray(self.waves(times) @ transforms)
        terms = transforms / _window_transform(self._size)[: self.count, None]
        terms[0] /= 2
        grid = fft.ifft(terms, n=self._size, axis=0, norm="forward")
        phases = times / self.period
        factor = np.exp(self.decay * phases) * (2 / self.period)
        return np.asarray(factor[:, None] * (_spreading(phases * self._size, self._size) @ grid))
