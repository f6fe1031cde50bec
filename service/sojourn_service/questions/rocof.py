"""`/rocof`: the failures, workload, spares and cost of a fleet over time."""

import math
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from sojourn_models.diagnostics import Diagnostics
from sojourn_models.errors import Fault, refuse
from sojourn_models.replacement import Forecast, Outlook, forecast_fleet, notices_of, require_affordable
from sojourn_models.replacement.notices import LONG_RUN_NAMES
from sojourn_models.replacement.policies import SMALLEST, Amount
from sojourn_models.schema import Floats, Model, OpenProbability, Tolerance
from sojourn_service.collector import collector_paused
from sojourn_service.questions.base import MAX_POINTS, Question
from sojourn_service.questions.examples.rocof import EXAMPLES
from sojourn_service.questions.rocof_result import ComponentOutlook, RocofResult
from sojourn_service.studies.components import Components

_RAREST = 1e-8
"""The least probability beyond a quantile that stands clear of rounding."""


class RocofRequest(Model):
    """A fleet, and the times and periods to forecast."""

    components: Components
    """The kinds of parts, each with its own name."""
    times: Annotated[tuple[Amount, ...], Field(max_length=MAX_POINTS)] | None = None
    """The times of the curves, in any order."""
    periods: Annotated[tuple[Amount, ...], Field(min_length=2, max_length=MAX_POINTS)] | None = None
    """The rising edges of the periods in which to count failures: [0, 1, 2] is two periods."""
    confidence: OpenProbability = 0.95
    """The probability of a period's interval, and that its spares are enough."""
    discount_rate: Amount = 0.0
    """The continuous rate at which costs are discounted; 0 for workload."""
    tolerance: Tolerance = 1e-7
    """The largest |error| / max(1, |value|) to allow in the curves and periods."""

    def _faults(self) -> list[Fault]:
        faults = [
            Fault((field, index), f"Give 0, or a time of at least {SMALLEST:g}.")
            for field, values in (("times", self.times), ("periods", self.periods))
            for index, value in enumerate(values or ())
            if 0 < value < SMALLEST
        ]
        for index, (start, end) in enumerate(pairwise(self.periods or ()), 1):
            if end <= start:
                message = f"The edges must rise, but {end:.15g} (at index {index}) follows {start:.15g}."
                return [*faults, Fault(("periods",), f"{message} Put them in order, each once.")]
        if not _RAREST <= self.confidence <= 1 - _RAREST:
            faults.append(Fault(("confidence",), f"Give a confidence at least {_RAREST:g} away from 0 and from 1."))
        return faults

    @model_validator(mode="after")
    def _sound(self) -> Self:
        refuse(self._faults())
        require_affordable(
            self.components, np.array(self.times or ()), np.array(self.periods or ()), self.discount_rate
        )
        return self


def _listed(values: Floats) -> list[float | None]:
    """The values as a result holds them: null where they are infinite or undefined."""
    listed: list[float | None] = values.tolist()
    if not math.isfinite(np.add.reduce(values)):
        for index in (~np.isfinite(values)).nonzero()[0]:
            listed[index] = None
    return listed


def _described(request: RocofRequest, outlook: Outlook) -> dict[str, Any]:
    planned = zip(outlook.planned.times.tolist(), outlook.planned.masses.tolist(), strict=True)
    fields: dict[str, Any] = {
        # Three intervals of 0.1 are shown as 0.3.
        "planned": [{"time": float(f"{time:.15g}"), "expected": expected} for time, expected in planned],
        "long_run": dict(zip(LONG_RUN_NAMES, _listed(outlook.long_run.value), strict=True)),
    }
    if request.times is not None:
        fields["curve"] = {"times": request.times} | {
            name: _listed(one.value) for name, one in outlook.curve._asdict().items()
        }
    if request.periods and (periods := outlook.periods):
        columns = periods.mean.value, periods.variance.value, *periods.quantiles, periods.expected_preventive.value
        fields["periods"] = [
            {
                "start": start,
                "end": end,
                "mean": mean,
                "variance": variance,
                "lower": lower,
                "upper": upper,
                "spares": spares,
                "expected_preventive": preventive,
            }
            for start, end, mean, variance, lower, upper, spares, preventive in zip(
                request.periods, request.periods[1:], *map(_listed, columns), strict=False
            )
        ]
    return fields


@collector_paused()
def _result(request: RocofRequest, forecast: Forecast) -> RocofResult:
    components = [
        ComponentOutlook.model_validate(
            {
                "name": part.name,
                **({} if request.times is None else {"share": _listed(share)}),
                **_described(request, own),
            }
        )
        for part, own, share in zip(request.components, forecast.components, forecast.shares, strict=True)
    ]
    diagnostics = Diagnostics(
        method="renewal_equation",
        error=max(forecast.error, forecast.long_run_error),
        warnings=notices_of(request.components, forecast, tolerance=request.tolerance),
    )
    if len(components) == 1:
        total = {name: getattr(components[0], name) for name in components[0].model_fields_set - {"name", "share"}}
    else:
        total = _described(request, forecast.total)
    return RocofResult(**total, components=components, diagnostics=diagnostics)


def solve(request: RocofRequest) -> RocofResult:
    """Answer `/rocof`."""
    forecast = forecast_fleet(
        request.components,
        times=request.times or (),
        edges=request.periods or (),
        confidence=request.confidence,
        discount_rate=request.discount_rate,
        tolerance=request.tolerance,
    )
    return _result(request, forecast)


QUESTION = Question(
    name="rocof",
    summary="Failures, workload, spares and cost of a fleet over time",
    description=(
        "The rate of occurrence of failures (ROCOF) and the preventive replacements of many parts, under breakdown "
        "maintenance, minimal or imperfect repair, age replacement or block replacement, with their cost or man-hours; "
        "and for each period, the exact distribution of the number of failures and the spares to stock."
    ),
    request=RocofRequest,
    result=RocofResult,
    solve=solve,
    examples=EXAMPLES,
)
