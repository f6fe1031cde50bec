"""`/fit/events`: whether repairable equipment is getting worse, and what a repair does to it."""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from sojourn_models.diagnostics import Diagnostics, Notice, finite, not_finite
from sojourn_models.distributions.base import LONGEST, SHORTEST
from sojourn_models.errors import Fault, InvalidModel, TooLarge, refuse
from sojourn_models.fitting.events import AssetAges, Events
from sojourn_models.fitting.expected_curve import curve_ages, expected_curve
from sojourn_models.fitting.mean_cumulative import mean_cumulative
from sojourn_models.fitting.repair_models import ALL_MODELS, RepairFit, RepairModel, fit_models
from sojourn_models.fitting.trend import TREND_LEVEL, NormalTest, laplace, log_rank
from sojourn_models.schema import Model, Name, NonNegative, OpenProbability
from sojourn_service.questions.base import Example, Question
from sojourn_service.questions.fit import FittedParameter, bounded
from sojourn_service.questions.fit_events_result import (
    EventsResult,
    ExpectedFailuresCurve,
    FittedRepairModel,
    MeanCumulativeCurve,
    TrendTest,
)

__all__ = ["ALL_MODELS", "QUESTION", "AssetEvents", "EventsRequest", "EventsResult", "fit_assets", "solve"]

MAX_EVENTS = 200_000
METHOD = "maximum likelihood with profile-likelihood intervals; Nelson's mean cumulative function"

Ages = Annotated[tuple[NonNegative, ...], Field(max_length=MAX_EVENTS)]


class AssetEvents(Model):
    """One asset's record. Every number is an age: its running time since it was first new."""

    name: Name | None = None
    """A label, for your own use."""
    failures: Ages
    """The ages at which it failed and was repaired, in any order. Include assets that have none."""
    preventive: Ages = ()
    """The ages at which it was made new, as by an overhaul. One at the age of a failure follows that failure."""
    start: NonNegative = 0.0
    """The age at which its records begin."""
    end: NonNegative
    """The age at which its records end: today's, and not that of its last failure."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end <= self.start:
            raise InvalidModel(Fault(("end",), f"Give an end above the start ({self.start:g}). Both are ages."))
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        in_range = f"Give an age between {SHORTEST:g} and {LONGEST:g}."
        if not SHORTEST <= self.end <= LONGEST:
            yield Fault(("end",), in_range)
        for field, ages in (("failures", self.failures), ("preventive", self.preventive)):
            for index, age in enumerate(ages):
                if age > self.end:
                    message = f"This is after the end ({self.end:g}). Give ages since new, and an end that covers them."
                elif field == "failures" and age <= self.start:
                    message = f"Give an age above the start ({self.start:g}), or leave this failure out."
                elif 0 < age < SHORTEST:
                    message = in_range
                else:
                    continue
                yield Fault((field, index), message)
                break


class EventsRequest(Model):
    """The records of like assets."""

    assets: Annotated[tuple[AssetEvents, ...], Field(min_length=1, max_length=MAX_EVENTS)]
    """The assets, which are taken to be alike."""
    models: Annotated[tuple[RepairModel, ...], Field(min_length=1, max_length=20)] = ALL_MODELS
    """The models to try."""
    confidence: OpenProbability = 0.95
    """The confidence level of each parameter's interval."""
    curves: bool = False
    """Whether to give each fit's expected failures by age, to draw beside `mean_cumulative`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (count := sum(len(asset.failures) + len(asset.preventive) for asset in self.assets)) > MAX_EVENTS:
            raise TooLarge(Fault(("assets",), f"Give at most {MAX_EVENTS:,} events in all, not {count:,}."))
        return self


def _describe(fit: RepairFit, **more: Any) -> FittedRepairModel:
    return FittedRepairModel(
        model=fit.model,
        log_likelihood=fit.log_likelihood,
        aicc=finite(fit.aicc),
        parameters=[FittedParameter(name=name, **bounded(interval)) for name, interval in fit.parameters.items()],
        lifetime=fit.lifetime,
        policy=fit.policy,
        **more,
    )


def _with_curves(
    events: Events, fits: list[RepairFit], warnings: list[Notice]
) -> Iterator[tuple[FittedRepairModel, float]]:
    """Each fit with its curve, and the curve's error."""
    for fit in fits:
        try:
            mean = expected_curve(events, fit)
        except InvalidModel:
            message = f"{fit.model} has no `curve`: its forecast over these ages is past the limits of /rocof."
            warnings.append(Notice(code="curve_left_out", message=message))
            yield _describe(fit), 0.0
        else:
            curve = ExpectedFailuresCurve(times=curve_ages(events).tolist(), mean=mean.value.tolist())
            yield _describe(fit, curve=curve), mean.scaled_error()


def _trend_warning(trend: NormalTest, fits: list[RepairFit]) -> Iterator[Notice]:
    if trend.p_value < TREND_LEVEL:
        change = "shorter" if trend.statistic > 0 else "longer"
        better = [fit.model for fit in fits if fit.model not in ("poisson", "renewal")]
        message = (
            f"Repairs do not renew: the times between failures get {change} as the assets age "
            f"(p = {max(trend.p_value, 1e-300):.2g}). A life fitted to those times misleads, in its shape and in its "
            f"forecasts. Use the `lifetime` and `policy` of {better[0] if better else 'a power_law or Kijima fit'}. "
            "Assets that are not alike can look the same."
        )
        yield Notice(code="trend", message=message)


def fit_assets(
    assets: Iterable[AssetAges],
    models: Iterable[RepairModel] = ALL_MODELS,
    confidence: float = 0.95,
    *,
    curves: bool = False,
) -> EventsResult:
    """The result for some assets, at a cost near linear in their events. Refuses if none has a failure."""
    assets = list(assets)
    if not any(len(asset.failures) for asset in assets):
        message = "No asset has a failure. For a lower bound on the mean life, ask /fit with `allow_no_failures`."
        raise InvalidModel(Fault((), message))
    events = Events.of(assets)
    fits, warnings = fit_models(events, models, confidence)
    tests = {"laplace": laplace(events), "trend": log_rank(events)}
    warnings = [*_trend_warning(tests["trend"], fits), *warnings]
    untested = (name for name, test in tests.items() if math.isnan(test.statistic))
    warnings += not_finite(untested, "There are too few failures between preventive events to test for a trend.")
    mean = mean_cumulative(events)
    alone = len(assets) == 1
    warnings += not_finite(
        ["standard_error"] * alone, "It comes from the differences between assets, and there is one."
    )
    laplace_test, trend_test = (
        TrendTest(statistic=finite(x.statistic), p_value=finite(x.p_value)) for x in tests.values()
    )
    described = list(_with_curves(events, fits, warnings)) if curves else [(_describe(fit), 0.0) for fit in fits]
    errors = [mean.error, *(fit.error for fit in fits), *(error for _, error in described)]
    return EventsResult(
        fits=[fit for fit, _ in described],
        laplace=laplace_test,
        trend=trend_test,
        mean_cumulative=MeanCumulativeCurve(
            times=mean.times.tolist(),
            mean=mean.mean.tolist(),
            standard_error=None if alone else mean.standard_error.tolist(),
            at_risk=mean.at_risk.astype(int).tolist(),
        ),
        failures=events.failure_count,
        diagnostics=Diagnostics(method=METHOD, error=max(errors), warnings=warnings),
    )


def solve(request: EventsRequest) -> EventsResult:
    """Test for a trend, and fit the models."""
    assets = (AssetAges(asset.failures, asset.preventive, asset.start, asset.end) for asset in request.assets)
    try:
        return fit_assets(assets, request.models, request.confidence, curves=request.curves)
    except InvalidModel as refusal:
        raise refusal.under("assets") from None


_COMPRESSORS = {
    "K-101": (3940, 8560, 10280, 11700, 13710, 17100, 17810, 18810),
    "K-102": (5880, 10700, 13830, 14210, 14580, 14820, 16490, 18490),
    "K-103": (7120, 7170, 9180, 11420, 13180, 14590, 15850, 17360, 18610, 19410),
}
_ENGINES = (
    (4100, 6900, 7700, 13200, 15100),
    (5600, 7400, 12300, 14800, 15700),
    (3300, 6200, 11900, 14100),
    (7100, 14500),
)

QUESTION = Question(
    name="fit/events",
    summary="Test for a trend, and fit what a repair does",
    description=(
        "Takes the ages at which repairable assets failed and were overhauled. Tests whether they are getting worse, "
        "gives the mean number of failures by each age, and fits the Poisson, renewal, power-law (Crow-AMSAA) and "
        "Kijima I and II models. Each fit's `lifetime` and `policy` can be sent as they are to `/rocof`. A model that "
        "the data cannot support is left out with a warning."
    ),
    request=EventsRequest,
    result=EventsResult,
    solve=solve,
    examples={
        "compressors": Example(
            "Three compressors that fail more and more often, in running hours",
            {"assets": [{"name": name, "failures": list(ages), "end": 20000} for name, ages in _COMPRESSORS.items()]},
        ),
        "overhauls": Example(
            "Four engines, each overhauled at 8,000 hours",
            {"assets": [{"failures": list(ages), "preventive": [8000], "end": 16000} for ages in _ENGINES]},
        ),
    },
)
