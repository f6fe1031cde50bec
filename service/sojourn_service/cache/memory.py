"""The cache of a single process."""

from collections import OrderedDict
from typing import Generic, TypeVar

from sojourn_service.cache.base import CacheState

ValueT = TypeVar("ValueT", str, bytes)

_ENTRY_BYTES = 250
"""What Python spends on an entry besides its key and value."""


class Recent(Generic[ValueT]):
    """A mapping that drops the least recently used entries to stay within a number of bytes."""

    def __init__(self, capacity: int) -> None:
        self._entries: OrderedDict[str, ValueT] = OrderedDict()
        self._capacity = capacity
        self.size = 0

    def _cost(self, key: str, value: ValueT) -> int:
        return len(key) + len(value) + _ENTRY_BYTES

    def get(self, key: str) -> ValueT | None:
        if (value := self._entries.get(key)) is not None:
            self._entries.move_to_end(key)
        return value

    def put(self, key: str, value: ValueT) -> None:
        if self._cost(key, value) > self._capacity:
            return
        if (old := self._entries.pop(key, None)) is not None:
            self.size -= self._cost(key, old)
        self._entries[key] = value
        self.size += self._cost(key, value)
        while self.size > self._capacity:
            self.size -= self._cost(*self._entries.popitem(last=False))


class MemoryCache:
    """A `Cache` of bounded size, with no other replica to wait for."""

    state: CacheState = "memory"

    def __init__(self, capacity: int) -> None:
        self._results = Recent[bytes](capacity)

    async def get(self, key: str) -> bytes | None:
        return self._results.get(key)

    async def awaited(self, key: str, patience: float) -> bytes | None:
        return self._results.get(key)

    async def try_claim(self, key: str) -> bool:
        return self._results.get(key) is None

    async def claim(self, key: str, patience: float) -> bytes | None:
        return self._results.get(key)

    async def settle(self, key: str, result: bytes | None) -> None:
        if result is not None:
            self._results.put(key, result)

    async def start(self) -> None:
        """Nothing to start."""

    async def close(self) -> None:
        """Nothing to close."""
