"""Quantiles, hazards and draws, against SciPy, closed forms and each other."""

import mpmath
import numpy as np
import pytest
from scipy import stats

from tests.approx import approx
from tests.distributions.test_laws import OTHERS, WITH_A_PEER, parse

EVERY = [fields for fields, _ in WITH_A_PEER] + OTHERS
LEVELS = np.array([1e-12, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-6])


@pytest.mark.parametrize(("fields", "peer"), WITH_A_PEER)
def test_against_scipy(fields, peer):
    law, t = parse(fields), peer.ppf(LEVELS)
    assert law.ppf(LEVELS) == approx(t, rel=1e-9)
    assert law.hazard(t) == approx(peer.pdf(t) / peer.sf(t), rel=1e-8)
    assert law.cumulative_hazard(t[1:]) == approx(-peer.logsf(t[1:]), rel=1e-8)
    assert law.ppf([0, 1]).tolist() == [0, peer.support()[1]]


@pytest.mark.parametrize("fields", EVERY)
def test_a_quantile_is_the_first_time_that_reaches_its_level(fields):
    law = parse(fields)
    t = law.ppf(LEVELS)
    assert (law.cdf(t * (1 + 1e-12)) >= LEVELS * (1 - 1e-12)).all()
    assert (law.cdf(t * (1 - 1e-9)) < LEVELS * (1 + 1e-12)).all()


@pytest.mark.parametrize("fields", EVERY)
def test_draws_are_seeded_and_follow_the_law(fields):
    law = parse(fields)
    draws, marks = law.sample(1000, seed=1), law.ppf([0.1, 0.5, 0.9])
    assert np.array_equal(law.sample(5, seed=1), law.sample(5, seed=1))
    assert (draws[:, None] <= marks).mean(axis=0) == approx(law.cdf(marks), abs=0.06)


@pytest.mark.parametrize("fields", EVERY)
def test_results_have_the_shape_of_the_argument(fields):
    law = parse(fields)
    for function in (law.ppf, law.hazard, law.cumulative_hazard):
        assert (function(0.5).shape, function(np.full((2, 3), 0.5)).shape, function([]).shape) == ((), (2, 3), (0,))


def test_a_level_on_a_step_is_reached_on_that_step():
    law = parse({"type": "discrete", "values": list(range(1, 11))})
    assert law.ppf(np.arange(1, 11) / 10).tolist() == list(range(1, 11))


@pytest.mark.parametrize("stages", [1, 3, 60])
def test_a_phase_type_law_long_after_its_survival_underflows(stages):
    generator = 2 * (np.eye(stages, k=1) - np.eye(stages))
    law = parse({"type": "phase_type", "initial": np.eye(stages)[0].tolist(), "generator": generator.tolist()})
    t = np.array([500, 1e4, 1e9])
    survival = [mpmath.gammainc(stages, 2 * x, regularized=True) for x in t]
    assert law.log_sf(t) == approx([float(mpmath.log(one)) for one in survival], rel=1e-13)
    assert law.log_pdf(t) == approx(stats.gamma(stages, scale=0.5).logpdf(t), rel=1e-13)
    same = parse({"type": "erlang", "stages": stages, "rate": 2})
    assert law.hazard(t[:2]) == approx(same.hazard(t[:2]), rel=1e-10)
    assert law.hazard(t) == approx(same.hazard(t), rel=law.hazard_rounding(t).max())


def test_a_mixture_ends_with_the_hazard_of_its_longest_lived_part():
    slow = {"type": "phase_type", "initial": [1, 0], "generator": [[-5, 5], [0, -0.5]]}
    parts = [{"weight": 0.5, "distribution": law} for law in (slow, {"type": "exponential", "rate": 3})]
    law = parse({"type": "mixture", "components": parts})
    assert law.hazard(1e5) == approx(0.5, rel=1e-12)
    assert law.cumulative_hazard(1e5) == approx(0.5e5 - np.log(0.5 * 5 / 4.5), rel=1e-13)
