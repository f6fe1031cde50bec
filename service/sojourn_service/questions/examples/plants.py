"""Worked plants for the examples of the questions. Times are in hours."""

from typing import Any


def _machine(shape: float, life: float, repair: float, **more: Any) -> dict[str, Any]:
    lifetime = {"type": "weibull", "shape": shape, "scale": life}
    return {
        "type": "unit",
        "lifetime": lifetime,
        "repair": {"type": "lognormal", "mean": repair, "sd": repair / 2},
    } | more


_PM = {"recall": {"type": "deterministic", "value": 700}, "pm": {"type": "deterministic", "value": 4}}

WATERWORKS: dict[str, Any] = {
    "type": "diagram",
    "blocks": [
        {"name": "power", "system": _machine(1, 8000, 6)},
        {"name": "pump", "system": _machine(1.8, 3000, 72), "count": 3, "capacity": 50},
        {"name": "filter", "system": _machine(2.5, 2000, 24), "capacity": 120},
        {"name": "bypass", "system": _machine(1.2, 5000, 48), "capacity": 40},
    ],
    "groups": [
        {"name": "pumps", "members": ["pump"], "required": 1},
        {"name": "treatment", "members": ["filter", "bypass"], "required": 1},
        {"name": "works", "members": ["power", "pumps", "treatment"]},
    ],
    "top": "works",
    "demand": 100,
}
BOTTLING: dict[str, Any] = {
    "type": "line",
    "stages": [
        {"name": "blower", "system": _machine(2.2, 1500, 10, **_PM)},
        {"name": "filler", "system": _machine(1.8, 900, 16, **_PM)},
        {"name": "labeller", "system": _machine(1.1, 400, 2), "count": 2},
        {"name": "packers", "system": _machine(1.5, 300, 12) | {"type": "standby"}},
    ],
}
SHUTDOWN: dict[str, Any] = {
    "type": "diagram",
    "blocks": [
        {"name": "sensor", "system": {"type": "inspected", "failure_rate": 3e-6, "interval": 4380}, "count": 3},
        {"name": "logic", "unavailability": 1e-5},
        {"name": "valve", "system": {"type": "inspected", "failure_rate": 5e-6, "interval": 8760}, "count": 2},
    ],
    "groups": [
        {"name": "sensors", "members": ["sensor"], "required": 2},
        {"name": "valves", "members": ["valve"], "required": 1},
        {"name": "shutdown", "members": ["sensors", "logic", "valves"]},
    ],
    "top": "shutdown",
}
