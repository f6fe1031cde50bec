"""The transform in x of a measure times a function of (x, w), for many complex w at once.

As a matrix over x and w, such a function mostly has a low rank: g(x, w) = Σ uᵣ(x)·bᵣ(w) for some twenty real uᵣ. Then

    ∫ exp(−s·x)·g(x, w) μ(dx) = Σ bᵣ(w)·∫ exp(−s·x)·uᵣ(x) μ(dx)

takes a transform for each r rather than for each w, and one matrix product. Since the uᵣ are real, the same transforms
serve the conjugate of g.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.low_rank import row_space
from sojourn_models.numerics.quadrature.mesh import subdivide, truncate
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.schema import Complexes, Floats

_CHUNK = 500_000


class SeparableTransform(NamedTuple):
    """The transforms of the factors in x (columns × s × factors), and the factors in w (factors × twice the w)."""

    coefficients: Complexes
    basis: Complexes | None
    """None if the factors in x are the real and the imaginary part for each w."""

    def at(self, run: slice) -> Complexes:
        """The transforms at a run of the s, for each w and then each conjugate: columns × s × twice the w."""
        coefficients = self.coefficients[:, run]
        if self.basis is not None:
            return np.asarray(coefficients @ self.basis)
        real, imaginary = coefficients[:, :, ::2], 1j * coefficients[:, :, 1::2]
        return np.concatenate([real + imaginary, real - imaginary], axis=2)


@dataclass(frozen=True)
class Separable:
    """Measures, and g's factors in x: a table on the same panels and atoms, which holds values rather than masses."""

    measures: Table
    factors: Table
    basis: Complexes | None = None

    @classmethod
    def of(cls, measures: Table, at_nodes: Complexes, at_atoms: Complexes) -> "Separable":
        """From g at the measures' nodes (panels × nodes × w) and atoms (atoms × w). The panels must resolve it."""
        nodes, atoms = (np.ascontiguousarray(part).view(np.float64) for part in (at_nodes, at_atoms))
        return cls(measures, replace(measures, values=nodes, atom_masses=atoms))

    @property
    def size(self) -> int:
        """The number of values held."""
        tables = sum(table.values.size + table.atom_masses.size for table in (self.measures, self.factors))
        return tables + (0 if self.basis is None else 2 * self.basis.size)

    def compressed(self) -> "Separable":
        """The same with fewer factors, if a hundred will do, to the rounding of each measure's integral at each w."""
        factors = self.factors
        matrix = np.concatenate([factors.values.reshape(-1, factors.columns), factors.atom_masses])
        masses = np.abs(np.concatenate([self.measures.rule()[1], self.measures.atom_masses]))
        shares = masses / (np.linalg.norm(matrix, axis=1) @ masses + 1e-300)
        matrix *= shares.max(axis=1, keepdims=True)
        sizes = np.linalg.norm(matrix, axis=0).reshape(-1, 2).sum(axis=1).repeat(2) + 1e-150
        if (space := row_space(matrix / sizes)) is None:
            return self
        weights, basis = (space / sizes).T, (space * sizes).view(np.complex128)
        factors = replace(factors, values=factors.values @ weights, atom_masses=factors.atom_masses @ weights)
        return Separable(self.measures, factors, np.hstack([basis, basis.conj()]))

    def transform(self, series: Series, *, atoms_only: bool = False) -> SeparableTransform:
        measures, factors = self.measures, self.factors
        times, masses, values = measures.atom_times, measures.atom_masses, factors.atom_masses
        if not atoms_only and measures.values.any():
            edges = truncate(measures.edges, series.end)
            edges = subdivide(edges, np.maximum(np.ceil(np.diff(edges) / series.width), 1).astype(np.intp))
            nodes, inner = measures.rule_between(edges[:-1], edges[1:])
            times, masses = np.concatenate([times, nodes]), np.concatenate([masses, inner])
            values = np.concatenate([values, factors.values_between(edges[:-1], edges[1:]).reshape(len(nodes), -1)])
        return SeparableTransform(_sums(series, times, masses, values).swapaxes(0, 1), self.basis)


def _sums(series: Series, times: Floats, masses: Floats, values: Floats) -> Complexes:
    """The transforms of each column of masses times each column of values."""
    found = np.empty((series.count, masses.shape[1], values.shape[1]), dtype=np.complex128)
    step = max(1, _CHUNK // (max(len(times), 4 * series.count) * values.shape[1]))
    for first in range(0, masses.shape[1], step):
        part = found[:, first : first + step]
        products = masses[:, first : first + step, None] * values[:, None]
        part[:] = series.sums(times, products.reshape(len(times), part[0].size)).reshape(part.shape)
    return found
