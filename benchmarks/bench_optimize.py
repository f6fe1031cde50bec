"""A one-variable optimisation against single solves."""

import sys
from itertools import count
from typing import Any

from benchmarks.harness import report, seconds
from sojourn_service.questions import availability, optimize

_FRESH = count()


def fresh(scale: float) -> float:
    """A scale that no earlier run has used, so that nothing remembered about a distribution helps."""
    return scale * (1 + 1e-9 * next(_FRESH))


def pumps() -> dict[str, Any]:
    return {
        "type": "standby",
        "lifetime": {"type": "weibull", "shape": 2.5, "scale": fresh(1000)},
        "repair": {"type": "lognormal", "mu": 5, "sigma": 0.6},
        "recall": {"type": "deterministic", "value": 600},
        "pm": {"type": "deterministic", "value": 40},
    }


def best_pm_age() -> optimize.OptimizeResult:
    variable = {"path": "/system/recall/value", "low": 100, "high": 3000}
    request = {"system": pumps(), "maximize": "availability", "variables": [variable]}
    return optimize.solve(optimize.QUESTION.request.model_validate(request))


def single_solve() -> object:
    return availability.QUESTION.solve(availability.QUESTION.request.model_validate({"system": pumps()}))


def main() -> int:
    search, single = seconds(best_pm_age, repeats=10), seconds(single_solve, repeats=50)
    note = f"{1000 * search:.1f} ms for {best_pm_age().evaluations} evaluations, {1000 * single:.2f} ms"
    return not report("best PM age, in single solves", search / single, at_most=60, note=note)


if __name__ == "__main__":
    sys.exit(main())
