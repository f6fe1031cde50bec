"""What runs inside a solver process."""

import contextlib
import dataclasses
import functools
import gc
import importlib
import multiprocessing
import os
import pickle
import re
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel
from scipy.linalg import blas
from threadpoolctl import threadpool_limits

from sojourn_service import logs
from sojourn_service.execution import solve_document, solve_request
from sojourn_service.problems import Refusal
from sojourn_service.questions import all_questions
from sojourn_service.questions.base import Question

_LOADED_AT_FIRST_USE = ("scipy.fft", "scipy.optimize", "scipy.sparse.csgraph")
_BUFFERED_ORDER = 256
"""OpenBLAS multiplies small matrices on the stack. At this order it takes its buffer."""


class Validated(NamedTuple):
    """A small request as its pickled model, which opens in a quarter of the time that validating takes."""

    pickled: bytes

    @staticmethod
    def of(request: BaseModel) -> "Validated | None":
        """None if the model has kept something that cannot be pickled."""
        try:
            return Validated(pickle.dumps(request))
        except (pickle.PicklingError, AttributeError, TypeError):
            return None


class Task(NamedTuple):
    """One request to solve. Unless it is `Validated` it travels as a document, which the process validates again."""

    name: str
    question: bytes
    """As `pack` gives it."""
    document: Any
    request_id: str | None


class Outcome(NamedTuple):
    """What became of a task."""

    answer: bytes | Refusal
    seconds: float


def pack(question: Question[Any, Any]) -> bytes:
    """A question for the trip to a solver process, without what that has no use for."""
    return pickle.dumps(dataclasses.replace(question, description="", examples={}, to_csv=None))


_unpack = functools.cache(pickle.loads)


def load() -> None:
    """Do what every solver process needs done, before it is forked and before its memory is limited."""
    all_questions()
    for name in _LOADED_AT_FIRST_USE:
        importlib.import_module(name)
    threadpool_limits(1)
    if sys.platform == "linux":
        # NumPy's and SciPy's OpenBLAS each take a buffer on first use, and try for ever if the limit refuses it.
        square = np.eye(_BUFFERED_ORDER)
        blas.dgemm(1.0, square @ square, square)
    gc.freeze()


def _reserved_bytes() -> int:
    """What already counts towards the memory limit: address space that can be written to, whether touched or not."""
    with contextlib.suppress(OSError):
        if found := re.search(rb"VmData:\s*(\d+) kB", Path("/proc/self/status").read_bytes()):
            return 1024 * int(found[1])
    return 0


def _limit_memory(size: int) -> None:
    if size and sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):  # The limit that we inherited is lower still.
            resource.setrlimit(resource.RLIMIT_DATA, (size, size))


def _outcome(task: Task) -> Outcome:
    logs.request_id.set(task.request_id)
    start = time.perf_counter()
    answer: bytes | Refusal
    try:
        if isinstance(task.document, Validated):
            answer = solve_request(_unpack(task.question), pickle.loads(task.document.pickled))
        else:
            answer = solve_document(_unpack(task.question), task.document)
    except Refusal as refusal:
        answer = refusal.bare()
    return Outcome(answer, time.perf_counter() - start)


def _take_turn(connection: Connection) -> None:
    """Solve the first task, and those that start before the turn ends. Each outcome says whether another follows."""
    tasks, turn_ends = connection.recv()
    for count, task in enumerate(tasks, 1):
        outcome = _outcome(task)
        goes_on = count < len(tasks) and time.monotonic() < turn_ends
        connection.send_bytes(pickle.dumps((*outcome, goes_on)))
        if not goes_on:
            return


def serve(connection: Connection, outlive_server: Callable[[], object]) -> None:
    """Solve what the server sends until it hangs up. `outlive_server` returns when the server has died."""

    def exit_with_server() -> None:
        outlive_server()
        os._exit(1)

    threading.Thread(target=exit_with_server, daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        memory_bytes, log_level = connection.recv()
        logs.configure(log_level)
        connection.send((os.getpid(), _reserved_bytes()))
        _limit_memory(memory_bytes)
        while True:
            _take_turn(connection)


def serve_spawned(connection: Connection) -> None:
    """The whole life of a process on a system that cannot fork."""
    server = multiprocessing.parent_process()
    assert server is not None
    load()
    serve(connection, server.join)
