"""The structured queue solver against BuTools' dense one, which is line-solver's fastest."""

import json
import sys

import numpy as np
from line_solver.lib.thirdparty.butools.mam.qbd import QBDFundamentalMatrices

from benchmarks.harness import answered, fresh_seconds, nudged, peak_bytes, report
from sojourn_service.questions.queue import QUESTION
from tests.queueing.dense import environment

PEER_RUNS = 3


def shop_of(machines: int, run: int) -> dict[str, float]:
    rates = {"failure_rate": nudged(0.9 / machines, run), "repair_rate": 1, "arrival_rate": 1.5, "service_rate": 2}
    return {"machines": machines, "repairers": 1, **rates}


def ours(machines: int, run: int) -> bytes:
    """The whole answer as JSON: validation, moments and probabilities."""
    return answered(QUESTION, {"shop": shop_of(machines, run)})


def blocks_of(machines: int, run: int) -> list[np.matrix]:
    shop = shop_of(machines, run)
    states, generator = environment(shop)
    rise = shop["arrival_rate"] * np.eye(len(states))
    fall = shop["service_rate"] * np.diag(np.arange(len(states)) < machines)
    return [np.asmatrix(block) for block in (fall, generator - rise - fall, rise)]


def peer(machines: int) -> tuple[float, float]:
    """BuTools' time for the matrix R alone, and the mean length that follows from it in the last run."""
    blocks, found = {run: blocks_of(machines, run) for run in range(1, PEER_RUNS + 1)}, []
    spent = fresh_seconds(lambda run: found.append(QBDFundamentalMatrices(*blocks[run], "R")), repeats=PEER_RUNS)
    generator, rate_matrix = np.asarray(sum(blocks[PEER_RUNS])), np.asarray(found[-1])
    identity = np.eye(len(generator))
    stationary = np.linalg.solve(np.column_stack([np.ones(len(generator)), generator[:, 1:]]).T, identity[0])
    return spent, float(stationary @ np.linalg.solve(identity - rate_matrix, rate_matrix.sum(axis=1)))


def main() -> int:
    theirs, their_mean = peer(40)
    forty, hundred = fresh_seconds(lambda run: ours(40, run)), fresh_seconds(lambda run: ours(100, run))
    gap = abs(json.loads(ours(40, PEER_RUNS))["length"]["mean"] / their_mean - 1)
    memory = peak_bytes(lambda: ours(100, 0))
    met = [
        report("40 machines, gap to BuTools' mean length", gap, at_most=1e-9, note="relative"),
        report("40 machines, speed over BuTools", theirs / forty, at_least=10, note=f"{forty:.3f} s, {theirs:.2f} s"),
        report("100 machines, time over BuTools' for 40", hundred / theirs, at_most=3, note=f"{hundred:.2f} s"),
        report("100 machines, memory in GB", memory / 1e9, at_most=1, note="peak of Python and NumPy"),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
