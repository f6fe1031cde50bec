"""Every life under every policy, new and old, against the simulator."""

import numpy as np
import pytest

from tests.approx import approx
from tests.replacement.fleets import BREAKDOWN, LIVES, MINIMAL, ask, at_age, block, codes, column, imperfect, part
from tests.replacement.simulator import simulate, totals

RUNS = 40_000
POLICIES = {
    "breakdown": BREAKDOWN,
    "minimal_repair": MINIMAL,
    "age": at_age(0.9),
    "block": block(0.9),
    "block_repaired": block(0.25, "minimal_repair"),
}
BOUNDED = {"deterministic", "uniform", "discrete", "minimum"}


def assert_mean(samples, found):
    noise = 5 * samples.std(axis=1) / np.sqrt(samples.shape[1]) + 8 / samples.shape[1]
    assert (np.abs(samples.mean(axis=1) - found) <= noise).all()


def assert_distribution(counts, result, confidence):
    assert_mean(counts, column(result, "mean"))
    assert_mean((counts - column(result, "mean")[:, None]) ** 2, column(result, "variance"))
    for name, level in (("lower", (1 - confidence) / 2), ("upper", (1 + confidence) / 2), ("spares", confidence)):
        noise = 5 * np.sqrt(level * (1 - level) / counts.shape[1])
        assert ((counts <= column(result, name)[:, None]).mean(axis=1) >= level - noise).all()
        assert ((counts < column(result, name)[:, None]).mean(axis=1) <= level + noise).all()


@pytest.mark.parametrize("age", [0, 0.4])
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("life", LIVES)
def test_one_part(life, policy, age):
    edges = np.array([0, 0.3, 0.9, 1.15, 3.6])
    if policy == "minimal_repair":
        edges = edges / (13 if life in BOUNDED else 2)
    component = part(LIVES[life], POLICIES[policy], age=age, costs={"failure": 3, "preventive": 1, "growth_rate": 0.1})
    result = ask(component, times=edges[1:], periods=edges, discount_rate=0.4, confidence=0.8)
    events = simulate(component, edges[-1], RUNS, np.random.default_rng(1))

    assert "tolerance_not_met" not in codes(result)
    failures, preventive = totals(events, RUNS, edges, 1, 0), totals(events, RUNS, edges, 0, 1)
    assert_distribution(failures, result, 0.8)
    assert_mean(preventive, column(result, "expected_preventive"))
    assert_mean(failures.cumsum(axis=0), result.curve.expected_failures)
    assert_mean(preventive.cumsum(axis=0), result.curve.expected_preventive)
    assert_mean(totals(events, RUNS, edges, 3, 1, 0.3).cumsum(axis=0), result.curve.expected_cost)
    _, time, failed = events
    for planned in result.planned[:6]:
        seen = (np.abs(time[~failed] - planned.time) < 1e-7).sum() / RUNS
        assert seen == approx(planned.expected, abs=2.5 / np.sqrt(RUNS))


@pytest.mark.parametrize(("age", "interval"), [(0, None), (0.4, 1.1)])
@pytest.mark.parametrize(
    ("life", "model"),
    [(life, model) for life in LIVES for model in (1, 2) if model == 1 or life not in ("mixture", "minimum")],
)
def test_imperfect_repair(life, model, age, interval):
    edges = np.array([0, 0.3, 0.9, 1.15, 1.7 if life in BOUNDED else 3.6])
    component = part(LIVES[life], imperfect(model, 0.35, interval), age=age, costs={"failure": 3, "preventive": 1})
    result = ask(
        component,
        times=edges[1:],
        periods=edges,
        discount_rate=0.3,
        confidence=0.8,
        tolerance=1e-2 if life in ("uniform", "mixture") else 1e-5,
    )
    events = simulate(component, edges[-1], RUNS, np.random.default_rng(1))

    # Kijima II converges slowly at a kink, so with overhauls the long run misses its fixed 1e-9, and must say so.
    assert ("tolerance_not_met" in codes(result)) == ((life, model) == ("uniform", 2) and interval is not None)
    assert result.diagnostics.error <= 1e-2
    failures = totals(events, RUNS, edges, 1, 0)
    assert_distribution(failures, result, 0.8)
    assert_mean(failures.cumsum(axis=0), result.curve.expected_failures)
    assert_mean(totals(events, RUNS, edges, 3, 1, 0.3).cumsum(axis=0), result.curve.expected_cost)


def test_mixed_fleet():
    edges = np.array([0.2, 0.5, 2, 2.7, 6])
    fleet = [
        part(LIVES["weibull"], at_age(0.6), "seal", count=7, age=0.2),
        part(LIVES["mixture"], block(0.8), "belt", count=3, age=0.1),
        part(LIVES["mixture"], MINIMAL, "motor", count=2),
        part(LIVES["discrete"], at_age(1), "filter", count=5, age=1.2),
        part(LIVES["gamma"], BREAKDOWN, "card", count=4),
    ]
    rng, runs = np.random.default_rng(2), 20_000
    counts = 0
    for one in fleet:
        parts = runs * one["count"]
        counts += totals(simulate(one, 6, parts, rng), parts, edges, 1, 0).reshape(4, runs, -1).sum(axis=2)
    assert_distribution(counts, ask(*fleet, periods=edges), 0.95)
