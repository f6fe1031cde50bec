"""Laplace transforms at evenly spaced frequencies, and their series at any times, by non-uniform FFTs.

Masses are spread onto a grid by a window, and the grid's FFT is divided by the window's. The window is that of Barnett,
Magland and af Klinteberg, A Parallel Nonuniform Fast Fourier Transform Library Based on an "Exponential of Semicircle"
Kernel; at a width of 16 it is exact to rounding.

A density is spread from Gauss nodes that resolve the fastest wave. Well inside a wide panel none are needed: there the
density is a polynomial p, and so is its convolution with the window, Σ μₙ·p⁽ⁿ⁾/n! with μₙ the window's moments.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import scipy
from numpy.polynomial import legendre

from sojourn_models.numerics.lattice import common_step
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import subdivide, truncate
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.numerics.rounding import FEW_ROUNDINGS
from sojourn_models.schema import Booleans, Complexes, Floats

_WIDTH = 16
_OFFSETS = np.arange(1 - _WIDTH // 2, 1 + _WIDTH // 2, dtype=np.int32)
_NEGLIGIBLE = 1e-18
_DIRECT_TERMS = 4096
"""Up to this many pairs of a point mass and a frequency, the plain sum is quicker than an FFT."""
_WIDE = 4 * _WIDTH
"""The cells in a panel from which its inside is spread as a polynomial. A window's width at each end never is."""

_DIFFERENTIATE = np.pad(legendre.legder(np.eye(gauss.ORDER)), [(0, 1), (0, 0)])
_TAYLOR = np.array([np.linalg.matrix_power(_DIFFERENTIATE, n) / math.factorial(n) for n in range(gauss.ORDER)])
"""For each n, takes the Legendre coefficients of p to those of p⁽ⁿ⁾/n!."""


def _window(within: Floats) -> Floats:
    """The window at the grid points around positions that lie this far into their cells: positions × offsets."""
    window: Floats = _OFFSETS * (2 / _WIDTH) - within[:, None] * (2 / _WIDTH)
    np.multiply(window, window, out=window)
    np.sqrt(np.subtract(1, window, out=window), out=window)
    window -= 1
    window *= 2.3 * _WIDTH
    return np.exp(window, out=window)


def _spreading(positions: Floats, size: int, weights: Floats) -> "scipy.sparse.csc_array":
    """The weighted window around each position, in the first half of a circle of `size` points: size × positions."""
    cells = np.floor(positions)
    points = cells.astype(np.int32)[:, None] + _OFFSETS
    points[cells < _WIDTH] %= size
    window, starts = _window(positions - cells), np.arange(0, points.size + 1, _WIDTH, dtype=np.int32)
    window *= weights[:, None]
    return scipy.sparse.csc_array((window.ravel(), points.ravel(), starts), shape=(size, len(positions)))


@lru_cache(maxsize=32)
def _deconvolution(size: int) -> Floats:
    """One over the window's transform, at the frequencies up to a quarter of the grid's."""
    window = _spreading(np.zeros(1), size, np.ones(1)).toarray()[:, 0]
    return np.asarray(1 / scipy.fft.rfft(window).real[: size // 4 + 1])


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
        return 4 * int(scipy.fft.next_fast_len(max(self.count, 8), real=True))

    def sums(self, times: Floats, masses: Floats) -> Complexes:
        """The transforms of point masses (times × columns): frequencies × columns."""
        if np.count_nonzero(kept := times <= self.end) * self.count <= _DIRECT_TERMS:
            return np.asarray((masses[kept].T @ np.exp(-times[kept, None] * self.frequencies)).T)
        return self._spectrum(self._spread(times, masses))

    def _spread(self, times: Floats, masses: Floats) -> Floats:
        """The damped masses on the grid: points × columns."""
        if not (kept := times <= self.end).all():
            times, masses = times[kept], masses[kept]
        phases = times / self.period
        return np.asarray(_spreading(phases * self._size, self._size, np.exp(-self.decay * phases)) @ masses)

    def _spectrum(self, grid: Floats) -> Complexes:
        """Frequencies × columns, with each column in one piece of memory."""
        spectrum = scipy.fft.rfft(grid.T, axis=1)[:, : self.count]
        return np.asarray(np.multiply(spectrum, _deconvolution(self._size)[: self.count], order="C").T)

    def repeating(self, times: Floats) -> "Series":
        """The first round of the frequencies, if the transforms of point masses at these times soon repeat.

        They repeat after as many frequencies as their lattice has points in a period. Otherwise this is the series.
        """
        times = times[times <= self.end]
        points = self.period / (common_step(times) or self.period)
        if 2 * points > self.count:
            return self
        places = times * (round(points) / self.period)
        on_lattice = (np.abs(places - np.round(places)) <= FEW_ROUNDINGS * places).all()
        return replace(self, count=round(points)) if on_lattice else self

    def transform(self, table: Table, *, atoms_only: bool = False) -> Complexes:
        """The transform of each column: frequencies × columns."""
        if atoms_only:
            result, used = np.zeros((self.count, table.columns), dtype=np.complex128), table.atom_masses.any(axis=0)
            result[:, used] = self.sums(table.atom_times, table.atom_masses[:, used])
            return result
        edges, cell = truncate(table.edges, min(self.end, self._reach(table))), self.period / self._size
        wide = np.diff(edges) > _WIDE * cell
        wide &= np.searchsorted(table.atom_times, edges[1:]) == np.searchsorted(table.atom_times, edges[:-1], "right")
        # The inside of a wide panel has no nodes.
        insides = edges[:-1][wide] + _WIDTH * cell
        cuts = np.sort(np.concatenate([edges, insides, edges[1:][wide] - _WIDTH * cell]))
        parts = np.maximum(np.ceil(np.diff(cuts) / self.width), 1).astype(np.intp)
        parts[np.searchsorted(cuts, insides)] = 1
        cuts, ruled = subdivide(cuts, parts), np.ones(parts.sum(), dtype=bool)
        ruled[np.searchsorted(cuts, insides)] = False
        nodes, masses = table.rule_between(cuts[:-1][ruled], cuts[1:][ruled])
        grid = self._spread(np.concatenate([nodes, table.atom_times]), np.concatenate([masses, table.atom_masses]))
        if wide.any():
            self._fill(grid, table, edges, wide)
        return self._spectrum(grid)

    def _reach(self, table: Table) -> float:
        """The edge beyond which every column's damped density holds less than a rounding of its mass."""
        damping, masses = np.exp(table.edges[:, None] * (-self.decay / self.period)), np.abs(table.panel_masses)
        at_most = np.cumsum((masses * damping[:-1])[::-1], axis=0)[::-1]
        needed = (at_most > _NEGLIGIBLE * (masses * damping[1:]).sum(axis=0)).any(axis=1)
        return min(table.reach(), float(table.edges[max(int(needed.sum()), 1)]))

    def _fill(self, grid: Floats, table: Table, edges: Floats, wide: Booleans) -> None:
        """Set the grid's points whose windows lie within one of the wide panels. The last may be cut short."""
        cell, panels = self.period / self._size, np.flatnonzero(wide)
        low, half = table.edges[panels] / cell, np.diff(table.edges)[panels] / (2 * cell)
        damped = cell * _window(np.zeros(1))[0] * np.exp(-self.decay * _OFFSETS / self._size)
        moments = damped @ np.vander(_OFFSETS.astype(np.float64), gauss.ORDER, increasing=True)
        series = np.tensordot(moments * np.vander(1 / half, gauss.ORDER, increasing=True), _TAYLOR, 1)
        series = series @ table.series[panels]
        first = np.ceil(low).astype(np.intp) + _WIDTH // 2
        counts = np.floor(edges[panels + 1] / cell).astype(np.intp) - _WIDTH // 2 + 1 - first
        starts = np.cumsum(counts) - counts
        points = np.arange(counts.sum()) + np.repeat(first - starts, counts)
        basis = gauss.basis((points - np.repeat(low, counts)) / np.repeat(half, counts) - 1)
        basis *= np.exp(points * (-self.decay / self._size))[:, None]
        for own, start, point, count in zip(series, starts.tolist(), first.tolist(), counts.tolist(), strict=True):
            np.matmul(basis[start : start + count], own, out=grid[point : point + count])

    def waves(self, times: Floats) -> Complexes:
        """The weight of each frequency in the inverse transform, whose real part is the value: times × frequencies."""
        weights = np.asarray(np.exp(times[:, None] * self.frequencies) * (2 / self.period), dtype=np.complex128)
        weights[:, 0] /= 2
        return weights

    def invert(self, transforms: Complexes, times: Floats) -> Complexes:
        """`waves(times) @ transforms`, for any number of times."""
        if len(times) <= 8:
            return np.asarray(self.waves(times) @ transforms)
        terms = transforms * _deconvolution(self._size)[: self.count, None]
        terms[0] /= 2
        return self._interpolated(scipy.fft.ifft(terms, n=self._size, axis=0, norm="forward"), times)

    def invert_real(self, transforms: Complexes, times: Floats) -> Floats:
        """The real part of `invert`, in half the time."""
        if len(times) <= 8:
            return self.invert(transforms, times).real
        terms = transforms * _deconvolution(self._size)[: self.count, None]
        return self._interpolated(scipy.fft.irfft(terms, n=self._size, axis=0, norm="forward"), times).real / 2

    def invert_band(self, transforms: Complexes, times: Floats) -> Complexes:
        """`invert` in half the time, for terms that are small at both ends of the series.

        The grid is centred on the middle frequency, so that rounding is largest at the ends.
        """
        if len(times) <= 8:
            return self.invert(transforms, times)
        size, middle = self._size // 2, self.count // 2
        terms = transforms * _deconvolution(size)[np.abs(np.arange(self.count) - middle), None]
        terms[0] /= 2
        grid = np.zeros((size, transforms.shape[1]), dtype=np.complex128)
        grid[: self.count - middle], grid[size - middle :] = terms[middle:], terms[:middle]
        sums = self._interpolated(scipy.fft.ifft(grid, axis=0, norm="forward", overwrite_x=True), times)
        return np.asarray(sums * np.exp(2j * np.pi * (times / self.period * middle % 1))[:, None])

    def _interpolated(self, grid: Floats | Complexes, times: Floats) -> Complexes:
        phases = times / self.period
        cells, within = np.divmod(phases * len(grid), 1.0)
        weights = _window(within) * (np.exp(self.decay * phases) * (2 / self.period))[:, None]
        return np.asarray((weights[:, None] @ grid[(cells.astype(np.intp)[:, None] + _OFFSETS) % len(grid)])[:, 0])
