"""Requests that need more work than they are allowed."""

from functools import partial

import numpy as np
import pytest

from sojourn_models.distributions import mesh_for
from sojourn_models.errors import TooLarge
from sojourn_models.replacement import Component, fleet
from sojourn_models.replacement.effort import FleetBudget
from sojourn_models.replacement.volterra.density_table import QuickDensity, has_slow_density
from sojourn_service.questions import optimize
from tests.reference.formulas import gamma_renewal_density
from tests.replacement.fleets import (
    LIVES,
    MINIMAL,
    ask,
    assert_honest,
    at_age,
    block,
    codes,
    fixed,
    gamma,
    mixture,
    part,
    uniform,
    weibull,
)


@pytest.mark.parametrize("shape", [200, 2000])
def test_a_solver_short_of_work_says_how_far_off_it_is_or_refuses(monkeypatch, shape):
    true = gamma_renewal_density(shape, 100.3)
    outcomes = set()
    for work in np.geomspace(1e4, 4e5, 9):
        monkeypatch.setattr(FleetBudget, "allowance", lambda *_, work=work: work)
        try:
            result = ask(part(gamma(shape, shape)), times=[100.3])
        except TooLarge:
            continue
        assert_honest(result, result.curve.rocof, [true], tolerance=0.1)
        outcomes.add("tolerance_not_met" in codes(result))
    assert True in outcomes


def test_the_components_share_their_work(monkeypatch):
    monkeypatch.setattr(fleet, "FleetBudget", partial(FleetBudget, total=0.2))
    parts = [part(gamma(200, 200), name=str(index)) for index in range(50)]
    assert not codes(ask(*parts[:2], times=[5.3]))
    with pytest.raises(TooLarge, match="ran out") as refusal:
        ask(*parts, times=[5.3])
    field, index = refusal.value.faults[0].location
    assert field == "components"
    assert 2 <= index < 50


def test_one_hard_component_may_have_the_work_that_easy_ones_do_not_need(monkeypatch):
    monkeypatch.setattr(fleet, "FleetBudget", partial(FleetBudget, total=1.5))
    easy = [part(weibull(2), MINIMAL, str(index)) for index in range(30)]
    result = ask(part(gamma(2000, 2000)), *easy, times=[100.3])
    true = gamma_renewal_density(2000, 100.3)
    assert_honest(result, result.components[0].curve.rocof, [true])


def test_answers_too_costly_to_read_off_are_refused():
    life = mixture((0.5, fixed(0.37)), (0.5, weibull(0.6)))
    with pytest.raises(TooLarge, match="ran out"):
        ask(part(life, at_age(0.9)), times=np.linspace(0, 100, 10_000))


@pytest.mark.parametrize("shape", [1e-10, 1e-3])
def test_a_life_too_skewed_to_follow_is_refused(shape):
    component = part({"type": "gamma", "shape": shape, "mean": 1}, block(1), costs={"failure": 5, "preventive": 1})
    request = {
        "components": [component],
        "minimize": "cost_rate",
        "variables": [{"path": "/components/0/policy/interval", "low": 0.01, "high": 100}],
    }
    for answer in (partial(ask, component), partial(optimize.solve, optimize.OptimizeRequest.model_validate(request))):
        with pytest.raises(TooLarge) as refusal:
            answer()
        assert refusal.value.faults[0].location == ("components", 0, "lifetime")


@pytest.mark.parametrize(
    "life",
    [
        LIVES["phase_type"],
        {"type": "minimum", "of": [gamma(0.3), fixed(0.6), uniform(0.2, 3)]},
        mixture(*((0.1, weibull(0.5 + shape)) for shape in range(10))),
    ],
)
def test_the_table_of_a_slow_density_is_right_to_rounding(life):
    law = Component.model_validate(part(life)).lifetime
    assert has_slow_density(law)
    edges = mesh_for([law], end=5)
    x = edges[:-1, None] + np.diff(edges)[:, None] * np.random.default_rng(0).random(20)
    wrong = np.abs(QuickDensity(law, edges)(x) - law.pdf(x)).max(axis=1)
    assert wrong @ np.diff(edges) < 1e-13
