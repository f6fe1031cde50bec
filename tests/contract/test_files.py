"""The committed specs are today's, and the 3.0 copy says the same as the original."""

import json

import pytest
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator import OpenAPIV30SpecValidator

from scripts.downgrade import downgrade_schema
from scripts.openapi import FOLDER, documents

DOCUMENTS = documents()
OLDER = json.loads(DOCUMENTS["openapi-3.0.json"])


def validator(schema):
    return OAS30Validator(schema | {"components": OLDER["components"]})


@pytest.mark.parametrize("name", DOCUMENTS)
def test_the_committed_spec_is_not_stale(name):
    is_current = (FOLDER / name).read_text(encoding="utf-8") == DOCUMENTS[name]  # Too long for pytest to compare.
    assert is_current, f"openapi/{name} is stale. Run `make openapi`."


def test_the_copy_is_valid_openapi_3_0():
    OpenAPIV30SpecValidator(OLDER).validate()


def test_the_copy_accepts_every_example():
    bodies = [op["requestBody"] for ops in OLDER["paths"].values() for op in ops.values() if "requestBody" in op]
    contents = [body["content"]["application/json"] for body in bodies if "application/json" in body["content"]]
    assert len(contents) >= 11
    for content in contents:
        for example in content["examples"].values():
            validator(content["schema"]).validate(example["value"])


@pytest.mark.parametrize(
    ("schema", "good", "bad"),
    [
        ({"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}, [0.5], [0, 1, None]),
        ({"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"type": "null"}]}, [1, None], [0, "1"]),
        ({"anyOf": [{"type": "string", "enum": ["low"]}, {"type": "null"}]}, ["low", None], ["high"]),
        ({"type": "array", "items": {"type": "string", "const": "a"}}, [["a"]], [["b"], [None]]),
        ({"additionalProperties": {"anyOf": [{"type": "number"}, {"type": "null"}]}}, [{"a": None}], [{"a": "b"}]),
        ({"properties": {"const": {"type": "integer"}}}, [{"const": 1}], [{"const": "a"}]),
    ],
)
def test_a_rewritten_schema_means_the_same(schema, good, bad):
    check = validator(downgrade_schema(schema))
    assert [value for value in good + bad if check.is_valid(value)] == good


def test_a_description_beside_a_reference_is_kept():
    optional = {"anyOf": [{"$ref": "#/a"}, {"type": "null"}], "description": "Words."}
    assert downgrade_schema(optional) == {"allOf": [{"$ref": "#/a"}], "nullable": True, "description": "Words."}


def test_the_copy_for_dotnet_is_valid_and_has_nothing_that_csharp_trips_over():
    spec = json.loads(DOCUMENTS["openapi-dotnet.json"])
    OpenAPIV30SpecValidator(spec).validate()
    schemas = spec["components"]["schemas"]
    assert spec["paths"].keys() == OLDER["paths"].keys()
    assert schemas.keys() ^ OLDER["components"]["schemas"].keys() == {"System", "RepairableSystem", "ItemId"}
    assert not any(
        one["properties"][key].get("nullable") for one in schemas.values() for key in one.get("required", ())
    )
