"""What a subject's distributions tell the search about a variable: its likely size, and where measures may jump."""

import math
from collections.abc import Iterator
from functools import reduce

from sojourn_models.distributions import Law
from sojourn_models.errors import Location
from sojourn_models.optimization import SearchVariable
from sojourn_models.parameters import Slot, children, numbers
from sojourn_models.replacement import Component
from sojourn_models.schema import Model
from sojourn_models.systems import Measurable
from sojourn_service.studies.study import Study

_INSTANTS = {"value", "values", "interval", "low", "high", "start_fast_above", "switch_fast_above"}
"""The fields whose time may coincide with an atom or kink of a distribution."""

_DURATIONS = {*_INSTANTS, "mean", "scale", "horizon", "location", "age", "first_test", "test_duration"}
_PURE = {"mu", "sigma", "level", "correlation", "age_kept", "weight", "probabilities", "initial", "unavailability"}
_FRACTIONS = ("probability", "_fraction")
_MULTIPLES = (1 / 2, 1, 1 / 4, 2, 1 / 8, 1 / 16)
_MOST_LAWS = 6


def variable_for(study: Study, slot: Slot, low: float, high: float) -> SearchVariable:
    """The range of a variable, with the hints and jumps that the other distributions of its own part give."""
    if slot.whole:
        return SearchVariable(math.ceil(low), math.floor(high), True, slot.value)
    name, (part, within) = _name(slot), _holder_of(study, slot.location)
    laws = list(_laws(part, within))
    means = [law.expectation() for law in laws[:_MOST_LAWS]]
    sizes = means if name in _DURATIONS else [1 / mean for mean in means] if name.endswith("rate") else []
    jumps = {time for law in laws for time in _sharp_times(law)} if name in _INSTANTS else set()
    hints = tuple(size * multiple for multiple in _MULTIPLES for size in sizes)
    return SearchVariable(low, high, False, slot.value, hints, tuple(sorted(jumps)))


def _sharp_times(law: Law) -> list[float]:
    """The atoms and kinks, and the foot of the cliff of a nearly fixed duration."""
    mean, spread = law.expectation(), math.sqrt(law.variance())
    return [*law.kinks().tolist(), *([mean - 3 * spread] if 0 < spread < mean / 10 else [])]


def natural_size(study: Study, slot: Slot) -> float:
    """Roughly how far a number must move to matter, in the request's time unit, whatever its own value."""
    name, (part, within) = _name(slot), _holder_of(study, slot.location)
    if name in _PURE or name.endswith(_FRACTIONS) or {"economics", "costs"} & set(slot.location[:-1]):
        return 1.0 if name != "growth_rate" else 1 / max(_times(part), default=1.0)
    if name.endswith(("rate", "rate_alone")):
        return 1 / max(_times(part), default=1.0)
    holder = reduce(lambda node, key: children(node)[key], within[:-1], part)
    if isinstance(holder, Law):
        return holder.expectation() if name in _DURATIONS else abs(slot.value or 1.0)
    return min(_times(part), default=1.0) if name in _DURATIONS else abs(slot.value or 1.0)


def _name(slot: Slot) -> str:
    return next(key for key in reversed(slot.location) if isinstance(key, str))


def _times(part: object) -> list[float]:
    """The mean durations in a part, and the inverses of its rates."""
    rates = (slot.value for slot in numbers(part) if _name(slot).endswith("failure_rate"))
    return [*(law.expectation() for law in _laws(part, ())), *(1 / rate for rate in rates if rate)]


def own_part(study: Study, location: Location) -> Location:
    """The place of the innermost system or component that holds a place."""
    return location[: len(location) - len(_holder_of(study, location)[1])]


def _holder_of(study: Study, location: Location) -> tuple[object, Location]:
    """The innermost system or component that holds a place, and the way from there. For a price, the whole subject."""
    node: object = study
    found: tuple[object, Location] = (study.system or study.components, ())
    for depth, key in enumerate(location[:-1], start=1):
        if isinstance(node := children(node)[key], Measurable | Component):
            found = node, location[depth:]
    return found


def _laws(node: object, avoided: Location) -> Iterator[Law]:
    if isinstance(node, Law) and not avoided:
        yield node
    elif isinstance(node, Model | tuple):
        for key, child in enumerate(node) if isinstance(node, tuple) else node:
            if isinstance(node, tuple) or key in type(node).model_fields:
                yield from _laws(child, avoided[1:] if avoided[:1] == (key,) else ())
