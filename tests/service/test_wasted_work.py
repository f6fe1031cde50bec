"""A real server solves nothing in vain, caches nothing wrongly, and lets no large request hold up a small one."""

import json
import socket
from contextlib import ExitStack

import pytest

from tests.servers import PATIENCE, Server, is_running, wait_for
from tests.service.support import PROBE, SHOP, kind

MEGABYTE = 2**20


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    settings = {"workers": 1, "queue_size": 3, "body_memory_mb": 16}
    with Server(tmp_path_factory.mktemp("waste"), module=PROBE, **settings) as server:
        yield server.ready()


def call(server, path, body=b"", *, size=None, head=""):
    """A connection on which a request is under way."""
    connection = socket.create_connection(("127.0.0.1", server.http.base_url.port), timeout=PATIENCE)
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    start = f"POST {path} HTTP/1.1\r\nHost: localhost\r\n{head}Content-Length: {size or len(body)}\r\n\r\n"
    connection.sendall(start.encode() + body)
    return connection


@pytest.mark.parametrize(
    ("warning", "second"),
    [("search_cut_short", "miss"), ("sampling_cut_short", "miss"), ("tolerance_not_met", "hit")],
)
def test_a_result_that_the_clock_cut_short_is_not_cached(server, probe, warning, second):
    asked = probe(warning=warning)
    assert [asked.send(server).headers["x-cache"] for _ in range(2)] == ["miss", second]
    assert server.http.post("/batch", json={"items": [asked.item]}).headers["x-cache"] == second


def test_requests_whose_callers_have_left_give_up_their_places(server, probe, background):
    held, left = probe("hold"), [probe() for _ in range(4)]
    running = background(held.send, server)
    held.wait_for_run()
    with (
        call(server, "/probe", left[0].request),
        call(server, "/probe", left[1].request),
        call(server, "/batch", {"items": [each.item for each in left[2:]]}),
    ):
        wait_for(lambda: server.metric("waiting_solves") == 4)
    wait_for(lambda: server.metric("waiting_solves") == 0, "the queue to empty")
    live = [background(probe().send, server) for _ in range(3)]
    held.release()
    assert [response.result().status_code for response in (running, *live)] == [200] * 4
    assert not any(each.runs() for each in left)
    assert server.metric("requests_total", status="499") == 3


def test_a_solve_whose_caller_has_left_serves_its_retry(server, probe, background):
    asked, before = probe("hold"), server.metric("requests_total", status="499")
    with call(server, "/probe", asked.request):
        asked.wait_for_run()
    wait_for(lambda: server.metric("requests_total", status="499") > before)
    retry = background(asked.send, server)
    asked.release()
    assert (retry.result().headers["x-cache"], len(asked.runs())) == ("hit", 1)


def test_a_solve_whose_caller_has_left_yields_to_a_live_request(server, probe, background):
    asked = probe("hold")
    with call(server, "/probe", asked.request):
        pid = asked.wait_for_run()
    assert background(probe().send, server).result(30).status_code == 200
    assert not is_running(pid)


def test_a_request_does_not_wait_for_its_twin_at_the_end_of_a_batch(server, probe, background):
    asked = [*(probe("hold") for _ in range(3)), probe()]
    batch = background(server.http.post, "/batch", json={"items": [each.item for each in asked]})
    asked[0].wait_for_run()
    single = background(asked[-1].send, server)
    wait_for(lambda: server.metric("waiting_solves") == 4, "the single request to queue")
    for each in asked[:2]:
        each.release()
    assert single.result(30).headers["x-cache"] == "miss"
    asked[2].release()
    assert [item["probe"]["name"] for item in batch.result().json()["items"]] == [each.name for each in asked]
    assert len(asked[-1].runs()) == 1


@pytest.mark.parametrize("size", [100, 50_000])
def test_an_upload_is_read_while_a_batch_is(server, probe, size):
    slow = probe(seconds_to_read=0.1)
    with call(server, "/batch", {"items": [slow.item] * 1000}):
        wait_for(slow.file.with_suffix(".read").exists)
        assert server.http.post("/fit/history?families=unknown", content=b"a" * size, timeout=30).status_code == 422
    assert not slow.runs()


def test_bodies_that_find_no_room_wait_unread(server):
    """A server that begins to read a body says `100 Continue` to a caller that asks for that."""

    def upload():
        announced = call(server, "/fit/history", size=7 * MEGABYTE, head="Expect: 100-continue\r\n")
        assert server.http.get("/healthz").status_code == 200
        return connections.enter_context(announced)

    with ExitStack() as connections:
        first = upload()
        assert first.recv(12) == b"HTTP/1.1 100"
        waiting = [upload() for _ in range(3)]
        assert upload().recv(12) == b"HTTP/1.1 503"
        assert server.http.post("/queue", content=json.dumps({"shop": SHOP}).ljust(100_000)).status_code == 200
        waiting[0].setblocking(False)
        with pytest.raises(BlockingIOError):
            waiting[0].recv(12)
        waiting[0].settimeout(PATIENCE)
        first.close()
        assert waiting[0].recv(12) == b"HTTP/1.1 100"
    chunks = iter([json.dumps({"shop": SHOP}).encode(), b" " * 2 * MEGABYTE])
    assert server.http.post("/queue", content=chunks).status_code == 200


def test_a_body_spelt_anew_is_a_hit_only_if_it_means_the_same(server):
    shop = SHOP | {"failure_rate": 0.125}
    text = json.dumps({"shop": shop})
    assert server.http.post("/queue", content=text).headers["x-cache"] == "miss"
    for same in (json.dumps({"shop": dict(reversed(shop.items()))}, indent=1), text.replace("0.125", "1.250e-1")):
        assert server.http.post("/queue", content=same).headers["x-cache"] == "hit"
    assert server.http.post("/queue", content=text.replace("0.125", "0.12500000000000003")).headers["x-cache"] == "miss"
    for wrong in ('"repairers": true', '"repairers": 2, "repairers": 1'):
        assert kind(server.http.post("/queue", content=text.replace('"repairers": 1', wrong))) == "invalid-request"
    assert kind(server.http.post("/mtsf", content=text)) == "invalid-request"
