"""Point masses and ties, against an enumeration in exact fractions."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from tests.approx import approx
from tests.replacement.fleets import ask, assert_honest, at_age, block, codes, column, fixed, gamma, mixture, part


def enumerate_period(values, policy, age, start, end):
    """The pmf of the failures in (start, end] and the expected preventive replacements, for equally likely lives."""
    interval = Fraction(str(policy.get("interval", 10**6)))
    pmf, preventive = Counter(), 0.0
    pending = {Fraction(0): Counter({(0, age): 1.0})}
    while pending:
        now = min(pending)
        for (failures, old), mass in pending.pop(now).items():
            due = (now // interval + 1) * interval if policy["type"] == "block" else now + interval - old
            lives = [value for value in values if value > old]
            for life in lives:
                then, share = min(now + life - old, due), mass / len(lives)
                failed = now + life - old <= due
                if then > end:
                    pmf[failures] += share
                    continue
                preventive += share * (then > start and (then == due if policy["type"] == "block" else not failed))
                pending.setdefault(then, Counter())[failures + (failed and then > start), 0] += share
    return np.array([pmf[k] for k in range(max(pmf) + 1)]), preventive


@pytest.mark.parametrize("age", ["0", "0.1", "0.2"])
@pytest.mark.parametrize("policy", [{"type": "breakdown"}, at_age(0.3), at_age(0.45), block(0.3), block(0.8)])
def test_tenths_tie_as_decimals_do(policy, age):
    values, edges = [Fraction(n, 10) for n in (1, 2, 3, 7)], [Fraction(n, 10) for n in (0, 3, 6, 9, 24)]
    life = {"type": "discrete", "values": [0.1, 0.2, 0.1 + 0.2, 0.7]}
    result = ask(part(life, policy, age=float(age)), periods=[0, 0.3, 0.1 * 6, 0.3 * 3, 2.4])
    for period, start, end in zip(result.periods, edges, edges[1:], strict=False):
        pmf, preventive = enumerate_period(values, policy, Fraction(age), start, end)
        k = np.arange(len(pmf))
        true = [pmf @ k, pmf @ k**2 - (pmf @ k) ** 2, preventive]
        assert_honest(result, [period.mean, period.variance, period.expected_preventive], true)
        assert period.spares == np.argmax(np.cumsum(pmf) >= 0.95)
    assert sum(one.expected for one in result.planned) == approx(column(result, "expected_preventive").sum())


def test_a_fixed_life_for_a_thousand_lives():
    result = ask(part(fixed(0.1), count=4), times=[0.3, 99.95, 100], periods=[0, 0.3, 100])
    assert result.curve.expected_failures == approx([12, 3996, 4000], rel=1e-12)
    assert result.curve.rocof == [0, 0, 0]
    assert [(one.lower, one.upper) for one in result.periods] == [(12, 12), (3988, 3988)]
    assert "failures_at_fixed_times" in codes(result)


@pytest.mark.parametrize("policy", [at_age, block])
def test_a_time_on_a_planned_replacement_includes_it(policy):
    result = ask(part(gamma(3, 1e-3), policy(0.1)), times=[0.3 - 1e-9, 0.3, 0.1 + 0.2, 0.7])
    assert result.curve.expected_preventive == approx([2, 3, 3, 7])
    assert result.curve.rocof[1] == result.curve.rocof[2] < result.curve.rocof[0] * 1e-6
    assert [one.time for one in result.planned] == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]


def test_planned_replacements_of_several_components_merge():
    result = ask(part(gamma(2), block(0.1), "a"), part(gamma(2), block(0.3), "b", count=5), times=[0.4])
    assert [(one.time, one.expected) for one in result.planned] == [(0.1, 1), (0.2, 1), (0.3, 6), (0.4, 1)]


def test_an_overdue_part_is_replaced_at_once():
    old, new = (ask(part(gamma(3, 2), at_age(1), age=age), times=[0, 0.5, 2.5]) for age in (1.5, 0))
    assert old.curve.expected_failures == new.curve.expected_failures
    assert np.subtract(old.curve.expected_preventive, new.curve.expected_preventive) == approx([0, 1, 1])
    assert (old.planned[0].time, old.planned[0].expected) == (0, 1)
    assert "replacement_overdue" in codes(old)


def test_atoms_beside_a_singular_density():
    """Of n lives, a binomial number are fixed, and the others sum to a gamma."""
    t = np.array([0.3, 0.5, 0.5 + 1e-6, 1, 1.7, 3])
    n, k = np.arange(1, 90)[:, None, None], np.arange(7)[:, None]
    weight, shape, left = stats.binom.pmf(k, n, 0.4), 0.6 * np.maximum(n - k, 1), t - 0.5 * k
    mean = (weight * np.where(n == k, left >= 0, stats.gamma.cdf(left, shape))).sum(axis=(0, 1))
    rate = (weight * (n > k) * stats.gamma.pdf(np.where(left == 0, -1, left), shape)).sum(axis=(0, 1))
    result = ask(part(mixture((0.4, fixed(0.5)), (0.6, gamma(0.6)))), times=t)
    assert_honest(result, result.curve.expected_failures, mean)
    assert_honest(result, [result.curve.rocof[i] for i in (0, 2, 4)], rate[[0, 2, 4]], reference=1e-10)
    assert [result.curve.rocof[i] for i in (1, 3, 5)] == [None] * 3


@pytest.mark.parametrize("digits", [3, 6])
def test_a_large_sample_is_exact_or_says_how_far_off_it_is(digits):
    scale = 10**digits
    cells = np.rint(np.random.default_rng(3).weibull(2, 800) * scale).astype(int) + 1
    size = 1 << (8 * scale).bit_length()
    damping = np.exp(-24 / size * np.arange(size))
    spectrum = np.fft.rfft(np.bincount(cells, minlength=size) / 800 * damping)
    mean = np.cumsum(np.fft.irfft(spectrum / (1 - spectrum)) / damping)
    at = np.array([cells[0], scale, 3 * scale])
    result = ask(part({"type": "discrete", "values": (cells / scale).tolist()}), times=at / scale)
    assert_honest(
        result, result.curve.expected_failures, mean[at], tolerance=1e-3 if digits == 6 else 1e-7, reference=1e-9
    )
    assert ("tolerance_not_met" in codes(result)) == (digits == 6)
