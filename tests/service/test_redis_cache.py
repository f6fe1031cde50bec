"""Real replicas that share a real Redis, which dies, hangs, fills up and holds corrupt entries."""

import json
import os
import signal
import time

import pytest

from sojourn_service.settings import Settings
from tests.servers import Redis, Server, is_running, wait_for
from tests.service.support import PROBE, SHOP

LEASE = 3


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("redis")) as redis:
        yield redis


def replica(folder, redis, **settings):
    """A server that a busy machine does not trick into bypassing the cache."""
    settings = {"redis_timeout_seconds": 30, "lease_seconds": LEASE, "workers": 1} | settings
    return Server(folder, module=PROBE, redis_url=redis.url, **settings)


@pytest.fixture(scope="module")
def replicas(tmp_path_factory, redis):
    folder = tmp_path_factory.mktemp("replicas")
    with replica(folder, redis) as first, replica(folder, redis) as second:
        yield first.ready(), second.ready()


@pytest.fixture
def server(replicas, redis):
    redis.client.flushall()
    return replicas[0]


def caches(server, asked):
    return [asked.send(server).headers["x-cache"] for _ in range(2)] == ["miss", "hit"]


def test_an_entry_is_json_with_a_ttl_and_serves_every_replica(server, replicas, redis):
    first, second = (each.http.post("/queue", json={"shop": SHOP}) for each in replicas)
    assert (first.headers["x-cache"], second.headers["x-cache"]) == ("miss", "hit")
    assert first.content == second.content
    [key] = redis.client.keys()
    assert json.loads(redis.client.get(key))["result"] == first.json()
    assert 0 < redis.client.ttl(key) <= Settings().cache_ttl_seconds
    assert server.http.get("/readyz").json()["solver_version"].encode() in key


def test_identical_requests_are_solved_once_across_replicas(replicas, probe, background):
    asked = probe("hold")
    responses = [background(asked.send, each) for each in replicas * 4]
    asked.wait_for_run()
    time.sleep(LEASE + 0.5)  # The claim must outlive its first lease.
    asked.release()
    assert sorted(response.result().headers["x-cache"] for response in responses) == ["hit"] * 7 + ["miss"]
    assert len(asked.runs()) == 1


def test_identical_batches_are_solved_once_across_replicas(replicas, probe, background):
    asked = [probe() for _ in range(200)]
    batch = {"items": [each.item for each in asked]}
    first, second = (call.result() for call in [background(one.http.post, "/batch", json=batch) for one in replicas])
    assert first.content == second.content
    assert [len(each.runs()) for each in asked] == [1] * 200


def test_another_replica_takes_over_from_a_killed_solver_process(replicas, probe, background):
    asked = probe("hold")
    first = background(asked.send, replicas[0])
    pid = asked.wait_for_run()
    second = background(asked.send, replicas[1])
    os.kill(pid, signal.SIGKILL)
    asked.wait_for_run(2)
    asked.release()
    assert (first.result().status_code, second.result().status_code) == (503, 200)


def test_another_replica_takes_over_from_a_killed_server(tmp_path, server, redis, probe, background):
    asked = probe("hold")
    with replica(tmp_path, redis) as doomed:
        background(asked.send, doomed.ready())
        pid = asked.wait_for_run()
        waiter = background(asked.send, server)
        doomed.kill()
        asked.wait_for_run(2)
        wait_for(lambda: not is_running(pid), "the orphaned solver process to end")
        asked.release()
        assert waiter.result().headers["x-cache"] == "miss"


@pytest.mark.parametrize("damage", ["digit", "cut", "empty", "other json", "other entry", "other type"])
def test_a_corrupt_entry_is_solved_again_and_replaced(server, redis, damage):
    server.http.post("/queue", json={"shop": SHOP | {"machines": 2}})
    [other] = redis.client.keys()
    right = server.http.post("/queue", json={"shop": SHOP}).content
    [key] = set(redis.client.keys()) - {other}
    entry, before = redis.client.getdel(key), server.metric("cache_faults_total", fault="corrupt")
    damaged = {
        "digit": entry.replace(b'"availability":0.8', b'"availability":0.9'),
        "cut": entry[:-1],
        "empty": b"",
        "other json": b'{"availability": 0.5}',
        "other entry": redis.client.get(other),
    }
    assert entry not in damaged.values()
    redis.client.set(key, damaged[damage]) if damage in damaged else redis.client.rpush(key, entry)
    again = [server.http.post("/queue", json={"shop": SHOP}) for _ in range(2)]
    assert [(response.headers["x-cache"], response.content) for response in again] == [("miss", right), ("hit", right)]
    assert server.metric("cache_faults_total", fault="corrupt") == before + 1


def test_a_claim_that_would_never_lapse_is_ignored(server, redis, probe):
    asked = probe()
    asked.send(server)
    [key] = redis.client.keys()
    redis.client.rename(key, claim := key.replace(b":result:", b":claim:"))
    redis.client.persist(claim)
    assert caches(server, asked)
    assert redis.client.keys() == [key]


def test_a_full_redis_still_gives_its_hits_and_caches_again_when_there_is_room(server, redis, probe):
    known, new = probe(), probe()
    known.send(server)
    redis.client.config_set("maxmemory", 1)
    try:
        assert [each.send(server).headers["x-cache"] for each in (new, new, known)] == ["miss", "miss", "hit"]
        assert server.metric("cache_faults_total", fault="refused") == 2
    finally:
        redis.client.config_set("maxmemory", 0)
    assert caches(server, new)


@pytest.fixture(scope="module")
def exposed(tmp_path_factory):
    """A server with the default timeout, which starts while its Redis is down."""
    folder = tmp_path_factory.mktemp("exposed")
    with Redis(folder) as redis:
        redis.kill()
        with Server(folder, module=PROBE, workers=1, redis_url=redis.url) as server:
            assert server.ready().http.get("/readyz").json()["cache"] == "bypassed"
            redis.restart()
            yield server, redis


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "hangs"])
def test_one_timeout_at_most_is_paid_for_a_lost_redis_and_caching_resumes(exposed, probe, background, fault):
    server, redis = exposed
    wait_for(lambda: caches(server, probe()), "caching")
    running = probe("hold")
    response = background(running.send, server)
    running.wait_for_run()
    wait_for(lambda: server.metric("cache_bypassed") == 0)
    before = server.metric("cache_faults_total", fault="unreachable")
    redis.signal(fault)
    try:
        running.release()
        assert response.result().json()["name"] == running.name
        for asked in [probe() for _ in range(20)]:
            assert asked.send(server).json()["name"] == asked.name
        assert server.metric("cache_faults_total", fault="unreachable") == before + 1
        assert Settings().redis_timeout_seconds < 1
        assert server.http.get("/readyz").json()["cache"] == "bypassed"
    finally:
        redis.signal(signal.SIGCONT) if fault == signal.SIGSTOP else redis.restart()
    wait_for(lambda: caches(server, probe()), "caching to resume")
