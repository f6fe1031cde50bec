"""This model with these numbers: the places of a model's numbers, and copies that have other values there."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from sojourn_models.errors import Location
from sojourn_models.schema import Model

ModelT = TypeVar("ModelT", bound=Model)


class Slot(NamedTuple):
    """A place for a number. `value` is what stands there, or None if the field is optional and was left out."""

    location: Location
    whole: bool
    value: float | None


def children(node: object) -> dict[str | int, Any]:
    """The fields of a model, or the entries of a tuple or a mapping, by their keys."""
    if isinstance(node, Model):
        return {name: getattr(node, name) for name in type(node).model_fields}
    return dict(enumerate(node)) if isinstance(node, tuple) else dict(node) if isinstance(node, dict) else {}


def numbers(node: object, location: Location = ()) -> Iterator[Slot]:
    """Every number in a model, in the order of its fields."""
    if isinstance(node, int | float) and not isinstance(node, bool):
        yield Slot(location, isinstance(node, int), node)
    for key, child in children(node).items():
        yield from numbers(child, (*location, key))


def document_with(fields: Model | dict[str, Any], values: Mapping[Location, object]) -> Any:
    """A document with these values in place. What has not changed stays in it as validated models, to be reused."""
    document = _opened(fields) if isinstance(fields, Model) else dict(fields)
    for location, value in values.items():
        node: Any = document
        for key in location[:-1]:
            node[key] = _opened(node[key])
            node = node[key]
        node[location[-1]] = value
    return document


def with_values(model: ModelT, values: Mapping[Location, object]) -> ModelT:
    """A validated copy with other values at some places.

    >>> from sojourn_models.distributions import Weibull
    >>> with_values(Weibull(shape=2, scale=100), {("scale",): 50}).scale
    50.0
    """
    return type(model).model_validate(document_with(model, values))


def _opened(node: Any) -> Any:
    if isinstance(node, Model):
        # A default is needed only if it is a union's tag, or holds a number that a path may name.
        return {
            name: value
            for name, value in children(node).items()
            if name in node.model_fields_set or name == "type" or isinstance(value, Model | tuple)
        }
    return list(node) if isinstance(node, tuple) else node
