"""Worked systems for the examples of the questions. Times are in hours unless a summary says otherwise."""

from typing import Any

PUMPS: dict[str, Any] = {
    "type": "standby",
    "lifetime": {"type": "weibull", "shape": 2.5, "scale": 2325},
    "repair": {"type": "lognormal", "mu": 3, "sigma": 0.6},
    "recall": {"type": "deterministic", "value": 1000},
    "pm": {"type": "deterministic", "value": 6},
    "start_failure_probability": 0.01,
    "dormant_failure_rate": 2e-5,
    "common_cause_fraction": 0.05,
    "recall_waits": True,
}
PUMP_PRICES: dict[str, Any] = {
    "up_revenue_rate": 120,
    "downtime_cost_rate": 800,
    "cost_per_system_failure": 1200,
    "repair_cost_rate": 150,
    "pm_cost_rate": 75,
}
COMPRESSOR: dict[str, Any] = {
    "type": "unit",
    "lifetime": {"type": "weibull", "shape": 2.5, "scale": 1000},
    "repair": {"type": "lognormal", "mean": 40, "sd": 25},
    "recall": {"type": "deterministic", "value": 500},
    "pm": {"type": "deterministic", "value": 5},
}
RELIEF_VALVE: dict[str, Any] = {
    "type": "inspected",
    "failure_rate": 2e-6,
    "interval": 8760,
    "test_duration": 2,
    "repair": {"type": "deterministic", "value": 24},
}
CONVEYOR: dict[str, Any] = {
    "type": "alternating",
    "up": {"type": "weibull", "shape": 1.4, "mean": 180},
    "down": {"type": "lognormal", "mean": 6, "sd": 4},
}
FANS: dict[str, Any] = {
    "type": "k_out_of_n",
    "units": 5,
    "required": 3,
    "failure_rate": 0.002,
    "standby_failure_rate": 0.0004,
    "repair": {"type": "lognormal", "mean": 48, "sd": 30},
}
PRESSES: dict[str, Any] = {
    "type": "degrading_standby",
    "generator": [[-0.1, 0.095, 0, 0.005], [0, -0.2, 0.17, 0.03], [0, 0, -0.3, 0.3], [0, 0, 0, 0]],
    "control_limit": 2,
    "repair": {"type": "erlang", "stages": 2, "mean": 6},
    "pm": {"type": "uniform", "low": 1, "high": 3},
}
TURBINES: dict[str, Any] = {
    "type": "two_speed_repair",
    "lifetime": {"type": "weibull", "shape": 2, "scale": 10},
    "work": {"type": "gamma", "shape": 2, "rate": 0.4},
    "slow_speed": 1,
    "fast_speed": 2.5,
    "policy": {"start_fast_above": 8, "switch_fast_above": 2},
}
BOILER: dict[str, Any] = {
    "type": "state_model",
    "initial": "both ready",
    "states": [
        {"name": "both ready", "up": True},
        {"name": "one in repair", "up": True, "activity": "repair"},
        {"name": "none left", "up": False, "activity": "repair"},
        {"name": "test run", "up": True, "activity": "test"},
    ],
    "activities": [
        {"name": "repair", "kind": "repair", "duration": {"type": "weibull", "shape": 1.7, "scale": 30}},
        {"name": "test", "kind": "pm", "duration": {"type": "deterministic", "value": 4}},
    ],
    "transitions": [
        {"source": "both ready", "target": "one in repair", "rate": 0.002},
        {"source": "one in repair", "target": "none left", "rate": 0.003},
        {"source": "test run", "target": "one in repair", "rate": 0.002},
    ],
    "completions": [
        {"source": "one in repair", "target": "test run"},
        {"source": "none left", "target": "one in repair"},
        {"source": "test run", "target": "both ready"},
    ],
}


def evenly(last: float, steps: int) -> list[float]:
    """Times from 0 to `last`."""
    return [last * step / steps for step in range(steps + 1)]
