"""Fits several families to one sample, ranks them, and says what limits the result."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import ValidationError

from sojourn_models.diagnostics import Notice, not_finite, tolerance_missed
from sojourn_models.distributions import Exponential, Gamma, InverseGaussian, Lognormal, Weibull
from sojourn_models.distributions.union import Distribution
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.empirical import misfit
from sojourn_models.fitting.estimate import estimate, require_spread
from sojourn_models.fitting.families import FAMILIES, FamilyName
from sojourn_models.fitting.figures import FamilyEstimate, Figures, NoMaximum, OutOfRange, threshold_of
from sojourn_models.fitting.known_shape import estimate_exponential, estimate_scale
from sojourn_models.fitting.likelihood import LogSample
from sojourn_models.fitting.sample import Sample
from sojourn_models.fitting.turnbull import SurvivalCurve

ALL_FAMILIES: tuple[FamilyName, ...] = get_args(FamilyName)
FEW_FAILURES = 10
_KOLMOGOROV_99 = 1.63
_LAWS: dict[FamilyName, type[Distribution]] = {
    "exponential": Exponential,
    "weibull": Weibull,
    "gamma": Gamma,
    "lognormal": Lognormal,
    "inverse_gaussian": InverseGaussian,
}


@dataclass(frozen=True)
class RankedFit(FamilyEstimate):
    """A fitted distribution. `aicc` is infinite where the sample is too small for it."""

    distribution: Distribution
    aicc: float
    usable: bool
    """False if the distribution is past the limits of its law, so that the solvers refuse it."""


def aicc(log_likelihood: float, parameters: int, size: int) -> float:
    """Akaike's criterion with Hurvich and Tsai's correction; infinite if the sample is too small for it."""
    penalty = 2 * parameters * size / (size - parameters - 1) if size > parameters + 1 else math.inf
    return penalty - 2 * log_likelihood


def left_out_warning(name: str, reason: NoMaximum | OutOfRange) -> Notice:
    """The warning that stands in for a fit."""
    if isinstance(reason, NoMaximum):
        return Notice(code="no_finite_maximum", message=f"{name} has no finite maximum: {reason}.")
    message = f"{name} is left out: its maximum is at parameters too extreme to compute with."
    return Notice(code="fit_out_of_range", message=message)


def fit_families(
    sample: Sample,
    families: Iterable[FamilyName] = ALL_FAMILIES,
    confidence: float = 0.95,
    *,
    shape: float | None = None,
    fractions: Sequence[float] = (),
    times: Sequence[float] = (),
) -> tuple[list[RankedFit], list[Notice]]:
    """The fits, best AICc first, and the warnings that go with them. Refuses if no family can be fitted.

    `shape` is the Weibull's, if it is known. Each fit has its quantiles at `fractions` and its survival at `times`.
    """
    if not sample.failure_count:
        message = "There is no failure, so no likelihood has a finite maximum. Give at least one failure."
        raise InvalidModel(Fault((), message))
    threshold = threshold_of(confidence)
    logs = LogSample.of(sample)
    fits, left_out = [], []
    for name in dict.fromkeys(families):
        figures = Figures(FAMILIES.get(name, FAMILIES["weibull"]), logs.log_unit, fractions, times)
        known = {"shape": shape} if shape and name == "weibull" else {}
        try:
            if name == "exponential":
                found = estimate_exponential(figures, sample, threshold)
            elif known:
                found = estimate_scale(figures, sample, known["shape"], threshold)
            else:
                require_spread(sample)
                found = estimate(figures, logs, threshold)
            fits.append(_fit(name, found, known, sample.size))
        except (NoMaximum, OutOfRange) as reason:
            left_out.append(left_out_warning(name, reason))
    if not fits:
        reasons = " ".join(notice.message for notice in left_out)
        raise InvalidModel(Fault((), f"{reasons} Give more failures, a known `shape`, or try other families."))
    fits.sort(key=lambda fit: (fit.aicc, len(fit.parameters) - fit.log_likelihood))
    return fits, [*left_out, *_fit_warnings(fits), *_sample_warnings(sample, fits[0])]


def _fit(name: FamilyName, found: FamilyEstimate, known: dict[str, float], size: int) -> RankedFit:
    law = _LAWS[name]
    parameters = {field: found.parameters[field] for field in law.model_fields if field in found.parameters}
    values = {field: interval.value for field, interval in parameters.items()}
    if not all(abs(value) < 460 if field == "mu" else 1e-200 < value < 1e200 for field, value in values.items()):
        raise OutOfRange
    fields: dict[str, Any] = {"type": name, **known, **values}
    try:
        distribution, usable = law.model_validate(fields), True
    except ValidationError:
        distribution, usable = law.model_construct(**fields), False
    criterion = aicc(found.log_likelihood, len(parameters), size)
    figures = (found.mean_life, found.quantiles, found.survival)
    return RankedFit(parameters, found.log_likelihood, found.error, *figures, distribution, criterion, usable)


def _nearly_fixed(law: Distribution) -> bool:
    try:
        return law.variance() < (0.05 * law.expectation()) ** 2
    except OverflowError:
        return False


def _unbounded(fit: RankedFit) -> Iterator[str]:
    named = {name: [interval] for name, interval in fit.parameters.items()}
    for name, intervals in (named | {"mean life": [fit.mean_life], "quantiles": fit.quantiles}).items():
        for index, part in enumerate(("value", "lower bound", "upper bound")):
            if any(math.isinf(interval[index]) for interval in intervals):
                yield f"{part} of {fit.distribution.type} {name}"


def _fit_warnings(fits: list[RankedFit]) -> Iterator[Notice]:
    yield from not_finite(
        (f"aicc of {fit.distribution.type}" for fit in fits if math.isinf(fit.aicc)),
        "AICc needs two more observations than parameters. Fits without it come last, in order of AIC.",
    )
    yield from not_finite(
        (name for fit in fits for name in _unbounded(fit)), "The data set no limit on that side at this confidence."
    )
    if extreme := [fit.distribution.type for fit in fits if not fit.usable]:
        message = (
            f"These fits are so narrow or so long-tailed that the other questions refuse them: {', '.join(extreme)}. "
            "Read their quantiles and survival here; elsewhere use another family, or deterministic for a fixed time."
        )
        yield Notice(code="extreme_fit", message=message)
    if narrow := [fit.distribution.type for fit in fits if _nearly_fixed(fit.distribution)]:
        message = (
            f"These fits vary by less than 5% of their mean, which few real durations do: {', '.join(narrow)}. "
            "Do not rely on their shapes unless there are many times, measured and not planned or rounded."
        )
        yield Notice(code="nearly_fixed", message=message)
    yield from tolerance_missed(max(fit.error for fit in fits), 1e-4, "the parameters and their bounds")


def _sample_warnings(sample: Sample, best: RankedFit) -> Iterator[Notice]:
    law = best.distribution
    if (failures := sample.failure_count) < FEW_FAILURES:
        message = (
            f"The fit rests on fewer than {FEW_FAILURES} ended durations ({failures}): shapes tend to come out too "
            "high, the intervals are too narrow, and the ranking is weak evidence."
        )
        yield Notice(code="few_failures", message=message)
    last = float(sample.times[sample.watched].max())
    if (beyond := math.exp(-law.cumulative_hazard(last))) > 0.5:
        message = (
            f"The {law.type} fit puts {beyond:.0%} of durations beyond the longest one observed ({last:g}), "
            "so its mean and its tail are extrapolated."
        )
        yield Notice(code="extrapolated", message=message)
    if misfit(sample, law) > _KOLMOGOROV_99:
        message = (
            f"Even the best fit, {law.type}, strays from the data by more than chance explains. Compare it with the "
            "Kaplan-Meier curve: the data may mix failure modes or unlike assets, or be coarsely rounded."
        )
        yield Notice(code="poor_fit", message=message)


def curve_warnings(sample: Sample, curve: SurvivalCurve) -> Iterator[Notice]:
    """What limits the curve that the data give without a family."""
    yield from tolerance_missed(curve.error, 1e-4, "Turnbull's curve")
    if (first := float(sample.entries[sample.watched].min())) > 0:
        message = f"No unit was watched before the age {first:g}, so the Kaplan-Meier curve is survival given that age."
        yield Notice(code="conditional_survival", message=message)
    ended = curve.times[curve.survival == 0]
    if len(ended) and (gone := float(ended[0])) <= sample.entries[sample.watched].max():
        message = (
            f"Every unit being watched at the age {gone:g} failed then, so the Kaplan-Meier curve is 0 from there "
            "and ignores the units that entered later. The fits use them all."
        )
        yield Notice(code="empty_risk_set", message=message)
