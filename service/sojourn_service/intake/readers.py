"""The threads that decode and validate bodies, so that the event loop stays free."""

import asyncio
import contextvars
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

SMALL_BYTES = 32 * 1024
MEDIUM_BYTES = 1024 * 1024


class Readers:
    """Each class of size has its own threads, so a body never waits for a much larger one.

    Large bodies have one thread: reading takes many times their size in memory, and two would not be faster.
    """

    def __init__(self) -> None:
        self._small = ThreadPoolExecutor(2, "sojourn-small")
        self._medium, self._large = ThreadPoolExecutor(1, "sojourn-medium"), ThreadPoolExecutor(1, "sojourn-large")

    async def read(self, work: Callable[[], T], size: int) -> T:
        """Read or write a document of about `size` bytes. Work whose caller is cancelled is not begun."""
        threads = self._small if size <= SMALL_BYTES else self._medium if size <= MEDIUM_BYTES else self._large
        return await asyncio.get_running_loop().run_in_executor(threads, contextvars.copy_context().run, work)

    def close(self) -> None:
        for threads in (self._small, self._medium, self._large):
            threads.shutdown(wait=False, cancel_futures=True)
