"""Intervals for a pair of pumps whose life and repair rest on 25 observations each, against the plain answers."""

import json
import sys
from typing import Any

import numpy as np

from benchmarks.harness import answered, in_turns, nudged, report
from sojourn_service.questions import availability, optimize, uncertainty
from sojourn_service.questions.base import Question

OBSERVATIONS = 25
DECISION = {"maximize": "availability", "variables": [{"path": "/system/recall/value", "low": 100, "high": 3000}]}


def pumps(run: int) -> dict[str, Any]:
    return {
        "type": "standby",
        "lifetime": {"type": "weibull", "shape": 2.5, "scale": nudged(1000, run)},
        "repair": {"type": "lognormal", "mu": nudged(5, run), "sigma": 0.6},
        "recall": {"type": "deterministic", "value": 900},
        "pm": {"type": "deterministic", "value": 40},
    }


def interval(run: int, **decision: Any) -> Any:
    """Each run has its own sample."""
    rng = np.random.default_rng(run)
    samples = {"lifetime": 1000 * rng.weibull(2.5, OBSERVATIONS), "repair": rng.lognormal(5, 0.6, OBSERVATIONS)}
    inputs = [
        {"path": f"/system/{name}", "observations": [{"time": time} for time in times.tolist()]}
        for name, times in samples.items()
    ]
    request = {"system": pumps(run), "measures": ["availability"], "uncertain": inputs, **decision}
    return json.loads(answered(uncertainty.QUESTION, request))


def compare(name: str, question: Question[Any, Any], at_most: float, **decision: Any) -> bool:
    results: list[Any] = []
    taken, plain = in_turns(
        lambda run: results.append(interval(run, **decision)),
        lambda run: answered(question, {"system": pumps(run), **decision}),
        repeats=7,
        cheap_runs=10,
    )
    draws, error = np.median([one["draws"] for one in results]), max(one["probability_error"] for one in results)
    note = f"{taken:.2f} s for {draws:.0f} draws, right to {error:.4f} in probability; {1000 * plain:.1f} ms"
    return report(name, taken / plain, at_most=at_most, note=note) and error <= 0.005


def main() -> int:
    met = compare("interval of availability, in single solves", availability.QUESTION, 300)
    return not (compare("interval of the best PM age, in optimisations", optimize.QUESTION, 30, **DECISION) and met)


if __name__ == "__main__":
    sys.exit(main())
