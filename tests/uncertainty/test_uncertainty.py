"""`/uncertainty` against closed forms, and against plain sums over a grid of the posterior."""

import numpy as np
import pytest
from scipy import special, stats

from sojourn_service.questions import uncertainty as question
from tests.approx import approx
from tests.optimization.asking import INTERVAL, SHOP, part, pumps, refusal_of, vary, warnings
from tests.uncertainty.questions import bounds, exponential, observed, ranged, uncertainty, weibull_lives

LEVELS = np.array([0.05, 0.5, 0.95])
LIFE = "/components/0/lifetime"
ONE_MACHINE = {"type": "alternating", "up": exponential(1), "down": exponential(1)}
SEAL = part({"type": "weibull", "shape": 1, "mean": 1}) | {"policy": {"type": "age", "interval": 800}}


@pytest.mark.parametrize(("unit", "short"), [(1, 1e-2), (1e-20, 1e-14)])
def test_constant_rates_give_fishers_distribution(unit, short):
    lives, repairs = unit * np.arange(1, 4), unit * short * np.arange(1, 13)
    inputs = [observed("/system/up", lives), observed("/system/down", repairs)]
    result = uncertainty(system=ONE_MACHINE, measures=["unavailability", "availability"], uncertain=inputs)
    down, up = (np.array(bounds(measure)) for measure in result["measures"])
    below = stats.f(6, 24).cdf(down / (1 - down) * lives.mean() / repairs.mean())
    assert below == approx(LEVELS, abs=result["probability_error"])
    assert result["probability_error"] <= 0.005
    assert up == approx(1 - down[::-1], abs=1e-3 * short + 2e-16)
    variances = special.polygamma(1, [3, 12])
    assert [one["share"] for one in result["contributions"]] == approx(variances / variances.sum(), abs=0.02)
    assert result["fits"][0]["distribution"] == {"type": "exponential", "rate": approx(0.5 / unit, rel=1e-9)}


def age_replacement(lives, ages):
    """The posterior's weights on a grid, and the cost rate at each age for each of its points."""
    shape, scale = (x.reshape(-1, 1) for x in np.meshgrid(np.geomspace(0.4, 9, 130), np.geomspace(300, 4000, 110)))
    weights = special.softmax(stats.weibull_min.logpdf(lives, shape, scale=scale).sum(axis=1))
    shape, scale, weights = (x[weights > 1e-7] for x in (shape, scale, weights))
    hazard = (ages / scale) ** shape
    length = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    return weights, (5 - 4 * np.exp(-hazard)) / length


@pytest.mark.parametrize(("count", "shape"), [(20, 2.5), (8, 1.8)])
def test_a_decision_against_a_grid(count, shape):
    lives = weibull_lives(count, 3, shape)
    request = {"components": [SEAL], "measures": ["cost_rate"], "uncertain": [observed(LIFE, lives)]}
    request |= {"minimize": "cost_rate", "variables": [vary(INTERVAL, 50, 3000)]}
    result = uncertainty(**request, include_saving=True, curve_points=4)
    best, curve, ages = result["variables"][0], result["curves"][0], np.geomspace(50, 3000, 500)
    weights, costs = age_replacement(lives, np.array([800, best["value"], *curve["values"], *ages]))
    optima, saving = ages[costs[:, 6:].argmin(axis=1)], costs[:, 0] - costs[:, 1]

    def below(values, limits):
        return [weights @ (values <= limit) for limit in limits]

    assert below(costs[:, 1], bounds(result["measures"][0])) == approx(LEVELS, abs=0.008)
    assert below(saving, bounds(result["saving"])) == approx(LEVELS, abs=0.008)
    assert result["chance_better"] == approx(weights @ (saving > 0), abs=0.008)
    assert below(optima, [best["lower"]]) == approx([0.05], abs=0.008)
    assert weights @ (optima < best["upper"]) - 0.008 <= 0.95 <= weights @ (optima <= best["upper"] * 1.000001) + 0.008
    assert ("interval_at_bound" in warnings(result)) == (best["upper"] == 3000)
    for k in range(4):
        assert below(costs[:, 2 + k], [curve["lower"][k], curve["upper"][k]]) == approx([0.05, 0.95], abs=0.02)


def test_an_optimum_that_may_be_never_says_so():
    request = {"components": [SEAL], "measures": ["cost_rate"], "uncertain": [ranged(f"{LIFE}/shape", 0.7, 3)]}
    request["components"] = [SEAL | {"lifetime": {"type": "weibull", "shape": 2, "scale": 1000}}]
    result = uncertainty(**request, minimize="cost_rate", variables=[vary(INTERVAL, 50, 3000)])
    assert result["variables"][0]["upper"] == 3000
    assert "high bound" in warnings(result)["interval_at_bound"]


def test_a_whole_optimum_under_a_constraint():
    # Two machines are up 10/11 of the time with a repairer each, so how many are needed turns on the failure rate.
    shop = SHOP | {"machines": 2, "repairers": 2, "arrival_rate": 0.1}
    rates = {"type": "discrete", "values": [0.1, 0.108], "probabilities": [0.7, 0.3]}
    result = uncertainty(
        shop=shop,
        measures=["availability"],
        uncertain=[{"path": "/shop/failure_rate", "distribution": rates}],
        minimize="/shop/repairers",
        variables=[vary("/shop/repairers", 1, 2)],
        constraints=[{"measure": "availability", "at_least": 0.9}],
    )
    assert result["variables"] == [{"path": "/shop/repairers", "value": 1, "lower": 1, "upper": 2}]
    assert (result["chance_better"], result["chance_feasible"]) == approx((0.7, 0.7), abs=0.005)


def test_the_same_request_gives_the_same_answer_in_any_time_unit():
    def ask(unit):
        inputs = [observed("/system/lifetime", unit * weibull_lives(15, 1))]
        return uncertainty(system=pumps(unit), measures=["unavailability"], uncertain=inputs)

    first = ask(1)
    assert first == ask(1)
    assert bounds(ask(1e9)["measures"][0]) == approx(bounds(first["measures"][0]), rel=1e-3)


def test_invalid_draws_are_counted():
    component = {"name": "seal", "lifetime": {"type": "uniform", "low": 1, "high": 3}}
    result = uncertainty(components=[component], measures=["rocof"], uncertain=[ranged(f"{LIFE}/low", 0, 4)])
    assert "(25%)" in warnings(result)["draws_invalid"]
    assert 1 / np.array(bounds(result["measures"][0])) == approx(3 - 1.5 * LEVELS, abs=1.5 * 0.005)


def test_a_measure_that_only_rounding_moves():
    inputs = [ranged("/system/up/rate", 1, 2), ranged("/economics/cost_per_repair", 1, 2)]
    result = uncertainty(system=ONE_MACHINE, economics={}, measures=["mean_down_time"], uncertain=inputs)
    assert bounds(result["measures"][0]) == approx([1, 1, 1], rel=1e-12)
    assert ([one["share"] for one in result["contributions"]], result["draws"]) == ([0, 0], 64)


def test_unstable_draws_count_as_endless_queues():
    shop = SHOP | {"machines": 1, "service_rate": 2.2}
    inputs = [ranged("/shop/arrival_rate", 0.4, 2.4)]
    result = uncertainty(shop=shop, measures=["mean_length", "effective_load"], uncertain=inputs, method="approximate")
    assert "(20%)" in warnings(result)["draws_unstable"]
    assert result["measures"][0]["upper"] is None
    assert bounds(result["measures"][1]) == approx(0.2 + LEVELS, abs=0.005)


LIVES = observed("/system/lifetime", [400, 700, 900])
DECISION = {"maximize": "mtsf", "variables": [vary("/system/recall/value", 100, 3000)]}


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"uncertain": [observed("/system/lifetime", [400])]}, "/uncertain/0/observations", "at least 2 failures"),
        ({"uncertain": [observed("/system/lifetme", [400])]}, "/uncertain/0/path", "/system/lifetime"),
        ({"uncertain": [observed("/system/pm", [40, 50])]}, "/uncertain/0/path", "cannot be fitted"),
        ({"uncertain": [ranged("/system/pm", 1, 2)]}, "/uncertain/0/path", "names no number"),
        ({"uncertain": [{"path": "/system/pm"}]}, "/uncertain/0/observations", "or `distribution`"),
        ({"uncertain": [LIVES, ranged("/system/lifetime/shape", 1, 2)]}, "/uncertain/1/path", "already sets"),
        ({"uncertain": [ranged("/system/recall/value", 1, 2)], **DECISION}, "/uncertain/0/path", "already sets"),
        ({"maximize": "mtsf"}, "/variables", "Add `variables`"),
        ({"curve_points": 9}, "/curve_points", "needs `variables`"),
        ({"confidence": 90}, "/confidence", "0.9"),
        ({**DECISION, "constraints": [{"measure": "mtsf", "at_least": 1e30}]}, "/constraints", "no optimum"),
        (
            {
                **DECISION,
                "contract": {"horizon": 9e3, "level": 0.9},
                "maximize": "probability_missed",
                "curve_points": 99,
            },
            "/curve_points",
            "would take about",
        ),
    ],
)
def test_refusals(fields, pointer, words):
    request = {"system": pumps(), "measures": ["mtsf"], "uncertain": [LIVES]} | fields
    assert words in refusal_of(uncertainty, **request)[pointer]


def test_the_clock_says_when_it_ended_the_sampling(monkeypatch):
    monkeypatch.setattr(question, "MAX_SECONDS", -1)
    result = uncertainty(system=pumps(), measures=["mtsf"], uncertain=[LIVES])
    assert {"sampling_cut_short", "tolerance_not_met"} <= set(warnings(result))
    assert result["measures"][0]["lower"] is None


def test_a_location_stays_and_the_rest_is_fitted():
    system = ONE_MACHINE | {"up": exponential(1) | {"location": 100}}
    result = uncertainty(system=system, measures=["mtsf"], uncertain=[observed("/system/up", [101, 103, 108])])
    assert stats.gamma(3).sf(12 / (np.array(bounds(result["measures"][0])) - 100)) == approx(LEVELS, abs=0.002)
    early = refusal_of(uncertainty, system=system, measures=["mtsf"], uncertain=[observed("/system/up", [101, 99])])
    assert list(early) == ["/uncertain/0/observations/1/time"]
