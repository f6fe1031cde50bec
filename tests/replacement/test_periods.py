"""The distributions of the periods against exact ones."""

import numpy as np
import pytest
from scipy import signal, stats

from tests.approx import approx
from tests.replacement.fleets import MINIMAL, ask, assert_honest, at_age, block, codes, column, gamma, part, weibull


def erlang_pmf(stages, rate, start, end, age=0.0):
    """An Erlang part fails at every `stages`-th event of a Poisson process."""
    phase = stats.poisson.pmf(np.arange(stages), rate * age)

    def advance(phase, time):
        events = stats.poisson.pmf(np.arange(int(rate * time + 12 * np.sqrt(rate * time) + 40)), rate * time)
        total = np.convolve(phase, events)
        return np.pad(total, (0, -len(total) % stages)).reshape(-1, stages) / total.sum()

    return advance(advance(phase, start).sum(axis=0), end - start).sum(axis=1)


def copies(pmf, count):
    total = np.ones(1)
    for bit in bin(count)[2:]:
        total = signal.convolve(total, total)
        total = signal.convolve(total, pmf) if bit == "1" else total
    return total


def assert_period(result, index, pmf, count=1, confidence=0.95):
    period, k = result.periods[index], np.arange(len(pmf))
    mean = pmf @ k
    assert_honest(
        result, [period.mean, period.variance], [count * mean, count * pmf @ (k - mean) ** 2], reference=1e-12
    )
    cdf = np.cumsum(copies(np.trim_zeros(np.where(pmf > 1e-30, pmf, 0), "b"), count))
    levels = [(1 - confidence) / 2, (1 + confidence) / 2, confidence]
    assert [period.lower, period.upper, period.spares] == [np.argmax(cdf >= level) for level in levels]


@pytest.mark.parametrize("seed", range(20))
def test_random_erlang_fleets(seed):
    rng = np.random.default_rng(seed)
    stages, count, age = int(10 ** rng.uniform(0.4, 2)), int(10 ** rng.uniform(0, 3.5)), rng.choice([0, rng.random()])
    edges, confidence = np.sort(rng.random(5)) * 10 ** rng.uniform(-0.5, 1.5), rng.uniform(0.5, 0.999)
    result = ask(part(gamma(stages, stages), count=count, age=age), periods=edges, confidence=confidence)
    for index in range(4):
        assert_period(result, index, erlang_pmf(stages, stages, *edges[index : index + 2], age), count, confidence)


@pytest.mark.parametrize("count", [3, 100_000])
def test_few_parts_and_many(count):
    edges = [0, 0.5, 3, 9]
    result = ask(part(gamma(10, 2), count=count), periods=edges)
    for index in range(3):
        assert_period(result, index, erlang_pmf(10, 2, *edges[index : index + 2]), count)


@pytest.mark.parametrize("stages", [2, 100])
def test_a_period_of_a_thousand_lives(stages):
    result = ask(part(gamma(stages, stages), count=5), periods=[0.5, 1000.5, 1001])
    assert_period(result, 0, erlang_pmf(stages, stages, 0.5, 1000.5), 5)
    assert_period(result, 1, erlang_pmf(stages, stages, 1000.5, 1001), 5)


def test_across_blocks_from_an_old_part():
    result = ask(part(gamma(3, 4), block(1.1), count=40, age=0.7), periods=[0.2, 1.1, 1.5, 5, 5.5])
    whole = erlang_pmf(3, 4, 0, 1.1)
    assert_period(result, 0, erlang_pmf(3, 4, 0.2, 1.1, age=0.7), 40)
    assert_period(result, 1, erlang_pmf(3, 4, 0, 0.4), 40)
    across = np.convolve(np.convolve(erlang_pmf(3, 4, 0.4, 1.1), copies(whole, 2)), erlang_pmf(3, 4, 0, 0.6))
    assert_period(result, 2, across, 40)
    assert column(result, "expected_preventive") == approx([40, 0, 120, 40])


def test_age_replacement_keeps_a_constant_rate_poisson():
    hidden = {"type": "phase_type", "initial": [0.5, 0.5], "generator": [[-3, 1], [4, -6]]}
    edges = np.array([0, 0.2, 0.9, 1, 12])
    result = ask(part(hidden, at_age(0.3), age=0.1, count=7), periods=edges)
    for index, width in enumerate(np.diff(edges)):
        assert_period(result, index, stats.poisson.pmf(np.arange(120), 2 * width), 7)


def test_singular_life_from_new():
    at_least = np.append(1, stats.gamma.cdf(3, 0.3 * np.arange(1, 200)))
    assert_period(ask(part(gamma(0.3), count=11), periods=[0, 3]), 0, -np.diff(at_least), 11)


@pytest.mark.parametrize("end", [2, 100, 1000])
def test_poisson_numbers_of_any_size_beside_a_renewal_process(end):
    result = ask(part(weibull(3), MINIMAL, "worn"), part(gamma(2, 0.1), name="renewed", count=2), periods=[0, end])
    renewed = copies(erlang_pmf(2, 0.1, 0, end), 2)
    spares = result.periods[0].spares - np.arange(len(renewed))
    assert renewed @ stats.poisson.cdf(spares - 1, end**3) < 0.95 <= renewed @ stats.poisson.cdf(spares, end**3)
    assert result.components[0].periods[0].lower == stats.poisson.ppf(0.025, end**3)


def test_many_components_add_up_to_one_with_a_count():
    edges = [0, 1, 4, 4.5]
    apart = ask(*(part(weibull(2), name=str(index), count=index + 1) for index in range(21)), periods=edges)
    together = ask(part(weibull(2), count=231), periods=edges)
    for name in ("mean", "variance", "lower", "upper", "spares"):
        assert column(apart, name) == approx(column(together, name), rel=1e-8)


def test_a_quantile_within_the_error_of_its_level_is_flagged():
    sample = {"type": "discrete", "values": np.random.default_rng(0).weibull(2, 3000).tolist()}
    result = ask(part(sample, count=10_000_000), periods=[3, 4])
    assert {"quantile_uncertain", "tolerance_not_met"} <= codes(result)
