"""Each draw's own optimum.

Where the objective at the fits has one smooth valley, a draw's optimum is tracked from a guess that earlier draws give.
That is trusted only if it agrees with the whole search at the most extreme of the first draws.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sojourn_models.diagnostics import Notice
from sojourn_models.errors import InvalidModel
from sojourn_models.optimization import Budget, Optimum, Point, SearchProblem, SearchVariable, Trial, minimize
from sojourn_models.optimization.problem import moved
from sojourn_models.optimization.tracking import track
from sojourn_models.schema import Floats
from sojourn_models.work import WorkBudget
from sojourn_service.studies.decision import Decision
from sojourn_service.studies.draws import Draws
from sojourn_service.studies.effort import evaluation_seconds

_CHECKED, _CHECKED_AMONG = 2, 32
_STEPS_NEAR_BEST, _LONGEST_STEP = 6, 0.05
"""A tracking step, on the log scale: this part of the near-best range, within which the valley is a parabola."""


class DrawOptima:
    """Must be given the design's draws in order."""

    def __init__(
        self, draws: Draws, decision: Decision, axes: Sequence[SearchVariable], optimum: Optimum, budget: WorkBudget
    ) -> None:
        self._draws, self._decision, self._axes, self._budget = draws, decision, axes, budget
        self._best = optimum.best.point
        self._seconds = evaluation_seconds(draws.at_fits, decision.goal.wanted, decision.slots)
        self._found: list[Point | None] = []
        self._known: dict[bytes, Point | None] = {}
        self._tracking = self._is_plain(optimum)
        if self._tracking:
            widths = [axis.distance(*ends) for axis, ends in zip(axes, optimum.near_best, strict=True) if ends]
            self._step = min(max(min(widths, default=1) / _STEPS_NEAR_BEST, 1e-3), _LONGEST_STEP)
            self._rivals = [self._better_bound(index) for index in range(len(axes))]
            self._tracking = all(self._agrees(draw) for draw in self._extreme_draws())

    def _is_plain(self, optimum: Optimum) -> bool:
        held = any(one.flat or one.pinned_by or one.invalid_beside or one.jump_beside for one in optimum.standings)
        on_kink = any(x in axis.sides() for axis, x in zip(self._axes, self._best, strict=True))
        return not (held or on_kink or optimum.valleys > 1 or any(axis.count < math.inf for axis in self._axes))

    def _better_bound(self, index: int) -> float:
        ends = (self._axes[index].high, self._axes[index].low)
        return min(ends, key=lambda end: self._decision.trial(moved(self._best, index, end)).rank)

    def _extreme_draws(self) -> Floats:
        design = self._draws.design
        distances = np.linalg.norm(design.scores(_CHECKED_AMONG), axis=1)
        return design.values(0, _CHECKED_AMONG)[np.argsort(distances)[-_CHECKED:]]

    def _problem(self, draw: Floats) -> SearchProblem | None:
        try:
            study = self._draws.subject(
                draw, dict(zip((s.location for s in self._decision.slots), self._best, strict=True))
            )
        except InvalidModel:
            return None
        problem = self._decision.about(study).problem(self._axes)

        def evaluate(point: Point) -> Trial:
            self._budget.spend(self._seconds)
            return problem.evaluate(point)

        return replace(problem, evaluate=evaluate, dear=True)

    def _searched(self, problem: SearchProblem) -> Trial:
        return minimize(problem, Budget(evaluations=int(self._budget.total / self._seconds), seconds=math.inf)).best

    def _agrees(self, draw: Floats) -> bool:
        if (problem := self._problem(draw)) is None:
            return True
        if (tracked := track(problem, self._best, step=self._step, rivals=self._rivals)) is None:
            return True
        searched = self._searched(problem).point
        return all(
            axis.distance(a, b) < self._step / 2 for axis, a, b in zip(self._axes, tracked, searched, strict=True)
        )

    def _guess(self) -> Point:
        """From a plane through the earlier optima that no bound held."""
        pairs = list(zip(self._axes, self._best, strict=True))
        scores = self._draws.design.scores(len(self._found) + 1)
        earlier = {
            k: [axis.position(x) - axis.position(best) for (axis, best), x in zip(pairs, point, strict=True)]
            for k, point in enumerate(self._found[:128])
            if point and all(axis.low < x < axis.high for axis, x in zip(self._axes, point, strict=True))
        }
        if len(earlier) < 2 * scores.shape[1] + 2:
            return self._best
        terms = np.column_stack([np.ones(len(earlier) + 1), scores[[*earlier, -1]]])
        shifts = terms[-1] @ np.linalg.lstsq(terms[:-1], np.array(list(earlier.values())))[0]
        return tuple(axis.value(axis.position(best) + shift) for (axis, best), shift in zip(pairs, shifts, strict=True))

    def __call__(self, draw: Floats) -> Point:
        """The best values, or NaN if nothing is feasible."""
        if (key := draw.tobytes()) not in self._known:
            self._known[key] = self._optimum(draw)
        self._found.append(self._known[key])
        return self._known[key] or (math.nan,) * len(self._axes)

    def _optimum(self, draw: Floats) -> Point | None:
        if (problem := self._problem(draw)) is None:
            return None
        if self._tracking and (point := track(problem, self._guess(), step=self._step, rivals=self._rivals)):
            return point
        best = self._searched(problem)
        return best.point if best.feasible else None

    def warnings(self) -> Iterator[Notice]:
        """How many draws have no optimum."""
        if count := self._found.count(None):
            message = (
                f"At {count:,} of {len(self._found):,} draws ({100 * count / len(self._found):.2g}%) no point within "
                "the bounds is valid and meets the constraints. The variables' intervals are those of the other draws."
            )
            yield Notice(code="draws_infeasible", message=message)
