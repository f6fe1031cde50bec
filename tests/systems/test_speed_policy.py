"""The best `two_speed_repair` policy of any form, against other policies and the simulator."""

from itertools import product

import numpy as np
import pytest

from tests.approx import approx
from tests.optimization.asking import optimize
from tests.reference.simulator import simulate
from tests.systems import catalogue as make
from tests.systems.asking import assert_simulated, profit


def costs(fast_rate, down_rate, per_fast_repair, per_failure):
    rates = {"repair_cost_rate": 1, "fast_repair_cost_rate": fast_rate, "downtime_cost_rate": down_rate}
    return rates | {"cost_per_fast_repair": per_fast_repair, "cost_per_system_failure": per_failure}


CASES = {
    "no cost per failure": (make.two_speed(make.weibull(2, 1), make.gamma(2, 0.7)), costs(3, 20, 1.5, 0)),
    "a narrow life": (make.two_speed(make.gamma(60, 1), make.uniform(0, 6), 1, 2), costs(1.5, 10, 3, 6)),
    "every cost": (
        make.two_speed(make.uniform(0.5, 1.5), make.lognormal(1, 1)),
        costs(4, 15, 2, 5) | {"cost_per_visit": 3},
    ),
}


def best(system, economics):
    return optimize(system=system, economics=economics, minimize="cost_rate", variables=[{"path": "/system/policy"}])


def cost_of(system, economics, policy):
    return profit(system | {"policy": policy}, economics=economics)["cost_rate"]


@pytest.mark.parametrize("case", CASES)
def test_the_best_policy_beats_every_control_limit_and_costs_what_it_says(case):
    system, economics = CASES[case]
    result = best(system, economics)
    least = result["measures"]["cost_rate"]
    for start, switch in product([0, 0.5, 0.8, 1, 1.3, 2, 3, None], [0, 0.2, 0.5, 1, None]):
        assert least <= cost_of(system, economics, {"start_fast_above": start, "switch_fast_above": switch}) + 1e-9
    assert_simulated(-least, simulate(result["system"], 400, 800).long_run(20, economics)["profit_rate"], case)


def test_the_best_policy_may_have_four_regions_and_no_edge_can_move():
    system, economics = CASES["a narrow life"]
    result = best(system, economics)
    policy = result["system"]["policy"]
    ranges = policy["start_fast_within"]
    assert len(ranges) == 2
    for (i, edge), factor in product([(0, "low"), (0, "high"), (1, "low")], [0.99, 1.01]):
        moved = [part | {edge: part[edge] * factor} if i == k else part for k, part in enumerate(ranges)]
        assert cost_of(system, economics, policy | {"start_fast_within": moved}) > result["measures"]["cost_rate"]


def cheapest_by_enumeration(lives, works, fast_speed, economics):
    """Try each amount of work with each start speed, and each amount left with and without the switch."""

    def outcomes(work, life, fast):
        """The cost and the length of a cycle, for each choice at its failure."""
        speed, rate = (fast_speed, economics["fast_repair_cost_rate"]) if fast else (1, economics["repair_cost_rate"])
        left, cost = work - speed * life, fast * economics["cost_per_fast_repair"] + rate * min(life, work / speed)
        if left <= 0:
            return [(cost, life)]
        cost, down = cost + economics["cost_per_system_failure"], economics["downtime_cost_rate"]
        hurry = economics["cost_per_fast_repair"] + (economics["fast_repair_cost_rate"] + down) * left / fast_speed
        return [(cost + (rate + down) * left / speed, life + left / speed), (cost + hurry, life + left / fast_speed)]

    def choices(work):
        plans = [plan for fast in (False, True) for plan in product(*(outcomes(work, life, fast) for life in lives))]
        return [np.sum(plan, axis=0) for plan in plans]

    totals = np.sum(list(product(*map(choices, works))), axis=1)
    return np.min(totals[:, 0] / totals[:, 1])


@pytest.mark.parametrize("seed", range(12))
def test_the_best_policy_is_the_cheapest_of_all(seed):
    rng = np.random.default_rng(seed)
    lives, works = (rng.integers(2, 7, 2) / 4).tolist(), (rng.integers(1, 20, 3) / 4).tolist()
    economics = costs(*rng.uniform([1, 0, 0, 0], [8, 25, 8, 12]))
    result = best(make.two_speed(make.discrete(*lives), make.discrete(*works), 1, 2), economics)
    assert result["measures"]["cost_rate"] == approx(cheapest_by_enumeration(lives, works, 2, economics), rel=1e-9)
