"""One solver process, as the server sees it."""

import ctypes
import logging
import multiprocessing
import threading
import time
from collections.abc import Sequence
from functools import cache
from typing import Any

from pebble import ProcessPool

from sojourn_service.pool import child
from sojourn_service.pool.child import Outcome, Task
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import MEGABYTE, Settings

_NOT_STARTED = -1
_START_SECONDS = 120
_GRACE_SECONDS = 5
"""How long after a deadline pebble may take to report it."""

log = logging.getLogger(__name__)


@cache
def _context() -> Any:
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["sojourn_service.pool.preload"])
    return context


def _lost() -> Refusal:
    return Refusal(
        Kind.WORKER_LOST,
        "The process that was solving this request died. Send it again. If that happens again, the request "
        "probably needs more memory than the machine has: ask for a smaller model.",
    )


class SolverProcess:
    """A pebble pool of one process.

    The processes of one pebble pool share a pipe and its locks, and the death of an idle one breaks the pool for
    all. With a pool each, a death costs at most the request that was running.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._position: ctypes.c_int = _context().RawValue(ctypes.c_int)
        self._pool: ProcessPool | None = None
        self._is_closed = False
        self.can_start = True

    def _started(self) -> ProcessPool:
        if self._pool is None:
            settings = self._settings
            arguments = (self._position, settings.worker_memory_mb * MEGABYTE, settings.log_level)
            self._pool = ProcessPool(1, initializer=child.prepare, initargs=arguments, context=_context())
            self._pool.schedule(child.run, [()]).result(_START_SECONDS)
            self.can_start = True
        return self._pool

    def start(self) -> None:
        """Have a process ready, if the machine allows."""
        try:
            if not self._is_closed:
                self._started()
        except Exception:
            log.exception("A solver process could not be started.")
            self.can_start = False
            self._discard()

    def close(self) -> None:
        """End the process for good, whatever it is doing."""
        self._is_closed = True
        self._discard(patience=_GRACE_SECONDS)

    def _discard(self, *, patience: float = 0) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.stop()  # type: ignore[no-untyped-call]
            ending = threading.Thread(target=pool.join, daemon=True)
            ending.start()
            ending.join(patience)

    def _attempt(self, tasks: Sequence[Task]) -> list[Outcome]:
        timeout = self._settings.deadline_seconds + (child.TURN_SECONDS if len(tasks) > 1 else 0)
        future = self._started().schedule(child.run, [tasks], timeout=timeout)
        return future.result(timeout + _GRACE_SECONDS)

    def run(self, tasks: Sequence[Task]) -> dict[int, Outcome]:
        """The outcomes of one or more of the tasks, by position. The others are still to be solved."""
        for _ in range(3):  # A process that died while idle is replaced at no cost to the tasks.
            self._position.value, start = _NOT_STARTED, time.perf_counter()
            try:
                return dict(enumerate(self._attempt(tasks)))
            except Exception as error:
                position, cause = self._position.value, error
                self._discard()
            if self._is_closed:
                break
            if position != _NOT_STARTED:
                return {position: Outcome(self._blame(tasks[position], cause), time.perf_counter() - start)}
            log.warning("A solver process was lost while idle (%r). Replacing it.", cause)
        return {0: Outcome(_lost(), 0.0)}

    def _blame(self, task: Task, cause: Exception) -> Refusal:
        fields = {"fields": {"request_id": task.request_id, "question": task.question.name}}
        if not isinstance(cause, TimeoutError):
            log.error("A solver process died: %s", cause, extra=fields)
            return _lost()
        log.warning("A solve passed its deadline and was stopped.", extra=fields)
        message = (
            f"The solve was stopped at the deadline of {self._settings.deadline_seconds:g} seconds. Ask for a smaller "
            "model, fewer points or a looser tolerance, or have SOJOURN_DEADLINE_SECONDS raised."
        )
        return Refusal.at((), message, Kind.DEADLINE_EXCEEDED)
