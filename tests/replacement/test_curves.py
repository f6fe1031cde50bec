"""The curves against closed forms and exact series, with the reported error held to the true one."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from sojourn_models.distributions.gamma import gamma_log_density
from tests.approx import approx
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


def gamma_series(shape, rate, t, discount=0.0):
    """The discounted renewal function and the renewal rate: a sum of n gamma lives is gamma."""
    longest = rate * max(t)
    k = shape * np.arange(1, (longest + 12 * math.sqrt(longest) + 60) / shape + 2)[:, None]
    mean = (rate / (rate + discount)) ** k * special.gammainc(k, (rate + discount) * np.asarray(t))
    return mean.sum(axis=0), rate * np.exp(gamma_log_density(k, rate * np.asarray(t))).sum(axis=0)


@pytest.mark.parametrize("seed", range(30))
def test_random_gamma_lives(seed):
    rng = np.random.default_rng(seed)
    shape, mean, count = 10 ** rng.uniform(-1.2, 2.5), 10 ** rng.uniform(-2, 6), int(10 ** rng.uniform(0, 3))
    t = mean * 10 ** rng.uniform(-1, 2) * np.append(rng.random(12), 10 ** rng.uniform(-8, 0, 4))
    discount = rng.uniform(0, 3) / t.max()
    result = ask(part(gamma(shape, shape / mean), count=count, costs={"failure": 2}), times=t, discount_rate=discount)
    failures, rate = gamma_series(shape, shape / mean, t)
    assert_honest(result, result.curve.expected_failures, count * failures)
    assert_honest(result, result.curve.rocof, count * rate)
    assert_honest(result, result.curve.expected_cost, 2 * count * gamma_series(shape, shape / mean, t, discount)[0])


@pytest.mark.parametrize(
    ("shape", "times"),
    [(400, [0.97, 250.3, 1000]), (1e6, [0.9995, 20.001, 20.5]), (0.5, [1e-12, 1000]), (0.02, [1e-20, 1, 50])],
)
def test_hard_gamma_lives(shape, times):
    result = ask(part(gamma(shape, shape)), times=times)
    failures, rate = gamma_series(shape, shape, times)
    assert_honest(result, result.curve.expected_failures, failures)
    assert_honest(result, result.curve.rocof, rate)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-10])
@pytest.mark.parametrize("shape", [0.5, 10])
def test_every_tolerance_is_met(shape, tolerance):
    t = np.linspace(0.2, 20, 100)
    result = ask(part(gamma(shape, 2)), times=t, tolerance=tolerance)
    found = [result.curve.expected_failures, result.curve.rocof]
    assert_honest(result, found, gamma_series(shape, 2, t), tolerance=tolerance)


def test_a_million_lives_reach_the_asymptote():
    result = ask(part(weibull(2, 2 / math.sqrt(math.pi))), times=[9e5])
    assert_honest(result, result.curve.expected_failures + result.curve.rocof, [9e5 + 2 / math.pi - 1, 1])


def test_uniform_life_at_and_beside_its_kinks():
    t = [0.5, 1 - 1e-7, 1, 1 + 1e-7, 2, 2.001, 3, 6.5]

    def renewal(x):  # Each term is entire, so the rate just after a kink is that of the terms then present.
        return lambda y: sum((k - y) ** k * mpmath.exp(y - k) / mpmath.factorial(k) for k in range(int(x) + 1)) - 1

    result = ask(part(uniform(0, 1)), times=t)
    with mpmath.workdps(40):
        assert_honest(result, result.curve.expected_failures, [renewal(x)(mpmath.mpf(x)) for x in t])
        assert_honest(result, result.curve.rocof, [mpmath.diff(renewal(x), x) for x in t])


@pytest.mark.parametrize("shape", [0.3, 0.7, 1.2, 2.5])
def test_age_replacement_in_its_second_interval(shape):
    """Up to 2T, M is the renewal function of the cut life plus what the survivors of the first interval add."""
    interval, cdf = 0.6, stats.gamma(shape).cdf
    survives = 1 - cdf(interval)

    def mean(x):
        return gamma_series(shape, 1, [x])[0][0] if x > 0 else 0.0

    def twice(x):  # The renewal measure convolved with itself, with the unit mass at 0.
        n = np.arange(1, 120)
        return 1 + (n + 1) @ special.gammainc(n * shape, x) if x > 0 else 1.0

    def exact(x):
        lost = integrate.quad(lambda y: twice(x - y) * stats.gamma.pdf(interval + y, shape), 0, x, epsabs=1e-13)[0]
        return mean(interval + x) - lost + survives * (twice(x) - 1 - mean(x))

    since = np.array([0, 1e-6, 0.01, 0.45])
    result = ask(part(gamma(shape), at_age(interval)), times=interval + since)
    assert_honest(result, result.curve.expected_failures, [exact(x) for x in since], reference=1e-11)
    assert_honest(result, result.curve.expected_preventive, [survives * (1 + mean(x)) for x in since])
    assert (result.curve.rocof[0] is None) == (shape < 1)


@pytest.mark.parametrize("age", [0, 0.25])
def test_age_replacement_cannot_change_a_constant_rate(age):
    """The two phases hide the constant rate from the solver."""
    hidden = {"type": "phase_type", "initial": [0.5, 0.5], "generator": [[-3, 1], [4, -6]]}
    t = [0.1, 0.3, 0.35, 0.6, 2.4, 7.77]
    fields = {"age": age, "costs": {"failure": 2, "preventive": 1}}
    result, known = (
        ask(part(life, at_age(0.3), **fields), times=t, discount_rate=0.2)
        for life in (hidden, {"type": "exponential", "rate": 2})
    )
    assert_honest(result, result.curve.expected_failures, 2 * np.array(t))
    for name in ("rocof", "preventive_rate", "expected_preventive", "expected_cost", "cost_rate"):
        assert_honest(result, getattr(result.curve, name), getattr(known.curve, name))


@pytest.mark.parametrize("policy", [at_age(0.83), block(0.83), block(0.83, "minimal_repair")])
@pytest.mark.parametrize("life", ["weibull", "gamma", "uniform", "mixture"])
def test_rates_are_the_slopes_of_the_expected_values(life, policy):
    t, h = np.array([0.237, 1.011, 2.953]), 1e-4
    component = part(LIVES[life], policy, age=0.11, costs={"failure": 3, "preventive": 1, "growth_rate": 0.5})
    curve = ask(component, times=np.concatenate([t - h, t, t + h]), discount_rate=0.2).curve
    for rate, total in [("rocof", "failures"), ("preventive_rate", "preventive"), ("cost_rate", "cost")]:
        before, _, after = np.reshape(getattr(curve, f"expected_{total}"), (3, 3))
        assert (after - before) / (2 * h) == approx(getattr(curve, rate)[3:6], rel=2e-5, abs=1e-7)


@pytest.mark.parametrize("unit", [1e-6, 3600, 1e9])
def test_the_time_unit_does_not_matter(unit):
    def answer(unit):
        return ask(
            part(weibull(0.7, unit), at_age(0.4 * unit), "a", age=0.1 * unit, costs={"failure": 2, "preventive": 1}),
            part(mixture((0.5, uniform(0.1 * unit, unit)), (0.5, fixed(0.3 * unit))), block(0.9 * unit), "b", count=9),
            times=unit * np.array([0.2, 0.6, 0.9, 2.75]),
            periods=unit * np.array([0, 0.3, 1.8, 3]),
            discount_rate=0.1 / unit,
        )

    scaled, plain = answer(unit), answer(1)
    assert np.multiply(scaled.curve.rocof, unit) == approx(plain.curve.rocof, rel=1e-7)
    assert scaled.curve.expected_cost == approx(plain.curve.expected_cost, rel=1e-8)
    assert scaled.curve.expected_failures == approx(plain.curve.expected_failures, rel=1e-8)
    assert [one.spares for one in scaled.periods] == [one.spares for one in plain.periods]
    assert [one.time / unit for one in scaled.planned] == approx([one.time for one in plain.planned])


@pytest.mark.parametrize(
    "life",
    [
        gamma(2, 2),
        {"type": "phase_type", "initial": [1, 0], "generator": [[-2, 2], [0, -2]]},
        {"type": "two_moment", "mean": 1, "scv": 0.5},
        mixture((0.5, gamma(2, 2)), (0.5, {"type": "phase_type", "initial": [1, 0], "generator": [[-2, 2], [0, -2]]})),
    ],
)
def test_minimal_repair_long_after_the_survival_underflows(life):
    t = np.array([0.5, 2000])
    result = ask(part(life, MINIMAL), times=t)
    assert_honest(result, result.curve.expected_failures, 2 * t - np.log1p(2 * t))
    assert_honest(result, result.curve.rocof, 4 * t / (1 + 2 * t))
    assert result.long_run.rocof == approx(2, rel=1e-12)


@pytest.mark.parametrize("shape", [0.2, 3])
def test_discounted_minimal_repair(shape):
    t = np.array([1e-4, 1, 300])
    result = ask(part(weibull(shape), MINIMAL, costs={"failure": 1}), times=t, discount_rate=0.1)
    assert_honest(
        result, result.curve.expected_cost, special.gamma(shape + 1) * special.gammainc(shape, t / 10) * 10**shape
    )


def test_minimal_repair_past_the_longest_life_is_null():
    result = ask(
        part(uniform(0, 2), MINIMAL, costs={"failure": 1}), times=[1, 2, 3], periods=[0, 1, 2, 3], discount_rate=1
    )
    assert result.curve.expected_failures == [approx(math.log(2)), None, None]
    assert result.curve.expected_cost[1:] == [None, None]
    assert [one.spares for one in result.periods] == [2, None, None]
    assert "not_finite" in codes(result)


def test_shares_of_tiny_rates_keep_their_digits():
    result = ask(part(gamma(10, 2), name="a"), part(gamma(12, 9), name="b", count=3), times=[0, 0.01, 0.2, 4])
    a, b = (gamma_series(*life, [0.01, 0.2, 4])[1] for life in ((10, 2), (12, 9)))
    assert result.components[0].share[0] is None
    assert_honest(result, result.components[0].share[1:], a / (a + 3 * b))
