"""The structured solver, against the dense one and against closed forms."""

import numpy as np
import pytest

from tests.approx import approx
from tests.queueing import dense
from tests.queueing.shops import VIEWS, ask, at_load, distance, moments, probabilities, random_shop


@pytest.mark.parametrize("seed", range(48))
def test_agrees_with_the_dense_solver(seed):
    shop = random_shop(seed, most_machines=12, decades=0.7)
    digits = 40 if ask(shop)["availability"] < 0.05 else None
    assert distance(ask(shop), dense.solve(shop, digits=digits)) < 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_stated_error_covers_the_true_error_of_stiff_shops(seed):
    shop = random_shop(seed, most_machines=4, decades=4, loads=(1e-4, 0.5, 0.999))
    result = ask(shop)
    assert distance(result, dense.solve(shop, digits=60)) <= result["diagnostics"]["error"] < 1e-9


def test_a_load_too_near_one_for_nine_digits_is_flagged():
    shop = at_load(1 - 1e-9, machines=3, repairers=1, failure_rate=0.1, repair_rate=1, service_rate=1)
    result = ask(shop)
    assert distance(result, dense.solve(shop, digits=60)) <= result["diagnostics"]["error"]
    assert [warning["code"] for warning in result["diagnostics"]["warnings"]] == ["tolerance_not_met"]


def test_a_repairer_each_is_one_machine_alone():
    """The mean is White and Christie's, for an M/M/1 queue with breakdowns."""
    failure, repair, service = 0.3, 0.7, 2
    shop = at_load(0.999, machines=150, repairers=150, failure_rate=failure, repair_rate=repair, service_rate=service)
    arrival, availability = shop["arrival_rate"], repair / (failure + repair)
    mean = (0.999 + arrival * availability * failure / repair**2) / (1 - 0.999)
    assert ask(shop)["length"]["mean"] == approx(mean, rel=1e-9)


@pytest.mark.parametrize("repairers", [1, 12, 75])
def test_150_machines_converge_at_a_load_of_0_999(repairers):
    shop = at_load(
        0.999, machines=150, repairers=repairers, failure_rate=0.006 * repairers, repair_rate=1, service_rate=2
    )
    result = ask(shop)
    assert result["diagnostics"]["error"] < 1e-9
    # As many jobs leave as arrive, and each level is crossed as often upwards as downwards.
    assert result["at_breakdown"]["pmf"][0] == approx(0.001, rel=1e-9)
    rising = shop["arrival_rate"] * np.array(result["length"]["pmf"][:-1])
    falling = 2 * result["availability"] * np.array(result["at_breakdown"]["pmf"][1:])
    assert rising == approx(falling, rel=1e-9)
    # Lemma 2.3.2: a down time adds its arrivals.
    added = result["at_restart"]["mean"] - result["at_breakdown"]["mean"]
    assert added == approx(shop["arrival_rate"] * result["mean_down_time"], rel=1e-7)


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_probabilities_give_the_moments(method):
    result = ask(random_shop(2, most_machines=8, decades=0.3, loads=(0.5,)), max_length=1500, method=method)
    for view in VIEWS:
        pmf, jobs = np.array(result[view]["pmf"]), np.arange(1501)
        assert pmf.sum() == approx(1, abs=1e-12)
        assert pmf @ jobs == approx(result[view]["mean"], rel=1e-10)
        assert pmf @ jobs**2 / (pmf @ jobs) ** 2 - 1 == approx(result[view]["scv"], rel=1e-10)


@pytest.mark.parametrize("method", ["exact", "approximate"])
@pytest.mark.parametrize("unit", [1e-30, 1 / 3600, 1e9])
def test_time_unit_does_not_matter(method, unit):
    shop = random_shop(1, most_machines=10, decades=1)
    scaled = {name: value * unit if name.endswith("rate") else value for name, value in shop.items()}
    result, other = ask(shop, method=method), ask(scaled, method=method)
    other["mean_down_time"] *= unit
    other["mean_sojourn_time"] *= unit
    assert moments(other) == approx(moments(result), rel=1e-10)
    assert probabilities(other) == approx(probabilities(result), abs=1e-12)
