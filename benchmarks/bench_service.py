"""The service: the cost of a cache hit, a batch on two workers against one, and memory over many requests.

Everything runs against real server processes and is timed by the clock on the wall, so use a quiet machine.
"""

import itertools
import json
import re
import selectors
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any

from fastapi import FastAPI

from benchmarks.harness import report
from tests.servers import Process, Redis, Server, wait_for

CONNECTIONS = 16
ROUNDS = 5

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


def cache_hits(folder: str) -> Iterator[bool]:
    command = [sys.executable, "-m", "uvicorn", "benchmarks.bench_service:echo", "--port", "0", "--no-access-log"]
    with Process(folder, command) as bare, Redis(folder) as redis:
        bare_url = bare.wait_for_log(r"running on (http://[\d.:]+)")
        same = [wire("/availability", pumps())] * 3000
        for cache, settings in (("memory", {}), ("Redis", {"redis_url": redis.url})):
            with Server(folder, workers=1, **settings) as server:
                load(server.ready().url, same[:1])
                rounds = [
                    (per_second(bare_url, same, "200"), per_second(server.url, same, "200 hit")) for _ in range(ROUNDS)
                ]
                echoes, hits = map(max, zip(*rounds, strict=True))
                text = json.dumps(pumps())
                respelt = [wire("/availability", " " * (n % 50) + text + " " * (1 + n // 50)) for n in range(3000)]
                others = per_second(server.url, respelt, "200 hit")
            note = f"{hits:.0f} against {echoes:.0f} a second; {others:.0f} if each body is spelt in a new way"
            yield report(f"Cache hits in {cache} over a bare echo", hits / echoes, at_least=0.5, note=note)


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
    slow, fast = map(min, zip(*rounds, strict=True))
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
        return all([*cache_hits(folder), batch_speed_up(folder), flat_memory(folder)])


if __name__ == "__main__":
    sys.exit(not main())
