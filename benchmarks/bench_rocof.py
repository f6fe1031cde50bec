"""The best replacement age against RePyability; and a large fleet, against a small one and an earlier commit.

Every run has new parameters, and Sojourn's times are for the whole request up to its JSON.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import surpyval
from repyability import NonRepairable

from benchmarks.bench_speed import ask, earlier_server
from benchmarks.harness import answered, fresh_seconds, nudged, peak_bytes, report, seconds
from sojourn_service.questions import optimize, rocof
from tests.servers import Server


def best_age():
    def ours(run):
        part = {
            "name": "part",
            "lifetime": {"type": "weibull", "shape": 2.5, "scale": nudged(1000, run)},
            "policy": {"type": "age", "interval": 1000},
            "costs": {"failure": 5, "preventive": 1},
        }
        variable = {"path": "/components/0/policy/interval", "low": 10, "high": 10_000}
        return answered(optimize.QUESTION, {"components": [part], "minimize": "cost_rate", "variables": [variable]})

    def repyability(run):
        unit = NonRepairable(surpyval.Weibull.from_params([nudged(1000, run), 2.5]))
        unit.set_costs_planned_and_unplanned(cp=1, cu=5)
        return unit.find_optimal_replacement()

    our_age, their_age = json.loads(ours(0))["variables"][0]["value"], repyability(0)
    own, theirs = fresh_seconds(ours, repeats=31), fresh_seconds(repyability, repeats=31)
    note = f"{our_age:.5f} in {own * 1e3:.2f} ms against {their_age:.5f} in {theirs * 1e3:.2f} ms"
    gap = abs(our_age / their_age - 1)
    agrees = report("best replacement age, gap to RePyability's", gap, at_most=1e-5, note="relative")
    return report("best replacement age, time over RePyability's", own / theirs, at_most=1, note=note) and agrees


def fleet(size, run):
    """Different Weibull lives, ages and counts under all the policies, over ten years of months."""
    rng = np.random.default_rng(0)
    components = []
    for index in range(size):
        scale = nudged(rng.uniform(20, 200), run)
        interval = scale * rng.uniform(0.4, 0.9)
        policies = [
            {"type": "breakdown"},
            {"type": "age", "interval": interval},
            {"type": "block", "interval": interval},
            {"type": "minimal_repair"},
        ]
        components.append(
            {
                "name": f"part {index}",
                "lifetime": {"type": "weibull", "shape": rng.uniform(0.8, 4), "scale": scale},
                "count": int(rng.integers(1, 50)),
                "age": interval * rng.random(),
                "policy": policies[index % 4],
            }
        )
    return {"components": components, "periods": list(range(121))}


def scaling():
    def solving(size, run):
        request = fleet(size, run)
        return lambda: answered(rocof.QUESTION, request)

    less, more = peak_bytes(solving(100, 0)), peak_bytes(solving(1000, -1))
    # The sizes take turns, so that both see the machine alike.
    runs = [[seconds(solving(size, 10 * run + size // 1000), repeats=1) for size in (100, 1000)] for run in (1, 2, 3)]
    few, many = map(statistics.median, zip(*runs, strict=True))
    name = "1,000 components over 100, 120 periods"
    time = report(f"{name}, time", many / few, at_most=12, note=f"{many:.2f} s against {few:.2f} s")
    memory = report(f"{name}, memory", more / less, at_most=12, note=f"{more / 1e6:.0f} MB against {less / 1e6:.0f} MB")
    return time and memory


def against_earlier():
    def means(answer):
        return np.array([[period["mean"] for period in part["periods"]] for part in answer["components"]])

    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, workers=1) as today,
        earlier_server(Path(folder)) as old,
    ):
        for server in (today, old):
            server.ready()
            ask(server, "/rocof", json.dumps(fleet(8, 0)).encode())
        rounds = []
        for run in (1, 2, 3):
            body = json.dumps(fleet(1000, run)).encode()
            (now, new_answer), (before, old_answer) = (ask(server, "/rocof", body) for server in (today, old))
            rounds.append((now, before))
    now, before = map(statistics.median, zip(*rounds, strict=True))
    gap = float(np.abs(means(new_answer) - means(old_answer)).max())
    note = f"{now:.2f} s to {new_answer['diagnostics']['error']:.0e}, was {before:.2f} s"
    agrees = report("1,000 components, gap to the earlier means", gap, at_most=1e-7, note="absolute")
    return report("1,000 components over HTTP, times faster", before / now, at_least=3, note=note) and agrees


def main():
    return not all([best_age(), scaling(), against_earlier()])


if __name__ == "__main__":
    sys.exit(main())
