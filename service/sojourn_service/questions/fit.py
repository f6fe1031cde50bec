"""`/fit`: distributions from observed durations."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from sojourn_models.diagnostics import Diagnostics, Notice, finite, not_finite
from sojourn_models.distributions.base import LONGEST, SHORTEST
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.empirical import plotting_positions, survival_curve
from sojourn_models.fitting.families import FamilyName
from sojourn_models.fitting.figures import ConfidenceInterval
from sojourn_models.fitting.known_shape import mean_life_at_least
from sojourn_models.fitting.likelihood import ROUNDING
from sojourn_models.fitting.ranking import ALL_FAMILIES, RankedFit, curve_warnings, fit_families
from sojourn_models.fitting.sample import Sample
from sojourn_models.schema import (
    DOUBLE,
    NUMERIC,
    Count,
    Model,
    NonNegative,
    OpenProbability,
)
from sojourn_service.questions.base import Example, Question
from sojourn_service.questions.fit_result import FitResult as FitResult
from sojourn_service.questions.fit_result import FittedFamily as FittedFamily
from sojourn_service.questions.fit_result import FittedLife, FittedQuantile, FittedSurvival, ProbabilityPlot
from sojourn_service.questions.fit_result import FittedParameter as FittedParameter
from sojourn_service.questions.fit_result import KaplanMeierCurve as KaplanMeierCurve

MAX_OBSERVATIONS = 200_000
MAX_FIGURES = 1000
METHOD = "maximum likelihood with profile-likelihood intervals"

Families = Annotated[tuple[FamilyName, ...], Field(min_length=1, max_length=20)]
Fractions = Annotated[tuple[OpenProbability, ...], Field(max_length=MAX_FIGURES)]
SurvivalTimes = Annotated[tuple[NonNegative, ...], Field(max_length=MAX_FIGURES)]


class Observation(Model):
    """One unit's life so far, or one repair's duration."""

    time: NonNegative
    """The age at failure, or the age at which the unit was last seen working."""
    failed: bool = True
    """False if the unit was still working at that age, or was replaced before it failed."""
    entry: NonNegative = 0.0
    """The age when observation began. Give it where a unit that failed earlier would not be in the data."""
    count: Count = 1
    """The number of units with this same record."""
    after: NonNegative | None = None
    """If the failure was only found at `time`: the age when the unit was last seen working, or 0 if it never was."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.failed and self.time == 0:
            message = "A failure needs a time above 0. Give the time that it lasted, however short, or leave it out."
            raise InvalidModel(Fault(("time",), message))
        if self.entry > self.time or (self.failed and self.entry == self.time):
            message = f"Give an entry below the time ({self.time:g}). Both are ages, counted from new."
            raise InvalidModel(Fault(("entry",), message))
        if self.after is not None and not self.failed:
            message = (
                "`after` says that the unit failed between it and `time`. Leave it out for a unit that still works."
            )
            raise InvalidModel(Fault(("after",), message))
        if self.after is not None and self.after >= self.time:
            message = f"Give an `after` below the time ({self.time:g}), or leave it out if the age at failure is known."
            raise InvalidModel(Fault(("after",), message))
        for field, age in (("time", self.time), ("entry", self.entry), ("after", self.after)):
            if age and not SHORTEST <= age <= LONGEST:
                raise InvalidModel(Fault((field,), f"Give an age between {SHORTEST:g} and {LONGEST:g}."))
        return self


class FitRequest(Model):
    """Durations to fit distributions to."""

    observations: Annotated[tuple[Observation, ...], Field(min_length=1, max_length=MAX_OBSERVATIONS)]
    """The durations, in any order. Include the units that have not failed: without them, lives come out too short."""
    families: Families = ALL_FAMILIES
    """The families to try. With `shape`, the default is the Weibull alone."""
    confidence: OpenProbability = 0.95
    """The confidence level of each interval."""
    shape: Annotated[float, Field(ge=0.01, le=1000), DOUBLE, NUMERIC] | None = None
    """A known Weibull shape, so that only the scale is fitted."""
    fractions: Fractions | None = None
    """Failed fractions at which to give each fit's age: 0.1 is the B10 life."""
    times: SurvivalTimes | None = None
    """Ages at which to give each fit's survival."""
    allow_no_failures: bool = False
    """If nothing has failed, answer with `mean_life_at_least` rather than refuse."""

    @model_validator(mode="before")
    @classmethod
    def _shape_means_weibull(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("shape") is not None and data.get("families") is None:
            return {**data, "families": ("weibull",)}
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shape and "weibull" not in self.families:
            raise InvalidModel(
                Fault(("shape",), "`shape` is the Weibull's. Add weibull to `families`, or leave it out.")
            )
        return self


def bounded(interval: ConfidenceInterval) -> dict[str, Any]:
    """An interval's fields, as a result holds them."""
    return {name: finite(number) for name, number in interval._asdict().items()}


def _describe(fit: RankedFit, fractions: Sequence[float] | None, times: Sequence[float] | None) -> FittedFamily:
    asked: dict[str, Any] = {}
    if fractions is not None:
        pairs = zip(fractions, fit.quantiles, strict=True)
        asked["quantiles"] = [FittedQuantile(fraction=fraction, **bounded(age)) for fraction, age in pairs]
    if times is not None:
        pairs = zip(times, fit.survival, strict=True)
        asked["survival"] = [FittedSurvival(time=time, **bounded(chance)) for time, chance in pairs]
    return FittedFamily.model_construct(  # Validation would refuse the distribution of an extreme fit.
        distribution=fit.distribution,
        log_likelihood=fit.log_likelihood,
        aicc=finite(fit.aicc),
        parameters=[FittedParameter(name=name, **bounded(interval)) for name, interval in fit.parameters.items()],
        mean_life=FittedLife(**bounded(fit.mean_life)),
        **asked,
    )


def fit_sample(
    sample: Sample,
    families: Iterable[FamilyName],
    confidence: float,
    *,
    shape: float | None = None,
    fractions: Sequence[float] | None = None,
    times: Sequence[float] | None = None,
) -> FitResult:
    """The result for one sample. Refuses if no family can be fitted."""
    fits, warnings = fit_families(
        sample, families, confidence, shape=shape, fractions=fractions or (), times=times or ()
    )
    curve = survival_curve(sample)
    afters = {"after": curve.afters.tolist()} if sample.has_intervals else {}
    ages, positions = plotting_positions(curve)
    return FitResult(
        fits=[_describe(fit, fractions, times) for fit in fits],
        kaplan_meier=KaplanMeierCurve(times=curve.times.tolist(), survival=curve.survival.tolist(), **afters),
        probability_plot=ProbabilityPlot(times=ages.tolist(), fractions=positions.tolist()),
        failures=sample.failure_count,
        censored=sample.size - sample.failure_count,
        diagnostics=Diagnostics(
            method=METHOD,
            error=max(curve.error, *(fit.error for fit in fits)),
            warnings=[*warnings, *curve_warnings(sample, curve)],
        ),
    )


def _without_failures(sample: Sample, request: FitRequest) -> FitResult:
    if not request.allow_no_failures:
        message = (
            "There is no failure, so no likelihood has a finite maximum. Give at least one failure, "
            "or set `allow_no_failures` for a lower bound on the mean life."
        )
        raise InvalidModel(Fault((), message))
    if not sample.size:
        raise InvalidModel(Fault((), "No unit was watched for any time. Give a time above its entry."))
    shape = request.shape or 1.0
    bound = mean_life_at_least(sample, shape, request.confidence)
    assumed = (
        f"a Weibull shape of {shape:g}" if request.shape else "a constant rate; if the units wear out, give `shape`"
    )
    message = f"Nothing has failed, so nothing is fitted. `mean_life_at_least` assumes {assumed}."
    overflow = not_finite(["mean_life_at_least"] * math.isinf(bound), "It is too large to hold.")
    return FitResult(
        fits=[],
        kaplan_meier=KaplanMeierCurve(times=[], survival=[]),
        probability_plot=ProbabilityPlot(times=[], fractions=[]),
        failures=0,
        censored=sample.size,
        mean_life_at_least=finite(bound),
        diagnostics=Diagnostics(
            method="the one-sided bound for no failures",
            error=ROUNDING
            * (abs(math.log(min(max(bound, 1e-300), 1e300))) + math.log(2 + sample.size) / min(shape, 1)),
            warnings=[Notice(code="no_failures", message=message), *overflow],
        ),
    )


def sample_of(observations: Iterable[Observation]) -> Sample:
    """The observations as columns."""
    rows = [(seen.time, seen.failed, seen.entry, seen.count, seen.after) for seen in observations]
    times, failed, entries, counts, afters = np.array(rows, dtype=np.float64).T
    return Sample(times, failed > 0, entries, counts, afters)


def solve(request: FitRequest) -> FitResult:
    """Fit the families to the observations."""
    sample = sample_of(request.observations)
    try:
        if not sample.failure_count:
            return _without_failures(sample, request)
        return fit_sample(
            sample,
            request.families,
            request.confidence,
            shape=request.shape,
            fractions=request.fractions,
            times=request.times,
        )
    except InvalidModel as refusal:
        raise refusal.under("observations") from None


_SEAL_FAILURES = (910, 1240, 1415, 1630, 1720, 1895, 2010, 2150, 2230, 2380, 2465, 2610, 2790, 2930)
_REPAIR_HOURS = (3.5, 4, 5.25, 6, 6.5, 7, 8, 8.5, 9.75, 11, 12.5, 14, 17, 21.5, 26, 38, 55)
_CRACKS_FOUND = ((12, 1), (24, 4), (36, 8), (48, 10))
_BREAKER_FAILURES = ((12, 27.5), (18, 31), (15, 33.5), (25, 36), (22, 38.5), (30, 41), (28, 42), (33, 44.5), (35, 49))

QUESTION = Question(
    name="fit",
    summary="Fit distributions to lives or repair times",
    description=(
        "Fits the exponential, Weibull, gamma, lognormal and inverse Gaussian families by maximum likelihood, "
        "allowing for units that have not failed, failures found at inspections, and records that begin late in a "
        "unit's life. Each fit has its mean life, and on request B-lives and survival, with bounds. The fits are "
        "ranked by AICc, and each `distribution` can be sent as it is to any other endpoint. A family whose "
        "likelihood has no finite maximum is left out with a warning."
    ),
    request=FitRequest,
    result=FitResult,
    solve=solve,
    examples={
        "pump_seals": Example(
            "Pump seals, in hours: 14 failed, 9 were replaced at 3,000 hours and 3 are still running",
            {
                "observations": [
                    *({"time": hours} for hours in _SEAL_FAILURES),
                    {"time": 3000, "failed": False, "count": 9},
                    *({"time": hours, "failed": False} for hours in (450, 1300, 2100)),
                ]
            },
        ),
        "repair_times": Example(
            "Repair times in hours, with a long tail",
            {"observations": [{"time": hours} for hours in _REPAIR_HOURS], "confidence": 0.9},
        ),
        "inspections": Example(
            "Cracks found at inspections, in months, with the B10 life and the survival to five years",
            {
                "observations": [
                    *({"after": age - 12, "time": age, "count": found} for age, found in _CRACKS_FOUND),
                    {"time": 48, "failed": False, "count": 37},
                ],
                "fractions": [0.1],
                "times": [60],
            },
        ),
        "late_records": Example(
            "Circuit breakers, in years: the records began when most were already old",
            {
                "observations": [
                    *({"time": age, "entry": entry} for entry, age in _BREAKER_FAILURES),
                    {"time": 19, "entry": 0},
                    {"time": 20, "failed": False, "count": 14},
                    {"time": 32, "failed": False, "entry": 12, "count": 11},
                    {"time": 45, "failed": False, "entry": 25, "count": 4},
                ],
                "families": ["weibull", "gamma", "lognormal"],
            },
        ),
    },
)
