"""Searches on a log-likelihood: peaks along lines, the last digits of a peak, and the crossings of a level.

A likelihood costs little more at many points than at one, so these searches work on many lines at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sojourn_models.schema import Floats, Integers

Lines = Callable[[Integers, Floats], Floats]
"""Given the numbers of some lines and a row of places on each, the heights there."""
Surface = Callable[[Floats, Floats], Floats]

_ROUNDS = 60
_STRIDES = np.array([2.0, 6, 18])
_PROBE = 0.01
"""The length of a finite difference: this part of a standard error, and of a unit of the coordinates at most."""

_STEP_SAFETY, _DIFFERENCE_ROUNDINGS = 2, 8
"""The error of a maximum: twice one more Newton step, and the rounding of the five-point difference that makes it,
whose weights add up to 6 at a quarter of the probe's length."""


class Peaks(NamedTuple):
    """The highest point found on each line, and how much higher a parabola through its neighbours rises."""

    heights: Floats
    at: Floats
    gains: Floats


def best_three(places: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """In each row of distinct places, the highest one with its two neighbours, or the three at its end of the row."""
    rows = np.arange(len(places))[:, None]
    order = places.argsort(axis=1)
    middle = np.minimum(np.maximum(heights[rows, order].argmax(axis=1), 1), places.shape[1] - 2)
    chosen = order[rows, middle[:, None] + (-1, 0, 1)]
    return places[rows, chosen], heights[rows, chosen]


def _vertex(places: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """The offset from the middle place to the top of each parabola, and the rise."""
    left, right = places[:, 1] - places[:, 0], places[:, 2] - places[:, 1]
    rise, fall = (heights[:, 1] - heights[:, 0]) / left, (heights[:, 1] - heights[:, 2]) / right
    slope = (rise * right - fall * left) / (left + right)
    offset = slope * (left + right) / (2 * (rise + fall))
    offset = np.where((rise >= 0) & (fall >= 0) & np.isfinite(offset), offset, 0)
    return offset, np.where(offset == 0, 0, slope * offset / 2)


def narrow(lines: Lines, places: Floats, heights: Floats, tolerance: float) -> Peaks:
    """The peak between each three places, where the middle one is the highest.

    Each round tries the top of the parabola, a close neighbour on each side, and the middle of the longer side. It ends
    when the neighbours are lower by less than √tolerance, and the parabola promises less than the tolerance.
    """
    places, heights = places.copy(), heights.copy()
    for _ in range(_ROUNDS):
        offset, gains = _vertex(places, heights)
        falls = heights[:, 1] - np.minimum(heights[:, 0], heights[:, 2])
        rough = (gains > tolerance) | (falls > tolerance**0.5)
        wide = places[:, 2] - places[:, 0] > 1e-13 * np.abs(places[:, 1])
        if not len(live := np.flatnonzero(rough & wide & (heights[:, 1] >= heights.max(axis=1)))):
            break
        low, middle, high = places[live].T
        top = middle + offset[live]
        close = np.minimum(top - low, high - top) / 23
        top = np.where(np.abs(top - middle) < close / 1000, middle + close / 7, top)
        longer = np.where(high - middle > middle - low, high, low)
        tried = np.array([top - close, top, top + close, middle + 0.382 * (longer - middle)]).T
        places[live], heights[live] = best_three(
            np.concatenate([places[live], tried], axis=1), np.concatenate([heights[live], lines(live, tried)], axis=1)
        )
    rows, best = np.arange(len(places)), heights.argmax(axis=1)
    return Peaks(heights[rows, best], places[rows, best], gains)


def climb(lines: Lines, start: Floats, step: Floats, tolerance: float) -> Peaks:
    """The peak that lies uphill of each start, or a point on the plateau that the line rises to."""
    places = start[:, None] + step[:, None] * (-1, 0, 1)
    heights = lines(np.arange(len(start)), places)
    for _ in range(_ROUNDS // 4):
        if not len(live := np.flatnonzero(heights.max(axis=1) > heights[:, 1] + tolerance)):
            break
        end = np.where(heights[live, 2] > heights[live, 0], places[live, 2], places[live, 0])
        tried = end[:, None] + (end - places[live, 1])[:, None] * _STRIDES
        places[live], heights[live] = best_three(
            np.concatenate([places[live], tried], axis=1), np.concatenate([heights[live], lines(live, tried)], axis=1)
        )
    return narrow(lines, places, heights, tolerance)


def crossings(lines: Lines, start: Floats, height: Floats, step: Floats, tolerance: float) -> Floats:
    """Where each line, which has a positive `height` at its start, falls to 0 in the direction of its step.

    By the secant rule, kept within what is known to hold the crossing. A line that never falls gives a far place.
    """
    inside, outside = np.zeros_like(start), np.full_like(start, np.inf)
    last, last_height, at = np.zeros_like(start), height.copy(), np.where(height > tolerance, 1.0, 0.0)
    live = np.flatnonzero(at)
    for turn in range(_ROUNDS):
        if not len(live):
            break
        here = at[live]
        found = lines(live, (start[live] + here * step[live])[:, None])[:, 0]
        low = inside[live] = np.where(found > 0, here, inside[live])
        high = outside[live] = np.where(found > 0, outside[live], here)
        secant = here - found * (here - last[live]) / (found - last_height[live])
        crawling = (np.abs(found) > np.abs(last_height[live]) / 2) & (turn > 1)
        trusted = (secant > low) & (secant < np.minimum(high, 8 * here)) & ~crawling
        last[live], last_height[live] = here, found
        done = (np.abs(found) <= tolerance) | (high - low <= 1e-14 * here) | (here > 1e12)
        at[live] = np.where(done, here, np.where(trusted, secant, np.where(high < np.inf, (low + high) / 2, 8 * here)))
        live = live[~done]
    return start + at * step


def excess_root(excess: Floats, sides: Floats) -> Floats:
    """The x on each side of 0 at which eˣ − 1 − x equals `excess`: where a Poisson likelihood has fallen that far."""
    x = sides * np.sqrt(2 * excess)
    x = np.where(sides < 0, x - excess / 3 - excess * excess / (2 + 2 * excess), np.log1p(x + 2 * excess / 3))
    for _ in range(4):  # Newton's method, from a start within a tenth.
        x = x - (np.expm1(x) - x - excess) / (np.expm1(x) + sides * 1e-300)
    return np.asarray(x)


def _curvature(surface: Surface, point: Floats, axes: Floats) -> Floats:
    """Minus the Hessian, in units of the two rows of `axes`."""
    steps = np.array([*axes, axes[0] + axes[1], axes[0] - axes[1]])
    heights = surface(*np.concatenate([[point], point + steps, point - steps]).T)
    first, second, both, across = 2 * heights[0] - heights[1:5] - heights[5:]
    return np.array([[first, (both - across) / 4], [(both - across) / 4, second]])


class MaximumLikelihood(NamedTuple):
    """A maximum of a surface, with its standard errors, and the vectors whose sum bounds its numerical error."""

    point: Floats
    uncertainties: Floats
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
        places = point + length * np.array([1, -1, 2, -2])[:, None, None] * axes
        heights = exact(places[..., 0], places[..., 1])
        return np.asarray(response @ (8 * (heights[0] - heights[1]) - (heights[2] - heights[3])) / (12 * length))

    for _ in range(4):
        point = point + (step := newton_step(0.25))
        if np.abs(step).max() < 1e-6:
            break
    uncertainties = np.array([_STEP_SAFETY * newton_step(0.5), *(_DIFFERENCE_ROUNDINGS * rounding * response.T)])
    return MaximumLikelihood(point, uncertainties, np.sqrt(np.diag(response @ axes)))
