"""Gets a request solved once, however many ask for it here and on other replicas, and not at all if they all leave.

A key is claimed only when a process is free for it. So nobody waits for a solve that is itself far back in a batch.
"""

import asyncio
import re
import time
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from sojourn_service.cache import Cache
from sojourn_service.metrics import Metrics
from sojourn_service.pool.child import Outcome, Task
from sojourn_service.pool.dispatch import Pool
from sojourn_service.pool.lanes import Lane, Ticket
from sojourn_service.problems import Refusal
from sojourn_service.settings import Settings

_CUT_SHORT = re.compile(rb'"code":"\w*_cut_short"')
"""The warning of a result that depends on the clock. No user's text can match, since its quotes are escaped."""


class Answer(NamedTuple):
    """A result as JSON, and whether it was had without a solve of its own."""

    body: bytes
    is_hit: bool


def depends_on_load(result: bytes) -> bool:
    """Whether the same request could get a better result on a quieter machine."""
    return b'_cut_short"' in result and _CUT_SHORT.search(result) is not None


@dataclass(eq=False)
class _Flight:
    """One attempt to get a key solved. It is a task of its own, so it does not end with the caller that began it."""

    key: str
    ticket: Ticket
    task: "asyncio.Task[Answer | Refusal | None] | None" = None
    callers: int = 0
    is_claimed: bool = False


class Flights:
    """The solves under way in one event loop."""

    def __init__(self, settings: Settings, cache: Cache, pool: Pool, metrics: Metrics) -> None:
        self._settings, self._cache, self._pool, self._metrics = settings, cache, pool, metrics
        self._patience = settings.deadline_seconds + settings.lease_seconds
        self._joinable: dict[str, _Flight] = {}
        self._all: set[asyncio.Task[Answer | Refusal | None]] = set()

    async def answer(self, key: str, task: Task, lane: Lane | None) -> Answer:
        """The answer to a request that the cache did not have. `lane` is that of its batch. Raises `Refusal`."""
        place = Ticket(task).number
        while True:
            is_own = key not in self._joinable
            flight = self._begin(key, Ticket(task, number=place), lane) if is_own else self._joinable[key]
            ending = await self._join(flight)
            if isinstance(ending, Answer):
                return Answer(ending.body, ending.is_hit or not is_own)
            # If another's solve failed through no fault of the request, this caller takes over.
            if ending is not None and (is_own or ending.status < 500):
                raise ending.bare()

    async def close(self) -> None:
        """Give up the solves that nobody waited for, and their claims."""
        for task in self._all:
            task.cancel()
        if self._all:
            await asyncio.wait(self._all)

    def _begin(self, key: str, ticket: Ticket, lane: Lane | None) -> _Flight:
        flight = _Flight(key, ticket)
        if lane is None:  # A single request is first in its lane, so joining it is as quick as queueing.
            self._joinable[key] = flight
        flight.task = asyncio.create_task(self._fly(flight, lane))
        self._all.add(flight.task)
        flight.task.add_done_callback(self._all.discard)
        return flight

    def _retire(self, flight: _Flight) -> None:
        if self._joinable.get(flight.key) is flight:
            del self._joinable[flight.key]

    async def _join(self, flight: _Flight) -> Answer | Refusal | None:
        assert flight.task is not None
        flight.callers += 1
        flight.ticket.is_wanted = True
        try:
            return await asyncio.shield(flight.task)
        finally:
            flight.callers -= 1
            flight.ticket.is_wanted = flight.callers > 0
            if not flight.ticket.is_wanted and not flight.ticket.is_taken:
                self._retire(flight)
                flight.task.cancel()

    async def _claim(self, flight: _Flight, insists: bool) -> bool:
        if flight.ticket.is_wanted and self._joinable.setdefault(flight.key, flight) is flight:
            flight.is_claimed = await self._cache.try_claim(flight.key) or insists
        return flight.is_claimed

    async def _fly(self, flight: _Flight, lane: Lane | None) -> Answer | Refusal | None:
        """The answer or the refusal; None if the task came back unsolved, and the callers have to look again."""
        lasting, start = None, time.monotonic()
        try:
            if (result := await self._cache.awaited(flight.key, self._patience)) is not None:
                return Answer(result, is_hit=True)
            if lane is None and self._cache.state == "memory":
                flight.is_claimed = True  # Being joinable is all the claim that it needs.
            else:
                flight.ticket.claim = partial(self._claim, flight, time.monotonic() - start >= self._patience)
            outcome = await self._pool.solve(flight.ticket, lane or Lane(self._settings.queue_seconds))
            if outcome is None:
                return None
            self._count(flight.ticket.task, outcome)
            if isinstance(outcome.answer, Refusal):
                return outcome.answer
            lasting = None if depends_on_load(outcome.answer) else outcome.answer
            return Answer(outcome.answer, is_hit=False)
        except Refusal as refusal:
            return refusal.bare()
        finally:
            flight.ticket.claim = None  # It refers to the flight, and a cycle would keep a large upload in memory.
            try:
                if flight.is_claimed:
                    await self._cache.settle(flight.key, lasting)
            finally:
                self._retire(flight)

    def _count(self, task: Task, outcome: Outcome) -> None:
        ending = outcome.answer.kind.slug if isinstance(outcome.answer, Refusal) else "solved"
        self._metrics.of(self._metrics.solves, task.name, ending).inc()
        self._metrics.of(self._metrics.solve_seconds, task.name).observe(outcome.seconds)
