"""`/optimize`: the values that make a measure best, within bounds and under constraints."""

import time
from typing import Any, Literal

from sojourn_models.diagnostics import Diagnostics, Evaluation, Notice, finite, not_finite
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.measures.economics import Economics
from sojourn_models.optimization import Budget, Optimum
from sojourn_models.plants import System
from sojourn_models.queueing import Shop
from sojourn_models.schema import Number, Result, Whole
from sojourn_service.questions.base import Question
from sojourn_service.questions.examples import studies as examples
from sojourn_service.studies import findings
from sojourn_service.studies.components import Components
from sojourn_service.studies.decision import POLICY_PATH, Decision
from sojourn_service.studies.paths import Value
from sojourn_service.studies.search_request import OptimizeRequest
from sojourn_service.studies.system import Contract

MAX_SECONDS = 40.0
_ECHOED = ("system", "economics", "contract", "components", "discount_rate", "shop")


class NearBest(Result):
    """A range of one variable, with the others at their best values."""

    low: Number
    """Its lowest value."""
    high: Number
    """Its highest value."""


class BestValue(Result):
    """The outcome for one variable."""

    path: str
    """The variable's path, as sent."""
    value: Value | None
    """Its best value. Null if nothing is feasible, and for `/system/policy`, which is found in `system`."""
    at_bound: Literal["low", "high"] | None
    """The bound that the value lies on, if any. A better value may then lie beyond it."""
    near_best: NearBest | None = None
    """For a continuous variable: the range that meets the bounds and constraints, and in which the objective is within
    1% of its best. An availability is judged by its unavailability."""


class OptimizeResult(Result):
    """The best point, and the subject with its values filled in. If nothing is feasible, there is no subject."""

    status: Literal["optimal", "infeasible"]
    """`infeasible` if no point within the bounds is valid and meets the constraints; a warning then says why."""
    variables: list[BestValue]
    """The best values, in the order sent."""
    measures: dict[str, Number | None] | None
    """Every measure that applies, at the best point. Null if nothing is feasible."""
    baseline: dict[str, Number | None] | None
    """The same measures for the subject as sent. Null if that is unstable or cannot be solved."""
    system: System | None = None
    """The best system."""
    economics: Economics | None = None
    """Its economics."""
    contract: Contract | None = None
    """Its contract."""
    components: Components | None = None
    """The best components."""
    discount_rate: Number | None = None
    """Their discount rate."""
    shop: Shop | None = None
    """The best shop."""
    evaluations: Whole
    """How many points the search tried."""
    diagnostics: Diagnostics
    """How the result was computed. `error` is that of the measures, at the values given."""


def _baseline(request: OptimizeRequest) -> tuple[Evaluation | None, list[Notice]]:
    try:
        return request.evaluate(), []
    except InvalidModel as refusal:
        return None, [Notice(code="no_baseline", message=f"The subject as sent has no baseline. {refusal}")]


def _require_answer(request: OptimizeRequest, decision: Decision, optimum: Optimum) -> None:
    """Refuse where nothing feasible was found, yet it would be untrue to say that there is nothing."""
    if decision.too_large and not optimum.best.valid:
        raise decision.too_large[0][1]
    if len(decision.slots) == len(request.variables) or not optimum.best.valid:
        return
    message = (
        "The best policy of any form breaks a constraint, and that search cannot take constraints into account. "
        f"Vary {POLICY_PATH}/start_fast_above and {POLICY_PATH}/switch_fast_above instead, each with bounds."
    )
    raise InvalidModel(Fault(("constraints",), message))


def _values(request: OptimizeRequest, optimum: Optimum) -> list[BestValue]:
    values = [BestValue(path=variable.path, value=None, at_bound=None) for variable in request.variables]
    for k, index in enumerate(request.numbers() if optimum.best.feasible else ()):
        near = {"near_best": NearBest(low=ends[0], high=ends[1])} if (ends := optimum.near_best[k]) else {}
        bound = optimum.standings[k].bound
        values[index] = BestValue(path=values[index].path, value=optimum.best.point[k], at_bound=bound, **near)
    return values


def _written(evaluation: Evaluation | None) -> dict[str, float | None] | None:
    return {name: finite(value) for name, value in evaluation.values.items()} if evaluation else None


def solve(request: OptimizeRequest) -> OptimizeResult:
    """Answer `/optimize`."""
    begun = time.monotonic()
    baseline, of_baseline = _baseline(request)
    decision, axes = request.decision(request), request.axes(request)
    # The best point's other measures will take about as long as the baseline's did.
    optimum = decision.search(axes, Budget(seconds=MAX_SECONDS - 2 * (time.monotonic() - begun)), near_best=True)
    warnings = list(findings.about_search(decision, optimum))
    subject: dict[str, Any] = {}
    if optimum.best.feasible:
        best, measures = decision.solved(optimum.best.point)
        warnings += [*findings.about_variables(decision, optimum), *findings.about_replacements(decision, best)]
        subject = {name: value for name in _ECHOED if (value := getattr(best, name)) is not None}
    else:
        _require_answer(request, decision, optimum)
        measures = None
        warnings.append(findings.about_infeasible(decision, optimum))
    return OptimizeResult(
        status="optimal" if measures else "infeasible",
        variables=_values(request, optimum),
        measures=_written(measures),
        baseline=_written(baseline),
        evaluations=optimum.evaluations,
        diagnostics=_diagnostics(decision, measures, baseline, [*warnings, *of_baseline]),
        **subject,
    )


def _diagnostics(
    decision: Decision, measures: Evaluation | None, baseline: Evaluation | None, warnings: list[Notice]
) -> Diagnostics:
    warnings += measures.warnings if measures else ()
    known = {warning.code for warning in warnings}
    for warning in baseline.warnings if baseline else ():
        if warning.code not in known:
            warnings.append(Notice(code=warning.code, message=f"For the baseline: {warning.message}"))
    written = {"measures": _written(measures) or {}, "baseline": _written(baseline) or {}}
    nulls = [f"{part}/{name}" for part, values in written.items() for name, value in values.items() if value is None]
    warnings += not_finite(nulls, "The event that they rest on never happens, or the sum has no end.")
    error = max((each.error for each in (measures, baseline) if each), default=0.0)
    return Diagnostics(method=decision.method, error=error, warnings=warnings)


QUESTION = Question(
    name="optimize",
    summary="The best values for the numbers that you control",
    description=(
        "Searches the bounds for the values that make one measure of a system, components or a shop best, under "
        "limits on others. Variables may be continuous, whole or mixed. Warnings say when a bound decided, and how "
        "near the search came if nothing is feasible."
    ),
    request=OptimizeRequest,
    result=OptimizeResult,
    solve=solve,
    examples=examples.OPTIMIZE,
)
