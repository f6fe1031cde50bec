"""`sojourn worker`: takes parts of jobs from RQ and solves them with the same cache and pool as the server."""

import asyncio
import contextlib
import json
import logging
import math
import signal
import threading
from collections import deque
from concurrent.futures import Future, wait
from contextvars import ContextVar

from redis import RedisError
from rq import SimpleWorker
from rq.exceptions import StopRequested
from rq.serializers import JSONSerializer
from rq.timeouts import TimerDeathPenalty

from sojourn_service import logs
from sojourn_service.batch.answering import Item, answer_item, for_each, read_item
from sojourn_service.dispatcher import Dispatcher
from sojourn_service.jobs.record import QUEUE, Record
from sojourn_service.jobs.store import Entry, JobStore, connect
from sojourn_service.pool.dispatch import Lane
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import Settings

ATTEMPTS = 3
"""How often an item may take its solver process down before it gets that as its problem."""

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
        if _current.get().stopping.is_set():
            raise StopRequested
        super().check_for_suspension(burst)


class JobWorker:
    """The solver runs on the event loop; RQ and the tidying have a thread each."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._store, self._dispatcher = settings, JobStore(settings), Dispatcher(settings)
        self._beat = min(settings.lease_seconds / 5, 0.5)
        self._at_work = threading.Lock()
        self.stopping = threading.Event()

    async def _solve(self, items: list[Item], done: deque[Entry]) -> None:
        lane = Lane(math.inf, closes_at=math.inf)

        async def step(item: Item) -> None:
            for _ in range(ATTEMPTS):
                answer = await answer_item(self._dispatcher, item, lane)
                if not (isinstance(answer, Refusal) and answer.kind is Kind.WORKER_LOST):
                    break
            done.append(Entry(item.position, item.written(answer), isinstance(answer, Refusal)))

        await for_each(self._dispatcher, items, step, len(items))

    async def _read_and_solve(self, documents: dict[int, bytes], done: deque[Entry]) -> None:
        def read() -> list[Item]:
            return [read_item(position, json.loads(text)) for position, text in documents.items()]

        await self._solve(await asyncio.to_thread(read), done)

    def _see_through(self, record: Record, part: int, solving: "Future[None]", done: deque[Entry]) -> None:
        """Save results and renew the lease until the part is done. Results wait here while Redis is away or full."""
        is_failing = False
        while True:
            is_solved, is_stopping = solving.done(), self.stopping.is_set()
            entries = list(done)
            try:
                self._store.hold(record.id, part)
                goes_on = self._store.save(record.id, entries)
            except RedisError as error:
                if not is_failing:
                    log.warning("Results cannot be saved (%s). Keeping them and trying again.", type(error).__name__)
                is_failing = True
                if self.stopping.wait(self._beat):
                    return
                continue
            for _ in entries:
                done.popleft()
            if is_solved or not goes_on:
                if is_solved:
                    solving.result()
                return self._store.drop(record.id, part)
            if is_stopping:
                return self._store.hand_back(record.id, part)
            wait([solving], self._beat)

    def run_part(self, job_id: str, part: int) -> None:
        """Solve those items of a part that have no result yet."""
        with self._at_work:
            logs.request_id.set(f"job-{job_id}")
            try:
                record = self._store.read(job_id)
            except Refusal as refusal:
                if refusal.kind is Kind.NOT_FOUND:
                    return self._store.drop(job_id, part)
                return log.error("%s Its part is left for another worker.", refusal)
            if record.has_ended:
                return self._store.drop(job_id, part)
            self._store.hold(job_id, part)
            positions = record.positions(part)
            rows = zip(
                positions, self._store.items(job_id, positions), self._store.results(job_id, positions), strict=False
            )
            documents = {position: text for position, text, result in rows if result is None}
            done: deque[Entry] = deque()
            solving = asyncio.run_coroutine_threadsafe(self._read_and_solve(documents, done), self._loop)
            try:
                self._see_through(record, part, solving, done)
            finally:
                solving.cancel()
            log.info("Worked on part %d of job %s.", part, job_id)

    def _take_parts(self) -> None:
        _current.set(self)
        while not self.stopping.is_set():
            try:
                _RqWorker(
                    [QUEUE],
                    connection=connect(self._settings, _RQ_TTL_SECONDS),
                    serializer=JSONSerializer,
                    worker_ttl=_RQ_TTL_SECONDS,
                    maintenance_interval=60,
                ).work(logging_level="WARNING")
            except Exception as error:
                log.warning("The queue is out of reach (%s). Trying again.", type(error).__name__)
            self.stopping.wait(1)

    def _tidy(self) -> None:
        while not self.stopping.is_set():
            with contextlib.suppress(RedisError):  # The other thread reports that.
                self._store.delete_expired()
                if count := self._store.requeue_lost():
                    log.warning("Queued %d part(s) again that no worker had in hand.", count)
            self.stopping.wait(self._settings.lease_seconds / 4)

    async def work(self) -> None:
        """Work until SIGTERM or Ctrl-C, then save what is solved and hand back the rest."""
        self._loop, told_to_stop = asyncio.get_running_loop(), asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self._loop.call_soon_threadsafe(told_to_stop.set))
        await self._dispatcher.start()
        for target in (self._take_parts, self._tidy):
            threading.Thread(target=target, daemon=True).start()
        log.info("Waiting for jobs, with %d solver process(es).", self._settings.workers)
        await told_to_stop.wait()
        self.stopping.set()
        await asyncio.to_thread(self._at_work.acquire)
        await self._dispatcher.close()
