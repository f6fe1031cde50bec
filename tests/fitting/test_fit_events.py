"""`/fit/events` against a likelihood written event by event, closed forms, and simulated fleets."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from sojourn_models.fitting.events import AssetAges, Events
from sojourn_models.fitting.trend import TREND_LEVEL, log_rank
from sojourn_service.questions.fit_events import QUESTION
from tests.approx import approx
from tests.fitting.fleets import by_model, fit_events, log_likelihood, simulate
from tests.fitting.reference import codes, values

THRESHOLD = stats.chi2.ppf(0.95, 1) / 2
FLEET = simulate(np.random.default_rng(1), 4, 6.0, 2.5, age_kept=0.3, overhaul=3.5)


def record(failures, end, start=0.0, preventive=()):
    return {"failures": failures, "preventive": list(preventive), "start": start, "end": end}


@pytest.mark.parametrize("model", ["renewal", "power_law", "kijima_1", "kijima_2"])
def test_estimates_are_the_maximum_and_bounds_lie_on_the_profile(model):
    (found,) = fit_events(FLEET, models=[model])["fits"]
    best, top = np.array(values(found)), found["log_likelihood"]
    assert log_likelihood(FLEET, model, *best) == approx(top, rel=1e-12)
    for index, parameter in enumerate(found["parameters"]):
        for side, fall in (("value", 0), ("lower", THRESHOLD), ("upper", THRESHOLD)):
            search = optimize.minimize(
                lambda x, i=index, held=parameter[side]: -log_likelihood(FLEET, model, *np.insert(x, i, held)),
                np.delete(best, index) * 1.05,
                bounds=np.delete([(0.1, 9), (0.1, 9), (0, 1)][: len(best)], index, axis=0),
                tol=1e-13,
            )
            if parameter[side] in (0, 1):
                assert top + search.fun <= fall + 1e-9
            else:
                assert top + search.fun == approx(fall, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_no_peak_in_age_kept_is_missed(seed):
    records = simulate(np.random.default_rng(seed), 2, 6.0, 0.8, age_kept=0.1)
    grid = np.ix_(np.geomspace(0.3, 3, 30), np.geomspace(0.2, 5, 30), np.append(0, np.geomspace(1e-8, 1, 40)))
    for model, found in by_model(fit_events(records, models=["kijima_1", "kijima_2"])).items():
        heights = log_likelihood(records, model, *grid)
        assert heights.max() <= found["log_likelihood"] + 1e-9
        for parameter, axis in zip(found["parameters"], grid, strict=True):
            inside = np.broadcast_to(axis, heights.shape)[heights > found["log_likelihood"] - THRESHOLD]
            assert parameter["lower"] <= inside.min() <= inside.max() <= (parameter["upper"] or math.inf)


def test_the_power_law_has_crows_closed_form():
    ages = np.array([12.0, 40, 71, 83, 95, 99])
    result = fit_events([record(ages.tolist(), 100)], models=["power_law"])
    shape = 6 / np.log(100 / ages).sum()
    assert values(result["fits"][0]) == approx([shape, 100 / 6 ** (1 / shape)], rel=result["diagnostics"]["error"])
    assert result["laplace"]["statistic"] == approx((ages.mean() - 50) / 100 * math.sqrt(72))
    assert result["mean_cumulative"]["standard_error"] is None


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_time_unit_and_the_order_change_nothing(unit):
    scaled = [record([unit * x for x in r["failures"][::-1]], unit * 6, 0, [unit * 3.5]) for r in FLEET[::-1]]
    base, other = fit_events(FLEET), fit_events(scaled)
    assert other["trend"] == approx(base["trend"], rel=1e-9)
    error = base["diagnostics"]["error"] + other["diagnostics"]["error"]
    for one, two in zip(base["fits"], other["fits"], strict=True):
        for x, y in zip(one["parameters"], two["parameters"], strict=True):
            factor = {"scale": unit, "rate": 1 / unit}.get(x["name"], 1)
            for part in ("value", "lower", "upper"):
                assert y[part] / factor == approx(x[part], rel=error, abs=error)


def test_the_mean_cumulative_function_with_ties_and_staggered_records():
    rng = np.random.default_rng(2)
    spans = [(start, start + rng.integers(3, 20)) for start in rng.integers(0, 10, 12).tolist()]
    records = [record(rng.integers(s + 1, e + 1, rng.integers(6)).tolist(), int(e), s) for s, e in spans]
    curve = fit_events(records, models=["poisson"])["mean_cumulative"]
    watched = np.array([[r["start"] < t <= r["end"] for t in curve["times"]] for r in records])
    counts = np.array([[r["failures"].count(t) for t in curve["times"]] for r in records])
    rises = counts.sum(axis=0) / watched.sum(axis=0)
    residuals = np.cumsum(watched * (counts - rises) / watched.sum(axis=0), axis=1)
    assert curve["mean"] == approx(np.cumsum(rises))
    assert curve["standard_error"] == approx(np.sqrt((residuals**2).sum(axis=0)), abs=1e-12)


@pytest.mark.parametrize(
    ("records", "code", "kept"),
    [
        ([record([3, 7, 7, 9], 12)], "tied_failures", {"poisson", "power_law"}),
        ([record([5, 7, 10, 11], 12, 2)], "late_start", {"poisson", "power_law"}),
        ([record([5], 5), record([3], 3), record([8], 8)], "too_few_repairs", {"poisson", "power_law", "renewal"}),
        ([record([5], 5)], "no_finite_maximum", {"poisson"}),
    ],
)
def test_a_model_that_the_data_cannot_support_is_left_out(records, code, kept):
    result = fit_events(records)
    assert set(by_model(result)) == kept
    assert code in codes(result)


def test_a_late_start_at_an_overhaul_is_a_new_asset():
    shifted = [record([x + 50 for x in r["failures"]], 56, 50, [20, 50, 53.5]) for r in FLEET]
    for one, two in zip(fit_events(FLEET)["fits"], fit_events(shifted)["fits"], strict=True):
        assert two["log_likelihood"] == approx(one["log_likelihood"], rel=1e-10)


@pytest.mark.parametrize("shape", [0.6, 4])
def test_renewals_seldom_get_the_warning(shape):
    rng = np.random.default_rng(3)
    fleets = (simulate(rng, 4, 6 * math.gamma(1 + 1 / shape), shape) for _ in range(600))
    warned = [log_rank(Events.of(AssetAges(**one) for one in fleet)).p_value < TREND_LEVEL for fleet in fleets]
    assert 0.01 < np.mean(warned) <= 0.06


@pytest.mark.parametrize(("shape", "word"), [(2.5, "shorter"), (0.5, "longer")])
def test_a_trend_is_reported_with_its_direction(shape, word):
    records = simulate(np.random.default_rng(4), 3, 20 ** (1 / shape), shape, age_kept=1)
    warning = fit_events(records, models=["renewal"])["diagnostics"]["warnings"][0]
    assert warning["code"] == "trend"
    assert word in warning["message"]


def test_a_models_curve_is_the_mean_of_its_simulated_fleets():
    (found,) = fit_events(FLEET, models=["kijima_1"], curves=True)["fits"]
    shape, scale, kept = values(found)
    fleet = simulate(np.random.default_rng(5), 2000, 6 / scale, shape, age_kept=kept, overhaul=3.5 / scale)
    for index in (25, 60, 100):
        counts = [np.searchsorted(one["failures"], found["curve"]["times"][index] / scale) for one in fleet]
        assert found["curve"]["mean"][index] == approx(np.mean(counts), abs=4 * stats.sem(counts))


def test_a_constant_rate_draws_a_line_wherever_an_asset_is_watched():
    records = [record([3, 8], 10.3), record([5], 7.7, 2), record([31, 33], 40, 20.1)]
    (found,) = fit_events(records, models=["poisson"], curves=True)["fits"]
    ages = np.array(found["curve"]["times"])
    assert found["curve"]["mean"] == approx(values(found)[0] * (np.minimum(ages, 10.3) + np.maximum(ages - 20.1, 0)))


def test_each_fit_can_be_sent_to_rocof_and_asked_in_a_batch(client):
    item = {"id": "a", "fit_events": QUESTION.examples["compressors"].request}
    fits = client.post("/batch", json={"items": [item]}).json()["items"][0]["fit_events"]["fits"]
    components = [{"name": f["model"], "lifetime": f["lifetime"], "policy": f["policy"]} for f in fits]
    forecast = client.post("/rocof", json={"components": components, "times": [20000], "tolerance": 1e-4}).json()
    expected = {part["name"]: part["curve"]["expected_failures"][0] for part in forecast["components"]}
    seen = sum(len(asset["failures"]) for asset in item["fit_events"]["assets"]) / 3
    assert len(expected) == 5
    assert [expected["poisson"], expected["power_law"]] == approx([seen, seen], rel=1e-4)


@pytest.mark.parametrize(
    ("asset", "pointer"),
    [
        (record([5, 30], 20), "/assets/0/failures/1"),
        (record([0], 20), "/assets/0/failures/0"),
        (record([5], 20, 0, [21]), "/assets/0/preventive/0"),
        (record([], 20, 20), "/assets/0/end"),
        (record([], 20), "/assets"),
    ],
)
def test_bad_input_is_pointed_at(client, asset, pointer):
    response = client.post("/fit/events", json={"assets": [asset]})
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)
