"""What waits for a solver process."""

import asyncio
import contextlib
import itertools
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from sojourn_service.pool.child import Outcome, Task


@dataclass(eq=False)
class Ticket:
    """A task, and how it stands. It keeps its place in its lane if it has to queue again."""

    task: Task
    claim: Callable[[], Awaitable[bool]] | None = None
    """Awaited once a process is free for the task. False means that it is not to be solved now."""
    is_taken: bool = False
    """Whether it has left the queue for a process."""
    is_wanted: bool = True
    """A solve that nobody waits for goes on, for the cache, only until another task needs its process."""
    number: int = field(default_factory=itertools.count().__next__)


class Unsolved(Enum):
    """Why a task has no outcome."""

    LATE = auto()
    RETURNED = auto()


class Entry(NamedTuple):
    """A ticket in the queue."""

    ticket: Ticket
    reply: "asyncio.Future[Outcome | Unsolved]"


@dataclass(eq=False)
class Lane:
    """The place of one request, batch or part of a job in the queue."""

    patience: float
    """For how many seconds after its first task the lane's tasks may still start."""
    late: str = "No solver process became free in time. Send the request again later."
    """What a task is told that did not."""
    closes_at: float | None = None
    timer: asyncio.TimerHandle | None = None
    handful: int = 1
    unanswered: int = 0
    waiting: list[Entry] = field(default_factory=list)


def reply(entries: Iterable[Entry], outcome: Outcome | Unsolved) -> None:
    """Hand an outcome to the event loop, from any thread. The first that an entry gets counts."""

    def deliver() -> None:
        for future in futures:
            if not future.done():
                future.set_result(outcome)

    if futures := [entry.reply for entry in entries]:
        with contextlib.suppress(RuntimeError):  # The loop has closed, so nobody waits.
            futures[0].get_loop().call_soon_threadsafe(deliver)
