"""P(D(u) > d) for a line: invert each stage in the up time, multiply, and invert in the down time.

Both inversions are those of `numerics.laplace.filtered_series`. The derivative of the product carries the bands of each
stage's series into the error. A product of many transforms dies quickly with w, so the terms in w are taken in blocks,
and each stage has its own number of terms in s for each block: many where w is low, and few elsewhere.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.interval.double_transform import Atomic
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.laplace.bandwidth import BandwidthProbe
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.near_lattice import NearLattices, Peak
from sojourn_models.numerics.lattice import lattice_for
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.plants.line.down_time import MOST_TERMS, Resolution, StageDownTime, averaging
from sojourn_models.plants.line.factors import Factor, Product, Term
from sojourn_models.schema import Complexes, Floats
from sojourn_models.work import CONTRACT_SECONDS, WorkBudget

SPAN = 2.5
"""The range of times that one series serves."""
_AXIS_AIM = 0.45
"""The part of the tolerance for the down time, and again for the up times of all the stages together."""
_ROUNDINGS = 32
"""Those of one stage's φ, before the two series magnify them."""
_ALIASING_ROOM = 500
"""The tolerance over the aliasing of all the series together."""
_SECONDS_FOR_DOWN, _SECONDS_FOR_UP = 36.0, 22.0
"""The counted work after which each axis is no longer refined. The down time's errors are larger, and cheaper."""
_SECONDS_PER_READING, _SECONDS_PER_INTEGRAL = 12.0, 3.0
"""The most for one reading, so that later ones get their turn. In an integral, a kink's error mostly cancels."""
_SECONDS_TO_REPEAT = 1.5
"""The most for transforms that are too large to keep, which each of some ten later readings computes again."""
_SECONDS_PER_PEAK = 4.0
_NEAR_WORST = 8
"""Series whose error is within this factor of the worst are doubled together."""
_SECONDS_PER_PRODUCT = 1e-9
_BLOCKS = (0, 32, 128)
"""Where the blocks of terms in w begin. The first is split off only for stages that need more terms in s."""
_POINTS_TO_KEEP, _CHUNK = 1 << 24, 2_000_000


class _Block(NamedTuple):
    """Some terms of a series in the down time, for the whole of D(u) or for its atoms."""

    top: float
    """That of the up time."""
    series: Series
    """It ends with the block."""
    first: int
    atomic: bool

    def part_of(self, rules: list[Complexes]) -> Complexes:
        return rules[self.atomic][:, :, self.first : self.series.count]


class _Reading(NamedTuple):
    """One block's part of the value and of the down time's bands, and of the bands of each stage's series."""

    sums: Complexes
    bands: dict[StageDownTime, Complexes]


class Exceedance:
    """For the `Product` of these factors."""

    def __init__(self, factors: Sequence[Factor], constant: float, horizon: float, *, tolerance: float) -> None:
        self._factors, self._constant, self._horizon = factors, constant, horizon
        self.stages = list({term.stage: None for f in factors for term in (f.base, f.other) if term is not None})
        self._tolerance, self._faint = tolerance, tolerance / 100
        self._units = sum(factor.units for factor in factors)
        decay = max(20.0, math.log(_ALIASING_ROOM * min(self._units, 1000) / tolerance))
        ratio = 4.0 if tolerance > 2e-8 else 8.0
        self._plain = FilteredSeries(horizon, int(32 * ratio), ratio, decay)
        self.down_atoms: Floats = np.concatenate([stage.double.atoms[1] for stage in self.stages])
        pace = min(min(stage.initial.kernel.pace, stage.outage / 2) for stage in self.stages)
        steps = np.concatenate([stage.double.step_lengths[1] for stage in self.stages])
        self._probes = {
            smooth: BandwidthProbe(
                partial(self._averaged, smooth), None, pace=pace, atoms=steps, tolerance=tolerance, most=MOST_TERMS
            )
            for smooth in (False, True)
        }
        self._downs: dict[float, Resolution] = {}
        self._counts: dict[tuple[StageDownTime, _Block], int] = {}
        self._kept: dict[tuple[StageDownTime, _Block, bool], Complexes] = {}
        self._budget = WorkBudget(CONTRACT_SECONDS)
        self._splits = any(len(stage.double.atoms[0]) for stage in self.stages)

    def _averaged(self, smooth: bool, down: Series) -> Complexes:
        """A stand-in for Φ with the same ripples in the down time, less its atoms if `smooth`."""
        products, up = [], averaging(self._horizon)
        for atomic in [Atomic(up=False, down=flag) for flag in sorted({False, smooth})]:
            stages = [
                factor.other if factor.other and factor.other.role == "plain" else factor.base
                for factor in self._factors
            ]
            found = [stage.double.transform(up, down, atomic)[0, 0] for stage, _ in stages]
            counts = np.array([factor.units for factor in self._factors])[:, None]
            products.append(((1 - np.array(found)) ** counts).prod(axis=0))
        return np.asarray(products[0] - (products[1] if smooth else 0))[:, None]

    def _fixed_chance(self, top: float) -> float:
        """A bound on all the atoms of D(u), for down times up to `top`. A restarted stage is taken to be no help."""
        chances = [factor.base.stage.fixed_chance(factor.base.role, self._horizon - top) for factor in self._factors]
        every = math.prod(chance**factor.units for chance, factor in zip(chances, self._factors, strict=True))
        return every if self._constant else every / min(chances)

    def _down(self, tops: tuple[float, float]) -> Resolution:
        if (top := tops[1]) not in self._downs:
            step, ignored, earliest = lattice_for(self.down_atoms, top, self._plain.ratio), 0.0, self._earliest(top)
            if step is not None and top < self._horizon and (chance := self._fixed_chance(top)) < self._faint:
                step, ignored = None, chance
            axis = replace(self._plain, top=top, step=step)
            bandwidth = self._probes[step is not None].at(earliest, closely=True)
            wanted = bandwidth.count_for(axis.series.period)
            if step is not None:  # A staircase that matters is summed exactly.
                whole = self._probes[False].at(earliest, closely=True)
                wanted = max(wanted, min(axis.exact_count(), whole.count_for(axis.series.period)))
                bandwidth = whole._replace(frequency=wanted / axis.series.period)
            limit = min(self._budget.spent + _SECONDS_PER_READING / 2, _SECONDS_FOR_DOWN)
            while axis.count < wanted and self._affords(tops[0], _doubled(axis), limit):
                axis = _doubled(axis)
            self._downs[top] = Resolution(axis, bandwidth.missed_by(axis.series) + ignored)
        return self._downs[top]

    def _earliest(self, top: float) -> float:
        return top / SPAN if top < self._horizon else top / 2

    def _blocks(self, top: float, axis: FilteredSeries) -> list[_Block]:
        edges = [*(first for first in (_BLOCKS if self._splits else _BLOCKS[::2]) if first < axis.count), axis.count]
        return [
            _Block(top, replace(axis.series, count=last), first, atomic)
            for atomic in sorted({False, axis.step is not None})
            for first, last in pairwise(edges)
        ]

    def _up(self, stage: StageDownTime, block: _Block) -> Resolution:
        axis, unseen = stage.resolution(replace(self._plain, top=block.top), self._earliest(block.top))
        # A long-run start divides by 1/s − 1/w, so the two must not meet.
        apart = 1.5 if 0.8 < axis.series.period / block.series.period < 1.25 else 1
        count = self._counts.get((stage, block), axis.count)
        return Resolution(replace(axis, count=count, decay=apart * axis.decay), unseen)

    def _affords(self, top: float, axis: FilteredSeries, limit: float) -> bool:
        """By the last block in each mode, which is all that a longer series changes."""
        blocks = [block for block in self._blocks(top, axis) if block.series.count == axis.count]
        ups = [(stage, self._up(stage, block).axis) for stage in self.stages for block in blocks]
        seconds = sum(stage.seconds(up, axis.series) for stage, up in ups)
        can_keep = sum(2 * up.count * (1 + (up.step is not None)) for _, up in ups) * axis.count < _POINTS_TO_KEEP
        return self._budget.spent + seconds < limit and (can_keep or seconds < _SECONDS_TO_REPEAT)

    def at(
        self, up: Floats, down: Floats, tops: tuple[float, float], *, tolerance: float, weights: Floats | None = None
    ) -> Estimate[Floats]:
        """At pairs of times within `SPAN` of the tops. With `weights`, the tolerance is for the mean error."""
        axis, unseen = self._down(tops)
        limit = min(self._budget.spent + _SECONDS_PER_READING, _SECONDS_FOR_DOWN)
        up_limit = min(limit if weights is None else self._budget.spent + _SECONDS_PER_INTEGRAL, _SECONDS_FOR_UP)
        readings: dict[_Block, _Reading] = {}

        def size(errors: Floats) -> float:
            """In parts of what an axis is allowed. What is within the rounding cannot be lowered."""
            sizes = np.where(errors > floor / len(self.stages), errors, 0) / (_AXIS_AIM * tolerance)
            return float(sizes.max() if weights is None else sizes @ weights / weights.sum())

        while True:
            rules = axis.rules(down)
            for block in self._blocks(tops[0], axis):
                if block not in readings:
                    readings[block] = self._read(block, up, block.part_of(rules))
            # Rounding errors add up like a random walk, over the terms of both series and over the stages.
            magnified = np.linalg.norm(rules[0][0], axis=1) * np.exp(axis.decay * up / (axis.ratio * tops[0]))
            floor = _ROUNDINGS * EPSILON * math.sqrt(self._units) * magnified + (2 + self._units) * math.exp(
                -axis.decay
            )
            sums = np.sum([reading.sums for reading in readings.values()], axis=0)
            correction, errors = extrapolate(sums[1:])
            # The blocks' bands cancel where a probability is tiny, so those of one series are judged together.
            alike: dict[tuple[StageDownTime, int], list[_Block]] = {}
            for stage, block in product(self.stages, readings):
                alike.setdefault((stage, self._up(stage, block).axis.count), []).append(block)
            bands = [
                np.sum([readings[one].bands[stage] for one in blocks], axis=0) for (stage, _), blocks in alike.items()
            ]
            corrections, own = extrapolate(np.stack(bands, axis=1))
            total, rough = own.sum(axis=0), []
            if size(total) > 1:
                worst = max(sizes := [size(one) for one in own]) / _NEAR_WORST
                rough = [
                    (stage, block)
                    for ((stage, _), blocks), together in zip(alike.items(), sizes, strict=True)
                    for block in (blocks if together >= worst else ())
                    if size(extrapolate(readings[block].bands[stage])[1]) >= together / _NEAR_WORST / len(blocks)
                ]
                rough = rough if self._can_double(rough, up_limit) else []
            may_double = axis.count < MOST_TERMS and self._affords(tops[0], _doubled(axis), limit)
            # It is no use to lower one error far below another that cannot be lowered.
            if size(errors) > max(1, size(total) / (1 if rough else 10)) and may_double:
                outgrown = [block for block in readings if block.series.count == axis.count > _BLOCKS[-1]]
                self._kept = {key: kept for key, kept in self._kept.items() if key[1] not in outgrown}
                axis, readings = _doubled(axis), {}
                self._downs[tops[1]] = Resolution(axis, unseen)
            elif rough and 10 * size(total) > size(errors):
                for stage, block in rough:
                    self._counts[stage, block] = 2 * self._up(stage, block).axis.count
                    readings.pop(block, None)
                self._kept = {key: kept for key, kept in self._kept.items() if key[:2] not in rough}
            else:
                values = sums[0].real + correction + corrections.sum(axis=0)
                unseen += sum(self._up(stage, next(iter(readings))).unseen for stage in self.stages)
                return Estimate(values, errors + total + total**2 + floor + unseen)

    def hidden_stairs(self, up: Floats, down: Floats, tops: tuple[float, float]) -> Floats:
        """What `at` has missed of these probabilities, if fixed times lie near a lattice."""
        axis, hidden = self._down(tops).axis, np.zeros(len(up))
        lattices = NearLattices.together(stage.double.near_lattices[1] for stage in self.stages)
        for peak in lattices.beyond(axis, float(down.min())):
            block = _Block(tops[0], peak.series, peak.first, atomic=False)
            seconds = sum(one.seconds(self._up(one, block).axis, peak.series, first=peak.first) for one in self.stages)
            if self._measures(peak, seconds):
                hidden += np.abs(self._read(block, up, peak.rule(down)[None]).sums[0])
            else:
                hidden += peak.bound
        blocks: dict[tuple[StageDownTime, Peak], list[_Block]] = {}
        for stage, block in product(self.stages, self._blocks(tops[0], axis)):
            for peak in stage.double.near_lattices[0].beyond(self._up(stage, block).axis, float(up.min())):
                blocks.setdefault((stage, peak), []).append(block)
        for (stage, peak), own in blocks.items():
            points = (peak.series.count - peak.first) * sum(block.series.count - block.first for block in own)
            terms = peak.series.count * len(own)
            seconds = points * stage.double.seconds_per_point + terms * stage.double.seconds_per_term
            if self._measures(peak, seconds):
                self._spend(seconds)
                rules = axis.rules(down)
                hidden += np.abs(sum(self._at_peak(stage, peak, block, up, block.part_of(rules)) for block in own))
            else:
                hidden += self._units * peak.bound
        return hidden

    def _measures(self, peak: Peak, seconds: float) -> bool:
        return peak.is_worth_measuring(self._tolerance) and seconds < min(_SECONDS_PER_PEAK, self._budget.left / 4)

    def _at_peak(self, stage: StageDownTime, peak: Peak, block: _Block, up: Floats, rule: Complexes) -> Complexes:
        """One block's part of a band around a peak in a stage's up time."""
        line = self._product(block, {one: self._up(one, block).axis for one in self.stages}, up, rule)[0]
        band, total = peak.rule(up)[None], np.zeros(len(up), dtype=np.complex128)
        for term, derivative in line.derivatives():
            if term.stage is stage and not (term.role == "slope" and block.atomic):
                transform = stage.at_peak(term.role, peak, block.series, block.first, down_atoms=block.atomic)
                total += _felt(term, rule[0] * derivative, band, transform)[0]
        return total

    def _can_double(self, rough: list[tuple[StageDownTime, _Block]], limit: float) -> bool:
        doubled = [(stage, _doubled(self._up(stage, block).axis), block.series) for stage, block in rough]
        seconds = sum(stage.seconds(axis, series) for stage, axis, series in doubled)
        return all(axis.count <= MOST_TERMS for _, axis, _ in doubled) and self._budget.spent + seconds <= limit

    def _transforms(self, term: Term, block: _Block, up: FilteredSeries) -> list[Complexes]:
        """For each of the up axis's rules that applies. From a moment of up time φ has no jumps in u."""
        found, w = [], block.series.frequencies[block.first :]
        for atoms_only in sorted({False, up.step is not None and term.role != "moment"}):
            mode = Atomic(up=atoms_only, down=block.atomic)
            if (whole := self._kept.get(key := (term.stage, block, atoms_only))) is None:
                self._spend(term.stage.seconds(up, block.series, atoms_only=atoms_only, first=block.first))
                whole = term.stage.transform(up, block.series, mode, first=block.first)
                if sum(kept.size for kept in self._kept.values()) + whole.size > _POINTS_TO_KEEP:
                    period = block.series.period
                    self._kept = {one: kept for one, kept in self._kept.items() if one[1].series.period == period}
                if sum(kept.size for kept in self._kept.values()) + whole.size <= _POINTS_TO_KEEP:
                    self._kept[key] = whole
            found.append(term.stage.in_role(term.role, whole, up.series.frequencies, w, mode))
        return found

    def _spend(self, seconds: float) -> None:
        if not self._budget.affords(seconds):
            message = (
                "This line is too large for the exact method at these levels. Ask for fewer levels and risks, give"
            )
            raise TooLarge(Fault(("method",), f"{message} a larger tolerance, or use two_moment."))
        self._budget.spend(seconds)

    def _read(self, block: _Block, up: Floats, rule: Complexes) -> _Reading:
        axes = {stage: self._up(stage, block).axis for stage in self.stages}
        width = max(rule.shape[2] * len(axes), 4 * sum(axis.count for axis in set(axes.values())))
        parts = np.array_split(np.arange(len(up)), min(len(up) * width // _CHUNK + 1, len(up)))
        sums, bands = zip(*(self._read_some(block, axes, up[some], rule[:, some]) for some in parts), strict=True)
        joined = {stage: np.concatenate([own[stage] for own in bands], axis=1) for stage in axes}
        return _Reading(np.concatenate(sums, axis=1), joined)

    def _read_some(
        self, block: _Block, axes: dict[StageDownTime, FilteredSeries], up: Floats, rule: Complexes
    ) -> _Reading:
        line, pairs = self._product(block, axes, up, rule)
        bands = {stage: np.zeros((3, len(up)), dtype=np.complex128) for stage in axes}
        for term, derivative in line.derivatives():
            for own, transform in pairs(term):
                bands[term.stage] += _felt(term, rule[0] * derivative, own[1:], transform)
        return _Reading(((1 - line.value) * rule).sum(axis=2), bands)

    def _product(
        self, block: _Block, axes: dict[StageDownTime, FilteredSeries], up: Floats, rule: Complexes
    ) -> tuple[Product, Callable[[Term], list[tuple[Complexes, Complexes]]]]:
        """The line at each up time and w; and for a term, the rules and transforms that inverted it."""
        rules = {axis: axis.rules(up) for axis in set(axes.values())}

        def pairs(term: Term | None) -> list[tuple[Complexes, Complexes]]:
            """A slope belongs to a down period under way, which has no atom."""
            if term is None or (term.role == "slope" and block.atomic):
                return []
            axis = axes[term.stage]
            self._spend(_SECONDS_PER_PRODUCT * len(rules[axis]) * len(up) * axis.count * rule.shape[2])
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


def _felt(term: Term, derivative: Complexes, bands: Complexes, transform: Complexes) -> Complexes:
    """Some bands of a stage's series, carried into the probability by its derivative at each point and w."""
    felt = derivative.T * (-0.5 if term.role == "slope" else 0.5)
    return np.asarray(np.einsum("bps,sp->bp", bands, transform[0] @ felt + transform[1] @ felt.conj()))


def _doubled(axis: FilteredSeries) -> FilteredSeries:
    return replace(axis, count=2 * axis.count)
