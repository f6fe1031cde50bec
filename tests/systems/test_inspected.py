"""The tested unit against closed forms and a Markov chain on its calendar. The simulator's tests cover any repair."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from sojourn_models.inspection.down_time import FromNew
from sojourn_models.inspection.long_run_starts import FromAnyMoment, FromRestart
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.systems import Inspected
from sojourn_service.problems import Refusal
from tests.approx import approx
from tests.reference.calendar import CalendarChain
from tests.reference.laws import expectation
from tests.systems import catalogue as make
from tests.systems.asking import assert_exact, assert_long_run, availability, codes, distance, interval, mtsf
from tests.systems.random_models import any_law, phase_law, spread

STARTS = {"new": FromNew, "restart": FromRestart, "stationary": FromAnyMoment}


def random_inspected(seed, law=phase_law):
    rng = np.random.default_rng([14, seed])
    more = {"test_duration": [0, 0.125, 0.5][seed % 3], "first_test": rng.uniform(0.1, 2)}
    return make.inspected(spread(rng, 6) / 2, 1, repair=law(rng, spread(rng, 6) / 3), **more)


@pytest.mark.parametrize("rate", [1e-18, 1e-9, 2e-6, 0.3])
def test_the_probability_of_failure_on_demand(rate):
    x = rate * 8760
    pfd = 1 + math.expm1(-x) / x if x > 1e-3 else x / 2 - x**2 / 6 + x**3 / 24
    valve = make.inspected(rate, 8760)
    assert_long_run(availability(valve), {"unavailability": pfd, "mean_up_time": 1 / rate, "up_time_scv": 1})
    assert mtsf(valve)["mtsf"] == approx(1 / rate, rel=1e-14)


@pytest.mark.parametrize("seed", range(9))
def test_the_long_run_and_the_curves_against_a_chain(seed):
    system, times = random_inspected(seed), np.array([0.05, 1.3, 2.71, 9.4, 60.2])
    result, chain = availability(system, times=times.tolist()), CalendarChain(system)
    assert_long_run(result, chain.long_run())
    assert_exact(result, chain.curve(times))


@pytest.mark.parametrize("repair", [make.lognormal(30, 200), make.gamma(0.2, 0.1), make.uniform(3.3, 700)], ids=str)
def test_long_and_singular_repairs(repair):
    """By renewal: a cycle from one repair's end to the next has 1/λ of up time, and ends one repair after a test."""
    system = make.inspected(0.3, 1, repair=repair)
    if repair["type"] == "lognormal":  # The mean wait for the next test is a sum over the tests that it outlasts.
        k = np.arange(200_000.0)
        sigma = math.sqrt(math.log1p((200 / 30) ** 2))
        nodes, weights = np.polynomial.legendre.leggauss(8)
        ends = k[1:, None] + (nodes + 1) / 2
        density = np.exp(-((np.log(ends / 30) / sigma + sigma / 2) ** 2) / 2) / (ends * sigma * math.sqrt(2 * math.pi))
        lasts = (density @ (weights / 2 * np.exp(-0.3 * (1 - nodes) / 2))).sum()
        lasts += expectation(repair, lambda y: np.exp(-0.3 * (1 - y.clip(0, 1))) * (y < 1), [1])
        lasts += special.ndtr(-np.log(2e5 / 30) / sigma - sigma / 2) * special.exprel(-0.3)
        result = availability(system)
        assert result["pm_frequency"] / result["repair_frequency"] == approx(1 + lasts / -math.expm1(-0.3), rel=1e-9)
    else:
        marks = np.arange(1, 701) if repair["type"] == "uniform" else np.arange(1, 20)
        lasts = expectation(repair, lambda y: np.exp(-0.3 * (np.ceil(y) - y)), marks)
        cycle = expectation(repair, np.ceil, marks) + lasts / -math.expm1(-0.3)
        assert_long_run(result := availability(system), {"availability": 1 / 0.3 / cycle}, honest=False)
    assert not codes(result)


@pytest.mark.parametrize("seed", range(6))
def test_the_moments_of_the_periods_are_those_of_their_survival(seed):
    system = random_inspected(seed, any_law) if seed else make.SYSTEMS["inspected with ties"]
    durations = np.concatenate([np.linspace(0, 8, 2048, endpoint=False), np.geomspace(8, 3000, 400)])
    middles = (durations[1:] + durations[:-1]) / 2
    result = availability(system, durations=middles.tolist())
    for side in ("up", "down"):
        areas, mean = np.diff(durations) * result["periods"][f"{side}_survival"], result[f"mean_{side}_time"]
        assert areas.sum() == approx(mean, rel=1e-3)
        assert 2 * areas @ middles / mean**2 == approx(1 + result[f"{side}_time_scv"], rel=2e-3)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(("seed", "horizon"), [(0, 2.3), (1, 0.4), (2, 3), (7, 1.95)])
def test_the_transform_of_the_down_time_against_a_chain(seed, horizon, start):
    system, series = random_inspected(seed), Series(2.5 * horizon, 2.0, 16)
    found = STARTS[start](Inspected(**system).calendar(horizon + 4), horizon).transform(series)
    wanted = [0, 9]
    truth = [CalendarChain(system).transform(series.frequencies[k], horizon, start) for k in wanted]
    assert np.abs(found[wanted] - truth).max() < 1e-12


def test_many_intervals_are_a_power_of_one():
    system, series = random_inspected(4), Series(500, 2.0, 16)
    found = FromNew(Inspected(**system).calendar(204), 200.3).transform(series)
    assert abs(found[1] - CalendarChain(system).transform(series.frequencies[1], 200.3, "new")) < 1e-12


def up_time_below(up, spans, rate):
    """P(total up time < up) for a unit that is new at the start of each span, by inclusion and exclusion."""
    subsets = np.array(list(np.ndindex(*[2] * len(spans))))
    shifts, sizes = subsets @ spans, subsets.sum(axis=1)
    # The transform of min(life, span) is λ/(λ + s) + exp(−(λ + s)·span)·(1 − λ/(λ + s)).
    total = 0.0
    for shift, size in zip(shifts[shifts < up], sizes[shifts < up], strict=True):
        stages = len(spans) - size + np.arange(size + 1)
        below = np.where(stages, special.gammainc(np.maximum(stages, 1), rate * (up - shift)), 1)
        total += (
            math.exp(-rate * shift) * (special.comb(size, np.arange(size + 1)) * (-1.0) ** np.arange(size + 1)) @ below
        )
    return total


@pytest.mark.parametrize("rate", [0.02, 0.8])
def test_the_contract_from_new_against_a_closed_form(rate):
    """The levels lie on kinks, beside them, and on the jump of a unit that never fails."""
    spans, levels = np.array([0.5, 0.875, 0.875, 0.875, 0.375]), [0.2, 0.65625, 0.66, 0.8, 0.874, 0.875, 0.9]
    result = interval(
        make.inspected(rate, 1, first_test=0.5, test_duration=0.125), horizon=4, levels=levels, risks=[0.05]
    )
    shortfall = [
        integrate.quad(up_time_below, 0, 4 * z, (spans, rate), points=np.arange(0, 4 * z, 0.125), limit=99)[0] / 4
        for z in levels[:2]
    ]
    assert_exact(result, {"probability_missed": [up_time_below(4 * z, spans, rate) for z in levels]}, 1e-6)
    assert distance(result["expected_shortfall"][:2], shortfall) <= result["diagnostics"]["error"] + 1e-11
    (level,), slack = result["guaranteed_levels"], result["diagnostics"]["error"]
    assert up_time_below(4 * (level - slack), spans, rate) <= 0.05 < up_time_below(4 * (level + slack), spans, rate)


def test_a_stationary_contract_against_a_closed_form():
    """Over one interval: hidden at the start until the test, or new; and new again after the test."""
    rate, levels = 0.5, [0.3, 0.9, 1]

    def missed(phase, up):
        good = math.exp(-rate * phase)
        hidden = up_time_below(up, np.array([phase]), rate)
        return good * up_time_below(up * (1 - 1e-14), np.array([1 - phase, phase]), rate) + (1 - good) * hidden

    truth = [integrate.quad(missed, 0, 1, (z,), points=[z, 1 - z], epsabs=1e-13)[0] for z in levels]
    result = interval(make.inspected(rate, 1), horizon=1, levels=levels, start="stationary")
    assert_exact(result, {"probability_missed": truth}, 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_stated_error_of_a_contract_covers_a_finer_answer(seed):
    system, start = random_inspected(seed + 10, any_law), list(STARTS)[seed // 2]
    rough, fine = (
        interval(system, horizon=2.75, levels=[0.31, 0.75], start=start, tolerance=tolerance)
        for tolerance in (1e-3, 1e-6)
    )
    assert "tolerance_not_met" not in codes(fine)
    for name in ("probability_missed", "expected_shortfall", "mean"):
        assert distance(rough[name], fine[name]) <= rough["diagnostics"]["error"] + fine["diagnostics"]["error"]


def test_every_point_mass_of_a_stationary_start_is_taken_out():
    """What is left of the transform must die away, on the lattice of the fixed times too."""
    calendar = Inspected(**make.SYSTEMS["inspected with ties"]).calendar(9)
    for horizon in (0.0625, 0.4375, 1.0, 1.5625):
        down_time, series = FromAnyMoment(calendar, horizon), Series(4, 2.0, 2049)
        times, masses = down_time.atoms()
        if horizon < 1.5:  # Down throughout is a point mass at the level 0, which no level can pass.
            times, masses = times[times < horizon], masses[times < horizon]
        left = (down_time.transform(series) - series.sums(times, masses[:, None])[:, 0])[-256:]
        waves = np.exp(2j * np.pi * np.outer(np.arange(0, horizon, 0.0625), np.arange(1793, 2049)) / 4)
        assert np.abs(waves @ left).max() / 256 < 1.5e-3


def test_a_level_that_allows_little_more_than_the_tests():
    """Ten tests fall in any ten intervals, and a hidden failure at the start or later is nearly always too long."""
    valve = make.inspected(2e-6, 8760, test_duration=2, repair=make.fixed(24))
    result = interval(valve, horizon=87600, levels=[1 - 20.001 / 87600], start="stationary")
    assert result["probability_met"] == approx(
        [availability(valve)["availability"] * math.exp(-2e-6 * 87580)], rel=1e-3
    )


def test_far_times_and_a_first_test_at_the_start():
    system = make.inspected(0.7, 1, first_test=0, test_duration=0.125, repair=make.gamma(2, 0.6))
    result = availability(system, times=[0, 0.125, 1e9 + 0.5, 1e30])
    assert result["curve"]["availability"][:2] == [0, 1]
    assert result["curve"]["expected_failures"][0] == 0
    assert result["curve"]["mean_availability"][2:] == approx([result["availability"]] * 2, rel=1e-8)
    assert result["curve"]["availability"][2] == approx(CalendarChain(system).steady(0.5)[0], rel=1e-9)


@pytest.mark.parametrize(
    ("system", "field"),
    [
        (make.inspected(1e-4, 10, test_duration=10), "test_duration"),
        (make.inspected(50_000, 8760), "failure_rate"),
        (make.inspected(1e-4, 1, repair=make.fixed(1e6)), "repair"),
    ],
)
def test_refusals(system, field):
    with pytest.raises(Refusal) as refusal:
        availability(system)
    assert refusal.value.faults[0].location == ("system", field)
