"""A connection to Redis that never raises and never keeps a request waiting for long."""

import asyncio
import contextlib
import contextvars
import logging
from collections import deque
from collections.abc import AsyncIterator
from typing import Any

from redis import ConnectionError, ResponseError
from redis.asyncio import ConnectionPool
from redis.asyncio.connection import parse_url

from sojourn_service.metrics import Metrics
from sojourn_service.redis_access import is_demotion

Command = tuple[str | bytes | int, ...]
_Call = tuple[tuple[Command, ...], "asyncio.Future[list[Any] | None]"]

PROBE: Command = ("DEL", "sojourn:probe")
"""A write that a full Redis takes. One that is paused or demoted for a failover still answers reads."""

_CALLS_PER_TRIP = 128
_PROBE_SECONDS = 0.5
_LOOKS = 5
"""The timeout is counted in this many looks, so that a pause of this process counts as only one."""
_PIECE_BYTES = 2**18
_BUFFERED_BYTES = 2**22
"""What the kernel may have accepted but not yet sent. Sending that much is given a second timeout."""

log = logging.getLogger(__name__)


class Link:
    """Sends the commands of concurrent callers in one round trip, behind a circuit breaker.

    A trip fails when no byte has moved for the timeout, however long it takes in all. After one failure every call
    returns None at once. A probe in the background finds out when Redis is back, so no request pays for finding out.
    """

    def __init__(self, url: str, timeout: float, metrics: Metrics) -> None:
        options: dict[str, Any] = {**parse_url(url), "socket_timeout": None, "socket_connect_timeout": None}
        self._connection: Any = ConnectionPool(**options).make_connection()  # type: ignore[no-untyped-call]
        self._timeout, self._metrics = timeout, metrics
        self._calls: deque[_Call] = deque()
        self._sender: asyncio.Task[None] | None = None
        self._looks_left = _LOOKS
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

    @contextlib.asynccontextmanager
    async def _while_bytes_move(self) -> AsyncIterator[None]:
        timer: asyncio.TimerHandle

        def look() -> None:
            nonlocal timer
            self._looks_left -= 1
            if self._looks_left > 0:
                timer = loop.call_later(self._timeout / _LOOKS, look)
            else:
                limit.reschedule(loop.time())

        loop, self._looks_left = asyncio.get_running_loop(), _LOOKS
        async with asyncio.timeout(None) as limit:
            timer = loop.call_later(self._timeout / _LOOKS, look)
            try:
                yield
            finally:
                timer.cancel()

    async def _connect(self) -> None:
        def receive(data: bytes) -> None:
            self._looks_left = _LOOKS
            feed(data)

        await self._connection.connect()
        stream = self._connection._reader  # redis-py shows only whole replies, and one may take many timeouts.
        feed, stream.feed_data = stream.feed_data, receive

    async def _exchange(self, commands: list[Command]) -> list[Any]:
        if not self._connection.is_connected:
            await self._connect()
        packed = b"".join(self._connection.pack_commands(commands))
        for start in range(0, len(packed), _PIECE_BYTES):
            await self._connection.send_packed_command(packed[start : start + _PIECE_BYTES], check_health=False)
            self._looks_left = _LOOKS + _LOOKS * min(start, _BUFFERED_BYTES) // _BUFFERED_BYTES
        replies = []
        for _ in commands:
            try:
                replies.append(await self._connection.read_response())
            except ResponseError as refusal:
                if is_demotion(refusal):
                    raise ConnectionError(f"It is a replica: {refusal}") from None
                replies.append(refusal.with_traceback(None))
        return replies

    async def _trip(self, commands: list[Command]) -> list[Any]:
        try:
            async with self._while_bytes_move():
                try:
                    return await self._exchange(commands)
                except ConnectionError:  # After a restart or a failover, a new connection reaches the right node.
                    await self._connection.disconnect(nowait=True)
                    return await self._exchange(commands)
        except BaseException:
            await self._connection.disconnect(nowait=True)
            raise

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
            with contextlib.suppress(Exception):
                self.is_up = bool(await self._trip([PROBE]))
        self._metrics.cache_bypassed.set(0)
        log.info("Redis is back. Caching resumes.")

    async def close(self) -> None:
        self.is_up = False
        if self._sender is not None:
            self._sender.cancel()
            await asyncio.wait([self._sender])
        await self._connection.disconnect(nowait=True)
