"""Tested blocks keep to one calendar. The references are closed forms, integrated by SciPy."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad

from tests.approx import approx
from tests.plants.enumeration import diagram, group, importance, machine
from tests.systems.asking import assert_exact, availability, codes, mtsf

YEAR = 8760


def valve(name, rate, interval=YEAR, count=1, **more):
    return {
        "name": name,
        "count": count,
        "system": {"type": "inspected", "failure_rate": rate, "interval": interval, **more},
    }


def down(rate, interval=YEAR, first=0):
    return lambda t: -math.expm1(-rate * ((t - first) % interval))


def mean(function, edges):
    parts = (quad(function, low, high, epsabs=0, epsrel=1e-12)[0] for low, high in itertools.pairwise(edges))
    return sum(parts) / edges[-1]


@pytest.mark.parametrize("rate", [1e-12, 5e-6, 2e-3])
def test_valves_with_different_intervals_beside_a_machine(rate):
    blocks = [
        valve("a", rate, count=2),
        valve("b", 2 * rate, 2920, first_test=500),
        {"name": "c", "system": machine(99, 1)},
    ]
    system = diagram(blocks, group("top", "abc", 1))
    a, b, edges = down(rate), down(2 * rate, 2920, 500), [0, 500, 3420, 6340, YEAR]
    all_down = mean(lambda t: a(t) ** 2 * b(t), edges)
    found, ranked = availability(system), importance(system)
    assert found["unavailability"] == approx(0.01 * all_down, rel=1e-9)
    assert found["failure_frequency"] == approx(
        0.01 * all_down + 0.02 * rate * mean(lambda t: (1 - a(t)) * a(t) * b(t) + (1 - b(t)) * a(t) ** 2, edges),
        rel=1e-9,
    )
    assert ranked["parts"][1]["birnbaum"] == approx(0.01 * mean(lambda t: a(t) ** 2, edges), rel=1e-9)
    assert ranked["parts"][1]["down_time_share"] == approx(1, rel=1e-9)
    assert ranked["cut_sets"][0]["unavailability"] == approx(0.01 * all_down, rel=1e-9)
    assert "tolerance_not_met" not in codes(found) | codes(ranked)


def test_a_test_that_stops_both_valves_is_one_failure():
    rate, lasts = 1e-5, 6
    system = diagram([valve("a", rate, count=2, test_duration=lasts)], group("top", "a", 1))
    one, found = down(rate, first=lasts), availability(system, times=[YEAR, 3 * YEAR - 1])
    both = (lasts + quad(lambda t: one(t) ** 2, lasts, YEAR, epsabs=0)[0]) / YEAR
    assert found["unavailability"] == approx(both, rel=1e-9)
    assert found["failure_frequency"] == approx(1 / YEAR, rel=1e-9)  # By hidden failures, or else by the test.
    assert_exact(found, {"expected_failures": [1, 2 + one(YEAR - 1) ** 2]})
    assert importance(system)["parts"][0]["failure_share"] == approx(0.5, rel=1e-9)


def test_the_curves_settle_on_the_long_run():
    repair = {"type": "lognormal", "mean": 30, "sd": 20}
    blocks = [
        valve("a", 1e-4, 720, 2, test_duration=2, repair=repair),
        valve("b", 3e-4, 1080, first_test=2, test_duration=1),
    ]
    times = np.array([3, 4]) * 2160 + 100
    found = availability(diagram(blocks, group("top", "ab", 2)), times=times.tolist(), tolerance=1e-9)
    down_time = times * (1 - np.array(found["curve"]["mean_availability"]))
    assert np.diff(down_time)[0] / 2160 == approx(found["unavailability"], rel=1e-6)
    assert np.diff(found["curve"]["expected_failures"])[0] / 2160 == approx(found["failure_frequency"], rel=1e-6)
    assert "tolerance_not_met" not in codes(found)


def test_intervals_with_no_common_period_drift():
    other = YEAR / math.sqrt(2)
    found = availability(diagram([valve("a", 1e-5, count=2), valve("b", 1e-5, other, 2)], group("top", "ab", 1)))
    apart = [mean(lambda t, own=own: down(1e-5, own)(t) ** 2, [0, own]) for own in (YEAR, other)]
    assert found["unavailability"] == approx(math.prod(apart), rel=1e-9)
    assert "tests_drift" in codes(found)


def test_the_likeliest_cut_set_is_not_that_of_the_means():
    # With λτ = 0.01, the pair is down 3.3e-5 of the time, where its means multiply to 2.5e-5.
    blocks = [valve("pair", 0.01 / YEAR, count=2), {"name": "logic", "unavailability": 3e-5}]
    found = importance(diagram(blocks, group("vote", ["pair"], 1), group("top", ["vote", "logic"])), max_cut_sets=1)
    assert [cut["blocks"] for cut in found["cut_sets"]] == [["pair", "pair"]]


def test_production_is_averaged_over_the_calendar():
    found = availability(diagram([valve("a", 1e-4, count=2) | {"capacity": 1}], group("top", "a", 1), demand=2))
    one = down(1e-4)
    truth = [mean(lambda t, k=k: math.comb(2, k) * one(t) ** (2 - k) * (1 - one(t)) ** k, [0, YEAR]) for k in range(3)]
    assert found["production"]["probabilities"] == approx(truth, rel=1e-9)


def test_a_series_first_stops_at_the_first_test_that_takes_time():
    blocks = [valve("a", 1e-4, count=2), valve("b", 3e-4, first_test=1000, test_duration=2)]
    assert mtsf(diagram(blocks, group("top", "ab")))["mtsf"] == approx(-math.expm1(-0.5) / 5e-4, rel=1e-9)
