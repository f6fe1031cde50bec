"""Imperfect repair against its limits, closed forms and direct quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from sojourn_models.errors import TooLarge
from sojourn_models.replacement import Component, discounted_events, long_run_rates
from sojourn_service.questions.optimize import OptimizeRequest, solve
from tests.approx import approx
from tests.replacement.fleets import (
    BREAKDOWN,
    LIVES,
    MINIMAL,
    ask,
    assert_honest,
    block,
    codes,
    column,
    fixed,
    gamma,
    imperfect,
    part,
    uniform,
    weibull,
)

EDGES = np.array([0, 0.4, 1.5, 3])
MODELS = pytest.mark.parametrize("model", [1, 2])


def numbers(result):
    curve = result.curve
    return np.concatenate([curve.rocof, curve.expected_failures, curve.expected_cost, column(result, "variance")])


def forecast(life, policy, unit=1, **fields):
    component = part(life, policy, costs={"failure": 2}, **fields)
    return ask(component, times=EDGES[1:] * unit, periods=EDGES * unit, discount_rate=0.2 / unit)


@MODELS
@pytest.mark.parametrize(("life", "age"), [(weibull(1.5, 2), 0), (gamma(3, 2), 0.8)])
@pytest.mark.parametrize(("kept", "plain"), [(1e-13, BREAKDOWN), (1 - 1e-13, MINIMAL)])
def test_limits_are_renewal_and_minimal_repair(model, life, age, kept, plain):
    policy = imperfect(model, kept, 3.5)
    result, limit = forecast(life, policy, age=age), forecast(life, plain, age=age)
    assert_honest(result, numbers(result), numbers(limit), reference=limit.diagnostics.error + 1e-11)


@pytest.mark.parametrize(("kept", "on_failure"), [(0, "replace"), (1, "minimal_repair")])
def test_the_ends_are_the_plain_policies(kept, on_failure):
    results = (forecast(weibull(2), policy, age=0.3) for policy in (imperfect(1, kept, 1), block(1, on_failure)))
    assert next(results) == next(results)


@MODELS
@pytest.mark.parametrize(("shape", "age"), [(0.3, 0.0), (2.5, 0.02)])
def test_two_failures_by_quadrature(model, shape, age):
    """So early that a third failure is too rare to count, and the two models agree on the second."""
    end, kept = 0.03 if shape > 1 else 1e-13, 0.4

    def second_follows(hazard):
        first = (age**shape + hazard) ** (1 / shape)
        return math.exp(-hazard) * -math.expm1((kept * first) ** shape - (kept * first + age + end - first) ** shape)

    hazard = (age + end) ** shape - age**shape
    second = integrate.quad(second_follows, 0, hazard, epsabs=1e-16)[0]
    mean = -math.expm1(-hazard) + second
    result = ask(part(weibull(shape), imperfect(model, kept), age=age), periods=[0, end], tolerance=1e-8)
    found = result.periods[0].mean, result.periods[0].variance
    assert second > 1e-9
    assert_honest(result, found, [mean, mean + 2 * second - mean**2], tolerance=1e-8, reference=3 * hazard**3)


@pytest.mark.parametrize("kept", [0.1, 0.6, 0.95])
def test_long_run_of_kijima_2_for_a_weibull(kept):
    """The cumulative hazard at failure is Σ rⁿ·Eₙ with r = kept^shape, a mixture of exponentials."""
    shape = 2.5 if kept < 0.9 else 20
    ratio, n = kept**shape, np.arange(60)
    products = np.append(1, np.cumprod(1 - ratio ** (n + 1.0)))
    weights = (-1.0) ** n * ratio ** (n * (n + 1) / 2) / products[:-1] / products[-1]
    age_at_failure = special.gamma(1 + 1 / shape) * weights @ kept**n
    rates = long_run_rates(Component.model_validate(part(weibull(shape), imperfect(2, kept))))
    assert abs(rates.failures * (1 - kept) * age_at_failure - 1) <= rates.error < 1e-9


def test_a_fixed_life():
    """Failures come at 1, 1.5, 1.75, … and without end by 2 in model I, and every half unit in model II."""
    times = [0.9, 1, 1.5, 1.8, 2]
    first, second = (ask(part(fixed(1), imperfect(model, 0.5)), times=times, periods=[1, 1.9, 2]) for model in (1, 2))
    assert first.curve.expected_failures == [0, 1, 2, 3, None]
    assert [period.spares for period in first.periods] == [3, None]
    assert "not_finite" in codes(first)
    assert second.curve.expected_failures == [0, 1, 2, 2, 3]
    assert second.long_run.rocof == approx(2, rel=1e-10)


def test_a_uniform_life_in_kijima_1():
    """The gaps use up the life that is left by independent factors 1 − kept·U, so at first m(t) = (1 − q·t)^(−1/q)."""
    times = np.array([0.2, 0.7, 0.99])
    result = ask(part(uniform(0, 1), imperfect(1, 0.4)), times=times)
    assert_honest(result, result.curve.rocof, (1 - 0.4 * times) ** -2.5)


def test_a_uniform_life_in_kijima_2():
    """The age at failure has the mean 1 / (2 − kept), and a gap is 1 − kept of it."""
    rates = long_run_rates(Component.model_validate(part(uniform(0, 1), imperfect(2, 0.4))))
    assert abs(rates.failures / (1.6 / 0.6) - 1) <= rates.error < 1e-9


@MODELS
def test_time_unit(model):
    plain = forecast(weibull(2), imperfect(model, 0.5), age=0.5)
    scaled = forecast(weibull(2, 8760), imperfect(model, 0.5), 8760, age=4380)
    assert numbers(scaled)[3:] == approx(numbers(plain)[3:], rel=2e-7)
    assert scaled.curve.rocof == approx(np.array(plain.curve.rocof) / 8760, rel=2e-7)


def test_keeping_more_age_means_more_failures():
    policies = imperfect(2, 0.3), imperfect(1, 0.3), imperfect(1, 0.7), MINIMAL
    totals = [ask(part(weibull(2), one), times=[3]).curve.expected_failures[0] for one in (BREAKDOWN, *policies)]
    assert (np.diff(totals) > 0.1).all()


@MODELS
@pytest.mark.parametrize("interval", [None, 1.3])
def test_discounted_cost_is_the_limit_of_the_curve(model, interval):
    component = part(weibull(2), imperfect(model, 0.5, interval), age=0.4, costs={"failure": 3, "preventive": 1})
    result, parsed = ask(component, times=[16], discount_rate=2), Component.model_validate(component)
    events = discounted_events(parsed, 2)
    assert events.cost_error(parsed) < 1e-9
    assert_honest(result, result.curve.expected_cost, events.cost(parsed), reference=1e-9)


@pytest.mark.parametrize(("model", "shape"), [(1, 0.8), (2, 2)])
def test_overhauls_that_never_pay(model, shape):
    component = part(weibull(shape), imperfect(model, 0.5, 1), costs={"failure": 1, "preventive": 5})
    variable = {"path": "/components/0/policy/interval", "low": 0.5, "high": 1.9}
    result = solve(
        OptimizeRequest.model_validate({"components": [component], "minimize": "cost_rate", "variables": [variable]})
    )
    assert "replacement_never_pays" in codes(result)


@pytest.mark.parametrize(
    ("component", "field"),
    [
        (part(weibull(50), imperfect(1, 0.9)), "policy"),
        (part({"type": "discrete", "values": np.geomspace(1, 30, 400).tolist()}, imperfect(1, 0.1)), "lifetime"),
        (part(LIVES["mixture"], imperfect(2, 0.5)), "lifetime"),
    ],
)
def test_refusals_name_the_field(component, field):
    with pytest.raises(TooLarge) as refusal:
        ask(component, times=[20])
    assert refusal.value.faults[0].location == ("components", 0, field)
