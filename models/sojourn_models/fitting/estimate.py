"""One family's maximum-likelihood estimate, with profile-likelihood intervals.

A bound is where the log-likelihood, maximised over the other parameter, is χ²₁(confidence)/2 below its maximum: the
threshold. Meeker and Escobar, Statistical Methods for Reliability Data (1998).
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sojourn_models.errors import SojournError
from sojourn_models.fitting.families import Family
from sojourn_models.fitting.likelihood import ROUNDING, LogSample
from sojourn_models.fitting.sample import Sample
from sojourn_models.fitting.search import MaximumLikelihood, Peak, climb, crossing, highest, peak_between, polish

_REACH = 230.0
"""A bound further than this from its estimate, which is a factor of 1e100, counts as no bound."""


class NoMaximum(SojournError):
    """A family's likelihood has no finite maximum. The message says why."""


class ConfidenceInterval(NamedTuple):
    """A parameter with its confidence bounds, which are infinite where the data set none."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class FamilyEstimate:
    """The maximum of one family's likelihood. `error` bounds the relative numerical error of all its numbers."""

    parameters: dict[str, ConfidenceInterval]
    log_likelihood: float
    error: float


def estimate_exponential(sample: Sample, threshold: float) -> FamilyEstimate:
    """Failures over exposure. At the bounds, the log-likelihood is `threshold` below its maximum."""
    failures = sample.failure_count
    rate = failures / math.fsum(sample.counts * (sample.times - sample.entries))

    def margin(log_ratio: float) -> float:
        return threshold - failures * (math.expm1(log_ratio) - log_ratio)

    bounds = [crossing(margin, 0, math.sqrt(2 * threshold / failures), end) for end in (-_REACH, _REACH)]
    error = max(abs(margin(bound) / (failures * math.expm1(bound))) for bound in bounds)
    log_likelihood = failures * (math.log(rate) - 1)
    error = 2 * error + ROUNDING * (1 + failures / max(1, abs(log_likelihood)))
    return FamilyEstimate(
        {"rate": ConfidenceInterval(rate, *(rate * math.exp(bound) for bound in bounds))}, log_likelihood, error
    )


def estimate(family: Family, sample: LogSample, threshold: float) -> FamilyEstimate:
    """The estimate of a two-parameter family. At the bounds, the profile is `threshold` below its maximum."""
    if len(sample.failures.values) == 1 and sample.failures.values[0] >= sample.exits.values[-1]:
        raise NoMaximum(
            "every failure is at one age and no unit is known to outlive it, "
            "so the likelihood grows without limit as the spread shrinks to that of a fixed time (type deterministic)"
        )
    with np.errstate(all="ignore"):
        maximum = _maximize(family, sample)
        top, rounding = sample.evaluate(family, *maximum.point)
        log_likelihood = top + sample.jacobian
        parameters = {}
        errors = [*maximum.errors, (2 * rounding + ROUNDING * abs(sample.jacobian)) / max(1, abs(log_likelihood))]
        for index, parameter in enumerate(family.parameters):
            bounds = [_bound(family, sample, maximum, index, side, threshold) for side in (-1, 1)]
            coordinates = [float(maximum.point[index]), *(at for at, _ in bounds)]
            parameters[parameter.name] = ConfidenceInterval(
                *(parameter.value(at, sample.log_unit) for at in coordinates)
            )
            errors += [error for _, error in bounds]
    return FamilyEstimate(parameters, log_likelihood, float(max(errors)))


def _profile_peak(family: Family, sample: LogSample, a: float) -> Peak:
    """The best inner coordinate for the outer one."""
    return climb(partial(sample.loglik, family, a), *family.start(sample.exits, a))


def _maximize(family: Family, sample: LogSample) -> MaximumLikelihood:
    """Scan the profile likelihood from one limit of the family to the other, and refine its highest point.

    That point is a maximum only if it stands above both limits by more than rounding can explain.
    """
    rough = sample.condensed
    scan = [Peak(_profile_peak(family, rough, a).loglik, a) for a in family.scan(rough.exits).tolist()]
    best = scan.index(max(scan))
    low, high = scan[max(best - 1, 0)].at, scan[min(best + 1, len(scan) - 1)].at
    top = peak_between(lambda a: _profile_peak(family, rough, a).loglik, low, scan[best], high, 1e-7 * (high - low))
    point = np.array([top.at, _profile_peak(family, rough, top.at).at])
    rounding = sample.evaluate(family, *point)[1]
    edge, limit = max(zip((scan[0], scan[-1]), family.limits, strict=True))
    if top.loglik - edge.loglik <= 1e-7 + 100 * rounding or abs(top.at - edge.at) < 0.5:
        raise NoMaximum(f"the likelihood is highest in the limit where {limit}")
    maximum = polish(lambda x: sample.loglik(family, *x), lambda x: rough.loglik(family, *x), point, rounding)
    if maximum is None:
        raise NoMaximum("the likelihood is level along a ridge, so the data cannot tell its two parameters apart")
    return maximum


class _Profile:
    """The log-likelihood with one coordinate held, remembering where the other one peaked."""

    def __init__(self, family: Family, sample: LogSample, maximum: MaximumLikelihood, index: int) -> None:
        self._family, self._sample, self._maximum, self._index = family, sample, maximum, index
        point = maximum.point.tolist()
        self._known = {point[index]: Peak(sample.loglik(family, *point), point[1 - index])}

    def __call__(self, at: float) -> Peak:
        if at not in self._known:
            self._known[at] = _profile_peak(self._family, self._sample, at) if self._index == 0 else self._across(at)
        return self._known[at]

    def _across(self, b: float) -> Peak:
        """With late entry the line can have several peaks, so it is surveyed unless a close neighbour is known."""
        line = partial(self._sample.loglik, self._family, b=b)
        nearest = min(self._known, key=lambda known: abs(known - b))
        step = min(float(self._maximum.standard_errors[0]), 0.5)
        if abs(b - nearest) < 0.02 * abs(b - self._maximum.point[1]):
            return climb(line, self._known[nearest].at, step / 10)
        around = self._maximum.point[0] + step * np.arange(-4, 5)
        near, (a, centre) = self._known[nearest].at, self._maximum.point
        onward = a + (near - a) * (b - centre) / (nearest - centre) if nearest != centre else a
        places = np.concatenate([self._family.scan(self._sample.exits), around, [near, onward - 1, onward, onward + 1]])
        return highest(line, np.unique(places.round(9)).tolist(), 1e-7 * step)


def _bound(
    family: Family, sample: LogSample, maximum: MaximumLikelihood, index: int, side: int, threshold: float
) -> tuple[float, float]:
    """One confidence bound of one coordinate, and its error: the exact likelihood's miss there, over its slope."""
    profile = _Profile(family, sample.condensed, maximum, index)
    centre = float(maximum.point[index])

    def margin(at: float) -> float:
        """In square roots of the fall, which are nearly straight and so quick to solve."""
        return math.sqrt(threshold) - math.sqrt(max(profile(centre).loglik - profile(at).loglik, 0))

    end = float(family.scan(sample.condensed.exits)[0 if side < 0 else -1]) if index == 0 else centre + side * _REACH
    first_step = min(1.1 * math.sqrt(2 * threshold) * float(maximum.standard_errors[index]), 1)
    at = crossing(margin, centre, first_step, end)
    if math.isinf(at):
        return at, 0.0
    value, rounding = sample.evaluate(family, *((at, profile(at).at) if index == 0 else (profile(at).at, at)))
    top, top_rounding = sample.evaluate(family, *maximum.point)
    inward = max(abs(centre - at) / 100, 1e-12)
    slope = (profile(at - side * inward).loglik - profile(at).loglik) / inward
    miss = abs(top - value - threshold) + rounding + top_rounding
    return at, min(2 * miss / max(abs(slope), 1e-300), abs(centre - at) + 1e-12)
