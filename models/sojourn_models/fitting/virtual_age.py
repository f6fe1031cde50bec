"""The Weibull likelihood of gaps x that open at known virtual ages v, with its profile bounds.

With d failures, shape k and b = log scale, ℓ = d log k + (k − 1) Σ log(v + x) − dkb − exp(G(k) − kb), where the sum is
over the failures and G(k) = log Σ ((v + x)ᵏ − vᵏ) is over all gaps. The best b is (G − log d) / k, and what is left is
concave in k. So every search is Newton's method in one variable.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn_models.fitting.likelihood import ROUNDING
from sojourn_models.schema import Booleans, Floats

SHAPE_LIMITS = (math.log(1e-3), math.log(1e4))
"""The range of log k. A search that ends on a limit has found no maximum, or no bound."""
_LAST_STEP = 1e-6
"""Newton's method ends with a step this short, which leaves an error of about its square."""


class Found(NamedTuple):
    """A value with its numerical error, and the log of the shape at which it was found."""

    value: float
    error: float
    log_shape: float


def _falling_root(
    function: Callable[[float], tuple[float, float]], at: float, low: float, high: float
) -> tuple[float, float]:
    """The root of a falling function that also gives its slope, or the end that it lies past; and the error."""
    limits, stride, last = (low, high), 1.0, math.inf
    for _ in range(100):
        value, slope = function(at)
        if at == limits[value > 0]:
            return at, 0.0
        low, high = (at, high) if value > 0 else (low, at)
        step = -value / slope if slope < 0 else math.copysign(math.inf, value)
        if abs(step) < _LAST_STEP:
            return at + step, step * step + ROUNDING
        if high - low < _LAST_STEP**2:
            break
        bracketed = low > limits[0] and high < limits[1]
        if bracketed and (not low < at + step < high or abs(step) > 0.7 * last):
            step = (low + high) / 2 - at
        elif abs(step) > stride:
            step, stride = math.copysign(stride, step), 2 * stride
        elif abs(step) > 0.7 * last:  # It crawls, so hurry on to the other side of the root.
            step = math.copysign(max(2 * last, abs(step)), step)
        at, last = min(max(at + step, low), high), abs(step)
    return at, high - low


def _excess_root(excess: float, side: int) -> float:
    """The x on one side of 0 at which eˣ − 1 − x equals `excess`. Newton's method starts outside it."""
    x = side * math.sqrt(2 * excess) - (excess if side < 0 else 0)
    for _ in range(100):
        if not x or abs(step := (math.expm1(x) - x - excess) / math.expm1(x)) < 1e-15:
            break
        x -= step
    return x


class VirtualAgeLikelihood:
    """The likelihood for one set of virtual ages. `log_shape` is where the search for the maximum starts."""

    def __init__(self, ages: Floats, lengths: Floats, failed: Booleans, log_shape: float = 0.0) -> None:
        ends = ages + lengths
        self._unit = float(ends.max())
        self._log_ends = np.log(ends / self._unit)
        with np.errstate(divide="ignore", over="ignore"):
            self._widths = np.minimum(np.log1p(lengths / ages), 1e30)
        self._failures = float(np.count_nonzero(failed))
        self._log_sum = float(self._log_ends @ failed)
        self._start = log_shape

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """What multiplies (v + x)ᵏ − vᵏ, and what multiplies vᵏ, in the derivatives of their sum."""
        u, w = self._log_ends, np.where(self._widths < 1e30, self._widths, 0)
        return np.array([u, u * u]), np.array([w, w * (2 * u - w)])

    def _exposure(self, shape: float) -> tuple[float, float, float]:
        """G and its first two derivatives. The differences of powers are formed without cancelling."""
        upper = np.exp(np.maximum(shape * self._log_ends, -600))
        gained = upper * -np.expm1(np.maximum(-shape * self._widths, -50))
        total = float(gained.sum())
        first, second = (self._weights[0] @ gained + self._weights[1] @ (upper - gained)).tolist()
        return math.log(total), first / total, second / total - (first / total) ** 2

    def _profile(self, shape: float, exposure: tuple[float, float, float]) -> tuple[float, float, float]:
        """The log-likelihood at the best scale, and its first two derivatives in the shape."""
        d, (g, slope, bend) = self._failures, exposure
        height = d * (math.log(shape * d / self._unit) - g - 1) + (shape - 1) * self._log_sum
        return height, d / shape + self._log_sum - d * slope, -d / shape**2 - d * bend

    @cached_property
    def _maximum(self) -> tuple[Found, float, float, float]:
        seen = []

        def score(log_shape: float) -> tuple[float, float]:
            shape = math.exp(log_shape)
            exposure = self._exposure(shape)
            height, slope, bend = self._profile(shape, exposure)
            seen.append((shape, exposure, height, slope, bend))
            return slope, bend * shape

        log_shape, error = _falling_root(score, self._start, *SHAPE_LIMITS)
        shape, exposure, height, slope, bend = seen[-1]
        step = math.exp(log_shape) - shape
        information = max(-bend * shape**2, 1e-12)
        error += ROUNDING * (self._failures + shape * abs(self._log_sum)) / information
        return (
            Found(log_shape, error, log_shape),
            height + slope * step / 2,
            exposure[0] + exposure[1] * step,
            information,
        )

    @property
    def log_shape(self) -> Found:
        """The best shape."""
        return self._maximum[0]

    @property
    def top(self) -> float:
        """The maximum of the log-likelihood."""
        return self._maximum[1]

    @property
    def log_scale(self) -> Found:
        """The best scale."""
        (log_shape, error, _), _, g, _ = self._maximum
        shape = math.exp(log_shape)
        b = (g - math.log(self._failures)) / shape
        slope = abs(1 / shape + self._log_sum / self._failures - b)
        return Found(b + math.log(self._unit), error * (1 + slope) + self.rounding / self._failures / shape, log_shape)

    @property
    def rounding(self) -> float:
        """A bound on the rounding error of a log-likelihood near the maximum."""
        sizes = self._failures * (1 + abs(self._maximum[2]) + abs(math.log(self._unit)))
        return ROUNDING * (abs(self.top) + sizes + math.exp(self.log_shape.value) * (self._failures - self._log_sum))

    def shape_bound(self, level: float, side: int) -> Found:
        """The least (side −1) or greatest (side 1) log shape with a log-likelihood of `level`; infinite if none is."""
        centre, room, slopes = self.log_shape.value, self.top - level, [1.0]
        if room <= self.rounding:
            return self.log_shape

        def margin(log_shape: float) -> tuple[float, float]:
            shape = math.exp(log_shape)
            height, slope, _ = self._profile(shape, self._exposure(shape))
            slopes.append(abs(slope * shape))
            return side * (height - level), side * slope * shape

        low, high = sorted((centre, SHAPE_LIMITS[side > 0]))
        start = min(max(centre + side * math.sqrt(2 * room / self._maximum[3]), low), high)
        at, error = _falling_root(margin, start, low, high)
        if at == SHAPE_LIMITS[side > 0]:
            return Found(side * math.inf, 0.0, at)
        return Found(at, error * (1 + 1 / abs(at - centre + 1e-300)) + 2 * self.rounding / (slopes[-1] + 1e-300), at)

    def scale_bound(self, level: float, side: int, start: float | None = None) -> Found:
        """The same for the log scale. It lies where the level's contour has ∂ℓ/∂k = 0."""
        d, seen = self._failures, []
        if self.top - level <= self.rounding:
            return self.log_scale

        def score(log_shape: float) -> tuple[float, float]:
            shape = math.exp(log_shape)
            g, slope, bend = exposure = self._exposure(shape)
            x = _excess_root(max(self._profile(shape, exposure)[0] - level, 0) / d, -side)
            expected, b = d * math.exp(x), (g - math.log(d) - x) / shape
            value = d / shape + self._log_sum - d * b - expected * (slope - b)
            seen.append((b, shape, abs(value), shape * abs(expected - d)))
            return value, -d / shape - shape * expected * ((slope - b) ** 2 + bend)

        at, _ = _falling_root(score, self.log_shape.value if start is None else start, *SHAPE_LIMITS)
        if at in SHAPE_LIMITS:
            return Found(side * math.inf, 0.0, at)
        b, shape, value, steepness = seen[-1]
        error = (value * abs(math.exp(at) - shape) + 2 * self.rounding) / max(steepness, math.sqrt(self.rounding))
        return Found(b + math.log(self._unit), error, at)
