"""A real server whose solver processes are busy, die or run away."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import wait

import pytest

from tests.servers import Server, is_running, wait_for
from tests.service.support import PROBE, SHOP, kind


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("pool"), module=PROBE, workers=2, queue_size=2) as server:
        yield server.ready()


@pytest.fixture(scope="module")
def hasty(tmp_path_factory):
    limits = {"deadline_seconds": 2, "queue_seconds": 0.5, "batch_seconds": 3.5}
    with Server(tmp_path_factory.mktemp("hasty"), module=PROBE, workers=1, **limits) as server:
        yield server.ready()


def occupy(server, probe, background, count=2):
    held = [probe("hold") for _ in range(count)]
    responses = [background(each.send, server) for each in held]
    return held, responses, [each.wait_for_run() for each in held]


def test_solves_run_in_other_processes_with_one_blas_thread(server, probe):
    asked = probe()
    assert asked.send(server).json()["threads"] == 1
    assert asked.runs()[0] != server.process.pid


def test_a_killed_worker_costs_only_its_own_request(server, probe, background):
    held, responses, pids = occupy(server, probe, background)
    os.kill(pids[0], signal.SIGKILL)
    lost = responses[0].result()
    assert (lost.status_code, kind(lost), lost.headers["retry-after"]) == (503, "worker-lost", "1")
    held[1].release()
    assert responses[1].result().status_code == 200
    assert len(set(occupy(server, probe, background)[2])) == 2


def test_workers_killed_while_idle_cost_nothing(server, probe, background):
    held, responses, pids = occupy(server, probe, background)
    for each, response, pid in zip(held, responses, pids, strict=True):
        each.release()
        assert response.result().status_code == 200
        os.kill(pid, signal.SIGKILL)
    assert [probe().send(server).status_code for _ in range(4)] == [200] * 4


def test_the_pool_recovers_from_losing_its_fork_server(server, probe, background):
    [held], [response], [pid] = occupy(server, probe, background, count=1)
    os.kill(int(subprocess.check_output(["ps", "-o", "ppid=", "-p", str(pid)])), signal.SIGKILL)
    held.release()
    assert response.result().status_code == 200
    os.kill(pid, signal.SIGKILL)
    assert len(set(occupy(server, probe, background)[2])) == 2


def test_a_full_queue_refuses_while_hits_and_health_are_answered(server, probe, background):
    known = probe()
    known.send(server)
    held, responses, _ = occupy(server, probe, background)
    responses += [background(probe().send, server) for _ in range(2)]
    wait_for(lambda: server.metric("waiting_solves") == 2)
    for refused in (probe().send(server), server.http.post("/batch", json={"items": [probe().item, probe().item]})):
        assert (refused.status_code, kind(refused)) == (503, "overloaded")
        assert int(refused.headers["retry-after"]) >= 1
    assert known.send(server).headers["x-cache"] == "hit"
    assert server.http.post("/batch", json={"items": [known.item]}).headers["x-cache"] == "hit"
    assert server.http.post("/queue", json={}).status_code == 422
    assert [server.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
    assert server.metric("busy_workers") == 2
    for each in held:
        each.release()
    assert [response.result().status_code for response in responses] == [200] * 4
    assert server.metric("busy_workers") == server.metric("waiting_solves") == 0


def test_identical_requests_share_one_solve_and_take_no_place_in_the_queue(server, probe, background):
    asked = probe("hold")
    responses = [background(asked.send, server) for _ in range(10)]
    asked.wait_for_run()
    assert probe().send(server).status_code == 200
    asked.release()
    assert sorted(response.result().headers["x-cache"] for response in responses) == ["hit"] * 9 + ["miss"]
    assert len(asked.runs()) == 1


def test_a_waiter_takes_over_from_a_killed_worker(server, probe, background):
    asked = probe("hold")
    responses = [background(asked.send, server) for _ in range(4)]
    os.kill(asked.wait_for_run(), signal.SIGKILL)
    asked.wait_for_run(2)
    asked.release()
    assert sorted(response.result().status_code for response in responses) == [200, 200, 200, 503]
    assert len(asked.runs()) == 2


@pytest.mark.parametrize("action", ["raise", "nan"])
def test_a_fault_in_a_solver_is_a_problem_that_is_logged_and_not_cached(server, probe, action):
    asked = probe(action)
    for _ in range(2):
        response = asked.send(server, headers={"X-Request-ID": f"fault-{action}"})
        assert (response.status_code, kind(response)) == (422, "not-solved")
    assert len(asked.runs()) == 2
    assert any(line.get("request_id") == f"fault-{action}" and "exception" in line for line in server.log_lines())


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the limit.")
def test_a_solve_cannot_take_more_than_its_memory(server, probe):
    assert kind(probe("hoard").send(server)) == "past-limit"


def test_a_death_in_a_batch_fails_one_item(server, probe):
    asked = [probe("die" if position == 20 else "answer") for position in range(41)]
    items = server.http.post("/batch", json={"items": [each.item for each in asked]}).json()["items"]
    assert kind(items.pop(20)["problem"]) == "worker-lost"
    assert len(asked.pop(20).runs()) == 1
    assert [item["probe"]["name"] for item in items] == [each.name for each in asked]


def test_a_batch_uses_all_workers_but_takes_turns_with_a_single_request(server, probe, background):
    def started():
        return [each for each in asked if each.runs()]

    asked = [probe("hold") for _ in range(300)]
    batch = background(server.http.post, "/batch", json={"items": [each.item for each in asked]})
    wait_for(lambda: len(started()) == 2)
    assert len({each.runs()[0] for each in started()}) == 2
    single = background(probe().send, server)
    while not wait([single], timeout=0.2).done:
        assert len(started()) < 100
        for each in started():
            each.release()
    assert not batch.done()
    for each in asked:
        each.release()
    assert batch.result().status_code == single.result().status_code == 200


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("text/csv", "text/csv"),
        ("application/json;q=0.5, text/csv", "text/csv"),
        ("text/csv;q=0.1, application/json", "application/json"),
        ("text/csv;q=0", "application/json"),
        ("*/*", "application/json"),
    ],
)
def test_csv_and_json_share_one_solve(server, probe, accept, media_type):
    asked = probe()
    asked.send(server)
    response = asked.send(server, headers={"Accept": accept})
    assert response.headers["content-type"].startswith(media_type)
    assert (response.headers["x-cache"], response.headers["vary"]) == ("hit", "Accept")
    assert (response.text == f'name,action\r\n"{asked.name}",answer\r\n') == (media_type == "text/csv")


def test_a_runaway_inside_lapack_is_killed_at_the_deadline(hasty, probe):
    runaway = probe("spin")
    response = runaway.send(hasty)
    assert (response.status_code, kind(response)) == (422, "deadline-exceeded")
    assert not is_running(runaway.runs()[0])
    wait_for(lambda: hasty.http.post("/queue", json={"shop": SHOP}).status_code == 200)
    assert hasty.metric("solves_total", outcome="deadline-exceeded") >= 1


def test_a_request_does_not_wait_in_the_queue_for_ever(hasty, probe, background):
    wait_for(lambda: probe().send(hasty).status_code == 200)
    occupy(hasty, probe, background, count=1)
    late = probe()
    assert kind(late.send(hasty)) == "overloaded"
    assert not late.runs()


def test_a_batch_gives_each_item_its_own_deadline_and_stops_at_its_own(hasty, probe):
    wait_for(lambda: probe().send(hasty).status_code == 200)
    known = probe()
    known.send(hasty)
    asked = [probe("hold"), probe("hold"), probe("hold"), probe("hold"), known]
    items = hasty.http.post("/batch", json={"items": [each.item for each in asked]}).json()["items"]
    assert (kind(items[0]["problem"]), kind(items[3]["problem"])) == ("deadline-exceeded", "overloaded")
    assert items[4]["probe"]["name"] == known.name
    assert (len(asked[0].runs()), len(asked[3].runs())) == (1, 0)


def test_sigterm_to_the_whole_group_lets_running_and_queued_requests_finish(tmp_path, probe, background):
    def is_refusing():
        with socket.socket() as caller:
            return caller.connect_ex(("127.0.0.1", int(server.url.rpartition(":")[2]))) != 0

    with Server(tmp_path, module=PROBE, workers=1) as server:
        [held], responses, [pid] = occupy(server.ready(), probe, background, count=1)
        responses.append(background(probe().send, server))
        wait_for(lambda: server.metric("waiting_solves") == 1)
        server.signal(signal.SIGTERM)
        wait_for(is_refusing)
        held.release()
        assert [response.result().status_code for response in responses] == [200, 200]
        assert server.process.wait(60) == 0
        assert not is_running(pid)
        assert {line["level"] for line in server.log_lines()} == {"info"}
