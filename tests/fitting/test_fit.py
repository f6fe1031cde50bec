"""`/fit` against likelihoods that share no code with it."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from sojourn_models.errors import InvalidModel
from sojourn_service.questions.fit import QUESTION
from tests.approx import approx
from tests.fitting.reference import by_family, codes, fit, likelihood, observations, precise_maximum, profile, values

TWO_PARAMETERS = ["weibull", "gamma", "lognormal", "inverse_gaussian"]


def censored(seed, size, *, end, entry=0.0, unit=1.0, rounding=None):
    rng = np.random.default_rng(seed)
    lives, entries = rng.weibull(2.2, size), rng.uniform(0, entry, size)
    if rounding:
        lives = np.ceil(lives / rounding) * rounding
    seen = lives > entries
    return observations(unit * np.minimum(lives, end)[seen], (lives <= end)[seen], unit * entries[seen])


SAMPLES = {
    "complete": censored(1, 25, end=9),
    "heavy censoring": observations([4, 5, 6, 6.5, 6.8, 7, 7.5, 7.8, 8], [True] * 8 + [False], 0, [1] * 8 + [100]),
    "ties": censored(3, 40, end=1.2, rounding=0.4),
    "late entry, in seconds": censored(4, 40, end=1.4, entry=0.8, unit=3e8),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_estimates_are_the_maximum_and_bounds_lie_on_the_profile(name):
    records = SAMPLES[name]
    result = fit(records, confidence=0.9)
    assert len(result["fits"]) == 5
    assert [found["aicc"] for found in result["fits"]] == sorted(found["aicc"] for found in result["fits"])
    size = sum(record["count"] for record in records)
    for family, found in by_family(result).items():
        estimate, top, evaluate = np.array(values(found)), found["log_likelihood"], likelihood(family, records)
        assert evaluate(estimate) == approx(top, rel=1e-11)
        start = np.full(len(estimate), 0.05)
        search = optimize.minimize(lambda x, f=evaluate, at=estimate: -f(at * np.exp(x)), start, method="Nelder-Mead")
        assert top - 1e-3 < -search.fun < top + 1e-9
        k = len(estimate)
        assert found["aicc"] == approx(2 * k - 2 * top + 2 * k * (k + 1) / (size - k - 1))
        for index, parameter in enumerate(found["parameters"]):
            for bound in {parameter["lower"], parameter["upper"]} - {None}:
                fall = top - profile(family, records, estimate, index, bound)
                assert fall == approx(stats.chi2.ppf(0.9, 1) / 2, abs=1e-6)


@pytest.mark.parametrize("family", TWO_PARAMETERS)
@pytest.mark.parametrize("name", ["heavy censoring", "late entry, in seconds"])
def test_the_stated_error_covers_the_true_one(family, name):
    result = fit(SAMPLES[name], families=[family])
    estimate = values(result["fits"][0])
    assert result["diagnostics"]["error"] < 1e-7
    assert estimate == approx(precise_maximum(family, SAMPLES[name], estimate), rel=result["diagnostics"]["error"])


@pytest.mark.parametrize("unit", [1e-12, 1e15])
def test_the_time_unit_changes_nothing(unit):
    base, scaled = (by_family(fit(censored(5, 30, end=1.3, entry=0.5, unit=u))) for u in (1, unit))
    assert list(base) == list(scaled)
    assert values(scaled["weibull"]) == approx(np.multiply(values(base["weibull"]), [1, unit]), rel=1e-8)
    assert values(scaled["gamma"]) == approx(np.divide(values(base["gamma"]), [1, unit]), rel=1e-8)
    assert values(scaled["lognormal"]) == approx(np.add(values(base["lognormal"]), [math.log(unit), 0]))


def test_a_large_sample_meets_the_closed_forms():
    times = np.random.default_rng(6).lognormal(2, 0.8, 20_000)
    fits = by_family(fit(observations(times), families=["exponential", "lognormal", "inverse_gaussian"]))
    assert values(fits["exponential"]) == approx([1 / times.mean()], rel=1e-12)
    assert values(fits["lognormal"]) == approx([np.log(times).mean(), np.log(times).std()], rel=1e-9)
    shape = 1 / np.mean(1 / times - 1 / times.mean())
    assert values(fits["inverse_gaussian"]) == approx([times.mean(), shape], rel=1e-9)


@pytest.mark.parametrize(
    "records",
    [
        observations([5.0]),
        observations([5.0], counts=40),
        observations([9, 5, 7], [True, False, False]),
        observations([9, 9], [True, False], counts=[3, 50]),
        observations([0.3, 0.1 + 0.2]),
    ],
)
def test_no_shape_is_returned_where_the_likelihood_has_no_maximum(records):
    result = fit(records)
    assert list(by_family(result)) == ["exponential"]
    assert sum(code in ("no_finite_maximum", "fit_out_of_range") for code in codes(result)) == 4
    with pytest.raises(InvalidModel, match="no finite maximum") as refusal:
        fit(records, families=TWO_PARAMETERS)
    assert refusal.value.faults[0].location == ("observations",)


def test_late_entry_can_push_the_weibull_shape_to_zero():
    records = observations([1.01, 1.02, 1.05, 1.1, 1.3, 40, 900], entries=1.0)
    assert "weibull" not in by_family(fit(records))


@pytest.mark.parametrize(
    ("family", "records"),
    [
        ("weibull", observations([7.3, 7.1, 7.1], [False, True, True], [3.9, 3.6, 1.6], [100, 1, 1])),
        ("lognormal", observations([7.3, 7.1, 7.1], [False, True, True], [3.9, 3.6, 1.6], [100, 1, 1])),
        ("gamma", observations([52, 52, 52, 52, 33], [False] * 4 + [True], [23, 7, 20, 48, 17])),
        ("inverse_gaussian", observations([18.5, 57.5, 46.1, 131.2, 56.2], True, [12.2, 15.8, 6.3, 4.8, 42.5])),
    ],
)
def test_bounds_are_right_where_late_entry_gives_the_profile_a_second_peak(family, records):
    result = fit(records, families=[family])
    found, evaluate = result["fits"][0], likelihood(family, records)
    assert result["diagnostics"]["error"] < 1e-6
    held = 0 if family == "lognormal" else 1
    if not (lower := found["parameters"][held]["lower"]):
        lower = 1e-9 * values(found)[held]  # No bound is claimed, so the profile must still be high out here.
    others = values(found)[1 - held] * np.exp(np.linspace(-12, 3, 1500))
    top = max(evaluate([other, lower] if held else [lower, other]) for other in others)
    fall = found["log_likelihood"] - top
    assert fall == approx(1.9207, abs=0.005) if found["parameters"][held]["lower"] else fall < 1.93


def test_a_steep_shape_is_flagged_even_when_it_is_not_ranked_first():
    result = fit(observations([9, 9.1, 5], [True, True, False]))
    assert result["fits"][0]["distribution"]["type"] == "exponential"
    assert {"nearly_fixed", "few_failures"} <= set(codes(result))


def test_a_mixture_is_a_poor_fit_and_a_weibull_sample_is_not():
    rng = np.random.default_rng(7)
    mixed = np.concatenate([rng.weibull(4, 100), 30 * rng.weibull(4, 100)])
    assert "poor_fit" in codes(fit(observations(mixed), families=["weibull"]))
    assert codes(fit(censored(8, 400, end=1.5), families=["weibull"])) == []


def test_kaplan_meier_agrees_with_scipy():
    records = SAMPLES["ties"]
    times, failed = (np.array([record[key] for record in records]) for key in ("time", "failed"))
    curve = fit(records, families=["exponential"])["kaplan_meier"]
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf.evaluate(curve["times"])
    assert curve["survival"] == approx(expected)


def test_kaplan_meier_counts_a_unit_only_after_its_entry():
    records = observations([2, 4, 5, 6], [True, True, False, True], [0, 0, 2, 3])
    curve = fit(records, families=["exponential"])["kaplan_meier"]
    assert curve == {"times": [2, 4, 6], "survival": approx([1 / 2, 1 / 3, 0])}


@pytest.mark.parametrize(
    ("record", "field"),
    [
        ({"time": 0}, "time"),
        ({"time": -1}, "time"),
        ({"time": 2, "entry": 2}, "entry"),
        ({"time": 2, "count": 0}, "count"),
    ],
)
def test_a_bad_observation_is_pointed_at(client, record, field):
    response = client.post("/fit", json={"observations": [{"time": 1}, record]})
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, f"/observations/1/{field}")


def test_distributions_come_back_in_their_first_spelling(client):
    fits = client.post("/fit", json=QUESTION.examples["repair_times"].request).json()["fits"]
    assert {" ".join(sorted(found["distribution"])) for found in fits} == {
        "rate type",
        "scale shape type",
        "rate shape type",
        "mu sigma type",
        "mean shape type",
    }
