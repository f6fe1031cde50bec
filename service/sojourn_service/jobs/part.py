"""One attempt at one part of a job: read its items, solve them, and save the results as they come."""

import asyncio
import itertools
import json
import logging
import math
import threading
import time
from collections import deque
from concurrent.futures import Future, wait
from typing import Literal

from redis import RedisError

from sojourn_service.batch.answering import Item, answer_item, for_each, id_of, read_item
from sojourn_service.dispatcher import Dispatcher
from sojourn_service.jobs.crowding import FULL_FOR_LEASES, Unsaved, stop_what_is_too_large
from sojourn_service.jobs.record import Record
from sojourn_service.jobs.store import Entry, JobStore, is_out_of_memory
from sojourn_service.pool.lanes import Lane
from sojourn_service.pool.process import NoSolver
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import MEGABYTE

ATTEMPTS = 3
"""How often an item may take down its solver process, or its worker, before it gets that as its problem.

After this many attempts at a part have broken off, its items are taken one at a time, to find the one at fault.
"""

_BYTES_PER_SAVE = MEGABYTE

Ending = Literal["done", "handed_back"]

log = logging.getLogger(__name__)


def _read(position: int, text: bytes | None) -> Item:
    try:
        return read_item(position, json.loads(text or b""))
    except (ValueError, RecursionError):
        return Item(position, None, "", Refusal(Kind.JOB_FORMAT, "This item is damaged in Redis. Submit it again."))


def _given_up(position: int, text: bytes | None) -> Entry:
    try:
        name = id_of(json.loads(text or b""))
    except (ValueError, RecursionError):
        name = None
    refusal = Refusal(Kind.WORKER_LOST, f"Work on this item broke off {ATTEMPTS} times. The workers' logs say why.")
    return Entry(position, Item(position, name, "", refusal).written(refusal), has_failed=True)


class Attempt:
    """Runs on a thread of its own, which waits for Redis, while the solves run on the event loop."""

    def __init__(
        self, record: Record, part: int, store: JobStore, dispatcher: Dispatcher, stopping: threading.Event
    ) -> None:
        self._record, self._part, self._store, self._dispatcher = record, part, store, dispatcher
        self._stopping, self._lease = stopping, dispatcher.settings.lease_seconds
        self._beat = min(self._lease / 5, 0.5)
        self._done: deque[Entry] = deque()
        self._goes_on = True
        self._failing_since: float | None = None

    async def _solve(self, texts: dict[int, bytes | None]) -> None:
        items = await asyncio.to_thread(lambda: list(itertools.starmap(_read, texts.items())))
        lane = Lane(math.inf, closes_at=math.inf)

        async def step(item: Item) -> None:
            for _ in range(ATTEMPTS):
                answer = await answer_item(self._dispatcher, item, lane)
                if isinstance(answer, NoSolver):
                    raise answer
                if not (isinstance(answer, Refusal) and answer.kind is Kind.WORKER_LOST):
                    break
            self._done.append(Entry(item.position, item.written(answer), isinstance(answer, Refusal)))

        await for_each(self._dispatcher, items, step, len(items))

    def _save(self) -> None:
        """Save in pieces, since Redis counts a command's own size towards its limit."""
        self._store.hold(self._record.id, self._part)
        entries = list(self._done)
        while self._goes_on:
            sizes = itertools.accumulate(len(entry.json) for entry in entries)
            piece = entries[: max(1, sum(size <= _BYTES_PER_SAVE for size in sizes))]
            self._goes_on, self._failing_since = self._store.save(self._record, piece), None
            for _ in piece:
                outcome = "failed" if self._done.popleft().has_failed else "solved"
                self._dispatcher.metrics.job_items.labels(outcome).inc()
            if not (entries := entries[len(piece) :]):
                break

    def _is_saved(self) -> bool:
        try:
            self._save()
            return True
        except RedisError as error:
            if self._failing_since is None:
                self._failing_since = time.monotonic()
                log.warning("Results cannot be saved (%s). Keeping them and trying again.", type(error).__name__)
            if is_out_of_memory(error):
                self._seek_room(time.monotonic() - self._failing_since)
            return False

    def _seek_room(self, waited: float) -> None:
        entries = list(self._done)
        try:
            self._store.note_no_room(self._record.id)
            if waited > FULL_FOR_LEASES * self._lease:
                unsaved = Unsaved(self._record.id, len(entries), sum(len(entry.json) for entry in entries))
                stop_what_is_too_large(self._store, unsaved)
        except RedisError as error:
            log.debug("No room could be made (%s).", type(error).__name__)

    def _see_through(self, solving: "Future[None]") -> bool:
        """Save results and renew the lease until the solving ends. Returns whether it came to its own end."""
        try:
            while True:
                is_solved, is_stopping = solving.done(), self._stopping.is_set()
                if not self._is_saved():  # The results wait here while Redis is away or full.
                    if self._stopping.wait(self._beat):
                        return False
                elif is_solved:
                    solving.result()
                    return True
                elif is_stopping or not self._goes_on:
                    return False
                else:
                    wait([solving], self._beat)
        except NoSolver:
            return False
        finally:
            solving.cancel()

    def _open_items(self) -> dict[int, bytes | None]:
        job_id, positions = self._record.id, self._record.positions(self._part)
        rows = itertools.zip_longest(
            positions, self._store.items(job_id, positions), self._store.results(job_id, positions)
        )
        return {position: text for position, text, result in rows if result is None}

    def run(self, loop: asyncio.AbstractEventLoop) -> Ending:
        """Solve those items that have no result yet. An attempt that neither ends nor hands back counts as broken."""
        job_id, part = self._record.id, self._part
        self._store.hold(job_id, part)
        texts = self._open_items()
        number = self._store.count_attempt(job_id, part)
        if number > 2 * ATTEMPTS and texts:
            position = min(texts)
            log.error("Giving up item %d of job %s, on which %d attempts broke off.", position, job_id, ATTEMPTS)
            self._goes_on = self._store.save(self._record, [_given_up(position, texts.pop(position))])
            self._store.set_attempts(job_id, part, number := ATTEMPTS + 1)
        groups = [{position: text} for position, text in texts.items()] if number > ATTEMPTS else [texts]
        for group in groups:
            is_through = self._see_through(asyncio.run_coroutine_threadsafe(self._solve(group), loop))
            if not self._goes_on:  # The job has ended, which closes all its parts.
                return "done"
            if not is_through:
                self._store.set_attempts(job_id, part, number - 1)
                self._store.hand_back(job_id, part)
                return "handed_back"
            if number > ATTEMPTS:
                self._store.set_attempts(job_id, part, number := ATTEMPTS + 1)
        self._store.drop(job_id, part)
        return "done"
