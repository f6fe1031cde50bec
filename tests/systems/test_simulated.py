"""Every system against the simulator: the long run, the periods and the curves."""

import pytest

from tests.reference.paths import ratio
from tests.reference.simulator import simulate
from tests.systems.asking import assert_simulated, availability, mtsf, profit
from tests.systems.catalogue import SYSTEMS, economics_of

TIMES = [0.8, 1.25, 2.5, 7]
WARM_UP = 20


@pytest.fixture(scope="module", params=SYSTEMS)
def system(request):
    return SYSTEMS[request.param]


@pytest.fixture(scope="module")
def short(system):
    return simulate(system, max(TIMES), 12_000)


@pytest.fixture(scope="module")
def long(system):
    return simulate(system, 300, 600)


def test_long_run(system, long):
    economics = economics_of(system)
    result = profit(system, economics=economics) | availability(system)
    for name, estimate in long.long_run(WARM_UP, economics).items():
        assert_simulated(result.get(name) or 0, estimate, name)


def test_mtsf(system, long):
    assert_simulated(mtsf(system)["mtsf"], ratio(long.first_failure()), "mtsf")


def test_periods(system, long):
    durations = [0.25, 0.5, 1, 3]
    periods = availability(system, durations=durations)["periods"]
    for kind in ("up", "down"):
        for duration, value in zip(durations, periods[f"{kind}_survival"], strict=True):
            assert_simulated(value, long.period_survival(kind, WARM_UP, duration), f"{kind} {duration}")


def test_curves(system, short):
    curve = availability(system, times=TIMES)["curve"] | mtsf(system, times=TIMES)["curve"]
    for i, time in enumerate(TIMES):
        for name, estimate in short.curve(time).items():
            assert_simulated(curve[name][i], estimate, f"{name} at {time}")


def test_discounted_profit(system, short):
    economics, times = economics_of(system), [1.25, 7]
    curve = profit(system, economics=economics, times=times, discount_rate=0.2)["curve"]
    for time, value in zip(times, curve["profit"], strict=True):
        assert_simulated(value, ratio(short.profit(economics, time, 0.2)), f"profit at {time}")
