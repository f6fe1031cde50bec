"""Leaving out the states with most machines broken changes no result."""

import pytest

from sojourn_models.queueing.exact import solve_exact
from sojourn_models.queueing.machine_repair import MachineRepairModel
from sojourn_models.queueing.shop import Shop
from tests.approx import approx

RATES = {"machines": 36, "service_rate": 2, "arrival_rate": 1.5}


@pytest.mark.parametrize(
    "crew",
    [
        {"repairers": 1, "failure_rate": 0.004, "repair_rate": 1},
        {"repairers": 3, "failure_rate": 1e-7, "repair_rate": 0.001},
        {"repairers_by_broken": [0, 1, 1] + [2] * 33, "failure_rate": 0.002, "repair_rate": 1},
    ],
)
def test_the_whole_environment_gives_the_same(crew, monkeypatch):
    model = MachineRepairModel(Shop(**RATES, **crew))
    assert model.reach() < model.machines
    short = solve_exact(model, 30)
    monkeypatch.setattr(model, "reach", lambda: model.machines)
    whole = solve_exact(model, 30)
    for view in ("length", "at_breakdown", "at_restart"):
        one, other = getattr(short, view), getattr(whole, view)
        assert [one.mean, one.scv] == approx([other.mean, other.scv], rel=short.error + whole.error)
        assert one.pmf == approx(other.pmf, abs=1e-13)


def test_a_rare_but_endless_collapse_is_kept():
    """With nearly all machines broken the crew is so slow that the shop stays there for ages."""
    rates = [1.0] * 30 + [1e-7] * 6
    model = MachineRepairModel(Shop(**RATES, repairers=1, failure_rate=0.002, repair_rate_by_broken=rates))
    assert model.reach() == model.machines
