"""∫ v(t)·exp(Mt) dt for tabulated row vectors v and a stack of complex matrices M.

Time is cut into cells of lengths 2^k. The integrals Φ_n = ∫ P_n·exp(Mt) dt over one cell come from a Taylor series
on the shortest cells and double from there, so the work grows with the logarithm of the stiffness.
"""

import math

import numpy as np

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import truncate
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.schema import Complexes, Floats

_TERMS = 17
_FACTORIALS = np.array([math.factorial(n) for n in range(_TERMS)], dtype=np.float64)
_MOMENTS = (
    (gauss.basis(gauss.NODES).T * gauss.WEIGHTS / 2) @ np.vander((gauss.NODES + 1) / 2, _TERMS, True) / _FACTORIALS
)
_LEFT, _RIGHT = ((gauss.TO_SERIES @ gauss.basis((gauss.NODES + side) / 2)).T for side in (-1, 1))


class MatrixTransform:
    """The cells for a table with `rows` vectors side by side, for matrices whose norm is at most `norm`."""

    def __init__(self, table: Table, *, rows: int, norm: float, end: float) -> None:
        edges = truncate(table.edges, min(end, table.reach()))
        self._rows, self._shortest = rows, 2.0 ** math.floor(math.log2(min(1 / norm, edges[-1])))
        length = 2.0 ** math.ceil(math.log2(edges[-1]))
        starts, allowed = np.zeros(1), 1e-14 * np.abs(table.integral(edges[-1:])).max()
        self._levels: list[tuple[np.ndarray, Floats]] = []
        while len(starts):
            cut = np.searchsorted(edges, starts + length) > np.searchsorted(edges, starts, side="right")
            series = self._project(table, edges, starts, length)
            rough = length * np.abs(series[:, -2:]).max(axis=(1, 2)) > allowed
            split = cut & rough & (length > self._shortest)
            by_row = series[~split].reshape(-1, gauss.ORDER, rows, table.columns // rows).transpose(0, 2, 1, 3)
            self._levels.append((split, by_row.reshape(-1, gauss.ORDER * table.columns // rows)))
            length /= 2
            starts = np.column_stack([starts[split], starts[split] + length]).ravel()
        self._finest = 2 * length

    @property
    def levels(self) -> int:
        return len(self._levels) + round(math.log2(self._finest / self._shortest))

    def _project(self, table: Table, edges: Floats, starts: Floats, length: float) -> Floats:
        """The Legendre coefficients of v on each cell: cells × degrees × columns."""
        series = np.zeros((len(starts), gauss.ORDER, table.columns))
        for cell, start in enumerate(starts):
            cuts = np.unique(np.clip(edges, start, start + length))
            nodes, weights = gauss.rule(cuts)
            basis = gauss.basis(2 * (nodes - start) / length - 1) * (2 * np.arange(gauss.ORDER) + 1)
            series[cell] = (basis.T * (weights / length)) @ table.density(nodes)
        return series

    def __call__(self, matrices: Complexes) -> Complexes:
        """The integrals: matrices × rows × states."""
        count, size, _ = matrices.shape
        powers = np.empty((_TERMS, count, size, size), dtype=np.complex128)
        powers[0] = np.eye(size)
        for n in range(1, _TERMS):
            np.matmul(powers[n - 1], matrices * self._shortest, out=powers[n])
        step = np.tensordot(1 / _FACTORIALS, powers, 1)
        phi = np.ascontiguousarray(np.tensordot(_MOMENTS * self._shortest, powers, 1).transpose(1, 0, 2, 3))
        halves = np.zeros((count, 0, self._rows, size), dtype=np.complex128)
        levels = [(np.zeros(0, dtype=bool), np.zeros((0, gauss.ORDER * size)))] * (self.levels - len(self._levels))
        for level, (split, series) in enumerate([*levels, *reversed(self._levels)]):
            cells = np.empty((count, len(split), self._rows, size), dtype=np.complex128)
            if level:
                later = halves[:, 1::2].reshape(count, -1, size) @ step
                cells[:, split] = halves[:, ::2] + later.reshape(count, -1, self._rows, size)
                moved = phi.reshape(count, -1, size) @ step
                phi = _mix(_LEFT, phi.reshape(count, gauss.ORDER, -1)) + _mix(
                    _RIGHT, moved.reshape(count, gauss.ORDER, -1)
                )
                step = step @ step
            cells[:, ~split] = _mix(series, phi.reshape(count, -1, size)).reshape(count, -1, self._rows, size)
            halves = cells
        return halves[:, 0]


def _mix(weights: Floats, stack: Complexes) -> Complexes:
    """A real matrix times each of a stack of complex ones, at half the cost of a complex product."""
    return np.asarray(weights @ stack.view(np.float64)).view(np.complex128)
