"""Results by key, in memory or in Redis."""

from sojourn_service.cache.base import Cache
from sojourn_service.cache.keys import key_for
from sojourn_service.cache.memory import MemoryCache
from sojourn_service.cache.shared import RedisCache

__all__ = ["Cache", "MemoryCache", "RedisCache", "key_for"]
