"""The contract risk of a tested unit, by inverting the transform of its down time D along one axis.

A level z is missed when D > (1 − z)·T. The point masses of D are taken out of the transform and added exactly. The rest
is the series of `numerics.laplace.filtered_series`, one for each octave of the down time allowed.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from sojourn_models.engines.kernel import Reward
from sojourn_models.errors import Fault, TooLarge
from sojourn_models.inspection.calendar import Calendar
from sojourn_models.inspection.down_time import DownTime, FromNew
from sojourn_models.inspection.long_run_starts import FromAnyMoment, FromRestart
from sojourn_models.measures.guarantee import EDGE, enclosed_level
from sojourn_models.measures.interface import Bounded, Start
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.rounding import EPSILON, MANY_ROUNDINGS
from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Complexes, Floats
from sojourn_models.work import CONTRACT_SECONDS, WorkBudget

MAX_TESTS = 1e9
"""The most tests in a horizon. Each adds a rounding to the transform."""

_STARTS: dict[Start, Callable[[Calendar, float], DownTime]] = {
    "new": FromNew,
    "restart": FromRestart,
    "stationary": FromAnyMoment,
}
_DECAY = 26.0
"""Aliasing is exp(−26) = 5e-12, and rounding grows by at most exp(26/4) = 700."""
_FEWEST, _MOST, _MOST_VALUES = 256, 1 << 19, 1 << 22
_SECONDS_PER_SERIES, _SECONDS_TO_REFINE = 5.0, 20.0
_TERMS_PER_OUTAGE = 6
"""Long fixed repairs leave gaps in the series, which its bands would not show unless it resolves one outage."""
_AIM = 0.9


class CalendarRisk:
    """IA is the fraction of the horizon that the unit is up. Every value comes with its absolute error."""

    method, has_bounds = "down_time_transform", False

    def __init__(self, calendar: Calendar, horizon: float, *, start: Start, tolerance: float) -> None:
        if (tests := horizon / calendar.phases.interval) > MAX_TESTS:
            raise TooLarge(Fault(("horizon",), f"The horizon holds over {MAX_TESTS:g} tests. Check the time unit."))
        self._calendar, self._horizon, self._start, self._tolerance = calendar, horizon, start, tolerance
        self._down_time, self._budget = _STARTS[start](calendar, horizon), WorkBudget(CONTRACT_SECONDS)
        self._series: dict[int, tuple[FilteredSeries, Complexes]] = {}
        times, masses = self._down_time.atoms()
        order = np.argsort(times)
        self._atom_times, self._atom_masses = times[order], masses[order]
        self._rounding = MANY_ROUNDINGS * (1 + tests / 8)
        self._model_error = calendar.relative_error() * (1 + tests * calendar.steady.failed)

    def bounds(self, level: float) -> Bounded:
        raise TypeError("Only Takács's series has bounds.")

    def _computed(self, axis: FilteredSeries) -> tuple[FilteredSeries, Complexes]:
        """The transform of P(D > x), without the point masses."""
        self._budget.spend(self._cost(axis))
        dense = self._down_time.transform(axis.series)
        dense -= axis.series.sums(self._atom_times, self._atom_masses[:, None])[:, 0]
        return axis, 1 - self._atom_masses.sum() - dense

    def _cost(self, axis: FilteredSeries) -> float:
        return axis.count * self._down_time.seconds_per_term(axis.series.period)

    def _affords(self, axis: FilteredSeries) -> bool:
        small = axis.count <= min(_MOST, _MOST_VALUES / min(self._calendar.phases.columns, 64))
        return small and self._cost(axis) <= min(_SECONDS_PER_SERIES, _SECONDS_TO_REFINE - self._budget.spent)

    def _first_series(self, octave: int) -> tuple[FilteredSeries, Complexes]:
        phases, ratio = self._calendar.phases, 4.0 if self._tolerance > 2e-8 else 8.0
        axis = FilteredSeries(math.ldexp(self._horizon, octave), int(_FEWEST * ratio / 4), ratio, _DECAY)
        if abs(phases.rate * axis.series.period - _DECAY) < 1:  # The transform divides by w − λ.
            axis = replace(axis, decay=_DECAY + 2)
        outage = phases.repair_time + phases.duration
        wanted = _TERMS_PER_OUTAGE * axis.series.period / outage if outage > phases.interval / 2 else 0
        while axis.count < wanted and self._affords(larger := replace(axis, count=2 * axis.count)):
            axis = larger
        if not self._budget.affords(self._cost(axis)):
            message = "The repair spans too many tests for the exact method at these levels. Ask for fewer levels"
            raise TooLarge(Fault(("method",), f"{message} and risks, or use two_moment."))
        return self._computed(axis)

    def _read(self, octave: int, allowed: Floats, power: int) -> tuple[Floats, Floats, float]:
        """The values, the errors that more terms would lower, and the error that they would not."""
        axis, transform = self._series[octave]
        scale = (axis.series.frequencies * self._horizon) ** -power
        sums = axis.series.invert((axis.weights() * transform * scale).T, allowed).T
        correction, errors = extrapolate(sums[1:])
        sizes = np.abs(scale / axis.series.frequencies).sum() * 2 / axis.series.period
        rounding = self._rounding * sizes * math.exp(axis.decay * allowed.max() / axis.series.period)
        reach = (axis.series.period / self._horizon) ** power
        return sums[0].real + correction, errors, rounding + (2 * math.exp(-axis.decay) + self._model_error) * reach

    def _dense(self, allowed: Floats, power: int, tolerance: float) -> Estimate[Floats]:
        """P(D > x) without the point masses or, at power 1, its integral up to x over the horizon."""
        values, errors = np.empty((2, len(allowed)))
        octaves = np.ceil(np.log2(allowed / self._horizon)).astype(np.intp)
        for octave in np.unique(octaves).tolist():
            group = octaves == octave
            if octave not in self._series:
                self._series[octave] = self._first_series(octave)
            while True:
                values[group], slack, floor = self._read(octave, allowed[group], power)
                axis = self._series[octave][0]
                larger = replace(axis, count=2 * axis.count)
                if slack.max() < max(_AIM * tolerance, floor) or not self._affords(larger):
                    break
                self._series[octave] = self._computed(larger)
            errors[group] = slack + floor
        return Estimate(values, errors)

    def _capped_mean(self, allowed: Floats) -> Estimate[Floats]:
        """E[min(D, x)] over the horizon."""
        values, errors = self._dense(allowed, 1, self._tolerance / 2)
        fixed = np.array([np.minimum(self._atom_times, cap) @ self._atom_masses for cap in allowed])
        return Estimate(values + fixed / self._horizon, errors)

    @cached_property
    def _lost(self) -> Estimate[float]:
        """E[D] over the horizon."""
        steady, horizon = self._calendar.steady, np.array([self._horizon])
        if self._start == "stationary":
            return Estimate(float(steady.rewards[Reward.DOWN]), steady.relative_error)
        if self._start == "new":
            found = self._calendar.accumulated(horizon, np.eye(len(Reward))[Reward.DOWN]) * (1 / self._horizon)
        else:
            found = self._capped_mean(1.5 * horizon)
        return Estimate(float(found.value[0].clip(0, 1)), float(found.error[0]))

    @property
    def mean(self) -> Estimate[float]:
        """E[IA]."""
        return Estimate(1 - self._lost.value, self._lost.error + EPSILON)

    def missed(self, levels: Floats, *, tolerance: float | None = None) -> Estimate[Floats]:
        """P(IA < level)."""
        allowed, inside = (1 - levels) * self._horizon, (levels > 0) & (levels < 1)
        beyond = np.append(np.cumsum(self._atom_masses[::-1])[::-1], 0)
        passed = np.searchsorted(self._atom_times, allowed * (1 + TIE) + MANY_ROUNDINGS * self._horizon, side="right")
        values, errors = np.full(len(levels), 1 - beyond[0]), np.full(len(levels), self._model_error)
        values[inside], errors[inside] = self._dense(allowed[inside], 0, tolerance or self._tolerance)
        return Estimate((values + beyond[passed]).clip(0, 1) * (levels > 0), errors.clip(0, 1))

    def shortfall(self, levels: Floats) -> Estimate[Floats]:
        """E[max(level − IA, 0)], which is at most the level times the probability of missing it."""
        values, errors = np.zeros((2, len(levels)))
        inside = (levels > 0) & (levels < 1)
        values[inside], errors[inside] = self._capped_mean((1 - levels[inside]) * self._horizon)
        chances, slack = self.missed(levels)
        most = levels * np.minimum(chances + slack, 1)
        values = (self._lost.value - values).clip(0, most)
        return Estimate(values, np.minimum(errors + self._lost.error, np.maximum(values, most - values)))

    def _excess(self, level: float, risk: float, finest: float) -> Estimate[float]:
        """P(IA < level) − risk, with no more terms than its sign needs."""
        tolerance = 1.0
        while True:
            (value,), (error,) = self.missed(np.array([level]), tolerance=tolerance)
            if abs(value - risk) > error or tolerance <= finest:
                return Estimate(float(value - risk), float(error))
            tolerance = max(min(tolerance, error) / 4, finest)

    def guaranteed_level(self, risk: float) -> Estimate[float]:
        """The highest level that is missed with a probability of at most `risk`."""
        finest = self._tolerance * min(1, max(risk / max(self._lost.value, EDGE), 0.01))

        def excess(level: float, margin: float = 0.0) -> float:
            value, error = self._excess(level, risk, finest)
            return value + margin * error

        if excess(1.0) <= 0:
            return Estimate(1.0, 0.0) if excess(1.0, 1) <= 0 else enclosed_level(1.0, excess, tolerance=self._tolerance)
        # By Markov's inequality the first level is low enough. Then halve what it allows until it is too high.
        lost = min(self._lost.value / risk, 1 - EDGE)
        if excess(1 - lost) > 0:
            level = 1 - lost if lost < 1 - EDGE else 0.0
        else:
            while lost > EDGE and excess(1 - lost / 2) <= 0:
                lost /= 2
            level = (
                scipy.optimize.brentq(excess, 1 - lost, 1 - lost / 2, xtol=EDGE, maxiter=200) if lost > EDGE else 1.0
            )
        return enclosed_level(level, excess, tolerance=self._tolerance)
