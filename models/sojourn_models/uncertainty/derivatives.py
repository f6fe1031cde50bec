"""Derivatives by difference quotients and Richardson extrapolation, from each side of a point apart.

The quotients (f(x + h) − f(x)) / h at h, h/2, h/4, … are extrapolated to h = 0 in Neville's tableau, and the entry
that differs least from its neighbours is kept. Ridders, Accurate computation of F'(x) and F'(x)F''(x) (1982).
Taking the sides apart shows a kink, which a central difference would average away, and steps around a bound.
SciPy's `derivative` is not used: it knows neither the noise of f nor where f is undefined.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats

Side = Literal["both", "above", "below"]
Function = Callable[[float], Estimate[Floats] | None]
"""Several outputs with their noise, or None where they are undefined."""

_GOAL = 2e-8
"""The relative error at which a derivative is good enough: the promised 1e-6, with room for sums that cancel."""
_FIRST_STEP = 1 / 32
"""As a part of the variable's size. Five halvings from here reach the goal, before rounding matters."""
_LARGEST_CHANGE = 0.25
"""A step that changes an output by more than this part of it is too long to extrapolate from."""
_HALVINGS = 60
_QUOTIENTS, _ORDER = 24, 5
_DISAGREEMENT = 4
"""Two slopes differ if they are this many times their errors apart."""

_UNKNOWN = Estimate(math.nan, math.inf)


@dataclass(frozen=True)
class Slope:
    """A derivative, which is NaN if there is none. At a kink, `other` is the slope below."""

    estimate: Estimate[float]
    side: Side
    other: float | None = None


def differentiate(function: Function, x: float, sizes: Sequence[float]) -> list[Slope]:
    """The slope of each output at x, where the function must be defined.

    `sizes` are distances over which x may matter, rising. A later one is tried only where rounding hides the slope.

    >>> import numpy as np
    >>> root = lambda x: Estimate.exact(np.array([math.sqrt(x)])) if x >= 0 else None
    >>> round(differentiate(root, 4.0, [4.0])[0].estimate.value, 8)
    0.25
    """
    function = cache(function)
    here = function(x)
    assert here is not None
    slopes = []
    for output, value in enumerate(here.value):
        sides = [_one_sided(function, x, output, sign, sizes) if math.isfinite(value) else _UNKNOWN for sign in (1, -1)]
        slopes.append(_joined(*sides))
    return slopes


def _joined(above: Estimate[float], below: Estimate[float]) -> Slope:
    if math.isnan(below.value) != math.isnan(above.value):
        return Slope(above, "above") if math.isnan(below.value) else Slope(below, "below")
    better, worse = sorted((above, below), key=lambda side: side.error)
    gap = abs(above.value - below.value)
    if not gap > _DISAGREEMENT * (above.error + below.error) + 10 * _GOAL * abs(better.value):
        return Slope(better, "both")
    if worse.error < gap / 100:
        return Slope(above, "above", below.value)
    return Slope(better, "above" if better is above else "below")


def _one_sided(function: Function, x: float, output: int, sign: int, sizes: Sequence[float]) -> Estimate[float]:
    best = _extrapolated(function, x, output, sign * _FIRST_STEP * sizes[0])
    for size in sizes[1:]:
        if best.error <= _GOAL * abs(best.value) or math.isnan(best.value):
            break
        wide = _extrapolated(function, x, output, sign * _FIRST_STEP * size)
        if wide.error < best.error and abs(wide.value - best.value) <= _DISAGREEMENT * best.error:
            best = wide
    return best


def _extrapolated(function: Function, x: float, output: int, step: float) -> Estimate[float]:
    """The limit of the quotients from one side. NaN if that side is undefined, or if the function jumps there."""
    here = function(x)
    assert here is not None
    value, noise = float(here.value[output]), float(here.error[output])
    row: list[Estimate[float]] = []
    changes: list[float] = []
    best, halvings = _UNKNOWN, 0
    while halvings < _HALVINGS and len(changes) < _QUOTIENTS:
        moved = x + math.ldexp(step, -halvings)
        if moved == x:
            break
        there = function(moved)
        change = math.nan if there is None else float(there.value[output]) - value
        if there is None or not abs(change) <= (_LARGEST_CHANGE * abs(value) or math.inf):
            halvings, row = halvings + 3, []
            continue
        quotient = Estimate(change / (moved - x), (noise + float(there.error[output])) / abs(moved - x))
        previous, row, halvings = row, _next_row(row, quotient), halvings + 1
        changes.append(abs(change))
        for order in range(len(previous)):
            # An entry is checked against one of its own order from longer steps, and against its own correction.
            entry, above, lower = row[order], previous[order], row[max(order - 1, 0)]
            error = max(abs(entry.value - above.value), abs(entry.value - lower.value)) + entry.error
            if error < best.error and len(previous) > 1:
                best = Estimate(entry.value, error)
        if best.error <= max(_GOAL * abs(best.value), 3 * quotient.error):
            return best
    jumps = len(changes) > _ORDER and changes[-1] > 0.9 * changes[-_ORDER] > 100 * noise
    return _UNKNOWN if jumps else best


def _next_row(previous: list[Estimate[float]], quotient: Estimate[float]) -> list[Estimate[float]]:
    """A row of Neville's tableau for a halved step, with the noise that each entry inherits."""
    row = [quotient]
    for order, above in enumerate(previous[:_ORDER], start=1):
        weight, last = 1 / (2**order - 1), row[-1]
        value = last.value + weight * (last.value - above.value)
        row.append(Estimate(value, last.error + weight * (last.error + above.error)))
    return row
