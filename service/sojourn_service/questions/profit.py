"""`/profit`: what a system earns, less what it costs."""

from typing import Any

from sojourn_models.diagnostics import Diagnostics, Notice
from sojourn_models.measures.economics import Economics
from sojourn_models.measures.interface import Measures
from sojourn_models.measures.valuation import MONEY
from sojourn_models.schema import NonNegative, Number, Result
from sojourn_models.systems.base import RateOrZero
from sojourn_service.questions.base import Example, Question
from sojourn_service.questions.examples.systems import PUMP_PRICES, PUMPS, TURBINES, evenly
from sojourn_service.questions.system_request import SystemRequest, as_array, diagnostics_of

_FREE_FAST_TIME = Notice(
    code="fast_repair_is_free",
    message="While a repair runs fast it costs fast_repair_cost_rate in place of repair_cost_rate, and that is 0.",
)


class ProfitRequest(SystemRequest):
    """A system with its prices."""

    economics: Economics
    """What the system earns and costs."""
    discount_rate: RateOrZero = 0.0
    """The continuous discount rate per unit of time, for the curve."""


class CostRate(Result):
    """One kind of cost."""

    name: str
    """The field of `economics` that prices it."""
    rate: NonNegative
    """The cost per unit of time."""


class ProfitCurve(Result):
    """The system from new, at each of the times asked."""

    times: list[NonNegative]
    """The times, as asked."""
    profit: list[Number]
    """The expected discounted profit so far."""


class ProfitResult(Result):
    """The long-run profit of a system, and its parts."""

    profit_rate: Number
    """The revenue less the cost, per unit of time."""
    revenue_rate: NonNegative
    """The revenue per unit of time."""
    cost_rate: NonNegative
    """All costs per unit of time."""
    costs: list[CostRate]
    """Each cost whose price is not 0."""
    curve: ProfitCurve | None = None
    """With `times`."""
    diagnostics: Diagnostics
    """How the result was computed and how far to trust it."""


def _fast_time_is_free(measures: Measures, prices: Economics) -> bool:
    fast = "fast_repair_fraction"
    if not prices.repair_cost_rate or prices.fast_repair_cost_rate or fast not in measures.names():
        return False
    return measures.long_run([fast]).values[fast] > 0


def solve(request: ProfitRequest) -> ProfitResult:
    """Answer `/profit`."""
    measures, prices = request.system.measures(), request.economics
    priced = measures.priced(prices)
    long_run = measures.long_run([*MONEY, *priced], economics=prices, method=request.method)
    fields: dict[str, Any] = {name: long_run.values[name] for name in MONEY}
    curves = []
    if request.times is not None:
        times, discount = as_array(request.times), request.discount_rate
        curves.append(measures.profit(prices, times, discount=discount, tolerance=request.tolerance))
        fields["curve"] = ProfitCurve(times=times.tolist(), profit=curves[0].value[:, 0].tolist())
    warnings = [_FREE_FAST_TIME] if _fast_time_is_free(measures, prices) else []
    return ProfitResult(
        **fields,
        costs=[CostRate(name=name, rate=long_run.values[name]) for name in priced],
        diagnostics=diagnostics_of(request, measures, long_run, curves, warnings),
    )


QUESTION = Question(
    name="profit",
    summary="What a system earns",
    description="The long-run revenue, costs and profit of a system. With `times`, also its discounted profit.",
    request=ProfitRequest,
    result=ProfitResult,
    solve=solve,
    examples={
        "pump_pair": Example(
            "Two pumps with PM, over five years in hours, discounted at 8% a year",
            {"system": PUMPS, "economics": PUMP_PRICES, "times": evenly(43800, 40), "discount_rate": 9.1e-6},
        ),
        "turbines": Example(
            "Two turbines with overtime repair, in weeks and thousands",
            {
                "system": TURBINES,
                "economics": {
                    "up_revenue_rate": 6,
                    "downtime_cost_rate": 20,
                    "repair_cost_rate": 1,
                    "fast_repair_cost_rate": 3,
                    "cost_per_fast_repair": 15,
                },
                "times": evenly(52, 52),
            },
        ),
    },
)
