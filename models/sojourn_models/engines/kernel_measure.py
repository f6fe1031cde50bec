"""A kernel in time: a matrix of measures K_ij(dt), with their Laplace transforms ∫ exp(−st) K_ij(dt)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from sojourn_models.numerics.atoms import KeyedAtoms
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.quadrature.gauss import ORDER
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.schema import Booleans, Complexes, Floats, Integers

_RUN, _MOST_ENTRIES = 2048, 2_000_000
"""The frequencies that are taken at once: few enough for the processor's cache, and fewer in a large kernel."""
_NO_ENTRIES = np.empty(0), np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)


class Piece(NamedTuple):
    """Adds `weights` times the table's `sources` columns to the entries at `rows` and `columns`."""

    table: Table
    sources: Integers
    rows: Integers
    columns: Integers
    weights: Floats


def piece_of(table: Table, rows: Integers, weights: Floats) -> Piece:
    """For a table with the same run of columns for each of the rows; `weights` takes one run to a row's entries."""
    within, columns = np.nonzero(weights)
    sources = (np.arange(len(rows))[:, None] * len(weights) + within).ravel()
    values = np.tile(weights[within, columns], len(rows))
    return Piece(table, sources, np.repeat(rows, len(within)), np.tile(columns, len(rows)), values)


@dataclass(frozen=True)
class KernelMeasure:
    """Each entry is a sum of tabulated measures and of the density amplitude·exp(−rate·t), at its row's rate."""

    pieces: tuple[Piece, ...]
    amplitudes: Floats
    rates: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.amplitudes.shape[0], self.amplitudes.shape[1]

    def mapped(self, rows: Integers, weights: Floats) -> "KernelMeasure":
        """These rows, with new columns that are weighted sums of the old: `weights` is old × new."""
        position = np.full(len(self.rates), -1)
        position[rows] = np.arange(len(rows))
        pieces = []
        for piece in self.pieces:
            kept = np.flatnonzero((position[piece.rows] >= 0) & self._filled(piece)[piece.sources])
            entries, columns = np.nonzero((weights != 0)[piece.columns[kept]])
            if len(entries := kept[entries]):
                factors = piece.weights[entries] * weights[piece.columns[entries], columns]
                used, sources = np.unique(piece.table.first_alike(piece.sources[entries]), return_inverse=True)
                pieces.append(Piece(piece.table.select(used), sources, position[piece.rows[entries]], columns, factors))
        return KernelMeasure(tuple(pieces), self.amplitudes[rows] @ weights, self.rates[rows])

    @staticmethod
    def _filled(piece: Piece) -> Booleans:
        return np.asarray(piece.table.values.any(axis=(0, 1)) | piece.table.atom_masses.any(axis=0))

    def discounted(self, rate: float) -> "KernelMeasure":
        """Every entry times exp(−rate·t)."""
        pieces = tuple(piece._replace(table=piece.table.discounted(rate)) for piece in self.pieces)
        return replace(self, pieces=pieces, rates=self.rates + rate)

    def totals(self) -> Floats:
        totals = self.amplitudes / self.rates[:, None]
        for piece in self.pieces:
            np.add.at(totals, (piece.rows, piece.columns), piece.weights * piece.table.totals()[piece.sources])
        return totals

    @cached_property
    def _scatter(self) -> "scipy.sparse.csr_array":
        """Takes the columns of all the tables, side by side, to the entries: (rows·columns) × tabulated."""
        rows, columns = self.shape
        firsts = np.cumsum([0, *(piece.table.columns for piece in self.pieces)])
        parts = [
            (piece.weights, piece.rows * columns + piece.columns, piece.sources + first)
            for piece, first in zip(self.pieces, firsts, strict=False)
        ]
        weights, entries, sources = (np.concatenate(part) for part in zip(_NO_ENTRIES, *parts, strict=True))
        return scipy.sparse.csr_array((weights, (entries, sources)), shape=(rows * columns, self.tabulated))

    @property
    def tabulated(self) -> int:
        """The number of tabulated columns, to which the work of a transform is proportional."""
        return sum(piece.table.columns for piece in self.pieces)

    def atoms(self) -> tuple[Floats, Integers, Integers, Floats]:
        """The times, rows, columns and masses of the point masses. One entry may have several at one time."""
        return self._atoms

    @cached_property
    def _atoms(self) -> tuple[Floats, Integers, Integers, Floats]:
        found: list[tuple[Floats, Integers, Integers, Floats]] = [(np.empty(0), *_NO_ENTRIES[1:], np.empty(0))]
        for piece in self.pieces:
            used = np.flatnonzero(np.asarray(piece.table.atom_masses.any(axis=0))[piece.sources])
            if len(used):
                entries, index = np.unique(piece.rows[used] * self.shape[1] + piece.columns[used], return_inverse=True)
                shape = (len(entries), piece.table.columns)
                weights = scipy.sparse.coo_array((piece.weights[used], (index, piece.sources[used])), shape)
                masses = (weights @ piece.table.atom_masses.T).reshape(len(entries), -1)
                entry, time = np.nonzero(masses)
                places = entries[entry] // self.shape[1], entries[entry] % self.shape[1]
                found.append((piece.table.atom_times[time], *places, masses[entry, time]))
        times, rows, columns, sizes = (np.concatenate(part) for part in zip(*found, strict=True))
        return times, rows, columns, sizes

    def with_atoms(self, kept: Booleans) -> "KernelMeasure":
        """The same densities, with only some of the point masses of `atoms`."""
        times, rows, columns, masses = self.atoms()
        entries, index = np.unique((rows * self.shape[1] + columns)[kept], return_inverse=True)
        at, table = KeyedAtoms(times[kept], index, masses[kept]).table(len(entries))
        fixed = Table(np.array([0.0, 1.0]), np.zeros((1, ORDER, len(entries))), at, table, np.zeros(len(entries)))
        own = Piece(
            fixed, np.arange(len(entries)), entries // self.shape[1], entries % self.shape[1], np.ones(len(entries))
        )
        dense = (p._replace(table=p.table.with_atoms(p.table.atom_times, 0 * p.table.atom_masses)) for p in self.pieces)
        return replace(self, pieces=(*dense, own))

    def integrals(self, times: Floats, entries: Integers | None = None) -> Floats:
        """The mass of the densities up to each time, without the atoms: times × (rows·columns, or some of those)."""
        entries = np.arange(self.amplitudes.size) if entries is None else entries
        rates, amplitudes = self.rates[entries // self.shape[1]], self.amplitudes.ravel()[entries]
        if self.pieces:
            tables = np.hstack([piece.table.integral(times) for piece in self.pieces])
            masses = np.asarray(tables @ self._scatter[entries].T)
        else:
            masses = np.zeros((len(times), len(entries)))
        if len(markov := np.flatnonzero(amplitudes)):
            masses[:, markov] -= np.expm1(-np.outer(times.clip(0), rates[markov])) * (amplitudes / rates)[markov]
        masses[times <= 0] = 0
        return masses

    def shifted_integrals(self, ages: Floats, entries: Integers, weights: Floats) -> Floats:
        """The sum of `integrals` at ages (times × shifts), with weights (entries × shifts × outputs): times × outputs.

        The weights are taken to the tables' columns, which are fewer than the entries at every age.
        """
        (times, shifts), outputs, rows = ages.shape, weights.shape[2], entries // self.shape[1]
        begun, total = ages > 0, np.zeros((times, outputs))
        if self.pieces:
            tables = np.zeros((times, shifts, self.tabulated))
            tables[begun] = np.hstack([piece.table.integral(ages[begun]) for piece in self.pieces])
            loads = self._scatter[entries].T @ weights.reshape(len(entries), -1)
            total += tables.reshape(times, -1) @ loads.reshape(-1, shifts, outputs).swapaxes(0, 1).reshape(-1, outputs)
        amplitudes = self.amplitudes.ravel()[entries]
        for row in np.unique(rows[amplitudes != 0]).tolist():
            loads = np.tensordot(amplitudes[rows == row] / self.rates[row], weights[rows == row], 1)
            total -= np.expm1(-self.rates[row] * ages) @ loads
        return total

    def transforms(self, series: Series, *, atoms_only: bool = False) -> Iterator[tuple[Complexes, Complexes]]:
        """Runs of the frequencies in order, each with its transforms: rows × columns × frequencies."""
        tables = [series.transform(piece.table, atoms_only=atoms_only).T for piece in self.pieces]
        markov = np.flatnonzero(self.amplitudes.any(axis=1) & (not atoms_only))
        step = max(1, min(_RUN, _MOST_ENTRIES // self.amplitudes.size))
        for start in range(0, series.count, step):
            s = series.frequencies[start : start + step]
            columns = np.empty((self.tabulated, len(s)), dtype=np.complex128)
            if tables:
                np.concatenate([table[:, start : start + step] for table in tables], out=columns)
            block = (self._scatter @ columns.view(np.float64)).view(np.complex128).reshape(*self.shape, len(s))
            if len(markov):
                block[markov] += self.amplitudes[markov, :, None] * (1 / (self.rates[markov, None] + s))[:, None]
            yield s, block
