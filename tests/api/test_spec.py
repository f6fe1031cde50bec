"""The spec is valid, complete and true."""

import json
import re

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from sojourn_api.app import create_app
from sojourn_api.spec import nodes
from sojourn_service.settings import Settings

SPEC = create_app(Settings.model_construct()).openapi()
SCHEMAS = SPEC["components"]["schemas"]
OPERATIONS = {(path, method): found for path, methods in SPEC["paths"].items() for method, found in methods.items()}
EXAMPLES = [
    pytest.param(path, media_type, example["value"], id=f"{path}-{name}")
    for (path, _), operation in OPERATIONS.items()
    for media_type, content in operation.get("requestBody", {}).get("content", {}).items()
    for name, example in content.get("examples", {}).items()
]


def conforms(value, schema):
    Draft202012Validator(schema | {"components": SPEC["components"]}).validate(value)


def test_it_is_valid_and_served(client):
    validate(SPEC)
    assert client.get("/openapi.json").json() == json.loads(json.dumps(SPEC))


def test_every_field_and_parameter_has_a_description():
    fields = {
        f"{name}.{key}": field for name, model in SCHEMAS.items() for key, field in model.get("properties", {}).items()
    }
    fields |= {f"{path} {one['name']}": one for (path, _), op in OPERATIONS.items() for one in op.get("parameters", ())}
    assert [name for name, field in (fields | SCHEMAS).items() if not field.get("description")] == []


def test_every_operation_is_complete():
    assert len({operation["operationId"] for operation in OPERATIONS.values()}) == len(OPERATIONS)
    for (path, _), operation in OPERATIONS.items():
        assert re.fullmatch("[a-z]+(_[a-z]+){0,2}", operation["operationId"])
        assert operation["summary"]
        assert operation["description"]
        assert ("401" in operation["responses"]) == bool(operation["security"]) == (path not in ("/healthz", "/readyz"))
        if "requestBody" in operation:
            assert any(content.get("examples") for content in operation["requestBody"]["content"].values())
            assert list(operation["responses"]["422"]["content"]) == ["application/problem+json"]
            assert path == "/jobs" or "X-Cache" in operation["responses"]["200"]["headers"]


def test_it_suits_generators():
    """Plain names, doubles, and unions that have a name and hold no other union."""
    assert [name for name in SCHEMAS if not name.isalnum()] == [], "Two models have the same name."
    named = [id(schema) for schema in SCHEMAS.values()]
    for node in nodes(SPEC):
        assert node.get("type") != "number" or node["format"] == "double"
        assert not node.keys() & {"gt", "ge", "lt", "le"}, node
        choices = node.get("oneOf") or node.get("anyOf") or []
        assert len([choice for choice in choices if choice != {"type": "null"}]) < 2 or id(node) in named, node
        for choice in choices:
            target = SCHEMAS[choice["$ref"].rpartition("/")[2]] if "$ref" in choice else choice
            assert not target.keys() & {"oneOf", "anyOf"}, node
            assert "discriminator" not in node or "type" in target["required"]


@pytest.mark.parametrize(("path", "media_type", "example"), EXAMPLES)
def test_every_example_works_and_its_result_is_as_described(client, path, media_type, example):
    operation = OPERATIONS[path, "post"]
    conforms(example, operation["requestBody"]["content"][media_type]["schema"])
    path = "/batch" if path == "/jobs" else path  # The same body, with no need for Redis.
    response = client.post(path, content=example if isinstance(example, str) else json.dumps(example))
    assert response.status_code == 200, response.text
    assert '"problem":{' not in response.text or path == "/sweep"
    conforms(response.json(), OPERATIONS[path, "post"]["responses"]["200"]["content"]["application/json"]["schema"])


def test_the_docs_need_no_internet(client):
    page = client.get("/docs").text
    assert "//" not in page
    assert '"validatorUrl": null' in page
    files = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert [client.get(file).status_code for file in files] == [200] * 3
