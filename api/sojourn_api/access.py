"""Who may ask. With keys set, everything needs one but the health checks and the pages, which hold no data."""

import hashlib
import hmac
from collections.abc import Iterable

from pydantic import SecretStr
from starlette.types import Scope

from sojourn_service.problems import Kind, Refusal

OPEN_PATHS = frozenset({"/", "/favicon.ico", "/docs", "/openapi.json", "/healthz", "/readyz"})
OPEN_FOLDERS = ("/static/", "/static-docs/")


def _digest(key: bytes) -> bytes:
    """Digests are compared, not keys, so that the time taken does not even tell a key's length."""
    return hashlib.sha256(key).digest()


def _presented(scope: Scope) -> list[bytes]:
    keys = []
    for name, value in scope["headers"]:
        if name == b"x-api-key":
            keys.append(value.strip())
        elif name == b"authorization" and value[:7].lower() == b"bearer ":
            keys.append(value[7:].strip())
    return keys


def _is_open(scope: Scope) -> bool:
    path = scope["path"].removeprefix(scope.get("root_path", ""))
    return scope["method"] in ("GET", "HEAD") and (path in OPEN_PATHS or path.startswith(OPEN_FOLDERS))


class Keys:
    """The keys that callers may present."""

    def __init__(self, keys: Iterable[SecretStr]) -> None:
        self._digests = [_digest(key.get_secret_value().encode(errors="surrogateescape")) for key in keys]

    def check(self, scope: Scope) -> None:
        """Refuse a request that needs a key and has no right one."""
        if not self._digests or _is_open(scope):
            return
        presented = [_digest(key) for key in _presented(scope)]
        if not sum(hmac.compare_digest(given, known) for given in presented for known in self._digests):
            start = "This key is not known. Send a valid one" if presented else "Send a key"
            raise Refusal(Kind.UNAUTHORIZED, f"{start}, as `Authorization: Bearer KEY` or as `X-API-Key: KEY`.")
