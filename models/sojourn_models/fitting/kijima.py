"""Kijima's two models of imperfect repair, by maximum likelihood, with profile bounds.

A repair after x more hours takes the virtual age from v to v + qx (model I) or q(v + x) (model II). Kijima, Some
Results for Repairable Systems with General Repair (1989). For each q the rest is a Weibull likelihood. Its profile in q
often has several peaks, some very near 0, so it is scanned on a log scale and each peak is refined. A bound of the
shape or the scale is the extreme, over q, of the bound with q held.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import groupby

import numpy as np
from scipy import linalg, optimize

from sojourn_models.fitting.events import Events
from sojourn_models.fitting.virtual_age import Found, VirtualAgeLikelihood
from sojourn_models.schema import Floats

_FLOOR = 1e-15
"""The coordinate is z = log(q + this), which reaches q = 0."""
_SCAN = (
    *(0, 1e-12, 1e-9, 1e-7, 1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15),
    *(0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.993, 0.998, 0.9997, 1),
)
_PLACES = [math.log(q + _FLOOR) for q in _SCAN]
_HOPELESS = 20.0
"""A peak of the scan that is this far below the highest, and is no steeper than this, is not refined."""


def age_kept_at(z: float) -> float:
    """The q of a coordinate."""
    return 0.0 if z <= _PLACES[0] else 1.0 if z >= _PLACES[-1] else math.exp(z) - _FLOOR


def first_model_ages(events: Events, age_kept: float) -> Floats:
    """The virtual age at which each gap opens, in model I."""
    return age_kept * events.ages


def second_model_ages(events: Events, age_kept: float) -> Floats:
    """The same in model II, whose recurrence is a bidiagonal system."""
    carried = np.where(events.last, 0, age_kept)
    bands = np.array([carried, -carried], order="F")
    return np.asarray(linalg.blas.dtbsv(1, bands, np.roll(carried * events.lengths, 1), lower=1, diag=1))


def _refine(function: Callable[[float], float], low: float, best: float, high: float, precision: float) -> float:
    """The peak between two places, from one that is no lower. That may be an end, where the peak often stays."""
    if low == high or math.isinf(function(best)):
        return best
    if best in (low, high) and function(best + 1e-4 * (low + high - 2 * best)) <= function(best):
        return best
    found = optimize.minimize_scalar(
        lambda offset: -min(function(best + offset), 1e100),
        bounds=(low - best, high - best),
        method="bounded",
        options={"xatol": precision * (high - low)},
    )
    return max(best, best + float(found.x), key=function)


class KijimaFit:
    """The maximum over q, and the bounds. `likelihood` is the Weibull's at the best q."""

    def __init__(self, events: Events, virtual_ages: Callable[[Events, float], Floats], threshold: float) -> None:
        self._events, self._virtual_ages = events, virtual_ages
        self._shapes: dict[float, float] = {}
        self._held = lru_cache(maxsize=max(4, 10**6 // len(events.lengths)))(self._build)
        self._top = lru_cache(maxsize=None)(lambda z: self._held(z).top)
        heights = [self._top(z) for z in _PLACES]
        peaks = []
        for index, height in enumerate(heights):
            near = slice(max(index - 1, 0), index + 2)
            hope = height + max(_HOPELESS, height - min(heights[near]))
            if height == max(heights[near]) > min(heights[near]) + 1e-11 and hope > max(heights):
                peaks.append(_refine(self._top, _PLACES[near][0], _PLACES[index], _PLACES[near][-1], 1e-7))
        self._best = max([_PLACES[0], *peaks], key=self._top)
        self._places = sorted({*_PLACES, *peaks})
        self.likelihood = self._held(self._best)
        self.age_kept = age_kept_at(self._best)
        self._threshold, self._level = threshold, self.likelihood.top - threshold

    def _build(self, z: float) -> VirtualAgeLikelihood:
        events = self._events
        start = self._shapes[min(self._shapes, key=lambda known: abs(known - z))] if self._shapes else 0.0
        held = VirtualAgeLikelihood(self._virtual_ages(events, age_kept_at(z)), events.lengths, events.failed, start)
        self._shapes[z] = held.log_shape.value
        return held

    def _edge(self, inside: float, outside: float) -> float:
        def margin(z: float) -> float:
            return math.sqrt(self._threshold) - math.sqrt(max(self.likelihood.top - self._top(z), 0))

        return float(optimize.brentq(margin, inside, outside, xtol=1e-10)) if margin(inside) > 0 else inside

    def _pieces(self) -> list[list[float]]:
        """For each stretch of z inside the confidence region, some places from its one end to its other."""
        places, pieces = self._places, []
        for inside, run in groupby(range(len(places)), lambda index: self._top(places[index]) > self._level):
            if inside:
                first, *_, last = 2 * list(run)
                low = self._edge(places[first], places[first - 1]) if first else places[0]
                high = self._edge(places[last], places[last + 1]) if last + 1 < len(places) else places[-1]
                between = (low + share * (high - low) for share in (0.1, 0.9))
                pieces.append(sorted({low, high, *between, *places[first : last + 1]}))
        return pieces or [[self._best]]

    def _extreme(self, bound: Callable[[VirtualAgeLikelihood], Found], side: int, pieces: list[list[float]]) -> Found:
        found = lru_cache(maxsize=None)(lambda z: bound(self._held(z)))

        def reach(z: float) -> float:
            return side * found(z).value if self._top(z) > self._level - 1e-6 else -1e100

        extremes = []
        for places in pieces:
            index = max(range(len(places)), key=lambda index: reach(places[index]))
            low, high = places[max(index - 1, 0)], places[min(index + 1, len(places) - 1)]
            z = _refine(reach, low, places[index], high, 1e-4)
            gain = _parabola(reach, z, 1e-3 * (high - low), low, high)[1] if math.isfinite(reach(z)) else 0.0
            extremes.append(found(z)._replace(error=found(z).error + 2 * gain))
        return max(extremes, key=lambda extreme: side * extreme.value)

    def bounds(self) -> tuple[list[Found], list[Found], list[float], float]:
        """The bounds of the log shape, of the log scale and of q, and the error that finding q leaves in any number."""
        pieces = self._pieces()
        shape, scale = (
            [self._extreme(partial(bound, level=self._level, side=side), side, pieces) for side in (-1, 1)]
            for bound in (VirtualAgeLikelihood.shape_bound, VirtualAgeLikelihood.scale_bound)
        )
        low, high = pieces[0][0], pieces[-1][-1]
        probe = 1e-4 * min(high - low, 1, max(_PLACES[-1] - self._best, 1e-9) * 1e3)
        shift, _ = _parabola(self._top, self._best, probe, _PLACES[0], _PLACES[-1], self.likelihood.rounding)
        moved = self._held(z := self._best - 2 * shift)
        errors = (
            moved.log_shape.value - self.likelihood.log_shape.value,
            moved.log_scale.value - self.likelihood.log_scale.value,
            age_kept_at(z) - self.age_kept,
        )
        return shape, scale, [age_kept_at(low), age_kept_at(high)], max(map(abs, errors)) + 2e-10


def _parabola(
    function: Callable[[float], float], at: float, probe: float, low: float, high: float, rounding: float = 0.0
) -> tuple[float, float]:
    """How far the true peak may be from `at`, and how much higher. Both are 0 at an end."""
    if not low < at - probe < at + probe < high:
        return 0.0, 0.0
    left, right = (function(at) - function(at + side * probe) for side in (-1, 1))
    shift = min((abs(left - right) + rounding) / max(2 * (left + right), 1e-300), 1 if not rounding else 1e3)
    return shift * probe, shift * abs(left - right) / 4
