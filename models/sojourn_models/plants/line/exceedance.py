"""P(D(u) > d) for a line: invert each stage in the up time, multiply, and invert in the down time.

From new, the line's transform is Φ = Π φᵢ. From a moment of up time it is Ψ = Π φᵢᵉ. At a restart one stage has just
restarted, chosen by its share of the failures, and the others are at a moment of their up time. From any moment it is
A·(Ψ − Ψ′/w), by Palm's formula. All three are c₀·Π eᵢ + Σ cᵢ·rᵢ·Π_{j≠i} eⱼ, a product of dual numbers eᵢ + ε·cᵢ·rᵢ, so
the cost is linear in the stages. Prefix and suffix products give the answer's derivative to each stage's φ, which
carries the bands of that stage's series into the error.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.interval.double_transform import Atomic
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.laplace.bandwidth import BandwidthProbe
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.lattice import lattice_for
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.plants.line.down_time import MOST_TERMS, Resolution, Role, StageDownTime, averaging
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
_SECONDS_TO_REFINE, _SECONDS_PER_STEP = 22.0, 6.0
_SECONDS_PER_PRODUCT = 6e-10
_POINTS_TO_KEEP, _CHUNK = 1 << 24, 2_000_000


class Term(NamedTuple):
    """A function of one stage: its transform in some role."""

    stage: StageDownTime
    role: Role


class Factor(NamedTuple):
    """Like stages: (e + ε·weight·r/units)^units. Without `other`, r is 0."""

    units: int
    base: Term
    other: Term | None = None
    weight: float = 0.0


class _Dual(NamedTuple):
    value: Complexes
    slope: Complexes

    def times(self, other: "_Dual") -> "_Dual":
        return _Dual(self.value * other.value, self.value * other.slope + self.slope * other.value)


class _Reading(NamedTuple):
    values: Floats
    down_errors: Floats
    up_errors: dict[StageDownTime, Floats]
    floor: Floats


class Exceedance:
    """`constant` is c₀."""

    def __init__(self, factors: Sequence[Factor], constant: float, horizon: float, *, tolerance: float) -> None:
        self._factors, self._constant, self._horizon = factors, constant, horizon
        self.stages = list({term.stage: None for f in factors for term in (f.base, f.other) if term is not None})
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
        self._kept: dict[tuple[StageDownTime, Series, Series, Atomic], Complexes] = {}
        self._budget = WorkBudget(CONTRACT_SECONDS)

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

    def _down(self, top: float, earliest: float) -> Resolution:
        if top not in self._downs:
            axis = replace(self._plain, top=top, step=lattice_for(self.down_atoms, top, self._plain.ratio))
            bandwidth = self._probes[axis.step is not None].at(earliest, closely=True)
            wanted = bandwidth.count_for(axis.series.period)
            if axis.step is not None:  # A staircase that matters is summed exactly.
                whole = self._probes[False].at(earliest, closely=True)
                wanted = max(wanted, min(axis.exact_count(), whole.count_for(axis.series.period)))
                bandwidth = whole._replace(frequency=wanted / axis.series.period)
            while axis.count < wanted and self._affords(self._seconds(self._horizon, larger := _doubled(axis))):
                axis = larger
            self._downs[top] = Resolution(axis, bandwidth.missed_by(axis.series))
        return self._downs[top]

    def _up(self, stage: StageDownTime, top: float, down: FilteredSeries) -> Resolution:
        axis, unseen = stage.resolution(replace(self._plain, top=top), top / SPAN if top < self._horizon else top / 2)
        # A long-run start divides by 1/s − 1/w, so the two must not meet.
        if 0.8 < axis.series.period / down.series.period < 1.25:
            axis = replace(axis, decay=1.5 * axis.decay)
        return Resolution(axis, unseen)

    def _seconds(self, top: float, down: FilteredSeries) -> float:
        return sum(stage.seconds(self._up(stage, top, down).axis, down) for stage in self.stages)

    def _affords(self, seconds: float) -> bool:
        return seconds <= min(_SECONDS_PER_STEP, _SECONDS_TO_REFINE - self._budget.spent)

    def at(
        self, up: Floats, down: Floats, tops: tuple[float, float], *, tolerance: float, weights: Floats | None = None
    ) -> Estimate[Floats]:
        """At pairs of times within `SPAN` of the tops. With `weights`, the tolerance is for the mean error."""

        def excess(errors: Floats, floor: Floats, share: float) -> float:
            sizes = np.where(errors > floor, errors, 0)
            return float(sizes.max() if weights is None else sizes @ weights / weights.sum()) / (share * tolerance)

        while True:
            axis, unseen = self._down(tops[1], tops[1] / SPAN if tops[1] < self._horizon else tops[1] / 2)
            parts = np.array_split(np.arange(len(up)), len(up) * axis.count * len(self.stages) // _CHUNK + 1)
            readings = [self._read(up[part], down[part], tops[0], axis) for part in parts if len(part)]
            values, errors, floor = (np.concatenate([one[k] for one in readings]) for k in (0, 1, 3))  # type: ignore[misc]
            own = {stage: np.concatenate([one.up_errors[stage] for one in readings]) for stage in self.stages}
            total = np.sum(list(own.values()), axis=0)
            rough = [s for s in self.stages if excess(own[s], floor / len(own), _AXIS_AIM / len(own)) > 1]
            rough = rough if excess(total, floor, _AXIS_AIM) > 1 else []
            if not self._refine(tops, rough, excess(errors, floor, _AXIS_AIM), excess(total, floor, _AXIS_AIM)):
                unseen += sum(self._up(stage, tops[0], axis).unseen for stage in self.stages)
                return Estimate(values, errors + total + total**2 + floor + unseen)

    def _refine(self, tops: tuple[float, float], rough: list[StageDownTime], down: float, up: float) -> bool:
        """Double the terms of the down time or those of the rough stages, whichever errs more, if affordable."""
        axis, unseen = self._downs[tops[1]]
        ups = {stage: self._up(stage, tops[0], axis).axis for stage in rough}
        ups = {stage: own for stage, own in ups.items() if own.count < MOST_TERMS}
        may_up = bool(ups) and self._affords(sum(stage.seconds(_doubled(own), axis) for stage, own in ups.items()))
        may_down = down > 1 and axis.count < MOST_TERMS and self._affords(self._seconds(tops[0], _doubled(axis)))
        # It is no use to lower one error far below another that cannot be lowered.
        if may_down and (down >= up or (not may_up and 10 * down > up)):
            self._downs[tops[1]] = Resolution(_doubled(axis), unseen)
            self._kept = {key: kept for key, kept in self._kept.items() if key[2] != axis.series}
        elif may_up and 10 * up > down:
            for stage in ups:
                stage.refine(tops[0])
            self._kept = {key: kept for key, kept in self._kept.items() if key[0] not in ups}
        else:
            return False
        return True

    def _transforms(self, term: Term, up: FilteredSeries, down: FilteredSeries, atomic: bool) -> list[Complexes]:
        """For each of the up axis's rules that applies. From a moment of up time φ has no jumps in u."""
        found = []
        for flag in sorted({False, up.step is not None and term.role != "moment"}):
            key = term.stage, up.series, down.series, Atomic(up=flag, down=atomic)
            if (whole := self._kept.get(key)) is None:
                self._spend(term.stage.seconds(replace(up, step=None), replace(down, step=None)))
                whole = term.stage.double.transform(*key[1:])
                if sum(kept.size for kept in self._kept.values()) + whole.size > _POINTS_TO_KEEP:
                    self._kept = {other: kept for other, kept in self._kept.items() if other[2] == down.series}
                if sum(kept.size for kept in self._kept.values()) + whole.size <= _POINTS_TO_KEEP:
                    self._kept[key] = whole
            found.append(term.stage.in_role(term.role, whole, *key[1:]))
        return found

    def _spend(self, seconds: float) -> None:
        if not self._budget.affords(seconds):
            message = (
                "This line is too large for the exact method at these levels. Ask for fewer levels and risks, give"
            )
            raise TooLarge(Fault(("method",), f"{message} a larger tolerance, or use two_moment."))
        self._budget.spend(seconds)

    def _read(self, up: Floats, down: Floats, top: float, axis: FilteredSeries) -> _Reading:
        resolved = {stage: self._up(stage, top, axis).axis for stage in self.stages}
        rules = {own: own.rules(up) for own in set(resolved.values())}
        sums = np.zeros((4, len(up)), dtype=np.complex128)
        bands = {stage: np.zeros((3, len(up)), dtype=np.complex128) for stage in self.stages}

        def inverted(term: Term | None, atomic: bool) -> Complexes:
            """φ, or the slope, at each point and w. A slope belongs to a down period under way, which has no atom."""
            if term is None or (term.role == "slope" and atomic):
                return np.zeros((1, 1), dtype=np.complex128)
            own = resolved[term.stage]
            pairs = zip(rules[own], self._transforms(term, own, axis, atomic), strict=False)
            plus, minus = sum(rule[0] @ transform for rule, transform in pairs)  # type: ignore[misc]
            self._spend(_SECONDS_PER_PRODUCT * 4 * len(rules[own]) * len(up) * own.count * axis.count)
            found = (plus + minus.conj()) / 2
            return np.asarray(found if term.role == "slope" else 1 - found)

        def add_bands(term: Term | None, atomic: bool, derivative: Complexes) -> None:
            if term is not None and not (term.role == "slope" and atomic):
                own, felt = resolved[term.stage], derivative.T * (-0.5 if term.role == "slope" else 0.5)
                for rule, transform in zip(rules[own], self._transforms(term, own, axis, atomic), strict=False):
                    bands[term.stage] += np.einsum(
                        "bps,sp->bp", rule[1:], transform[0] @ felt + transform[1] @ felt.conj()
                    )

        for atomic, rule in zip((False, True), down_rules := axis.rules(down), strict=False):
            values = [(inverted(factor.base, atomic), inverted(factor.other, atomic)) for factor in self._factors]
            powers = [_power(factor, *pair) for factor, pair in zip(self._factors, values, strict=True)]
            later = [_Dual(np.ones_like(rule[0]), np.zeros_like(rule[0]))]
            for power in reversed(powers):
                later.append(later[-1].times(power))
            whole, earlier = later.pop(), later[0]
            sums += ((1 - self._constant * whole.value - whole.slope) * rule).sum(axis=2)
            for factor, (base, other), power in zip(self._factors, values, powers, strict=True):
                rest, n = earlier.times(later.pop()), factor.units
                to_base = n * base ** (n - 1) * (self._constant * rest.value + rest.slope)
                if factor.other is not None:
                    to_base += factor.weight * (n - 1) * base ** max(n - 2, 0) * other * rest.value
                    add_bands(factor.other, atomic, rule[0] * factor.weight * base ** (n - 1) * rest.value)
                add_bands(factor.base, atomic, rule[0] * to_base)
                earlier = earlier.times(power)
        correction, errors = extrapolate(sums[1:])
        own_parts = {stage: extrapolate(own) for stage, own in bands.items()}
        found = sums[0].real + correction + sum(part[0] for part in own_parts.values())
        # Rounding errors add up like a random walk, over the terms of both series and over the stages.
        magnified = np.linalg.norm(down_rules[0][0], axis=1) * np.exp(
            self._plain.decay * up / (self._plain.ratio * top)
        )
        floor = _ROUNDINGS * EPSILON * math.sqrt(self._units) * magnified + (2 + self._units) * math.exp(-axis.decay)
        return _Reading(found, errors, {stage: part[1] for stage, part in own_parts.items()}, floor)


def _power(factor: Factor, base: Complexes, other: Complexes) -> _Dual:
    fewer = base ** (factor.units - 1)
    return _Dual(fewer * base, factor.weight * other * fewer if factor.other else other)


def _doubled(axis: FilteredSeries) -> FilteredSeries:
    return replace(axis, count=2 * axis.count)
