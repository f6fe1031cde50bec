"""The structured queue solver against BuTools' dense one, which is line-solver's fastest."""

import sys
from functools import partial

import numpy as np
from line_solver.lib.thirdparty.butools.mam.qbd import QBDFundamentalMatrices

from benchmarks.harness import peak_bytes, report, seconds
from sojourn_service.questions.queue import QueueRequest, solve
from tests.queueing.dense import environment


def shop_of(machines: int) -> dict[str, float]:
    rates = {"failure_rate": 0.9 / machines, "repair_rate": 1, "arrival_rate": 1.5, "service_rate": 2}
    return {"machines": machines, "repairers": 1, **rates}


def mean_length(machines: int) -> float:
    """From the whole answer: validation, moments and probabilities."""
    return solve(QueueRequest.model_validate({"shop": shop_of(machines)})).length.mean


def peer(machines: int) -> tuple[float, float]:
    """BuTools' time for the matrix R alone, and the mean length that follows from it."""
    shop = shop_of(machines)
    states, generator = environment(shop)
    identity = np.eye(len(states))
    rise, fall = shop["arrival_rate"] * identity, shop["service_rate"] * np.diag(np.arange(len(states)) < machines)
    blocks = [np.asmatrix(block) for block in (fall, generator - rise - fall, rise)]
    found = []
    spent = seconds(lambda: found.append(np.asarray(QBDFundamentalMatrices(*blocks, "R"))), repeats=2)
    stationary = np.linalg.solve(np.column_stack([np.ones(len(states)), generator[:, 1:]]).T, identity[0])
    return spent, float(stationary @ np.linalg.solve(identity - found[0], found[0].sum(axis=1)))


def main() -> int:
    theirs, their_mean = peer(40)
    forty, hundred = seconds(partial(mean_length, 40)), seconds(partial(mean_length, 100), repeats=3)
    gap, memory = abs(mean_length(40) / their_mean - 1), peak_bytes(partial(mean_length, 100))
    met = [
        report("40 machines, gap to BuTools' mean length", gap, at_most=1e-9, note="relative"),
        report("40 machines, speed over BuTools", theirs / forty, at_least=10, note=f"{forty:.3f} s, {theirs:.2f} s"),
        report("100 machines, time over BuTools' for 40", hundred / theirs, at_most=3, note=f"{hundred:.2f} s"),
        report("100 machines, memory in GB", memory / 1e9, at_most=1, note="peak of Python and NumPy"),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
