"""Bad input gets a 422 that points at the field."""

import copy

import pytest

from tests.reference.laws import exponential, mixture
from tests.systems import catalogue as make
from tests.systems.catalogue import SYSTEMS

ABSENT = None


def changed(request, path, value):
    request = copy.deepcopy(request)
    *way, last = (int(step) if step.isdigit() else step for step in path.split("/")[1:])
    place = request
    for step in way:
        place = place[step]
    place[last] = value
    return request


def pointers(client, path, request):
    response = client.post(path, json=request)
    assert response.status_code == 422, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    return [error["pointer"] for error in response.json()["errors"]]


@pytest.mark.parametrize(
    ("name", "path", "value", "pointer"),
    [
        ("standby", "/type", "standy", None),
        ("standby", "/lifetme", exponential(1), None),
        ("standby", "/pm", ABSENT, None),
        ("standby", "/recall", ABSENT, None),
        ("standby", "/lifetime/shape", 0, None),
        ("standby", "/repair/sd", "0,5", None),
        ("standby", "/pm/high", 0.1, None),
        ("standby", "/recall/value", -1, None),
        ("standby", "/repair", mixture((0.5, exponential(1)), (0.2, exponential(2))), "/repair/components"),
        (
            "standby",
            "/repair",
            {"type": "two_moment", "mean": 1, "scv": 0.5, "family": "balanced_means"},
            "/repair/family",
        ),
        ("standby", "/repair", {"type": "phase_type", "initial": [1], "generator": [[0]]}, "/repair/generator/0"),
        ("standby", "/repair", make.discrete(1, 2) | {"probabilities": [1]}, "/repair/probabilities"),
        ("correlated", "/correlation", 1, None),
        ("partial failure", "/recall_rate", -1, None),
        ("adaptive", "/emergency_repair_rate", 0.1, None),
        ("two speeds, limits", "/fast_speed", 0.5, None),
        ("two speeds, ranges", "/policy/start_fast_above", 1, "/policy/start_fast_within"),
        ("two speeds, ranges", "/policy/start_fast_within/0/high", 0.1, None),
        ("degrading", "/generator/1/1", -9, "/generator/1"),
        ("degrading", "/generator/1", [1, -4.3, 3, 0, 0.3], "/generator/1/0"),
        ("degrading", "/control_limit", 5, None),
        ("degrading", "/control_limit", 0, None),
        ("degrading", "/pm_by_state", make.PMS[:2], None),
        ("degrading, two limits", "/preemption/up_to_state", 9, None),
        ("warm spares", "/required", 5, None),
        ("warm spares", "/units", 4.5, None),
        ("warm spares", "/repairers", 2, None),
        ("state model", "/initial", "god", None),
        ("state model", "/states/1/activity", "inspecton", None),
        ("state model", "/states/4/name", "good", None),
        ("state model", "/transitions/2/target", "nowhere", None),
        ("state model", "/completions/0/source", "good", None),
        ("state model", "/completions/1/probability", 0.5, "/completions/2/probability"),
    ],
)
def test_a_bad_system(client, name, path, value, pointer):
    request = {"system": changed(SYSTEMS[name], path, value)}
    assert "/system" + (pointer or path) in pointers(client, "/availability", request)


@pytest.mark.parametrize(
    ("path", "fields", "pointer"),
    [
        ("/availability", {"times": [1, -1]}, "/times/1"),
        ("/availability", {"durations": [-1]}, "/durations/0"),
        ("/availability", {"tolerance": 1e-12}, "/tolerance"),
        ("/mtsf", {"method": "published", "times": [1]}, "/times"),
        ("/profit", {"economics": {}, "discount_rate": -0.1}, "/discount_rate"),
        ("/interval-availability", {"horizon": 0, "levels": [0.9]}, "/horizon"),
        ("/interval-availability", {"horizon": 1, "levels": [0.9, 95]}, "/levels/1"),
        ("/interval-availability", {"horizon": 1, "levels": [0.9], "risks": [5]}, "/risks/0"),
        ("/interval-availability", {"horizon": 1, "levels": [0.9], "start": "steady"}, "/start"),
    ],
)
def test_a_bad_question(client, path, fields, pointer):
    assert pointers(client, path, {"system": SYSTEMS["standby"]} | fields) == [pointer]


@pytest.mark.parametrize("name", ["partial failure", "adaptive", "two speeds, limits", "degrading", "alternating"])
def test_only_two_systems_have_a_published_method(client, name):
    assert pointers(client, "/mtsf", {"system": SYSTEMS[name], "method": "published"}) == ["/method"]


def test_a_system_that_never_fails_has_no_restart(client):
    request = {"system": make.standby(make.fixed(2), make.fixed(1)), "horizon": 5, "levels": [1], "start": "restart"}
    assert pointers(client, "/interval-availability", request) == ["/start"]
