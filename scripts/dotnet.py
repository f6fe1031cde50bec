"""Rewrites the OpenAPI 3.0 spec for C#, where a generated client would otherwise not compile, throw, or lose values.

The messages are the same. The spec that the other languages use cannot take these changes, since each would rename or
retype something in their released clients.
"""

import copy
import json

from scripts.downgrade import Node

_SCHEMAS = "#/components/schemas/"
_RENAMED = {"System": "RepairableSystem"}
"""A class called System hides the namespace."""
_VALUE_TYPES = ("number", "integer", "boolean")


def _rewrite_fields(model: Node, item_id: Node) -> None:
    required = model.get("required", [])
    for name, field in model.get("properties", {}).items():
        if f"{_SCHEMAS}ItemId" in json.dumps(field):
            # The class for a union of a text and a number reads a number as null. An `object` keeps either.
            model["properties"][name] = {"description": f"{field['description']} {item_id['description']}"}
        elif name in required and field.get("nullable"):
            # A required enum cannot hold null, and a constructor refuses null for any required field.
            required.remove(name)
        elif name not in required and field.get("type") in _VALUE_TYPES:
            # Otherwise an absent value is read as 0 or false, and a 0 is not sent, so the default takes its place.
            field["nullable"] = True
    if not required:
        model.pop("required", None)


def for_dotnet(spec: Node) -> Node:
    """The same API, given as OpenAPI 3.0, with the types that C# needs."""
    spec = copy.deepcopy(spec)
    schemas = spec["components"]["schemas"]
    item_id = schemas.pop("ItemId")
    for model in schemas.values():
        _rewrite_fields(model, item_id)
    spec["components"]["schemas"] = {_RENAMED.get(name, name): model for name, model in schemas.items()}
    text = json.dumps(spec)
    for old, new in _RENAMED.items():
        text = text.replace(f'"{_SCHEMAS}{old}"', f'"{_SCHEMAS}{new}"')
    renamed: Node = json.loads(text)
    return renamed
