"""The cache that replicas share, with the claims that let only one of them solve a request."""

import asyncio
import hashlib
import logging
import time

from sojourn_service.cache.base import CacheState
from sojourn_service.cache.link import PROBE, Command, Link
from sojourn_service.metrics import Metrics
from sojourn_service.settings import MEGABYTE, Settings

MAX_ENTRY_BYTES = 16 * MEGABYTE
"""A larger result is not cached: sending it would hold up the other requests."""

_RESULT, _CLAIM = "sojourn:result:", "sojourn:claim:"
_HEAD = b'{"sha256":"%s","result":'
_HEAD_BYTES = len(_HEAD % (b"0" * 64))

log = logging.getLogger(__name__)


def _head(key: str, result: bytes) -> bytes:
    """The digest covers the key too, so that a sound entry under the wrong key is also caught."""
    return _HEAD % hashlib.sha256(key.encode() + result).hexdigest().encode()


def _is_live(milliseconds_left: object) -> bool:
    """Whether a claim is there and will lapse. One that never would is nobody's."""
    return isinstance(milliseconds_left, int) and milliseconds_left >= 0


class RedisCache:
    """A `Cache` whose entries are JSON with a digest, and expire.

    A claim is a key that its holder keeps renewing. If the holder dies it lapses, and a waiter takes it.
    """

    def __init__(self, url: str, settings: Settings, metrics: Metrics) -> None:
        self._link = Link(url, settings.redis_timeout_seconds, metrics)
        self._ttl, self._lease_ms = settings.cache_ttl_seconds, round(1000 * settings.lease_seconds)
        self._metrics = metrics
        self._held: set[str] = set()
        self._renewer: asyncio.Task[None] | None = None
        self._is_refusing = False

    @property
    def state(self) -> CacheState:
        return "redis" if self._link.is_up else "bypassed"

    @staticmethod
    def _opened(key: str, entry: object) -> bytes | None:
        if not isinstance(entry, bytes):
            return None
        result = entry[_HEAD_BYTES:-1]
        return result if entry.startswith(_head(key, result)) and entry.endswith(b"}") else None

    async def get(self, key: str) -> bytes | None:
        [entry] = await self._link.call(("GET", _RESULT + key)) or [None]
        result = self._opened(key, entry)
        if result is None and (isinstance(entry, bytes) or "WRONGTYPE" in str(entry)):
            log.warning("A cache entry is corrupt. Solving again.", extra={"fields": {"entry": key}})
            self._metrics.cache_faults.labels("corrupt").inc()
        return result

    async def awaited(self, key: str, patience: float) -> bytes | None:
        give_up_at, pause = time.monotonic() + patience, 0.005
        while replies := await self._link.call(("PTTL", _CLAIM + key), ("GET", _RESULT + key)):
            remaining, entry = replies
            if (result := self._opened(key, entry)) is not None or not _is_live(remaining):
                return result
            if time.monotonic() > give_up_at:
                break
            await asyncio.sleep(pause := min(1.5 * pause, 0.2))
        return None

    async def try_claim(self, key: str) -> bool:
        take = ("SET", _CLAIM + key, 1, "NX", "PX", self._lease_ms)
        if replies := await self._link.call(take, ("PTTL", _CLAIM + key), ("GET", _RESULT + key)):
            taken, remaining, entry = replies
            if self._opened(key, entry) is not None:
                if taken == b"OK":
                    await self._link.call(("DEL", _CLAIM + key))
                return False
            if taken is None and _is_live(remaining):  # A Redis that is full refuses the claim, and we solve.
                return False
        self._held.add(key)
        return True

    async def claim(self, key: str, patience: float) -> bytes | None:
        give_up_at = time.monotonic() + patience
        while (result := await self.awaited(key, give_up_at - time.monotonic())) is None:
            if await self.try_claim(key) or time.monotonic() > give_up_at:
                break
        return result

    async def settle(self, key: str, result: bytes | None) -> None:
        self._held.discard(key)
        release: Command = ("DEL", _CLAIM + key)
        if result is None or len(result) > MAX_ENTRY_BYTES:
            await self._link.call(release)
            return
        entry = _head(key, result) + result + b"}"
        if replies := await self._link.call(("SET", _RESULT + key, entry, "EX", self._ttl), release):
            self._note_write(replies[0])

    def _note_write(self, reply: object) -> None:
        was_refusing, self._is_refusing = self._is_refusing, isinstance(reply, Exception)
        if self._is_refusing:
            self._metrics.cache_faults.labels("refused").inc()
            if not was_refusing:
                log.warning("Redis refuses new results: %s", reply)

    async def _renew(self) -> None:
        while True:
            await asyncio.sleep(self._lease_ms / 4000)
            # The probe finds a lost or demoted Redis even while there is nothing to write.
            await self._link.call(PROBE, *(("SET", _CLAIM + key, 1, "XX", "PX", self._lease_ms) for key in self._held))

    async def start(self) -> None:
        await self._link.call(PROBE)
        self._renewer = asyncio.create_task(self._renew())

    async def close(self) -> None:
        if self._renewer is not None:
            self._renewer.cancel()
        await self._link.close()
