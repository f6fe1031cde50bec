"""Exact interval availability of `alternating`, or `standby` without PM, when all times are whole numbers.

The state is the up and the down time left in the current cycle, and each unit of time is wholly up or down.
"""

from itertools import product

import numpy as np


def _slots(system):
    """Which states are down, the step from one unit of time to the next, and the starting laws by name."""
    spare = system["type"] == "standby"
    lives, repairs = (system[name]["values"] for name in (("lifetime", "repair") if spare else ("up", "down")))
    cycles = [(life, max(0, repair - life) if spare else repair) for life, repair in product(lives, repairs)]
    states = list(product(range(max(lives) + 1), range(max(repairs) + 1)))[1:]

    def law(pairs):
        return np.bincount([states.index(pair) for pair in pairs], minlength=len(states)) / len(pairs)

    def onward(up, down):
        return (up - 1, down) if up else (0, down - 1)

    step = np.array([law([onward(*state)] if sum(state) > 1 else cycles) for state in states])
    passed = [(max(up - k, 0), min(down, up + down - k)) for up, down in cycles for k in range(up + down)]
    starts = {"new": law([(life, 0) for life in lives] if spare else cycles), "restart": law(cycles)}
    return np.array([up == 0 for up, _ in states]), step, starts | {"stationary": law(passed)}


def risks(system, horizon, allowances, start):
    """For the levels 1 − allowance / horizon. The horizon is a whole number, and each law an observed sample.

    A stationary horizon begins at a uniform point of a unit, so the down time is uniform between that of the units
    1 to h and that of the units 2 to h + 1.
    """
    down, step, starts = _slots(system)
    allowances, missed, excess = np.array(allowances, float)[:, None], 0, 0
    for first in (0, 1):
        counts = (starts[start] * (down == first))[None] @ step
        for _ in range(horizon - 1):
            counts = (np.pad(counts * ~down, [(0, 1), (0, 0)]) + np.pad(counts * down, [(1, 0), (0, 0)])) @ step
        for last in (0, 1):
            chances, over = counts @ (down == last), np.arange(len(counts)) - allowances
            if start != "stationary" or first == last:
                missed, excess = missed + (over + first > 0) @ chances, excess + (over + first).clip(0) @ chances
            else:
                part = (over + 1).clip(0, 1)
                missed, excess = missed + part @ chances, excess + (part**2 / 2 + over.clip(0)) @ chances
    return {"probability_missed": missed, "expected_shortfall": excess / horizon}
