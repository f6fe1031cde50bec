"""Tracking an optimum from a guess, and sparing dear evaluations."""

import math

import pytest

from sojourn_models.optimization import SearchProblem, SearchVariable, Trial, minimize
from sojourn_models.optimization.tracking import track
from tests.approx import approx


def problem_of(function, tried, **more):
    def evaluate(point):
        tried.append(point)
        value = function(*point)
        return Trial(point, value, noise=more.get("noise", 1e-10) * abs(value))

    return SearchProblem((SearchVariable(0.1, 10),), evaluate, dear=more.get("dear", False))


@pytest.mark.parametrize("guess", [0.1, 0.3, 0.68, 0.7, 2, 10])
def test_a_lopsided_valley_from_any_guess(guess):
    tried = []
    found = track(problem_of(lambda x: 1 / x + x**8, tried), (guess,), step=0.03, rivals=[(0, 10)])
    assert found.point == approx((8 ** (-1 / 9),), rel=3e-4)
    assert found.leads[0] < 0
    whole = minimize(problem_of(lambda x: 1 / x + x**8, [])).evaluations
    assert len(tried) < whole


def test_a_bound_that_holds_it_and_a_bound_that_is_lower():
    assert track(problem_of(lambda x: 1 / x, []), (1,), step=0.05, rivals=[]).point == (10,)
    found = track(problem_of(lambda x: min(1 / x + x, 1 + 5 * x * x), []), (1.1,), step=0.05, rivals=[(0, 0.1)])
    assert (found.point, found.local, found.leads) == ((0.1,), approx((1,), rel=1e-4), approx([0.95 / 3.05]))


def test_a_plateau_needs_the_whole_search():
    assert track(problem_of(lambda x: 1 - math.exp(-100 * (x - 1) ** 2), []), (5,), step=0.05, rivals=[]) is None


def test_a_dear_search_ends_at_the_noise():
    cheap, dear = [], []
    for tried in (cheap, dear):
        best = minimize(problem_of(lambda x: 1 / x + x**2, tried, noise=1e-6, dear=tried is dear)).best
        assert best.objective == approx(3 * 2 ** (-2 / 3), rel=1e-6)
    assert len(dear) < len(cheap)
