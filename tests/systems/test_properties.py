"""What must hold whatever the true values are."""

import numpy as np
import pytest

from tests.approx import approx
from tests.reference.laws import exponential
from tests.systems import catalogue as make
from tests.systems.asking import availability, distance, interval, mtsf, profit
from tests.systems.catalogue import ECONOMICS, LAWS, SYSTEMS, WEAR

TIMES = [0.3, 1.1, 6]
DURATIONS = {"mean", "sd", "scale", "value", "values", "low", "high", "start_fast_above", "switch_fast_above"}
DURATIONS |= {"mean_up_time", "mean_down_time", "mtsf", "times", "durations"}
DURATIONS |= {"interval", "first_test", "test_duration", "location"}


def in_unit(value, unit, name=""):
    """A request or a result with every time multiplied by `unit`."""
    if isinstance(value, dict):
        scaled = {key: in_unit(part, unit, key) for key, part in value.items()}
        if value.get("type") == "inverse_gaussian":
            scaled["shape"] *= unit
        return scaled | ({"mu": value["mu"] + np.log(unit)} if "mu" in value else {})
    if isinstance(value, list):
        return [in_unit(part, unit, name) for part in value]
    if name.endswith(("rate", "rate_alone", "frequency")) or name in ("generator", "alpha", "beta"):
        return value and value / unit
    return value and value * unit if name in DURATIONS else value


def everything(system, unit=1):
    """The results of /availability and /mtsf in one flat mapping, asked in another unit and turned back."""
    system, times = in_unit(system, unit), [time * unit for time in TIMES]
    result, first = availability(system, times=times, durations=times), mtsf(system, times=times)
    result = result | result["curve"] | result["periods"] | first["curve"] | {"mtsf": first["mtsf"]}
    if "states" in result:
        result["states"] = [state["probability"] for state in result["states"]]
    return in_unit({name: value for name, value in result.items() if isinstance(value, float | list)}, 1 / unit)


def assert_same(one, other, but=()):
    for name in (one.keys() & other.keys()) - set(but):
        if isinstance(one[name], list):
            assert distance(one[name], other[name]) <= 2e-7, name
        else:
            assert one[name] == approx(other[name], rel=2e-9), name


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_time_unit_does_not_matter(name):
    unit = (3.6e9, 1 / 8760, 7e-10)[len(name) % 3]
    assert_same(everything(SYSTEMS[name], unit), everything(SYSTEMS[name]))


@pytest.mark.parametrize("unit", [1e-9, 3.6e9])
def test_the_time_unit_does_not_matter_to_a_contract(unit):
    system = make.standby(LAWS["phase_type"], LAWS["lognormal"])
    one, other = (interval(in_unit(system, u), horizon=5 * u, levels=[0.7, 1], risks=[0.1]) for u in (1, unit))
    for name in ("probability_missed", "expected_shortfall", "guaranteed_levels", "mean"):
        assert distance(one[name], other[name]) <= 2e-6


@pytest.mark.parametrize("name", LAWS)
def test_a_standby_pair_is_one_out_of_two(name):
    """The two go through different engines, so each checks the other for every type of repair time."""
    assert_same(
        everything(make.standby(exponential(0.8), LAWS[name])), everything(make.k_out_of_n(2, 1, 0.8, LAWS[name]))
    )


LIFE, REPAIR, PM = make.weibull(2, 1.3), make.gamma(1.5, 0.8), make.lognormal(0.4, 0.2)
PAIR = make.standby(exponential(0.8), REPAIR)
WEAR_OUT = {"type": "phase_type", "initial": [1, 0, 0, 0], "generator": [row[:-1] for row in WEAR[:-1]]}
SAME = {
    "no correlation": (make.correlated(0.8, REPAIR, 2, 3, 0), PAIR | {"recall": exponential(2), "pm": exponential(3)}),
    "no partial failure": (make.partial((0.8, 0, 1, 1), REPAIR, PM), PAIR),
    "nothing adapts": (make.adaptive(0.8, 0.8, 2, 2), make.standby(exponential(0.8), exponential(2))),
    "never fast": (make.two_speed(LIFE, make.gamma(1.5, 1.6), 2, 5), make.standby(LIFE, REPAIR)),
    "always fast": (make.two_speed(LIFE, make.gamma(1.5, 4), 2, 5, start_fast_above=0), make.standby(LIFE, REPAIR)),
    "equal speeds": (
        make.two_speed(LIFE, REPAIR, 1, 1, start_fast_above=1, switch_fast_above=0.2),
        make.standby(LIFE, REPAIR),
    ),
    "a switch at once": (
        make.two_speed(exponential(0.8), exponential(1), 2, 5, switch_fast_above=0),
        make.adaptive(0.8, 0.8, 2, 5),
    ),
    "no control limit": (make.degrading(WEAR, 4, REPAIR, pm=PM), make.standby(WEAR_OUT, REPAIR)),
    "preemption up to the last state": (
        make.degrading(WEAR, 2, REPAIR, pm=PM, preemption={}),
        make.degrading(WEAR, 2, REPAIR, pm_by_state=[PM] * 3, preemption={"repair": REPAIR, "up_to_state": 3}),
    ),
    "no spare": (make.k_out_of_n(2, 2, 0.4, REPAIR), make.alternating(exponential(0.8), REPAIR)),
    "a recall that never comes": (
        make.standby(make.uniform(0.5, 2), REPAIR, make.fixed(3), PM),
        make.standby(make.uniform(0.5, 2), REPAIR),
    ),
}


@pytest.mark.parametrize("case", SAME)
def test_special_cases_equal_another_system(case):
    assert_same(*map(everything, SAME[case]))


@pytest.mark.parametrize("name", ["standby", "partial failure", "two speeds, ties", "alternating", "two repairers"])
def test_curves_keep_their_bounds_and_direction(name):
    times = np.linspace(0, 12, 25).tolist()
    result = availability(SYSTEMS[name], times=times, durations=times)
    curve = result["curve"] | result["periods"] | mtsf(SYSTEMS[name], times=times)["curve"]
    curve = {key: np.array(values) for key, values in curve.items()}
    for key in ("availability", "mean_availability", "reliability", "up_survival", "down_survival"):
        assert curve[key][0] == 1
        assert np.all((curve[key] >= 0) & (curve[key] <= 1))
    for key in ("reliability", "up_survival", "down_survival"):
        assert np.diff(curve[key]).max() <= 2e-7
    for key in ("expected_failures", "expected_repairs"):
        assert curve[key][0] == 0
        assert np.diff(curve[key]).min() >= -2e-7
    assert np.all(curve["reliability"] <= curve["availability"] + 2e-7)
    assert np.all(1 - curve["reliability"] <= curve["expected_failures"] + 2e-7)


@pytest.mark.parametrize(
    "improved",
    [
        lambda step: make.standby(make.weibull(2, 1 + step), REPAIR),
        lambda step: make.k_out_of_n(2 + step, 2, 0.4, REPAIR, standby_failure_rate=0.1),
        lambda step: make.k_out_of_n(6, 2, 0.4, exponential(1), repairers=1 + step),
        lambda step: make.two_speed(LIFE, REPAIR, start_fast_above=2 - step / 2),
    ],
    ids=["longer life", "more spares", "more repairers", "fast more often"],
)
def test_a_better_system_is_down_less_and_fails_later(improved):
    assert np.diff([availability(improved(step))["unavailability"] for step in range(4)]).max() < 0
    assert np.diff([mtsf(improved(step))["mtsf"] for step in range(4)]).min() > 0


@pytest.mark.parametrize(
    ("ask", "field", "part", "more"),
    [
        (availability, "times", "curve", {}),
        (availability, "durations", "periods", {}),
        (mtsf, "times", "curve", {}),
        (profit, "times", "curve", {"economics": ECONOMICS}),
        (interval, "levels", None, {"horizon": 3}),
    ],
)
def test_lists_come_in_any_order_and_may_repeat(ask, field, part, more):
    points, order = np.array([0, 0.4, 0.9, 1]), [2, 0, 3, 2, 1, 0]
    plain, mixed = (ask(PAIR, **{field: asked.tolist()}, **more) for asked in (points, points[order]))
    plain, mixed = plain.get(part, plain), mixed.get(part, mixed)
    assert mixed[field] == points[order].tolist()
    for name, values in plain.items():
        if isinstance(values, list) and values:
            assert mixed[name] == approx(np.array(values)[order], abs=1e-12)
