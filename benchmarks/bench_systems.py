"""The long run and A(t) of two pumps, against simulation.

Each solve is a whole request up to its JSON, with a new life, and times are medians. A curve is simulated until the
standard error of each point is 1e-4.
"""

import json
import statistics
import sys
from functools import partial
from typing import Any

import numpy as np

from benchmarks import simulation
from benchmarks.harness import answered, fresh_seconds, nudged, report
from sojourn_service.questions.availability import QUESTION

SHAPE, SCALE, MU, SIGMA = 2.5, 1000.0, 4.7, 0.6
YEAR = np.linspace(0, 8760, 201)[1:]
CURVE_ERROR = 1e-4


def answer(run: int, **more: Any) -> bytes:
    system = {
        "type": "standby",
        "lifetime": {"type": "weibull", "shape": SHAPE, "scale": nudged(SCALE, run)},
        "repair": {"type": "lognormal", "mu": MU, "sigma": SIGMA},
    }
    return answered(QUESTION, {"system": system, **more})


def main() -> int:
    random = np.random.default_rng(2)

    def life(count: int) -> simulation.Floats:
        return SCALE * random.standard_exponential(count) ** (1 / SHAPE)

    def repair(count: int) -> simulation.Floats:
        return np.exp(MU + SIGMA * random.standard_normal(count))

    exact, ours = json.loads(answer(0))["unavailability"], fresh_seconds(answer, repeats=21)
    run = simulation.unavailability(life, repair, relative_error=1e-3)
    note = f"{1e3 * ours:.1f} ms, {run.seconds:.1f} s for {run.samples:.2g} cycles"
    gap = abs(run.value - exact) / run.standard_error
    met = [
        report("long run, gap in standard errors", gap, at_most=4, note=f"unavailability {exact:.3g}"),
        report("long run, speed over simulation", run.seconds / ours, at_least=100, note=note),
    ]

    for name, times in [("a year", YEAR), ("ten years", 10 * YEAR)]:
        curve = partial(answer, times=times.tolist())
        result, ours = json.loads(curve(0)), fresh_seconds(curve, repeats=21)
        runs = [simulation.down_at(times, life, repair, error=CURVE_ERROR) for _ in range(5)]
        theirs, paths = statistics.median(run.seconds for run in runs), runs[0].samples
        gap = np.abs(1 - runs[0].value - result["curve"]["availability"]).max()
        note = (
            f"{1e3 * ours:.1f} ms to {result['diagnostics']['error']:.0e}, {1e3 * theirs:.0f} ms for {paths:.2g} paths"
        )
        met += [
            report(f"A(t) over {name}, largest gap", gap, at_most=5 * CURVE_ERROR, note="five standard errors"),
            report(f"A(t) over {name}, speed over simulation", theirs / ours, at_least=10, note=note),
        ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
