"""The measures of a system, for `/optimize` and `/sweep`."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sojourn_models.diagnostics import Evaluation, tolerance_missed
from sojourn_models.engines.kernel import Reward
from sojourn_models.errors import Fault, InvalidModel, require_known
from sojourn_models.interval import Start
from sojourn_models.measures import long_run
from sojourn_models.measures.economics import Economics
from sojourn_models.measures.interface import Measures, Method
from sojourn_models.measures.published import require_published
from sojourn_models.measures.speed_policy import best_speed_policy
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.plants import System
from sojourn_models.schema import Model, Probability
from sojourn_models.systems import TwoSpeedRepair
from sojourn_service.questions.interval_availability import Horizon

__all__ = ["MEASURES", "RISK", "Contract", "Method", "applicable", "best_policy", "contract_risk", "evaluate"]

_MONEY, RISK, RISK_TOLERANCE = ("profit_rate", "cost_rate"), "probability_missed", 1e-6

MEASURES: tuple[str, ...] = (*long_run.MEASURES, "production_availability", *_MONEY, RISK)


class Contract(Model):
    """A promise to be up for a fraction of a horizon."""

    horizon: Horizon
    """The length of the interval."""
    level: Probability
    """The fraction of it to be spent up, such as 0.95."""
    start: Start = "new"
    """How the horizon begins, as for `/interval-availability`."""


def applicable(
    system: System, *, economics: Economics | None, contract: Contract | None, method: Method
) -> tuple[str, ...]:
    """The measures that this request has."""
    if method == "published":
        require_published(system)
    own = [name for name in system.measures().names() if method == "exact" or not name.endswith("scv")]
    return (*own, *(_MONEY if economics else ()), *([RISK] if contract and method == "exact" else ()))


def evaluate(
    system: System,
    *,
    economics: Economics | None,
    contract: Contract | None,
    method: Method,
    wanted: Collection[str] | None = None,
    risk_tolerance: float = RISK_TOLERANCE,
) -> Evaluation:
    """The wanted measures, or all. Refusals are located from the request's root."""
    require_known(wanted or (), MEASURES)
    names = applicable(system, economics=economics, contract=contract, method=method)
    names = tuple(name for name in names if wanted is None or name in wanted)
    plain = [name for name in names if name != RISK]
    measures = system.measures()
    found = measures.long_run(plain, economics=economics, method=method) if plain else Evaluation({}, 0.0)
    if contract is None or RISK not in names:
        return found
    missed, error = contract_risk(measures, contract, risk_tolerance)
    warnings = (*found.warnings, *tolerance_missed(error, risk_tolerance, RISK))
    return Evaluation(found.values | {RISK: missed}, max(found.error, error), warnings)


def contract_risk(measures: Measures, contract: Contract, tolerance: float) -> Estimate[float]:
    """The probability that the contract is missed."""
    try:
        risk = measures.contract(contract.horizon, start=contract.start, tolerance=tolerance)
        (missed,), (error,) = risk.missed(np.array([contract.level]))
    except InvalidModel as refusal:
        faults = (Fault(at if at[:1] == ("system",) else ("contract",), message) for at, message in refusal.faults)
        raise refusal.with_faults(faults) from None
    return Estimate(float(missed), float(error))


def best_policy(
    system: System, *, economics: Economics | None, measure: str, maximize: bool
) -> tuple[System, Evaluation]:
    """The system with the best speed policy of any form, and that measure. Its error covers the gap to the best."""
    prices, unit = economics or Economics(), np.eye(len(Reward))
    goals = {
        ("cost_rate", False): prices.costs(),
        ("profit_rate", True): prices.costs() + prices.up_revenue_rate * unit[Reward.DOWN],
        ("availability", True): unit[Reward.DOWN],
        ("unavailability", False): unit[Reward.DOWN],
        ("failure_frequency", False): unit[Reward.FAILURES],
        ("mtsf", True): unit[Reward.DOWN],  # Both are best if every repair starts fast.
        ("mean_up_time", True): unit[Reward.DOWN],
    }
    if not isinstance(system, TwoSpeedRepair):
        raise InvalidModel(Fault(("system", "type"), "Only two_speed_repair has a policy of any form."))
    if (measure, maximize) not in goals:
        offered = ", ".join(f"{'maximize' if high else 'minimize'} {name}" for name, high in goals)
        message = f"A policy of any form can be found to {offered}. Choose one, or optimise the policy's limits."
        raise InvalidModel(Fault(("maximize" if maximize else "minimize",), message))
    best, gap = best_speed_policy(system, goals[measure, maximize])
    found = best.measures().long_run([measure], economics=prices)
    return best, replace(found, error=found.error + gap / max(1.0, abs(found.values[measure])))
