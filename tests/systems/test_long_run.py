"""Long-run values and the MTSF, to 1e-9 relative however small they are."""

import math

import numpy as np
import pytest

from tests.approx import approx
from tests.reference.chain import Chain
from tests.reference.formulas import correlated_long_run, standby_long_run
from tests.reference.laws import erlang, exponential
from tests.reference.paths import LONG_RUN, prices
from tests.systems import catalogue as make
from tests.systems.asking import assert_long_run, availability, codes, mtsf, profit
from tests.systems.catalogue import ECONOMICS, LAWS
from tests.systems.random_models import MARKOVIAN, any_law, freely_switching, random_system


def assert_as_chain(system):
    chain = Chain(system)
    assert_long_run(availability(system), chain.long_run())
    assert_long_run(mtsf(system), {"mtsf": chain.mtsf()})
    return chain


def assert_as_formulas(system):
    assert_long_run(mtsf(system) | availability(system), standby_long_run(system), honest=False)


@pytest.mark.parametrize("service", [30, 0.5, 1e-3, 1e-7])
@pytest.mark.parametrize("kind", [kind for kind in MARKOVIAN if kind != "correlated"])
def test_phase_type_systems(kind, service):
    for seed in range(3):
        assert_as_chain(random_system(kind, np.random.default_rng(seed), service))


@pytest.mark.parametrize("correlation", [0, 0.005])
def test_correlated_standby(correlation):
    system = make.correlated(0.5, erlang(2, 3), 2, 4, correlation)
    chain = Chain(system)
    assert_long_run(mtsf(system) | availability(system), chain.long_run() | {"mtsf": chain.mtsf()}, honest=False)


@pytest.mark.parametrize("correlation", [0.3, 0.8, 0.97])
def test_strongly_correlated_standby(correlation):
    system = make.correlated(0.05, erlang(2, 0.4), 0.9, 4, correlation)
    assert_long_run(mtsf(system) | availability(system), correlated_long_run(system), honest=False)


def test_state_models_that_switch_freely():
    met = set()
    for seed in range(120):
        system = freely_switching(np.random.default_rng(seed))
        chain = assert_as_chain(system)
        up, failures = chain.stationary @ chain.up, chain.stationary @ chain.gains["failures"]
        if not failures:
            result = availability(system)
            assert result["up_time_scv"] is None
            assert codes(result)
        ending = "cycles" if failures else "up" if up > 1 - 1e-12 else "down" if up == 0 else "up or down"
        met |= {ending, {None: "may never fail", 0: "starts down"}.get(chain.mtsf(), "fails")}
    assert met == {"cycles", "up", "down", "up or down", "may never fail", "starts down", "fails"}


def test_periods_of_two_closed_classes_are_weighted_by_how_often_they_occur():
    states = {"new": (True, None), "a": (True, None), "A": (False, "r"), "b": (True, None), "B": (False, "r")}
    moves = [("new", "a", 1), ("new", "b", 3), ("a", "A", 0.1), ("b", "B", 5)]
    assert_as_chain(make.state_model(states, {"r": ("repair", erlang(2, 2))}, moves, [("A", "a", 1), ("B", "b", 1)]))


@pytest.mark.parametrize("place", ["lifetime", "repair", "recall", "pm"])
@pytest.mark.parametrize("name", LAWS)
def test_every_distribution_in_every_place(name, place):
    assert_as_formulas(make.SYSTEMS["standby"] | {place: LAWS[name]})


@pytest.mark.parametrize("seed", range(12))
def test_random_standby_systems(seed):
    assert_as_formulas(random_system("standby", np.random.default_rng(seed), 0.3, any_law))


@pytest.mark.parametrize(
    "system",
    [
        make.standby(make.weibull(2.5, 1e5), make.lognormal(2, 1)),
        make.standby(make.weibull(3, 1e5), make.fixed(8), make.fixed(5e4), make.uniform(1, 4)),
        make.standby(make.lognormal(1000, 300), make.gamma(2, 8)),
        make.standby(make.gamma(0.5, 1e9), make.weibull(0.6, 1)),
    ],
)
def test_twelve_nines_with_general_times(system):
    assert availability(system)["unavailability"] < 1e-12
    assert_as_formulas(system)


@pytest.mark.parametrize("load", [1e-6, 4e-8])
def test_twelve_nines_with_a_fixed_repair(load):
    """The down time of a cycle is d − (1 − exp(−λd)) / λ, here as its series."""
    down = sum((-load) ** k / math.factorial(k) for k in range(2, 6))
    truth = {"unavailability": down / (1 + down), "failure_frequency": -math.expm1(-load) / (1 + down)}
    assert_long_run(availability(make.standby(exponential(1), make.fixed(load))), truth)
    assert_long_run(availability(make.k_out_of_n(2, 1, 1, make.fixed(load))), truth)


def test_many_spares():
    chain = assert_as_chain(make.k_out_of_n(14, 2, 1e-3, erlang(3, 1), standby_failure_rate=1e-4))
    assert chain.long_run()["unavailability"] < 1e-25


@pytest.mark.parametrize("preemption", [None, {"repair": erlang(2, 3), "up_to_state": 47}])
def test_a_unit_of_fifty_states(preemption):
    generator = make.wear([30 + state for state in range(49)], [0.002 * state for state in range(49)])
    pms = [exponential(6 - state / 12) for state in range(48)]
    system = make.degrading(generator, 44, erlang(2, 4), pm_by_state=pms, preemption=preemption)
    chain = Chain(system)
    assert_long_run(mtsf(system) | availability(system), chain.long_run() | {"mtsf": chain.mtsf()}, honest=False)


@pytest.mark.parametrize("kind", ["standby", "partial", "degrading", "k_out_of_n"])
def test_profit_and_its_parts(kind):
    system = random_system(kind, np.random.default_rng(5))
    rates, result = Chain(system).long_run(), profit(system, economics=ECONOMICS)
    earned = sum(prices(ECONOMICS)[gain] * rates.get(name, 0) for name, gain in LONG_RUN.items() if gain != "fast")
    revenue = ECONOMICS["up_revenue_rate"] * rates["availability"]
    assert_long_run(result, {"profit_rate": earned, "revenue_rate": revenue, "cost_rate": revenue - earned})
    assert sum(cost["rate"] for cost in result["costs"]) == approx(result["cost_rate"], rel=1e-13)


@pytest.mark.parametrize(("repair", "failures"), [(0.3, 0), (0.3001, 1 / 0.3001)])
def test_a_service_that_ends_as_the_other_unit_stops_is_in_time(repair, failures):
    result = availability(make.standby(make.fixed(0.3), make.fixed(repair)))
    assert_long_run(result, {"failure_frequency": failures, "visit_frequency": 0 if failures else 1 / 0.3})


def test_a_failure_at_the_recall_age_is_a_failure():
    result = availability(make.standby(make.fixed(2), make.fixed(1), make.fixed(2), make.fixed(0.5)))
    assert_long_run(result, {"repair_frequency": 0.5, "pm_frequency": 0})
