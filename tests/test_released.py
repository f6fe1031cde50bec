"""A program that was written against the last release still works. `make release-spec` records a release."""

import importlib
import json

import pytest

from scripts.surface import RELEASED, describe
from sojourn_api.app import create_app
from sojourn_service.jobs.store import RUN_PART
from sojourn_service.settings import Settings

THEN = json.loads(RELEASED.read_bytes())


def breaks(then, now, at):
    """The calls that worked then and would not now."""
    old, new = then.get("parameters", []), now.get("parameters", [])
    for index, parameter in enumerate(old):
        fitting = {parameter, parameter.rstrip("=") + "="}
        places = new if parameter[0] == "*" else new[index : index + 1]
        if not {one.lstrip("*") if parameter[0] == "*" else one for one in places} & {f.lstrip("*") for f in fitting}:
            yield f"{at} has lost {parameter}"
    known = {parameter.strip("*=") for parameter in old}
    if "parameters" in then:
        yield from (f"{at} now needs {one}" for one in new if one[-1] != "=" and one.strip("*") not in known)
    for name, member in then.get("members", {}).items():
        if name in now.get("members", {}):
            yield from breaks(member, now["members"][name], f"{at}.{name}")
        else:
            yield f"{at} has lost {name}"


@pytest.mark.parametrize("place", THEN["names"])
def test_a_released_name_takes_the_same_calls(place):
    module, name = place.split(":")
    assert list(breaks(THEN["names"][place], describe(getattr(importlib.import_module(module), name)), name)) == []


def test_a_break_is_noticed():
    then = {"parameters": ["a", "b=", "*c="], "members": {"m": {}}}
    assert list(breaks(then, {"parameters": ["a=", "b=", "c=", "*d="], "members": {"m": {}}}, "f")) == []
    assert len(list(breaks(then, {"parameters": ["b=", "a", "*c", "*d"], "members": {}}, "f"))) == 5


def test_queued_jobs_find_their_function():
    assert RUN_PART == "sojourn_service.jobs.worker.run_part"


def test_the_spec_keeps_its_routes_and_schema_names():
    spec = create_app(Settings()).openapi()
    routes = {
        f"{verb} {path} {one['operationId']}" for path, each in spec["paths"].items() for verb, one in each.items()
    }
    assert set(THEN["operations"]) - routes == set()
    assert set(THEN["schemas"]) - set(spec["components"]["schemas"]) == set()
