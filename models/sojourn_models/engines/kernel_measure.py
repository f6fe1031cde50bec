"""A kernel in time: a matrix of measures K_ij(dt), with their Laplace transforms ∫ exp(−st) K_ij(dt)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.schema import Booleans, Complexes, Floats, Integers

_CHUNK = 2_000_000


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
                used, sources = np.unique(piece.sources[entries], return_inverse=True)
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
    def _scatters(self) -> list[csr_array]:
        rows, columns = self.shape
        return [
            csr_array((p.weights, (p.rows * columns + p.columns, p.sources)), shape=(rows * columns, p.table.columns))
            for p in self.pieces
        ]

    @property
    def tabulated(self) -> int:
        """The number of tabulated columns, to which the work of a transform is proportional."""
        return sum(piece.table.columns for piece in self.pieces)

    def atoms(self) -> tuple[Floats, Integers, Integers, Floats]:
        """The times, rows, columns and masses of the point masses. One entry may have several at one time."""
        found = [(np.empty(0), np.empty(0, dtype=np.intp), np.empty(0))]
        for piece, scatter in zip(self.pieces, self._scatters, strict=True):
            if len(piece.table.atom_times):
                masses = (scatter @ csr_array(piece.table.atom_masses.T)).tocoo()
                found.append((piece.table.atom_times[masses.col], masses.row, masses.data))
        times, entries, sizes = (np.concatenate(part) for part in zip(*found, strict=True))
        return times, entries // self.shape[1], entries % self.shape[1], sizes

    def integrals(self, times: Floats) -> Floats:
        """The mass of the densities up to each time, without the atoms: times × (rows·columns)."""
        result, begun = np.zeros((len(times), self.amplitudes.size)), np.flatnonzero(times > 0)
        spans = -np.expm1(-np.outer(times[begun], self.rates)) / self.rates
        masses = (spans[:, :, None] * self.amplitudes).reshape(len(begun), self.amplitudes.size)
        for piece, (entries, scatter) in zip(self.pieces, self._compact, strict=True):
            masses[:, entries] += (scatter @ piece.table.integral(times[begun]).T).T
        result[begun] = masses
        return result

    def transforms(self, series: Series, *, atoms_only: bool = False) -> Iterator[tuple[Complexes, Complexes]]:
        """Runs of the frequencies in order, each with its transforms: rows × columns × frequencies."""
        tables = [series.transform(piece.table, atoms_only=atoms_only) for piece in self.pieces]
        step = max(1, _CHUNK // self.amplitudes.size)
        for start in range(0, series.count, step):
            s = series.frequencies[start : start + step]
            block = np.zeros((*self.shape, len(s)), dtype=np.complex128)
            if not atoms_only and len(markov := np.flatnonzero(self.amplitudes.any(axis=1))):
                block[markov] = self.amplitudes[markov, :, None] * (1 / (self.rates[markov, None] + s))[:, None]
            flat = block.reshape(-1, len(s))
            for (entries, scatter), table in zip(self._compact, tables, strict=True):
                flat[entries] += scatter @ table[start : start + step].T
            yield s, block

    @cached_property
    def _compact(self) -> list[tuple[Integers, csr_array]]:
        return [(used := np.flatnonzero(np.diff(scatter.indptr)), scatter[used]) for scatter in self._scatters]
