"""The risk of missing a level of availability over a horizon, and what follows from its distribution.

P(IA < z) comes from Takács's series where periods are independent, and from the double transform elsewhere. The
shortfall is its integral over z, and a guaranteed level its root. Wartenhorst, Performance Analysis of Repairable
Systems, 5.
"""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy
from pydantic import ValidationError

from sojourn_models.distributions import Fit, TwoMoment
from sojourn_models.distributions.two_moment import MIN_SCV
from sojourn_models.errors import Fault, InvalidModel, TooLarge
from sojourn_models.interval.area import areas
from sojourn_models.interval.double_inversion import DoubleInversion
from sojourn_models.interval.double_transform import DoubleTransform
from sojourn_models.interval.initial import InitialDistribution
from sojourn_models.interval.takacs import MAX_PERIODS, SeriesValue, Takacs
from sojourn_models.measures.guarantee import EDGE, enclosed_level
from sojourn_models.measures.interface import Start
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats
from sojourn_models.systems import Alternating, Measurable, Repairable

_MOST_JUMPS = 200
_PAST_THE_GUESS = 1.1


class IntervalRisk:
    """IA is the fraction of the horizon that the system is up. Every value comes with its absolute error."""

    def __init__(self, system: Repairable, horizon: float, *, start: Start = "new", tolerance: float = 1e-6) -> None:
        self._horizon, self._tolerance = horizon, tolerance
        self._initials = [InitialDistribution.of(kernel, start) for kernel in system.kernel().versions(tolerance)]
        self._seen: dict[float, float] = {}
        self._takacs, self._bounded = None, dict[float, SeriesValue]()
        if (laws := system.independent_periods()) is not None:
            takacs = Takacs(*laws, horizon, stationary=start == "stationary", tolerance=tolerance)
            self._takacs = takacs if takacs.periods <= MAX_PERIODS else None

    @property
    def has_bounds(self) -> bool:
        """Whether the probabilities come from Takács's series."""
        return self._takacs is not None

    @property
    def method(self) -> str:
        """The name for `Diagnostics`."""
        return "takacs_series" if self.has_bounds else "double_transform"

    @cached_property
    def _inversions(self) -> list[DoubleInversion]:
        return [
            DoubleInversion(DoubleTransform(initial, horizon=self._horizon), self._horizon, tolerance=self._tolerance)
            for initial in self._initials
        ]

    @cached_property
    def mean(self) -> Estimate[float]:
        """E[IA]."""
        return _compared([initial.mean(self._horizon, tolerance=self._tolerance / 10) for initial in self._initials])

    @cached_property
    def _any_outage(self) -> Estimate[float]:
        return _compared(
            [initial.any_outage(self._horizon, tolerance=self._tolerance / 10) for initial in self._initials]
        )

    def bounds(self, level: float) -> SeriesValue:
        """P(IA < level) with its bounds, if `has_bounds`."""
        assert self._takacs is not None
        if not 0 < level < 1:
            value, error = self._any_outage if level else (0.0, 0.0)
            return SeriesValue(value, error, max(value - error, 0), min(value + error, 1), int(level))
        if level not in self._bounded:
            self._bounded[level] = self._takacs.missed(level, tolerance=self._tolerance)
        return self._bounded[level]

    def missed(self, levels: Floats, *, tolerance: float | None = None) -> Estimate[Floats]:
        """P(IA < level)."""
        values, errors = np.zeros((2, len(levels)))
        inside = (levels > 0) & (levels < 1)
        if (levels == 1).any():
            values[levels == 1], errors[levels == 1] = self._any_outage
        if self._takacs is not None:
            for k in np.flatnonzero(inside):
                level = float(levels[k])
                values[k], errors[k] = (
                    self._takacs.missed(level, tolerance=tolerance) if tolerance else self.bounds(level)
                )[:2]
        elif inside.any():
            found = [
                inversion.missed(levels[inside], tolerance=tolerance or self._tolerance)
                for inversion in self._inversions
            ]
            values[inside], errors[inside] = found[0][0], found[0][1] + np.abs(found[-1][0] - found[0][0])
        self._seen.update(zip(levels[inside].tolist(), values[inside].tolist(), strict=True))
        return Estimate(values.clip(0, 1), errors.clip(0, 1))

    def shortfall(self, levels: Floats) -> Estimate[Floats]:
        """E[max(level − IA, 0)]."""
        values, errors = np.zeros((2, len(levels)))
        if (inside := (levels > 0) & (levels < 1)).any():
            values[inside], errors[inside] = self._areas(levels[inside])
        high = levels >= 0.5
        values[high], errors[high] = 1 - self.mean.value - values[high], errors[high] + self.mean.error
        # The shortfall is the probability's integral from 0, so a level that is hardly ever missed has hardly any.
        chances, slack = self.missed(levels)
        most = levels * np.minimum(chances + slack, 1)
        values = values.clip(0, most)
        return Estimate(values, np.minimum(errors, np.maximum(values, most - values)))

    def _areas(self, levels: Floats) -> tuple[Floats, Floats]:
        """The probability's integral from each level to the nearer of 0 and 1."""
        jumps = self._inversions[0].jumps(levels, _MOST_JUMPS)
        # Where the jumps are known, a quadrature between them is surer than many more terms.
        found = [inversion.integrals(levels, share=1.0 if jumps is None else 0.15) for inversion in self._inversions]
        values, errors = found[0][0], found[0][1] + np.abs(found[-1][0] - found[0][0])
        if jumps is not None and len(poor := np.flatnonzero(errors > 0.9 * self._tolerance)):
            with suppress(TooLarge):
                others, slack = areas(
                    lambda at, tolerance: self.missed(at, tolerance=tolerance),
                    levels[poor],
                    jumps,
                    tolerance=0.9 * self._tolerance,
                )
                better = slack < errors[poor]
                values[poor[better]], errors[poor[better]] = others[better], slack[better]
        return values, errors

    def guaranteed_level(self, risk: float) -> Estimate[float]:
        """The highest level that is missed with a probability of at most `risk`."""
        if self._any_outage.value + self._any_outage.error <= risk:
            return Estimate(1.0, 0.0)
        lost = min(max(1 - self.mean.value, 1e-6), 1 - 1e-6)
        tolerance = self._tolerance * min(1, max(risk / lost, 0.01))

        def excess(level: float, margin: float = 0.0) -> float:
            (value,), (error,) = self.missed(np.array([level]), tolerance=tolerance)
            return float(value + margin * error - risk)

        # Step in the odds of being down until the risk is passed, by a factor of at most two at first.
        before, factor = self._start_for(risk) or (1 - lost, 2.0)
        odds = (1 - before) / before
        too_high = excess(before) > 0
        for step in range(1, 99):
            odds *= (factor if step == 1 else 2.0 ** max(1, step - 3)) ** (1 if too_high else -1)
            level = min(max(1 / (1 + odds), EDGE), 1 - EDGE)
            if (excess(level) > 0) != too_high:
                level = scipy.optimize.brentq(excess, *sorted([before, level]), xtol=EDGE, maxiter=200)
                break
            if level in (EDGE, 1 - EDGE):
                level = round(level)
                break
            before = level
        return enclosed_level(level, excess, tolerance=self._tolerance)

    def _start_for(self, risk: float) -> tuple[float, float] | None:
        """If the levels seen enclose the answer: the nearest that is too high, whose grid is at hand, and a step.

        The step in the odds goes a little past the point where a straight line through the logarithms meets the risk.
        """
        above = [level for level, chance in self._seen.items() if chance > risk]
        if not 0 < len(above) < len(self._seen):
            return None
        high, low = min(above), max(level for level, chance in self._seen.items() if chance <= risk)
        if low > high or self._seen[low] <= 0:
            return high, 2.0
        share = math.log(self._seen[high] / risk) / math.log(self._seen[high] / self._seen[low])
        return high, min(2.0, _PAST_THE_GUESS * ((1 - low) / low * high / (1 - high)) ** share)


def _compared(estimates: list[Estimate[float]]) -> Estimate[float]:
    return Estimate(estimates[0].value, estimates[0].error + abs(estimates[-1].value - estimates[0].value))


def two_moment_system(system: Measurable, *, up_fit: Fit, down_fit: Fit) -> Alternating:
    """The thesis's approximation (5.4): independent periods, fitted to the first two moments of the system's own."""
    moments = system.measures().long_run(["mean_up_time", "up_time_scv", "mean_down_time", "down_time_scv"]).values
    laws = {}
    for side, fit in [("up", up_fit), ("down", down_fit)]:
        mean, scv = moments[f"mean_{side}_time"], moments[f"{side}_time_scv"]
        if not math.isfinite(mean + scv):
            message = "In the long run this system has no up and down periods to fit. Use the method exact."
            raise InvalidModel(Fault(("method",), message))
        # Rounding must not move an scv of 1 or ½ out of a family's range.
        scv = 0.0 if scv < MIN_SCV else float(f"{scv:.11g}")
        try:
            laws[side] = TwoMoment(mean=mean, scv=scv, family=fit.family, stages=fit.stages)
        except ValidationError as invalid:
            reason = invalid.errors()[0].get("ctx", {}).get("error", "They are out of range.")
            message = f"The {side} periods have mean {mean:.6g} and scv {scv:.6g}. {reason}"
            raise InvalidModel(Fault((f"{side}_fit",), message)) from None
    return Alternating(up=laws["up"], down=laws["down"])
