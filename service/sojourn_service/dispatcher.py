"""The way of a request: validate, key, cache, solve. Identical requests that overlap are solved once."""

import asyncio
import contextvars
import dataclasses
import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from sojourn_service import logs
from sojourn_service.cache import Cache, MemoryCache, RedisCache, key_for
from sojourn_service.cache.keys import solver_version
from sojourn_service.cache.memory import Recent
from sojourn_service.intake import decode, validate
from sojourn_service.metrics import Metrics
from sojourn_service.pool.child import Task
from sojourn_service.pool.dispatch import Lane, Pool
from sojourn_service.problems import MAX_ERRORS, Kind, Refusal
from sojourn_service.questions.base import Question
from sojourn_service.settings import MEGABYTE, Settings

T = TypeVar("T")

LARGE_BYTES = 32 * 1024
"""Larger bodies are read one at a time, on a thread of their own, so that small ones never wait for them."""


class Prepared(NamedTuple):
    """A valid request, with its cache key."""

    question: Question[Any, Any]
    document: Any
    key: str


class Answer(NamedTuple):
    """A result as JSON, and whether it was had without a solve of its own."""

    body: bytes
    is_hit: bool


def prepare(question: Question[Any, Any], document: Any, *, most_faults: int = MAX_ERRORS) -> Prepared:
    """Validate a decoded request and find its key."""
    request = validate(question.request, document, most_faults=most_faults)
    return Prepared(question, document, key_for(question.name, request))


class Dispatcher:
    """Answers questions from the cache or the pool. Its coroutines belong to one event loop and never block it."""

    def __init__(self, settings: Settings, metrics: Metrics | None = None) -> None:
        self.settings, self.metrics, self.version = settings, metrics or Metrics(), solver_version()
        self.pool = Pool(settings, self.metrics)
        self.cache: Cache = (
            RedisCache(settings.redis_url.get_secret_value(), settings, self.metrics)
            if settings.redis_url
            else MemoryCache(int(settings.cache_mb * MEGABYTE))
        )
        self._patience = settings.deadline_seconds + settings.lease_seconds
        self._flights: dict[str, asyncio.Future[bytes | Refusal | None]] = {}
        self._keys_by_body = Recent[str](4 * MEGABYTE)
        self._travelling: dict[str, Question[Any, Any]] = {}
        self._small, self._large = ThreadPoolExecutor(2, "sojourn-small"), ThreadPoolExecutor(1, "sojourn-large")
        self._large_count = 0

    async def start(self) -> None:
        await asyncio.to_thread(self.pool.start)
        await self.cache.start()

    async def close(self) -> None:
        await self.cache.close()
        await asyncio.to_thread(self.pool.close)
        for threads in (self._small, self._large):
            threads.shutdown(wait=False, cancel_futures=True)

    async def off_loop(self, work: Callable[[], T], *, is_large: bool) -> T:
        """Read or write a document on another thread."""
        if is_large and self._large_count >= self.settings.workers + self.settings.queue_size:
            detail = "Too many large requests are waiting to be read. Send this one again later."
            raise Refusal(Kind.OVERLOADED, detail, retry_after=5)
        threads = self._large if is_large else self._small
        self._large_count += is_large
        try:
            return await asyncio.get_running_loop().run_in_executor(threads, contextvars.copy_context().run, work)
        finally:
            self._large_count -= is_large

    async def answer_body(self, question: Question[Any, Any], body: bytes, charset: str | None = None) -> Answer:
        """The answer to a request in JSON. A body that was seen before goes to the cache without being read again."""
        seen_as = f"{question.name} {charset} {hashlib.sha256(body).hexdigest()}"
        if (key := self._keys_by_body.get(seen_as)) and (result := await self.cache.get(key)):
            return self._counted(question, Answer(result, is_hit=True))
        prepared = await self.off_loop(
            lambda: prepare(question, decode(body, charset=charset)), is_large=len(body) > LARGE_BYTES
        )
        self._keys_by_body.put(seen_as, prepared.key)
        return await self.answer(prepared, is_known_miss=key is not None)

    async def answer(self, prepared: Prepared, lane: Lane | None = None, *, is_known_miss: bool = False) -> Answer:
        """The answer to a valid request. Raises `Refusal`."""
        if not is_known_miss and (result := await self.cache.get(prepared.key)):
            return self._counted(prepared.question, Answer(result, is_hit=True))
        lane = lane or Lane(self.settings.queue_seconds)
        while (flight := self._flights.get(prepared.key)) is not None:
            if not (await asyncio.wait([flight], timeout=self._patience))[0]:
                # The other request is itself still queued, far back in a batch.
                return self._counted(prepared.question, await self._solve(prepared, lane, patience=0))
            if isinstance(shared := flight.result(), bytes):
                return self._counted(prepared.question, Answer(shared, is_hit=True))
            if shared is not None:
                raise shared.bare()
        return self._counted(prepared.question, await self._lead(prepared, lane))

    async def _lead(self, prepared: Prepared, lane: Lane) -> Answer:
        """Solve for everyone who asks meanwhile. If this fails through no fault of the request, one takes over."""
        flight = self._flights[prepared.key] = asyncio.get_running_loop().create_future()
        shared: bytes | Refusal | None = None
        try:
            answer = await self._solve(prepared, lane, patience=self._patience)
            shared = answer.body
            return answer
        except Refusal as refusal:
            shared = refusal.bare() if refusal.status < 500 else None
            raise
        finally:
            del self._flights[prepared.key]
            flight.set_result(shared)

    async def _solve(self, prepared: Prepared, lane: Lane, *, patience: float) -> Answer:
        question, document, key = prepared
        if (result := await self.cache.claim(key, patience)) is not None:
            return Answer(result, is_hit=True)
        try:
            outcome = await self.pool.solve(Task(self._light(question), document, logs.request_id.get()), lane)
            self.metrics.solve_seconds.labels(question.name).observe(outcome.seconds)
            if isinstance(outcome.answer, Refusal):
                self.metrics.solves.labels(question.name, outcome.answer.kind.slug).inc()
                raise outcome.answer.bare()
            self.metrics.solves.labels(question.name, "solved").inc()
            result = outcome.answer
            return Answer(result, is_hit=False)
        finally:
            await self.cache.settle(key, result)

    def _light(self, question: Question[Any, Any]) -> Question[Any, Any]:
        """The question without what a solver process has no use for."""
        if question.name not in self._travelling:
            self._travelling[question.name] = dataclasses.replace(question, description="", examples={}, to_csv=None)
        return self._travelling[question.name]

    def _counted(self, question: Question[Any, Any], answer: Answer) -> Answer:
        self.metrics.answers.labels(question.name, "hit" if answer.is_hit else "miss").inc()
        return answer
