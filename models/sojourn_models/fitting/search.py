"""Searches on a log-likelihood: a peak along a line, the last digits of a peak, and the crossing of a level."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from sojourn_models.schema import Floats

Line = Callable[[float], float]
Surface = Callable[[Floats], float]

_DOUBLINGS = 60
_PROBE = 0.01
"""The length of a finite difference: this part of a standard error, and of a unit of the coordinates at most."""

_STEP_SAFETY, _DIFFERENCE_ROUNDINGS = 2, 8
"""The error of a maximum: twice one more Newton step, and the rounding of the five-point difference that makes it,
whose weights add up to 6 at a quarter of the probe's length."""


class Peak(NamedTuple):
    """The highest point found on a line."""

    loglik: float
    at: float


def peak_between(line: Line, low: float, best: Peak, high: float, tolerance: float) -> Peak:
    """Brent's method, around a point that is no lower than the two ends."""
    found = optimize.minimize_scalar(
        lambda offset: -line(best.at + offset),
        bounds=(low - best.at, high - best.at),
        method="bounded",
        options={"xatol": tolerance},
    )
    return max(best, Peak(-float(found.fun), best.at + float(found.x)))


def climb(line: Line, start: float, step: float) -> Peak:
    """The peak that lies uphill of `start`, or a point on the plateau that the line rises to."""
    tolerance = 1e-7 * abs(step)
    behind, best = sorted(Peak(line(at), at) for at in (start, start + step))
    for _ in range(_DOUBLINGS):
        at = best.at + 2 * (best.at - behind.at)
        if (loglik := line(at)) <= best.loglik:
            return peak_between(line, min(behind.at, at), best, max(behind.at, at), tolerance)
        behind, best = best, Peak(loglik, at)
    return best


def highest(line: Line, places: list[float], tolerance: float) -> Peak:
    """The best of the peaks that show at some rising places. One at either end is followed outward."""
    seen = [Peak(line(at), at) for at in places]
    peaks = [
        peak_between(line, left.at, middle, right.at, tolerance)
        for left, middle, right in zip(seen, seen[1:], seen[2:], strict=False)
        if left.loglik < middle.loglik >= right.loglik
    ]
    for end, inner in ((seen[0], seen[1]), (seen[-1], seen[-2])):
        if end.loglik > inner.loglik:
            peaks.append(climb(line, inner.at, end.at - inner.at))
    return max([*seen, *peaks])


def crossing(line: Line, start: float, step: float, end: float) -> float:
    """Where a line that is positive at `start` first falls to 0 on the way to `end`; infinite if it does not."""
    direction = math.copysign(1, end - start)
    inside = start
    while inside != end:
        outside = start + direction * step if step < abs(end - start) else end
        if line(outside) <= 0:
            return float(optimize.brentq(line, inside, outside, xtol=1e-10 * min(step, 1), disp=False))
        inside, step = outside, 2 * step
    return direction * math.inf


def _curvature(surface: Surface, point: Floats, axes: Floats) -> Floats:
    """Minus the Hessian, in units of the two rows of `axes`."""
    top = surface(point)
    first, second, both, across = (
        2 * top - surface(point + step) - surface(point - step)
        for step in (*axes, axes[0] + axes[1], axes[0] - axes[1])
    )
    return np.array([[first, (both - across) / 4], [(both - across) / 4, second]])


class MaximumLikelihood(NamedTuple):
    """A maximum of a surface, with each coordinate's numerical error and standard error."""

    point: Floats
    errors: Floats
    standard_errors: Floats


def polish(exact: Surface, rough: Surface, point: Floats, rounding: float) -> MaximumLikelihood | None:
    """Newton's method from near the maximum of `exact`; None if the surface does not curve down every way.

    `rough` is a cheap stand-in that gives the curvature. Differences are taken along the principal axes, since
    the maximum may lie on a narrow ridge. The error is the last step, plus what rounding and the length of the
    differences can do to a step.
    """
    axes = 1e-4 * np.eye(2)
    fall = max(_PROBE**2, 1e6 * rounding)
    for _ in range(4):
        values, vectors = np.linalg.eigh(_curvature(rough, point, axes))
        axes = (vectors * np.sqrt(fall / np.maximum(np.abs(values), rounding))).T @ axes
        axes *= np.minimum(1, _PROBE / np.abs(axes).max(axis=1, keepdims=True))
    curvature = _curvature(rough, point, axes)
    if np.linalg.eigvalsh(curvature)[0] <= 10 * rounding:
        return None
    response = axes.T @ np.linalg.inv(curvature)

    def newton_step(length: float) -> Floats:
        near, far = (
            np.array([exact(point + reach * axis) - exact(point - reach * axis) for axis in axes])
            for reach in (length, 2 * length)
        )
        return np.asarray(response @ (8 * near - far) / (12 * length))

    point = point + newton_step(0.25)
    errors = _STEP_SAFETY * np.abs(newton_step(0.5)) + _DIFFERENCE_ROUNDINGS * rounding * np.abs(response).sum(axis=1)
    return MaximumLikelihood(point, errors, np.sqrt(np.diag(response @ axes)))
