"""The questions about a system, as functions from JSON to JSON, and ways to judge an answer."""

import json

import numpy as np

from sojourn_service.execution import solve_document
from sojourn_service.questions import availability as availability_module
from sojourn_service.questions import interval_availability as interval_module
from sojourn_service.questions import mtsf as mtsf_module
from sojourn_service.questions import profit as profit_module
from tests.approx import approx


def _question(module):
    def ask(system, **request):
        return json.loads(solve_document(module.QUESTION, {"system": system, **request}))

    return ask


availability, mtsf, profit, interval = map(
    _question, (availability_module, mtsf_module, profit_module, interval_module)
)


def codes(result):
    return {warning["code"] for warning in result["diagnostics"]["warnings"]}


def distance(values, truth):
    """The largest |error| / max(1, |value|), which is what `diagnostics.error` estimates."""
    values, truth = np.asarray(values, float), np.asarray(truth, float)
    assert values.shape == truth.shape
    return float(np.max(abs(values - truth) / np.maximum(1, abs(truth))))


def assert_simulated(value, estimate, label):
    """Within 4.5 standard errors: one comparison in 150,000 fails by chance."""
    assert abs(value - estimate.value) <= 4.5 * estimate.error + 1e-9, f"{label}: {value} against {estimate}"


def assert_long_run(result, truth, honest=True):
    """To 1e-9 relative. `honest` also holds `diagnostics.error` to account, which needs a truth good to rounding."""
    for name, value in truth.items():
        assert result[name] == (None if value is None else approx(value, rel=1e-9)), name
        if honest and value is not None:
            assert distance(result[name], value) <= result["diagnostics"]["error"] + 1e-13, name


def assert_exact(result, truth, tolerance=1e-7):
    """Within the tolerance with no warning of missing it, and within `diagnostics.error` bar the truth's rounding."""
    values = result | (result.get("curve") or {}) | (result.get("periods") or {})
    assert "tolerance_not_met" not in codes(result)
    for name, value in truth.items():
        assert distance(values[name], value) <= min(tolerance, result["diagnostics"]["error"] + 2e-11), name
