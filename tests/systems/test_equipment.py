"""The changeover of a pair and the single unit, against other engines and the released answer."""

import json
import math

import numpy as np
import pytest

from sojourn_models.interval import IntervalRisk
from sojourn_models.systems import Unit
from sojourn_service.problems import Refusal
from tests.approx import approx
from tests.reference.chain import Chain
from tests.reference.laws import exponential
from tests.systems import catalogue as make
from tests.systems.asking import assert_long_run, availability, codes, distance, interval, mtsf
from tests.systems.random_models import any_law, random_system
from tests.systems.test_properties import assert_same, everything

RELEASED_PUMPS = json.loads("""{"type": "standby",
  "lifetime": {"type": "weibull", "shape": 2.5, "scale": 1000}, "repair": {"type": "lognormal", "mu": 5, "sigma": 0.6},
  "recall": {"type": "deterministic", "value": 600}, "pm": {"type": "deterministic", "value": 40}}""")


def test_the_released_example_keeps_its_answer():
    result = availability(RELEASED_PUMPS)
    printed = {"availability": "0.9983355167", "mean_up_time": "73729.66109", "mean_down_time": "122.9263997"}
    assert {name: f"{result[name]:.10g}" for name in printed} == printed
    assert (result["diagnostics"]["method"], codes(result)) == ("markov_renewal", set())
    assert availability(RELEASED_PUMPS | dict.fromkeys(make.FAULTS, 0) | {"recall_waits": False}) == result


@pytest.mark.parametrize("seed", range(12))
def test_the_two_engines_agree_on_a_changeover_that_all_but_never_fails(seed):
    pair = random_system("standby", np.random.default_rng([3, seed]), [1, 0.3, 0.01][seed % 3], any_law)
    plain, faulty = (availability(system) for system in (pair, pair | {"start_failure_probability": 1e-200}))
    if plain["failure_frequency"] > 1e-150:
        for name, value in plain.items():
            if isinstance(value, float):
                assert faulty[name] == approx(value, rel=1e-9, abs=1e-12 * name.endswith("scv")), name
                assert distance(faulty[name], value) <= faulty["diagnostics"]["error"] + plain["diagnostics"]["error"]


def drawn_pair(rate, repair, start, dormant, common):
    """A pair with an exponential life is a state model, which another engine solves."""
    starts = (1 - start) * (1 - common)
    return make.state_model(
        {"ready": (True, None), "dead": (True, None), "alone": (True, "fix"), "down": (False, "fix")},
        {"fix": ("repair", repair)},
        [
            ("ready", "alone", rate * starts),
            ("ready", "down", rate * (start + common - start * common)),
            ("ready", "dead", dormant),
            ("dead", "down", rate),
            ("alone", "down", rate),
        ],
        [("alone", "ready", 1), ("down", "alone", 1)],
    )


@pytest.mark.parametrize("dormant", [1e-12, 0.4, 300])
@pytest.mark.parametrize("name", ["gamma", "lognormal", "discrete", "uniform", "with a location"])
def test_a_faulty_pair_with_an_exponential_life_is_a_state_model(name, dormant):
    rate, start, common = (1e-11, 1e-13, 1e-12) if dormant < 1e-9 else (0.8, 0.1, 0.2)
    faults = dict(zip(make.FAULTS, (start, dormant * (rate if dormant < 1e-9 else 1), common), strict=True))
    pair = make.standby(exponential(rate), make.LAWS[name], **faults)
    drawn = drawn_pair(rate, make.LAWS[name], *faults.values())
    result, truth = (availability(system) | {"mtsf": mtsf(system)["mtsf"]} for system in (pair, drawn))
    assert_long_run(result, {key: value for key, value in truth.items() if isinstance(value, float)}, honest=False)
    assert distance(result["mean_up_time"], truth["mean_up_time"]) <= sum(
        one["diagnostics"]["error"] for one in (result, truth)
    )


def test_a_spare_that_never_starts_or_starts_straight_from_its_service():
    life, repair = make.fixed(2), make.fixed(1)
    assert availability(make.standby(life, repair, start_failure_probability=1))["availability"] == approx(2 / 3)
    tied = make.standby(life, make.fixed(2), start_failure_probability=1)
    assert (availability(tied)["availability"], mtsf(tied)["mtsf"]) == (1, approx(2))


def test_the_warning_comes_when_one_failed_start_in_a_thousand_doubles_the_unavailability():
    seen = set()
    for mu in np.linspace(3.5, 4.2, 8):
        for more in ({}, {"recall_waits": True, "start_failure_probability": 1e-5}):
            pair = RELEASED_PUMPS | {"repair": {"type": "lognormal", "mu": mu, "sigma": 0.6}} | more
            result, then = availability(pair), availability(pair | {"start_failure_probability": 1e-3})
            seen.add(doubles := then["unavailability"] > 2 * result["unavailability"])
            assert codes(result) == codes(mtsf(pair)) == ({"perfect_changeover"} if doubles else set())
            assert not codes(then)
            if doubles:
                assert f"{then['unavailability']:.2g} instead of" in result["diagnostics"]["warnings"][0]["message"]
    assert seen == {True, False}
    never_down = make.standby(make.uniform(2, 3), make.fixed(1))
    assert "perfect_changeover" in codes(availability(never_down))


def test_the_published_method_knows_no_faults():
    with pytest.raises(Refusal, match="remove recall_waits"):
        availability(RELEASED_PUMPS | {"recall_waits": True}, method="published")


LIFE, REPAIR = make.weibull(2, 1.3), make.gamma(1.5, 0.8)


def test_a_unit_without_pm_alternates():
    assert_same(everything(make.unit(LIFE, REPAIR)), everything(make.alternating(LIFE, REPAIR)))
    assert interval(make.unit(LIFE, REPAIR), horizon=3, levels=[0.6])["bounds"]["terms"][0] > 0


@pytest.mark.parametrize("age", [1e-4, 0.7, 30])
@pytest.mark.parametrize("name", ["exponential", "erlang", "gamma", "weibull", "lognormal"])
def test_the_closed_form_of_age_replacement_agrees_with_the_kernel(name, age):
    closed, summed = (
        availability(make.unit(make.LAWS[name], REPAIR, recall, make.uniform(0, 0.2)))
        for recall in (make.fixed(age), make.discrete(age))
    )
    for key, value in summed.items():
        if isinstance(value, float):
            assert closed[key] == approx(value, rel=1e-10, abs=1e-13 if key.endswith("scv") else 1e-200), key
            assert distance(closed[key], value) <= closed["diagnostics"]["error"] + summed["diagnostics"]["error"]


@pytest.mark.parametrize("start", ["new", "stationary"])
@pytest.mark.parametrize("repair", [make.lognormal(0.6, 0.4), make.fixed(0.5)], ids=["lognormal", "fixed"])
def test_the_series_for_a_fixed_pm_agrees_with_the_double_transform(repair, start):
    system, levels = make.unit(make.weibull(2.5, 1.5), repair, make.fixed(1), make.fixed(0.25)), [0.57, 0.78]
    result = interval(system, horizon=4.3, levels=levels, start=start)
    assert (result["diagnostics"]["method"], codes(result)) == ("fixed_pm_series", set())
    other = IntervalRisk(Unit(**system), 4.3, start=start, tolerance=1e-3).missed(np.array(levels))
    assert (np.abs(other.value - result["probability_missed"]) <= other.error + result["diagnostics"]["error"]).all()


def test_a_level_that_the_planned_stops_just_meet():
    """Three PMs of 0.1 fall within the horizon, and a failure costs more than all of them."""
    system = make.unit(exponential(0.1), make.uniform(5, 6), make.fixed(1.1), make.fixed(0.1))
    missed = interval(system, horizon=4, levels=[0.925, 0.925 + 1e-9])["probability_missed"]
    assert missed == approx([-math.expm1(-0.37), 1], abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_probability_of_each_state(seed):
    system = random_system("switching", np.random.default_rng([5, seed]))
    states = availability(system)["states"]
    assert [state["name"] for state in states] == [state["name"] for state in system["states"]]
    for state in states:
        only = [other | {"up": other["name"] == state["name"]} for other in system["states"]]
        chain = Chain(system | {"states": only})
        assert state["probability"] == approx(chain.stationary @ chain.up, rel=1e-9)
