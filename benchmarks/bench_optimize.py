"""A one-variable optimisation against single solves, and the best replacement age against RePyability's."""

import sys
from itertools import count
from typing import Any

import surpyval
from repyability import NonRepairable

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


def best(**request: Any) -> optimize.OptimizeResult:
    return optimize.solve(optimize.QUESTION.request.model_validate(request))


def best_pm_age() -> optimize.OptimizeResult:
    variable = {"path": "/system/recall/value", "low": 100, "high": 3000}
    return best(system=pumps(), maximize="availability", variables=[variable])


def single_solve() -> object:
    return availability.QUESTION.solve(availability.QUESTION.request.model_validate({"system": pumps()}))


def our_age() -> float:
    part = {
        "name": "part",
        "lifetime": {"type": "weibull", "shape": 2.5, "scale": fresh(1000)},
        "policy": {"type": "age", "interval": 1000},
        "costs": {"failure": 5, "preventive": 1},
    }
    variable = {"path": "/components/0/policy/interval", "low": 10, "high": 10_000}
    return best(components=[part], minimize="cost_rate", variables=[variable]).variables[0].value or 0.0


def their_age() -> float:
    model = NonRepairable(surpyval.Weibull.from_params([fresh(1000), 2.5]))
    model.set_costs_planned_and_unplanned(1, 5)
    return float(model.find_optimal_replacement())


def main() -> int:
    search, single = seconds(best_pm_age, repeats=10), seconds(single_solve, repeats=50)
    ours, theirs = seconds(our_age, repeats=30), seconds(their_age, repeats=30)
    note = f"{1000 * search:.1f} ms for {best_pm_age().evaluations} evaluations, {1000 * single:.2f} ms"
    times = f"{1000 * ours:.1f} ms, {1000 * theirs:.1f} ms"
    met = [
        report("best PM age, in single solves", search / single, at_most=60, note=note),
        report(
            "best replacement age, gap to RePyability", abs(our_age() / their_age() - 1), at_most=1e-5, note="relative"
        ),
        report("best replacement age, time over RePyability's", ours / theirs, at_most=1, note=times),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
