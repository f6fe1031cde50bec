"""What callers do with jobs: submit, watch, read, cancel and delete. Every method blocks, and raises only `Refusal`."""

import hashlib
import json
import logging
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

from redis import RedisError

from sojourn_models.diagnostics import Notice
from sojourn_service.batch.answering import Item, id_of, items_of
from sojourn_service.batch.schema import MAX_JOB_ITEMS
from sojourn_service.intake import decode
from sojourn_service.jobs.record import TOO_LARGE, Job, JobPage, Record
from sojourn_service.jobs.store import JobStore, is_out_of_memory
from sojourn_service.jobs.watch import Watch
from sojourn_service.metrics import Metrics
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import MEGABYTE, Settings

MAX_JOB_VALUES = 3_000_000
MAX_PAGE_BYTES = 16 * MEGABYTE
"""A page ends early once it is this large."""

_PARTS_WANTED, _LARGEST_PART = 32, 250
_ITEMS_PER_READ = 50
_NOT_DURABLE = Notice(
    code="not_durable",
    message="Redis keeps no append-only file, so the job could be lost if Redis stops. Set `appendonly yes` there.",
)
_NO_WORKER = Notice(code="no_worker", message="No worker is running. The job waits until `sojourn worker` is started.")
_FULL = Notice(
    code="redis_full",
    message="Redis is full, so the job waits. Delete old jobs with DELETE /jobs/ID/results, or raise `maxmemory`.",
)
_TOO_LARGE = Notice(
    code=TOO_LARGE,
    message=(
        "The job was stopped, because Redis has no room for all its results. Read those that it has, delete it, and "
        "submit the other items as smaller jobs."
    ),
)

log = logging.getLogger(__name__)


class Submission(NamedTuple):
    """A job's items as JSON, and a hash of them that ignores key order and spacing."""

    items: list[str]
    fingerprint: str


def read_submission(body: bytes, charset: str | None = None) -> Submission:
    """Split a batch into items. Workers validate them, so that accepting a large job is quick."""
    document = decode(body, charset=charset, max_values=MAX_JOB_VALUES)
    write = json.JSONEncoder(separators=(",", ":"), sort_keys=True, check_circular=False).encode
    items = [write(item) for item in items_of(document, MAX_JOB_ITEMS, "Split them over several jobs.")]
    return Submission(items, hashlib.sha256("\n".join(items).encode()).hexdigest())


class JobService:
    """The jobs of one service."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self.watch = settings, Watch(settings, metrics)

    @cached_property
    def store(self) -> JobStore:
        return JobStore(self._settings)

    def require_redis(self) -> None:
        """Refuse if there is no Redis. This does not block."""
        _ = self.store

    @contextmanager
    def _reaching(self) -> Iterator[JobStore]:
        try:
            yield self.store
        except RedisError as error:
            cause = str(error).rpartition("caused error: ")[2][:200]  # Without the command, which holds user data.
            log.warning("The Redis of the jobs failed (%s: %s).", type(error).__name__, cause)
            state = "is full, until jobs expire or are deleted" if is_out_of_memory(error) else "is out of reach"
            advice = self.watch.lack or "Try again later; submit with an Idempotency-Key."
            detail = f"The Redis that holds the jobs {state}. {advice}"
            raise Refusal(Kind.JOBS_UNAVAILABLE, detail, retry_after=5) from None

    def _public(self, record: Record) -> Job:
        if record.has_ended:
            return record.public([_TOO_LARGE] if record.stopped_for else [])
        store = self.store
        holds = [
            (_NOT_DURABLE, not store.info("persistence").get("aof_enabled", 1)),
            (_NO_WORKER, not store.has_worker()),
            (_FULL, self.watch.state == "full" or (record.no_room_until or 0) > store.now()),
        ]
        return record.public([notice for notice, is_so in holds if is_so])

    def _require_safe_from_eviction(self) -> None:
        memory = self.store.info("memory")
        if memory.get("maxmemory") and (policy := memory.get("maxmemory_policy", "")).startswith("allkeys"):
            detail = (
                f"Redis has the maxmemory-policy {policy}, which could evict the job. Set it to volatile-lru, or set "
                "SOJOURN_JOBS_REDIS_URL to another Redis."
            )
            raise Refusal(Kind.JOBS_UNAVAILABLE, detail, retry_after=3600)

    def submit(self, submission: Submission, idempotency_key: str | None) -> Job:
        """Accept a job. With a key that was used for the same items before, return that job."""
        seed = idempotency_key.encode() if idempotency_key else secrets.token_bytes()
        total = len(submission.items)
        with self._reaching() as store:
            if self.watch.lack:
                raise Refusal(Kind.JOBS_UNAVAILABLE, self.watch.lack, retry_after=3600)
            self._require_safe_from_eviction()
            now = int(store.now())
            new = Record(
                id=hashlib.sha256(seed).hexdigest()[:32],
                status="queued" if total else "finished",
                fingerprint=submission.fingerprint,
                total=total,
                part_size=min(max(total // _PARTS_WANTED, 8), _LARGEST_PART),
                retention=self._settings.job_retention_seconds,
                created=now,
                ended=None if total else now,
                item_bytes=sum(map(len, submission.items)),
            )
            record = store.create(new, submission.items)
            if record.fingerprint != submission.fingerprint:
                detail = f"This Idempotency-Key was used for job {record.id}, which has other items. Use a new key."
                raise Refusal(Kind.KEY_REUSED, detail)
            return self._public(record)

    def _record(self, job_id: str) -> Record:
        return self.store.read(job_id) if re.fullmatch("[0-9a-f]{32}", job_id) else Record.read(job_id, {})

    def progress(self, job_id: str) -> Job:
        with self._reaching():
            return self._public(self._record(job_id))

    def cancel(self, job_id: str) -> Job:
        """Stop a job that has not ended. The results so far stay."""
        with self._reaching() as store:
            store.cancel(self._record(job_id).id)
            return self._public(store.read(job_id))

    def delete(self, job_id: str) -> Job:
        """Stop a job and forget it, which frees its memory. Returns it as it last was."""
        with self._reaching() as store:
            last = self.cancel(job_id)
            store.delete(last.id)
            return last

    def _entries(self, record: Record, positions: range) -> Iterator[bytes]:
        why = _TOO_LARGE.message if record.stopped_for else "The job was cancelled before this item was solved."
        cancelled = Refusal(Kind.CANCELLED, why)
        for start in positions[::_ITEMS_PER_READ]:
            some = range(start, min(start + _ITEMS_PER_READ, positions.stop))
            results = self.store.results(record.id, some)
            items = self.store.items(record.id, some) if record.status == "cancelled" and None in results else []
            for index, result in enumerate(results):
                if result is None and not items:
                    return
                yield result or Item(some[index], id_of(json.loads(items[index])), "", cancelled).written(cancelled)

    def page(self, job_id: str, offset: int, limit: int) -> bytes:
        """Results in the order sent, as JSON: a `JobPage` with its `items`."""
        entries, size = [], 0
        with self._reaching():
            record = self._record(job_id)
            for entry in self._entries(record, range(record.total)[offset : offset + limit]):
                entries.append(entry)
                if (size := size + len(entry)) > MAX_PAGE_BYTES:
                    break
        end = offset + len(entries)
        page = JobPage(
            status=record.status, total=record.total, offset=offset, next_offset=end if end < record.total else None
        )
        return b'%s,"items":[%s]}' % (page.model_dump_json().encode()[:-1], b",".join(entries))
