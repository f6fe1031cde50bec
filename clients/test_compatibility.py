"""The spec keeps what the released one promised, and the check that says so can tell. `make compatible` runs this."""

import json
import subprocess

import pytest

from tests.servers import ROOT

CURRENT = ROOT / "openapi" / "openapi-3.0.json"
RELEASED = ROOT / "openapi" / "released-3.0.json"


def compare(before, after):
    command = ["node", ROOT / "clients" / "breaking.mjs", before, after]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=False)
    assert "Breaking changes: " in done.stdout, done.stderr
    return done


def compare_after(change, folder):
    spec = json.loads(CURRENT.read_bytes())
    change(spec["paths"], spec["components"]["schemas"])
    (folder / "changed.json").write_text(json.dumps(spec), encoding="utf-8")
    return compare(CURRENT, folder / "changed.json")


def test_nothing_released_is_broken():
    done = compare(RELEASED, CURRENT)
    assert done.returncode == 0, done.stdout


def field(schemas, name):
    model, key = name.split(".")
    return schemas[model]["properties"][key]


BREAKING = {
    "properties error": lambda _, schemas: schemas["Diagnostics"]["properties"].pop("error"),
    "properties curve": lambda _, schemas: schemas["AvailabilityResult"]["properties"].pop("curve"),
    "properties mean": lambda _, schemas: schemas["Weibull"]["properties"].pop("mean"),
    "required": lambda _, schemas: schemas["Weibull"]["required"].append("scale"),
    "maximum": lambda _, schemas: field(schemas, "Weibull.shape").update(maximum=10),
    "default": lambda _, schemas: field(schemas, "QueueRequest.max_length").update(default=7),
    "enum": lambda _, schemas: field(schemas, "AvailabilityRequest.method")["enum"].pop(),
    "nullable": lambda _, schemas: field(schemas, "Job.total").update(nullable=True),
    "total type": lambda _, schemas: field(schemas, "Job.total").update(type="string"),
    "oneOf": lambda _, schemas: schemas["Distribution"]["oneOf"].pop(0),
    "/queue": lambda paths, _: paths.pop("/queue"),
    "parameters": lambda paths, _: paths["/fit/history"]["post"]["parameters"].pop(0),
    "operationId": lambda paths, _: paths["/mtsf"]["post"].update(operationId="mean_time"),
}


@pytest.mark.parametrize("place", BREAKING)
def test_a_breaking_change_is_caught_and_named(place, tmp_path):
    done = compare_after(BREAKING[place], tmp_path)
    assert done.returncode == 1
    assert place in done.stdout


def test_additions_pass(tmp_path):
    def add(paths, schemas):
        paths["/new"] = {"get": paths["/healthz"]["get"] | {"operationId": "new"}}
        schemas["QueueRequest"]["properties"]["shifts"] = {"type": "integer", "default": 1}
        schemas["QueueResult"]["properties"]["idle"] = {"type": "number"}
        schemas["QueueResult"]["required"].append("idle")
        schemas["Pareto"] = {"type": "object", "properties": {"type": {"type": "string", "enum": ["pareto"]}}}
        schemas["Distribution"]["oneOf"].append({"$ref": "#/components/schemas/Pareto"})
        schemas["Distribution"]["discriminator"]["mapping"]["pareto"] = "#/components/schemas/Pareto"
        field(schemas, "AvailabilityRequest.method")["enum"].append("simulated")
        field(schemas, "QueueRequest.max_length").update(description="Other words.", maximum=10**9)

    done = compare_after(add, tmp_path)
    assert done.returncode == 0, done.stdout
