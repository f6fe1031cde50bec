"""Each draw's own optimum.

Where the objective at the fits has one smooth valley inside the bounds, a draw's optimum is tracked from a guess that
earlier draws give. That is trusted only if it agrees with the whole search at the most extreme of the first draws.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sojourn_models.diagnostics import Notice
from sojourn_models.errors import InvalidModel
from sojourn_models.optimization import Budget, Optimum, Point, SearchProblem, SearchVariable, Trial, minimize
from sojourn_models.optimization.problem import moved
from sojourn_models.optimization.tracking import Tracked, track
from sojourn_models.schema import Floats
from sojourn_models.uncertainty.quantiles import Wanted
from sojourn_models.work import WorkBudget
from sojourn_service.studies.decision import Decision
from sojourn_service.studies.draws import Draws
from sojourn_service.studies.effort import evaluation_seconds

_CHECKED, _CHECKED_AMONG = 2, 32
_GUESSED_FROM = 128
_RESOLUTION = 1e-4
"""A search places an optimum to about this part of it, so one that varies by less is not moved by the inputs."""
_OUTRUN = 0.1
"""A valley that a bound leads by this much is of no account, and may be near vanishing, where its place is steep."""
_STEPS_NEAR_BEST, _LONGEST_STEP = 6, 0.05
"""A tracking step, on the log scale: this part of the near-best range, within which the valley is a parabola."""


class DrawOptima:
    """Gives the outputs that `wanted` describes. It must be given the design's draws in order."""

    def __init__(
        self, draws: Draws, decision: Decision, axes: Sequence[SearchVariable], optimum: Optimum, budget: WorkBudget
    ) -> None:
        self._draws, self._decision, self._axes, self._budget = draws, decision, axes, budget
        self._best = optimum.best.point
        self._seconds = evaluation_seconds(draws.at_fits, decision.goal.wanted, decision.slots)
        self._found: list[Tracked | None] = []
        self._valleys: dict[int, list[float]] = {}
        """By the draw's number, the positions of its valley on the scales of the search."""
        self._known: dict[bytes, Tracked | None] = {}
        inner = [value for value in optimum.valleys if axes[0].low < value < axes[0].high]
        self._start = self._best if len(inner) != 1 else (inner[0],)
        self._tracking = len(inner) < 2 and self._is_smooth(optimum)
        self._apart = [value for value in optimum.valleys if value not in inner] if inner else []
        """The bounds that are valleys of their own, between which and the inner one an optimum may jump."""
        if self._tracking:
            widths = [axis.distance(*ends) for axis, ends in zip(axes, optimum.near_best, strict=True) if ends]
            width = 1.0 if self._best[0] in self._apart else min(widths, default=1)
            self._step = min(max(width / _STEPS_NEAR_BEST, 1e-3), _LONGEST_STEP)
            rivals = [(0, bound) for bound in self._apart] + [self._better_bound(k) for k in range(len(axes))]
            self._rivals = list(dict.fromkeys(rivals))
            self._tracking = all(self._agrees(draw) for draw in self._extreme_draws())
        self._apart = self._apart if self._tracking and not decision.goal.limits else []

    def wanted(self, levels: tuple[float, ...]) -> list[Wanted]:
        """Each variable; and where the optimum may jump, the inner valley's place and each bound's lead over it."""
        if not self._apart:
            return [Wanted(levels, resolution=0.0 if axis.whole else _RESOLUTION) for axis in self._axes]

        def lowest(parts: Sequence[Floats]) -> Floats:
            leads = np.array(parts[1:])
            inner = np.clip(parts[0], self._axes[0].low, self._axes[0].high)
            return np.where(leads.max(axis=0) >= 0, np.take(self._apart, leads.argmax(axis=0)), inner)

        parts = tuple(range(1, 2 + len(self._apart)))
        return [Wanted(levels, parts=parts, combine=lowest), *[Wanted()] * len(parts)]

    def _is_smooth(self, optimum: Optimum) -> bool:
        held = any(one.flat or one.pinned_by or one.invalid_beside or one.jump_beside for one in optimum.standings)
        on_kink = any(x in axis.sides() for axis, x in zip(self._axes, self._best, strict=True))
        return not (held or on_kink or any(axis.count < math.inf for axis in self._axes))

    def _better_bound(self, index: int) -> tuple[int, float]:
        ends = (self._axes[index].high, self._axes[index].low)
        return index, min(ends, key=lambda end: self._decision.trial(moved(self._best, index, end)).rank)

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
        if (tracked := track(problem, self._start, step=self._step, rivals=self._rivals)) is None:
            return True
        triples = zip(self._axes, tracked.point, self._searched(problem).point, strict=True)
        return all(axis.distance(first, second) < self._step / 2 for axis, first, second in triples)

    def _guess(self) -> Point:
        """From a plane through the earlier valleys that no bound held."""
        scores, earlier = self._draws.design.scores(len(self._found) + 1), self._valleys
        if len(earlier) < 2 * scores.shape[1] + 2:
            return self._start
        terms = np.column_stack([np.ones(len(earlier) + 1), scores[[*earlier, -1]]])
        positions = terms[-1] @ np.linalg.lstsq(terms[:-1], np.array(list(earlier.values())))[0]
        return tuple(axis.value(position) for axis, position in zip(self._axes, positions.tolist(), strict=True))

    def _keep(self, found: Tracked | None) -> None:
        if self._tracking and found and len(self._found) < _GUESSED_FROM:
            pairs = list(zip(self._axes, found.local, strict=True))
            if all(axis.low < x < axis.high for axis, x in pairs):
                self._valleys[len(self._found)] = [axis.position(x) for axis, x in pairs]
        self._found.append(found)

    def __call__(self, draw: Floats) -> list[float]:
        """The outputs, which are NaN if nothing is feasible."""
        if (key := draw.tobytes()) not in self._known:
            self._known[key] = self._optimum(draw)
        self._keep(found := self._known[key])
        point = found.point if found else (math.nan,) * len(self._axes)
        if not self._apart:
            return list(point)
        if found is None or not found.leads or found.local[0] in self._apart:
            return [*point, *[math.nan] * (1 + len(self._apart))]
        leads = found.leads[: len(self._apart)]
        return [*point, found.local[0] if max(leads) < _OUTRUN else math.nan, *leads]

    def _optimum(self, draw: Floats) -> Tracked | None:
        if (problem := self._problem(draw)) is None:
            return None
        if self._tracking and (found := track(problem, self._guess(), step=self._step, rivals=self._rivals)):
            return found
        best = self._searched(problem)
        return Tracked(best.point, best.point, []) if best.feasible else None

    def warnings(self) -> Iterator[Notice]:
        """How many draws have no optimum."""
        if count := self._found.count(None):
            message = (
                f"At {count:,} of {len(self._found):,} draws ({100 * count / len(self._found):.2g}%) no point within "
                "the bounds is valid and meets the constraints. The variables' intervals are those of the other draws."
            )
            yield Notice(code="draws_infeasible", message=message)
