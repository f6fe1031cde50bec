"""Keys, logs, metrics and body limits, on a real server of two processes."""

import http.client
import json
import logging
import os
import signal

import httpx
import pytest
from fastapi.testclient import TestClient

from sojourn_api.app import create_app
from sojourn_api.serving import warn_if_exposed
from sojourn_service.settings import Settings
from tests.servers import PATIENCE, Server, descendants, is_running, wait_for
from tests.service.support import SHOP, kind

FIRST, SECOND = "first-test-key", "second-test-key"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    settings = {"api_keys": f"{FIRST}, {SECOND},", "max_body_mb": 0.01, "workers": 3}
    with Server(tmp_path_factory.mktemp("keys"), processes=2, **settings) as server:
        server.ready().http.headers["X-API-Key"] = FIRST
        yield server


@pytest.fixture(scope="module")
def stranger(server):
    """A client with no key, and a new connection for each request."""
    with httpx.Client(base_url=server.url, timeout=PATIENCE, trust_env=False, headers={"Connection": "close"}) as http:
        yield http


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": f"Bearer {FIRST}"}, 200),
        ({"Authorization": f"bearer {SECOND}"}, 200),
        ({"X-API-Key": SECOND, "Authorization": "Basic for-a-proxy"}, 200),
        ({}, 401),
        ({"X-API-Key": ""}, 401),
        ({"X-API-Key": FIRST[:-1]}, 401),
        ({"X-API-Key": f"{FIRST}, {SECOND}"}, 401),
        ({"X-API-Key": "schlüssel".encode()}, 401),
        ({"Authorization": FIRST}, 401),
    ],
)
def test_keys(stranger, headers, status):
    response = stranger.post("/queue", json={"shop": SHOP}, headers=headers)
    assert response.status_code == status
    assert status == 200 or (kind(response), response.headers["www-authenticate"]) == ("unauthorized", "Bearer")


def test_only_health_checks_and_pages_are_open(stranger):
    for path in ("/healthz", "/readyz", "/docs", "/static-docs/swagger-ui.css"):
        assert stranger.get(path).status_code == 200
    for path, methods in stranger.get("/openapi.json").json()["paths"].items():
        for method in methods:
            assert (stranger.request(method, path).status_code == 401) == (path not in ("/healthz", "/readyz"))


def test_the_log_is_json_with_request_ids_and_no_keys(server, stranger):
    stranger.post(f"/queue?key={FIRST}", headers={"X-API-Key": "wrong-test-key"})
    stranger.get("/a%0Ab%22", headers={"X-API-Key": SECOND})
    own = server.http.post("/queue", json={"shop": SHOP}, headers={"X-Request-ID": "erp-4711"})
    made = server.http.post("/queue", json={}, headers={"X-Request-ID": 'not "usable"'})
    assert own.headers["x-request-id"] == "erp-4711"
    assert made.headers["x-request-id"].isalnum()
    for response in (own, made):
        server.wait_for_log(request_id := response.headers["x-request-id"])
        [line] = [line for line in server.log_lines() if line.get("request_id") == request_id]
        assert (line["path"], line["status"]) == ("/queue", response.status_code)
        assert line.get("cache") == response.headers.get("x-cache")
    assert "test-key" not in server.log() + server.http.get("/metrics").text


@pytest.mark.parametrize("announced", [True, False], ids=["by its length", "in chunks"])
def test_a_large_body_is_refused_before_it_has_all_arrived(server, announced):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=PATIENCE)
    connection.putrequest("POST", "/queue")
    connection.putheader("X-API-Key", FIRST)
    connection.putheader(*(("Content-Length", 10**10) if announced else ("Transfer-Encoding", "chunked")))
    connection.endheaders(b"{" if announced else b"4000\r\n" + b" " * 0x4000 + b"\r\n")
    response = connection.getresponse()
    assert (response.status, json.load(response)["status"]) == (413, 413)
    connection.close()


def test_metrics_are_summed_over_the_processes_and_outlive_one(server, stranger):
    def pids():
        return [line["pid"] for line in server.log_lines() if "startup complete" in line["message"]]

    def counted():
        return server.metric("requests_total", route="/fit", method="POST", status="422")

    for paused in pids():  # Only the other one can take the connections.
        os.kill(paused, signal.SIGSTOP)
        try:
            for _ in range(5):
                stranger.post("/fit", json={}, headers={"X-API-Key": FIRST})
        finally:
            os.kill(paused, signal.SIGCONT)
    wait_for(lambda: counted() == 10)
    assert server.metric("workers") == 3
    server.http.headers["Connection"] = "close"
    counted()
    os.kill(max(pids(), key=lambda pid: len(descendants(pid))), signal.SIGKILL)  # The one with two solver processes.
    server.wait_for_log("startup complete", 3)
    assert (counted(), server.metric("workers")) == (10, 3)


def test_callers_cannot_make_the_metrics_grow(server):
    for number in range(3):
        server.http.get(f"/jobs/invented{number}")
        server.http.request("PROPFIND", f"/invented{number}")
    text = server.http.get("/metrics").text
    assert "invented" not in text
    assert "PROPFIND" not in text


@pytest.mark.parametrize(
    ("host", "keys", "warns"),
    [("0.0.0.0", "", True), ("::", "", True), ("0.0.0.0", "k", False), ("::1", "", False), ("localhost", "", False)],
)
def test_serving_beyond_loopback_without_keys_warns(caplog, host, keys, warns):
    with caplog.at_level(logging.WARNING):
        warn_if_exposed(host, Settings(api_keys=keys or ()))
    assert ("SOJOURN_API_KEYS" in caplog.text) == warns


def test_a_server_that_cannot_start_a_solver_process_is_not_ready(monkeypatch):
    def refuse(*_, **__):
        raise BlockingIOError("The machine has no room for another process.")

    monkeypatch.setattr("sojourn_service.pool.process.new_process", refuse)
    with TestClient(create_app(Settings(workers=1))) as client:
        assert (client.get("/healthz").status_code, kind(client.get("/readyz"))) == (200, "unavailable")
        assert kind(client.post("/queue", json={"shop": SHOP})) == "unavailable"
        monkeypatch.undo()
        assert client.post("/queue", json={"shop": SHOP}).status_code == client.get("/readyz").status_code == 200


def test_nothing_outlives_a_killed_supervisor(server):
    """The last test of this server."""
    started = descendants(server.process.pid)
    os.kill(server.process.pid, signal.SIGKILL)
    try:
        wait_for(lambda: not any(map(is_running, started)), "the supervisor's children to end")
    finally:
        for pid in filter(is_running, started):
            os.kill(pid, signal.SIGKILL)
