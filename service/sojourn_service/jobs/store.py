"""The changes to jobs in Redis. Each is atomic, so a crash anywhere leaves a job that can go on."""

import secrets
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from rq import Queue
from rq.serializers import JSONSerializer

from sojourn_service.jobs.record import ENDED, PARTS, QUEUE, Record, keys_of
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import Settings

RUN_PART = "sojourn_service.jobs.worker.run_part"
WORKER_SEEN = "sojourn:jobs:worker-seen"
_TIDYING = "sojourn:jobs:tidying"
_TIMEOUT_SECONDS = 5

# Both scripts take the record, items, results, PARTS and ENDED as keys, and the job's id as their first argument.
_PRELUDE = """
local job = redis.call('HMGET', KEYS[1], 'status', 'total', 'part_size', 'retention')
if job[1] ~= 'queued' and job[1] ~= 'running' then return 0 end
local now = tonumber(redis.call('TIME')[1])
local function finish(status)
    for part = 0, math.ceil(job[2] / job[3]) - 1 do redis.call('ZREM', KEYS[4], ARGV[1] .. '-' .. part) end
    redis.call('HSET', KEYS[1], 'status', status, 'ended', now)
    redis.call('ZADD', KEYS[5], now + job[4], ARGV[1])
end
"""
_CANCEL = _PRELUDE + "finish('cancelled') return 1"
_SAVE = (
    _PRELUDE
    + """
redis.call('HSET', KEYS[1], 'status', 'running')
for i = 2, #ARGV, 3 do
    if redis.call('HSETNX', KEYS[3], ARGV[i], ARGV[i + 1]) == 1 then
        redis.call('HINCRBY', KEYS[1], 'completed', 1)
        redis.call('HINCRBY', KEYS[1], 'failed', ARGV[i + 2])
    end
end
if redis.call('HLEN', KEYS[3]) < tonumber(job[2]) then return 1 end
finish('finished')
redis.call('UNLINK', KEYS[2])
return 0
"""
)


class Entry(NamedTuple):
    """An item's entry in the results."""

    position: int
    json: bytes
    has_failed: bool


def connect(settings: Settings, timeout: float = _TIMEOUT_SECONDS) -> Redis:
    """A client of the Redis that holds the jobs."""
    if (url := settings.jobs_redis_url or settings.redis_url) is None:
        detail = (
            "Jobs need Redis. Set SOJOURN_REDIS_URL (such as redis://localhost:6379/0) for the service and for "
            "`sojourn worker`. Without Redis, use /batch."
        )
        raise Refusal(Kind.JOBS_UNAVAILABLE, detail, retry_after=3600)
    return Redis.from_url(
        url.get_secret_value(), socket_timeout=timeout, socket_connect_timeout=timeout, retry=Retry(NoBackoff(), 0)
    )


class JobStore:
    """The jobs in one Redis. Every method may raise `redis.RedisError`."""

    def __init__(self, settings: Settings) -> None:
        self.redis: Any = connect(settings)
        self._lease = settings.lease_seconds
        self._queue = Queue(QUEUE, connection=self.redis, serializer=JSONSerializer)
        self._cancel, self._save = self.redis.register_script(_CANCEL), self.redis.register_script(_SAVE)

    def now(self) -> float:
        """The time by the one clock that all machines share."""
        seconds, microseconds = self.redis.time()
        return float(seconds + microseconds / 1e6)

    def read(self, job_id: str) -> Record:
        return Record.read(job_id, self.redis.hgetall(keys_of(job_id)[0]))

    def _enqueue(self, pipeline: Any, parts: Iterable[str], now: float, *, at_front: bool) -> None:
        calls = []
        for name in parts:
            job_id, _, part = name.partition("-")
            pipeline.zadd(PARTS, {name: now})
            calls.append(
                Queue.prepare_data(
                    RUN_PART,
                    [job_id, int(part)],
                    job_id=f"{name}-{secrets.token_hex(4)}",
                    timeout=-1,  # Each solve has a deadline of its own, which unlike RQ's can interrupt LAPACK.
                    result_ttl=0,
                    failure_ttl=3600,
                    at_front=at_front,
                )
            )
        self._queue.enqueue_many(calls, pipeline=pipeline)

    def create(self, record: Record, items: Sequence[str]) -> Record:
        """Store and queue a job, unless there is one with its id. Returns the one that is there now."""
        key, items_key, results_key = keys_of(record.id)

        def write(pipeline: Any) -> None:
            if pipeline.exists(key):
                return
            pipeline.multi()
            pipeline.unlink(items_key, results_key)
            pipeline.hset(key, mapping=record.model_dump(exclude_none=True))
            for start in range(0, len(items), 1000):
                pipeline.rpush(items_key, *items[start : start + 1000])
            if record.has_ended:
                pipeline.zadd(ENDED, {record.id: record.created + record.retention})
            self._enqueue(pipeline, (f"{record.id}-{part}" for part in record.parts), record.created, at_front=False)

        self.redis.transaction(write, key)
        return self.read(record.id)

    def items(self, job_id: str, positions: range) -> list[bytes]:
        return list(self.redis.lrange(keys_of(job_id)[1], positions.start, positions.stop - 1))

    def results(self, job_id: str, positions: range) -> list[bytes | None]:
        return list(self.redis.hmget(keys_of(job_id)[2], positions))

    def save(self, job_id: str, entries: Iterable[Entry]) -> bool:
        """Add results, and finish the job if they are its last. Returns whether the job still runs."""
        flat = [value for position, json, has_failed in entries for value in (position, json, int(has_failed))]
        return bool(self._save([*keys_of(job_id), PARTS, ENDED], [job_id, *flat]))

    def cancel(self, job_id: str) -> None:
        self._cancel([*keys_of(job_id), PARTS, ENDED], [job_id])

    def hold(self, job_id: str, part: int) -> None:
        """Say that a part is still being worked on."""
        self.redis.zadd(PARTS, {f"{job_id}-{part}": self.now()}, xx=True)

    def hand_back(self, job_id: str, part: int) -> None:
        """Have a part queued again without waiting for its lease to end."""
        self.redis.zadd(PARTS, {f"{job_id}-{part}": 0}, xx=True)

    def drop(self, job_id: str, part: int) -> None:
        """Say that a part needs no more work."""
        self.redis.zrem(PARTS, f"{job_id}-{part}")

    def delete_expired(self) -> None:
        for job_id in self.redis.zrangebyscore(ENDED, "-inf", self.now(), start=0, num=100):
            self.redis.pipeline().unlink(*keys_of(job_id.decode())).zrem(ENDED, job_id).execute()

    def requeue_lost(self) -> int:
        """Queue again the parts of dead workers, and return how many. Workers call this often, and take turns."""
        lease_ms = round(1000 * self._lease)
        self.redis.set(WORKER_SEEN, 1, px=3 * lease_ms)
        if not self.redis.set(_TIDYING, 1, nx=True, px=lease_ms // 4):
            return 0
        now = self.now()
        silent = {name.decode() for name in self.redis.zrangebyscore(PARTS, "-inf", now - self._lease / 2)}
        if not silent:
            return 0
        # Parts in the queue are marked as in hand, so one that a worker is just taking out does not look lost.
        if queued := silent & {name.rpartition("-")[0] for name in self._queue.get_job_ids()}:
            self.redis.zadd(PARTS, dict.fromkeys(queued, now), xx=True)
        lost = [name.decode() for name in self.redis.zrangebyscore(PARTS, "-inf", now - self._lease)]
        pipeline = self.redis.pipeline()
        self._enqueue(pipeline, lost, now, at_front=True)
        pipeline.execute()
        return len(lost)
