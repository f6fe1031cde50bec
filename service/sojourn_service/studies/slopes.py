"""The derivatives of a subject's measures by one of its numbers."""

import math
import time
from collections.abc import Sequence

import numpy as np

from sojourn_models.errors import InvalidModel
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.parameters import Slot
from sojourn_models.schema import Floats
from sojourn_models.uncertainty.derivatives import Slope, differentiate
from sojourn_service.studies.paths import valid_variant
from sojourn_service.studies.scales import natural_size
from sojourn_service.studies.study import Study
from sojourn_service.studies.summands import Summands

_BEYOND_A_SUM = 1e-4
"""A move by this part of a number's size is well past the tolerance of any sum that ties it to others."""


class OutOfTime(Exception):
    """The clock ended the work."""


def _own_part(study: Study, slot: Slot) -> tuple[Study, Slot]:
    """The least of a subject that a number acts on. A fleet's measures add up, so that is one component."""
    if study.components is None or slot.location[0] != "components":
        return study, slot
    part = study.components[int(slot.location[1])]
    alone = Study(components=(part,), discount_rate=study.discount_rate)
    return alone, slot._replace(location=("components", 0, *slot.location[2:]))


def _sizes(study: Study, slot: Slot) -> list[float]:
    """The number's own size, and the natural one for its field if that is much more."""
    own, natural = abs(slot.value or 0.0), natural_size(study, slot)
    if slot.location[-1] == "mu" or not own:
        return [natural]
    return [own, natural] if natural > 8 * own else [own]


def moves_alone(study: Study, slot: Slot) -> bool:
    """Whether the subject stays valid when only this number changes, one way or the other."""
    study, slot = _own_part(study, slot)
    step = _BEYOND_A_SUM * _sizes(study, slot)[-1]
    return any(valid_variant(study, [slot], [(slot.value or 0.0) + side]) for side in (step, -step))


def slopes_by(study: Study, slot: Slot, measures: Sequence[str], *, deadline: float) -> list[Slope]:
    """One slope for each measure. Raises `OutOfTime` at the deadline."""
    study, slot = _own_part(study, slot)
    summands = Summands(study, measures)

    def terms_at(value: float) -> Estimate[Floats] | None:
        if time.monotonic() > deadline:
            raise OutOfTime
        try:
            moved = study if value == slot.value else valid_variant(study, [slot], [value])
            return summands.read(moved) if moved else None
        except InvalidModel:
            return None

    terms = differentiate(terms_at, slot.value or 0.0, _sizes(study, slot))
    return [_total([terms[k] for k in np.flatnonzero(summands.owners == index)]) for index in range(len(measures))]


def _total(terms: Sequence[Slope]) -> Slope:
    """The slope of a sum. One that rounding alone can explain is 0."""
    sides = {term.side for term in terms} - {"both"}
    value = math.fsum(term.estimate.value for term in terms) if len(sides) < 2 else math.nan
    error = sum(term.estimate.error for term in terms if term.estimate.value)
    below = math.fsum(term.estimate.value if term.other is None else term.other for term in terms)
    if "below" in sides and any(term.other is not None for term in terms):
        return Slope(Estimate(below, error), "below")
    estimate = Estimate(0.0, error + abs(value)) if abs(value) <= error else Estimate(value, error)
    return Slope(estimate, sides.pop() if sides else "both", below if any(t.other is not None for t in terms) else None)
