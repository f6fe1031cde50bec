"""The OpenAPI spec: FastAPI's own, with what generated clients need and what every operation shares."""

from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from sojourn_api.access import OPEN_PATHS
from sojourn_api.problems import PROBLEM_JSON

Node = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_NULL = {"type": "null"}
_TAGS = [
    {"name": "questions", "description": "One request, one result."},
    {"name": "batches", "description": "Many requests: at once, or as a job that survives restarts."},
    {"name": "operations", "description": "Health and metrics."},
]
_SECURITY = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "One of SOJOURN_API_KEYS, if the server has any."},
    "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key", "description": "The same key, in a header."},
}
_PROBLEMS = {
    "400": "The body cannot be read.",
    "401": "The server has keys, and the request has none of them.",
    "404": "There is no such job.",
    "408": "The body did not arrive in time.",
    "409": "The job was stored in a format that this release cannot read.",
    "413": "The body is too large.",
    "415": "The body is compressed.",
    "422": "The request is wrong, impossible, or past a limit. `errors` says what to change.",
    "503": "The service cannot answer now. Try again after `Retry-After`.",
}


def _header(description: str, **schema: Any) -> Node:
    return {"description": description, "schema": {"type": "string", **schema}}


def _problem(status: str) -> Node:
    response = {"description": _PROBLEMS[status], "content": {PROBLEM_JSON: {"schema": {"$ref": f"{_SCHEMAS}Problem"}}}}
    if status == "503":
        return response | {"headers": {"Retry-After": _header("The seconds to wait.", type="integer")}}
    return response


def _statuses(path: str, operation: Node) -> list[str]:
    if path in OPEN_PATHS:
        return ["503"]
    statuses = ["401", "503"]
    if "requestBody" in operation:
        statuses += ["400", "408", "413", "415"]
    if "requestBody" in operation or "parameters" in operation:
        statuses += ["422"]
    if path.startswith("/jobs"):
        statuses += ["409"] if path == "/jobs" else ["404", "409"]
    return sorted(statuses)


def _complete_operation(path: str, operation: Node) -> None:
    operation.setdefault("tags", ["questions"])
    [(status, success)] = [(status, found) for status, found in operation["responses"].items() if status < "300"]
    success["description"] = "The job is stored." if status == "202" else "The result."
    headers = success.setdefault("headers", {})
    headers["X-Request-ID"] = _header("The request's id in the logs: the caller's own, if it sent this header.")
    if "requestBody" in operation and status == "200":
        headers["X-Cache"] = _header("`miss` if this request was solved, `hit` if another was.", enum=["hit", "miss"])
    operation["responses"] = {status: success} | {status: _problem(status) for status in _statuses(path, operation)}
    # The empty entry makes keys optional: whether they are needed is up to the server's settings.
    operation["security"] = [] if path in OPEN_PATHS else [{"bearer": []}, {"apiKey": []}, {}]


def nodes(node: object) -> Iterator[Node]:
    """Every object in a part of the spec, but for those in examples and defaults."""
    if isinstance(node, dict):
        yield node
        for key, value in node.items():
            if key not in ("example", "examples", "default"):
                yield from nodes(value)
    elif isinstance(node, list):
        for value in node:
            yield from nodes(value)


def _target(node: Node, schemas: Node) -> Node:
    return schemas[node["$ref"].removeprefix(_SCHEMAS)] if "$ref" in node else node


def _drop_null_beside_unions(model: Node, schemas: Node) -> None:
    """Generators cannot write a union inside a union. An optional field can be left out, which means the same."""
    for name, field in model.get("properties", {}).items():
        choices = [choice for choice in field.get("anyOf", ()) if choice != _NULL]
        is_union = len(choices) == 1 and _target(choices[0], schemas).keys() & {"oneOf", "anyOf"}
        if is_union and name not in model.get("required", ()):
            del field["anyOf"]
            field.update(choices[0])


def _drop_default_of_unions(model: Node, schemas: Node) -> None:
    """The Java generator writes code for such a default that does not compile. The field's description gives it."""
    for field in model.get("properties", {}).values():
        if "oneOf" in _target(field, schemas):
            field.pop("default", None)


def _require_discriminator(union: Node, schemas: Node) -> None:
    """A member's `type` has a default for Python's sake, but a request must give it."""
    name = union["discriminator"]["propertyName"]
    for member in union["oneOf"]:
        required = _target(member, schemas).setdefault("required", [])
        if name not in required:
            required.insert(0, name)


def _complete_schemas(spec: Node) -> None:
    schemas = spec["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    for model in schemas.values():
        _drop_null_beside_unions(model, schemas)
        _drop_default_of_unions(model, schemas)
    for node in nodes(spec):
        if node.get("type") == "number":
            node["format"] = "double"
        if node.get("type") == "integer":  # FastAPI writes every bound as a float.
            bounds = node.keys() & {"minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"}
            node.update({bound: int(node[bound]) for bound in bounds})
        if "discriminator" in node and "oneOf" in node:
            _require_discriminator(node, schemas)


def build_spec(app: FastAPI) -> Node:
    """The spec of an application. It does not depend on the settings."""
    spec = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        routes=app.routes,
        tags=_TAGS,
        separate_input_output_schemas=False,
    )
    for path, operations in spec["paths"].items():
        for operation in operations.values():
            _complete_operation(path, operation)
    spec["components"]["securitySchemes"] = _SECURITY
    _complete_schemas(spec)
    return spec
