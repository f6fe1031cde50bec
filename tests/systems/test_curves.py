"""Curves against exact answers: each meets its tolerance, and its true error is not above `diagnostics.error`."""

import numpy as np
import pytest

from tests.reference import fixed_age
from tests.reference.chain import Chain
from tests.reference.formulas import curve_with_fixed_repair, curve_with_gamma_times
from tests.reference.laws import erlang, exponential, survival
from tests.systems import catalogue as make
from tests.systems.asking import assert_exact, availability, mtsf, profit
from tests.systems.catalogue import ECONOMICS, LAWS
from tests.systems.random_models import MARKOVIAN, random_system

TEN_YEARS = [0, 1, 8, 8.5, 16.5, 100, 720, 8760, 43_800, 87_600]


def assert_as_chain(system, times, discount_rate, tolerance=1e-7):
    chain, request = Chain(system), {"times": times, "tolerance": tolerance}
    assert_exact(availability(system, **request), chain.curve(times), tolerance)
    assert_exact(mtsf(system, **request), {"reliability": chain.reliability(times)}, tolerance)
    earned = profit(system, economics=ECONOMICS, discount_rate=discount_rate, **request)
    assert_exact(earned, {"profit": chain.profit(ECONOMICS, times, discount_rate)}, tolerance)
    if chain.stationary @ chain.gains["failures"]:
        assert_exact(availability(system, durations=times, tolerance=tolerance), chain.periods(times), tolerance)


@pytest.mark.parametrize("seed", range(64))
def test_random_models(seed):
    rng = np.random.default_rng(seed)
    system = random_system(MARKOVIAN[seed % len(MARKOVIAN)], rng, 10 ** rng.uniform(-2, 0.5))
    if system["type"] == "correlated_standby":
        system["correlation"] /= 10  # Keeps the chain small.
    times = [0, *10 ** rng.uniform(-3, 2, 3)]
    assert_as_chain(system, times, rng.choice([0, 0.1]), rng.choice([1e-4, 1e-7, 1e-7, 1e-9]))


@pytest.mark.parametrize(
    "system",
    [
        make.standby(erlang(3, 3e-3), erlang(4, 0.5), erlang(2, 2e-3), exponential(0.25)),
        make.k_out_of_n(3, 2, 2e-3, erlang(8, 1), standby_failure_rate=1e-4),
        make.degrading((np.array(make.WEAR) / 1000).tolist(), 2, erlang(2, 0.25), pm=erlang(2, 1), preemption={}),
    ],
    ids=lambda system: system["type"],
)
def test_eight_hour_repairs_over_ten_years(system):
    assert_as_chain(system, TEN_YEARS, 1e-5)


@pytest.mark.parametrize(
    "up",
    [
        make.gamma(0.5, 1000),
        make.gamma(1, 1000),
        make.gamma(40, 1000),
        {"type": "inverse_gaussian", "mean": 1000, "shape": 700},
    ],
)
def test_fixed_eight_hour_repairs_over_ten_years(up):
    result = availability(make.alternating(up, make.fixed(8)), times=TEN_YEARS)
    assert_exact(result, curve_with_fixed_repair(up, 8, TEN_YEARS))


def test_a_nearly_fixed_life_keeps_its_rhythm():
    up, times = make.gamma(2500, 1), [1, 10.5, 50.3, 200.7]
    assert_exact(
        availability(make.alternating(up, make.fixed(0.1)), times=times), curve_with_fixed_repair(up, 0.1, times)
    )


@pytest.mark.parametrize(("up_shape", "down_shape"), [(0.5, 2), (0.2, 0.3), (1.5, 0.5)])
def test_densities_singular_at_zero(up_shape, down_shape):
    up, down, times = make.gamma(up_shape, 1), make.gamma(down_shape, 0.05), [1e-8, 1e-3, 0.7, 300]
    assert_exact(availability(make.alternating(up, down), times=times), curve_with_gamma_times(up, down, times))


@pytest.mark.parametrize(
    ("life", "repair", "pm"), [(exponential(0.5), 2, 5), (erlang(3, 2), 1, 30), (LAWS["phase_type"], 60, 200)]
)
def test_a_fixed_pm_age_at_and_around_its_jumps(life, repair, pm):
    system = make.standby(life, exponential(repair), make.fixed(1), exponential(pm))
    times = [0.5, 1, 1.9999, 2, 2.001, 3, 4.37, 8.02]
    truth = fixed_age.curve(system, times)
    assert_exact(mtsf(system, times=times), {"reliability": truth.pop("reliability")})
    assert_exact(availability(system, times=times), truth)


def test_fixed_times_in_decimals_land_on_their_jumps():
    """In floats 0.1 + 0.2 is above 0.3; the user means that the repair ends at 0.3."""
    result = availability(make.alternating(make.fixed(0.1), make.fixed(0.2)), times=[0.1, 0.3, 0.7, 0.9, 3])
    counts = {"expected_failures": [1, 1, 3, 3, 10], "expected_repairs": [0, 1, 2, 3, 10]}
    assert_exact(result, {"availability": [0, 1, 0, 1, 1]} | counts)


@pytest.mark.parametrize("name", LAWS)
def test_the_periods_of_one_unit_have_its_distributions(name):
    law, times = LAWS[name], [0, 0.25, 0.5, 0.75, 1, 1.7, 6]
    system, truth = make.alternating(law, law), survival(law, times)
    assert_exact(availability(system, durations=times), {"up_survival": truth, "down_survival": truth})
    assert_exact(mtsf(system, times=times), {"reliability": truth})
