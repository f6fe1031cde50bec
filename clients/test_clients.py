"""Generated clients call every endpoint of a live server, and lose nothing on the way. `make clients` runs this.

Each language has a calling program. Its arguments are the server's URL, a key, a file of requests to replay and a
work-order file. It prints one JSON object of the results, written back from the generated classes.
"""

import json
import math
import re
import subprocess
import sys
from itertools import count
from os import pathsep

import pytest

from sojourn_api.spec import nodes
from tests.acceptance import FOLDER, load_cases
from tests.docs.snippets import snippets
from tests.servers import ROOT, Redis, Server, Worker, clean_environment
from tests.service.support import SHOP

KEY = "a-key-for-the-clients"
ULPS = {"csharp": 1}
"""Mono's own conversion between doubles and text is not always correctly rounded."""
BUILD = ROOT / "build" / "clients"
WORK_ORDERS = ROOT / "examples" / "work_orders.csv"
SPEC = json.loads((ROOT / "openapi" / "openapi.json").read_bytes())
QUESTIONS = {
    path: methods["post"]
    for path, methods in SPEC["paths"].items()
    if methods.get("post", {}).get("tags") == ["questions"] and path != "/fit/history"
}


def pumps(shape):
    """The request that each program builds from the generated classes."""
    cut_off = {"type": "minimum", "of": [{"type": "exponential", "mean": 100}, {"type": "deterministic", "value": 168}]}
    parts = [
        {"weight": 0.8, "distribution": {"type": "lognormal", "mean": 8, "sd": 4}},
        {"weight": 0.2, "distribution": cut_off},
    ]
    life = {"type": "weibull", "shape": shape, "scale": 1000}
    return {"system": {"type": "standby", "lifetime": life, "repair": {"type": "mixture", "components": parts}}}


def kinds_in(request):
    return {node["type"] for node in nodes(request) if "type" in node}


def requests_to_replay():
    """Every example of the spec, and a request for each system, distribution and policy that those leave out."""
    chosen = [
        (path, example["value"])
        for path, operation in QUESTIONS.items()
        for example in operation["requestBody"]["content"]["application/json"]["examples"].values()
    ]
    stages = {"type": "phase_type", "initial": [1, 0], "generator": [[-0.5, 0.4], [0, -0.1]]}
    chosen.append(("/mtsf", {"system": pumps(2.5)["system"] | {"repair": stages}}))
    # A zero, and a field left out, where the default is neither zero nor false.
    chosen.append(("/queue", {"shop": SHOP, "max_length": 0}))
    chosen.append(("/fit", {"observations": [{"time": 3}, {"time": 5}, {"time": 9, "failed": False}]}))
    covered = kinds_in([request for _, request in chosen])
    for case in (case for file in sorted(FOLDER.glob("*.json")) for case in load_cases(file.stem)):
        if case["path"] in QUESTIONS and "expect" in case and not kinds_in(case["request"]) <= covered:
            chosen.append((case["path"], case["request"]))
            covered |= kinds_in(case["request"])
    return chosen


REPLAYED = requests_to_replay()


def losses(sent, read, at="", ulps=0):
    """Where a client's view of a result differs from what the server sent. It may fill in what was absent."""
    if isinstance(sent, dict) and isinstance(read, dict):
        return [place for key, value in sent.items() for place in losses(value, read.get(key), f"{at}/{key}", ulps)]
    if isinstance(sent, list) and isinstance(read, list) and len(sent) == len(read):
        return [place for index, *pair in zip(count(), sent, read) for place in losses(*pair, f"{at}/{index}", ulps)]
    if ulps and isinstance(sent, float) and isinstance(read, float) and abs(sent - read) <= ulps * math.ulp(sent):
        return []
    return [] if sent == read else [f"{at}: {sent!r:.80} became {read!r:.80}"]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    with (
        Redis(folder) as redis,
        Server(folder, redis_url=redis.url, api_keys=KEY, workers=1, deadline_seconds=300) as server,
        Worker(folder, redis_url=redis.url, workers=1),
    ):
        server.ready().http.headers["X-API-Key"] = KEY
        yield server


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    def call(path, request):
        schema = QUESTIONS[path]["requestBody"]["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
        operation = QUESTIONS[path]["operationId"]
        method = re.sub("_(.)", lambda found: found[1].upper(), operation)
        return {"operation": operation, "method": method, "schema": schema, "request": request}

    file = tmp_path_factory.mktemp("plan") / "plan.json"
    file.write_text(json.dumps([call(*pair) for pair in REPLAYED]), encoding="utf-8")
    return file


def run(*command, **environment):
    environment = clean_environment() | {"NO_PROXY": "127.0.0.1"} | environment
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment, timeout=600, check=False)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def call_from(language, *arguments):
    if language == "python":
        return run(sys.executable, ROOT / "clients/python/call.py", *arguments, PYTHONPATH=str(BUILD / "python"))
    if language == "typescript":
        return run("node", BUILD / "typescript/call.js", *arguments)
    if language == "csharp":
        return run("mono", BUILD / "csharp/Call.exe", *arguments)
    [jar] = ROOT.glob(".venv-clients/lib/*/site-packages/openapi_generator_cli/*.jar")
    return run("java", "-cp", f"{BUILD / 'java/classes'}{pathsep}{jar}", "Call", *arguments)


def successes(server):
    """How often the server has answered each operation of its spec with success."""
    return {
        operation["operationId"]: server.metric(
            "requests_total", route=path, method=method.upper(), status=min(operation["responses"])
        )
        for path, methods in SPEC["paths"].items()
        for method, operation in methods.items()
    }


@pytest.fixture(scope="module", params=["python", "typescript", "java", "csharp"])
def seen(request, server, plan):
    """What one language's program printed, with the generator's output and the operations that it left out."""
    generated = run("bash", ROOT / "clients/generate.sh", request.param)
    before = successes(server)
    printed = json.loads(call_from(request.param, server.url, KEY, plan, WORK_ORDERS).stdout)
    uncalled = [name for name, calls in successes(server).items() if calls == before[name]]
    return printed | {
        "generator": generated.stdout + generated.stderr,
        "uncalled": uncalled,
        "ulps": ULPS.get(request.param, 0),
    }


def test_the_replayed_requests_hold_every_kind():
    unions = [schema for schema in SPEC["components"]["schemas"].values() if "discriminator" in schema]
    kinds = {kind for union in unions for kind in union["discriminator"]["mapping"]}
    assert kinds - kinds_in([request for _, request in REPLAYED]) == set()


def test_the_generator_skips_nothing(seen):
    """openapi-python-client drops what it cannot write, with a warning, and still exits with 0."""
    skipped = [line for line in seen["generator"].splitlines() if line.startswith("WARNING")]
    assert len(skipped) == seen["generator"].count("Unsupported content type text/csv"), seen["generator"]


def test_every_endpoint_is_called(seen):
    assert seen["uncalled"] == []
    assert seen["health"] == {"status": "ok"}
    assert seen["readiness"]["cache"] == "redis"
    assert "sojourn_requests_total" in seen["metrics"]


def test_nested_distributions_arrive(seen, server):
    assert seen["pumps"]["mtsf"] > 0
    assert losses(server.http.post("/mtsf", json=pumps(2.5)).json(), seen["pumps"], ulps=seen["ulps"]) == []


def test_an_error_is_read_as_a_problem(seen, server):
    assert [error["pointer"] for error in seen["problem"]["errors"]] == ["/system/lifetime/shape"]
    assert seen["problem"] == server.http.post("/mtsf", json=pumps(-2.5)).json()


def test_a_batch_and_a_job_keep_their_ids_results_and_problems(seen, server):
    items = [{"id": "P-101", "mtsf": pumps(2.5)}, {"id": 102, "mtsf": pumps(-2.5)}]
    sent = server.http.post("/batch", json={"items": items}).raise_for_status().json()
    assert [losses(sent, seen[name], ulps=seen["ulps"]) for name in ("batch", "job_results")] == [[], []]
    assert losses({"status": "finished", "total": 2, "completed": 2, "failed": 1}, seen["job"]) == []


def test_a_file_is_uploaded_with_its_options(seen, server):
    options = {"families": ["weibull", "gamma"]}
    sent = server.http.post("/fit/history", content=WORK_ORDERS.read_bytes(), params=options).raise_for_status()
    assert losses(sent.json(), seen["history"], ulps=seen["ulps"]) == []


def test_every_replayed_result_is_whole(seen, server):
    sent = [server.http.post(path, json=request).raise_for_status().json() for path, request in REPLAYED]
    assert losses(sent, seen["replayed"], ulps=seen["ulps"]) == []


def test_the_program_in_the_manual(tmp_path):
    run("bash", ROOT / "clients/generate.sh", "python")
    [program] = [one.text for one in snippets(ROOT / "docs" / "clients.md") if one.language == "python"]
    with Server(tmp_path, workers=1) as server:
        program = program.replace("http://127.0.0.1:8000", server.ready().url)
        assert float(run(sys.executable, "-c", program, PYTHONPATH=str(BUILD / "python")).stdout) > 1000
