"""The search for the best variant of a subject."""

import math
from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import replace

from sojourn_models.diagnostics import Evaluation
from sojourn_models.errors import InvalidModel, TooLarge
from sojourn_models.optimization import Budget, Optimum, Point, SearchProblem, SearchVariable, Trial, minimize
from sojourn_models.optimization.problem import rank_of
from sojourn_models.parameters import Slot
from sojourn_models.plants import System
from sojourn_service.intake import validate
from sojourn_service.problems import Refusal
from sojourn_service.studies import shop, system
from sojourn_service.studies.effort import evaluation_seconds
from sojourn_service.studies.evaluator import Evaluator
from sojourn_service.studies.goal import Constraint, Goal
from sojourn_service.studies.paths import valid_variant, variant
from sojourn_service.studies.scales import own_part
from sojourn_service.studies.study import Study

POLICY_PATH = "/system/policy"
_ROUGH_TOLERANCE, _ROUGH_MARGIN = 1e-3, 2
"""A first solve of a contract's risk, and the multiple of its error by which it must be clear of what it decides."""
_BESIDE_LEADER = 0.15
"""A point this close to the best so far will need all its digits, so it skips the first solve."""
_DEAR = 0.1
"""The nominal seconds from which an evaluation is worth sparing."""


class Decision:
    """A subject with its variables and goal. With `free_policy`, each variant is judged under its own best policy."""

    def __init__(
        self,
        study: Study,
        slots: Sequence[Slot],
        *,
        objective: str | int,
        maximize: bool,
        constraints: Sequence[Constraint],
        free_policy: bool,
    ) -> None:
        self.study, self.slots, self.objective, self.sign = study, slots, objective, -1 if maximize else 1
        self._free_policy, self._policy_error = free_policy, 0.0
        self._policies: dict[object, tuple[System, Evaluation]] = {}
        self.goal = Goal(study, objective, self.sign, constraints, whole=all(slot.whole for slot in slots))
        self._evaluator = Evaluator(self.goal.wanted)
        self._leader = Trial(())
        self.too_large: list[tuple[Point, TooLarge]] = []
        """The points that are sound, but past a solver's limits."""

    @property
    def method(self) -> str:
        """The method's name, for the diagnostics."""
        steps = ["scan_and_descent"] * bool(self.slots) + ["policy_iteration"] * self._free_policy
        return "_with_".join(steps)

    def about(self, study: Study) -> "Decision":
        """The same decision, for a variant of the subject."""
        other = copy(self)
        other.study, other.too_large, other._leader = study, [], Trial(())
        return other

    def problem(self, axes: Sequence[SearchVariable], *, near_best: bool = False) -> SearchProblem:
        """What the search is given. The best policy knows no constraints, so with it they are left out."""
        parts = {own_part(self.study, slot.location) for slot in self.slots if slot.location[0] == "system"}
        return SearchProblem(
            tuple(axes),
            (lambda point: self.trial(point)._replace(margins=())) if self._free_policy else self.trial,
            lambda point: bool(self._valid(point)),
            (self.objective, self.sign) if isinstance(self.objective, int) else None,
            allowance=self.goal.allowance if near_best and not (self._free_policy and self.goal.limits) else None,
            apart=self.study.system is not None and len(parts) == len(self.slots),
            dear=evaluation_seconds(self.study, self.goal.wanted, self.slots) >= _DEAR,
        )

    def search(self, axes: Sequence[SearchVariable], budget: Budget, *, near_best: bool = False) -> Optimum:
        """The best point. With the best policy, the constraints are only checked afterwards."""
        self._with_policy(self.study)  # Refuses an objective for which there is no such search.
        optimum = minimize(self.problem(axes, near_best=near_best), budget)
        return replace(optimum, best=self.trial(optimum.best.point)) if self._free_policy else optimum

    def _valid(self, point: Point) -> Study | None:
        study = valid_variant(self.study, self.slots, point)
        return study if study is None or study.shop is None or shop.is_clearly_stable(study.shop) else None

    def trial(self, point: Point) -> Trial:
        """What the search needs to know of a point."""
        try:
            if (study := self._valid(point)) is not None:
                study = self._with_policy(study)
                trial = self._rough_trial(point, study) or self.goal.trial(point, study, self._evaluator.read(study))
                self._leader = min(self._leader, trial, key=rank_of)
                return trial
        except TooLarge as refusal:
            self.too_large.append((point, refusal))
        except InvalidModel:
            pass
        return Trial(point)

    def _rough_trial(self, point: Point, study: Study) -> Trial | None:
        """A contract's risk to a few digits, if those put the point out of the running. More can cost ten times."""
        if study.system is None or system.RISK not in self.goal.wanted or not self._leader.valid:
            return None
        if all(math.isclose(a, b, rel_tol=_BESIDE_LEADER) for a, b in zip(point, self._leader.point, strict=True)):
            return None
        found = system.evaluate(
            study.system,
            economics=study.economics,
            contract=study.contract,
            method=study.system_method,
            wanted=self.goal.wanted,
            risk_tolerance=_ROUGH_TOLERANCE,
        )
        risks = (found.values[system.RISK] + side * _ROUGH_MARGIN * found.error for side in (-1, 1))
        ends = [self.goal.trial(point, study, replace(found, values=found.values | {system.RISK: r})) for r in risks]
        if found.error > system.RISK_TOLERANCE:
            undecided = [margin < 0 for margin in ends[0].margins] != [margin < 0 for margin in ends[1].margins]
            ceiling = self._leader._replace(objective=self._leader.objective + self.goal.allowance(self._leader))
            if undecided or (self.objective == system.RISK and not all(ceiling.beats(end) for end in ends)):
                return None
        return self.goal.trial(point, study, found)

    def _with_policy(self, study: Study) -> Study:
        if not self._free_policy or study.system is None:
            return study
        if (key := (study.system, study.economics)) not in self._policies:
            self._policies[key] = system.best_policy(
                study.system, economics=study.economics, measure=str(self.objective), maximize=self.sign < 0
            )
        best, found = self._policies[key]
        self._policy_error = found.error
        return study.model_copy(update={"system": best})

    def solved(self, point: Point, wanted: Collection[str] | None = None) -> tuple[Study, Evaluation]:
        """The subject at a valid point, and the wanted measures or all."""
        study = self._with_policy(Study.model_validate(variant(self.study, self.slots, point)))
        evaluation = study.evaluate(wanted)
        return study, replace(evaluation, error=max(evaluation.error, self._policy_error))

    def why_invalid(self, point: Point) -> str:
        """The reason that a point is invalid, as one or more sentences."""
        try:
            study = validate(Study, variant(self.study, self.slots, point))
            values = self._evaluator.read(self._with_policy(study)).values
        except Refusal as refusal:
            return refusal.detail
        except InvalidModel as refusal:
            return Refusal.of_model(refusal).detail
        undefined = [name for name, value in values.items() if math.isnan(value)]
        return f"The measure {undefined[0]} is undefined." if undefined else "The queue is all but unstable."
