"""Named long-run measures of a system, with money, by either method."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sojourn_models.diagnostics import Evaluation, Notice
from sojourn_models.measures.economics import COSTS, Economics
from sojourn_models.measures.interface import Method
from sojourn_models.measures.long_run import FAST, MEASURES, LongRun, evaluate, long_runs
from sojourn_models.measures.published import published_run
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.systems import Repairable

MONEY = ("profit_rate", "revenue_rate", "cost_rate")


def measures_of(system: Repairable) -> tuple[str, ...]:
    """The long-run measures that a system has, without money."""
    return tuple(name for name in MEASURES if name not in FAST or system.has_fast_speed)


def long_run_values(
    system: Repairable,
    names: Sequence[str],
    *,
    economics: Economics | None = None,
    method: Method = "exact",
    runs: Sequence[LongRun] = (),
) -> Evaluation:
    """Any of `measures_of` the system, of `MONEY`, and the rate of each of the `COSTS`.

    `runs` are the system's exact long runs, if they are at hand.
    """
    prices = economics or Economics()

    def measure(run: LongRun, name: str) -> Estimate[float]:
        if name not in MONEY and name not in COSTS:
            return run.measure(name)
        revenue, costs = prices.up_revenue_rate * run.measure("availability").value, prices.costs() * run.rewards
        terms = {"revenue_rate": [revenue], "cost_rate": costs, "profit_rate": [revenue, *-costs]}
        parts = np.array(terms[name] if name in MONEY else [costs[COSTS[name]]])
        return Estimate(float(parts.sum()), run.relative_error * float(np.abs(parts).sum()))

    exact = evaluate(runs or long_runs(system.kernel()), names, measure)
    if method == "exact":
        return exact
    printed = evaluate([published_run(system)], names, measure)
    true = ", ".join(f"{name} {value:.10g}" for name, value in list(exact.values.items())[:4] if not math.isnan(value))
    message = (
        f"These values follow the printed formulas, which are not true of the system. The exact method gives: {true}."
    )
    return replace(printed, warnings=(Notice(code="published_method", message=message), *printed.warnings))
