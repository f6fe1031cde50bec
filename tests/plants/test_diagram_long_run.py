"""The long run, the importances, the cut sets and the capacity of diagrams."""

import itertools
import math
import random

import pytest
from scipy.stats import binom

import sojourn as sj
from sojourn_models.plants import part
from sojourn_models.plants.diagram import cut_sets
from tests.approx import approx
from tests.plants.enumeration import diagram, enumerated, group, importance, machine, random_diagram, random_links
from tests.systems.asking import availability, codes, distance, mtsf, profit


def close(value):
    return None if value is None else approx(float(value), rel=1e-9)


def assert_enumerated(system):
    truth, found, ranked = enumerated(system), availability(system), importance(system, max_cut_sets=500)
    assert "tolerance_not_met" not in codes(found) | codes(ranked)
    assert found["unavailability"] == ranked["unavailability"] == close(truth["unavailability"])
    assert found["failure_frequency"] == close(truth["frequency"])
    if truth["frequency"]:
        up_time = (1 - truth["unavailability"]) / truth["frequency"]
        assert distance(found["mean_up_time"], up_time) <= found["diagnostics"]["error"]
    for own in ranked["parts"]:
        for name, value in truth["parts"][own["name"]].items():
            assert own[name] == close(value), (own["name"], name)
            assert value is None or distance(own[name], value) <= ranked["diagnostics"]["error"]
    listed = {
        frozenset((name, copy - 1) for name, copy in zip(cut["blocks"], cut["copies"], strict=True)): cut[
            "unavailability"
        ]
        for cut in ranked["cut_sets"]
    }
    assert listed == {cut: close(value) for cut, value in truth["cuts"].items()}
    assert ranked["cut_set_count"] == len(listed) == len(ranked["cut_sets"])
    best = [cut["unavailability"] for cut in importance(system, max_cut_sets=3)["cut_sets"]]
    assert best == [close(value) for value in sorted(truth["cuts"].values(), reverse=True)[:3]]
    if demand := system.get("demand"):
        production, levels = found["production"], sorted(truth["levels"].items())
        assert production["levels"] == [float(level) for level, _ in levels]
        assert production["probabilities"] == [close(chance) for _, chance in levels]
        assert production["shortage_probability"] == close(sum(p for level, p in levels if float(level) < demand))
        assert production["availability"] == close(sum(level * chance for level, chance in levels) / demand)


@pytest.mark.parametrize("seed", range(50))
def test_a_random_diagram_agrees_with_enumeration(seed):
    assert_enumerated(random_diagram(random.Random(seed), decades=9 if seed % 2 else 1))


@pytest.mark.parametrize("seed", range(12))
def test_a_random_network_agrees_with_enumeration(seed):
    rng, names = random.Random(seed), list("abcdefgh")
    blocks = [{"name": name, "system": machine(1, rng.uniform(0.01, 2))} for name in names]
    assert_enumerated(diagram(blocks, group("net", names, **random_links(rng, names))))


def test_an_importance_keeps_its_digits_beside_a_larger_cause():
    chances = {"a": 1e-2, "b": 1e-2, "c": 1e-9, "d": 1e-9, "e": 1e-9}
    blocks = [{"name": name, "system": machine(1, chance)} for name, chance in chances.items()]
    pairs = [group(members, members, 1) for members in ("ab", "cde", "bcd")]
    assert_enumerated(diagram(blocks, *pairs, group("top", ["ab", "cde", "bcd"])))


@pytest.mark.parametrize(("count", "required", "chance"), [(3000, 2980, 1e-3), (2000, 5, 0.99), (600, 300, 0.4)])
def test_many_like_blocks_are_binomial(count, required, chance):
    blocks = [{"name": "disk", "count": count, "unavailability": chance}]
    found = importance(diagram(blocks, group("array", ["disk"], required)), max_cut_sets=1)
    assert found["unavailability"] == close(binom.sf(count - required, count, chance))
    assert found["parts"][0]["birnbaum"] == close(binom.pmf(count - required, count - 1, chance))
    assert found["cut_set_count"] == close(math.comb(count, required - 1))


def test_groups_may_be_nested_thousands_deep():
    blocks, down = [{"name": f"b{index}", "unavailability": 0.1} for index in range(2000)], 0.1
    groups = [group("g0", ["b0"])]
    for index in range(1, len(blocks)):
        groups.append(group(f"g{index}", [f"g{index - 1}", f"b{index}"], 1 if index % 2 else None))
        down = down * 0.1 if index % 2 else 1 - (1 - down) * 0.9
    found = importance(diagram(blocks, *groups))
    assert (found["unavailability"], found["cut_set_count"]) == (close(down), 1000)


def test_a_long_chain_of_shared_blocks():
    """No two neighbours may be down together, which a transfer matrix solves."""
    names = [f"b{index}" for index in range(1500)]
    pairs = [group(f"p{first}", [first, second], 1) for first, second in itertools.pairwise(names)]
    blocks, last_up, last_down = [{"name": name, "unavailability": 0.01} for name in names], 1.0, 0.0
    for _ in names:
        last_up, last_down = 0.99 * (last_up + last_down), 0.01 * last_up
    found = importance(diagram(blocks, *pairs, group("top", [pair["name"] for pair in pairs])))
    assert (found["unavailability"], found["cut_set_count"]) == (close(1 - last_up - last_down), 1499)


def test_cut_sets_past_the_budget_leave_the_rest_of_the_answer(monkeypatch):
    monkeypatch.setattr(cut_sets, "_SECONDS_PER_SOURCE_NODE", 1e3)
    blocks = [{"name": name, "unavailability": 0.1} for name in "abc"]
    found = importance(diagram(blocks, group("x", "ab", 1), group("y", "bc", 1), group("top", "xy")))
    assert (found["cut_set_count"], found["cut_sets"], found["unavailability"]) == (None, [], close(0.019))
    assert "cut_sets_left_out" in codes(found)


WEIBULL, LOGNORMAL = {"type": "weibull", "shape": 1.7, "scale": 300}, {"type": "lognormal", "mu": 2, "sigma": 0.8}
SIMPLE = [
    {"type": "unit", "lifetime": WEIBULL, "repair": LOGNORMAL},
    {"type": "alternating", "up": WEIBULL, "down": LOGNORMAL},
]
SERVICED = SIMPLE[0] | {"recall": {"type": "deterministic", "value": 200}, "pm": {"type": "deterministic", "value": 3}}
PRICES = {"up_revenue_rate": 9, "downtime_cost_rate": 70, "cost_per_system_failure": 200, "repair_cost_rate": 11}
PRICES |= {"pm_cost_rate": 5, "cost_per_repair": 40, "cost_per_pm": 17, "cost_per_visit": 6}


@pytest.mark.parametrize("system", [*SIMPLE, SERVICED, SIMPLE[0] | {"type": "standby"}])
def test_a_diagram_of_one_block_is_that_block(system):
    alone, times = diagram([{"name": "a", "system": system}], group("top", "a")), [0, 1, 200, 203, 500]
    for ask, more in ((availability, {}), (mtsf, {}), (profit, {"economics": PRICES, "discount_rate": 1e-3})):
        found, truth = ask(alone, times=times, **more), ask(system, times=times, tolerance=1e-8, **more)
        assert "tolerance_not_met" not in codes(found)
        for name, value in truth.items():
            if isinstance(value, float) and not name.endswith("scv"):
                assert found[name] == close(value), name
        for name, values in truth["curve"].items():
            slack = found["diagnostics"]["error"] + truth["diagnostics"]["error"]
            assert distance(found["curve"][name], values) <= slack, name


def test_services_are_priced_by_the_nearest_economics():
    stages = [{"name": "x", "system": machine(90, 5), "economics": {"cost_per_repair": 1000}}]
    stages.append({"name": "y", "system": machine(45, 2.5)})
    blocks = [
        {"name": "a", "system": machine(9, 1), "count": 2},
        {"name": "b", "system": machine(8, 2), "economics": {"repair_cost_rate": 50}},
        {"name": "c", "system": {"type": "line", "stages": stages}, "economics": {"cost_per_repair": 100}},
    ]
    found = profit(diagram(blocks, group("top", "abc", 1)), economics={"cost_per_repair": 10})
    repairs = 2 * 10 / 10 + 0.9 * (1000 / 90 + 100 / 45)
    assert found["costs"] == [
        {"name": "repair_cost_rate", "rate": close(10)},
        {"name": "cost_per_repair", "rate": close(repairs)},
    ]


def test_a_series_with_a_fixed_block_may_start_down():
    blocks = [{"name": "a", "system": machine(100, 5), "count": 2}, {"name": "b", "unavailability": 0.1}]
    found = mtsf(diagram(blocks, group("top", "ab")), times=[0, 50])
    assert found["mtsf"] == close(45)
    assert found["curve"]["reliability"] == approx([0.9, 0.9 / math.e], abs=1e-9)


def test_blocks_that_keep_step_for_ever_are_pointed_out():
    fixed = {
        "type": "alternating",
        "up": {"type": "deterministic", "value": 9},
        "down": {"type": "deterministic", "value": 1},
    }
    found = availability(diagram([{"name": "a", "system": fixed, "count": 2}], group("top", "a", 1)))
    assert "blocks_in_step" in codes(found)
    assert abs(found["unavailability"] - 0.1) <= found["diagnostics"]["error"]
    assert "blocks_in_step" not in codes(
        availability(diagram([{"name": "a", "system": SERVICED, "count": 2}], group("top", "a")))
    )


def test_a_sweep_solves_only_the_part_that_it_changes():
    blocks = [
        {"name": name, "system": SERVICED | {"pm": LOGNORMAL | {"mu": mu}}} for name, mu in (("a", 0.31), ("b", 0.32))
    ]
    plant, before = diagram(blocks, group("top", "ab", 1)), part._solved_rates.cache_info().misses
    variables = [{"path": "/system/blocks/0/system/recall/value", "values": [200, 210, 220]}]
    rows = sj.sweep(sj.Diagram(**plant), variables=variables, measures=["unavailability"]).rows
    assert len({str(row.measures) for row in rows}) == 3
    assert part._solved_rates.cache_info().misses - before == 4


def test_the_fewest_pumps_that_meet_a_demand():
    plant = diagram([{"name": "pump", "unavailability": 0.1, "capacity": 50}], group("top", ["pump"], 1), demand=100)
    count, floor = "/system/blocks/0/count", [{"measure": "production_availability", "at_least": 0.995}]
    best = sj.optimize(
        sj.Diagram(**plant), minimize=count, variables=[{"path": count, "low": 1, "high": 9}], constraints=floor
    )
    assert best.variables[0].value == 4  # Three give 0.9855, and four 0.9981.
