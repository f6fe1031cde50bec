"""The service: the cost of a cache hit, a batch on two workers, the command, and memory over many requests.

Everything runs against real server processes and is timed by the clock on the wall, so use a quiet machine.
"""

import io
import itertools
import json
import os
import re
import selectors
import socket
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fastapi import FastAPI

from benchmarks.harness import report
from sojourn_api.serving import SERVER_OPTIONS
from tests.servers import ROOT, Process, Redis, Server, clean_environment, wait_for

CONNECTIONS = 16
ROUNDS = 5
REQUESTS = 2000
BASELINE, LAYERS = "327d20d", ("models", "service", "api")

echo = FastAPI()


@echo.post("/availability")
async def _echo(body: dict[str, Any]) -> dict[str, Any]:
    return body


def pumps(number: int = 0) -> dict[str, Any]:
    """A pair of pumps. Different numbers share no distribution, so that no cache inside a solver can help."""
    stretch = 1 + number * 1e-5
    return {
        "system": {
            "type": "standby",
            "lifetime": {"type": "weibull", "shape": 2.5 * stretch, "scale": 1000},
            "repair": {"type": "lognormal", "mu": 4, "sigma": 0.6 * stretch},
            "recall": {"type": "deterministic", "value": 600 * stretch},
            "pm": {"type": "gamma", "shape": 4 * stretch, "mean": 12},
        }
    }


def wire(path: str, body: object = None) -> bytes:
    """A request as it is sent."""
    if body is None:
        return f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
    text = body if isinstance(body, str) else json.dumps(body)
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: {len(text)}"
    return f"{head}\r\n\r\n{text}".encode()


def load(url: str, requests: Iterable[bytes]) -> Counter[str]:
    """Send requests over several connections, and count the answers as "200 hit", "422" and so on.

    An HTTP library would cost more than the server does, and hide the difference that is to be measured.
    """
    waiting, answers = iter(requests), Counter[str]()
    with selectors.DefaultSelector() as selector, ExitStack() as connections:
        for request in itertools.islice(waiting, CONNECTIONS):
            connection = connections.enter_context(socket.create_connection(("127.0.0.1", int(url.split(":")[2]))))
            selector.register(connection, selectors.EVENT_READ, (connection, bytearray()))
            connection.sendall(request)
        while selector.get_map():
            for ready, _ in selector.select():
                connection, received = ready.data
                if not (chunk := connection.recv(2**16)):
                    raise ConnectionError("The server closed a connection.")
                received += chunk
                head, gap, body = received.partition(b"\r\n\r\n")
                if gap and len(body) == int(re.findall(rb"content-length: (\d+)", head)[0]):
                    answers[b" ".join([head[9:12], *re.findall(rb"x-cache: (\w+)", head)]).decode()] += 1
                    received.clear()
                    if request := next(waiting, b""):
                        connection.sendall(request)
                    else:
                        selector.unregister(connection)
    return answers


def per_second(url: str, requests: list[bytes], answer: str) -> float:
    start = time.perf_counter()
    assert (answers := load(url, requests)) == {answer: len(requests)}, answers
    return len(requests) / (time.perf_counter() - start)


def respelt(number: int) -> str:
    """The same request in a new order of its fields, with new spacing, and with other digits for the same shape."""
    system = pumps()["system"]
    order = next(itertools.islice(itertools.permutations(system), number % 120, None))
    text = json.dumps({"system": {name: system[name] for name in order}})
    return text.replace("2.5", "2.5" + "0" * (number // 120 % 10)) + " " * (1 + number // 1200)


def reworded(number: int) -> str:
    """The same request with two numbers as texts that were never sent before, so that it has to be validated."""
    shape, scale = f'"2.5{"0" * (number % 100)}"', f'"1000.0{"0" * (number // 100)}"'
    return json.dumps(pumps()).replace("1000", scale).replace("2.5", shape)


def cache_hits(folder: str) -> Iterator[bool]:
    """The bare route runs on the same event loop, HTTP parser and options. Unlike Sojourn it logs no requests."""
    program = f"import uvicorn; uvicorn.run('benchmarks.bench_service:echo', port=0, **{SERVER_OPTIONS!r})"
    command = [sys.executable, "-c", f"import logging; logging.basicConfig(level='INFO'); {program}"]
    with Process(folder, command) as bare, Redis(folder) as redis:
        bare_url = bare.wait_for_log(r"running on (http://[\d.:]+)")
        same = [wire("/availability", pumps())] * REQUESTS
        for cache, settings in (("memory", {}), ("Redis", {"redis_url": redis.url})):
            with Server(folder, workers=1, **settings) as server:
                load(server.ready().url, same[:1])
                rounds = []
                for first in range(0, ROUNDS * REQUESTS, REQUESTS):
                    numbers = range(first, first + REQUESTS)
                    anew = [wire("/availability", respelt(number)) for number in numbers]
                    unseen = [wire("/availability", reworded(number // 5)) for number in numbers[::5]]
                    hits = [per_second(server.url, requests, "200 hit") for requests in (same, anew, unseen)]
                    rounds.append([per_second(bare_url, anew, "200"), *hits])
            echoes, repeated, spelt, validated = map(statistics.median, zip(*rounds, strict=True))
            note = f"{repeated:.0f} against {echoes:.0f} a second"
            yield report(f"Cache hits in {cache} over a bare echo", repeated / echoes, at_least=0.5, note=note)
            note = f"{spelt:.0f} a second; {validated / echoes:.2f} if each body has to be validated"
            yield report(f"Hits in {cache} for bodies spelt anew", spelt / echoes, at_least=0.5, note=note)


def command_speed_up(folder: str) -> bool:
    """Both commands find their bytecode compiled, as after an install."""

    def seconds(root: Path, number: int) -> float:
        paths = {"PYTHONPATH": os.pathsep.join(str(root / layer) for layer in LAYERS), "PYTHONDONTWRITEBYTECODE": ""}
        environment = clean_environment() | paths | {"PYTHONPYCACHEPREFIX": str(Path(folder) / "bytecode")}
        command, start = [sys.executable, "-m", "sojourn_api", "solve", "availability", "-"], time.perf_counter()
        subprocess.run(
            command, input=json.dumps(pumps(number)).encode(), env=environment, capture_output=True, check=True
        )
        return time.perf_counter() - start

    archive = subprocess.run(["git", "archive", BASELINE, *LAYERS], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    _, *rounds = ([seconds(root, number) for root in (Path(folder), ROOT)] for number in range(1 + ROUNDS))
    before, now = map(statistics.median, zip(*rounds, strict=True))
    note = f"{now:.2f} s against {before:.2f} s at {BASELINE}"
    return report("`sojourn solve` for the long run, times faster", before / now, at_least=2, note=note)


def batch_speed_up(folder: str) -> bool:
    def seconds(server: Server, first: int) -> float:
        items = [{"id": number, "availability": pumps(number)} for number in range(first, first + 1000)]
        body, start = json.dumps({"items": items}), time.perf_counter()
        response = server.http.post("/batch", content=body)
        elapsed = time.perf_counter() - start
        assert all("availability" in item for item in response.json()["items"])
        return elapsed

    with Server(folder, workers=1) as one, Server(folder, workers=2) as two:
        servers = one.ready(), two.ready()
        rounds = [[seconds(server, 1000 * turn) for server in servers] for turn in range(ROUNDS)]
        assert not any(server.metric("answers_total", cache="hit") for server in servers)
    slow, fast = map(statistics.median, zip(*rounds, strict=True))
    note = f"{slow:.2f} s against {fast:.2f} s"
    return report("1,000 systems on two workers over one", slow / fast, at_least=1.6, note=note)


def megabytes(root: int) -> float:
    """The resident memory of a process and all that it started."""
    table = subprocess.run(["ps", "-A", "-o", "pid=,ppid=,rss="], capture_output=True, text=True, check=True).stdout
    rows = [tuple(map(int, line.split())) for line in table.splitlines()]

    def total(pid: int) -> int:
        return sum(size for own, _, size in rows if own == pid) + sum(total(own) for own, up, _ in rows if up == pid)

    return total(root) / 1024


def mixed(numbers: range) -> Iterator[bytes]:
    """A fifth are new solves. The rest are hits, batches, wrong requests and health checks."""
    shop = {"machines": 3, "repairers": 1, "repair_rate": 1, "service_rate": 2, "arrival_rate": 1}
    for number in numbers:
        match number % 20:
            case 0 | 10:
                yield wire("/availability", pumps(number))
            case 1:
                yield wire("/mtsf", pumps(number))
            case 11:
                yield wire("/queue", {"shop": shop | {"failure_rate": 0.1 + number * 1e-7}})
            case 2 | 12:
                yield wire("/availability", pumps(number) | {f"field{number}": 1})
            case 3:
                yield wire("/profit", f'{{"system": {number}')
            case 4:
                yield wire(f"/nothing/{number}")
            case 5:
                yield wire("/batch", {"items": [{"id": number, "availability": pumps(1)}, {"id": "bad"}]})
            case 6:
                yield wire("/metrics" if number % 1000 == 6 else "/healthz")
            case _:
                yield wire("/availability", pumps(number % 100))


def flat_memory(folder: str) -> bool:
    # The cache is small enough to be full at the first reading: what grows after that would grow for ever.
    with Server(folder, workers=2, cache_mb=4) as server:
        answers = load(server.ready().url, mixed(range(40_000)))
        early = megabytes(server.process.pid)
        answers += load(server.url, mixed(range(40_000, 100_000)))
        wait_for(lambda: server.metric("busy_workers") == 0)
        late = megabytes(server.process.pid)
    assert answers.keys() == {"200", "200 hit", "200 miss", "400", "404", "422"}, answers
    note = f"{early:.1f} MB, then {late:.1f} MB, in all processes"
    return report("Memory after 100,000 mixed requests over that after 40,000", late / early, at_most=1.02, note=note)


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        return all([*cache_hits(folder), batch_speed_up(folder), command_speed_up(folder), flat_memory(folder)])


if __name__ == "__main__":
    sys.exit(not main())
