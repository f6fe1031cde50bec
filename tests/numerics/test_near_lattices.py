"""Observed durations near a lattice, or heaped on one, against sums on the fine lattice of their digits."""

import math

import numpy as np
import pytest
from scipy import fft, stats

from tests.systems import catalogue as make
from tests.systems.asking import availability, codes, distance, interval

YEAR, STEP = 8760, 1e-3


def observed(form, mu, count=100):
    rng = np.random.default_rng(count)
    hours = rng.lognormal(mu, 0.6, count)
    written = {
        "to five minutes": np.ceil(12 * hours) / 12,
        "mostly whole": np.where(rng.random(count) < 0.75, np.ceil(hours), hours),
        "as measured": hours,
    }
    return written[form].round(3)


def law_of(sample):
    values, counts = np.unique(sample, return_counts=True)
    return {"type": "discrete", "values": values.tolist(), "probabilities": (counts / len(sample)).tolist()}


def mixed_sums(sample, weights, time):
    """Σ weights[n]·P(the sum of n ≤ time), by a damped discrete Fourier transform."""
    last = int(time / STEP)
    size = fft.next_fast_len(4 * last, real=True)
    damping = np.exp(-24 * np.arange(size) / size)
    transform = fft.rfft(np.bincount(np.rint(sample / STEP).astype(int), minlength=size)[:size] * damping) / len(sample)
    return (fft.irfft(np.polyval(weights[::-1], transform), size) / damping)[: last + 1].sum()


def machine(kind, up, down):
    if kind == "alternating":
        return make.alternating(up, down)
    if kind == "line":
        half = make.alternating(make.exponential(up["rate"] / 2), down)
        return {"type": "line", "stages": [{"name": name, "system": half} for name in "ab"]}
    states, ends = {"up": (True, "work"), "down": (False, "repair")}, [("up", "down", 1), ("down", "up", 1)]
    return make.state_model(states, {"work": ("pm", up), "repair": ("repair", down)}, [], ends)


def risk_with_repairs(kind, repairs, failures):
    rate, allowed = failures / YEAR, 1.1 * failures * repairs.mean() + math.pi / 1e4
    truth = 1 - mixed_sums(repairs, stats.poisson.pmf(np.arange(4 * failures + 20), rate * (YEAR - allowed)), allowed)
    result = interval(machine(kind, make.exponential(rate), law_of(repairs)), horizon=YEAR, levels=[1 - allowed / YEAR])
    return abs(result["probability_missed"][0] - truth), result


@pytest.mark.parametrize("kind", ["alternating", "state_model", "line"])
@pytest.mark.parametrize("form", ["to five minutes", "mostly whole"])
def test_the_stairs_of_rounded_repairs_count_in_the_error(kind, form):
    off, result = risk_with_repairs(kind, observed(form, 2), 25)
    assert off <= result["diagnostics"]["error"] < 1e-3


@pytest.mark.parametrize("kind", ["alternating", "state_model", "line"])
def test_repairs_with_no_pattern_get_no_warning(kind):
    off, result = risk_with_repairs(kind, observed("as measured", 2), 25)
    assert off <= result["diagnostics"]["error"]
    assert not codes(result)


def test_a_line_with_few_observed_repairs_a_year_is_answered():
    off, result = risk_with_repairs("line", observed("to five minutes", 2), 8)
    assert off <= result["diagnostics"]["error"] < 3e-3


@pytest.mark.parametrize("kind", ["alternating", "state_model", "line"])
@pytest.mark.parametrize(("form", "most"), [("to five minutes", 3e-3), ("as measured", 1e-6)])
def test_the_stairs_of_rounded_lives_count_in_the_error(kind, form, most):
    lives, up_time, allowed = observed(form, 2), 200 + math.pi / 1e4, 24
    # The level is missed if the outage that passes the allowance begins before the up time is reached.
    truth = mixed_sums(lives, np.append(0, stats.poisson.pmf(np.arange(90), allowed)), up_time)
    horizon = up_time + allowed
    system = machine(kind.replace("line", "alternating"), law_of(lives), make.exponential(1))
    if kind == "line":
        sound = make.alternating(make.exponential(1e-14), make.exponential(1))
        system = {"type": "line", "stages": [{"name": "a", "system": system}, {"name": "b", "system": sound}]}
    result = interval(system, horizon=horizon, levels=[up_time / horizon])
    assert abs(result["probability_missed"][0] - truth) <= result["diagnostics"]["error"] < most


@pytest.mark.parametrize("tolerance", [1e-9, 1e-5])
def test_even_kinks_of_second_order_count_in_the_error(tolerance):
    repairs, times = 0.6 + np.arange(90) * math.e / 707, np.array([0.7321, 0.8103, 1.4503, 1.6])
    sums = np.zeros(1), repairs, np.add.outer(repairs, repairs).ravel()
    truth = sum(stats.poisson.pmf(n, 2 * np.maximum(times[:, None] - ends, 0)).mean(1) for n, ends in enumerate(sums))
    system = make.alternating(make.exponential(2), make.discrete(*repairs))
    result = availability(system, times=times.tolist(), tolerance=tolerance)
    assert distance(result["curve"]["availability"], truth) <= result["diagnostics"]["error"] <= tolerance
