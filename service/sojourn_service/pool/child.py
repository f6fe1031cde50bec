"""What runs inside a solver process."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from sojourn_service import logs
from sojourn_service.execution import solve_document
from sojourn_service.problems import Refusal
from sojourn_service.questions.base import Question

TURN_SECONDS = 0.1
"""A process starts no further task of a handful after this long, so that the others can share what is left."""

_position = ctypes.c_int()


class Task(NamedTuple):
    """One request to solve. It travels as a document, since a validated model may hold what cannot be pickled."""

    question: Question[Any, Any]
    document: Any
    request_id: str | None


class Outcome(NamedTuple):
    """What became of a task."""

    answer: bytes | Refusal
    seconds: float


def _exit_with_parent() -> None:
    """End when the server does, or the fork server, without which no deadline would reach this process."""
    server, fork_server = multiprocessing.parent_process(), os.getppid()
    assert server is not None
    while server.is_alive() and os.getppid() == fork_server:
        server.join(1)
    os._exit(1)


def _limit_memory(size: int) -> None:
    if size and sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):  # The limit that we inherited is lower still.
            resource.setrlimit(resource.RLIMIT_DATA, (size, size))


def prepare(position: ctypes.c_int, memory_bytes: int, log_level: str) -> None:
    """Set up a new process. `position` is shared with the server, which reads there which task a death belongs to."""
    global _position
    _position = position
    # Pebble's handler is Python code, which would wait for LAPACK to return.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threadpool_limits(1)
    logs.configure(log_level)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    _limit_memory(memory_bytes)


def run(tasks: Sequence[Task]) -> list[Outcome]:
    """The outcomes of the first tasks: at least one, and as many as start within one turn."""
    outcomes, turn_ends = [], time.perf_counter() + TURN_SECONDS
    for index, task in enumerate(tasks):
        _position.value = index
        logs.request_id.set(task.request_id)
        start = time.perf_counter()
        answer: bytes | Refusal
        try:
            answer = solve_document(task.question, task.document)
        except Refusal as refusal:
            answer = refusal.bare()
        end = time.perf_counter()
        outcomes.append(Outcome(answer, end - start))
        if end > turn_ends:
            break
    return outcomes
