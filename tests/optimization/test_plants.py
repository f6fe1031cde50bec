"""Plants and tested equipment as subjects: many variables, whole numbers and budgets."""

import math
from itertools import product

import pytest

import sojourn as sj
from sojourn_service.studies.paths import find_slot
from sojourn_service.studies.scales import variable_for
from sojourn_service.studies.study import Study
from tests.approx import approx
from tests.optimization.asking import optimize, values, vary, warnings
from tests.uncertainty.questions import bounds, exponential, ranged, sensitivity, uncertainty

SCALES = (30, 1000, 400, 20_000)


def machine(scale):
    return {
        "type": "unit",
        "lifetime": {"type": "weibull", "shape": 2.5, "scale": scale},
        "repair": exponential(20 / scale),
        "recall": {"type": "deterministic", "value": scale},
        "pm": exponential(100 / scale),
    }


def line(scales):
    return {"type": "line", "stages": [{"name": f"m{k}", "system": machine(one)} for k, one in enumerate(scales)]}


def ages(count):
    return [vary(f"/system/stages/{k}/system/recall/value", 1, 1e5) for k in range(count)]


def test_each_stage_of_a_line_gets_its_own_best_age():
    """The odds against a line are the sum of its stages', so each stage's optimum is its own."""
    alone = optimize(system=machine(1), maximize="availability", variables=[vary("/system/recall/value", 0.01, 9)])
    result = optimize(system=line(SCALES), maximize="availability", variables=ages(4))
    assert values(result) == approx([values(alone)[0] * scale for scale in SCALES], rel=1e-3)
    assert not warnings(result)


def test_a_budget_is_shared_evenly_by_like_stages():
    request = {"economics": {"cost_per_pm": 1}, "maximize": "availability"}
    budget = [{"measure": "cost_rate", "at_most": 0.003}]
    result = optimize(system=line([1000] * 3), variables=ages(3), constraints=budget, **request)
    assert result["measures"]["cost_rate"] == approx(0.003, rel=1e-6)
    assert values(result) == approx([values(result)[0]] * 3, rel=1e-2)


def test_hints_come_from_the_variables_own_part():
    study = Study(system=line([1, 1e6]))
    axis = variable_for(study, find_slot(study, "/system/stages/1/system/recall/value"), 1e-3, 1e9)
    assert min(axis.hints) > 100
    assert not axis.jumps


def test_whole_counts_under_a_budget():
    odds, prices = (0.2, 0.05), (3, 1)
    blocks = [
        {
            "name": f"b{k}",
            "system": {"type": "alternating", "up": exponential(odds[k]), "down": exponential(1)},
            "economics": {"repair_cost_rate": prices[k] * (1 + odds[k]) / odds[k]},
        }
        for k in range(2)
    ]
    groups = [{"name": f"g{k}", "members": [f"b{k}"], "required": 1} for k in range(2)]
    plant = {
        "type": "diagram",
        "blocks": blocks,
        "groups": [*groups, {"name": "all", "members": ["g0", "g1"]}],
        "top": "all",
    }
    result = optimize(
        system=plant,
        economics={},
        maximize="availability",
        variables=[vary(f"/system/blocks/{k}/count", 1, 6) for k in range(2)],
        constraints=[{"measure": "cost_rate", "at_most": 12.5}],
    )
    affordable = [counts for counts in product(range(1, 7), repeat=2) if 3 * counts[0] + counts[1] <= 12.5]
    best = max(affordable, key=lambda n: math.prod(1 - (odds[k] / (1 + odds[k])) ** n[k] for k in range(2)))
    assert values(result) == list(best)
    assert "near_best" not in result["variables"][0]


def test_the_most_that_may_be_required():
    group = {"name": "all", "members": ["pump"], "required": 1}
    plant = {
        "type": "diagram",
        "blocks": [{"name": "pump", "unavailability": 0.1, "count": 5}],
        "groups": [group],
        "top": "all",
    }
    path, floor = "/system/groups/0/required", [{"measure": "availability", "at_least": 0.99}]
    assert values(optimize(system=plant, maximize=path, variables=[vary(path, 1, 9)], constraints=floor)) == [3]


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_tested_valve_in_each_study(unit):
    valve, path = {"type": "inspected", "failure_rate": 1e-6 / unit, "interval": 8760 * unit}, "/system/interval"

    def pfd(x):
        return 1 + math.expm1(-x) / x

    limit = [{"measure": "unavailability", "at_most": pfd(0.002)}]
    longest = optimize(system=valve, maximize=path, variables=[vary(path, unit, 1e5 * unit)], constraints=limit)
    assert values(longest) == approx([2000 * unit], rel=1e-6)
    slope = sensitivity(system=valve, measures=["unavailability"], paths=[path])["rows"][0]["elasticities"][0]
    assert slope == approx(-math.expm1(-0.00876) / pfd(0.00876) - 1, rel=1e-6)
    inputs = [ranged("/system/failure_rate", 0, 2e-6 / unit)]
    found = uncertainty(system=valve, measures=["unavailability"], uncertain=inputs)["measures"][0]
    assert bounds(found) == approx([pfd(0.01752 * level) for level in (0.05, 0.5, 0.95)], abs=0.005 * 0.00876)


def test_a_number_that_is_absent_may_be_varied():
    pump = sj.Alternating(up=sj.Exponential(rate=0.1), down=sj.Exponential(rate=1))
    table = sj.sweep(pump, variables={"/system/down/location": [0, 9]}, measures="availability")
    assert [row.measures["availability"] for row in table.rows] == approx([10 / 11, 0.5])
