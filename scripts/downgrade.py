"""Rewrites the OpenAPI 3.1 spec as 3.0, for the tools that import nothing newer.

openapi-down-convert leaves numeric exclusive bounds in the spec, and openapi-downgrade needs the network. This knows
only the keywords that Sojourn's spec uses; the tests validate its output, so a new keyword does not pass unseen.
"""

from typing import Any

Node = dict[str, Any]

_NULL = {"type": "null"}
_EXCLUSIVE = {"exclusiveMinimum": "minimum", "exclusiveMaximum": "maximum"}


def _without_null(schema: Node) -> Node:
    """3.0 has no null type, only a flag on another type."""
    choices = [choice for choice in schema["anyOf"] if choice != _NULL]
    rest = {word: value for word, value in schema.items() if word != "anyOf"}
    return (choices[0] if len(choices) == 1 else {"anyOf": choices}) | rest | {"nullable": True}


def downgrade_schema(given: Node) -> Node:
    """A JSON Schema in the dialect of OpenAPI 3.0."""
    schema = _without_null(given) if _NULL in given.get("anyOf", ()) else dict(given)
    if "properties" in schema:
        schema["properties"] = {name: downgrade_schema(field) for name, field in schema["properties"].items()}
    for word in ("items", "additionalProperties", "not"):
        if isinstance(schema.get(word), dict):
            schema[word] = downgrade_schema(schema[word])
    for word in ("allOf", "anyOf", "oneOf"):
        if word in schema:
            schema[word] = [downgrade_schema(member) for member in schema[word]]
    for exclusive, bound in _EXCLUSIVE.items():
        if exclusive in schema:
            schema[bound], schema[exclusive] = schema[exclusive], True
    if "const" in schema:
        schema["enum"] = [schema.pop("const")]
    if "enum" in schema and schema.get("nullable"):  # The flag widens the type, but not a list of values.
        schema["enum"] = [*schema["enum"], None]
    if "examples" in schema:
        schema["example"] = schema.pop("examples")[0]
    if "$ref" in schema and len(schema) > 1:  # 3.0 ignores whatever stands beside a reference.
        schema["allOf"] = [{"$ref": schema.pop("$ref")}]
    return schema


def _downgrade_within(node: Any) -> Any:
    """A part of `paths`, with each schema in it rewritten."""
    if isinstance(node, list):
        return [_downgrade_within(item) for item in node]
    if not isinstance(node, dict):
        return node
    rewrite = {"schema": downgrade_schema, "examples": dict}
    return {key: rewrite.get(key, _downgrade_within)(value) for key, value in node.items()}


def downgrade(spec: Node) -> Node:
    """The same API as an OpenAPI 3.0 document."""
    schemas = {name: downgrade_schema(schema) for name, schema in spec["components"]["schemas"].items()}
    components = spec["components"] | {"schemas": schemas}
    return spec | {"openapi": "3.0.3", "paths": _downgrade_within(spec["paths"]), "components": components}
