"""Two variables at once, against grids that share no code with the search or, for repair rates, with the solver."""

import numpy as np
import pytest

from tests.approx import approx
from tests.optimization.asking import optimize, sweep, vary, warnings

LIMITS = ("/system/policy/start_fast_above", "/system/policy/switch_fast_above")


def adaptive_standby(failure, alone, repair, emergency):
    """The birth-death chain of no, one and two units failed."""
    one = failure / repair
    two = one * alone / emergency
    total = 1 + one + two
    mtsf = (failure + alone + repair) / (failure * alone)
    return (1 + one) / total, mtsf, (one * repair + two * emergency) / total, one * alone / total


@pytest.mark.parametrize("seed", range(6))
def test_no_repair_rates_on_a_dense_grid_are_better(seed):
    random = np.random.default_rng(seed)
    failure, alone = (10 ** random.uniform(-0.7, 0, 2)).tolist()
    slow, fast = np.sort(10 ** random.uniform(-1.5, 1, 2))
    _, floor, repairs, failures = adaptive_standby(failure, alone, slow, fast) * random.uniform(0.97, 1.1, 4)
    rates = {"failure_rate": failure, "failure_rate_alone": alone, "repair_rate": 1, "emergency_repair_rate": 2}
    result = optimize(
        system={"type": "adaptive_standby", **rates},
        maximize="availability",
        variables=[vary("/system/repair_rate", 0.01, 20), vary("/system/emergency_repair_rate", 0.01, 20)],
        constraints=[
            {"measure": "mtsf", "at_least": floor * 0.9},
            {"measure": "repair_frequency", "at_most": repairs},
            {"measure": "failure_frequency", "at_most": failures},
        ],
    )
    x, y = np.meshgrid(*[np.geomspace(0.01, 20, 700)] * 2)
    grid = adaptive_standby(failure, alone, x, y)
    allowed = (y >= x) & (grid[1] >= floor * 0.9) & (grid[2] <= repairs) & (grid[3] <= failures)
    if result["status"] == "infeasible":
        assert not allowed.any()
        return
    found = adaptive_standby(failure, alone, result["system"]["repair_rate"], result["system"]["emergency_repair_rate"])
    assert found[0] >= grid[0][allowed].max(initial=0) - 1e-9
    assert max(floor * 0.9 / found[1], found[2] / repairs, found[3] / failures) <= 1 + 1e-12


@pytest.mark.parametrize("seed", range(2))
def test_control_limits_when_the_cost_is_all_steps(seed):
    random = np.random.default_rng(seed)
    works = np.sort(random.choice(np.arange(10, 400, 2), 5, replace=False)).tolist()
    system = {"lifetime": {"type": "deterministic", "value": 100}, "work": {"type": "discrete", "values": works}}
    prices = {"fast_repair_cost_rate": 2, "downtime_cost_rate": 10, "cost_per_fast_repair": random.uniform(100, 1200)}
    subject = {"system": system | {"type": "two_speed_repair", "slow_speed": 1, "fast_speed": 2}, "economics": prices}
    result = optimize(**subject, minimize="cost_rate", variables=[vary(path, 0, 1000) for path in LIMITS])
    steps = [[0, *(max(work + 1 - done, 0) for work in works)] for done in (0, 100)]
    grid = [{"path": path, "values": each} for path, each in zip(LIMITS, steps, strict=True)]
    rows = sweep(**subject, variables=grid, measures=["cost_rate"])["rows"]
    assert result["measures"]["cost_rate"] == approx(min(row["measures"]["cost_rate"] for row in rows), rel=1e-9)
    assert "at_jump" not in warnings(result)
