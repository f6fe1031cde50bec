"""A connection to Redis that never raises and never keeps a request waiting for long."""

import asyncio
import contextvars
import logging
from collections import deque
from typing import Any

from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from sojourn_service.metrics import Metrics

Command = tuple[str | bytes | int, ...]
_Call = tuple[tuple[Command, ...], "asyncio.Future[list[Any] | None]"]

_CALLS_PER_TRIP = 128
_PROBE_SECONDS = 0.5

log = logging.getLogger(__name__)


class Link:
    """Sends the commands of concurrent callers in one round trip, behind a circuit breaker.

    After one failure every call returns None at once. A probe in the background finds out when Redis is back, so no
    request pays for finding out.
    """

    def __init__(self, url: str, timeout: float, metrics: Metrics) -> None:
        # The one retry replaces a connection that went stale while Redis restarted.
        self._redis = Redis.from_url(url, retry=Retry(NoBackoff(), 1), socket_timeout=None)
        self._timeout, self._metrics = timeout, metrics
        self._calls: deque[_Call] = deque()
        self._sender: asyncio.Task[None] | None = None
        self.is_up = True

    async def call(self, *commands: Command) -> list[Any] | None:
        """A reply for each command, which is an exception if Redis refused it; None if Redis is out of reach."""
        if not self.is_up:
            return None
        replies: asyncio.Future[list[Any] | None] = asyncio.get_running_loop().create_future()
        self._calls.append((commands, replies))
        if self._sender is None or self._sender.done():
            self._sender = asyncio.create_task(self._send_all(), context=contextvars.Context())
        return await replies

    async def _trip(self, commands: list[Command]) -> list[Any]:
        pipeline = self._redis.pipeline(transaction=False)
        for command in commands:
            pipeline.execute_command(*command)
        async with asyncio.timeout(self._timeout):
            return list(await pipeline.execute(raise_on_error=False))

    async def _send_all(self) -> None:
        while self._calls:
            calls = [self._calls.popleft() for _ in range(min(len(self._calls), _CALLS_PER_TRIP))]
            try:
                replies = iter(await self._trip([command for commands, _ in calls for command in commands]))
            except Exception as error:
                await self._bypass(calls, error)
                continue
            for commands, caller in calls:
                own = [next(replies) for _ in commands]
                if not caller.done():
                    caller.set_result(own)

    async def _bypass(self, calls: list[_Call], error: Exception) -> None:
        self.is_up = False
        for _, caller in (*calls, *self._calls):
            if not caller.done():
                caller.set_result(None)
        self._calls.clear()
        log.warning("Redis is out of reach (%s: %s). Answering without the cache.", type(error).__name__, error)
        self._metrics.cache_faults.labels("unreachable").inc()
        self._metrics.cache_bypassed.set(1)
        while not self.is_up:
            await asyncio.sleep(_PROBE_SECONDS)
            self.is_up = await self._answers()
        self._metrics.cache_bypassed.set(0)
        log.info("Redis is back. Caching resumes.")

    async def _answers(self) -> bool:
        # A write, since a Redis that is paused for a failover still answers reads. A refusal is an answer.
        try:
            await self._trip([("DEL", "sojourn:probe")])
        except Exception:
            return False
        return True

    async def close(self) -> None:
        self.is_up = False
        if self._sender is not None:
            self._sender.cancel()
            await asyncio.wait([self._sender])
        await asyncio.wait([asyncio.ensure_future(self._redis.aclose())], timeout=self._timeout)
