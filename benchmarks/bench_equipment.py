"""What real equipment costs in the long run, over a plain pair with the same laws.

Each solve is a whole `/availability` request with new parameters, up to its JSON. The systems take turns, so that a
change in the machine's load falls on all alike.
"""

import statistics
import sys
import time
from typing import Any

from benchmarks.harness import answered, nudged, report
from sojourn_service.questions.availability import QUESTION

ROUNDS, RUNS = 15, 20
FAULTS = {
    "start_failure_probability": 0.02,
    "dormant_failure_rate": 0.001,
    "common_cause_fraction": 0.08,
    "recall_waits": True,
}
KINDS: dict[str, dict[str, Any]] = {
    "plain": {"type": "standby"},
    "faulty": {"type": "standby", **FAULTS},
    "unit": {"type": "unit"},
}


def laws(run: int) -> dict[str, Any]:
    return {
        "lifetime": {"type": "weibull", "shape": 2.5, "scale": nudged(1000, run)},
        "repair": {"type": "lognormal", "mu": nudged(5, run), "sigma": 0.6},
        "recall": {"type": "deterministic", "value": nudged(600, run)},
        "pm": {"type": "deterministic", "value": nudged(40, run)},
    }


def main() -> int:
    rounds: dict[str, list[float]] = {name: [] for name in KINDS}
    for first in range(0, ROUNDS * RUNS, RUNS):
        for name, kind in KINDS.items():
            requests = [{"system": kind | laws(run)} for run in range(first, first + RUNS)]
            start = time.process_time()
            for request in requests:
                answered(QUESTION, request)
            rounds[name].append((time.process_time() - start) / RUNS)
    plain, faulty, unit = (1e3 * statistics.median(times) for times in rounds.values())
    met = [
        report("every fault, over a plain pair", faulty / plain, at_most=3, note=f"{faulty:.2f} and {plain:.2f} ms"),
        report("a unit, over a plain pair", unit / plain, at_most=1 / 3, note=f"{unit:.2f} and {plain:.2f} ms"),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
