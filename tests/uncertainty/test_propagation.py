"""Quantiles, chances and shares of known functions, against plain simulation and closed forms."""

import math

import numpy as np
import pytest
from scipy import special

from sojourn_models.uncertainty.design import Design, Input
from sojourn_models.uncertainty.propagation import FEWEST_DRAWS, propagate
from sojourn_models.uncertainty.quantiles import Wanted
from sojourn_models.uncertainty.shares import shares
from sojourn_models.work import WorkBudget
from tests.approx import approx

LEVELS = (0.05, 0.5, 0.95)
FUNCTIONS = {
    "above a floor": (2, lambda z: 0.0025 + 0.01 * (0.4 / np.exp(0.06 * z[1])) ** (6 * np.exp(0.25 * z[0]))),
    "held at a bound": (3, lambda z: np.minimum(np.exp(np.exp(0.4 * z[0]) + 0.2 * z[1] + 0.1 * z[1] * z[2]), 5.0)),
    "a bowl": (2, lambda z: (z[0] - 0.5) ** 2 + 0.3 * np.exp(z[1])),
    "a kink": (3, lambda z: np.maximum(z[0], 0.5 * z[1]) + 0.1 * z[2]),
    "a jump": (2, lambda z: z[0] + 3 * (z[1] > 0.8)),
    "a staircase": (2, lambda z: np.floor(z[0] + z[1] / 2)),
    "infinite in part": (2, lambda z: np.where(z[0] > 1.3, np.inf, z[0] + z[1])),
    "invalid in part": (2, lambda z: np.where(z[0] > 1.3, np.nan, z[0] + z[1])),
}


class Normal(Input):
    def values(self, levels):
        return special.ndtri(levels)


def design_of(count):
    return Design([Normal() for _ in range(count)])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_stated_error_covers_the_true_one(name):
    count, function = FUNCTIONS[name]
    plain = function(np.random.default_rng(1).standard_normal((count, 1_000_000)))
    plain, noise = plain[~np.isnan(plain)], 0.0015
    threshold = float(np.quantile(plain, 0.3, method="lower"))
    (found,) = propagate(design_of(count), lambda z: [float(function(z))], [Wanted(LEVELS, threshold)]).summaries
    assert found.probability_error <= 0.005
    error = found.probability_error + noise
    for level, quantile in zip(LEVELS, found.quantiles.value, strict=True):
        assert np.mean(plain < quantile) - error <= level <= np.mean(plain <= quantile) + error
    assert found.chance.value == approx(np.mean(plain > threshold), abs=error)


def test_an_output_that_jumps_is_read_from_its_smooth_parts():
    def combine(parts):
        return np.where(parts[1] > 0, 0.5, parts[0])

    def parts_of(z):
        return [np.exp(0.2 * z[0] + 0.1 * z[1] * z[2]), z[2] + 0.3 * z[0] ** 2 - 1]

    wanted = [Wanted(LEVELS, parts=(1, 2), combine=combine), Wanted(), Wanted()]
    run = propagate(design_of(3), lambda z: [float(combine(parts_of(z))), *parts_of(z)], wanted)
    plain, found = combine(parts_of(np.random.default_rng(2).standard_normal((3, 1_000_000)))), run.summaries[0]
    assert len(run.outputs) <= 128
    assert found.quantiles.value[0] == 0.5
    below = [np.mean(plain <= quantile) for quantile in found.quantiles.value[1:]]
    assert below == approx(LEVELS[1:], abs=found.probability_error + 0.0015)
    assert found.probability_error <= 0.005


def test_shares_of_a_sum_are_those_of_its_variance():
    design = design_of(3)
    run = propagate(design, lambda z: [math.exp(3 * z[0] + z[1])], [Wanted(LEVELS)])
    found = shares(design, run.outputs[:, 0])
    assert found.value == approx([0.9, 0.1, 0], abs=0.005)
    assert (np.abs(found.value - [0.9, 0.1, 0]) <= found.error + 1e-6).all()
    assert shares(design, np.ones(64)).value.tolist() == [0, 0, 0]


def test_counted_work_ends_the_sampling_and_the_error_says_so():
    budget = WorkBudget(1.0)

    def dear(z):
        budget.spend(0.5)
        return [math.sin(40 * z[0]) + z[1]]

    run = propagate(design_of(2), dear, [Wanted(LEVELS)], budget=budget)
    assert (len(run.outputs), run.cut_short) == (FEWEST_DRAWS, False)
    assert run.summaries[0].probability_error > 0.02
