"""The exact contract risk of the thesis's example (Table 5.1), against simulation and against a longer horizon.

Each solve is a whole request up to its JSON, with a new repair rate, and times are medians.
"""

import json
import sys
from functools import partial

import numpy as np

from benchmarks import simulation
from benchmarks.harness import answered, fresh_seconds, nudged, peak_bytes, report
from sojourn_service.questions.interval_availability import QUESTION

LEAVING = np.arange(1.0, 9.0)
FAILING = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 8])
FAILS_FROM = FAILING / LEAVING * np.cumprod(np.append(1, 1 - FAILING / LEAVING)[:-1])
"""The probability that each state is the last before the failure."""
LIMIT, REPAIR_RATE, PM_RATE, HORIZON, LEVEL = 5, 2.0, 2.6, 140.0, 0.95
RUNS = 11


def system(run: int) -> dict[str, object]:
    generator = np.diag(np.append(-LEAVING, 0)) + np.diag(LEAVING - FAILING, 1)
    generator[:-1, -1] += FAILING
    return {
        "type": "degrading_standby",
        "generator": generator.tolist(),
        "control_limit": LIMIT,
        "repair": {"type": "erlang", "stages": 2, "rate": nudged(REPAIR_RATE, run)},
        "pm": {"type": "erlang", "stages": 2, "rate": PM_RATE},
    }


def answer(horizon: float, run: int) -> bytes:
    return answered(QUESTION, {"system": system(run), "horizon": horizon, "levels": [LEVEL], "start": "restart"})


def simulated() -> simulation.Run:
    random = np.random.default_rng(4)

    def two_stages(count: int) -> simulation.Floats:
        return random.standard_exponential(count) + random.standard_exponential(count)

    def cycle(service: simulation.Floats) -> tuple[simulation.Floats, simulation.Floats]:
        count = len(service)
        last = np.searchsorted(np.cumsum(FAILS_FROM), random.random(count)).clip(0, len(LEAVING) - 1)
        due = np.zeros(count)
        for state in range(LIMIT):
            due += random.standard_exponential(count) * ((last >= state) / LEAVING[state])
        # Only a unit that is due for PM while the repairer is busy goes on to the later states.
        late = np.flatnonzero((last >= LIMIT) & (due < service))
        failure = due[late]
        for state in range(LIMIT, len(LEAVING)):
            failure += random.standard_exponential(len(late)) * ((last[late] >= state) / LEAVING[state])
        failed = last < LIMIT
        failed[late], due[late] = failure < service[late], np.minimum(failure, service[late])
        return due, two_stages(count) / np.where(failed, REPAIR_RATE, PM_RATE)

    # An up period begins as the unit that failed last goes into repair.
    return simulation.contract_missed(
        cycle, lambda count: two_stages(count) / REPAIR_RATE, horizon=HORIZON, level=LEVEL, error=1e-4
    )


def main() -> int:
    once, tenfold = partial(answer, HORIZON), partial(answer, 10 * HORIZON)
    exact, run = json.loads(once(0))["probability_missed"][0], simulated()
    # The longer horizon has rates of its own, since totals are kept for the laws last seen.
    ours, longer = fresh_seconds(once, repeats=RUNS), fresh_seconds(lambda k: tenfold(RUNS + k), repeats=RUNS)
    memory = peak_bytes(partial(once, -1)), peak_bytes(partial(tenfold, -2))
    gap = float(abs(run.value - exact)[0] / run.standard_error[0])
    note = f"{1e3 * ours:.0f} ms, {run.seconds:.1f} s for {run.samples:.2g} paths"
    met = [
        report("gap in standard errors", gap, at_most=4, note=f"probability {exact:.7f}"),
        report("speed over simulation", run.seconds / ours, at_least=100, note=note),
        report("ten times the horizon, time", longer / ours, at_most=15, note=f"{1e3 * longer:.0f} ms"),
        report("ten times the horizon, memory", memory[1] / memory[0], at_most=15, note=f"{memory[1] / 1e6:.0f} MB"),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
