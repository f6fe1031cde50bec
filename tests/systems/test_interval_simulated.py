"""Every system's interval availability against the simulator, from all three starts."""

from functools import lru_cache

import pytest

from tests.reference.simulator import simulate
from tests.systems.asking import assert_simulated, interval
from tests.systems.catalogue import SYSTEMS, fixed, gamma, workshop

HORIZON, WARM_UP, LEVELS = 3, 20, [0.75, 1]
MODELS = SYSTEMS | {"no way back": workshop(gamma(1.5, 1), fixed(0.5), way_back=0)}
# A second model of a type is asked from one start.
ONE_START = {
    "standby with ties": "restart",
    "two speeds, ranges": "stationary",
    "two speeds, ties": "new",
    "faulty changeover": "stationary",
    "changeover with ties": "restart",
    "degrading": "restart",
    "two repairers": "stationary",
    "state model": "new",
}
STARTS = ("new", "restart", "stationary")


@lru_cache(maxsize=1)
def paths(name, from_new):
    return simulate(MODELS[name], *((HORIZON, 20_000) if from_new else (120, 1000)))


@pytest.mark.parametrize(
    ("name", "start"), [(name, start) for name in MODELS for start in STARTS if ONE_START.get(name, start) == start]
)
def test_interval_availability(name, start):
    result = interval(MODELS[name], horizon=HORIZON, levels=LEVELS, start=start, tolerance=1e-3)
    simulated = paths(name, start == "new").risks(HORIZON, LEVELS, start, WARM_UP)
    assert_simulated(result["mean"], simulated.pop("mean"), "mean")
    for measure, estimates in simulated.items():
        for level, value, estimate in zip(LEVELS, result[measure], estimates, strict=True):
            assert_simulated(value, estimate, f"{measure} at {level}")
