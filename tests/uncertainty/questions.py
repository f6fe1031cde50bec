"""The two questions as functions from JSON to JSON, and inputs for them."""

import json

import numpy as np

from sojourn_service.execution import solve_document
from sojourn_service.questions import sensitivity as sensitivity_module
from sojourn_service.questions import uncertainty as uncertainty_module


def sensitivity(**request):
    return json.loads(solve_document(sensitivity_module.QUESTION, request))


def uncertainty(**request):
    return json.loads(solve_document(uncertainty_module.QUESTION, request))


def exponential(rate):
    return {"type": "exponential", "rate": rate}


def observed(path, times):
    return {"path": path, "observations": [{"time": float(time)} for time in times]}


def ranged(path, low, high):
    return {"path": path, "distribution": {"type": "uniform", "low": low, "high": high}}


def weibull_lives(count, seed, shape=2.5):
    return 1000 * np.random.default_rng(seed).weibull(shape, count)


def bounds(interval):
    return [interval[key] for key in ("lower", "median", "upper") if key in interval]
