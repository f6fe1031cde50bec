"""Limits the bytes of the bodies that a server holds. One that finds no room waits unread, in its sender's buffers."""

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial

from sojourn_service.intake.readers import MEDIUM_BYTES
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import MEGABYTE, Settings

JSON_WEIGHT = 4
"""JSON waits decoded, and then takes about this many times its size or more."""


class _Section:
    """Bytes that are lent in the order asked. A body that is larger than all of them gets in alone."""

    def __init__(self, capacity: float) -> None:
        self._capacity, self._held = capacity, 0
        self.line: deque[tuple[int, asyncio.Future[None]]] = deque()

    def _let_in(self) -> None:
        while self.line and (not self._held or self._held + self.line[0][0] <= self._capacity):
            size, turn = self.line.popleft()
            self._held += size
            turn.set_result(None)

    def give_back(self, size: int) -> None:
        self._held -= size
        self._let_in()

    async def take(self, size: int, seconds: float) -> bool:
        """Whether the bytes were had in time."""
        turn: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.line.append((size, turn))
        self._let_in()
        try:
            if seconds and not turn.done():
                await asyncio.wait([turn], timeout=seconds)
        except asyncio.CancelledError:
            if turn.done():
                self.give_back(size)
            raise
        finally:
            if not turn.done():
                self.line.remove((size, turn))
                self._let_in()
        return turn.done()


class WaitingRoom:
    """A quarter of the room is kept for bodies of up to a megabyte, so that large ones cannot keep them out."""

    def __init__(self, settings: Settings) -> None:
        capacity = settings.body_memory_mb * MEGABYTE
        self._settings, self._medium, self._large = settings, _Section(capacity / 4), _Section(3 * capacity / 4)

    async def enter(self, size: int, weight: int) -> Callable[[], None]:
        """Wait for room for a body, and return what gives it back. Raises `Refusal`."""
        section = self._medium if size <= MEDIUM_BYTES else self._large
        may_wait = len(section.line) < self._settings.queue_size
        if not await section.take(size * weight, self._settings.queue_seconds * may_wait):
            detail = "Too many large requests are waiting. Send this one again later."
            raise Refusal(Kind.OVERLOADED, detail, retry_after=5)
        return partial(section.give_back, size * weight)
