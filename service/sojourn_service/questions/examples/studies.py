"""The worked requests of `/optimize`, `/sweep`, `/sensitivity` and `/uncertainty`."""

from sojourn_service.questions.base import Example
from sojourn_service.questions.examples.systems import PUMP_PRICES, PUMPS, TURBINES

_PUMPS = {"system": PUMPS | {"recall": {"type": "deterministic", "value": 1500}}, "economics": PUMP_PRICES}
_BEARINGS = {
    "components": [
        {
            "name": "bearing",
            "count": 40,
            "lifetime": {"type": "weibull", "shape": 3, "scale": 36},
            "policy": {"type": "age", "interval": 30},
            "costs": {"failure": 2500, "preventive": 400},
        }
    ]
}
_PRESSES = {
    "shop": {
        "machines": 20,
        "repairers": 2,
        "failure_rate": 0.1,
        "repair_rate": 1,
        "service_rate": 2,
        "arrival_rate": 1.2,
    }
}

OPTIMIZE = {
    "pm_age": Example(
        "The cheapest PM age for a pair of pumps, in hours",
        _PUMPS | {"minimize": "cost_rate", "variables": [{"path": "/system/recall/value", "low": 100, "high": 3000}]},
    ),
    "pm_age_with_a_floor": Example(
        "The cheapest PM age that leaves at least 28,000 hours to the first system failure",
        _PUMPS
        | {
            "minimize": "cost_rate",
            "variables": [{"path": "/system/recall/value", "low": 100, "high": 3000}],
            "constraints": [{"measure": "mtsf", "at_least": 28_000}],
        },
    ),
    "replacement_age": Example(
        "The best age at which to replace a bearing, in months",
        _BEARINGS
        | {"minimize": "cost_rate", "variables": [{"path": "/components/0/policy/interval", "low": 3, "high": 72}]},
    ),
    "fewest_repairers": Example(
        "The fewest fitters for twenty presses that keep a job's mean stay within 2.2 hours",
        _PRESSES
        | {
            "minimize": "/shop/repairers",
            "variables": [{"path": "/shop/repairers", "low": 1, "high": 8}],
            "constraints": [{"measure": "mean_sojourn_time", "at_most": 2.2}],
        },
    ),
    "repair_rates": Example(
        "Joshi and Dharmadhikari's choice of a normal and an emergency repair rate",
        {
            "system": {
                "type": "adaptive_standby",
                "failure_rate": 0.5,
                "failure_rate_alone": 0.4,
                "repair_rate": 1,
                "emergency_repair_rate": 2,
            },
            "maximize": "availability",
            "variables": [
                {"path": "/system/repair_rate", "low": 0.01, "high": 20},
                {"path": "/system/emergency_repair_rate", "low": 0.01, "high": 20},
            ],
            "constraints": [
                {"measure": "mtsf", "at_least": 6},
                {"measure": "repair_frequency", "at_most": 0.42},
                {"measure": "failure_frequency", "at_most": 0.13},
            ],
        },
    ),
    "when_to_hurry": Example(
        "When to pay for overtime on a repair: the best two-speed policy of any form, in days",
        {
            "system": TURBINES,
            "economics": {
                "repair_cost_rate": 100,
                "fast_repair_cost_rate": 300,
                "downtime_cost_rate": 2000,
                "cost_per_fast_repair": 1500,
            },
            "minimize": "cost_rate",
            "variables": [{"path": "/system/policy"}],
        },
    ),
}

SWEEP = {
    "pm_age": Example(
        "Cost and unavailability of a pair of pumps against the PM age, in hours",
        _PUMPS
        | {
            "variables": [{"path": "/system/recall/value", "values": list(range(200, 1600, 100))}],
            "measures": ["cost_rate", "unavailability", "mtsf"],
        },
    ),
    "replacement_age": Example(
        "Cost and failures of forty bearings against the replacement age, in months",
        _BEARINGS
        | {
            "variables": [{"path": "/components/0/policy/interval", "values": list(range(6, 51, 3))}],
            "measures": ["cost_rate", "rocof"],
        },
    ),
    "crew_and_load": Example(
        "A job's mean stay at twenty presses, by the size of the crew and the jobs per hour",
        _PRESSES
        | {
            "variables": [
                {"path": "/shop/repairers", "values": [2, 3, 4]},
                {"path": "/shop/arrival_rate", "values": [0.6, 0.8, 1, 1.2, 1.4]},
            ],
            "measures": ["mean_sojourn_time", "effective_load"],
        },
    ),
}

SENSITIVITY = {
    "pumps": Example(
        "What moves the cost and the unavailability of a pair of pumps",
        _PUMPS
        | {
            "measures": ["cost_rate", "unavailability"],
            "paths": [
                "/system/lifetime/shape",
                "/system/lifetime/scale",
                "/system/recall/value",
                "/system/pm/value",
                "/economics/downtime_cost_rate",
            ],
        },
    ),
    "presses": Example(
        "Which rate most affects a job's mean stay at twenty presses", _PRESSES | {"measures": ["mean_sojourn_time"]}
    ),
}

_BEARING_LIVES = {
    "path": "/components/0/lifetime",
    "observations": [
        *({"time": months} for months in (11, 16.5, 19, 21, 23.5, 24, 26, 27.5, 28, 29.5)),
        {"time": 30, "failed": False, "count": 14},
    ],
}

UNCERTAINTY = {
    "replacement_age": Example(
        "The best age for a bearing, from ten failures and a range for what one costs, in months",
        _BEARINGS
        | {
            "measures": ["cost_rate"],
            "uncertain": [
                _BEARING_LIVES,
                {"path": "/components/0/costs/failure", "distribution": {"type": "uniform", "low": 1800, "high": 3200}},
            ],
            "minimize": "cost_rate",
            "variables": [{"path": "/components/0/policy/interval", "low": 3, "high": 72}],
        },
    ),
    "presses": Example(
        "A job's mean stay at twenty presses, if the failure rate is known only roughly",
        _PRESSES
        | {
            "measures": ["mean_sojourn_time"],
            "uncertain": [
                {"path": "/shop/failure_rate", "distribution": {"type": "uniform", "low": 0.07, "high": 0.12}}
            ],
        },
    ),
}
