"""`/interval-availability`: the risk of being up for less than a promised share of a horizon."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from sojourn_models.diagnostics import Diagnostics, Notice, tolerance_missed
from sojourn_models.distributions import Fit
from sojourn_models.errors import Fault, InvalidModel, refuse
from sojourn_models.interval import Start, two_moment_system
from sojourn_models.measures.curves import rising
from sojourn_models.plants import System
from sojourn_models.schema import Model, OpenProbability, Positive, Probability, Result, Tolerance, Whole
from sojourn_service.questions.base import Example, Question
from sojourn_service.questions.examples.systems import CONVEYOR, PRESSES, PUMPS
from sojourn_service.questions.system_request import as_array, in_time_range

MAX_LEVELS, MAX_RISKS = 1001, 20

Horizon = Annotated[Positive, AfterValidator(in_time_range)]

_APPROXIMATION = Notice(
    code="approximation",
    message=(
        "The two-moment method treats the periods as independent and keeps only their means and variances. "
        "The stated error is that of solving this approximation, which may itself be off by a third or more."
    ),
)


class IntervalAvailabilityRequest(Model):
    """A system, a horizon, and the levels of availability that may be promised for it."""

    system: System
    """The system. All its times and rates, and the horizon, share one time unit."""
    horizon: Horizon
    """The length of the interval, such as 8760 hours for a year."""
    levels: Annotated[tuple[Probability, ...], Field(max_length=MAX_LEVELS)]
    """Fractions of the horizon to be spent up, such as 0.95, in any order."""
    risks: Annotated[tuple[OpenProbability, ...], Field(max_length=MAX_RISKS)] | None = None
    """Accepted probabilities of missing a level, such as 0.05, for `guaranteed_levels`."""
    start: Start = "new"
    """The horizon begins with a `new` system, at the `restart` of a long-run up period, or at a `stationary` moment."""
    method: Literal["exact", "two_moment"] = "exact"
    """`two_moment` is the thesis's approximation: independent periods with the system's means and variances."""
    up_fit: Fit | None = None
    """For `two_moment`: the family fitted to the up periods."""
    down_fit: Fit | None = None
    """For `two_moment`: the family fitted to the down periods."""
    tolerance: Tolerance = 1e-6
    """The largest error allowed in any value."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.levels and not self.risks:
            raise InvalidModel(Fault(("levels",), "Give at least one level, such as 0.95, or one risk."))
        unused = [name for name in ("up_fit", "down_fit") if getattr(self, name) and self.method == "exact"]
        refuse(
            Fault((name,), "Only the method two_moment fits the periods. Set it, or remove this.") for name in unused
        )
        return self

    def implied(self) -> dict[str, Any]:
        return {"up_fit": self.up_fit or Fit(), "down_fit": self.down_fit or Fit()}


class SeriesBounds(Result):
    """The bounds of Takács's series on `probability_missed`, for each level."""

    lower: list[Probability]
    """The true probability is at least this."""
    upper: list[Probability]
    """The true probability is at most this."""
    terms: list[Whole]
    """The number of terms after which the series was cut off."""


class IntervalAvailabilityResult(Result):
    """The distribution of IA, the fraction of the horizon that the system is up."""

    levels: list[Probability]
    """The levels, as asked."""
    probability_missed: list[Probability]
    """For each level, P(IA < level)."""
    probability_met: list[Probability]
    """For each level, P(IA ≥ level)."""
    expected_shortfall: list[Probability]
    """For each level, E[max(level − IA, 0)]. Times the horizon, it is the expected down time beyond the allowance."""
    guaranteed_levels: list[Probability] | None = None
    """For each of the `risks`, the highest level that is missed with at most that probability."""
    mean: Probability
    """The mean of IA."""
    bounds: SeriesBounds | None = None
    """Where Takács's series is used: for `alternating`, a `unit` without PM and `two_moment`, up to 100,000 periods."""
    diagnostics: Diagnostics
    """How the result was computed and how far to trust it."""


def solve(request: IntervalAvailabilityRequest) -> IntervalAvailabilityResult:
    """Answer `/interval-availability`."""
    exact, levels = request.method == "exact", as_array(request.levels)
    measures = request.system.measures()
    solved = measures if exact else two_moment_system(request.system, **request.implied()).measures()
    risk = solved.contract(request.horizon, start=request.start, tolerance=request.tolerance)
    (missed, missed_errors), (shortfall, shortfall_errors) = risk.missed(levels), risk.shortfall(levels)
    missed, errors = rising(levels, missed), [*missed_errors, *shortfall_errors, risk.mean.error]
    fields: dict[str, Any] = {}
    if request.risks is not None:
        guaranteed = [risk.guaranteed_level(chance) for chance in request.risks]
        fields["guaranteed_levels"] = [level.value for level in guaranteed]
        errors += [level.error for level in guaranteed]
    if risk.has_bounds:
        bounds = [risk.bounds(level) for level in request.levels]
        upper = np.maximum([bound.upper for bound in bounds], missed).tolist()
        fields["bounds"] = SeriesBounds(lower=[b.lower for b in bounds], upper=upper, terms=[b.terms for b in bounds])
    error = float(max(errors))
    return IntervalAvailabilityResult(
        levels=levels.tolist(),
        probability_missed=missed.tolist(),
        probability_met=(1 - missed).tolist(),
        expected_shortfall=rising(levels, shortfall).tolist(),
        mean=risk.mean.value,
        **fields,
        diagnostics=Diagnostics(
            method=("" if exact else "two_moment+") + risk.method,
            error=error,
            warnings=[
                *([] if exact else [_APPROXIMATION]),
                *measures.cautions(),
                *tolerance_missed(error, request.tolerance, "this result"),
            ],
        ),
    )


def _levels(low: float, steps: int) -> list[float]:
    return [round(low + (1 - low) * step / steps, 6) for step in range(steps + 1)]


QUESTION = Question(
    name="interval-availability",
    summary="The risk of missing an availability contract",
    description=(
        "The distribution of the fraction of a horizon that a system is up: the probability of missing each level, "
        "the expected shortfall, and the levels that can be guaranteed at a given risk."
    ),
    request=IntervalAvailabilityRequest,
    result=IntervalAvailabilityResult,
    solve=solve,
    examples={
        "pump_pair": Example(
            "Two pumps with PM, over their first year in hours",
            {"system": PUMPS, "horizon": 8760, "levels": _levels(0.99, 20), "risks": [0.05]},
        ),
        "conveyor": Example(
            "One conveyor over a quarter, in hours, from any moment",
            {
                "system": CONVEYOR,
                "horizon": 2190,
                "levels": _levels(0.92, 32),
                "risks": [0.01, 0.1],
                "start": "stationary",
            },
        ),
        "presses": Example(
            "Two presses over a year in days, by the two-moment approximation",
            {"system": PRESSES, "horizon": 365, "levels": _levels(0.9, 20), "start": "restart", "method": "two_moment"},
        ),
    },
)
