"""Subjects for the tests, and the two questions as functions from JSON to JSON."""

import json

import pytest

from sojourn_service.execution import solve_document
from sojourn_service.problems import Refusal
from sojourn_service.questions import optimize as optimize_module
from sojourn_service.questions import sweep as sweep_module

AGE = "/system/recall/value"
INTERVAL = "/components/0/policy/interval"
SHOP = {"machines": 6, "repairers": 1, "failure_rate": 0.1, "repair_rate": 1, "service_rate": 2, "arrival_rate": 1.2}


def optimize(**request):
    return json.loads(solve_document(optimize_module.QUESTION, request))


def sweep(**request):
    return json.loads(solve_document(sweep_module.QUESTION, request))


def refusal_of(ask, **request):
    """The messages of a 422, by pointer."""
    with pytest.raises(Refusal) as refusal:
        ask(**request)
    assert refusal.value.status == 422
    return {error.pointer: error.message for error in refusal.value.problem().errors}


def vary(path, low, high):
    return {"path": path, "low": low, "high": high}


def values(result):
    return [variable["value"] for variable in result["variables"]]


def warnings(result):
    return {warning["code"]: warning["message"] for warning in result["diagnostics"]["warnings"]}


def pumps(unit=1.0, **changes):
    return {
        "type": "standby",
        "lifetime": {"type": "weibull", "shape": 2.5, "scale": 1000 * unit},
        "repair": {"type": "lognormal", "mean": 180 * unit, "sd": 115 * unit},
        "recall": {"type": "deterministic", "value": 600 * unit},
        "pm": {"type": "deterministic", "value": 40 * unit},
    } | changes


def part(lifetime, policy="age", failure=5, name="part"):
    policy = {"type": policy, "interval": 1}
    return {"name": name, "lifetime": lifetime, "policy": policy, "costs": {"failure": failure, "preventive": 1}}
