"""The requests that users wait for, over HTTP, against a server of an earlier commit in the same run.

`speed.json` has each request, its number of runs and its target. Every run has a new parameter, so none is a cache hit.
The two servers take turns, and are timed by the clock on the wall, from sending a request to having read its answer.
Words on the command line choose the requests whose names hold one of them.
"""

import copy
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

from benchmarks.harness import nudged, report
from tests.servers import ROOT, Server

BASELINE = "327d20d"
CASES = json.loads(Path(__file__).with_name("speed.json").read_text(encoding="utf-8"))
LAYERS = ("models", "service", "api")
VARIED = ("scale", "rate", "failure_rate")
"""The first of these fields in a request changes from run to run."""
FAILURES = {"search_cut_short", "tolerance_not_met"}
WARM_UP_RUN = -1


def earlier_server(folder: Path) -> Server:
    archive = subprocess.run(["git", "archive", BASELINE, *LAYERS], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join(str(folder / layer) for layer in LAYERS)):
        return Server(folder, workers=1)


def objects(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from objects(child)


def body_for(case: dict[str, Any], run: int) -> bytes:
    request = copy.deepcopy(case["request"])
    holder, name = next((node, name) for node in objects(request) for name in VARIED if name in node)
    holder[name] = nudged(holder[name], run)
    return json.dumps(request).encode()


def ask(server: Server, path: str, body: bytes) -> tuple[float, dict[str, Any]]:
    """The seconds that an answer takes on an open connection, and the answer."""
    with closing(HTTPConnection(urlsplit(server.url).netloc, timeout=120)) as connection:
        connection.connect()
        start = time.perf_counter()
        connection.request("POST", path, body, {"Content-Type": "application/json"})
        response = connection.getresponse()
        text, seconds = response.read(), time.perf_counter() - start
    if response.status != 200:
        raise RuntimeError(f"{path} answered {response.status}: {text.decode()}")
    return seconds, json.loads(text)


def gap(new: Any, old: Any) -> float:
    """The largest |difference| / max(1, |value|) between the numbers of an earlier answer and those of a new one."""
    if isinstance(old, dict):
        return max((gap(new[name], value) for name, value in old.items() if name != "diagnostics"), default=0)
    if isinstance(old, list):
        return max(map(gap, new, old), default=0)
    return float(abs(new - old) / max(1, abs(old))) if isinstance(old, float) else 0


def codes(answer: dict[str, Any]) -> set[str]:
    return {warning["code"] for warning in answer["diagnostics"]["warnings"]}


def measure(case: dict[str, Any], today: Server, earlier: Server) -> bool:
    name, ours, theirs, sound = case["name"], [], [], True
    for run in range(case["runs"]):
        body = body_for(case, run)
        (before, old), (now, new) = ask(earlier, case["path"], body), ask(today, case["path"], body)
        theirs.append(before)
        ours.append(now)
        faults = sorted(codes(new) & FAILURES)
        # A search that was cut short has found no value to compare with.
        allowed = new["diagnostics"]["error"] + old["diagnostics"]["error"]
        if "search_cut_short" not in codes(old) and (apart := gap(new, old)) > allowed:
            faults.append(f"{apart:.1e} from the earlier answer, where their errors allow {allowed:.1e}")
        if faults:
            print(f"MISSED {name}: {', '.join(faults)}", flush=True)
            sound = False
    now, before = statistics.median(ours), statistics.median(theirs)
    note = f"{1e3 * now:.4g} ms to {new['diagnostics']['error']:.0e}, was {1e3 * before:.5g} ms"
    return report(f"{name}, times faster", before / now, at_least=case["times_faster"], note=note) and sound


def main() -> int:
    chosen = [case for case in CASES if any(word in case["name"] for word in sys.argv[1:] or [""])]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        servers = [stack.enter_context(Server(folder, workers=1)), stack.enter_context(earlier_server(Path(folder)))]
        for server in servers:
            server.ready()
            for case in CASES:
                if case["runs"] > 1:
                    ask(server, case["path"], body_for(case, WARM_UP_RUN))
        met = [measure(case, *servers) for case in chosen]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
