"""What a cache does."""

from typing import Literal, Protocol

CacheState = Literal["memory", "redis", "bypassed"]


class Cache(Protocol):
    """Results by key. No method raises: a cache that is out of order has nothing and keeps nothing."""

    @property
    def state(self) -> CacheState: ...

    async def get(self, key: str) -> bytes | None:
        """The result, if there is one."""

    async def claim(self, key: str, patience: float) -> bytes | None:
        """Wait for a replica that is solving this key, and return its result. None means: solve it, then `settle`."""

    async def settle(self, key: str, result: bytes | None) -> None:
        """Keep the result, if there is one, and give up the claim."""

    async def start(self) -> None: ...

    async def close(self) -> None: ...
