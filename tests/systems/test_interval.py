"""The distribution of interval availability against uniformization, Takács's sum, and its own identities."""

import numpy as np
import pytest

from tests.approx import approx
from tests.reference import lattice
from tests.reference.chain import Chain
from tests.reference.formulas import shortfall_with_fixed_repair, takacs
from tests.reference.laws import erlang, exponential, mixture, survival, two_moment_fit
from tests.systems import catalogue as make
from tests.systems.asking import assert_exact, availability, codes, interval, mtsf
from tests.systems.catalogue import SYSTEMS
from tests.systems.random_models import random_system

STARTS = ["new", "restart", "stationary"]
SMOOTH = make.standby(make.weibull(2, 1), make.lognormal(0.7, 0.4))


def assert_bounded(result, truth):
    bounds = result["bounds"]
    assert np.all(bounds["lower"] <= np.array(truth) + 1e-12)
    assert np.all(bounds["upper"] >= np.array(truth) - 1e-12)
    assert np.subtract(bounds["upper"], bounds["lower"]).max() <= 2e-6


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("kind", ["standby", "alternating", "partial", "adaptive", "degrading", "k_out_of_n"])
def test_random_models(kind, start):
    rng = np.random.default_rng([len(kind), len(start)])
    system, levels = random_system(kind, rng, 0.5), [0, 0.1, rng.uniform(0.5, 0.9), 0.99, 1]
    horizon = rng.uniform(1, 6)
    result = interval(system, horizon=horizon, levels=levels, start=start)
    truth = Chain(system).risks(horizon, levels, start)
    assert_exact(result, truth | {"probability_met": 1 - truth["probability_missed"]}, 1e-6)


@pytest.mark.parametrize(
    ("up", "down", "horizon"),
    [
        (make.gamma(0.4, 1), make.gamma(0.6, 0.1), 5),
        (make.gamma(3, 1), make.fixed(0.1), 20),
        (make.fixed(1), make.gamma(2, 0.1), 7.5),
        ({"type": "inverse_gaussian", "mean": 1, "shape": 2}, make.gamma(5, 0.1), 40),
        (make.gamma(2, 1), make.gamma(1.5, 0.1), 1100),
    ],
    ids=["singular", "fixed repair", "fixed life", "inverse gaussian", "a thousand periods"],
)
def test_takacs_series_and_its_bounds(up, down, horizon):
    levels = [0.8, 0.9, 0.905, 0.91, 0.95, 1]
    result = interval(make.alternating(up, down), horizon=horizon, levels=levels)
    truth = [takacs(up, down, horizon, level) for level in levels]
    assert_exact(result, {"probability_missed": truth}, 1e-6)
    assert_bounded(result, truth)
    assert max(result["bounds"]["terms"]) >= 0.8 * horizon


@pytest.mark.parametrize("start", ["new", "restart"])
@pytest.mark.parametrize("build", [make.alternating, make.standby])
def test_observed_samples_with_levels_on_and_between_the_jumps(build, start):
    system, allowances = build(make.discrete(2, 3, 7), make.discrete(1, 4)), [0, 3, 4.5, 8]
    result = interval(system, horizon=20, levels=[1 - down / 20 for down in allowances], start=start)
    assert_exact(result, lattice.risks(system, 20, allowances, start), 1e-6)


@pytest.mark.parametrize(("shape", "horizon"), [(1, 10), (3, 20)])
def test_the_shortfall_with_a_fixed_repair(shape, horizon):
    up = make.gamma(shape, 1)
    result = interval(make.alternating(up, make.fixed(0.1)), horizon=horizon, levels=[0.91])
    assert_exact(result, {"expected_shortfall": [shortfall_with_fixed_repair(up, 0.1, horizon, 0.91)]}, 1e-6)


@pytest.mark.parametrize("gap", [1e-3, 1e-9])
def test_erlang_mixtures_with_nearly_equal_rates(gap):
    up = mixture((0.4, erlang(2, 2)), (0.6, erlang(3, 2 + gap)))
    down = mixture((0.5, erlang(1, 6)), (0.5, erlang(2, 6 - gap)))
    system, levels = make.alternating(up, down), [0.75, 0.83, 0.9]
    result, truth = interval(system, horizon=40, levels=levels), Chain(system).risks(40, levels)
    assert_exact(result, truth, 1e-6)
    assert_bounded(result, truth["probability_missed"])


@pytest.mark.parametrize("name", ["partial failure", "adaptive", "degrading, two limits", "two speeds, limits"])
def test_the_mean_and_the_mass_at_one_follow_from_the_curves(name):
    result = interval(SYSTEMS[name], horizon=3, levels=[1])
    [mean] = availability(SYSTEMS[name], times=[3])["curve"]["mean_availability"]
    assert result["mean"] == approx(mean, abs=1e-6)
    assert result["expected_shortfall"] == approx([1 - mean], abs=1e-6)
    assert result["probability_met"] == approx(mtsf(SYSTEMS[name], times=[3])["curve"]["reliability"], abs=1e-6)


@pytest.mark.parametrize("system", [SMOOTH, make.k_out_of_n(3, 2, 0.6, make.gamma(2, 0.6))], ids=["cycles", "states"])
def test_the_distribution_integrates_to_the_mean_availability(system):
    nodes, weights = np.polynomial.legendre.leggauss(28)
    met = interval(system, horizon=3, levels=((nodes + 1) / 2).tolist())["probability_met"]
    [mean] = availability(system, times=[3])["curve"]["mean_availability"]
    assert weights @ met / 2 == approx(mean, abs=1e-6)


def test_a_stationary_start_has_the_long_run_mean():
    result = interval(SMOOTH, horizon=2, levels=[1], start="stationary")
    assert result["expected_shortfall"] == approx([availability(SMOOTH)["unavailability"]], abs=1e-6)


def test_guaranteed_levels():
    system = make.standby(erlang(2, 2), erlang(2, 4))
    result = interval(system, horizon=10, levels=[1], risks=[0.2, 0.01, 0.999])
    *inner, top = result["guaranteed_levels"]
    chain = Chain(system)
    assert np.all(chain.risks(10, np.subtract(inner, 1e-6))["probability_missed"] <= [0.2, 0.01])
    assert np.all(chain.risks(10, np.add(inner, 1e-6))["probability_missed"] > [0.2, 0.01])
    assert result["probability_missed"][0] < 0.999
    assert top == 1


@pytest.mark.parametrize(
    ("scv", "family", "stages"),
    [
        (0.3, None, None),
        (0.25, "erlang_pair", None),
        (1, None, None),
        (4, None, None),
        (0.7, "gamma_normalized", None),
        (3, "gamma_normalized", None),
        (0.6, "erlang_exponential", 4),
        (1.1, "erlang_exponential", 6),
        (2, "erlang_exponential", None),
    ],
)
def test_two_moment_fits(scv, family, stages):
    law = {"type": "two_moment", "mean": 2, "scv": scv, "family": family, "stages": stages}
    system, times = make.alternating(law, exponential(1)), [0.1, 1, 3, 10]
    assert_exact(availability(system), {"mean_up_time": 2, "up_time_scv": scv}, 1e-9)
    assert_exact(mtsf(system, times=times), {"reliability": survival(law, times)})


@pytest.mark.parametrize("family", [None, "gamma_normalized", "erlang_exponential"])
def test_the_two_moment_method_solves_one_unit_with_the_fitted_periods(family):
    system = make.standby(erlang(2, 2), erlang(2, 4), exponential(0.5), exponential(3))
    moments, levels = Chain(system).long_run(), [0.7, 0.9, 1]
    fits = [
        two_moment_fit(moments[f"mean_{kind}_time"], moments[f"{kind}_time_scv"], family) for kind in ("up", "down")
    ]
    chosen = {"up_fit": {"family": family}, "down_fit": {"family": family}} if family else {}
    result = interval(system, horizon=8, levels=levels, start="restart", method="two_moment", **chosen)
    truth = Chain(make.alternating(*fits)).risks(8, levels)["probability_missed"]
    assert result["probability_missed"] == approx(truth, abs=1e-6)
    assert_bounded(result, truth)
    assert codes(result)
