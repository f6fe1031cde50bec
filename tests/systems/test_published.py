"""`method: "published"` against the papers' formulas, worked out here."""

import numpy as np
import pytest
from scipy import special

from tests.approx import approx
from tests.reference.chain import Chain
from tests.reference.laws import erlang, expectation, exponential
from tests.systems import catalogue as make
from tests.systems.asking import assert_long_run, availability, mtsf, profit


def said(result):
    return " ".join(warning["message"] for warning in result["diagnostics"]["warnings"])


@pytest.mark.parametrize(("fail", "recall", "repair", "pm"), [(1, 1, 1, 10), (0.2, 3, 2, 25)])
def test_bieth_hong_and_sarkar_with_exponential_times(fail, recall, repair, pm):
    """Their (2.10), (2.14) and (5.1)."""
    system = make.standby(*map(exponential, (fail, repair, recall, pm)))
    stop, services = fail + recall, np.array([repair, pm])
    shares = np.array([fail, recall]) / stop
    cycles = 1 / (shares @ (stop / (stop + services)))
    up, down = cycles / stop, shares @ (1 / services)
    result = availability(system, method="published")
    assert_long_run(result, {"mean_up_time": up, "mean_down_time": down, "availability": up / (up + down)})
    assert f"{Chain(system).long_run()['availability']:.6f}"[:6] in said(result)
    cost = profit(system, economics={"cost_per_repair": 7, "cost_per_pm": 2}, method="published")
    assert_long_run(cost, {"cost_rate": cycles * (shares @ [7, 2]) / (up + down)})


def test_their_down_time_averages_the_mean_residual_service():
    """(2.11): an Erlang(2, 1) repair that has lasted u has (2 + u) / (1 + u) to go."""
    system = make.standby(exponential(1), erlang(2, 1))
    assert_long_run(availability(system, method="published"), {"mean_down_time": 1 + np.e * special.exp1(1)})
    system["lifetime"] = make.weibull(2, 1)
    truth = expectation(system["lifetime"], lambda u: (2 + u) / (1 + u))
    assert_long_run(availability(system, method="published"), {"mean_down_time": truth}, honest=False)


@pytest.mark.parametrize("r", [0, 0.5, 0.9])
def test_gupta_and_sharma(r):
    """Their (5.13), with an inverse Gaussian repair of shape 1."""
    fail, alpha, beta, mean = 0.05, 0.2, 0.4, 3
    system = make.correlated(fail, {"type": "inverse_gaussian", "mean": mean, "shape": 1}, alpha, beta, r)
    stop = fail + alpha * (1 - r)
    shares = np.array([alpha * (1 - r), fail]) / stop
    in_time = [beta * (1 - r) / (beta * (1 - r) + stop), np.exp((1 - np.sqrt(1 + 2 * mean**2 * stop)) / mean)]
    late = 1 - shares @ in_time
    assert_long_run(mtsf(system, method="published"), {"mtsf": (1 + late) / stop / late})


def test_the_correlation_that_the_paper_drops_changes_the_mtsf():
    system = make.correlated(0.05, erlang(2, 0.4), 0.2, 0.4, 0.5)
    assert mtsf(system)["mtsf"] == approx(22.119, abs=5e-4)
    published = mtsf(system, method="published")
    assert published["mtsf"] == approx(21.724, abs=5e-4)
    assert "22.11" in said(published)
