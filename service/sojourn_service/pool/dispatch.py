"""The queue in front of the solver processes. Requests take turns, so a batch does not hold up a single request."""

import asyncio
import math
import threading
import time
from collections import OrderedDict, deque
from concurrent.futures import Future
from dataclasses import dataclass, field

from sojourn_service.metrics import Metrics
from sojourn_service.pool.child import Outcome, Task
from sojourn_service.pool.process import SolverProcess
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import Settings

HANDFUL = 64
"""The most tasks that go to a process at once. A trip there costs about as much as a small solve."""

_REPAIR_SECONDS = 5
"""How often an idle thread tries again to start a process that would not."""

_Entry = tuple[Task, "Future[Outcome]"]


class QueueFull(Refusal):
    """The request was not let in at all."""


@dataclass(eq=False)
class Lane:
    """The place of one request, batch or part of a job in the queue."""

    patience: float
    """For how many seconds after its first task the lane's tasks may still start."""
    late: str = "No solver process became free in time. Send the request again later."
    """What a task is told that did not."""
    closes_at: float | None = None
    unanswered: int = 0
    waiting: deque[_Entry] = field(default_factory=deque)


class Pool:
    """Runs tasks in the solver processes, each of which has a thread here that feeds it."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self._metrics = settings, metrics
        self._changed = threading.Condition()
        self._turns: OrderedDict[Lane, None] = OrderedDict()
        self._open_lanes = 0
        self._processes: list[SolverProcess] = []
        self._starting = threading.Lock()
        self.is_started = self._is_closed = False
        self._typical_seconds = 0.0

    @property
    def is_working(self) -> bool:
        """False if no process can be started."""
        return not self._processes or any(process.can_start for process in self._processes)

    def start(self) -> None:
        """Start the processes, unless that was done, and wait until they are ready."""
        with self._starting:
            if self.is_started:
                return
            self._processes = [SolverProcess(self._settings) for _ in range(self._settings.workers)]
            ready = threading.Barrier(len(self._processes) + 1)
            for process in self._processes:
                threading.Thread(target=self._feed, args=(process, ready), name="sojourn-feeder", daemon=True).start()
            ready.wait()
            self._metrics.workers.set(len(self._processes))
            self.is_started = True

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
        if (remaining := lane.closes_at - time.monotonic()) <= 0:
            raise Refusal(Kind.OVERLOADED, lane.late, retry_after=self._retry_after())
        return remaining

    async def solve(self, task: Task, lane: Lane) -> Outcome:
        """The task's outcome. Raises `Refusal` if it gets no process."""
        if not self.is_started:
            await asyncio.to_thread(self.start)
        remaining = self._admit(lane)
        future: Future[Outcome] = Future()
        self._open_lanes += not lane.unanswered
        lane.unanswered += 1
        with self._changed:
            lane.waiting.append((task, future))
            self._turns.setdefault(lane)
            self._metrics.waiting.inc()
            self._changed.notify()
        timer = asyncio.get_running_loop().call_later(min(remaining, 1e9), self._turn_away, lane)
        try:
            return await asyncio.wrap_future(future)
        finally:
            timer.cancel()
            lane.unanswered -= 1
            if not lane.unanswered:
                self._open_lanes -= 1
                self._turn_away(lane)  # What still waits was given up, as when a job is cancelled.

    def _turn_away(self, lane: Lane) -> None:
        with self._changed:
            late, lane.waiting = lane.waiting, deque()
            self._turns.pop(lane, None)
            self._metrics.waiting.dec(len(late))
        for _, future in late:
            if future.running() or future.set_running_or_notify_cancel():
                future.set_exception(Refusal(Kind.OVERLOADED, lane.late, retry_after=self._retry_after()))

    def _take(self) -> tuple[Lane, list[_Entry]] | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._turns or self._is_closed, _REPAIR_SECONDS) or self._is_closed:
                return None
            lane, _ = self._turns.popitem(last=False)
            share = min(HANDFUL, math.ceil(len(lane.waiting) / len(self._processes)))
            entries = [lane.waiting.popleft() for _ in range(share)]
            self._metrics.waiting.dec(share)
            if lane.waiting:
                self._turns[lane] = None
                self._changed.notify()
        return lane, [entry for entry in entries if entry[1].running() or entry[1].set_running_or_notify_cancel()]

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
            outcomes = process.run([task for task, _ in entries])
        for index, outcome in outcomes.items():
            self._typical_seconds += 0.1 * (outcome.seconds - self._typical_seconds)
            entries[index][1].set_result(outcome)
        if left := [entry for index, entry in enumerate(entries) if index not in outcomes]:
            self._put_back(lane, left)

    def _feed(self, process: SolverProcess, ready: threading.Barrier) -> None:
        process.start()
        ready.wait()
        while not self._is_closed:
            process.start()
            if (turn := self._take()) and turn[1]:
                self._run(process, *turn)
            del turn  # It may hold a large upload.
