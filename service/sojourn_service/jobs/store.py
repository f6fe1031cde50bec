"""The changes to jobs in Redis. Each is atomic, so a crash anywhere leaves a job that can go on."""

import contextlib
import secrets
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from redis import Redis, RedisError, ResponseError, WatchError
from rq import Queue
from rq.serializers import JSONSerializer

from sojourn_service import redis_access
from sojourn_service.jobs import scripts
from sojourn_service.jobs.record import ENDED, PARTS, QUEUE, Record, keys_of
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import Settings

RUN_PART = "sojourn_service.jobs.worker.run_part"
SEEN_FOR_LEASES = 3
"""For how long a worker's word counts: that it is there, or that it finds no room."""

_WORKER_SEEN, _TIDYING, _UNUSED = "sojourn:jobs:worker-seen", "sojourn:jobs:tidying", "sojourn:probe"
_TIMEOUT_SECONDS = 5
_TRIES_TO_CREATE = 3


class Entry(NamedTuple):
    """An item's entry in the results."""

    position: int
    json: bytes
    has_failed: bool


def is_out_of_memory(error: RedisError) -> bool:
    """By its words, since in a script or a transaction the error has another type."""
    return "used memory > 'maxmemory'" in str(error)


def connect(settings: Settings, timeout: float = _TIMEOUT_SECONDS) -> Redis:
    """A client of the Redis that holds the jobs."""
    if settings.jobs_url is None:
        detail = (
            "Jobs need Redis. Set SOJOURN_REDIS_URL (such as redis://localhost:6379/0) for the service and for "
            "`sojourn worker`. Without Redis, use /batch."
        )
        raise Refusal(Kind.JOBS_UNAVAILABLE, detail, retry_after=3600)
    return redis_access.client(settings.jobs_url, timeout)


class JobStore:
    """The jobs in one Redis. Every method may raise `redis.RedisError`."""

    def __init__(self, settings: Settings) -> None:
        self.redis: Any = connect(settings)
        self._lease = settings.lease_seconds
        self._queue = Queue(QUEUE, connection=self.redis, serializer=JSONSerializer)

    def _run(self, script: str, job_id: str, *arguments: object) -> Any:
        return self.redis.register_script(script)([*keys_of(job_id), PARTS, ENDED], [job_id, *arguments])

    def _even_if_full(self, command: str, key: str, *arguments: object) -> None:
        self.redis.register_script(scripts.EVEN_IF_FULL)([key, _UNUSED], [command, *arguments])

    def info(self, section: str) -> dict[str, Any]:
        """Empty where INFO is forbidden, as on some hosted servers."""
        try:
            return dict(self.redis.info(section))
        except ResponseError:
            return {}

    def is_full(self) -> bool:
        """Whether Redis refuses what takes memory, having evicted what it can."""
        try:
            self.redis.set(_UNUSED, 1, xx=True)
        except ResponseError as error:
            if is_out_of_memory(error):
                return True
            raise
        return False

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
            pipeline.watch(key)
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
            pipeline.execute()

        for _ in range(_TRIES_TO_CREATE):  # redis-py's own loop would never end on a replica.
            with contextlib.suppress(WatchError), self.redis.pipeline() as pipeline:
                write(pipeline)
                return self.read(record.id)
        raise WatchError("The job could not be written.")

    def unfinished(self) -> Iterator[Record]:
        """The jobs that have open parts, and that this release can read."""
        for job_id in {name.decode().partition("-")[0] for name in self.redis.zrange(PARTS, 0, -1)}:
            with contextlib.suppress(Refusal):
                yield self.read(job_id)

    def count_parts(self) -> int:
        return int(self.redis.zcard(PARTS))

    def items(self, job_id: str, positions: range) -> list[bytes]:
        return list(self.redis.lrange(keys_of(job_id)[1], positions.start, positions.stop - 1))

    def results(self, job_id: str, positions: range) -> list[bytes | None]:
        return list(self.redis.hmget(keys_of(job_id)[2], positions))

    def save(self, record: Record, entries: Iterable[Entry]) -> bool:
        """Add results, and finish the job if they are its last. Returns whether the job still runs."""
        flat = [value for position, json, has_failed in entries for value in (position, json, int(has_failed))]
        return bool(self._run(scripts.SAVE, record.id, record.fingerprint, *flat))

    def unsave(self, job_id: str, position: int, *, has_failed: bool) -> None:
        """Take back a result of a cancelled job."""
        self._run(scripts.UNSAVE, job_id, position, -has_failed)

    def shorten_items(self, job_id: str, items: Sequence[str]) -> None:
        """Replace the items of a cancelled job."""
        self._run(scripts.SHORTEN_ITEMS, job_id, *items)

    def cancel(self, job_id: str, *reason: str) -> bool:
        """Returns whether the job was still unfinished. A reason is given if no caller asked for this."""
        return bool(self._run(scripts.CANCEL, job_id, *reason))

    def delete(self, job_id: str) -> None:
        self._run(scripts.DELETE, job_id)

    def note_no_room(self, job_id: str) -> None:
        self._run(scripts.NOTE, job_id, "HSET", "no_room_until", self.now() + SEEN_FOR_LEASES * self._lease)

    def count_attempt(self, job_id: str, part: int) -> int:
        """The number of the attempt at a part that begins now."""
        return int(self._run(scripts.NOTE, job_id, "HINCRBY", f"attempts:{part}", 1))

    def set_attempts(self, job_id: str, part: int, number: int) -> None:
        self._run(scripts.NOTE, job_id, "HSET", f"attempts:{part}", number)

    def hold(self, job_id: str, part: int) -> None:
        """Say that a part is still being worked on."""
        self._even_if_full("ZADD", PARTS, "XX", self.now(), f"{job_id}-{part}")

    def hand_back(self, job_id: str, part: int) -> None:
        """Have a part queued again without waiting for its lease to end."""
        self._even_if_full("ZADD", PARTS, "XX", 0, f"{job_id}-{part}")

    def drop(self, job_id: str, part: int) -> None:
        """Say that a part needs no more work."""
        self.redis.zrem(PARTS, f"{job_id}-{part}")

    def delete_expired(self) -> None:
        for job_id in self.redis.zrangebyscore(ENDED, "-inf", self.now(), start=0, num=100):
            self._run(scripts.EXPIRE, job_id.decode())

    def note_worker(self) -> None:
        """The key holds its own end, since a full Redis evicts keys that expire."""
        self._even_if_full("SET", _WORKER_SEEN, self.now() + SEEN_FOR_LEASES * self._lease)

    def has_worker(self) -> bool:
        until = self.redis.get(_WORKER_SEEN)
        return until == b"1" or float(until or 0) > self.now()  # A worker of release 0.1 writes a 1 that expires.

    def requeue_lost(self) -> int:
        """Queue again the parts of dead workers, and return how many. Workers call this often, and take turns."""
        if not self.redis.set(_TIDYING, 1, nx=True, px=round(200 * self._lease)):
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
