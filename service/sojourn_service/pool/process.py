"""One solver process, as the server sees it.

It has a connection of its own and no thread between: `concurrent.futures` cannot stop a solve, and a pool library's
queues and threads cost several times what a small solve does.
"""

import contextlib
import logging
import math
import os
import pickle
import select
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection

from sojourn_service.pool.child import Outcome, Task
from sojourn_service.pool.forking import new_process
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import MEGABYTE, Settings, SetupError

TURN_SECONDS = 0.05
"""A process starts no further task of a handful after this long, so that the others can share what is left."""
LEAST_ROOM_MB = 64
"""What the memory limit must leave above an idle process. The smallest solves need a few megabytes of it."""

_START_SECONDS = 120
_EXIT_SECONDS = 5
_LOOK_UP_SECONDS = 2 * TURN_SECONDS
"""How often the server looks up from a long solve. By the first time, its turn is over."""
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)

log = logging.getLogger(__name__)


class NoSolver(Refusal):
    """No process could be had, which says nothing about the request."""


def _has_data(connection: Connection, seconds: float) -> bool:
    """`connection.poll`, without the selector that it builds each time."""
    if not hasattr(select, "poll"):
        return connection.poll(seconds)
    watched = select.poll()
    watched.register(connection, select.POLLIN)
    return bool(watched.poll(1000 * seconds))


def _lost() -> Refusal:
    return Refusal(
        Kind.WORKER_LOST,
        "The process that was solving this request died. Send it again. If that happens again, the request "
        "probably needs more memory than the machine has: ask for a smaller model.",
    )


class SolverProcess:
    """A process that is replaced when it dies or is stopped. It belongs to one thread."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._connection: Connection | None = None
        self._pid: int | None = None
        self.failing_since: float | None = None
        """When starting first failed, if it has not worked since."""

    def connect(self) -> None:
        """Start a process. Raises `SetupError` if its memory limit leaves it no room to solve."""
        limit = self._settings.worker_memory_mb
        self._connection = connection = new_process()
        connection.send((limit * MEGABYTE, self._settings.log_level))
        if not connection.poll(_START_SECONDS):
            raise TimeoutError("The new process does not answer.")
        self._pid, reserved = connection.recv()
        if reserved and 0 < limit < (least := math.ceil(reserved / MEGABYTE) + LEAST_ROOM_MB):
            raise SetupError(
                f"SOJOURN_WORKER_MEMORY_MB: A solver process reserves {least - LEAST_ROOM_MB} MB before it solves "
                f"anything, so {limit} cannot work. Give at least {least}, or 0 for no limit."
            )

    def _has_hung_up(self, patience: float = 0) -> bool:
        try:
            while self._connection is not None and _has_data(self._connection, patience):
                self._connection.recv_bytes()
        except (EOFError, OSError):
            return True
        return self._connection is None

    def start(self) -> bool:
        """Have a process ready, if the machine allows."""
        if not self._has_hung_up():
            return True
        self.stop()
        try:
            self.connect()
        except Exception:
            self.stop()
            if self.failing_since is None:
                self.failing_since = time.monotonic()
                log.exception("A solver process could not be started. Trying on.")
            return False
        self.failing_since = None
        return True

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        if self._pid is not None and not self._has_hung_up():  # The id of one that has ended may be another's by now.
            with contextlib.suppress(OSError):
                os.kill(self._pid, _KILL)
            self._has_hung_up(_EXIT_SECONDS)
        if self._connection is not None:
            self._connection.close()
        self._connection = self._pid = None

    def run(self, tasks: Sequence[Task], gives_up: Callable[[int], bool]) -> Iterator[Outcome]:
        """The outcomes of the first tasks, as they come. The others are still to be solved.

        While a task outlasts the turn, `gives_up` is asked with its position whether to stop it.
        """
        for _ in range(3):  # A process that died while idle is replaced at no cost to the tasks.
            if self._connection is None and not self.start():
                detail = "No solver process can be started. Try again later. The service's log has the cause."
                yield from [Outcome(NoSolver(Kind.UNAVAILABLE, detail, retry_after=5), 0.0)] * len(tasks)
                return
            try:
                yield from self._turn(tasks, gives_up)
                return
            except OSError as error:
                log.warning("A solver process was lost while idle (%r). Replacing it.", error)
                self.stop()
        yield Outcome(_lost(), 0.0)

    def _turn(self, tasks: Sequence[Task], gives_up: Callable[[int], bool]) -> Iterator[Outcome]:
        """Raises `OSError` if the process never read the tasks."""
        connection = self._connection
        assert connection is not None
        connection.send_bytes(pickle.dumps((tasks, time.monotonic() + TURN_SECONDS)))
        for position, task in enumerate(tasks):
            start = time.monotonic()
            try:
                while not _has_data(connection, _LOOK_UP_SECONDS):
                    if gives_up(position):
                        return self.stop()
                    if time.monotonic() - start > self._settings.deadline_seconds:
                        raise TimeoutError
                answer, seconds, goes_on = connection.recv()
            except (EOFError, OSError) as error:
                if isinstance(error, ConnectionResetError) and position == 0:  # It died with the tasks unread.
                    raise
                self.stop()
                answer, seconds, goes_on = self._blame(task, error), time.monotonic() - start, False
            yield Outcome(answer, seconds)
            if not goes_on:
                return

    def _blame(self, task: Task, cause: Exception) -> Refusal:
        fields = {"fields": {"request_id": task.request_id, "question": task.name}}
        if not isinstance(cause, TimeoutError):
            log.error("A solver process died.", extra=fields)
            return _lost()
        log.warning("A solve passed its deadline and was stopped.", extra=fields)
        message = (
            f"The solve was stopped at the deadline of {self._settings.deadline_seconds:g} seconds. Ask for a smaller "
            "model, fewer points or a looser tolerance, or have SOJOURN_DEADLINE_SECONDS raised."
        )
        return Refusal.at((), message, Kind.DEADLINE_EXCEEDED)
