"""A Weibull of known shape k, of which the exponential is the case k = 1.

In the time tᵏ the rate λ = scale⁻ᵏ is constant, and with d exact failures the log-likelihood is, but for a constant,
d log λ − λ·exposure + Σ log(1 − exp(−λ·width)) over the intervals. It is concave in log λ. Every figure is monotone in
the scale, so the scale's bounds give all the others.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from sojourn_models.fitting.figures import REACH, ConfidenceInterval, FamilyEstimate, Figures, NoMaximum
from sojourn_models.fitting.likelihood import ROUNDING
from sojourn_models.fitting.sample import Sample
from sojourn_models.schema import Floats


def _log_widths(lows: Floats, highs: Floats, shape: float, unit: float) -> Floats:
    """log(highᵏ − lowᵏ), in the given unit."""
    with np.errstate(divide="ignore"):
        return np.asarray(shape * np.log(highs / unit) + np.log(-np.expm1(-shape * np.log1p((highs - lows) / lows))))


def _log_exposure(sample: Sample, shape: float, unit: float) -> float:
    chosen = sample.working_until > sample.entries
    if not chosen.any():
        raise NoMaximum("no unit is known to have worked for any time, so the likelihood grows as the lives shrink")
    widths = _log_widths(sample.entries[chosen], sample.working_until[chosen], shape, unit)
    return float(widths.max() + math.log(sample.counts[chosen] @ np.exp(widths - widths.max())))


def mean_life_at_least(sample: Sample, shape: float, confidence: float) -> float:
    """The mean life under which a sample would, with the chance `confidence`, have held a failure."""
    unit = float(sample.times.max())
    log_scale = (_log_exposure(sample, shape, unit) - math.log(-math.log1p(-confidence))) / shape
    log_mean = math.log(unit) + log_scale + math.lgamma(1 + 1 / shape)
    return math.exp(log_mean) if log_mean < 700 else math.inf


def estimate_scale(figures: Figures, sample: Sample, shape: float, threshold: float) -> FamilyEstimate:
    """The estimate of the scale. `figures` are the Weibull's."""
    unit = math.exp(figures.log_unit)
    log_exposure = _log_exposure(sample, shape, unit)
    lows, highs, counts = sample.intervals
    widths = _log_widths(lows, highs, shape, unit) - log_exposure
    exact = float(sample.failures.counts.sum())

    def loglik(x: float) -> float:
        """x is the log of λ·exposure."""
        terms = np.where(x + widths < -40, x + widths, np.log(-np.expm1(-np.exp(x + widths))))
        return exact * x - math.exp(x) + float(counts @ terms)

    def score(x: float) -> float:
        return exact - math.exp(x) + float(counts @ (1 / special.exprel(np.exp(np.minimum(x + widths, 7)))))

    with np.errstate(all="ignore"):
        peak = math.log(sample.failure_count)
        if sample.has_intervals:
            peak = optimize.brentq(score, -max(widths.max(), 0) - 40, peak + 1, xtol=1e-14, maxiter=500)
        top = loglik(peak)
        ends = []
        for side in (1, -1):
            step = side * math.sqrt(2 * threshold / sample.failure_count)
            while loglik(peak + step) > top - threshold:
                step = min(2 * step, REACH - peak)
            ends.append(
                optimize.brentq(lambda x: loglik(x) - top + threshold, peak, peak + step, xtol=1e-14, maxiter=500)
            )
        rounding = ROUNDING * (abs(top) + sample.failure_count * (1 + abs(peak)))
        misses = [(abs(loglik(x) - top + threshold) + rounding) / max(abs(score(x)), 1e-300) for x in ends]
        b = (log_exposure - np.array([peak, *ends])) / shape
        error = (2 * np.array([0, *misses]) + 2e-14 + ROUNDING * abs(log_exposure)) / shape + ROUNDING
        table, moved = (figures.at(np.full(3, math.log(shape)), x) for x in (b, b + error))
        order = np.where(table[:, 1:2] <= table[:, 2:], (0, 1, 2), (0, 2, 1))
        table, errors = (np.take_along_axis(x, order, axis=1) for x in (table, np.abs(moved - table) + ROUNDING))
        ages, failures = sample.failures
        constants = [
            exact * (math.log(shape / unit) - log_exposure),
            (shape - 1) * float(failures @ np.log(ages / unit)),
        ]
        found = figures.report(table, errors, top + sum(constants), rounding + ROUNDING * sum(map(abs, constants)))
    return replace(found, parameters={"scale": found.parameters["scale"]})


def estimate_exponential(figures: Figures, sample: Sample, threshold: float) -> FamilyEstimate:
    """The estimate of a constant rate. Without intervals, it is the failures over the exposure."""
    found = estimate_scale(figures, sample, 1.0, threshold)
    mean, shortest, longest = found.parameters["scale"]
    rate = 1 / mean
    if not sample.has_intervals:
        rate = sample.failure_count / math.fsum(sample.counts * (sample.times - sample.entries))
    return replace(
        found, parameters={"rate": ConfidenceInterval(rate, 1 / longest, 1 / shortest if shortest else math.inf)}
    )
