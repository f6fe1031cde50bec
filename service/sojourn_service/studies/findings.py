"""The warnings that say what decided an optimum, or why there is none."""

from collections.abc import Iterator

from sojourn_models.diagnostics import Notice
from sojourn_models.optimization import Optimum, Point, Standing
from sojourn_service.problems import pointer_to
from sojourn_service.studies import components
from sojourn_service.studies.decision import Decision
from sojourn_service.studies.study import Study


def _at(decision: Decision, point: Point) -> str:
    pairs = zip(decision.slots, point, strict=True)
    return ", ".join(f"{pointer_to(slot.location)} = {value:.7g}" for slot, value in pairs)


def about_search(decision: Decision, optimum: Optimum) -> Iterator[Notice]:
    """Why the search may have missed a better point."""
    if not optimum.finished:
        message = (
            f"The search reached its limit on work after {optimum.evaluations:,} evaluations. The result is the best "
            "found until then, and a better point may exist. Narrow the bounds or give fewer variables."
        )
        yield Notice(code="search_cut_short", message=message)
    elif not optimum.thorough:
        message = (
            "The whole-number variables have too many combinations to go through, so they were improved one or two "
            "at a time, and a better combination may exist. Narrow their bounds or give fewer."
        )
        yield Notice(code="search_not_exhaustive", message=message)
    if decision.too_large:
        point, refusal = decision.too_large[0]
        message = f"Part of the range is past a limit and was not searched. At {_at(decision, point)}: {refusal}"
        yield Notice(code="range_not_searched", message=message)


def about_variables(decision: Decision, optimum: Optimum) -> Iterator[Notice]:
    """What holds each variable, where that is not a plain optimum or a constraint."""
    for index, standing in enumerate(optimum.standings):
        yield from _about_variable(decision, index, optimum.best.point[index], standing)


def _about_variable(decision: Decision, index: int, value: float, standing: Standing) -> Iterator[Notice]:
    path = pointer_to(decision.slots[index].location)
    if standing.flat:
        message = f"The objective is the same for every valid value of {path} within its bounds, so any will do."
        yield Notice(code="objective_flat", message=message)
    if standing.bound:
        message = (
            f"The bound decided: {path} is at its {standing.bound} bound, {value:.7g}. "
            f"A {'lower' if standing.bound == 'low' else 'higher'} value, if there can be one, may be better."
        )
        yield Notice(code="at_bound", message=message)
    if other := standing.pinned_by:
        message = f"{path} cannot move: no other value is valid. At {other[index]:.7g}: {decision.why_invalid(other)}"
        yield Notice(code="at_edge_of_validity", message=message)
    if beside := standing.invalid_beside:
        side = "below" if beside[index] < value else "above"
        message = f"{path} is at the edge of what is valid. Just {side} {value:.7g}: {decision.why_invalid(beside)}"
        yield Notice(code="at_edge_of_validity", message=message)
    if beside := standing.jump_beside:
        side = "below" if beside[index] < value else "above"
        message = (
            f"The objective jumps beside {path} = {value:.12g}: just {side}, it is markedly worse. "
            f"Round the value {'up' if side == 'below' else 'down'}, and leave a margin."
        )
        yield Notice(code="at_jump", message=message)


def about_replacements(decision: Decision, best: Study) -> Iterator[Notice]:
    """Which of the varied components are best left to fail."""
    varied = [int(slot.location[1]) for slot in decision.slots if slot.location[2:] == ("policy", "interval")]
    if best.components and varied and decision.sign > 0:
        measure = str(decision.objective)
        yield from components.advise(best.components, discount_rate=best.discount_rate, measure=measure, varied=varied)


def about_infeasible(decision: Decision, optimum: Optimum) -> Notice:
    """How near the search came."""
    point, margins = optimum.best.point, optimum.best.margins
    if not optimum.best.valid:
        reason = decision.why_invalid(point)
        message = f"The search found no valid point. At {_at(decision, point) or 'the values sent'}: {reason}"
        return Notice(code="infeasible", message=message)
    values = decision.solved(point, decision.goal.wanted)[1].values
    missed = "; ".join(
        f"{constraint.measure} is {values[constraint.measure]:.7g} and must be {name.replace('_', ' ')} {limit:.12g}"
        for (constraint, name, limit), margin in zip(decision.goal.limits, margins, strict=True)
        if margin < 0
    )
    message = (
        f"The search found no point that meets every constraint. The nearest is {_at(decision, point)}, "
        f"where {missed}. Relax a constraint or widen the bounds."
    )
    return Notice(code="infeasible", message=message)
