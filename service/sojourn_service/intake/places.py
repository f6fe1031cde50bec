"""Turns the location of a pydantic error, which has union tags in it, into a place in the request as sent."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import BaseModel

from sojourn_models.errors import Location

Schema = Mapping[str, Any]


@dataclass(frozen=True)
class Place:
    """A place in a request, with the core schemas of what belongs there and of what holds it."""

    location: Location
    schema: Schema
    parent: Schema


class Outline:
    """The core schema of a model, seen through its validators, defaults and references."""

    def __init__(self, model: type[BaseModel]) -> None:
        self._root: Schema = model.__pydantic_core_schema__
        self._named = {schema["ref"]: schema for schema in self._root.get("definitions", ())}

    def _bare(self, schema: Schema) -> Schema:
        while "schema" in schema or "schema_ref" in schema:
            schema = schema["schema"] if "schema" in schema else self._named.get(schema["schema_ref"], {})
        return schema

    def _choice(self, union: Schema, label: str | int) -> Schema:
        if union["type"] == "tagged-union":
            return self._bare(union["choices"].get(label, {}))
        choices = [self._bare(choice[0] if isinstance(choice, tuple) else choice) for choice in union["choices"]]
        named = [choice for choice in choices if (choice.get("model_name") or choice.get("type", "?")) in str(label)]
        return max(named, key=lambda choice: choice.get("type") in ("list", "tuple"), default={})

    def _child(self, schema: Schema, key: str | int) -> Schema:
        if "fields" in schema:
            return self._bare(schema["fields"].get(key, {}))
        items = schema.get("items_schema") or schema.get("values_schema") or {}
        if isinstance(items, list):
            items = items[min(key, len(items) - 1) if isinstance(key, int) else 0]
        return self._bare(items)

    def find(self, loc: Location) -> Place:
        """The place that a pydantic `loc` means."""
        place = Place((), self._bare(self._root), {})
        for key in loc:
            if place.schema.get("type") in ("union", "tagged-union"):
                place = Place(place.location, self._choice(place.schema, key), place.parent)
            elif key != "[key]" or "fields" in place.schema:
                place = Place((*place.location, key), self._child(place.schema, key), place.schema)
        return place


@cache
def outline_of(model: type[BaseModel]) -> Outline:
    return Outline(model)
