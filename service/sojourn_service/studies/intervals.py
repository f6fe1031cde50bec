"""Works out the parts of an answer of `/uncertainty`, and keeps what they say about their accuracy."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from sojourn_models.diagnostics import Diagnostics, Notice, finite, not_finite
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.optimization import Budget, Point, SearchVariable
from sojourn_models.optimization.problem import moved
from sojourn_models.schema import Floats
from sojourn_models.uncertainty.propagation import Propagated, propagate
from sojourn_models.uncertainty.quantiles import TOLERANCE, Summary, Wanted
from sojourn_models.uncertainty.shares import shares
from sojourn_models.work import WorkBudget
from sojourn_service.questions.uncertainty_result import (
    InputContribution,
    MeasureInterval,
    ObjectiveCurve,
    OptimumInterval,
)
from sojourn_service.studies import findings
from sojourn_service.studies.decision import Decision
from sojourn_service.studies.draw_optima import DrawOptima
from sojourn_service.studies.draws import Draws
from sojourn_service.studies.effort import STUDY_SECONDS
from sojourn_service.studies.outcomes import Comparison, Outcomes, restored
from sojourn_service.studies.uncertain_request import UncertaintyRequest

CURVE_TOLERANCE = 0.02
"""In probability. A band is for the eye, and has many points."""


def _product(parts: Sequence[Floats]) -> Floats:
    return parts[0] * parts[1]


class Intervals:
    """Each part has its share of the counted work, and of the time that backs it up."""

    def __init__(self, request: UncertaintyRequest, seconds: float) -> None:
        self._request, self._begun, self._seconds = request, time.monotonic(), seconds
        self.draws = Draws(request)
        self._tails = ((1 - request.confidence) / 2, (1 + request.confidence) / 2)
        self._interval = Wanted((self._tails[0], 0.5, self._tails[1]))
        self._budget = WorkBudget(0.0)
        self._warnings, self._nulls, self._error = list(self.draws.warnings), list[str](), 0.0
        self._runs: list[tuple[Propagated, Sequence[Wanted]]] = []

    def _allow(self, share: float) -> WorkBudget:
        """What earlier parts have left over stays available."""
        self._budget.total += share * STUDY_SECONDS
        return self._budget

    def _propagate(self, solve: Callable[[Floats], Sequence[float]], wanted: Sequence[Wanted]) -> Propagated:
        deadline = self._begun + self._seconds * (1 + self._budget.total / STUDY_SECONDS) / 2
        run = propagate(self.draws.design, solve, wanted, budget=self._budget, deadline=deadline)
        self._runs.append((run, wanted))
        return run

    def _written(self, label: str, values: Floats, errors: Floats) -> list[float | None]:
        self._error = max(self._error, Estimate(values, errors).scaled_error())
        self._nulls += [label] * (not np.isfinite(values).all())
        return [finite(value) for value in values]

    def _measure(self, name: str, value: float, summary: Summary, *, as_is: bool = False) -> MeasureInterval:
        quantiles, errors = summary.quantiles if as_is else restored(name, *summary.quantiles)
        label = f"entries of {'saving' if as_is else name}"
        at_fits, lower, median, upper = self._written(label, np.append(value, quantiles), np.append(0, errors))
        return MeasureInterval(name=name, value=at_fits, median=median, lower=lower, upper=upper)

    def _measures(self, decision: Decision | None, point: Point, run: Propagated) -> dict[str, Any]:
        names = self._request.measures
        found = decision.solved(point, names)[1] if decision else self.draws.at_fits.evaluate(names)
        self._warnings += found.warnings
        parts = shares(self.draws.design, run.outputs[:, 0])
        self._error = max(self._error, found.error, parts.scaled_error())
        pairs = zip(self._request.uncertain, parts.value, strict=True)
        return {
            "measures": [self._measure(name, found.values[name], run.summaries[k]) for k, name in enumerate(names)],
            "contributions": [InputContribution(path=one.path, share=share) for one, share in pairs],
        }

    def of_measures(self) -> dict[str, Any]:
        """The fields of a result without a decision."""
        names = self._request.measures
        self.draws.at_fits.evaluate(names)  # Refuses a subject that is unsound at the fits, before any draw is solved.
        outcomes = Outcomes(self.draws, names, self._allow(1))
        run = self._propagate(lambda draw: outcomes.measures(draw, names), [self._interval] * len(names))
        self._warnings += outcomes.warnings()
        return self._measures(None, (), run)

    def of_decision(self) -> dict[str, Any]:
        """The fields of a result with a decision."""
        request, for_curves = self._request, 0.25 * bool(self._request.curve_points)
        decision, axes = request.decision(self.draws.at_fits), request.axes(self.draws.at_fits)
        optimum = decision.search(axes, Budget(seconds=self._seconds / 3), near_best=True)
        if not optimum.best.feasible:
            reason = findings.about_infeasible(decision, optimum).message
            field = "constraints" if optimum.best.valid else "variables"
            raise InvalidModel(Fault((field,), f"At the fits there is no optimum to give an interval for. {reason}"))
        best = optimum.best.point
        self._warnings += [*findings.about_search(decision, optimum), *findings.about_variables(decision, optimum)]
        self._warnings += findings.about_replacements(decision, decision.solved(best, decision.goal.wanted)[0])
        fields = self._comparison(decision, best, self._allow(0.25))
        optima = DrawOptima(self.draws, decision, axes, optimum, self._allow(0.75 - for_curves))
        run = self._propagate(optima, optima.wanted(self._tails))
        self._warnings += optima.warnings()
        fields["variables"] = [self._variable(k, axis, best[k], run) for k, axis in enumerate(axes)]
        if request.curve_points:
            fields["curves"] = [
                self._curve(decision, k, axis, best, for_curves / len(axes)) for k, axis in enumerate(axes)
            ]
        return fields

    def _comparison(self, decision: Decision, best: Point, budget: WorkBudget) -> dict[str, Any]:
        request, names = self._request, self._request.measures
        outcomes = Outcomes(self.draws, names, budget, decision)
        saved = outcomes.compared(None, (), best, request.objective)[1].saving if request.include_saving else math.nan
        factors = tuple(len(names) + Comparison._fields.index(name) for name in ("relative_saving", "size"))
        asked = {
            "lead": Wanted(threshold=0.0),
            # A margin of 0 meets its constraint, so the chance is that of more than just below 0.
            "room": Wanted(threshold=-1e-300) if request.constraints else Wanted(),
            "saving": replace(self._interval, parts=factors, combine=_product) if request.include_saving else Wanted(),
        }
        run = self._propagate(
            lambda draw: list(chain(*outcomes.compared(draw, names, best, request.objective))),
            [*[self._interval] * len(names), *(asked.get(name, Wanted()) for name in Comparison._fields)],
        )
        self._warnings += outcomes.warnings()
        lead, room, saving = run.summaries[len(names) :][:3]
        self._error = max(self._error, lead.chance.error, room.chance.error)
        fields = self._measures(decision, best, run) | {"chance_better": finite(lead.chance.value)}
        if request.include_saving:
            fields["saving"] = self._measure(request.objective, saved, saving, as_is=True)
        if request.constraints:
            fields["chance_feasible"] = finite(room.chance.value)
        return fields

    def _variable(self, index: int, axis: SearchVariable, best: float, run: Propagated) -> OptimumInterval:
        path, (quantiles, errors) = self._request.variables[index].path, run.summaries[index].quantiles
        ends = self._written(f"the interval of {path}", np.clip(quantiles, axis.low, axis.high), errors)
        for end, side, bound in zip(ends, ("low", "high"), (axis.low, axis.high), strict=True):
            if end == bound:
                message = (
                    f"The interval of {path} reaches its {side} bound, {bound:.7g}, which is the optimum of "
                    f"{np.mean(run.outputs[:, index] == bound):.0%} of the draws. The data leave room for an optimum "
                    "beyond it, or for none at all."
                )
                self._warnings.append(Notice(code="interval_at_bound", message=message))
        lower, upper = (round(end) if axis.whole and end is not None else end for end in ends)
        return OptimumInterval(path=path, value=best, lower=lower, upper=upper)

    def _curve(self, decision: Decision, index: int, axis: SearchVariable, best: Point, share: float) -> ObjectiveCurve:
        name, path = self._request.objective, self._request.variables[index].path
        values = [round(x) if axis.whole else x for x in axis.grid((self._request.curve_points or 2) - 1)]
        points = [moved(best, index, value) for value in values]
        outcomes = Outcomes(self.draws, [name], self._allow(share), decision)
        at_fits = np.array([outcomes.at_fits(name, point) for point in points])
        valid = np.flatnonzero(~np.isnan(at_fits))
        run = self._propagate(
            lambda draw: [outcomes.measures(draw, [name], points[k])[0] for k in valid],
            [Wanted(self._tails, tolerance=CURVE_TOLERANCE)] * len(valid),
        )
        self._warnings += outcomes.warnings(f" along the curve of {path}")
        bands = np.full((2, 2, len(points)), math.nan)
        for k, summary in zip(valid, run.summaries, strict=True):
            bands[:, :, k] = restored(name, *summary.quantiles)
        label = f"points of the curve of {path}"
        lower, upper = (self._written(label, *bands[:, side]) for side in (0, 1))
        objective = self._written(label, at_fits, np.zeros(len(points)))
        return ObjectiveCurve(path=path, values=values, objective=objective, lower=lower, upper=upper)

    def _summaries(self) -> Iterator[tuple[Summary, Wanted]]:
        return (pair for run, wanted in self._runs for pair in zip(run.summaries, wanted, strict=True))

    def _about_sampling(self) -> Iterable[Notice]:
        if any(run.cut_short for run, _ in self._runs):
            message = f"The limit of {self._seconds:g} s ended the sampling, so another run may give other digits."
            yield Notice(code="sampling_cut_short", message=message)
        if missed := [
            (s.probability_error, w.tolerance) for s, w in self._summaries() if s.probability_error > w.tolerance
        ]:
            error, tolerance = max(missed)
            message = (
                f"Within the limit on work, a quantile or a chance is right only to about {error:.2g} in probability, "
                f"not {tolerance:g}. Fewer inputs, measures or variables leave room for more draws."
            )
            yield Notice(code="tolerance_not_met", message=message)

    def accuracy(self) -> dict[str, Any]:
        """The remaining fields of a result, once its parts are worked out."""
        nulls = not_finite(dict.fromkeys(self._nulls), "That is so at the fits, or at too many of the draws.")
        method = "sobol_sampling" + "_with_surrogate" * any(summary.by_surrogate for summary, _ in self._summaries())
        errors = [summary.probability_error for summary, wanted in self._summaries() if wanted.tolerance == TOLERANCE]
        return {
            "draws": max(len(run.outputs) for run, _ in self._runs),
            "probability_error": min(max(errors), 1.0),
            "diagnostics": Diagnostics(
                method=method, error=self._error, warnings=[*self._warnings, *self._about_sampling(), *nulls]
            ),
        }
