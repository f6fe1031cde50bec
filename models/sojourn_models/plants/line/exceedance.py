"""P(D(u) > d) for a line: invert each stage in the up time, multiply, and invert in the down time.

Both inversions are those of `numerics.laplace.filtered_series`. A product of many transforms dies quickly with w, so
the terms in w are taken in `blocks`, and each stage has its own number of terms in s for each block: many where w is
low, and few elsewhere. This module chooses those numbers.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

import numpy as np

from sojourn_models.interval.double_transform import Atomic
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.laplace.bandwidth import BandwidthProbe
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.lattice import lattice_for
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.plants.line.blocks import POINTS_TO_KEEP, Block, BlockReader, Reading
from sojourn_models.plants.line.down_time import MOST_TERMS, Resolution, StageDownTime, averaging
from sojourn_models.plants.line.factors import Factor
from sojourn_models.plants.line.stairs import LineStairs
from sojourn_models.schema import Complexes, Floats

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
_NEAR_WORST = 8
"""Series whose error is within this factor of the worst are doubled together."""
_BLOCKS = (0, 32, 128)
"""Where the blocks of terms in w begin. The first is split off only for stages that need more terms in s."""


class Exceedance:
    """For the `Product` of these factors."""

    def __init__(self, factors: Sequence[Factor], constant: float, horizon: float, *, tolerance: float) -> None:
        self._factors, self._constant, self._horizon = factors, constant, horizon
        self._faint = tolerance / 100
        self._units = sum(factor.units for factor in factors)
        decay = max(20.0, math.log(_ALIASING_ROOM * min(self._units, 1000) / tolerance))
        ratio = 4.0 if tolerance > 2e-8 else 8.0
        self._plain = FilteredSeries(horizon, int(32 * ratio), ratio, decay)
        self._reader = BlockReader(factors, constant, self._plain)
        self._stairs = LineStairs(self._reader, self._units, tolerance=tolerance)
        self.stages, self._budget = self._reader.stages, self._reader.budget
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
            step, ignored = lattice_for(self.down_atoms, top, self._plain.ratio), 0.0
            earliest = self._reader.earliest(top)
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

    def _blocks(self, top: float, axis: FilteredSeries) -> list[Block]:
        edges = [*(first for first in (_BLOCKS if self._splits else _BLOCKS[::2]) if first < axis.count), axis.count]
        return [
            Block(top, replace(axis.series, count=last), first, atomic)
            for atomic in sorted({False, axis.step is not None})
            for first, last in pairwise(edges)
        ]

    def _affords(self, top: float, axis: FilteredSeries, limit: float) -> bool:
        """By the last block in each mode, which is all that a longer series changes."""
        blocks = [block for block in self._blocks(top, axis) if block.series.count == axis.count]
        ups = [(stage, self._reader.up(stage, block).axis) for stage in self.stages for block in blocks]
        seconds = sum(stage.seconds(up, axis.series) for stage, up in ups)
        can_keep = sum(2 * up.count * (1 + (up.step is not None)) for _, up in ups) * axis.count < POINTS_TO_KEEP
        return self._budget.spent + seconds < limit and (can_keep or seconds < _SECONDS_TO_REPEAT)

    def at(
        self, up: Floats, down: Floats, tops: tuple[float, float], *, tolerance: float, weights: Floats | None = None
    ) -> Estimate[Floats]:
        """At pairs of times within `SPAN` of the tops. With `weights`, the tolerance is for the mean error."""
        axis, unseen = self._down(tops)
        limit = min(self._budget.spent + _SECONDS_PER_READING, _SECONDS_FOR_DOWN)
        up_limit = min(limit if weights is None else self._budget.spent + _SECONDS_PER_INTEGRAL, _SECONDS_FOR_UP)
        readings: dict[Block, Reading] = {}

        def size(errors: Floats) -> float:
            """In parts of what an axis is allowed. What is within the rounding cannot be lowered."""
            sizes = np.where(errors > floor / len(self.stages), errors, 0) / (_AXIS_AIM * tolerance)
            return float(sizes.max() if weights is None else sizes @ weights / weights.sum())

        while True:
            rules = axis.rules(down)
            for block in self._blocks(tops[0], axis):
                if block not in readings:
                    readings[block] = self._reader.read(block, up, block.part_of(rules))
            # Rounding errors add up like a random walk, over the terms of both series and over the stages.
            magnified = np.linalg.norm(rules[0][0], axis=1) * np.exp(axis.decay * up / (axis.ratio * tops[0]))
            floor = _ROUNDINGS * EPSILON * math.sqrt(self._units) * magnified + (2 + self._units) * math.exp(
                -axis.decay
            )
            sums = np.sum([reading.sums for reading in readings.values()], axis=0)
            correction, errors = extrapolate(sums[1:])
            # The blocks' bands cancel where a probability is tiny, so those of one series are judged together.
            alike: dict[tuple[StageDownTime, int], list[Block]] = {}
            for stage, block in product(self.stages, readings):
                alike.setdefault((stage, self._reader.up(stage, block).axis.count), []).append(block)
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
                self._reader.forget(outgrown)
                axis, readings = _doubled(axis), {}
                self._downs[tops[1]] = Resolution(axis, unseen)
            elif rough and 10 * size(total) > size(errors):
                self._reader.double(rough)
                for _, block in rough:
                    readings.pop(block, None)
            else:
                values = sums[0].real + correction + corrections.sum(axis=0)
                unseen += sum(self._reader.up(stage, next(iter(readings))).unseen for stage in self.stages)
                return Estimate(values, errors + total + total**2 + floor + unseen)

    def hidden_stairs(self, up: Floats, down: Floats, tops: tuple[float, float]) -> Floats:
        """What `at` has missed of these probabilities, if fixed times lie near a lattice."""
        axis, stairs = self._down(tops).axis, self._stairs
        in_up_times = stairs.in_up_times(axis, self._blocks(tops[0], axis), up, down)
        return in_up_times + stairs.in_down_time(axis, tops[0], up, down)

    def _can_double(self, rough: list[tuple[StageDownTime, Block]], limit: float) -> bool:
        doubled = [(stage, _doubled(self._reader.up(stage, block).axis), block.series) for stage, block in rough]
        seconds = sum(stage.seconds(axis, series) for stage, axis, series in doubled)
        return all(axis.count <= MOST_TERMS for _, axis, _ in doubled) and self._budget.spent + seconds <= limit


def _doubled(axis: FilteredSeries) -> FilteredSeries:
    return replace(axis, count=2 * axis.count)
