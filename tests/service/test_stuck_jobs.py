"""No job sticks or fails wrongly: one server and one worker, with the rights that the manual lists, meet each fault."""

import json
import os
import re
import shutil
import signal
from pathlib import Path

import httpx
import pytest

from sojourn_api.cli import main
from tests.approx import approx
from tests.servers import ROOT, Redis, Server, Worker, descendants, is_running, wait_for
from tests.service.relay import Relay
from tests.service.support import PROBE, assert_finishes, kind, results, submit, wait_until

RELEASED_JOB = json.loads((Path(__file__).parent / "job_released.json").read_text(encoding="utf-8"))
RIGHTS = re.search(r"ACL SETUSER sojourn on >\S+([^`]*)", (ROOT / "docs/operations.md").read_text(encoding="utf-8"))[1]
FANS = {"type": "k_out_of_n", "required": 1, "failure_rate": 1, "repair": {"type": "exponential", "rate": 9}}
MEGABYTE = 2**20


def allow(redis):
    redis.client.execute_command("ACL", "SETUSER", "sojourn", "on", ">test-password", *RIGHTS.split())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """While it holds the file `broken`, no Python process of the service starts."""
    folder = tmp_path_factory.mktemp("stuck")
    (folder / "tmp").mkdir()
    (folder / "sitecustomize.py").write_text(f"import os\nif os.path.exists({str(folder / 'broken')!r}): os._exit(1)\n")
    return folder


@pytest.fixture(scope="module")
def redis(folder):
    with Redis(folder) as redis:
        allow(redis)
        yield redis


@pytest.fixture(scope="module")
def relay(redis):
    with Relay(redis.port) as relay:
        yield relay


@pytest.fixture(scope="module")
def service(folder, relay):
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    options = {
        "module": PROBE,
        "environment": {"TMPDIR": str(folder / "tmp"), "PYTHONPATH": path},
        "redis_url": f"redis://sojourn:test-password@{relay.address}/0",
        "workers": 1,
        "lease_seconds": 1,
    }
    with Server(folder, **options) as server, Worker(folder, "--port", "0", **options) as worker:
        yield server.ready(), worker.ready()


@pytest.fixture
def server(service, redis):
    yield service[0]
    redis.limit_memory(0, "noeviction")


@pytest.fixture
def worker_http(service):
    with httpx.Client(base_url=service[1].wait_for_log(r"metrics are on (http://[\d.:]+)"), trust_env=False) as http:
        yield http


def codes(server, job):
    return [notice["code"] for notice in server.http.get(job).json()["warnings"]]


def room_for(redis, size):
    for key in redis.client.keys("sojourn:result:*"):
        redis.client.delete(key)
    redis.limit_memory(redis.client.info("memory")["used_memory"] + size, "volatile-lru")


def run_job(server, probe, count=1, **fields):
    asked = [probe(**fields) for _ in range(count)]
    assert_finishes(server, job := submit(server, [each.item for each in asked]), asked)
    return job


@pytest.mark.parametrize("units", ["0-5", "00-0", 10**400], ids=["range", "range of zeros", "huge"])
def test_a_value_that_is_hard_to_word_fails_its_own_item(server, tmp_path, capsysbinary, units):
    bad, good = ({"system": FANS | {"units": value}} for value in (units, 2))
    items = [{"id": 0, "mtsf": bad}, {"id": 1, "mtsf": good}]
    assert server.http.post("/mtsf", json=bad).json()["errors"][0]["pointer"] == "/system/units"
    wait_until(server, job := submit(server, items), status="finished", failed=1)
    for refused, solved in (server.http.post("/batch", json={"items": items}).json()["items"], results(server, job)):
        assert refused["problem"]["errors"][0]["pointer"] == "/items/0/mtsf/system/units"
        assert solved["mtsf"]["mtsf"] == approx(11)
    (tmp_path / "bad.json").write_text(json.dumps(bad))
    assert main(["solve", "mtsf", str(tmp_path / "bad.json")]) == 1
    assert kind(json.loads(capsysbinary.readouterr().err)) == "invalid-request"


def test_an_item_that_breaks_off_every_attempt_at_its_part_fails_alone(server, probe):
    job = submit(server, [probe(action).item for action in ("answer", "abort_reading", "answer")])
    wait_until(server, job, status="finished", failed=1)
    first, second, third = results(server, job)
    assert (first["probe"]["name"], third["probe"]["name"]) == ("probe0", "probe2")
    assert (second["id"], kind(second["problem"])) == ("probe1", "worker-lost")


def test_a_job_that_the_last_release_queued_is_finished(server, redis):
    pipeline = redis.client.pipeline()
    for command in RELEASED_JOB["commands"]:
        pipeline.execute_command(*(word.encode("latin-1") for word in command))
    pipeline.execute()
    wait_until(server, job := f"/jobs/{RELEASED_JOB['id']}", status="finished", failed=0)
    assert [item["mtsf"]["mtsf"] for item in results(server, job)] == approx([2 + rate for rate in range(1, 11)])


def test_a_full_redis_deletes_jobs_and_knows_its_worker(server, redis, probe):
    expired, deleted = run_job(server, probe), run_job(server, probe)
    held = probe("hold")
    waiting = submit(server, [held.item])
    held.wait_for_run()
    redis.client.zadd("sojourn:jobs:ended", {expired.removeprefix("/jobs/"): redis.client.time()[0] + 2})
    redis.limit_memory(1, "volatile-lru")
    held.release()
    wait_for(lambda: server.http.get(expired).status_code == 404, "the expired job to go")
    assert server.http.delete(deleted).status_code == server.http.get(f"{deleted}/results").status_code == 200
    assert server.http.delete(f"{deleted}/results").json()["status"] == "finished"
    assert redis.client.keys(f"*{deleted.removeprefix('/jobs/')}*") == []
    seen = float(redis.client.get("sojourn:jobs:worker-seen"))
    wait_for(lambda: float(redis.client.get("sojourn:jobs:worker-seen")) > seen + 3, "three leases")
    wait_for(lambda: codes(server, waiting) == ["redis_full"])
    assert server.http.get("/readyz").json()["jobs"] == "full"
    redis.limit_memory(0, "noeviction")
    assert_finishes(server, waiting, [held])


def test_a_deleted_job_leaves_no_result_to_a_new_one_of_the_same_key(server, probe):
    old, new, key = probe("hold"), probe(), {"Idempotency-Key": "used-twice"}
    job = submit(server, [old.item], headers=key)
    old.wait_for_run()
    assert server.http.delete(f"{job}/results").json()["status"] == "cancelled"
    assert submit(server, [new.item], headers=key) == job
    old.release()
    assert_finishes(server, job, [new])


def test_a_job_too_large_for_redis_is_stopped_and_lets_the_next_one_by(server, redis, probe):
    room_for(redis, 4 * MEGABYTE)
    asked, small = [probe("hold", padding=100_000) for _ in range(80)], probe()
    large, behind = submit(server, [each.item for each in asked]), submit(server, [small.item])
    for each in asked:
        each.release()
    assert_finishes(server, behind, [small])
    stopped, items = wait_until(server, large, status="cancelled"), results(server, large)
    assert codes(server, large) == ["too_large"]
    assert [item["id"] for item in items] == [each.name for each in asked]
    assert 0 < sum("probe" in item for item in items) == stopped["completed"]
    assert "no room" in items[-1]["problem"]["detail"]
    assert server.http.delete(f"{large}/results").status_code == 200


def test_hits_that_take_many_timeouts_to_arrive_are_still_hits(server, relay, probe):
    asked = [probe(padding=size * MEGABYTE) for size in (6, 1, 1)]
    batch = {"items": [each.item for each in asked]}
    server.http.post("/batch", json=batch)
    relay.bytes_per_second = 4 * MEGABYTE
    try:
        assert server.http.post("/batch", json=batch).headers["x-cache"] == "hit"
    finally:
        relay.bytes_per_second = float("inf")
    assert [len(each.runs()) for each in asked] == [1, 1, 1]


def test_a_request_does_not_wait_for_its_twin_in_the_queue_of_a_job(server, probe, background):
    asked = [probe(), probe(), probe(), probe("hold"), probe(), probe()]
    job = submit(server, [each.item for each in asked])
    asked[3].wait_for_run()
    for each in asked[4:]:
        assert background(each.send, server).result(30).headers["x-cache"] == "miss"
    asked[3].release()
    assert_finishes(server, job, asked)
    assert [len(each.runs()) for each in asked] == [1] * 6


def test_the_worker_has_health_checks_and_metrics(server, worker_http, probe):
    run_job(server, probe)
    assert [worker_http.get(path).status_code for path in ("/healthz", "/readyz", "/jobs")] == [200, 200, 404]
    assert re.search(r'job_items_total\{outcome="solved"} [1-9]', worker_http.get("/metrics").text)


def test_the_rights_in_the_manual_were_enough(server, redis):
    assert {entry["object"] for entry in redis.client.acl_log(100)} <= {"client|setinfo"}  # redis-py does without.


def test_a_failover_is_followed_and_shown_until_then(server, worker_http, folder, redis, relay, probe):
    def state():
        readiness = server.http.get("/readyz").json()
        return readiness["cache"], readiness["jobs"], worker_http.get("/readyz").status_code

    def fail_over(old, new):
        new.client.replicaof("NO", "ONE")
        old.client.replicaof("127.0.0.1", new.port)

    with Redis(folder) as second:
        for each in (redis, second):
            each.client.config_set("repl-diskless-sync-delay", 0)
        allow(second)
        asked = [probe("hold"), *(probe() for _ in range(12))]
        job = submit(server, [each.item for each in asked])
        asked[0].wait_for_run()
        second.client.replicaof("127.0.0.1", redis.port)
        wait_for(lambda: second.client.info("replication")["master_link_status"] == "up", "the replica")
        try:
            fail_over(redis, second)
            asked[0].release()
            wait_for(lambda: state() == ("bypassed", "unavailable", 503), "the demotion to show")
            assert kind(server.http.post("/jobs", json={"items": []})) == "jobs-unavailable"
            relay.port = second.port
            assert_finishes(server, job, asked)
            wait_for(lambda: state() == ("redis", "ready", 200))
        finally:
            relay.port = redis.port
            fail_over(second, redis)
        wait_for(lambda: state() == ("redis", "ready", 200) and second.client.info("clients")["blocked_clients"] == 0)
        run_job(server, probe)


def kill(pids):
    for pid in pids:
        os.kill(pid, signal.SIGKILL)
    wait_for(lambda: not any(map(is_running, pids)))


def test_solver_processes_start_after_the_temporary_folder_is_emptied(server, folder, probe):
    single, item = probe(), probe()
    single.send(server)
    assert_finishes(server, submit(server, [item.item]), [item])
    shutil.rmtree(folder / "tmp")
    kill(single.runs() + item.runs())
    assert probe().send(server).status_code == 200
    run_job(server, probe, count=3)


def test_without_solver_processes_a_worker_hands_back_and_exits_and_a_server_says_so(service, folder, redis, probe):
    """The last test of this worker."""
    server, worker = service
    asked = [probe("hold"), probe()]
    job = submit(server, [each.item for each in asked])
    asked[0].wait_for_run()
    (folder / "broken").touch()
    kill(descendants(worker.process.pid) + descendants(server.process.pid))
    assert worker.process.wait(60) == 1
    assert server.http.get(job).json().items() >= {"status": "running", "completed": 0}.items()
    assert redis.client.zscore("sojourn:jobs:parts", f"{job.removeprefix('/jobs/')}-0") is not None
    wait_for(lambda: server.http.get("/healthz").status_code == 503, "the liveness check to fail")
    (folder / "broken").unlink()
    wait_for(lambda: server.http.get("/healthz").status_code == 200, "the server to recover")
    assert probe().send(server).status_code == 200
