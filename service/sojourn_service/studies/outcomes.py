"""The measures of a subject at each draw, and how a decision fares there."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sojourn_models.diagnostics import Evaluation, Notice
from sojourn_models.errors import InvalidModel
from sojourn_models.optimization import Point, Trial
from sojourn_models.queueing import MachineRepairModel, Shop
from sojourn_models.schema import Floats
from sojourn_models.work import WorkBudget
from sojourn_service.studies import shop
from sojourn_service.studies.decision import Decision
from sojourn_service.studies.draws import Draws
from sojourn_service.studies.effort import evaluation_seconds
from sojourn_service.studies.evaluator import Evaluator
from sojourn_service.studies.goal import odds_against
from sojourn_service.studies.study import Study

_REVERSED = ("availability", "production_availability")


def propagated(name: str, study: Study, values: dict[str, float]) -> float:
    """A measure as it is propagated: an availability as the odds against it, which keep their digits."""
    if name == "availability":
        return odds_against(study, values)
    return (1 - values[name]) / max(values[name], 1e-300) if name in _REVERSED else values[name]


def restored(name: str, quantiles: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """A measure's own quantiles and their errors, from those of `propagated` at levels that are even about a half."""
    if name not in _REVERSED:
        return quantiles, errors
    return (1 / (1 + quantiles))[::-1], (errors / (1 + quantiles) / (1 + np.maximum(quantiles - errors, 0)))[::-1]


def _when_unstable(unstable: Shop) -> Evaluation:
    """The machines' own measures do not depend on the queue, which grows without end."""
    model = MachineRepairModel(unstable)
    values = {"availability": model.availability, "mean_down_time": model.mean_down_time, "effective_load": model.load}
    return Evaluation(dict.fromkeys(shop.MEASURES, math.inf) | values, model.rounding)


class Comparison(NamedTuple):
    """A point against the subject as sent, at one draw."""

    lead: float
    """Positive if the point is better. As in the search, one that meets the constraints beats one that does not."""
    room: float
    """The least margin of a constraint."""
    saving: float = math.nan
    """The product of the next two."""
    relative_saving: float = math.nan
    size: float = math.nan


class Outcomes:
    """Solves draws, counts their work, and keeps count of those that have no answer."""

    def __init__(
        self, draws: Draws, measures: Collection[str], budget: WorkBudget, decision: Decision | None = None
    ) -> None:
        self._draws, self._budget, self._decision = draws, budget, decision
        self._slots = decision.slots if decision else ()
        self._wanted = set(measures) | (decision.goal.wanted if decision else set())
        if "availability" in self._wanted:
            self._wanted.add("unavailability" if draws.at_fits.shop is None else "mean_down_time")
        self._evaluator = Evaluator(self._wanted)
        self._seconds = evaluation_seconds(draws.at_fits, self._wanted, [*draws.places, *self._slots])
        self._counts: Counter[str] = Counter()
        self._reasons: dict[str, str] = {}
        self._remembered = lru_cache(maxsize=256)(self._solve)

    def _solved(self, draw: Floats | None, point: Point) -> tuple[Study, Evaluation]:
        """Draws of discrete inputs repeat, so the latest are remembered."""
        return self._remembered(None if draw is None else tuple(draw.tolist()), point)

    def _solve(self, numbers: tuple[float, ...] | None, point: Point) -> tuple[Study, Evaluation]:
        self._budget.spend(self._seconds)
        draw = None if numbers is None else np.array(numbers)
        places = (slot.location for slot in self._slots)
        study = self._draws.subject(draw, dict(zip(places, point, strict=False)))
        if study.shop is not None and not shop.is_clearly_stable(study.shop):
            return study, _when_unstable(study.shop)
        try:
            return study, self._evaluator.read(study)
        except (ArithmeticError, np.linalg.LinAlgError):
            raise InvalidModel from None

    def _note(self, code: str, reason: str = "") -> None:
        self._counts[code] += 1
        self._reasons.setdefault(code, reason)

    def measures(self, draw: Floats, names: Sequence[str], point: Point = ()) -> list[float]:
        """The measures as they are propagated, with the variables at a point. NaN if the subject is invalid."""
        return self._read(draw, names, point)[0]

    def at_fits(self, name: str, point: Point) -> float:
        """A measure at the fits, with the variables at a point. NaN if the subject is invalid."""
        try:
            return self._solved(None, point)[1].values[name]
        except InvalidModel:
            return math.nan

    def _read(
        self, draw: Floats | None, names: Sequence[str], point: Point
    ) -> tuple[list[float], Study | None, Evaluation]:
        self._counts["all"] += draw is not None
        try:
            study, found = self._solved(draw, point)
        except InvalidModel as refusal:
            self._note("draws_invalid", str(refusal) or "Its numbers are too extreme to compute with.")
            return [math.nan] * len(names), None, Evaluation({}, 0.0)
        if study.shop is not None and math.isinf(found.values.get("mean_length", 0)):
            self._note("draws_unstable")
        if undefined := [name for name in names if math.isnan(found.values[name])]:
            self._note("draws_invalid", f"The measure {undefined[0]} is undefined.")
        return [propagated(name, study, found.values) for name in names], study, found

    def compared(
        self, draw: Floats | None, names: Sequence[str], point: Point, objective: str
    ) -> tuple[list[float], Comparison]:
        """`measures`, and how the point fares against the subject as sent. Without a draw, this is at the fits."""
        assert self._decision is not None
        measures, study, found = self._read(draw, names, point)
        if study is None:
            return measures, Comparison(math.nan, math.nan)
        chosen = self._trial(point, study, found)
        room = min(chosen.margins, default=1.0) if chosen.valid else -math.inf
        try:
            sent, then = self._solved(draw, ())
        except InvalidModel:
            return measures, Comparison(1.0 if chosen.valid else -1.0, room)
        today = self._trial(tuple(math.nan if slot.value is None else slot.value for slot in self._slots), sent, then)
        lead = 1.0 if chosen.beats(today) else -1.0
        if chosen.feasible and today.feasible:
            gain = today.objective - chosen.objective
            tied = abs(gain) <= max(chosen.noise, today.noise)
            lead = 0.0 if tied else gain / (abs(today.objective) + abs(chosen.objective))
        if objective not in found.values:
            before, after = today.objective, chosen.objective
        elif objective == "availability" and study.shop is None:
            before, after = (-self._decision.sign * one.values["unavailability"] for one in (then, found))
        else:
            before, after = (self._decision.sign * one.values[objective] for one in (then, found))
        size = abs(before) + abs(after)
        return measures, Comparison(lead, room, before - after, (before - after) / (size or 1), size)

    def _trial(self, point: Point, study: Study, found: Evaluation) -> Trial:
        assert self._decision is not None
        unstable = study.shop is not None and math.isinf(found.values.get("mean_length", 0))
        return Trial(point) if unstable else self._decision.goal.trial(point, study, found)

    def warnings(self, where: str = "") -> Iterator[Notice]:
        """How many draws had no plain answer, and what was done with them."""
        consequences = {
            "draws_invalid": "is invalid or cannot be solved. The intervals are those of the other draws. The first:",
            "draws_unstable": "is unstable. There the queue's length and the sojourn time count as infinite.",
        }
        total = self._counts["all"]
        for code, consequence in consequences.items():
            if count := self._counts[code]:
                message = (
                    f"At {count:,} of {total:,} draws{where} ({100 * count / total:.2g}%) the subject {consequence}"
                )
                yield Notice(code=code, message=f"{message} {self._reasons[code]}".rstrip())
