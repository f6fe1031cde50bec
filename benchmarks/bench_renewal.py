"""The renewal function at 101 times and a tolerance of 1e-8, against RePyability and relife.

Every run has a new scale, for Sojourn and for the peers. Sojourn's time in process is for the whole request up to its
JSON. Over HTTP it is that of a cache miss less that of a hit, by the clock on the wall, as is RePyability's beside it.
"""

import json
import statistics
import sys
import tempfile
import time
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import mpmath
import numpy as np
import surpyval
from relife import lifetime_models
from relife.stochastic_processes import RenewalProcess
from repyability import RepairableRBD
from scipy import special

from benchmarks.bench_speed import ask
from benchmarks.harness import answered, fresh_seconds, nudged, report
from sojourn_service.questions import rocof
from tests.servers import Server

TOLERANCE = 1e-8
RELIFE_STEPS = range(1001, 30_002, 1000)
"""relife gets the fewest of these that meet the tolerance, or else the most."""


def gamma_renewals(shape, rate, times):
    return special.gammainc(shape * np.arange(1, 60)[:, None], rate * times).sum(axis=0)


def weibull_renewals(shape, times):
    """Smith and Leadbetter's power series, whose terms cancel, in enough digits."""
    terms, digits = (120, 40) if shape < 1 else (1000, 220)
    with mpmath.workdps(digits):
        power = mpmath.mpf(shape)
        moments = [mpmath.gamma(1 + k * power) / mpmath.factorial(k) for k in range(1, terms + 1)]
        series = []
        for k in range(terms):
            series.append(moments[k] - mpmath.fdot(moments[:k], series[::-1]))
        series = [(-1) ** k * term / mpmath.gamma(1 + (k + 1) * power) for k, term in enumerate(series)]
        return np.array(
            [float(x * mpmath.polyval(series, x, asc=True)) for x in (mpmath.mpf(t) ** power for t in times)]
        )


class Case(NamedTuple):
    """A life as each library takes it, from a factor on its scale."""

    name: str
    times: np.ndarray
    exact: np.ndarray
    lifetime: Callable
    surpyval_life: Callable
    relife_life: Callable

    def request(self, run):
        part = {"name": "part", "lifetime": self.lifetime(nudged(1, run))}
        return {"components": [part], "times": self.times.tolist(), "tolerance": TOLERANCE}

    def repyability(self, run):
        part = {"reliability": self.surpyval_life(nudged(1, run)), "repairability": "instant"}
        return RepairableRBD([("s", "part"), ("part", "t")], {"part": part}).expected_failures(self.times)

    def relife(self, steps, run):
        process = RenewalProcess(self.relife_life(nudged(1, run)))
        return process.renewal_function(self.times[-1], steps)[1][:: (steps - 1) // 100]

    def error(self, values):
        return float(np.abs(values - self.exact).max())


def gamma_case():
    times = np.linspace(0, 20, 101)
    return Case(
        "Gamma(10, 2)",
        times,
        gamma_renewals(10, 2, times),
        lambda scale: {"type": "gamma", "shape": 10, "rate": 2 / scale},
        lambda scale: surpyval.Gamma.from_params([10, 2 / scale]),
        lambda scale: lifetime_models.Gamma(10, 2 / scale),
    )


def weibull_case(shape):
    times = np.linspace(0, 10, 101)
    return Case(
        f"Weibull {shape}",
        times,
        weibull_renewals(shape, times),
        lambda scale: {"type": "weibull", "shape": shape, "scale": scale},
        lambda scale: surpyval.Weibull.from_params([scale, shape]),
        lambda scale: lifetime_models.Weibull(shape, 1 / scale),
    )


def in_process(case):
    error = case.error(json.loads(answered(rocof.QUESTION, case.request(0)))["curve"]["expected_failures"])
    own = fresh_seconds(lambda run: answered(rocof.QUESTION, case.request(run)), repeats=51)
    met = [report(f"{case.name}, largest error", error, at_most=TOLERANCE, note=f"in {own * 1e3:.2f} ms")]
    steps = RELIFE_STEPS[bisect_left(RELIFE_STEPS[:-1], True, key=lambda n: case.error(case.relife(n, 0)) < TOLERANCE)]
    for peer, work, repeats in (
        ("RePyability", case.repyability, 21),
        (f"relife with {steps} steps", lambda run: case.relife(steps, run), 3),
    ):
        theirs = fresh_seconds(work, repeats=repeats)
        note = f"{theirs * 1e3:.1f} ms for an error of {case.error(work(0)):.1e}"
        met.append(report(f"{case.name}, times faster than {peer}", theirs / own, at_least=5, note=note))
    return all(met)


def over_http(case, server):
    """The two take turns of a few runs, so that both see the machine alike."""
    misses, hits, peer = [], [], []
    for first in range(1, 200, 20):
        bodies = [json.dumps(case.request(run)).encode() for run in range(first, first + 20)]
        for times in (misses, hits):
            times += [ask(server, "/rocof", body)[0] for body in bodies]
        for run in range(first, first + 4):
            start = time.perf_counter()
            case.repyability(run)
            peer.append(time.perf_counter() - start)
    miss, hit, theirs = map(statistics.median, (misses, hits, peer))
    note = f"a miss {miss * 1e3:.2f} ms, a hit {hit * 1e3:.2f} ms, against {theirs * 1e3:.1f} ms"
    return report(f"{case.name} over HTTP, times faster than RePyability", theirs / (miss - hit), at_least=5, note=note)


def main():
    cases = [gamma_case(), weibull_case(0.7), weibull_case(2.5)]
    met = [in_process(case) for case in cases]
    with tempfile.TemporaryDirectory() as folder, Server(folder, workers=1) as server:
        server.ready()
        met += [over_http(case, server) for case in cases]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
