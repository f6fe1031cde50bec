"""Where the functions of a renewal process are not smooth, or change fast: the places for panel edges.

A convolution has its kinks at the sums of its factors' kinks. The sum of n nearly fixed lives is a narrow peak at
n·mean, of width √n standard deviations.
"""

import math

import numpy as np

from sojourn_models.numerics.atoms import NONE, ORIGIN, AtomicMeasure
from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement.cycle import InterFailureTime, ReplacementCycle
from sojourn_models.schema import Floats

_MAX_BREAKS = 400_000
_MAX_JUMPS = 10
"""A sum of more lives than this is too smooth at the sums of their densities' jumps to need an edge."""
_SCORES = np.arange(-7.5, 8, 2.5)
"""The edges around the mean of a sum of nearly fixed lives, in standard deviations."""


def _distinct(points: Floats, end: float) -> Floats:
    points = np.sort(points[(points >= 0) & (points < end * (1 - TIE))])
    return np.asarray(points[np.diff(points, prepend=-np.inf) > TIE * points])


def _peaks(first: ReplacementCycle, end: float) -> Floats:
    mean, deviation = first.life.expectation(), math.sqrt(first.life.variance())
    if deviation > mean / 30 or first.replaced > 1e-12 or len(first.life.kinks()) or mean - first.age > end * 2:
        return NONE.times
    lives = np.arange(1, min(end / mean + 2, (mean / deviation / 18) ** 2, _MAX_BREAKS / len(_SCORES)))[:, None]
    return np.asarray(lives * mean - min(first.age, mean) + deviation * np.sqrt(lives) * _SCORES).ravel()


def break_points(gap: InterFailureTime, end: float) -> Floats:
    """Rising times from 0, before `end`: the first part's kinks, and those plus any sums of new parts' kinks."""
    later = gap.later
    if later.interval == math.inf and not len(later.life.kinks()):
        peaks = _peaks(gap.first, end)
        return _distinct(np.append(0, peaks), end) if len(peaks) else np.zeros(1)
    points = _distinct(np.append(0, gap.first.kinks()), end)
    kinks = later.kinks()
    jumps = np.append(0, np.setdiff1d(kinks[kinks < later.interval], later.atoms.times))
    for _ in range(_MAX_JUMPS if len(jumps) > 1 else 0):
        if len(points) * len(jumps) <= 4000:
            points = _distinct(np.add.outer(points, jumps).ravel(), end)
    shifts = InterFailureTime(later, later).replacements(end, smallest=1e-17)
    if len(later.atoms):
        shifts = (later.atoms + AtomicMeasure.of(shifts.times[:1], shifts.masses[:1])).repeated(end, 2**16)
    shifts = shifts + ORIGIN
    heaviest = np.argsort(-shifts.masses, kind="stable")[: _MAX_BREAKS // len(points)]
    return _distinct(np.append(np.add.outer(points, shifts.times[heaviest]), _peaks(gap.first, end)), end)
