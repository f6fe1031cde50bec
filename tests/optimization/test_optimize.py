"""`/optimize` on real subjects: closed forms, dense grids, and what the warnings say."""

import math

import numpy as np
import pytest

from sojourn_service.questions import optimize as question
from tests.approx import approx
from tests.optimization.asking import AGE, INTERVAL, SHOP, optimize, part, pumps, sweep, values, vary, warnings


@pytest.mark.parametrize("name", question.QUESTION.examples)
def test_each_example_has_a_plain_optimum_whose_subject_can_be_sent_back(name):
    request = question.QUESTION.examples[name].request
    result = optimize(**request)
    assert (result["status"], warnings(result)) == ("optimal", {})
    again = optimize(
        **{key: result[key] if key in ("system", "components", "shop") else request[key] for key in request}
    )
    assert again["baseline"] == approx(result["measures"], rel=1e-12)


def random_life(random):
    cv = 10 ** random.uniform(-1.7, 0)
    wear = {"type": "weibull", "shape": 1.1 / cv, "mean": 1}
    early = {"type": "gamma", "shape": 40, "mean": random.uniform(0.1, 0.5)}
    weights = [{"weight": 0.15, "distribution": early}, {"weight": 0.85, "distribution": wear}]
    return [
        wear,
        {"type": "lognormal", "mean": 1, "sd": cv},
        {"type": "uniform", "low": 1 - cv, "high": 1 + cv},
        {"type": "mixture", "components": weights},
        {"type": "discrete", "values": (random.integers(10, 150, 5) / 64).tolist()},
    ][random.integers(5)]


def assert_beats_a_grid(subject, path, low, high, measure, points):
    result = optimize(**subject, minimize=measure, variables=[vary(path, low, high)])
    grid = [{"path": path, "values": np.geomspace(low, high, points).tolist()}]
    rows = sweep(**subject, variables=grid, measures=[measure])["rows"]
    assert result["measures"][measure] <= min(row["measures"][measure] for row in rows) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_no_pm_age_on_a_dense_grid_is_better(seed):
    random = np.random.default_rng(seed)
    repair = {"type": "gamma", "shape": random.uniform(0.7, 6), "mean": random.uniform(0.05, 0.6)}
    pm = {"type": "deterministic", "value": random.uniform(0.01, 0.1)}
    economics = {"downtime_cost_rate": 100, "cost_per_repair": random.uniform(2, 9), "cost_per_pm": 1}
    subject = {"system": pumps(1e-3, lifetime=random_life(random), repair=repair, pm=pm), "economics": economics}
    assert_beats_a_grid(subject, AGE, 0.02, 20, ("unavailability", "cost_rate")[seed % 2], 200)


@pytest.mark.parametrize("seed", range(16))
def test_no_replacement_interval_on_a_dense_grid_is_better(seed):
    random = np.random.default_rng(seed)
    subject = {"components": [part(random_life(random), ("age", "block")[seed % 2], 1 + 10 ** random.uniform(-1, 1.3))]}
    assert_beats_a_grid(subject, INTERVAL, 0.02, 8, "cost_rate", 300)


@pytest.mark.parametrize("unit", [1e-9, 3600, 1e12])
def test_time_unit_does_not_matter(unit):
    def best(unit):
        return optimize(system=pumps(unit), maximize="availability", variables=[vary(AGE, 100 * unit, 3000 * unit)])

    assert values(best(unit))[0] == approx(values(best(1))[0] * unit, rel=1e-6)
    assert best(unit)["evaluations"] <= 60


@pytest.mark.parametrize("bounds", [(0, 1e4), (1e-20, 1e20), (-5, 1e9)])
def test_careless_bounds(bounds):
    request = {"components": [part({"type": "weibull", "shape": 2.5, "scale": 1000})], "minimize": "cost_rate"}
    assert values(optimize(**request, variables=[vary(INTERVAL, *bounds)])) == approx([493.046957], rel=1e-6)


def test_the_best_pm_age_may_be_the_length_of_a_pm():
    result = optimize(system=pumps(), maximize="availability", variables=[vary(AGE, 10, 3000)])
    assert (values(result), warnings(result)) == ([40], {})


def test_availability_is_compared_beyond_the_digits_of_a_float():
    system = pumps(repair={"type": "exponential", "mean": 1e-4}, pm={"type": "exponential", "mean": 2e-5})
    best, least = (
        optimize(system=system, **goal, variables=[vary(AGE, 10, 3000)])
        for goal in ({"maximize": "availability"}, {"minimize": "unavailability"})
    )
    assert best["measures"]["availability"] == 1
    assert 10 < values(best)[0] == approx(values(least)[0], rel=1e-6)


def test_an_observed_life_is_best_replaced_just_before_a_failure():
    lives = np.sort(np.random.default_rng(0).weibull(3, 200))
    result = optimize(
        components=[part({"type": "discrete", "values": lives.tolist()})],
        minimize="cost_rate",
        variables=[vary(INTERVAL, 0.01, 5)],
    )
    rates = [(1 + 4 * k / 200) / np.minimum(lives, age).mean() for k, age in enumerate(lives)]
    assert result["measures"]["cost_rate"] == approx(min(rates), rel=1e-9)
    assert "Round the value down" in warnings(result)["at_jump"]


def test_each_of_several_components_gets_its_own_interval():
    scales = [1e-2, 1, 30, 500, 1e4]
    parts = [part({"type": "weibull", "shape": 2.5, "scale": scale}, name=str(scale)) for scale in scales]
    variables = [vary(f"/components/{k}/policy/interval", 1e-4, 1e5) for k in range(5)]
    result = optimize(components=parts, minimize="cost_rate", variables=variables)
    assert values(result) == approx([0.493046957 * scale for scale in scales], rel=1e-4)


def test_replacement_that_never_pays():
    parts = [part({"type": "exponential", "mean": 3})]
    result = optimize(components=parts, minimize="cost_rate", variables=[vary(INTERVAL, 0.1, 1000)])
    near = approx({"low": 3 * math.log(21), "high": 1000}, rel=0.01)  # The cost rate is (5 + 1 / expm1(T / 3)) / 3.
    assert result["variables"][0] == {"path": INTERVAL, "value": 1000, "at_bound": "high", "near_best": near}
    assert warnings(result).keys() == {"at_bound", "replacement_never_pays"}


def test_a_ceiling_on_the_risk_of_missing_a_contract():
    """The contract of no downtime at all is missed unless the first life outlasts the horizon."""
    up, down = ({"type": "exponential", "mean": mean} for mean in (100, 1))
    subject = {"system": {"type": "alternating", "up": up, "down": down}, "contract": {"horizon": 10, "level": 1}}
    path, ceiling = "/system/up/mean", {"measure": "probability_missed", "at_most": 0.05}
    result = optimize(**subject, minimize=path, variables=[vary(path, 10, 1000)], constraints=[ceiling])
    assert values(result) == approx([-10 / math.log(0.95)], rel=1e-5)


def test_a_limit_on_availability_is_met_and_binds():
    system = {
        "type": "alternating",
        "up": {"type": "exponential", "mean": 1},
        "down": {"type": "exponential", "mean": 1},
    }
    path, floor = "/system/down/mean", {"measure": "availability", "at_least": 0.999999}
    result = optimize(system=system, maximize=path, variables=[vary(path, 1e-9, 10)], constraints=[floor])
    assert result["measures"]["availability"] >= 0.999999
    assert values(result) == approx([1 / 0.999999 - 1], rel=1e-8)


def test_a_measure_held_to_one_value():
    exactly = {"measure": "mtsf", "at_least": 60_000, "at_most": 60_000}
    result = optimize(system=pumps(), maximize=AGE, variables=[vary(AGE, 100, 3000)], constraints=[exactly])
    assert result["measures"]["mtsf"] == approx(60_000, rel=2e-9)
    assert values(result)[0] > 600


def test_a_whole_number_that_meets_its_limit_exactly():
    shop = SHOP | {"repair_rate": 0.9}
    floor, path = {"measure": "availability", "at_least": 0.9}, "/shop/repairers"
    result = optimize(shop=shop, minimize=path, variables=[vary(path, 0.5, 9.5)], constraints=[floor])
    assert values(result) == [6]
    assert type(values(result)[0]) is type(result["shop"]["repairers"]) is int


def test_mixed_variables_against_a_grid():
    shop = SHOP | {"arrival_rate": None, "total_arrival_rate": 3}
    ceiling, paths = {"measure": "mean_length", "at_most": 1.5}, ("/shop/machines", "/shop/service_rate")
    variables = [vary(paths[0], 1, 4), vary(paths[1], 0.5, 20)]
    result = optimize(shop=shop, minimize=paths[1], variables=variables, constraints=[ceiling])
    grid = [{"path": paths[0], "values": [1, 2, 3, 4]}, {"path": paths[1], "values": [values(result)[1] * 0.999999]}]
    rows = sweep(shop=shop, variables=grid, measures=["mean_length"])["rows"]
    assert result["measures"]["mean_length"] <= 1.5
    assert all("problem" in row or row["measures"]["mean_length"] > 1.5 for row in rows)


def test_a_limit_that_was_left_out_can_be_varied_and_finds_the_best_policy():
    request = dict(question.QUESTION.examples["when_to_hurry"].request)
    request["system"] = request["system"] | {"policy": None}
    free = optimize(**request)
    paths = ("/system/policy/start_fast_above", "/system/policy/switch_fast_above")
    limits = optimize(**request | {"variables": [vary(path, 0, 40) for path in paths]})
    assert limits["measures"]["cost_rate"] == approx(free["measures"]["cost_rate"], rel=1e-9)
    assert limits["system"]["policy"] == approx(free["system"]["policy"], rel=1e-4)


def test_an_unstable_shop_has_no_baseline():
    result = optimize(shop=SHOP | {"machines": 20}, minimize="mean_length", variables=[vary("/shop/repairers", 1, 3)])
    assert (result["baseline"], values(result)) == (None, [3])
    assert "unstable" in warnings(result)["no_baseline"]


def test_the_edge_of_validity_is_named():
    path = "/shop/arrival_rate"
    result = optimize(shop=SHOP, maximize=path, variables=[vary(path, 0.1, 5)])
    assert result["measures"]["effective_load"] == approx(1, abs=1e-7)
    assert "unstable" in warnings(result)["at_edge_of_validity"]


def test_a_probability_that_a_sum_holds_in_place_says_so():
    system = pumps(repair={"type": "discrete", "values": [50, 300], "probabilities": [0.75, 0.25]})
    result = optimize(system=system, maximize="mtsf", variables=[vary("/system/repair/probabilities/1", 0, 1)])
    assert values(result) == [0.25]
    assert "cannot move" in warnings(result)["at_edge_of_validity"]


def test_a_variable_that_does_not_matter_stays_as_sent():
    result = optimize(shop=SHOP, maximize="availability", variables=[vary("/shop/service_rate", 1.5, 9)])
    assert (values(result), list(warnings(result))) == ([2], ["objective_flat"])


def test_infeasible_says_how_near_it_came():
    floor = {"measure": "mtsf", "at_least": 1e6}
    result = optimize(system=pumps(), maximize="availability", variables=[vary(AGE, 100, 3000)], constraints=[floor])
    longest = optimize(system=pumps(), maximize="mtsf", variables=[vary(AGE, 100, 3000)])["measures"]["mtsf"]
    assert (result["status"], values(result), result["measures"]) == ("infeasible", [None], None)
    assert f"mtsf is {longest:.7g} and must be at least 1000000" in warnings(result)["infeasible"]
    assert "system" not in result


def test_no_valid_point_says_why():
    result = optimize(shop=SHOP, minimize="mean_length", variables=[vary("/shop/arrival_rate", 3, 4)])
    assert result["status"] == "infeasible"
    assert "unstable" in warnings(result)["infeasible"]


def test_an_infinite_measure_wins_and_is_null():
    system = pumps(repair={"type": "deterministic", "value": 50}, lifetime={"type": "uniform", "low": 500, "high": 900})
    result = optimize(system=system, maximize="mtsf", variables=[vary(AGE, 1, 45)])
    assert result["measures"]["mtsf"] is None
    assert values(result)[0] >= 40
    assert "measures/mtsf" in warnings(result)["not_finite"]


def test_a_search_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(question, "MAX_SECONDS", 0)
    result = optimize(system=pumps(), maximize="availability", variables=[vary(AGE, 100, 3000)])
    assert "search_cut_short" in warnings(result)
    assert math.isclose(result["measures"]["mtsf"], result["baseline"]["mtsf"])


def test_the_near_best_range_of_a_closed_form():
    # Under minimal repair the cost rate is (5·T² + 1) / T, which is 1% above its least where x + 1/x = 2.02.
    component = part({"type": "weibull", "shape": 2, "scale": 1})
    component["policy"] = {"type": "block", "interval": 1, "on_failure": "minimal_repair"}
    request = {"components": [component], "minimize": "cost_rate"}
    ratio, best = 1.01 + math.sqrt(1.01**2 - 1), 5**-0.5
    free = optimize(**request, variables=[vary(INTERVAL, 0.01, 100)])["variables"][0]["near_best"]
    assert free == approx({"low": best / ratio, "high": best * ratio}, rel=5e-4)
    assert best / ratio <= free["low"] < free["high"] <= best * ratio * (1 + 1e-9)
    limits = [{"measure": "rocof", "at_most": 0.46}]
    held = optimize(**request, variables=[vary(INTERVAL, 0.43, 100)], constraints=limits)["variables"][0]["near_best"]
    assert held == approx({"low": 0.43, "high": 0.46}, rel=5e-4)


def test_an_availability_is_near_its_best_by_its_unavailability():
    result = optimize(system=pumps(), maximize="availability", variables=[vary(AGE, 300, 3000)])
    ends = list(result["variables"][0]["near_best"].values())
    rows = sweep(system=pumps(), variables=[{"path": AGE, "values": ends}], measures=["unavailability"])["rows"]
    rises = [row["measures"]["unavailability"] / result["measures"]["unavailability"] - 1 for row in rows]
    assert rises == approx([0.01, 0.01], rel=0.01)
