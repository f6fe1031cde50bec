"""Jobs, with a real server, real workers and a real Redis."""

import json
import signal
from pathlib import Path

import pytest

from sojourn_service.jobs.record import Record
from sojourn_service.jobs.store import RUN_PART
from tests.approx import approx
from tests.servers import Redis, Server, Worker, wait_for
from tests.service.support import PROBE, SHOP, assert_finishes, kind, results, submit, wait_until

FORMAT_1 = json.loads((Path(__file__).parent / "job_format_1.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("redis")) as redis:
        yield redis


@pytest.fixture(scope="module")
def server(tmp_path_factory, redis):
    with Server(tmp_path_factory.mktemp("jobs"), module=PROBE, workers=1, redis_url=redis.url) as server:
        yield server.ready()


def new_worker(folder, redis, **settings):
    return Worker(folder, module=PROBE, **{"workers": 1, "redis_url": redis.url, "lease_seconds": 2} | settings)


class TestWithAWorker:
    @pytest.fixture(scope="class", autouse=True)
    @staticmethod
    def worker(tmp_path_factory, redis):
        with new_worker(tmp_path_factory.mktemp("worker"), redis) as worker:
            yield worker

    def test_a_job_gives_what_a_batch_gives_in_pages(self, server, redis):
        items = [{"id": f"Pumpe {n} ü", "queue": {"shop": SHOP, "max_length": n}} for n in range(-1, 40)] + [5, {}]
        job = submit(server, items)
        progress = wait_until(server, job, status="finished")
        assert progress.items() >= {"total": 43, "completed": 43, "failed": 3, "format_version": 1}.items()
        assert progress["created_at"] <= progress["ended_at"] < progress["expires_at"]
        assert results(server, job, limit=7) == server.http.post("/batch", json={"items": items}).json()["items"]
        assert server.http.get(f"{job}/results?offset=99").json()["items"] == []
        assert server.http.delete(job).json()["status"] == "finished"
        assert {redis.client.ttl(key) for key in redis.client.keys("sojourn:job:*")} == {-1}

    def test_submitting_again_with_a_key_gives_the_same_job(self, server, probe, background):
        asked, key = probe(), {"Idempotency-Key": "register-2026-12"}
        calls = [background(submit, server, [asked.item], headers=key) for _ in range(6)]
        [job] = {call.result() for call in calls}
        assert_finishes(server, job, [asked])
        assert submit(server, [dict(reversed(asked.item.items()))], headers=key) == job
        assert submit(server, [asked.item]) != job
        assert kind(server.http.post("/jobs", json={"items": [probe().item]}, headers=key)) == "key-reused"

    def test_a_running_job_shows_progress_and_can_be_cancelled(self, server, probe):
        asked = [probe("hold") for _ in range(20)]
        job = submit(server, [each.item for each in asked])
        asked[0].wait_for_run()
        wait_until(server, job, status="running", completed=0)
        assert server.http.get(f"{job}/results").json().items() >= {"next_offset": 0, "items": []}.items()
        assert server.http.delete(job).json()["status"] == "cancelled"
        later = probe()
        after = submit(server, [later.item])
        wait_until(server, after, status="running")
        asked[0].release()
        assert_finishes(server, after, [later])
        assert [(item["id"], kind(item["problem"])) for item in results(server, job)] == [
            (each.name, "cancelled") for each in asked
        ]
        assert not any(each.runs() for each in asked[2:])

    def test_an_item_that_kills_its_process_is_tried_again_and_then_fails_alone(self, server, probe):
        asked = [probe("die_once"), probe("die"), probe()]
        job = submit(server, [each.item for each in asked])
        assert wait_until(server, job, status="finished")["failed"] == 1
        assert kind(results(server, job)[1]["problem"]) == "worker-lost"
        assert len(asked[1].runs()) == 3

    def test_a_job_survives_a_killed_redis(self, server, redis, probe):
        asked = [probe("hold" if position == 10 else "answer") for position in range(30)]
        job = submit(server, [each.item for each in asked])
        asked[10].wait_for_run()
        redis.kill()
        asked[10].release()
        down = server.http.get(job)
        assert (down.status_code, kind(down), down.headers["retry-after"]) == (503, "jobs-unavailable", "5")
        redis.restart()
        assert_finishes(server, job, asked)

    def test_a_job_outlasts_a_cache_that_overflows(self, server, redis, probe):
        first = [probe() for _ in range(5)]
        done = submit(server, [each.item for each in first])
        assert_finishes(server, done, first)
        asked = [probe("hold"), *(probe() for _ in range(20))]
        job = submit(server, [each.item for each in asked])
        room = redis.client.info("memory")["used_memory"] + 2_000_000
        redis.limit_memory(room, "volatile-lru")
        try:
            wait_for(lambda: probe(padding=100_000).send(server) and redis.client.info("stats")["evicted_keys"] > 60)
            asked[0].release()
            assert_finishes(server, job, asked)
            assert_finishes(server, done, first)
        finally:
            redis.limit_memory(0, "noeviction")

    def test_a_job_in_format_1_is_finished_and_read(self, server, redis):
        pipeline = redis.client.pipeline()
        for command in FORMAT_1["commands"]:
            pipeline.execute_command(*command)
        pipeline.execute()
        job = f"/jobs/{FORMAT_1['id']}"
        assert wait_until(server, job, status="finished").items() >= {"completed": 3, "failed": 1}.items()
        kept, solved, bad = results(server, job)
        assert kept == {"id": "done", "queue": {"availability": 0.5}}
        assert (solved["id"], solved["queue"]["availability"]) == (7, approx(3 / 4))
        assert bad["problem"]["errors"][0]["pointer"] == "/items/2/queue/shop"

    def test_a_job_in_a_later_format_is_left_alone(self, server, redis, worker):
        job_id = "f2" * 16
        redis.client.hset(f"sojourn:job:{job_id}", mapping={"format": 2, "status": "queued"})
        redis.client.zadd("sojourn:jobs:parts", {f"{job_id}-0": 0})
        worker.wait_for_log("has format 2")
        for response in (server.http.get(f"/jobs/{job_id}"), server.http.delete(f"/jobs/{job_id}")):
            assert (response.status_code, kind(response)) == (409, "job-format")
        assert redis.client.hgetall(f"sojourn:job:{job_id}") == {b"format": b"2", b"status": b"queued"}
        assert redis.client.zscore("sojourn:jobs:parts", f"{job_id}-0") is not None
        redis.client.delete(f"sojourn:job:{job_id}")

    def test_a_job_is_deleted_when_its_time_is_up(self, server, redis, probe):
        asked = probe("hold")
        job = submit(server, [asked.item])
        job_id = job.removeprefix("/jobs/")
        redis.client.hset(f"sojourn:job:{job_id}", "retention", 1)
        asked.release()
        wait_for(lambda: server.http.get(job).status_code == 404)
        assert redis.client.keys(f"sojourn:job:{job_id}*") == []


def test_what_is_written_today_is_still_format_1():
    then = set(FORMAT_1["commands"][0][2::2])
    assert {name for name, field in Record.model_fields.items() if field.is_required()} <= then
    assert then <= set(Record.model_fields)
    assert RUN_PART == "sojourn_service.jobs.worker.run_part"


def test_a_job_survives_a_killed_worker_and_a_stopped_one(tmp_path, server, redis, probe):
    asked = [probe("hold" if position == 10 else "answer") for position in range(14)]
    job = submit(server, [each.item for each in asked])
    with new_worker(tmp_path, redis) as killed:
        asked[10].wait_for_run()
        killed.kill()
    with new_worker(tmp_path, redis) as stopped:
        asked[10].wait_for_run(2)
        with new_worker(tmp_path, redis) as last:
            stopped.signal(signal.SIGTERM)
            assert stopped.process.wait(60) == 0
            asked[10].release()
            assert_finishes(server, job, asked)
    assert [len(each.runs()) for each in asked[:8]] == [1] * 8
    assert all("message" in line for worker in (stopped, last) for line in worker.log_lines())


def test_a_queued_job_survives_a_restart_and_says_what_it_waits_for(server, redis, probe):
    redis.client.delete("sojourn:jobs:worker-seen")
    job = submit(server, [probe().item])
    redis.restart()
    assert [notice["code"] for notice in wait_until(server, job, status="queued")["warnings"]] == ["no_worker"]
    redis.client.config_set("appendonly", "no")
    assert "not_durable" in [notice["code"] for notice in server.http.get(job).json()["warnings"]]
    assert server.http.delete(job).json()["status"] == "cancelled"
    redis.restart()


@pytest.mark.parametrize(
    ("policy", "room", "said"), [("allkeys-lru", 2**30, "volatile-lru"), ("noeviction", 1, "full")]
)
def test_a_job_that_could_be_lost_is_not_accepted(server, redis, probe, policy, room, said):
    before = set(redis.client.keys("sojourn:job:*"))
    redis.limit_memory(room, policy)
    try:
        response = server.http.post("/jobs", json={"items": [probe().item]})
    finally:
        redis.limit_memory(0, "noeviction")
    assert kind(response) == "jobs-unavailable"
    assert said in response.json()["detail"]
    assert set(redis.client.keys("sojourn:job:*")) <= before


def test_odd_requests(server):
    assert wait_until(server, submit(server, []), status="finished")["total"] == 0
    for path in ("0" * 32, "nonsense", "0" * 32 + "/results", "x:items"):
        assert kind(server.http.get(f"/jobs/{path}")) == "not-found"
    assert server.http.get(f"/jobs/{'0' * 32}/results?limit=0").json()["errors"][0]["pointer"] == "/limit"
    assert kind(server.http.post("/jobs", json={"items": [0] * 100_001})) == "past-limit"
