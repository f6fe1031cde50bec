"""Fits models of what a repair does to one fleet's events, ranks them, and says what limits the result."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from pydantic import ValidationError

from sojourn_models.diagnostics import Notice, not_finite, tolerance_missed
from sojourn_models.distributions import Exponential, Weibull
from sojourn_models.errors import SojournError
from sojourn_models.fitting.events import Events
from sojourn_models.fitting.families import FAMILIES
from sojourn_models.fitting.figures import (
    REACH,
    ConfidenceInterval,
    Figures,
    NoMaximum,
    OutOfRange,
    exponentiated,
    threshold_of,
)
from sojourn_models.fitting.kijima import KijimaFit, first_model_ages, second_model_ages
from sojourn_models.fitting.known_shape import estimate_exponential
from sojourn_models.fitting.ranking import FEW_FAILURES, aicc, left_out_warning
from sojourn_models.fitting.sample import Sample
from sojourn_models.fitting.virtual_age import SHAPE_LIMITS, Found, VirtualAgeLikelihood
from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement import Breakdown, ImperfectRepair, MinimalRepair

RepairModel = Literal["poisson", "renewal", "power_law", "kijima_1", "kijima_2"]
ALL_MODELS: tuple[RepairModel, ...] = get_args(RepairModel)


class Unsupported(SojournError):
    """The data cannot support a model. The arguments are a warning's code and the reason."""


@dataclass(frozen=True)
class RepairFit:
    """A fitted model, as a life and a policy. `error` bounds the relative numerical error of all its numbers."""

    model: RepairModel
    parameters: dict[str, ConfidenceInterval]
    log_likelihood: float
    aicc: float
    lifetime: Exponential | Weibull
    policy: Breakdown | MinimalRepair | ImperfectRepair
    error: float


def fit_models(
    events: Events, models: Iterable[RepairModel] = ALL_MODELS, confidence: float = 0.95
) -> tuple[list[RepairFit], list[Notice]]:
    """The fits to events that hold a failure, best AICc first, and the warnings that go with them."""
    fits, warnings = [], []
    unsupported: dict[tuple[str, str], list[str]] = {}
    for model in dict.fromkeys(models):
        try:
            _require_support(model, events)
            fits.append(_fit(model, events, threshold_of(confidence)))
        except Unsupported as reason:
            unsupported.setdefault(reason.args, []).append(model)
        except NoMaximum as reason:
            warnings.append(left_out_warning(model, reason))
        except ValidationError:
            warnings.append(left_out_warning(model, OutOfRange()))
    for (code, why), names in unsupported.items():
        warnings.append(Notice(code=code, message=f"Left out: {', '.join(names)}. {why}"))
    fits.sort(key=lambda fit: (fit.aicc, len(fit.parameters) - fit.log_likelihood))
    return fits, [*warnings, *_warnings(fits, events)]


def _require_support(model: RepairModel, events: Events) -> None:
    if model == "poisson":
        return
    tied = events.failed & (events.lengths <= TIE * events.closed)
    if model != "power_law" and (tied := tied & ~events.first).any():
        raise Unsupported(
            "tied_failures",
            f"An asset fails twice at the age {events.closed[tied][0]:g}, and a life of 0 makes the likelihood "
            "unbounded. If that was one stop, give it once; if not, give the ages more exactly.",
        )
    if model != "power_law" and events.late.any():
        raise Unsupported(
            "late_start",
            f"An asset's records start at the age {events.opened[events.late][0]:g}, and what its earlier repairs did "
            "is unknown. If it was as new then, add a preventive event at that age.",
        )
    if model.startswith("kijima") and (events.first.all() or events.failure_count < 3):
        raise Unsupported(
            "too_few_repairs", "To tell what a repair does takes three failures, and some running after a repair."
        )


def _fit(model: RepairModel, events: Events, threshold: float) -> RepairFit:
    size = len(events.lengths)
    policy: Breakdown | MinimalRepair | ImperfectRepair = Breakdown(type="breakdown")
    if model == "poisson":
        failures, exposure = events.failure_count, math.fsum(events.lengths)
        mean = np.array([exposure / failures])
        pooled = Sample(mean, np.array([True]), np.zeros(1), np.array([float(failures)]))
        found = estimate_exponential(Figures(FAMILIES["weibull"], math.log(mean[0])), pooled, threshold)
        constant = Exponential(type="exponential", rate=found.parameters["rate"].value)
        criterion = aicc(found.log_likelihood, 1, size)
        return RepairFit(model, found.parameters, found.log_likelihood, criterion, constant, policy, found.error)
    if model == "kijima_1" or model == "kijima_2":
        kijima = KijimaFit(events, first_model_ages if model == "kijima_1" else second_model_ages, threshold)
        best = _require_maximum(kijima.likelihood)
        shapes, scales, kept, error = kijima.bounds()
        more = {"age_kept": ConfidenceInterval(kijima.age_kept, *kept)}
        policy = ImperfectRepair(type="imperfect_repair", model=model, age_kept=kijima.age_kept)
    else:
        if model == "renewal":
            best = VirtualAgeLikelihood(np.zeros(size), events.lengths, events.failed)
        else:
            best = VirtualAgeLikelihood(events.ages, events.lengths, events.failed)
            policy = MinimalRepair(type="minimal_repair")
        level, error, more = _require_maximum(best).top - threshold, 0.0, {}
        shapes, scales = ([bound(level, side) for side in (-1, 1)] for bound in (best.shape_bound, best.scale_bound))
        if math.isinf(shapes[0].value):  # Only a late start allows this, and the scale then falls with the shape.
            scales[0] = Found(-math.inf, 0.0, SHAPE_LIMITS[0])
    numbers = {"shape": [best.log_shape, *shapes], "scale": [best.log_scale, *scales]}
    parameters = {name: _interval(*found) for name, found in numbers.items()} | more
    error += max(number.error for found in numbers.values() for number in found if abs(number.value) < 2 * REACH)
    fields: dict[str, Any] = {name: parameters[name].value for name in numbers}
    lifetime = Weibull.model_validate({"type": "weibull", **fields})
    error = max(error, best.rounding / max(1, abs(best.top)))
    return RepairFit(model, parameters, best.top, aicc(best.top, len(parameters), size), lifetime, policy, error)


def _require_maximum(likelihood: VirtualAgeLikelihood) -> VirtualAgeLikelihood:
    if likelihood.log_shape.value <= SHAPE_LIMITS[0]:
        raise NoMaximum("the likelihood is highest in the limit where the shape falls to 0")
    if likelihood.log_shape.value >= SHAPE_LIMITS[1]:
        raise NoMaximum("it can put every failure at all but one virtual age, so the shape grows without limit")
    return likelihood


def _interval(value: Found, lower: Found, upper: Found) -> ConfidenceInterval:
    low, high = min(lower.value, value.value), max(upper.value, value.value)
    reached = (low if low > value.value - REACH else -math.inf, high if high < value.value + REACH else math.inf)
    return exponentiated([value.value, *reached])


def _warnings(fits: list[RepairFit], events: Events) -> Iterator[Notice]:
    yield from not_finite(
        (f"aicc of {fit.model}" for fit in fits if math.isinf(fit.aicc)),
        "AICc needs two more gaps between events than parameters. Fits without it come last, in order of AIC.",
    )
    yield from not_finite(
        (
            f"upper bound of {fit.model} {name}"
            for fit in fits
            for name, x in fit.parameters.items()
            if math.isinf(x.upper)
        ),
        "The data set no limit on that side at this confidence.",
    )
    if (failures := events.failure_count) < FEW_FAILURES:
        message = (
            f"The fits rest on fewer than {FEW_FAILURES} failures ({failures}): shapes tend to come out too high, "
            "the intervals are too narrow, the ranking is weak evidence, and a trend can go unnoticed."
        )
        yield Notice(code="few_failures", message=message)
    if fits and (kept := fits[0].parameters.get("age_kept")) and kept.upper - kept.lower > 0.9:
        message = (
            f"The data hardly tell what a repair does: `age_kept` of {fits[0].model} may be anywhere from "
            f"{kept.lower:.2g} to {kept.upper:.2g}. Compare the forecasts of several models."
        )
        yield Notice(code="repair_effect_unclear", message=message)
    yield from tolerance_missed(max((fit.error for fit in fits), default=0), 1e-4, "the parameters and their bounds")
