"""The search itself, on functions whose minimum is known or can be found on a dense grid."""

import math
from itertools import product

import numpy as np
import pytest

from sojourn_models.optimization import Budget, SearchProblem, SearchVariable, Trial, minimize
from tests.approx import approx


def lowest(function, *axes, margins=lambda *_: (), valid=lambda *_: True, budget=None, quick_test=True):
    def evaluate(point):
        assert all(axis.holds(x) and (not axis.whole or x == int(x)) for axis, x in zip(axes, point, strict=True))
        if not valid(*point):
            return Trial(point)
        value = function(*point)
        return Trial(point, value, tuple(margins(*point)), 1e-10 * abs(value))

    return minimize(SearchProblem(axes, evaluate, lambda point: valid(*point) or not quick_test), budget)


@pytest.mark.parametrize("scale", [1e-30, 1e-3, 1, 1e6, 1e30])
@pytest.mark.parametrize("bounds", [(0.01, 10), (1e-6, 1e6), (0, 50), (-3, 1), (0.499, 0.5005)])
def test_any_scale_within_60_evaluations(scale, bounds):
    found = lowest(
        lambda x: 1 + math.log1p((x / scale - 0.5) ** 2), SearchVariable(bounds[0] * scale, bounds[1] * scale)
    )
    assert found.best.point[0] == approx(0.5 * scale, rel=1e-6)
    assert found.evaluations <= 60


@pytest.mark.parametrize("seed", range(60))
def test_no_point_of_a_dense_grid_is_better_on_a_wavy_line(seed):
    random = np.random.default_rng(seed)
    speeds, phases, sizes = random.uniform(0.3, 7, (2, 4)), random.uniform(0, 7, (2, 4)), random.uniform(0, 1, (2, 4))

    def wave(k, x):
        return 5 + np.sin(np.multiply.outer(np.log(x), speeds[k]) + phases[k]) @ sizes[k]

    grid = np.geomspace(0.1, 100, 20_000)
    ceiling = np.quantile(wave(1, grid), (1, 0.5, 0.02)[seed % 3]) + 1e-6
    found = lowest(lambda x: wave(0, x), SearchVariable(0.1, 100), margins=lambda x: [1 - wave(1, x) / ceiling])
    assert found.best.feasible
    assert found.best.objective <= wave(0, grid)[wave(1, grid) <= ceiling].min() + 1e-9


@pytest.mark.parametrize("seed", range(30))
def test_no_point_of_a_dense_grid_is_better_on_a_wavy_plane(seed):
    random = np.random.default_rng(seed)
    speeds, phases = random.uniform(-2, 2, (2, 2, 3)), random.uniform(0, 7, (2, 3))

    def wave(k, x, y):
        return 5 + np.sin(np.stack([np.log(x), np.log(y)], axis=-1) @ speeds[k] + phases[k]).sum(axis=-1)

    def valid(x, y):
        return (y >= x) | (seed % 2 == 0)

    x, y = np.meshgrid(*[np.geomspace(0.1, 10, 300)] * 2)
    ceiling = np.quantile(wave(1, x, y)[valid(x, y)], (1, 0.5, 0.05)[seed % 3]) + 1e-6
    axis = SearchVariable(0.1, 10)
    found = lowest(lambda *p: wave(0, *p), axis, axis, margins=lambda *p: [1 - wave(1, *p) / ceiling], valid=valid)
    assert found.best.feasible
    assert found.best.objective <= wave(0, x, y)[(wave(1, x, y) <= ceiling) & valid(x, y)].min() + 1e-8


def test_a_narrow_window_between_two_constraints():
    found = lowest(lambda x: -x, SearchVariable(1e-3, 1e3), margins=lambda x: [x / 7 - 1, 1 - x / 7.000001])
    assert found.best.point[0] == approx(7.000001, rel=1e-10)


def test_a_narrow_window_within_one_constraint():
    found = lowest(lambda x: x, SearchVariable(1e-3, 1e3), margins=lambda x: [1e-8 - math.log(x / 7) ** 2])
    assert found.best.point[0] == approx(7 * math.exp(-1e-4), rel=1e-9)


def test_nothing_feasible_gives_the_nearest_point():
    found = lowest(lambda x: x, SearchVariable(1e-3, 1e3), margins=lambda x: [-0.1 - math.log(x / 7) ** 2])
    assert not found.best.feasible
    assert found.best.point[0] == approx(7, rel=1e-5)


@pytest.mark.parametrize("quick_test", [True, False])
def test_the_edge_of_validity(quick_test):
    found = lowest(lambda x: x, SearchVariable(0.1, 100), valid=lambda x: x >= 2.5, quick_test=quick_test)
    assert found.best.point[0] == approx(2.5, rel=0 if quick_test else 1e-9)
    assert found.standings[0].invalid_beside[0] < 2.5


def test_sliding_along_a_curved_edge_of_validity():
    found = lowest(
        lambda x, y: x + 4 * y,
        SearchVariable(0.01, 100),
        SearchVariable(0.01, 100),
        valid=lambda x, y: 1 / x + 1 / y <= 1,
    )
    assert found.best.objective == approx(9, rel=1e-7)


def test_a_minimum_just_inside_a_bound_is_not_at_it():
    found = lowest(lambda x: 1 + (x - 1.001) ** 2, SearchVariable(1, 1000))
    assert found.best.point[0] == approx(1.001, rel=1e-6)
    assert found.standings[0].bound is None


def test_a_plateau_that_reaches_a_bound_gives_the_bound():
    found = lowest(lambda x: 1 + math.exp(-x) + 1e-13 * math.sin(50 * x), SearchVariable(0.1, 1e4))
    assert (found.best.point, found.standings[0].bound) == ((1e4,), "high")


def test_a_dip_that_hides_between_a_wall_and_a_plateau():
    found = lowest(lambda x: 0.99 * 3 / x if x < 3 else 1.0, SearchVariable(0.01, 1000))
    assert found.best.objective == approx(0.99, rel=1e-9)
    assert found.standings[0].jump_beside


def test_a_flat_objective_keeps_the_value_in_use():
    found = lowest(lambda x, y: 1 + (y - 2) ** 2, SearchVariable(1, 100, start=17), SearchVariable(1, 100))
    assert found.best.point == approx((17, 2), rel=1e-5)
    assert [standing.flat for standing in found.standings] == [True, False]


@pytest.mark.parametrize("best", [1, 2, 77, 12_345, 10**6])
def test_a_wide_range_of_whole_numbers(best):
    found = lowest(lambda n: 1 + abs(n - best - 0.2), SearchVariable(1, 10**6, whole=True))
    assert found.best.point == (best,)
    assert found.evaluations <= 70


def test_whole_numbers_that_tie_give_the_lowest():
    assert lowest(lambda n: 1 / min(n, 300), SearchVariable(1, 5000, whole=True, start=900)).best.point == (300,)


def test_mixed_variables():
    found = lowest(
        lambda n, x: 3 * n + x,
        SearchVariable(1, 20, whole=True),
        SearchVariable(0.1, 99),
        margins=lambda n, x: [n * x / 50 - 1],
    )
    assert found.best.point == approx((4, 12.5), rel=1e-9)


@pytest.mark.parametrize(("high", "thorough"), [(12, True), (40, False)])
def test_whole_numbers_that_trade_under_a_constraint(high, thorough):
    def cost(a, b, c):
        return 2 * a + 3 * b + 5 * c

    found = lowest(cost, *[SearchVariable(1, high, whole=True)] * 3, margins=lambda a, b, c: [a * b * c / 200 - 1])
    assert found.best.objective == min(cost(*p) for p in product(range(1, 41), repeat=3) if math.prod(p) >= 200)
    assert found.thorough == thorough


def test_many_variables_under_a_shared_constraint():
    weights = np.arange(1.0, 13)
    found = lowest(
        lambda *x: weights @ np.reciprocal(x), *[SearchVariable(0.01, 100)] * 12, margins=lambda *x: [1 - sum(x) / 10]
    )
    assert found.best.objective == approx(np.sqrt(weights).sum() ** 2 / 10, rel=1e-8)


@pytest.mark.parametrize("budget", [Budget(evaluations=9), Budget(seconds=0)])
def test_a_budget_ends_the_search_with_the_best_so_far(budget):
    found = lowest(lambda x: (x - 3) ** 2, SearchVariable(1, 100), budget=budget)
    assert not found.finished
    assert found.best.feasible
    assert found.evaluations <= 9
