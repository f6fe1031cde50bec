"""Short ways to ask `/rocof`, and lives of every kind."""

import numpy as np

from sojourn_service.questions.rocof import RocofRequest, solve


def weibull(shape, scale=1):
    return {"type": "weibull", "shape": shape, "scale": scale}


def gamma(shape, rate=1):
    return {"type": "gamma", "shape": shape, "rate": rate}


def fixed(value):
    return {"type": "deterministic", "value": value}


def uniform(low, high):
    return {"type": "uniform", "low": low, "high": high}


def mixture(*pairs):
    return {"type": "mixture", "components": [{"weight": weight, "distribution": law} for weight, law in pairs]}


def at_age(interval):
    return {"type": "age", "interval": interval}


def block(interval, on_failure="replace"):
    return {"type": "block", "interval": interval, "on_failure": on_failure}


def imperfect(model, age_kept, interval=None):
    policy = {"type": "imperfect_repair", "model": f"kijima_{model}", "age_kept": age_kept}
    return policy | ({"interval": interval} if interval else {})


BREAKDOWN, MINIMAL = {"type": "breakdown"}, {"type": "minimal_repair"}

LIVES = {
    "exponential": {"type": "exponential", "rate": 1.2},
    "erlang": {"type": "erlang", "stages": 4, "mean": 1},
    "gamma": gamma(0.6, 0.7),
    "weibull": weibull(2.5),
    "lognormal": {"type": "lognormal", "mu": -0.3, "sigma": 0.8},
    "inverse_gaussian": {"type": "inverse_gaussian", "mean": 1, "shape": 2},
    "deterministic": fixed(0.7),
    "uniform": uniform(0.2, 1.5),
    "discrete": {"type": "discrete", "values": [0.3, 0.9, 1.4], "probabilities": [0.2, 0.5, 0.3]},
    "phase_type": {"type": "phase_type", "initial": [0.7, 0.3], "generator": [[-3, 2], [0.5, -1.5]]},
    "mixture": mixture((0.3, fixed(0.5)), (0.7, weibull(1.5, 1.2))),
    "minimum": {"type": "minimum", "of": [weibull(0.8, 2), fixed(1.3)]},
    "two_moment": {"type": "two_moment", "mean": 1, "scv": 2.5},
}


def part(lifetime, policy=BREAKDOWN, name="part", **fields):
    return {"name": name, "lifetime": lifetime, "policy": policy, **fields}


def ask(*components, **fields):
    fields = {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in fields.items()}
    return solve(RocofRequest.model_validate({"components": components, **fields}))


def codes(result):
    return {warning.code for warning in result.diagnostics.warnings}


def column(result, name):
    return np.array([getattr(period, name) for period in result.periods], dtype=float)


def assert_honest(result, found, true, *, tolerance=1e-7, reference=1e-13):
    """The true error is within the reported one, but for the reference's own, and that is within the tolerance."""
    true = np.asarray(true, dtype=float)
    error = np.max(np.abs(np.asarray(found, dtype=float) - true) / np.maximum(1, np.abs(true)))
    assert error <= result.diagnostics.error + reference
    assert result.diagnostics.error <= tolerance
