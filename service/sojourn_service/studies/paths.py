"""JSON Pointers to the numbers of a subject: finding them, and putting other values there."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field, ValidationError, WithJsonSchema

from sojourn_models.distributions import Law
from sojourn_models.errors import Fault, InvalidModel, Location, refuse
from sojourn_models.parameters import Slot, children, document_with, numbers
from sojourn_models.queueing import Shop
from sojourn_models.schema import Model
from sojourn_service.intake.places import outline_of
from sojourn_service.intake.wording import listed, shown, suggestion
from sojourn_service.problems import pointer_to
from sojourn_service.studies.study import Study

Path = Annotated[str, Field(min_length=1, max_length=500)]

Value = Annotated[int | float, WithJsonSchema({"type": "number", "format": "double"})]
"""A variable's value in a result, where a whole number is written without a decimal point."""


def _children(node: object) -> dict[str, Any]:
    """As a path names them. Of a request, only the subject's fields count."""
    if isinstance(node, Study):
        return {name: getattr(node, name) for name in Study.model_fields}
    return {str(key): child for key, child in children(node).items()}


def _numbers(node: object, location: Location) -> Iterator[str]:
    return (
        pointer_to(slot.location) for slot in numbers(_children(node) if isinstance(node, Study) else node, location)
    )


def _no_number(path: str, node: object, location: Location, hint: str = "") -> InvalidModel:
    some = [pointer for pointer, _ in zip(_numbers(node, location), range(12), strict=False)]
    others = f" Numbers there include {listed(some)}." if some else ""
    return InvalidModel(Fault((), f"{shown(path)} names no number in the request. {hint}".rstrip() + others))


def find_slot(study: Study, path: str) -> Slot:
    """The place that a JSON Pointer names. Raises `InvalidModel` if no number can stand there."""
    if not path.startswith("/"):
        pointer = "/" + path.strip().removeprefix("#").strip("/").replace(".", "/").replace("[", "/").replace("]", "")
        hint = f"Did you mean `{pointer}`?" if pointer in _numbers(study, ()) else "A path starts with a slash."
        raise _no_number(path, study, (), hint)
    keys = path.split("/")[1:]
    node: object = study
    location: Location = ()
    for depth, key in enumerate(keys):
        if key not in (children := _children(node)):
            raise _no_number(path, node, location, suggestion(key, children))
        if children[key] is None:
            return _left_out(path, node, (*location, key), last=depth == len(keys) - 1)
        location, node = (*location, int(key) if isinstance(node, tuple) else key), children[key]
    if isinstance(node, bool) or not isinstance(node, int | float):
        raise _no_number(path, node, location)
    return Slot(location, isinstance(node, int), node)


def _laws(node: object, location: Location) -> Iterator[tuple[Location, Law]]:
    if isinstance(node, Law):
        yield location, node
    for key, child in _children(node).items():
        yield from _laws(child, (*location, int(key) if isinstance(node, tuple) else key))


def find_law(study: Study, path: str) -> tuple[Location, Law]:
    """The distribution that a JSON Pointer names, and its place. Raises `InvalidModel` if it names none."""
    node: object = study
    location: Location = ()
    for key in path.split("/")[1:]:
        location = (*location, int(key) if isinstance(node, tuple) and key in _children(node) else key)
        node = _children(node).get(key)
    if isinstance(node, Law) and path.startswith("/"):
        return location, node
    if isinstance(node, int | float):
        message = f"{shown(path)} names a number. Give a `distribution` for it, in place of `observations`."
    else:
        some = [pointer_to(place) for (place, _), _ in zip(_laws(study, ()), range(12), strict=False)]
        known = f"There are {listed(some)}." if some else "It has none: give a `distribution` for one of its numbers."
        message = f"{shown(path)} names no distribution in the subject. {suggestion(path, some)}{known}"
    raise InvalidModel(Fault((), message))


def _left_out(path: str, holder: object, location: Location, *, last: bool) -> Slot:
    """An optional number may be varied though it is absent, unless it is only another way to give one that is there."""
    assert isinstance(holder, Model)
    kind = outline_of(type(holder)).find(location[-1:]).schema.get("type")
    if last and kind in ("int", "float") and (location[-1] == "location" or not isinstance(holder, Law | Shop)):
        return Slot(location, kind == "int", None)
    raise _no_number(path, holder, location[:-1], f"It has no `{pointer_to(location)}`.")


def find_slots(study: Study, paths: Mapping[int, str]) -> list[Slot]:
    """The places of the variables, which are given by their index in the request."""
    slots: dict[int, Slot] = {}
    faults: list[Fault] = []
    for index, path in paths.items():
        try:
            slot = find_slot(study, path)
        except InvalidModel as refusal:
            faults += refusal.under("variables", index, "path").faults
            continue
        if twins := [other for other in slots if slots[other] == slot]:
            faults.append(Fault(("variables", index, "path"), f"Variable {twins[0]} has this path too. Remove one."))
        slots[index] = slot
    refuse(faults)
    return list(slots.values())


def variant(study: Study, slots: Sequence[Slot], values: Sequence[float]) -> Any:
    """The document of a `Study` with these values in place."""
    placed = {slot.location: int(value) if slot.whole else value for slot, value in zip(slots, values, strict=True)}
    return document_with(study.subject_fields(), placed)


def valid_variant(study: Study, slots: Sequence[Slot], values: Sequence[float]) -> Study | None:
    """The subject with these values in place, unless they make it invalid."""
    try:
        return Study.model_validate(variant(study, slots, values))
    except (ValidationError, ArithmeticError):
        return None
