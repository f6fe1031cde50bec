"""Likelihoods from scipy.stats and mpmath, which share no code with the fitter."""

import mpmath as mp
import numpy as np
from scipy import optimize, stats

from sojourn_service.questions.fit import FitRequest, solve

LAWS = {
    "exponential": lambda rate: (stats.expon, (0, 1 / rate)),
    "weibull": lambda shape, scale: (stats.weibull_min, (shape, 0, scale)),
    "gamma": lambda shape, rate: (stats.gamma, (shape, 0, 1 / rate)),
    "lognormal": lambda mu, sigma: (stats.lognorm, (sigma, 0, np.exp(mu))),
    "inverse_gaussian": lambda mean, shape: (stats.invgauss, (mean / shape, 0, shape)),
}

SURVIVALS = {
    "weibull": lambda t, shape, scale: mp.exp(-((t / scale) ** shape)),
    "gamma": lambda t, shape, rate: mp.gammainc(shape, rate * t, regularized=True),
    "lognormal": lambda t, mu, sigma: mp.ncdf((mu - mp.log(t)) / sigma),
    "inverse_gaussian": lambda t, mean, shape: (
        mp.ncdf(mp.sqrt(shape / t) * (1 - t / mean))
        - mp.exp(2 * shape / mean) * mp.ncdf(-mp.sqrt(shape / t) * (1 + t / mean))
    ),
}


def observations(times, failed=True, entries=0.0, counts=1):
    columns = (column.tolist() for column in np.broadcast_arrays(times, failed, entries, counts))
    return [dict(zip(("time", "failed", "entry", "count"), row, strict=True)) for row in zip(*columns, strict=True)]


def fit(records, **options):
    return solve(FitRequest(observations=records, **options)).model_dump(exclude_unset=True)


def by_family(result):
    return {found["distribution"]["type"]: found for found in result["fits"]}


def values(found):
    return [parameter["value"] for parameter in found["parameters"]]


def codes(result):
    return [warning["code"] for warning in result["diagnostics"]["warnings"]]


def likelihood(family, records):
    """The log-likelihood, as a function of the parameters in the order of the result."""
    times, failed, entries, counts = (np.array([record[key] for record in records]) for key in records[0])

    def evaluate(parameters):
        with np.errstate(all="ignore"):
            law, arguments = LAWS[family](*parameters)
            ends = np.where(failed, law.logpdf(times, *arguments), law.logsf(times, *arguments))
            total = counts @ (ends - law.logsf(entries, *arguments))
        return total if np.isfinite(total) else -1e100

    return evaluate


def profile(family, records, estimate, index, value):
    """The highest log-likelihood with one parameter held at a value."""
    evaluate = likelihood(family, records)
    if len(estimate) == 1:
        return evaluate([value])
    other = estimate[1 - index]

    def depth(shift):
        moved = other + shift if (family, index) == ("lognormal", 1) else other * np.exp(shift)
        return -evaluate([value, moved] if index == 0 else [moved, value])

    return -optimize.minimize_scalar(depth, bracket=(0, 0.01), tol=1e-6).fun


def precise_maximum(family, records, start):
    """The root of the score next to `start`, in 60 digits. The density is the slope of the survival function."""

    def log_likelihood(*parameters):
        def survival(t):
            return SURVIVALS[family](mp.mpf(t), *parameters) if t else 1

        def end(record):
            t, step = mp.mpf(record["time"]), mp.mpf(10) ** -20
            slope = (survival(t * (1 - step)) - survival(t * (1 + step))) / (2 * t * step) if record["failed"] else 0
            return slope or survival(t)

        return sum(record["count"] * mp.log(end(record) / survival(record["entry"])) for record in records)

    with mp.workdps(60):
        a, b = map(mp.mpf, start)
        h = mp.mpf(10) ** -12
        at = {(i, j): log_likelihood(a * (1 + i * h), b * (1 + j * h)) for i in (-1, 0, 1) for j in (-1, 0, 1)}
        cross = (at[1, 1] - at[1, -1] - at[-1, 1] + at[-1, -1]) / 4
        hessian = mp.matrix(
            [[at[1, 0] - 2 * at[0, 0] + at[-1, 0], cross], [cross, at[0, 1] - 2 * at[0, 0] + at[0, -1]]]
        )
        step = mp.lu_solve(hessian, mp.matrix([at[1, 0] - at[-1, 0], at[0, 1] - at[0, -1]]) / 2) * h
        return [float(a * (1 - step[0])), float(b * (1 - step[1]))]
