"""The long-run measures, and the advice that goes with a best interval."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from sojourn_models.replacement import Component
from sojourn_service.questions import optimize
from sojourn_service.studies.components import advise, applicable, evaluate
from tests.approx import approx
from tests.replacement.fleets import BREAKDOWN, LIVES, MINIMAL, ask, at_age, block, fixed, gamma, part, uniform, weibull

COSTS = {"failure": 5, "preventive": 1}


def component(life, policy, **fields):
    return Component.model_validate(part(life, policy, **({"costs": COSTS} | fields)))


def measures(life, policy, discount_rate=None, **fields):
    evaluation = evaluate([component(life, policy, **fields)], discount_rate=discount_rate)
    assert evaluation.error < 1e-9
    return evaluation.values


@pytest.mark.parametrize("interval", [1e-9, 0.3, 2, 1e9])
@pytest.mark.parametrize("shape", [0.2, 1, 2.5, 30])
def test_age_replacement_of_a_weibull_life(shape, interval):
    hazard = min(interval**shape, 1e5)
    length = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    found = measures(weibull(shape), at_age(interval), count=3)
    assert found["rocof"] == approx(3 * -math.expm1(-hazard) / length, rel=1e-10)
    assert found["preventive_rate"] == approx(3 * math.exp(-hazard) / length, rel=1e-10, abs=1e-250)


@pytest.mark.parametrize("interval", [1e-6, 0.4, 4, 700, 1e12])
@pytest.mark.parametrize("shape", [0.4, 2, 20])
def test_block_replacement_of_a_gamma_life(shape, interval):
    renewals = special.gammainc(shape * np.arange(1, 4000), interval).sum() if interval < 1e4 else interval / shape
    assert measures(gamma(shape), block(interval))["rocof"] == approx(renewals / interval, rel=1e-9)


@pytest.mark.parametrize("age", [0, 0.45, 0.65])
@pytest.mark.parametrize("policy", [BREAKDOWN, at_age(0.6), block(0.6), block(0.03, "minimal_repair"), block(400)])
@pytest.mark.parametrize("life", ["exponential", "gamma", "deterministic", "uniform", "mixture"])
def test_the_discounted_cost_is_where_the_curve_ends(life, policy, age):
    costs = COSTS | {"growth_rate": 1}
    curve = ask(part(LIVES[life], policy, age=age, costs=costs), times=[3.01], discount_rate=11).curve
    found = measures(LIVES[life], policy, 11, age=age, costs=costs)["discounted_cost"]
    assert found == approx(curve.expected_cost[0], rel=1e-8, abs=1e-11)


@pytest.mark.parametrize("shape", [0.5, 3, 12])
def test_discounted_minimal_repair(shape):
    found = measures(weibull(shape, 40), MINIMAL, 0.04)
    assert found["discounted_cost"] == approx(5 * math.gamma(shape + 1) / 1.6**shape, rel=1e-9)
    assert found["cost_rate"] == (0 if shape < 1 else math.inf)


@pytest.mark.parametrize("life", ["erlang", "inverse_gaussian", "phase_type", "two_moment"])
def test_minimal_repair_ends_at_the_last_hazard_rate(life):
    result = ask(part(LIVES[life], MINIMAL), times=[1e5])
    assert result.long_run.rocof == approx(result.curve.rocof[0], rel=1e-4)


def test_a_tie_of_life_and_interval_is_a_failure():
    assert measures(fixed(0.1 + 0.2), at_age(0.3))["preventive_rate"] == 0
    assert measures(fixed(0.3), at_age(0.3 - 1e-9))["rocof"] == 0
    assert measures(fixed(0.1), block(0.3))["rocof"] == approx(10)


def test_prices_that_outgrow_the_discount_cost_without_end():
    parts = [component(weibull(2), at_age(1), costs=COSTS | {"growth_rate": 0.05})]
    assert evaluate(parts, discount_rate=0.05).values["discounted_cost"] == math.inf
    assert "discounted_cost" not in applicable(parts, discount_rate=None)


def test_an_old_part_under_age_replacement():
    def hazard(x):
        return (0.5 + x) ** 3 - 0.125

    first = integrate.quad(lambda x: 3 * (0.5 + x) ** 2 * math.exp(-hazard(x) - x), 0, 0.3)[0]
    replaced = math.exp(-hazard(0.3) - 0.3)
    new, old = (measures(weibull(3), at_age(0.8), 1, age=age)["discounted_cost"] for age in (0, 0.5))
    assert old == approx(first * (5 + new) + replaced * (1 + new), rel=1e-10)


@pytest.mark.parametrize("measure", ["cost_rate", "discounted_cost"])
@pytest.mark.parametrize(
    ("life", "policy", "failure", "never"),
    [
        (weibull(0.8), at_age(5), 5, True),
        (weibull(1), at_age(50), 5, True),
        (weibull(3), at_age(50), 0.9, True),
        (weibull(0.8), block(5, "minimal_repair"), 5, True),
        (gamma(2), block(50), 3.5, True),
        (gamma(2), block(50), 4.5, False),
        (weibull(2.5), at_age(0.001), 5, False),
        (weibull(2.5), at_age(0.5), 5, False),
        (weibull(1.5), block(1e-3, "minimal_repair"), 0.1, False),
        (fixed(1), at_age(2), 1.01, False),
        (uniform(0, 1), block(0.5, "minimal_repair"), 5, False),
    ],
)
def test_the_advice_that_replacement_never_pays(life, policy, failure, never, measure):
    parts = [component(life, policy, costs={"failure": failure, "preventive": 1})]
    notices = advise(parts, discount_rate=0.01, measure=measure, varied=[0])
    assert [notice.code for notice in notices] == ["replacement_never_pays"] * never


def test_the_advice_reaches_the_optimiser():
    request = {
        "components": [part(weibull(0.8, 1000), at_age(500), costs=COSTS)],
        "minimize": "cost_rate",
        "variables": [{"path": "/components/0/policy/interval", "low": 10, "high": 5000}],
    }
    result = optimize.solve(optimize.OptimizeRequest.model_validate(request))
    assert "replacement_never_pays" in {warning.code for warning in result.diagnostics.warnings}


@pytest.mark.parametrize("on_failure", ["replace", "minimal_repair"])
def test_failures_too_rare_to_cost_anything_raise_no_warning(on_failure):
    found = measures(weibull(200), block(0.5, on_failure), 0.05, age=0.2)
    assert found["discounted_cost"] == approx(1 / math.expm1(0.025), rel=1e-13)


def test_no_part_fails_before_its_shortest_life():
    assert measures(uniform(0.99, 1.01), at_age(0.99))["rocof"] == 0
