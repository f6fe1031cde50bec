"""The queue in front of the solver processes. Requests take turns, so a batch does not hold up a single request."""

import asyncio
import contextlib
import math
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sojourn_service.metrics import Metrics
from sojourn_service.pool.child import Outcome, Task
from sojourn_service.pool.process import SolverProcess
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import Settings

HANDFUL = 64
"""The most tasks that go to a process at once. A trip there costs about as much as a small solve."""

_REPAIR_SECONDS = 5
"""How often an idle thread tries again to start a process that would not."""


class QueueFull(Refusal):
    """The request was not let in at all."""


class _Entry(NamedTuple):
    task: Task
    reply: "asyncio.Future[Outcome | None]"


@dataclass(eq=False)
class Lane:
    """The place of one request, batch or part of a job in the queue."""

    patience: float
    """For how many seconds after its first task the lane's tasks may still start."""
    late: str = "No solver process became free in time. Send the request again later."
    """What a task is told that did not."""
    closes_at: float | None = None
    timer: asyncio.TimerHandle | None = None
    handful: int = 8
    unanswered: int = 0
    waiting: deque[_Entry] = field(default_factory=deque)


def _reply(replies: Sequence[tuple[_Entry, Outcome | None]]) -> None:
    """Hand outcomes to the event loop, from any thread. None means that the task was not started in time."""

    def deliver() -> None:
        for entry, outcome in replies:
            if not entry.reply.done():
                entry.reply.set_result(outcome)

    if replies:
        with contextlib.suppress(RuntimeError):  # The loop has closed, so nobody waits.
            replies[0][0].reply.get_loop().call_soon_threadsafe(deliver)


class Pool:
    """Runs tasks in the solver processes, each of which has a thread here that feeds it."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self._metrics = settings, metrics
        self._changed, self._starting = threading.Condition(), threading.Lock()
        self._turns: OrderedDict[Lane, None] = OrderedDict()
        self._open_lanes = 0
        self._processes: list[SolverProcess] = []
        self._is_started = self._is_closed = False
        self._typical_seconds = 0.0

    @property
    def is_working(self) -> bool:
        """False if no process can be started."""
        return not self._processes or any(process.can_start for process in self._processes)

    def start(self) -> None:
        """Start the processes, unless that was done, and wait until they are ready."""
        with self._starting:
            if self._is_started:
                return
            self._processes = [SolverProcess(self._settings) for _ in range(self._settings.workers)]
            ready = threading.Barrier(len(self._processes) + 1)
            for process in self._processes:
                threading.Thread(target=self._feed, args=(process, ready), name="sojourn-feeder", daemon=True).start()
            ready.wait()
            self._metrics.workers.set(len(self._processes))
            self._is_started = True

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for process in self._processes:
            process.close()

    def _retry_after(self) -> int:
        return min(60, max(1, math.ceil(self._typical_seconds * self._open_lanes / self._settings.workers)))

    def _admit(self, lane: Lane) -> float:
        """The seconds for which a task of this lane may wait."""
        if lane.closes_at is None:
            if self._open_lanes >= self._settings.workers + self._settings.queue_size:
                detail = "Every solver process is busy and the queue is full. Send the request again later."
                raise QueueFull(Kind.OVERLOADED, detail, retry_after=self._retry_after())
            lane.closes_at = time.monotonic() + lane.patience
        return lane.closes_at - time.monotonic()

    async def solve(self, task: Task, lane: Lane) -> Outcome:
        """The task's outcome. Raises `Refusal` if it gets no process."""
        if not self._is_started:
            await asyncio.to_thread(self.start)
        remaining = self._admit(lane)
        if remaining > 0 and (outcome := await self._queue(task, lane, remaining)):
            return outcome
        raise Refusal(Kind.OVERLOADED, lane.late, retry_after=self._retry_after())

    async def _queue(self, task: Task, lane: Lane, seconds: float) -> Outcome | None:
        loop = asyncio.get_running_loop()
        if not lane.unanswered:
            self._open_lanes += 1
            lane.timer = loop.call_later(seconds, self._turn_away, lane) if math.isfinite(seconds) else None
        lane.unanswered += 1
        entry = _Entry(task, loop.create_future())
        with self._changed:
            lane.waiting.append(entry)
            self._turns.setdefault(lane)
            self._metrics.waiting.inc()
            self._changed.notify()
        try:
            return await entry.reply
        finally:
            lane.unanswered -= 1
            if not lane.unanswered:
                self._open_lanes -= 1
                self._turn_away(lane)  # What still waits was given up, as when a job is cancelled.
                if lane.timer:
                    lane.timer.cancel()

    def _turn_away(self, lane: Lane) -> None:
        with self._changed:
            late, lane.waiting = lane.waiting, deque()
            self._turns.pop(lane, None)
            self._metrics.waiting.dec(len(late))
        _reply([(entry, None) for entry in late])

    def _take(self) -> tuple[Lane, list[_Entry]] | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._turns or self._is_closed, _REPAIR_SECONDS) or self._is_closed:
                return None
            lane, _ = self._turns.popitem(last=False)
            share = min(lane.handful, math.ceil(len(lane.waiting) / len(self._processes)))
            entries = [lane.waiting.popleft() for _ in range(share)]
            self._metrics.waiting.dec(share)
            if lane.waiting:
                self._turns[lane] = None
                self._changed.notify()
        return lane, entries

    def _put_back(self, lane: Lane, entries: list[_Entry]) -> None:
        with self._changed:
            lane.waiting.extendleft(reversed(entries))
            self._turns.setdefault(lane)
            self._metrics.waiting.inc(len(entries))
            self._changed.notify_all()
            if not lane.unanswered or time.monotonic() > (lane.closes_at or math.inf):
                self._turn_away(lane)

    def _run(self, process: SolverProcess, lane: Lane, entries: list[_Entry]) -> None:
        with self._metrics.busy_workers.track_inprogress():
            outcomes = process.run([entry.task for entry in entries])
        for outcome in outcomes.values():
            self._typical_seconds += 0.1 * (outcome.seconds - self._typical_seconds)
        # The next handful is about what fits in a turn: tasks that come back unsolved made the trip for nothing.
        if left := [entry for index, entry in enumerate(entries) if index not in outcomes]:
            lane.handful = len(outcomes)
            self._put_back(lane, left)
        else:
            lane.handful = min(HANDFUL, math.ceil(1.5 * lane.handful))
        _reply([(entries[index], outcome) for index, outcome in outcomes.items()])

    def _feed(self, process: SolverProcess, ready: threading.Barrier) -> None:
        process.start()
        ready.wait()
        while not self._is_closed:
            process.start()
            if turn := self._take():
                self._run(process, *turn)
            del turn  # It may hold a large upload.
