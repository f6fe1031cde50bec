"""Closed forms and single integrals, for systems whose times need not be of phase type."""

from functools import partial

import mpmath
import numpy as np
from scipy import special, stats

from tests.reference.laws import cdf, expectation, integral, landmarks, survival


def standby_long_run(system):
    """A cycle lasts max(X, Y): a working time X, and the service Y of the unit that stopped before."""
    life, recall = system["lifetime"], system.get("recall")
    marks = [mark for law in system.values() if isinstance(law, dict) for mark in landmarks(law)]

    def working(t):
        return survival(life, t) * (survival(recall, t) if recall else 1)

    def stopped(t):
        return cdf(life, t) + (survival(life, t) * cdf(recall, t) if recall else 0)

    def before(t):
        return np.nextafter(t, 0)

    def ends_in(kind, weight):
        """E[weight(X); the unit then needs this service]."""
        if kind == "pm":
            return expectation(recall, lambda t: weight(t) * survival(life, t), marks)
        return expectation(life, lambda t: weight(t) * (survival(recall, before(t)) if recall else 1), marks)

    kinds = ("repair", "pm") if recall else ("repair",)
    laws = [system[kind] for kind in kinds]
    shares = np.array([ends_in(kind, np.ones_like) for kind in kinds])
    late = np.array([expectation(law, lambda t: stopped(before(t)), marks) for law in laws])
    in_time = np.array([[ends_in(kind, partial(cdf, law)) for kind in kinds] for law in laws])
    up = integral(working, marks)
    down = shares @ [integral(lambda t, law=law: stopped(t) * survival(law, t), marks) for law in laws]
    cycle = up + down
    result = {
        "availability": up / cycle,
        "unavailability": down / cycle,
        "failure_frequency": shares @ late / cycle,
        "visit_frequency": shares @ in_time.sum(axis=1) / cycle,
    }
    for kind, law, share in zip(kinds, laws, shares, strict=True):
        result[f"{kind}_frequency"] = share / cycle
        result[f"{kind}_fraction"] = share * integral(partial(survival, law), marks) / cycle
    if shares @ late:
        # The cycles until one fails, from each kind of service, by Cramer's rule with no subtraction.
        across = np.fliplr(in_time).diagonal()
        cycles = (late[::-1] + across.sum()) / (late.prod() + late @ across[::-1]) if recall else 1 / late
        result |= {"mean_up_time": up / (shares @ late), "mean_down_time": down / (shares @ late)}
        result["mtsf"] = up + up * (shares @ cycles)
    return result


def correlated_long_run(system):
    """With an Erlang repair. A unit stops in the k-th stage of its time to recall, and a PM then has k stages."""
    fail, alpha, beta, r = (system[name] for name in ("failure_rate", "alpha", "beta", "correlation"))
    pace, stop = fail + alpha, fail + alpha * (1 - r)
    k = np.arange(1, 2 - 36 / np.log(r * alpha / pace))
    reached = (r * alpha / pace) ** (k - 1)
    stages, rates = np.r_[system["repair"]["stages"], k], np.r_[system["repair"]["rate"], np.full(len(k), beta)]
    in_time = special.betainc(stages[:, None], k, (rates / (rates + pace))[:, None]) * reached
    onward = np.column_stack([in_time.sum(axis=1) * fail, in_time * alpha * (1 - r)]) / pace
    shares = np.r_[fail / stop, reached * alpha * (1 - r) / pace]
    late = shares @ (1 - onward.sum(axis=1))
    cycle = shares @ (stages / rates) + (1 - late) / stop
    return {
        "mtsf": (1 + shares @ np.linalg.solve(np.eye(len(onward)) - onward, np.ones(len(onward)))) / stop,
        "availability": 1 / stop / cycle,
        "failure_frequency": late / cycle,
        "pm_fraction": shares[1:] @ k / beta / cycle,
    }


def sum_cdf(law, counts, time):
    """P(the sum of n copies ≤ time) for each n, for a gamma, inverse Gaussian or fixed law given by its mean.

    SciPy's incomplete gamma function is off by up to 1e-7 in the tails once n · shape passes a few million.
    """
    counts, time = np.broadcast_arrays(counts, time)
    n = np.maximum(counts, 1)
    match law["type"]:
        case "gamma":
            below = special.gammainc(n * law["shape"], time.clip(0) * law["shape"] / law["mean"])
        case "inverse_gaussian":
            below = stats.invgauss.cdf(time, law["mean"] / (n * law["shape"]), scale=n * n * law["shape"])
        case "deterministic":
            below = 1.0 * (n * law["value"] <= time)
    return np.where(counts == 0, time >= 0, below)


def takacs(up, down, horizon, level, terms=4000):
    """P(IA < level) from new: the n-th failure comes before the up time is earned, and n repairs overrun the rest."""
    n = np.arange(terms)
    failures = sum_cdf(up, n, level * horizon * (1 - 1e-14))
    assert failures[-1] < 1e-15
    return -np.diff(failures) @ (1 - sum_cdf(down, n[:-1], (1 - level) * horizon * (1 + 1e-14)))


def shortfall_with_fixed_repair(up, repair_time, horizon, level):
    """E[max(level − IA, 0)]: Takács's sum integrated over the allowed down time, one repair time at a time."""
    edges = np.unique(np.arange(0, horizon + repair_time, repair_time).clip((1 - level) * horizon, horizon))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    halves = np.diff(edges)[:, None] / 2
    allowed = edges[:-1, None] + halves * (nodes + 1)
    missed = sum_cdf(up, allowed // repair_time + 1, horizon - allowed)
    return (missed * halves * weights).sum() / horizon


def gamma_renewal_density(shape, time, terms=200):
    """For a mean of 1. At shapes of 1e5, SciPy's density is right to only nine digits."""
    with mpmath.workdps(40):
        x, shapes = shape * mpmath.mpf(time), (shape * n for n in range(1, terms))
        return float(shape * mpmath.fsum(mpmath.exp((a - 1) * mpmath.log(x) - x - mpmath.loggamma(a)) for a in shapes))


def curve_with_fixed_repair(up, repair_time, times, terms=4000):
    """An alternating system's n-th failure comes after n up periods and n − 1 repairs."""
    n, times = np.arange(1, terms), np.array(times, float)[:, None]
    failures, repairs = (sum_cdf(up, n, times - done * repair_time) for done in (n - 1, n))
    assert failures[:, -1].max() < 1e-15
    return {
        "availability": 1 - (failures - repairs).sum(axis=1),
        "expected_failures": failures.sum(axis=1),
        "expected_repairs": repairs.sum(axis=1),
    }


def curve_with_gamma_times(up, down, times):
    """An alternating system, by Talbot's inversion in 40 digits. Large shapes put poles outside its contour."""

    def transforms(s):
        u, d = ((1 + s * law["mean"] / law["shape"]) ** -law["shape"] for law in (up, down))
        cycles = 1 / (s * (1 - u * d))
        return {"availability": (1 - u) * cycles, "expected_failures": u * cycles, "expected_repairs": u * d * cycles}

    with mpmath.workdps(40):
        return {
            name: [float(mpmath.invertlaplace(lambda s, name=name: transforms(s)[name], time)) for time in times]
            for name in transforms(1)
        }
