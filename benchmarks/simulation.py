"""Vectorised NumPy simulations, the baselines of the systems' benchmarks. Each runs until it has its standard error."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Sampler = Callable[[int], Floats]

BATCH = 1 << 14
"""Small enough to stay in the processor's cache, which makes the simulations faster."""


class Run(NamedTuple):
    value: Floats
    standard_error: Floats
    samples: int
    seconds: float


def unavailability(life: Sampler, repair: Sampler, *, relative_error: float) -> Run:
    """Of two standby units, by the regenerative method: a cycle lasts max(life, repair)."""
    start, cycles, down, squares, total = time.process_time(), 0, 0.0, 0.0, 0.0
    while squares == 0 or np.sqrt(squares - down**2 / cycles) > relative_error * down:
        working = life(BATCH)
        lost = np.maximum(repair(BATCH) - working, 0)
        cycles, down, squares = cycles + BATCH, down + lost.sum(), squares + lost @ lost
        total += working.sum() + lost.sum()
    return Run(down / total, np.sqrt(squares - down**2 / cycles) / total, cycles, time.process_time() - start)


def _proportions(count_batch: Callable[[], Floats], error: float) -> Run:
    start, paths, counts = time.process_time(), BATCH, count_batch()
    while (errors := np.sqrt(counts * (1 - counts / paths)) / paths).max() > error:
        paths, counts = paths + BATCH, counts + count_batch()
    return Run(counts / paths, errors, paths, time.process_time() - start)


def down_at(times: Floats, life: Sampler, repair: Sampler, *, error: float) -> Run:
    """The probability that two standby units are down at each of these rising times, from new."""

    def count_batch() -> Floats:
        changes, now = np.zeros(len(times) + 1), life(BATCH)
        while len(now := now[now <= times[-1]]):
            fails, mended = now + life(len(now)), now + repair(len(now))
            down = mended > fails
            np.add.at(changes, np.searchsorted(times, fails[down]), 1)
            np.add.at(changes, np.searchsorted(times, mended[down]), -1)
            now = np.maximum(fails, mended)
        return np.cumsum(changes)[:-1]

    return _proportions(count_batch, error)


def contract_missed(
    stint: Callable[[Floats], tuple[Floats, Floats]],
    first_service: Sampler,
    *,
    horizon: float,
    level: float,
    error: float,
) -> Run:
    """P(IA < level) of two standby units.

    Given the other unit's service time, `stint` draws a unit's working time and the service time that it then needs.
    """

    def count_batch() -> Floats:
        now, down, service, missed = np.zeros(BATCH), np.zeros(BATCH), first_service(BATCH), 0
        while len(now):
            working, needed = stint(service)
            ends = np.minimum(now + np.maximum(working, service), horizon)
            down += np.maximum(ends - now - working, 0)
            now, service = ends, needed
            if not (running := now < horizon).all():
                missed += np.count_nonzero(down[~running] > (1 - level) * horizon)
                now, down, service = now[running], down[running], service[running]
        return np.array([missed], dtype=np.float64)

    return _proportions(count_batch, error)
