"""Models on which a series or a quadrature can look converged while it is wrong, against exact values."""

from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

from tests.approx import approx
from tests.reference.chain import Chain
from tests.reference.formulas import curve_with_fixed_repair, shortfall_with_fixed_repair, takacs
from tests.reference.laws import erlang, exponential, mixture
from tests.systems import catalogue as make
from tests.systems.asking import availability, codes, distance, interval, profit

SCALE = 0.0042


@pytest.mark.parametrize("tolerance", [1e-6, 1e-7, 1e-9])
def test_a_service_that_outlasts_the_horizon(tolerance):
    repair = mixture((0.9, exponential(0.655)), (0.1, erlang(2, 0.0544)))
    system = make.partial((0.88, 1.28, 0.77, 1.32), repair, erlang(2, 0.06))
    horizon, levels = 0.1254, [0.02, 0.063, 0.235, 0.999]
    result = interval(system, horizon=horizon, levels=levels, tolerance=tolerance)
    truth = Chain(system).risks(horizon, levels)
    for name in ("probability_missed", "expected_shortfall"):
        assert distance(result[name], truth[name]) <= result["diagnostics"]["error"] <= tolerance


@pytest.mark.parametrize("lengths", [(3, 4, 6), (20, 21, 27, 33), tuple(range(40, 80))])
def test_an_activity_that_repeats_on_a_lattice(lengths):
    """Rounds of PM begin after an exponential wait and never end. Their number has a kink at every lattice point."""
    step, rate = 1 / lengths[0], 0.05
    rounds = {"pm": ("pm", make.discrete(*(step * length for length in lengths)))}
    states = {"idle": (True, None), "busy": (True, "pm")}
    system = make.state_model(states, rounds, [("idle", "busy", rate)], [("busy", "busy", 1)])
    times = np.array([9.0, 20, 31, 60])
    ends = np.zeros(61 * lengths[0])
    ends[0] = 1
    for point in range(1, len(ends)):
        ends[point] = sum(ends[point - length] for length in lengths if length <= point) / len(lengths)
    truth = -np.expm1(-rate * np.maximum(times[:, None] - step * np.arange(1, len(ends)), 0)) @ ends[1:]
    result = profit(system, economics={"cost_per_pm": 1}, times=times.tolist())
    assert distance(result["curve"]["profit"], -truth) <= result["diagnostics"]["error"]
    # Forty lengths make too many kinks to take out one by one.
    assert codes(result) == ({"tolerance_not_met"} if len(lengths) == 40 else set())


@pytest.mark.parametrize("unit", [1, 3600])
@pytest.mark.parametrize("shape", [20, 280])
def test_outages_in_the_far_left_tail_of_the_life(shape, unit):
    life, repair = stats.invgauss(1 / shape, scale=shape), stats.gamma(2, scale=SCALE)

    def moment(power):
        """E[((repair − life)⁺)^power], from the moments of an Erlang time's excess."""

        def integrand(x):
            weight = (power + 1 + x / SCALE) * np.exp(life.logpdf(x) - x / SCALE)
            return weight * SCALE**power * [1, 1, 2][power]

        return integrate.quad(integrand, 0.01, 2, points=np.linspace(0.1, 1.5, 29), epsabs=0, epsrel=1e-13)[0]

    law = {"type": "inverse_gaussian", "mean": unit, "shape": shape * unit}
    result = availability(make.standby(law, make.gamma(2, repair.mean() * unit)))
    assert result["mean_down_time"] == approx(unit * moment(1) / moment(0), rel=1e-10)
    assert result["down_time_scv"] == approx(moment(2) * moment(0) / moment(1) ** 2 - 1, rel=1e-10)


@pytest.mark.parametrize("shape", [150, 400, 1000])
def test_a_ripple_that_dies_between_two_times_of_one_series(shape):
    up = make.gamma(shape, 1)
    for last in 34 * 4.0 ** np.arange(4):
        times = [0.26 * last, last]
        result = availability(make.alternating(up, make.fixed(0.25)), times=times)
        truth = curve_with_fixed_repair(up, 0.25, times)
        for name, values in truth.items():
            assert distance(result["curve"][name], values) <= result["diagnostics"]["error"] <= 1e-7


def alternating_states(up, down):
    """An alternating system that does not know that it is one, and so is solved by the double transform."""
    states, activities = {"a": (True, "u"), "b": (False, "d")}, {"u": ("pm", up), "d": ("repair", down)}
    return make.state_model(states, activities, [], [("a", "b", 1), ("b", "a", 1)])


def test_hundreds_of_outages_of_one_length():
    up, down, levels = make.gamma(3, 1), make.fixed(0.1), [0.909, 0.9]
    result = interval(alternating_states(up, down), horizon=200, levels=levels)
    truth = [takacs(up, down, 200, level) for level in levels]
    assert distance(result["probability_missed"], truth) <= result["diagnostics"]["error"] <= 1e-6


def down_times(ups, downs, horizon, start=0.0):
    """Every course of an alternating system with equally likely times: its probability and its down time."""
    for up, down in product(ups, downs):
        chance, lost = 1 / (len(ups) * len(downs)), min(down, max(horizon - start - up, 0))
        later = down_times(ups, downs, horizon, start + up + down) if start + up + down < horizon else [(1, 0)]
        yield from ((chance * more, lost + rest) for more, rest in later)


@pytest.mark.parametrize("make_system", [make.alternating, alternating_states])
def test_the_shortfall_if_the_horizon_is_a_sum_of_fixed_times(make_system):
    ups, downs, levels = (1, 1.5), (0.25, 0.5, 1), np.array([0.45, 0.61, 0.7, 0.83])
    chances, lost = np.array(list(down_times(ups, downs, 4))).T
    result = interval(make_system(make.discrete(*ups), make.discrete(*downs)), horizon=4, levels=levels.tolist())
    truth = np.maximum(levels[:, None] - 1 + lost / 4, 0) @ chances
    assert distance(result["expected_shortfall"], truth) <= result["diagnostics"]["error"] <= 1e-6


def test_observed_samples_on_a_fine_lattice():
    ups, downs, levels = (812.5, 1290.3, 2210.9), (3.5, 12.15, 48), np.array([0.97, 0.98, 0.99, 0.995])
    chances, lost = np.array(list(down_times(ups, downs, 4380))).T
    system = make.alternating(make.discrete(*ups), make.discrete(*downs))
    result = interval(system, horizon=4380, levels=levels.tolist(), tolerance=1e-3)
    truth = (1 - lost / 4380 < levels[:, None]) @ chances
    assert result["probability_missed"] == approx(truth, abs=1e-9)


@pytest.mark.parametrize(
    ("mean", "repair", "horizon", "level"), [(300, 8, 8760, 0.975), (1, 0.1, 50, 0.9), (1, 0.1, 1100, 0.908)]
)
def test_the_shortfall_with_many_repairs_of_one_length(mean, repair, horizon, level):
    up = make.gamma(1, mean)
    result = interval(make.alternating(up, make.fixed(repair)), horizon=horizon, levels=[level])
    truth = shortfall_with_fixed_repair(up, repair, horizon, level)
    assert distance(result["expected_shortfall"], [truth]) <= result["diagnostics"]["error"] <= 1e-6


def test_a_risk_that_is_steep_in_the_level():
    up, down, levels = make.gamma(17.11201234083337, 1), make.fixed(1.4), [0.42189376483971586, 0.413761655716978]
    result = interval(make.alternating(up, down), horizon=480, levels=levels)
    truth = [takacs(up, down, 480, level) for level in levels]
    assert distance(result["probability_missed"], truth) <= result["diagnostics"]["error"] <= 1e-6


@pytest.mark.parametrize(("shape", "tolerance"), [(50, 1e-6), (1e5, 1e-9)])
def test_a_level_of_1_is_read_at_the_horizon(shape, tolerance):
    system = {"type": "alternating", "up": {"type": "gamma", "shape": shape, "mean": 1}, "down": exponential(10)}
    result = interval(system, horizon=1, levels=[1], tolerance=tolerance)
    truth = stats.gamma(shape, scale=1 / shape).cdf(1)
    assert abs(result["probability_missed"][0] - truth) <= result["diagnostics"]["error"] <= tolerance


@pytest.mark.parametrize("values", [[0.1, 0.1 + 0.2, 0.5], [0.1, 0.3, np.pi]])
def test_a_failure_at_the_very_end_misses_no_contract(values):
    system = {"type": "alternating", "up": {"type": "discrete", "values": values}, "down": exponential(10)}
    assert distance(interval(system, horizon=0.3, levels=[1])["probability_missed"], [1 / 3]) < 1e-9
