"""Fixed times whose kinks are taken out in part, or never reached, against exact values."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.reference import fixed_age, lattice
from tests.reference.laws import erlang, exponential
from tests.servers import ROOT
from tests.systems import catalogue as make
from tests.systems.asking import assert_exact, availability, distance, interval, profit


@pytest.mark.parametrize("horizon", [8760, 8760 * (1 - 1e-9), 5000])
@pytest.mark.parametrize("rate", [2e-6, 3e-4])
def test_a_valve_whose_test_falls_at_or_after_the_horizon(rate, horizon):
    states, test = {"ok": (True, "t"), "failed": (False, "t")}, {"t": ("pm", make.fixed(8760))}
    valve = make.state_model(states, test, [("ok", "failed", rate)], [("ok", "ok", 1), ("failed", "ok", 1)])
    levels = np.array([0.2, 0.9, 0.999, 1])
    missed = -np.expm1(-rate * horizon * levels)
    truth = {"probability_missed": missed, "expected_shortfall": levels - missed / (rate * horizon)}
    assert_exact(interval(valve, horizon=horizon, levels=levels.tolist()), truth, 1e-6)


@pytest.mark.parametrize("start", ["new", "restart"])
def test_observed_repairs_of_which_some_outlast_the_horizon(start):
    system, allowances = make.standby(make.discrete(1, 2, 5), make.discrete(3, 9, 12)), [0, 2, 4.5, 6]
    result = interval(system, horizon=9, levels=[1 - down / 9 for down in allowances], start=start)
    assert_exact(result, lattice.risks(system, 9, allowances, start), 1e-6)


def test_a_test_that_falls_before_the_horizon_or_after_it():
    states, between = {"ok": (True, "t"), "failed": (False, "t")}, make.discrete(0.6, 2)
    unit = make.state_model(
        states, {"t": ("pm", between)}, [("ok", "failed", 0.7)], [("ok", "ok", 1), ("failed", "ok", 1)]
    )
    # Over a horizon of 1 the first round ends at 0.6 or not at all, and the second does not end.
    first, allowed = stats.expon(scale=1 / 0.7), 0.25

    def missed_later(down):
        return first.cdf(max(0.4 - (allowed - down), 0)) if down < allowed else 1.0

    short = integrate.quad(lambda x: first.pdf(x) * missed_later(0.6 - x), 0, 0.6, points=[0.35], epsabs=1e-13)[0]
    truth = (first.cdf(1 - allowed) + short + first.sf(0.6) * missed_later(0)) / 2
    assert_exact(interval(unit, horizon=1, levels=[1 - allowed]), {"probability_missed": [truth]}, 1e-6)


def rounds_of_pm(law, rate):
    """They begin after an exponential wait, and go on for ever."""
    states = {"idle": (True, None), "busy": (True, "pm")}
    return make.state_model(states, {"pm": ("pm", law)}, [("idle", "busy", rate)], [("busy", "busy", 1)])


ODD_LENGTHS = {
    "random": np.random.default_rng(5).uniform(0.6, 0.95, 40),
    "even, off any lattice": 0.6 + np.arange(40) * math.e / 303,
    "nearly even": 0.6 + 0.35 * np.linspace(0, 1, 40) ** 1.01,
    "narrowing": np.sqrt(np.linspace(0.36, 0.9, 40)),
    "in pairs": 0.6 + np.add.outer(2 * np.arange(20), [0, 0.37]).ravel() * math.e / 303,
    "at two steps": (np.outer([2, 1.8274], np.arange(20)) * math.e / 303 + [[0.6], [0.603]]).ravel(),
}


@pytest.mark.parametrize("name", ODD_LENGTHS)
@pytest.mark.parametrize("rate", [0.05, 2])
@pytest.mark.parametrize("count", [40, 600])
def test_rounds_whose_lengths_are_the_quantiles_of_a_law(name, rate, count):
    lengths = np.interp(np.linspace(0, 39, count), np.arange(40), np.sort(ODD_LENGTHS[name]))
    times, ends = np.array([0.7321, 0.81, 1.4503, 1.7]), (lengths, np.add.outer(lengths, lengths).ravel())
    truth = sum(np.expm1(-rate * np.maximum(times[:, None] - end, 0)).mean(axis=1) for end in ends)
    system = rounds_of_pm(make.discrete(*lengths), rate)
    result = profit(system, economics={"cost_per_pm": 1}, times=times.tolist())
    assert distance(result["curve"]["profit"], truth) <= result["diagnostics"]["error"] < 1e-5


@pytest.mark.parametrize("name", ODD_LENGTHS)
@pytest.mark.parametrize("times", [[0.7, 1.002, 2.5, 2.999, 4.8, 5.001, 6.3], [4.8, 6.3], [4.74, 5.7123, 6.3]])
def test_rounds_that_are_seldom_of_another_length(name, times):
    """The odd lengths make too many kinks to take all out. Those of evenly spaced ones hide from a short series."""
    rate, seldom, odd = 0.05, 4e-4, ODD_LENGTHS[name]
    law = {"type": "discrete", "values": [1, *odd], "probabilities": [1 - seldom, *[seldom / 40] * 40]}
    system, times, sums, truth = rounds_of_pm(law, rate), np.array(times), np.zeros(1), 0
    for others in range(4):  # Four odd rounds have a chance under 1e-11.
        for usual in range(not others, 7):
            chance = math.comb(usual + others, others) * (1 - seldom) ** usual * seldom**others
            truth -= chance * np.expm1(-rate * np.maximum(times[:, None] - usual - sums, 0)).mean(axis=1)
        sums = np.add.outer(sums, odd).ravel() if others < 3 else sums
    assert_exact(profit(system, economics={"cost_per_pm": 1}, times=times.tolist()), {"profit": -truth})


def test_a_long_series_serves_earlier_times():
    system = make.standby(erlang(3, 2), exponential(4), make.fixed(1), exponential(30))
    times = [0.003, 0.02, 0.11, 0.4, 0.999, 1, 1.5, *(np.arange(2, 7) - 1e-3), *(np.arange(2, 7) + 2e-3)]
    truth = fixed_age.curve(system, times)
    del truth["reliability"]
    assert_exact(availability(system, times=times), truth)


@pytest.mark.parametrize("age", [0.4, 0.7, 1.1])
def test_many_times_among_the_kinks_of_a_fixed_age(age):
    system = make.standby(erlang(3, 2), exponential(5), make.fixed(age), exponential(20))
    times = (age * np.concatenate([np.linspace(0.3, 11.9, 30), np.arange(1, 12) * (1 + 2e-4)])).tolist()
    truth = fixed_age.curve(system, times)
    del truth["reliability"]
    assert_exact(availability(system, times=times), truth)


def test_the_benchmarks_observed_repairs_meet_the_tolerance():
    cases = json.loads((ROOT / "benchmarks" / "speed.json").read_text(encoding="utf-8"))
    (request,) = (case["request"] for case in cases if "observed" in case["name"])
    assert availability(**request)["diagnostics"]["error"] <= 1e-7


def test_forty_observed_repairs_meet_the_tolerance_whichever_series_serves_a_time():
    repairs = make.discrete(*np.random.default_rng(3).lognormal(3, 0.6, 40).round(2))
    system, times = (
        make.standby(make.weibull(2.5, 1000), repairs, make.fixed(600), make.fixed(40)),
        np.arange(50) * 87.6,
    )
    many, few = (availability(system, times=own.tolist()) for own in (times, times[:22]))
    assert max(many["diagnostics"]["error"], few["diagnostics"]["error"]) <= 1e-7
    for name, values in few["curve"].items():
        assert distance(many["curve"][name][:22], values) <= many["diagnostics"]["error"] + few["diagnostics"]["error"]
