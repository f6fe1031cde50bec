"""One block of a line's terms in the down time: invert each stage in the up time, and multiply.

The derivative of the product carries the bands of each stage's series into the error. Transforms are kept for later
readings while they fit into memory, and all work is counted.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.interval.double_transform import Atomic
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.near_lattice import Peak
from sojourn_models.plants.line.down_time import Resolution, StageDownTime
from sojourn_models.plants.line.factors import Factor, Product, Term
from sojourn_models.schema import Complexes, Floats
from sojourn_models.work import CONTRACT_SECONDS, WorkBudget

SPAN = 2.5
"""The range of times that one series serves."""
POINTS_TO_KEEP, _CHUNK = 1 << 24, 2_000_000
_SECONDS_PER_PRODUCT = 1e-9


class Block(NamedTuple):
    """Some terms of a series in the down time, for the whole of D(u) or for its atoms."""

    top: float
    """That of the up time."""
    series: Series
    """It ends with the block."""
    first: int
    atomic: bool

    def part_of(self, rules: list[Complexes]) -> Complexes:
        return rules[self.atomic][:, :, self.first : self.series.count]


class Reading(NamedTuple):
    """One block's part of the value and of the down time's bands, and of the bands of each stage's series."""

    sums: Complexes
    bands: dict[StageDownTime, Complexes]


class BlockReader:
    """For the `Product` of these factors. Every series starts from the `plain` one, which spans the horizon."""

    def __init__(self, factors: Sequence[Factor], constant: float, plain: FilteredSeries) -> None:
        self._factors, self._constant, self._plain = factors, constant, plain
        self.stages = list({term.stage: None for f in factors for term in (f.base, f.other) if term is not None})
        self.budget = WorkBudget(CONTRACT_SECONDS)
        self._counts: dict[tuple[StageDownTime, Block], int] = {}
        self._kept: dict[tuple[StageDownTime, Block, bool], Complexes] = {}

    def earliest(self, top: float) -> float:
        """The first time that a series with this top serves."""
        return top / SPAN if top < self._plain.top else top / 2

    def double(self, rough: list[tuple[StageDownTime, Block]]) -> None:
        """Give these stages twice the terms in these blocks."""
        for stage, block in rough:
            self._counts[stage, block] = 2 * self.up(stage, block).axis.count
        self._kept = {key: kept for key, kept in self._kept.items() if key[:2] not in rough}

    def forget(self, outgrown: list[Block]) -> None:
        self._kept = {key: kept for key, kept in self._kept.items() if key[1] not in outgrown}

    def up(self, stage: StageDownTime, block: Block) -> Resolution:
        """The series in a stage's up time for this block."""
        axis, unseen = stage.resolution(replace(self._plain, top=block.top), self.earliest(block.top))
        # A long-run start divides by 1/s − 1/w, so the two must not meet.
        apart = 1.5 if 0.8 < axis.series.period / block.series.period < 1.25 else 1
        count = self._counts.get((stage, block), axis.count)
        return Resolution(replace(axis, count=count, decay=apart * axis.decay), unseen)

    def _transforms(self, term: Term, block: Block, up: FilteredSeries) -> list[Complexes]:
        """For each of the up axis's rules that applies. From a moment of up time φ has no jumps in u."""
        found, w = [], block.series.frequencies[block.first :]
        for atoms_only in sorted({False, up.step is not None and term.role != "moment"}):
            mode = Atomic(up=atoms_only, down=block.atomic)
            if (whole := self._kept.get(key := (term.stage, block, atoms_only))) is None:
                self.spend(term.stage.seconds(up, block.series, atoms_only=atoms_only, first=block.first))
                whole = term.stage.transform(up, block.series, mode, first=block.first)
                if sum(kept.size for kept in self._kept.values()) + whole.size > POINTS_TO_KEEP:
                    period = block.series.period
                    self._kept = {one: kept for one, kept in self._kept.items() if one[1].series.period == period}
                if sum(kept.size for kept in self._kept.values()) + whole.size <= POINTS_TO_KEEP:
                    self._kept[key] = whole
            found.append(term.stage.in_role(term.role, whole, up.series.frequencies, w, mode))
        return found

    def spend(self, seconds: float) -> None:
        if not self.budget.affords(seconds):
            message = (
                "This line is too large for the exact method at these levels. Ask for fewer levels and risks, give"
            )
            raise TooLarge(Fault(("method",), f"{message} a larger tolerance, or use two_moment."))
        self.budget.spend(seconds)

    def read(self, block: Block, up: Floats, rule: Complexes) -> Reading:
        axes = {stage: self.up(stage, block).axis for stage in self.stages}
        width = max(rule.shape[2] * len(axes), 4 * sum(axis.count for axis in set(axes.values())))
        parts = np.array_split(np.arange(len(up)), min(len(up) * width // _CHUNK + 1, len(up)))
        sums, bands = zip(*(self._read_some(block, axes, up[some], rule[:, some]) for some in parts), strict=True)
        joined = {stage: np.concatenate([own[stage] for own in bands], axis=1) for stage in axes}
        return Reading(np.concatenate(sums, axis=1), joined)

    def _read_some(
        self, block: Block, axes: dict[StageDownTime, FilteredSeries], up: Floats, rule: Complexes
    ) -> Reading:
        line, pairs = self._product(block, axes, up, rule)
        bands = {stage: np.zeros((3, len(up)), dtype=np.complex128) for stage in axes}
        for term, derivative in line.derivatives():
            for own, transform in pairs(term):
                bands[term.stage] += _felt(term, rule[0] * derivative, own[1:], transform)
        return Reading(((1 - line.value) * rule).sum(axis=2), bands)

    def _product(
        self, block: Block, axes: dict[StageDownTime, FilteredSeries], up: Floats, rule: Complexes
    ) -> tuple[Product, Callable[[Term], list[tuple[Complexes, Complexes]]]]:
        """The line at each up time and w; and for a term, the rules and transforms that inverted it."""
        rules = {axis: axis.rules(up) for axis in set(axes.values())}

        def pairs(term: Term | None) -> list[tuple[Complexes, Complexes]]:
            """A slope belongs to a down period under way, which has no atom."""
            if term is None or (term.role == "slope" and block.atomic):
                return []
            axis = axes[term.stage]
            self.spend(_SECONDS_PER_PRODUCT * len(rules[axis]) * len(up) * axis.count * rule.shape[2])
            return list(zip(rules[axis], self._transforms(term, block, axis), strict=False))

        def inverted(term: Term | None) -> Complexes:
            """φ, or the slope, at each point and w."""
            plus, minus = sum(
                (own[0] @ transform for own, transform in pairs(term)), np.zeros((2, 1, 1), np.complex128)
            )
            return np.asarray(
                1 - (plus + minus.conj()) / 2 if term and term.role != "slope" else (plus + minus.conj()) / 2
            )

        factors = [(inverted(factor.base), inverted(factor.other)) for factor in self._factors]
        return Product(self._factors, self._constant, factors), pairs

    def at_peak(self, stage: StageDownTime, peak: Peak, block: Block, up: Floats, rule: Complexes) -> Complexes:
        """One block's part of a band around a peak in a stage's up time."""
        line = self._product(block, {one: self.up(one, block).axis for one in self.stages}, up, rule)[0]
        band, total = peak.rule(up)[None], np.zeros(len(up), dtype=np.complex128)
        for term, derivative in line.derivatives():
            if term.stage is stage and not (term.role == "slope" and block.atomic):
                transform = stage.at_peak(term.role, peak, block.series, block.first, down_atoms=block.atomic)
                total += _felt(term, rule[0] * derivative, band, transform)[0]
        return total


def _felt(term: Term, derivative: Complexes, bands: Complexes, transform: Complexes) -> Complexes:
    """Some bands of a stage's series, carried into the probability by its derivative at each point and w."""
    felt = derivative.T * (-0.5 if term.role == "slope" else 0.5)
    return np.asarray(np.einsum("bps,sp->bp", bands, transform[0] @ felt + transform[1] @ felt.conj()))
