"""What a cache does."""

from typing import Literal, Protocol

CacheState = Literal["memory", "redis", "bypassed"]


class Cache(Protocol):
    """Results by key. No method raises: a cache that is out of order has nothing and keeps nothing."""

    @property
    def state(self) -> CacheState: ...

    async def get(self, key: str) -> bytes | None:
        """The result, if there is one."""

    async def awaited(self, key: str, patience: float) -> bytes | None:
        """The result, after waiting for a replica that is solving this key. None if there is neither."""

    async def try_claim(self, key: str) -> bool:
        """Claim the key, unless it has a result or another has the claim. True means: solve it, then `settle`."""

    async def claim(self, key: str, patience: float) -> bytes | None:
        """Both in turn, until there is a result or the claim is had. None means: solve it, then `settle`."""

    async def settle(self, key: str, result: bytes | None) -> None:
        """Keep the result, if there is one, and give up the claim."""

    async def start(self) -> None: ...

    async def close(self) -> None: ...
