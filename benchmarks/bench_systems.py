"""The long run and A(t) of two pumps, against simulation. Each solve is a whole answer, validation included.

A curve is simulated until each point is within 1e-4 with 95% confidence.
"""

import sys
from functools import partial

import numpy as np

from benchmarks import simulation
from benchmarks.harness import report, seconds
from sojourn_service.questions.availability import AvailabilityRequest, AvailabilityResult, solve

SHAPE, SCALE, MU, SIGMA = 2.5, 1000.0, 4.7, 0.6
SYSTEM = {
    "type": "standby",
    "lifetime": {"type": "weibull", "shape": SHAPE, "scale": SCALE},
    "repair": {"type": "lognormal", "mu": MU, "sigma": SIGMA},
}
YEAR = np.linspace(0, 8760, 201)[1:]


def answer(**more: object) -> AvailabilityResult:
    return solve(AvailabilityRequest.model_validate({"system": SYSTEM, **more}))


def main() -> int:
    random = np.random.default_rng(2)

    def life(count: int) -> simulation.Floats:
        return SCALE * random.standard_exponential(count) ** (1 / SHAPE)

    def repair(count: int) -> simulation.Floats:
        return np.exp(MU + SIGMA * random.standard_normal(count))

    exact, ours = answer().unavailability, seconds(answer, repeats=20)
    run = simulation.unavailability(life, repair, relative_error=1e-3)
    note = f"{1e3 * ours:.1f} ms, {run.seconds:.1f} s for {run.samples:.2g} cycles"
    gap = abs(run.value - exact) / run.standard_error
    met = [
        report("long run, gap in standard errors", gap, at_most=4, note=f"unavailability {exact:.3g}"),
        report("long run, speed over simulation", run.seconds / ours, at_least=100, note=note),
    ]

    for name, times in [("a year", YEAR), ("ten years", 10 * YEAR)]:
        curve = partial(answer, times=times.tolist())
        result, ours = curve(), seconds(curve, repeats=20)
        run = simulation.down_at(times, life, repair, error=1e-4 / 1.96)
        gap = np.abs(1 - run.value - result.curve.availability).max()
        note = f"{1e3 * ours:.1f} ms to {result.diagnostics.error:.0e}, {run.seconds:.2f} s for {run.samples:.2g} paths"
        met += [
            report(f"A(t) over {name}, largest gap", gap, at_most=2.5e-4, note="five standard errors"),
            report(f"A(t) over {name}, speed over simulation", run.seconds / ours, at_least=10, note=note),
        ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
