"""`/fit`: distributions from observed durations."""

from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from sojourn_models.diagnostics import Diagnostics, finite
from sojourn_models.distributions.base import LONGEST, SHORTEST
from sojourn_models.distributions.union import Distribution
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.empirical import kaplan_meier
from sojourn_models.fitting.families import FamilyName
from sojourn_models.fitting.ranking import ALL_FAMILIES, RankedFit, fit_families
from sojourn_models.fitting.sample import Sample
from sojourn_models.schema import Count, Model, NonNegative, Number, OpenProbability, Probability, Result
from sojourn_service.questions.base import Example, Question

MAX_OBSERVATIONS = 200_000
METHOD = "maximum likelihood with profile-likelihood intervals"

Families = Annotated[tuple[FamilyName, ...], Field(min_length=1, max_length=20)]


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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.failed and self.time == 0:
            message = "A failure needs a time above 0. Give the time that it lasted, however short, or leave it out."
            raise InvalidModel(Fault(("time",), message))
        if self.entry > self.time or (self.failed and self.entry == self.time):
            message = f"Give an entry below the time ({self.time:g}). Both are ages, counted from new."
            raise InvalidModel(Fault(("entry",), message))
        for field, age in (("time", self.time), ("entry", self.entry)):
            if age and not SHORTEST <= age <= LONGEST:
                raise InvalidModel(Fault((field,), f"Give an age between {SHORTEST:g} and {LONGEST:g}."))
        return self


class FitRequest(Model):
    """Durations to fit distributions to."""

    observations: Annotated[tuple[Observation, ...], Field(min_length=1, max_length=MAX_OBSERVATIONS)]
    """The durations, in any order. Include the units that have not failed: without them, lives come out too short."""
    families: Families = ALL_FAMILIES
    """The families to try."""
    confidence: OpenProbability = 0.95
    """The confidence level of each parameter's interval."""


class FittedParameter(Result):
    """A parameter's estimate, with its profile-likelihood confidence interval."""

    name: str
    """The field of the distribution."""
    value: Number
    """The maximum-likelihood estimate."""
    lower: Number | None
    """The lower bound. If the data set none it is 0, or null for `mu`."""
    upper: Number | None
    """The upper bound; null if the data set none."""


class FittedFamily(Result):
    """The best distribution of one family."""

    distribution: Distribution
    """The distribution, ready to be sent in any other request."""
    log_likelihood: Number
    """The maximum of the log-likelihood. It shifts with the time unit, by the same amount for every family."""
    aicc: Number | None
    """Akaike's criterion, corrected for small samples; null if there are too few observations. Lower is better."""
    parameters: list[FittedParameter]
    """The parameters, with their intervals."""


class KaplanMeierCurve(Result):
    """The survival curve that the data give without any family: a staircase that starts at 1."""

    times: list[NonNegative]
    """The distinct ages at failure, rising."""
    survival: list[Probability]
    """The share surviving just after each age."""


class FitResult(Result):
    """Fitted distributions, and the curve to compare them with."""

    fits: list[FittedFamily]
    """One fit for each family that has one, best AICc first."""
    kaplan_meier: KaplanMeierCurve
    """The Kaplan-Meier estimate of survival."""
    failures: Annotated[int, Field(json_schema_extra={"format": "int64"})]
    """The number of durations that were seen to end."""
    censored: Annotated[int, Field(json_schema_extra={"format": "int64"})]
    """The number that had not ended when last seen."""
    diagnostics: Diagnostics
    """The method, its numerical error and any warnings. The intervals give the statistical uncertainty."""


def _describe(fit: RankedFit) -> FittedFamily:
    return FittedFamily(
        distribution=fit.distribution,
        log_likelihood=fit.log_likelihood,
        aicc=finite(fit.aicc),
        parameters=[
            FittedParameter(name=name, value=value, lower=finite(lower), upper=finite(upper))
            for name, (value, lower, upper) in fit.parameters.items()
        ],
    )


def fit_sample(sample: Sample, families: Iterable[FamilyName], confidence: float) -> FitResult:
    """The result for one sample. Refuses if no family can be fitted."""
    fits, warnings = fit_families(sample, families, confidence)
    ages, survival = kaplan_meier(sample)
    return FitResult(
        fits=[_describe(fit) for fit in fits],
        kaplan_meier=KaplanMeierCurve(times=ages.tolist(), survival=survival.tolist()),
        failures=sample.failure_count,
        censored=sample.size - sample.failure_count,
        diagnostics=Diagnostics(method=METHOD, error=max(fit.error for fit in fits), warnings=warnings),
    )


def solve(request: FitRequest) -> FitResult:
    """Fit the families to the observations."""
    times, failed, entries, counts = np.array(
        [(seen.time, seen.failed, seen.entry, seen.count) for seen in request.observations], dtype=np.float64
    ).T
    try:
        return fit_sample(Sample(times, failed > 0, entries, counts), request.families, request.confidence)
    except InvalidModel as refusal:
        raise refusal.under("observations") from None


_SEAL_FAILURES = (910, 1240, 1415, 1630, 1720, 1895, 2010, 2150, 2230, 2380, 2465, 2610, 2790, 2930)
_REPAIR_HOURS = (3.5, 4, 5.25, 6, 6.5, 7, 8, 8.5, 9.75, 11, 12.5, 14, 17, 21.5, 26, 38, 55)
_BREAKER_FAILURES = ((12, 27.5), (18, 31), (15, 33.5), (25, 36), (22, 38.5), (30, 41), (28, 42), (33, 44.5), (35, 49))

QUESTION = Question(
    name="fit",
    summary="Fit distributions to lives or repair times",
    description=(
        "Fits the exponential, Weibull, gamma, lognormal and inverse Gaussian families by maximum likelihood, "
        "allowing for units that have not failed and for records that begin late in a unit's life. The fits are "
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
