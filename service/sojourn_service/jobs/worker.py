"""`sojourn worker`: takes parts of jobs from RQ and solves them with the same cache and pool as the server."""

import asyncio
import logging
import threading
import time
from contextvars import ContextVar

from redis import RedisError
from rq import SimpleWorker
from rq.exceptions import StopRequested
from rq.serializers import JSONSerializer
from rq.timeouts import TimerDeathPenalty

from sojourn_service import logs
from sojourn_service.dispatcher import Dispatcher
from sojourn_service.jobs.crowding import FULL_FOR_LEASES, Unsaved, stop_what_is_too_large
from sojourn_service.jobs.part import Attempt
from sojourn_service.jobs.record import QUEUE
from sojourn_service.jobs.store import JobStore, connect, is_out_of_memory
from sojourn_service.jobs.watch import Watch
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import Settings

_RQ_TTL_SECONDS = 20
"""RQ waits for work 15 seconds less than this at a time."""

_current: "ContextVar[JobWorker]" = ContextVar("worker")

log = logging.getLogger(__name__)


def run_part(job_id: str, part: int) -> None:
    """What RQ calls. Queued jobs name this function, so it must keep its name and its module."""
    _current.get().run_part(job_id, part)


class _RqWorker(SimpleWorker):
    """An RQ worker for a thread: the main thread has the signals, and jobs are cancelled through their record."""

    death_penalty_class = TimerDeathPenalty
    max_connection_wait_time = 2.0

    def _install_signal_handlers(self) -> None:
        pass

    def subscribe(self) -> None:
        pass

    def check_for_suspension(self, burst: bool) -> None:
        if not _current.get().takes_parts:
            raise StopRequested
        super().check_for_suspension(burst)


class JobWorker:
    """The solver runs on the event loop; RQ and the watch over Redis have a thread each."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._store, self.dispatcher = settings, JobStore(settings), Dispatcher(settings)
        self.watch = Watch(settings, self.dispatcher.metrics, self._tidy)
        self._at_work, self._stopping = threading.Lock(), threading.Event()
        self._had_room_at = time.monotonic()

    @property
    def takes_parts(self) -> bool:
        return not self._stopping.is_set() and self.dispatcher.pool.is_working and self.watch.state == "ready"

    def _attempt(self, job_id: str, part: int) -> str:
        try:
            record = self._store.read(job_id)
        except Refusal as refusal:
            if refusal.kind is not Kind.NOT_FOUND:
                log.error("%s Its part is left for another worker.", refusal)
                return "left"
            record = None
        if record is None or record.has_ended or part not in record.parts:
            self._store.drop(job_id, part)
            return "done"
        return Attempt(record, part, self._store, self.dispatcher, self._stopping).run(self._loop)

    def run_part(self, job_id: str, part: int) -> None:
        """Make an attempt at a part. If that breaks off, the part's lease ends and it is queued again."""
        with self._at_work:
            logs.request_id.set(f"job-{job_id}")
            ending = "broken"
            try:
                ending = self._attempt(job_id, part)
            except RedisError as error:
                log.warning("Redis failed during a part (%s).", type(error).__name__)
            except Exception:
                log.exception("An attempt at a part failed.")
            self.dispatcher.metrics.job_parts.labels(ending).inc()
            log.info("Worked on part %d of job %s.", part, job_id, extra={"fields": {"outcome": ending}})

    def _take_parts(self) -> None:
        _current.set(self)
        while not self._stopping.is_set():
            try:
                if self.takes_parts:
                    with connect(self._settings, _RQ_TTL_SECONDS) as connection:
                        _RqWorker(
                            [QUEUE],
                            connection=connection,
                            serializer=JSONSerializer,
                            worker_ttl=_RQ_TTL_SECONDS,
                            maintenance_interval=60,
                        ).work(logging_level="WARNING")
            except Exception as error:
                log.warning("The queue is out of reach (%s). Trying again.", type(error).__name__)
            self._stopping.wait(min(self._settings.lease_seconds / 4, 1))

    def _tidy(self, store: JobStore, is_full: bool) -> None:
        if self.dispatcher.pool.is_working:
            store.note_worker()
        self.dispatcher.metrics.open_parts.set(store.count_parts())
        if is_full:
            if time.monotonic() - self._had_room_at > FULL_FOR_LEASES * self._settings.lease_seconds:
                stop_what_is_too_large(store, Unsaved())
            return
        self._had_room_at = time.monotonic()
        try:
            if count := store.requeue_lost():
                log.warning("Queued %d part(s) again that no worker had in hand.", count)
        except RedisError as error:
            if not is_out_of_memory(error):  # It has filled up just now, which the next look will show.
                raise

    async def start(self) -> None:
        self._loop = asyncio.get_running_loop()
        await self.dispatcher.start()
        await asyncio.to_thread(self.watch.start)
        threading.Thread(target=self._take_parts, daemon=True).start()
        log.info("Waiting for jobs, with %d solver process(es).", self._settings.workers)

    async def close(self) -> None:
        """Save what is solved, and hand back the rest."""
        self._stopping.set()
        self.watch.close()
        await asyncio.to_thread(self._at_work.acquire)
        await self.dispatcher.close()
