"""Diagrams against RePyability and SCRAM, and how plants grow. Sojourn's times are of whole requests.

The Aralia fault trees are not distributed with Sojourn. `ARALIA` names a file that holds them as a list of
`{"name", "request"}` for `/importance`; without it, or without `scram` on the path, that comparison is left out.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import surpyval
from repyability import RepairableRBD

from benchmarks.harness import answered, fresh_seconds, nudged, peak_bytes, report
from sojourn_models.plants.diagram import measures, structure
from sojourn_service.questions import all_questions

ARALIA = Path(os.environ.get("ARALIA", Path(__file__).parents[2] / "shared" / "public" / "aralia.json"))
TIMES = np.linspace(0, 20_000, 200)
WIDTHS = (1, 2, 3, 2, 2)
"""The blocks in parallel in successive stages."""


def ask(question: str, request: dict[str, Any]) -> bytes:
    """As a process that has never seen this plant's structure."""
    measures._structure_of.cache_clear()
    structure._shapes.clear()
    return answered(all_questions()[question], request)


def stages(blocks: int) -> list[range]:
    ends = np.cumsum([0, *WIDTHS * (blocks // sum(WIDTHS))]).tolist()
    return list(map(range, ends, ends[1:]))


def laws(blocks: int, run: int) -> list[list[float]]:
    """For each block: a Weibull life's shape and scale, and the mu of a lognormal repair."""
    spread = np.random.default_rng(0).random((blocks, 3))
    return (spread * [1.3, 8000, 1] + [1.2, nudged(2000, run), nudged(2, run)]).tolist()


def plant(blocks: int, run: int) -> dict[str, Any]:
    units = [
        {
            "type": "unit",
            "lifetime": {"type": "weibull", "shape": shape, "scale": scale},
            "repair": {"type": "lognormal", "mu": mu, "sigma": 0.6},
        }
        for shape, scale, mu in laws(blocks, run)
    ]
    groups = [
        {"name": f"S{index}", "members": [f"B{block}" for block in stage], "required": 1}
        for index, stage in enumerate(stages(blocks))
    ]
    return {
        "type": "diagram",
        "blocks": [{"name": f"B{index}", "system": unit} for index, unit in enumerate(units)],
        "groups": [*groups, {"name": "plant", "members": [group["name"] for group in groups]}],
        "top": "plant",
    }


def peer(blocks: int, run: int) -> RepairableRBD:
    layers = [["in"], *stages(blocks), ["out"]]
    edges = [(a, b) for index, layer in enumerate(layers[1:]) for a in layers[index] for b in layer]
    components = {
        index: {
            "reliability": surpyval.Weibull.from_params([scale, shape]),
            "repairability": surpyval.LogNormal.from_params([mu, 0.6]),
        }
        for index, (shape, scale, mu) in enumerate(laws(blocks, run))
    }
    return RepairableRBD(edges, components)


def compared(ours: Callable[[int], bytes], theirs: Callable[[int], Any], repeats: int) -> tuple[float, str, Any, Any]:
    """How many times faster we are, a note, and both answers of the first run. The peer runs `repeats` times."""
    mine, other = [], []
    spent = fresh_seconds(lambda run: mine.append(ours(run)))
    taken = fresh_seconds(lambda run: other.append(theirs(run)), repeats=repeats)
    return taken / spent, f"{spent:.3f} s against {taken:.3f} s", json.loads(mine[0]), other[0]


def against_repyability(blocks: int = 1000) -> list[bool]:
    """Both sides start from the numbers: RePyability builds its model, and Sojourn validates its request."""
    requests = {run: {"system": plant(blocks, run)} for run in range(1, 6)}

    def long_run(run: int) -> tuple[float, float]:
        return (model := peer(blocks, run)).mean_availability(), model.system_failure_frequency()

    def importances(run: int) -> list[dict[Any, float]]:
        model = peer(blocks, run)
        names = "birnbaum_importance", "criticality_importance", "risk_achievement_worth", "risk_reduction_worth"
        return [getattr(model, name)() for name in names]

    ratio, note, mine, other = compared(lambda run: ask("availability", requests[run]), long_run, 5)
    assert np.allclose([mine["availability"], mine["failure_frequency"]], other, rtol=1e-8, atol=0)
    met = [report("long run of 1,000 blocks, times faster than RePyability", ratio, at_least=1, note=note)]
    ratio, note, mine, other = compared(lambda run: ask("importance", requests[run]), importances, 1)
    assert np.allclose([part["birnbaum"] for part in mine["parts"]], [other[0][i] for i in range(blocks)], 1e-7, 0)
    met.append(report("four importance measures, times faster", ratio, at_least=5, note=note))
    ratio, note, mine, other = compared(
        lambda run: ask("availability", requests[run] | {"times": TIMES.tolist()}),
        lambda run: peer(blocks, run).point_availability(TIMES),
        1,
    )
    gap, error = np.abs(mine["curve"]["availability"] - other).max(), mine["diagnostics"]["error"]
    met.append(report("A(t) at 200 times, times faster", ratio, at_least=2, note=f"{note}, which is off by {gap:.0e}"))
    return [*met, report("its estimated error", error, at_most=1e-7, note="with the mean and the failures so far")]


def fault_tree(diagram: dict[str, Any]) -> bytes:
    """The diagram's failure as a fault tree in the Open-PSA format."""
    root, add = ElementTree.Element("opsa-mef"), ElementTree.SubElement
    tree, groups = add(root, "define-fault-tree", name="tree"), {group["name"] for group in diagram["groups"]}
    for group in diagram["groups"]:
        size, formula = len(group["members"]), add(tree, "define-gate", name=group["name"])
        fatal = size - group.get("required", size) + 1
        if 1 < fatal < size:
            formula = add(formula, "atleast", min=str(fatal))
        elif size > 1:
            formula = add(formula, "or" if fatal == 1 else "and")
        for name in group["members"]:
            add(formula, "gate" if name in groups else "basic-event", name=name)
    for block in diagram["blocks"]:
        add(add(tree, "define-basic-event", name=block["name"]), "float", value=str(block["unavailability"]))
    return ElementTree.tostring(root)


def scram(diagram: dict[str, Any]) -> tuple[float, float]:
    """Its processor time and the probability. It is spared the cut sets above order 1, and the importances."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "tree.xml")).write_bytes(fault_tree(diagram))
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", str(path)]
        output = subprocess.run(command, capture_output=True, check=True).stdout
    spent = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return spent, float(next(ElementTree.fromstring(output).iter("sum-of-products")).attrib["probability"])


def against_scram() -> list[bool]:
    if not (ARALIA.exists() and shutil.which("scram")):
        print("       The Aralia trees are left out: they need scram, and the file that ARALIA names.")
        return []
    ours = theirs = 0.0
    for case in (cases := json.loads(ARALIA.read_text(encoding="utf-8"))):
        start = time.process_time()
        answer = ask("importance", case["request"])
        ours += time.process_time() - start
        spent, probability = scram(case["request"]["system"])
        theirs += spent
        assert abs(json.loads(answer)["unavailability"] / probability - 1) < 1e-5, case["name"]
    note = f"{ours:.2f} s with importances and all cut sets counted, against {theirs:.2f} s for the probability"
    return [report(f"{len(cases)} Aralia trees, times faster than SCRAM", theirs / ours, at_least=1, note=note)]


def contract(count: int, run: int) -> dict[str, Any]:
    """A year's contract on a line of different machines, at about its mean availability."""
    line = [{"name": block["name"], "system": block["system"]} for block in plant(count, run)["blocks"]]
    odds = sum(np.exp(mu + 0.18) / (0.9 * scale) for _, scale, mu in laws(count, run))
    return {"system": {"type": "line", "stages": line}, "horizon": 8760, "levels": [1 / (1 + odds)]}


def growth(name: str, question: str, request: Callable[[int, int], dict[str, Any]], size: int) -> list[bool]:
    spent, held = [], []
    for each in (size, 10 * size):
        requests = [request(each, run) for run in range(4)]
        held.append(peak_bytes(lambda requests=requests: ask(question, requests[0])))
        spent.append(fresh_seconds(lambda run, requests=requests: ask(question, requests[run]), repeats=3))
    title = f"{name}, {10 * size:,} against {size}"
    return [
        report(f"{title}: time", spent[1] / spent[0], at_most=12, note=f"{spent[1]:.3f} s against {spent[0]:.3f} s"),
        report(f"{title}: memory", held[1] / held[0], at_most=12, note=f"{held[1] / 1e6:.0f} MB"),
    ]


def main() -> int:
    met = [*against_repyability(), *against_scram()]
    met += growth("blocks of /importance", "importance", lambda size, run: {"system": plant(size, run)}, 500)
    met += growth(
        "blocks of A(t)", "availability", lambda size, run: {"system": plant(size, run), "times": TIMES.tolist()}, 200
    )
    met += growth("stages of a contract", "interval-availability", contract, 5)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
