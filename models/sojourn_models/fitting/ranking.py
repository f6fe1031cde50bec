"""Fits several families to one sample, ranks them, and says what limits the result."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import get_args

from pydantic import TypeAdapter, ValidationError
from scipy import special

from sojourn_models.diagnostics import Notice, not_finite, tolerance_missed
from sojourn_models.distributions.union import Distribution
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.empirical import kaplan_meier, misfit
from sojourn_models.fitting.estimate import (
    ConfidenceInterval,
    FamilyEstimate,
    NoMaximum,
    estimate,
    estimate_exponential,
)
from sojourn_models.fitting.families import FAMILIES, FamilyName
from sojourn_models.fitting.likelihood import LogSample
from sojourn_models.fitting.sample import Sample

ALL_FAMILIES: tuple[FamilyName, ...] = get_args(FamilyName)
FEW_FAILURES = 10
_KOLMOGOROV_99 = 1.63
_DISTRIBUTION: TypeAdapter[Distribution] = TypeAdapter(Distribution)


@dataclass(frozen=True)
class RankedFit:
    """A fitted distribution. `aicc` is infinite where the sample is too small for it."""

    distribution: Distribution
    parameters: dict[str, ConfidenceInterval]
    log_likelihood: float
    aicc: float
    error: float


def fit_families(
    sample: Sample, families: Iterable[FamilyName] = ALL_FAMILIES, confidence: float = 0.95
) -> tuple[list[RankedFit], list[Notice]]:
    """The fits, best AICc first, and the warnings that go with them. Refuses if no family can be fitted."""
    if not sample.failure_count:
        message = "There is no failure, so no likelihood has a finite maximum. Give at least one failure."
        raise InvalidModel(Fault((), message))
    threshold = max(float(special.erfinv(confidence)) ** 2, 1e-12)  # Half the chi-square quantile, for one degree.
    logs = LogSample.of(sample)
    fits, left_out = [], []
    for name in dict.fromkeys(families):
        try:
            found = (
                estimate(FAMILIES[name], logs, threshold)
                if name in FAMILIES
                else estimate_exponential(sample, threshold)
            )
            fits.append(_fit(name, found, sample.size))
        except NoMaximum as reason:
            left_out.append(Notice(code="no_finite_maximum", message=f"{name} has no finite maximum: {reason}."))
        except ValidationError:
            message = f"{name} is left out: its maximum is at parameters too extreme to compute with."
            left_out.append(Notice(code="fit_out_of_range", message=message))
    if not fits:
        reasons = " ".join(notice.message for notice in left_out)
        raise InvalidModel(Fault((), f"{reasons} Give more failures, or try other families, such as exponential."))
    fits.sort(key=lambda fit: (fit.aicc, len(fit.parameters) - fit.log_likelihood))
    return fits, [*left_out, *_fit_warnings(fits), *_sample_warnings(sample, fits[0])]


def _fit(name: FamilyName, found: FamilyEstimate, size: int) -> RankedFit:
    values = {field: interval.value for field, interval in found.parameters.items()}
    distribution = _DISTRIBUTION.validate_python({"type": name, **values})
    parameters = {field: found.parameters[field] for field in type(distribution).model_fields if field in values}
    count = len(parameters)
    penalty = 2 * count * size / (size - count - 1) if size > count + 1 else math.inf
    aicc = penalty - 2 * found.log_likelihood
    return RankedFit(distribution, parameters, found.log_likelihood, aicc, found.error)


def _fit_warnings(fits: list[RankedFit]) -> Iterator[Notice]:
    yield from not_finite(
        (f"aicc of {fit.distribution.type}" for fit in fits if math.isinf(fit.aicc)),
        "AICc needs two more observations than parameters. Fits without it come last, in order of AIC.",
    )
    yield from not_finite(
        (
            f"{side} bound of {fit.distribution.type} {name}"
            for fit in fits
            for name, interval in fit.parameters.items()
            for side, bound in (("lower", interval.lower), ("upper", interval.upper))
            if math.isinf(bound)
        ),
        "The data set no limit on that side at this confidence.",
    )
    laws = [fit.distribution for fit in fits]
    if narrow := [law.type for law in laws if law.variance() < (0.05 * law.expectation()) ** 2]:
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
    if (beyond := float(law.sf(last))) > 0.5:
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
    yield from _entry_warnings(sample)


def _entry_warnings(sample: Sample) -> Iterator[Notice]:
    if (first := float(sample.entries[sample.watched].min())) > 0:
        message = f"No unit was watched before the age {first:g}, so the Kaplan-Meier curve is survival given that age."
        yield Notice(code="conditional_survival", message=message)
    ages, survival = kaplan_meier(sample)
    if survival[-1] == 0 and (gone := float(ages[survival == 0][0])) < sample.times[sample.watched].max():
        message = (
            f"Every unit being watched at the age {gone:g} failed then, so the Kaplan-Meier curve is 0 from there "
            "and ignores the units that entered later. The fits use them all."
        )
        yield Notice(code="empty_risk_set", message=message)
