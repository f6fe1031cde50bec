"""What a subject's distributions tell the search about a variable: its likely size, and where measures may jump."""

import math
from collections.abc import Iterator

from sojourn_models.distributions import Law
from sojourn_models.errors import Location
from sojourn_models.optimization import SearchVariable
from sojourn_models.parameters import Slot
from sojourn_models.schema import Model
from sojourn_service.studies.study import Study

_INSTANTS = {"value", "values", "interval", "low", "high", "start_fast_above", "switch_fast_above"}
"""The fields whose time may coincide with an atom or kink of a distribution."""

_DURATIONS = {*_INSTANTS, "mean", "scale", "horizon"}
_MULTIPLES = (1 / 2, 1, 1 / 4, 2, 1 / 8, 1 / 16)
_MOST_LAWS = 6


def variable_for(study: Study, slot: Slot, low: float, high: float) -> SearchVariable:
    """The range of a variable, with the hints and jumps that the other distributions give."""
    if slot.whole:
        return SearchVariable(math.ceil(low), math.floor(high), True, slot.value)
    name = next(key for key in reversed(slot.location) if isinstance(key, str))
    laws = list(_other_laws(study, slot.location))
    means = [law.expectation() for law in laws[:_MOST_LAWS]]
    sizes = means if name in _DURATIONS else [1 / mean for mean in means] if name.endswith("rate") else []
    jumps = {time for law in laws for time in _sharp_times(law)} if name in _INSTANTS else set()
    hints = tuple(size * multiple for multiple in _MULTIPLES for size in sizes)
    return SearchVariable(low, high, False, slot.value, hints, tuple(sorted(jumps)))


def _sharp_times(law: Law) -> list[float]:
    """The atoms and kinks, and the foot of the cliff of a nearly fixed duration."""
    mean, spread = law.expectation(), math.sqrt(law.variance())
    return [*law.kinks().tolist(), *([mean - 3 * spread] if 0 < spread < mean / 10 else [])]


def _other_laws(study: Study, location: Location) -> Iterator[Law]:
    """The distributions that act together with a variable: all of the system's, or those of its own component."""
    if study.components is not None and location[0] == "components":
        return _laws(study.components[int(location[1])], location[2:])
    return _laws(study.system, location[1:] if location[0] == "system" else ())


def _laws(node: object, avoided: Location) -> Iterator[Law]:
    if isinstance(node, Law) and not avoided:
        yield node
    elif isinstance(node, Model | tuple):
        for key, child in enumerate(node) if isinstance(node, tuple) else node:
            if isinstance(node, tuple) or key in type(node).model_fields:
                yield from _laws(child, avoided[1:] if avoided[:1] == (key,) else ())
