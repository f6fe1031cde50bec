"""The decomposition: that it solves its own model, and is honest about the distance to the real one."""

import numpy as np
import pytest

from tests.approx import approx
from tests.queueing import dense
from tests.queueing.shops import VIEWS, ask, at_load, distance, moments, probabilities, random_shop


@pytest.mark.parametrize("seed", range(32))
def test_solves_the_queue_with_independent_down_times(seed):
    shop = random_shop(seed, most_machines=5, decades=2)
    assert distance(ask(shop, method="approximate"), dense.solve(shop, digits=40, independent=True)) < 1e-11


def test_a_crew_that_waits_for_several_breakdowns():
    shop = at_load(0.5, machines=5, repairers_by_broken=[0, 0, 1, 1, 2], failure_rate=1, repair_rate=3, service_rate=4)
    assert distance(ask(shop, method="approximate"), dense.solve(shop, independent=True)) < 1e-11


@pytest.mark.parametrize("seed", range(125, 185))
def test_stated_error_covers_the_distance_to_the_exact_queue(seed):
    shop = random_shop(seed, most_machines=16, decades=2.5, loads=(0.01, 0.1, 0.5, 0.9, 0.99))
    result, exact = ask(shop, method="approximate"), ask(shop)
    error = result["diagnostics"]["error"]
    assert (np.abs(moments(result) - moments(exact)) <= error * np.maximum(1, moments(result))).all()
    assert np.abs(probabilities(result) - probabilities(exact)).max() <= error
    assert [warning["code"] for warning in result["diagnostics"]["warnings"]] == ["approximation"]


@pytest.mark.parametrize(("repairers", "failure_rate"), [(1, 1e-9), (1, 1e-4), (1, 0.1), (100, 0.01), (5000, 1)])
def test_10000_machines(repairers, failure_rate):
    shop = at_load(0.3, machines=10_000, repairers=repairers, failure_rate=failure_rate, repair_rate=1, service_rate=1)
    result = ask(shop, max_length=3000, method="approximate")
    broken = np.array(result["broken"])
    repairs = broken @ np.minimum(np.arange(10_001), repairers)
    assert repairs == approx(10_000 * result["availability"] * failure_rate, rel=1e-11)
    for view in VIEWS:
        assert np.array(result[view]["pmf"]) @ np.arange(3001) == approx(result[view]["mean"], rel=1e-8)


def test_a_varying_rate_that_hardly_varies_is_a_fixed_rate():
    shop = at_load(0.9, machines=600, repairers=7, failure_rate=0.012, repair_rate=1, service_rate=3)
    varying = shop | {"repair_rate": None, "repair_rate_by_broken": [1, 1 + 1e-15] * 300}
    assert distance(ask(varying, method="approximate"), ask(shop, method="approximate")) < 1e-10
