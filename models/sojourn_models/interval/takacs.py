"""Takács's series for independent periods: Wartenhorst, Performance Analysis of Repairable Systems, (5.3) to (5.6).

P(level met) = Σ H⁽ⁿ⁾(d)·[G⁽ⁿ⁾(u) − G⁽ⁿ⁺¹⁾(u)], and the terms after the N-th add at most G⁽ᴺ⁺¹⁾(u)·H⁽ᴺ⁺¹⁾(d).
"""

from typing import NamedTuple

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.interval.convolutions import Convolutions
from sojourn_models.interval.double_inversion import split_horizon
from sojourn_models.schema import Floats

MAX_PERIODS = 100_000
_RUN = 32

_CUT_OFF, _LEAST_CUT_OFF = 1000, 1e-11
"""The series ends where its bounds are this many times closer than the tolerance, or as close as rounding lets them."""


class SeriesValue(NamedTuple):
    """The probability of missing a level, with the bounds of Theorem 5.2.2 widened by the numerical error."""

    value: float
    error: float
    lower: float
    upper: float
    terms: int


class Takacs:
    """The series from the start of an up period, or from a random moment."""

    def __init__(self, up: Law, down: Law, horizon: float, *, stationary: bool, tolerance: float) -> None:
        self._up = Convolutions(up, horizon, strict=True, tolerance=tolerance)
        self._down = Convolutions(down, horizon, strict=False, tolerance=tolerance)
        self._horizon, self._stationary = horizon, stationary
        self._unavailability = 1 / (1 + up.expectation() / down.expectation())

    @property
    def periods(self) -> float:
        """About how many periods fit into the horizon."""
        return 1 / (1 / self._up.expected_count(self._horizon) + 1 / self._down.expected_count(self._horizon))

    def missed(self, level: float, *, tolerance: float) -> SeriesValue:
        """For a level strictly between 0 and 1."""
        times = [float(time[0]) for time in split_horizon(self._horizon, np.array([level]))]
        if not self._stationary:
            return self._series(*times, tolerance=tolerance)
        up, down = (self._series(*times, tolerance=tolerance, first=side) for side in ("up", "down"))
        mixed = np.array([1 - self._unavailability, self._unavailability]) @ np.array([up[:4], down[:4]])
        value, error, lower, upper = mixed.clip(0, 1).tolist()
        return SeriesValue(value, error, lower, upper, max(up.terms, down.terms))

    def _series(self, u: float, d: float, *, tolerance: float, first: str | None = None) -> SeriesValue:
        """`first` names the side of a first period that is partly over."""

        def convolutions(counts: Floats, run: int) -> tuple[Floats, Floats, Floats, Floats]:
            """G⁽ⁿ⁺¹⁾(u) and H⁽ⁿ⁾(d), and their errors."""
            return (
                *self._up.below(u, counts + (first != "up"), run, residual=first == "up"),
                *self._down.below(d, counts, run, residual=first == "down"),
            )

        small = max(tolerance / _CUT_OFF, _LEAST_CUT_OFF)
        while True:
            low, high = 0.0, _RUN + 1.5 * min(self._up.expected_count(u), self._down.expected_count(d))
            while True:  # Find the terms that matter: G has begun to fall, and G·H has not died.
                counts = np.unique(np.round(np.linspace(0, high, 25 if high > 8 * _RUN else 2)))
                ups, up_errors, downs, down_errors = convolutions(counts, 1)
                dead = np.minimum(ups - up_errors, downs - down_errors) < small
                if dead[-1] or high > 10 * MAX_PERIODS:
                    break
                high *= 2
            high = counts[np.argmax(dead)] if dead[-1] else high
            low = min(counts[max(int(np.argmin(np.append(ups + up_errors, 0) > 1 - small)) - 1, 0)], high)
            ups, up_errors, downs, down_errors = convolutions(np.arange(low, high + 2, _RUN), _RUN)
            # Terms before the first one are counted with it; that is off by at most the chance of any of them.
            stops = -np.diff(ups, prepend=1.0)
            gaps = np.abs(ups[:-1] * downs[1:])
            last = int(np.argmax(gaps <= max(small, gaps.min())))
            met = float(stops[: last + 1] @ downs[: last + 1])
            errors = [float(np.abs(np.diff(downs)) @ up_errors[:-1] + up_errors[last] * abs(downs[last + 1]))]
            errors.append(float(np.abs(stops) @ down_errors + down_errors[last + 1] * abs(ups[last])))
            errors[0] += (abs(stops[0]) + up_errors[0]) * (low > 0)
            sides = zip((self._up, self._down), (u, d), errors, strict=True)
            if not sum(sums.refine(time, len(ups)) for sums, time, error in sides if error > tolerance / 3):
                break
        gap, error = float(gaps[last]), sum(errors)
        lower, value, upper = np.clip([1 - met - gap - error, 1 - met - gap / 2, 1 - met + error], 0, 1).tolist()
        return SeriesValue(value, min(error + gap / 2, 1.0), lower, upper, int(low) + last + 1)
