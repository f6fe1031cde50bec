"""Turns an objective and constraints on measures into the numbers that the search compares."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn_models.diagnostics import Evaluation
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.optimization import Point, Trial
from sojourn_models.schema import Model, Number
from sojourn_service.studies.study import Study

MeasureName = Annotated[str, Field(min_length=1, max_length=500)]

_NOISE = 1e-10
"""The relative difference up to which two values of a long-run measure tie."""

_EQUAL = 1e-9
"""The relative room on each side of a measure that must equal a number."""

NEAR_BEST = 0.01
"""The part of the best value by which another may be worse, and still be near the best."""

_HUGE = 1e150
_FRACTIONS = ("availability", "_fraction", "probability_missed")


class Constraint(Model):
    """A floor or a ceiling on a measure, or both."""

    measure: MeasureName
    """The name of a measure that applies to the subject."""
    at_least: Number | None = None
    """The floor."""
    at_most: Number | None = None
    """The ceiling."""

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise InvalidModel(Fault(("at_most",), "Give at_least, at_most or both."))
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise InvalidModel(Fault(("at_least",), f"Give a floor of at most the ceiling, {self.at_most:.12g}."))
        for name, limit in self.limits():
            if self.measure.endswith(_FRACTIONS) and limit > 1:
                message = f"This measure is a fraction, from 0 to 1. For {limit:.12g}%, write {limit / 100:.12g}."
                raise InvalidModel(Fault((name,), message))
        return self

    def limits(self) -> list[tuple[str, float]]:
        """The limits that were given, each with its field's name."""
        given = (("at_least", self.at_least), ("at_most", self.at_most))
        return [(name, limit) for name, limit in given if limit is not None]


class Goal:
    """The objective is a measure's name or a variable's index. `sign` is 1 to minimize it and -1 to maximize it.

    An availability is compared as the odds against it, which keep their digits through any number of nines.
    """

    def __init__(
        self, study: Study, objective: str | int, sign: int, constraints: Sequence[Constraint], *, whole: bool
    ) -> None:
        self._objective, self._sign = objective, sign
        # Whole numbers cannot step aside from a limit that they meet exactly, but for rounding.
        self._slack = 1e-13 if whole else 0.0
        self.limits = [(each, name, limit) for each in constraints for name, limit in each.limits()]
        """For each margin of a trial: its constraint, the field and the limit."""
        self.wanted = {each.measure for each in constraints} | ({objective} if isinstance(objective, str) else set())
        if "availability" in self.wanted:
            self.wanted.add("unavailability" if study.shop is None else "mean_down_time")

    def trial(self, point: Point, study: Study, evaluation: Evaluation) -> Trial:
        """The trial for the measures at a point. It is invalid if one of them is undefined."""
        values = evaluation.values
        if any(math.isnan(values[name]) for name in self.wanted):
            return Trial(point)
        odds = odds_against(study, values) if "availability" in self.wanted else 0.0
        if isinstance(self._objective, int):
            value, noise = point[self._objective], 0.0
        else:
            value = -odds if self._objective == "availability" else min(max(values[self._objective], -_HUGE), _HUGE)
            noise = _NOISE * abs(value) + (evaluation.error if self._objective == "probability_missed" else 0)
        margins = tuple(_margin(*limit, values[limit[0].measure], odds) + self._slack for limit in self.limits)
        return Trial(point, self._sign * value, margins, noise)

    def allowance(self, best: Trial) -> float:
        """The rise of the objective that is near the best. An availability is judged by what it lacks of 1."""
        size = abs(best.objective)
        return NEAR_BEST * (1 - size if self._objective == "production_availability" else size)


def odds_against(study: Study, values: dict[str, float]) -> float:
    """The unavailability over the availability."""
    if study.shop is not None:
        return values["mean_down_time"] * study.shop.failure_rate
    return values["unavailability"] / max(values["availability"], 1 / _HUGE)


def _margin(constraint: Constraint, name: str, limit: float, value: float, odds: float) -> float:
    """The room that is left, as the logarithm of a ratio where it can be. It is negative if the limit is broken."""
    sign = 1 if name == "at_least" else -1
    if constraint.measure == "availability" and 0 < limit < 1:
        room = math.log(max((1 - limit) / limit, 1e-300)) - math.log(max(odds, 1e-300))
    elif limit > 0 and constraint.measure != "profit_rate":
        room = math.log(min(max(value / limit, 1e-300), 1e300))
    else:
        room = math.asinh(min(max((value - limit) / (abs(limit) or 1), -_HUGE), _HUGE))
    if constraint.at_least == constraint.at_most:
        return sign * room + _EQUAL
    met = value >= limit if sign > 0 else value <= limit
    return sign * room if met else min(sign * room, -1e-300)
