"""The queue in front of the solver processes. Requests take turns, so a batch does not hold up a single request."""

import asyncio
import bisect
import contextlib
import logging
import math
import threading
import time
from collections import OrderedDict

from sojourn_service.metrics import Metrics
from sojourn_service.pool.child import Outcome
from sojourn_service.pool.lanes import Entry, Lane, Ticket, Unsolved, reply
from sojourn_service.pool.process import TURN_SECONDS, SolverProcess
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import Settings

HANDFUL = 64
"""The most tasks that go to a process at once, so that it does not stand idle between small ones."""
BROKEN_AFTER_LEASES = 6
"""After this many leases without any solver process, only a restart is likely to help."""

_REPAIR_SECONDS = 1
"""How often an idle thread looks whether its process is there, or tries again to start one."""

log = logging.getLogger(__name__)


class QueueFull(Refusal):
    """The request was not let in at all."""


async def _may_start(entry: Entry) -> bool:
    if entry.reply.done():
        return False
    return entry.ticket.claim is None or await entry.ticket.claim()


class Pool:
    """Runs tasks in the solver processes, each of which has a thread here that feeds it."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self._metrics = settings, metrics
        self._changed, self._starting, self._closed = threading.Condition(), threading.Lock(), threading.Event()
        self._turns: OrderedDict[Lane, None] = OrderedDict()
        self._open_lanes = 0
        self._processes: list[SolverProcess] = []
        self._feeders: list[threading.Thread] = []
        self._is_started = False
        self._typical_seconds = 0.0

    @property
    def is_working(self) -> bool:
        """False if no process can be started."""
        return not self._processes or any(process.failing_since is None for process in self._processes)

    @property
    def is_broken(self) -> bool:
        """True if that has been so for long."""
        now = time.monotonic()
        last = max((process.failing_since or now for process in self._processes), default=now)
        return now - last > BROKEN_AFTER_LEASES * self._settings.lease_seconds

    def start(self) -> None:
        """Start the processes, unless that was done, and wait until they are ready."""
        with self._starting:
            if self._is_started:
                return
            self._processes = [SolverProcess(self._settings) for _ in range(self._settings.workers)]
            ready = threading.Barrier(len(self._processes) + 1)
            for process in self._processes:
                feeder = threading.Thread(target=self._feed, args=(process, ready), name="sojourn-feeder", daemon=True)
                feeder.start()
                self._feeders.append(feeder)
            ready.wait()
            self._metrics.workers.set(len(self._processes))
            self._is_started = True

    def close(self) -> None:
        """End the processes, whatever they are doing."""
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
        for feeder in self._feeders:
            feeder.join(2 * _REPAIR_SECONDS)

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

    async def solve(self, ticket: Ticket, lane: Lane) -> Outcome | None:
        """The task's outcome, or None if it came back unsolved. Raises `Refusal` if it gets no process in time."""
        if not self._is_started:
            await asyncio.to_thread(self.start)
        remaining = self._admit(lane)
        outcome = await self._queue(ticket, lane, remaining) if remaining > 0 else Unsolved.LATE
        if outcome is Unsolved.LATE:
            raise Refusal(Kind.OVERLOADED, lane.late, retry_after=self._retry_after())
        return None if outcome is Unsolved.RETURNED else outcome

    async def _queue(self, ticket: Ticket, lane: Lane, seconds: float) -> Outcome | Unsolved:
        loop = asyncio.get_running_loop()
        if not lane.unanswered:
            self._open_lanes += 1
            lane.timer = loop.call_later(seconds, self._turn_away, lane) if math.isfinite(seconds) else None
        lane.unanswered += 1
        entry = Entry(ticket, loop.create_future())
        self._metrics.waiting.inc()
        with self._changed:
            bisect.insort(lane.waiting, entry, key=lambda other: other.ticket.number)
            self._turns.setdefault(lane)
            self._changed.notify()
        try:
            return await entry.reply
        finally:
            lane.unanswered -= 1
            if entry.reply.cancelled():
                self._withdraw(entry, lane)
            if not lane.unanswered:
                self._open_lanes -= 1
                if lane.timer:
                    lane.timer.cancel()

    def _withdraw(self, entry: Entry, lane: Lane) -> None:
        with self._changed, contextlib.suppress(ValueError):  # It was taken at this very moment.
            lane.waiting.remove(entry)
            self._metrics.waiting.dec()
            if not lane.waiting:
                del self._turns[lane]

    def _turn_away(self, lane: Lane) -> None:
        with self._changed:
            late, lane.waiting = lane.waiting, []
            self._turns.pop(lane, None)
            self._metrics.waiting.dec(len(late))
        reply(late, Unsolved.LATE)

    def _take(self) -> tuple[Lane, list[Entry]] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._turns or self._closed.is_set(), _REPAIR_SECONDS)
            if not self._turns or self._closed.is_set():
                return None
            lane, _ = self._turns.popitem(last=False)
            share = min(lane.handful, math.ceil(len(lane.waiting) / len(self._processes)))
            entries, lane.waiting = lane.waiting[:share], lane.waiting[share:]
            for entry in entries:
                entry.ticket.is_taken = True
            self._metrics.waiting.dec(share)
            if lane.waiting:
                self._turns[lane] = None
                self._changed.notify()
        return lane, entries

    def _claimed(self, entries: list[Entry]) -> list[Entry]:
        """The entries that are to be solved now. The others are sent back."""
        if not any(entry.ticket.claim for entry in entries):
            return entries

        async def ask() -> list[bool]:
            return await asyncio.gather(*map(_may_start, entries))

        asked = asyncio.run_coroutine_threadsafe(ask(), entries[0].reply.get_loop())
        verdicts = list(zip(entries, asked.result(self._settings.queue_seconds + 60), strict=True))
        reply([entry for entry, starts in verdicts if not starts], Unsolved.RETURNED)
        return [entry for entry, starts in verdicts if starts]

    def _run(self, process: SolverProcess, lane: Lane, entries: list[Entry]) -> None:
        def gives_up(position: int) -> bool:
            reply(entries[position + 1 :], Unsolved.RETURNED)
            return self._closed.is_set() or (not entries[position].ticket.is_wanted and bool(self._turns))

        count, seconds = 0, 0.0
        with self._metrics.busy_workers.track_inprogress():
            for count, outcome in enumerate(process.run([entry.ticket.task for entry in entries], gives_up), 1):
                reply([entries[count - 1]], outcome)
                seconds += outcome.seconds
                self._typical_seconds += 0.1 * (outcome.seconds - self._typical_seconds)
        reply(entries[count:], Unsolved.RETURNED)
        # The next handful is about what fits in a turn: tasks that come back unsolved made the trip for nothing.
        fitting = int(count * TURN_SECONDS / seconds) if seconds else 1
        lane.handful = max(1, min(fitting, 2 * lane.handful, HANDFUL))

    def _serve(self, process: SolverProcess, lane: Lane, entries: list[Entry]) -> None:
        try:
            if claimed := self._claimed(entries):
                self._run(process, lane, claimed)
        except Exception:  # Whatever it was, the thread must live and the callers must hear.
            log.exception("Tasks could not be handed to a solver process.")
            process.stop()
            detail = "The request could not be handed to a solver process. The service's log has the cause."
            reply(entries, Outcome(Refusal(Kind.WORKER_LOST, detail), 0.0))

    def _feed(self, process: SolverProcess, ready: threading.Barrier) -> None:
        is_there = process.start()
        ready.wait()
        while not self._closed.is_set():
            if not is_there and self.is_working:  # The tasks are better off with the other processes.
                self._closed.wait(_REPAIR_SECONDS)
            elif turn := self._take():
                self._serve(process, *turn)
                del turn  # It may hold a large upload.
            is_there = self._closed.is_set() or process.start()
        process.stop()
