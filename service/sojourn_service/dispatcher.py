"""The way of a request: validate, key, cache, solve."""

import asyncio
import hashlib
import json
import time
from typing import Any, NamedTuple

from pydantic import BaseModel

from sojourn_service import logs
from sojourn_service.cache import Cache, MemoryCache, RedisCache, key_for
from sojourn_service.cache.keys import solver_version
from sojourn_service.cache.memory import Recent
from sojourn_service.flights import Answer, Flights
from sojourn_service.intake import decode, validate
from sojourn_service.intake.readers import Readers
from sojourn_service.intake.room import WaitingRoom
from sojourn_service.intake.validation import unchecked
from sojourn_service.metrics import Metrics
from sojourn_service.pool.child import Task, Validated, pack
from sojourn_service.pool.dispatch import Pool
from sojourn_service.pool.lanes import Lane
from sojourn_service.problems import MAX_ERRORS
from sojourn_service.questions.base import Question
from sojourn_service.settings import MEGABYTE, Settings

_TINY_BYTES = 4096
"""Reading up to this much takes less time than handing it to a thread and back."""
_QUICK_SECONDS, _WARY_SECONDS = 0.02, 60
"""If a tiny body took longer than the first to validate, its question's bodies go to a thread for the second."""

_plainly_spelt = json.JSONEncoder(sort_keys=True, check_circular=False, separators=(",", ":")).encode


class Prepared(NamedTuple):
    """A valid request, with its cache key."""

    question: Question[Any, Any]
    document: Any
    key: str


def prepare(question: Question[Any, Any], document: Any, *, most_faults: int = MAX_ERRORS) -> Prepared:
    """Validate a decoded request and find its key. Raises `Refusal`, and nothing else."""
    return _keyed(question, document, validate(question.request, document, most_faults=most_faults))


def _keyed(question: Question[Any, Any], document: Any, request: BaseModel) -> Prepared:
    try:
        return Prepared(question, document, key_for(question.name, request))
    except Exception:
        raise unchecked() from None


def _spelling(question: Question[Any, Any], charset: str | None, body: bytes) -> str:
    return f"{question.name} {charset} {hashlib.sha256(body).hexdigest()}"


class Dispatcher:
    """Answers questions from the cache or the pool. Its coroutines belong to one event loop."""

    def __init__(self, settings: Settings, metrics: Metrics | None = None) -> None:
        self.settings, self.metrics, self.version = settings, metrics or Metrics(), solver_version()
        self.pool, self.readers, self.room = Pool(settings, self.metrics), Readers(), WaitingRoom(settings)
        self.cache: Cache = (
            RedisCache(settings.redis_url.get_secret_value(), settings, self.metrics)
            if settings.redis_url
            else MemoryCache(int(settings.cache_mb * MEGABYTE))
        )
        self._flights = Flights(settings, self.cache, self.pool, self.metrics)
        self._keys = Recent[str](4 * MEGABYTE)
        """The keys of bodies that were found valid, by their bytes and by their plain spelling."""
        self._wary_until: dict[str, float] = {}
        self._packed: dict[str, bytes] = {}

    async def start(self) -> None:
        await asyncio.to_thread(self.pool.start)
        await self.cache.start()

    async def close(self) -> None:
        await self._flights.close()
        await self.cache.close()
        await asyncio.to_thread(self.pool.close)
        self.readers.close()

    async def answer_body(self, question: Question[Any, Any], body: bytes, charset: str | None = None) -> Answer:
        """The answer to a request in JSON.

        A body that was seen before goes to the cache unread. One that differs from such a body only in spacing, key
        order or the spelling of its decimals is decoded, but not validated again.
        """
        spellings, document = [_spelling(question, charset, body)], None
        if (key := self._keys.get(spellings[0])) is None and len(body) <= _TINY_BYTES:
            document = decode(body, charset=charset)
            spellings.append(_spelling(question, None, _plainly_spelt(document).encode()))
            key = self._keys.get(spellings[1])
        if key and (result := await self.cache.get(key)):
            return self._counted(question, Answer(result, is_hit=True))
        if document is not None and time.monotonic() > self._wary_until.get(question.name, 0):
            request = self._validate_at_once(question, document)
            prepared = _keyed(question, document, request)
        else:
            request = None
            prepared = await self.readers.read(lambda: prepare(question, decode(body, charset=charset)), len(body))
        for spelling in spellings:
            self._keys.put(spelling, prepared.key)
        if key is None and (result := await self.cache.get(prepared.key)):
            return self._counted(question, Answer(result, is_hit=True))
        if request is not None and (validated := Validated.of(request)):
            prepared = prepared._replace(document=validated)
        return await self.answer(prepared, is_known_miss=True)

    def _validate_at_once(self, question: Question[Any, Any], document: Any) -> BaseModel:
        start = time.thread_time()
        try:
            request: BaseModel = validate(question.request, document)
            return request
        finally:
            if time.thread_time() - start > _QUICK_SECONDS:
                self._wary_until[question.name] = time.monotonic() + _WARY_SECONDS

    async def answer(self, prepared: Prepared, lane: Lane | None = None, *, is_known_miss: bool = False) -> Answer:
        """The answer to a valid request. `lane` is that of its batch, if it is in one. Raises `Refusal`."""
        question, document, key = prepared
        if not is_known_miss and (result := await self.cache.get(key)):
            return self._counted(question, Answer(result, is_hit=True))
        task = Task(question.name, self._pack(question), document, logs.request_id.get())
        return self._counted(question, await self._flights.answer(key, task, lane))

    def _pack(self, question: Question[Any, Any]) -> bytes:
        if question.name not in self._packed:
            self._packed[question.name] = pack(question)
        return self._packed[question.name]

    def _counted(self, question: Question[Any, Any], answer: Answer) -> Answer:
        self.metrics.of(self.metrics.answers, question.name, "hit" if answer.is_hit else "miss").inc()
        return answer
