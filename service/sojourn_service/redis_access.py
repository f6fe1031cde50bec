"""What Sojourn needs of a Redis, and the check that it gets it."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from redis import (
    AuthenticationError,
    ConnectionError,
    ConnectionPool,
    ReadOnlyError,
    Redis,
    RedisError,
    ResponseError,
    exceptions,
)
from redis.backoff import NoBackoff
from redis.connection import Connection, parse_url
from redis.retry import Retry


class Needs(NamedTuple):
    """The key patterns of a use of Redis, and a harmless sample of each command, in which `?` stands for a key."""

    patterns: tuple[str, ...]
    samples: tuple[str, ...]

    @property
    def commands(self) -> list[str]:
        return [sample.split()[0].lower() for sample in self.samples]


CACHE_NEEDS = Needs(("sojourn:*",), ("DEL ?", "GET ?", "PTTL ?", "SET ? 1 PX 1"))
JOB_NEEDS = Needs(
    ("sojourn:*", "rq:*"),
    (
        *("MULTI", "EXEC", "WATCH ?", "UNWATCH", "EVALSHA 0 0", "SCRIPT|LOAD 0", "TIME"),
        *("DEL ?", "EXISTS ?", "EXPIRE ? 1", "GET ?", "PERSIST ?", "SET ? 1", "UNLINK ?"),
        *("HDEL ? 1", "HGET ? 1", "HGETALL ?", "HINCRBY ? 1 1", "HINCRBYFLOAT ? 1 1", "HLEN ?", "HMGET ? 1"),
        *("HEXISTS ? 1", "HSET ? 1 1", "HSETNX ? 1 1"),
        *("BLMOVE ? ? LEFT LEFT 1", "LMOVE ? ? LEFT LEFT", "LPUSH ? 1", "LRANGE ? 0 0", "LREM ? 0 1", "RPUSH ? 1"),
        *("SADD ? 1", "SMEMBERS ?", "SREM ? 1", "XADD ? * 1 1"),
        *("ZADD ? 1 1", "ZCARD ?", "ZRANGE ? 0 0", "ZRANGEBYSCORE ? 0 0", "ZREM ? 1", "ZREMRANGEBYSCORE ? 0 0"),
    ),
)
"""Those of the job store, and those of RQ."""

_CHECK_SECONDS = 2
_OWN_OPTIONS = ("decode_responses", "encoding", "encoding_errors")


class Demoted(ConnectionError):
    """The node has become a replica. A new connection to the same address may reach its successor."""


def is_demotion(error: ResponseError) -> bool:
    """Also in a script's error, and in that of a blocked command."""
    said = any(words in str(error) for words in ("-READONLY", "instance state changed"))
    return said or isinstance(error, ReadOnlyError | exceptions.MasterDownError)


def check_url(url: str) -> None:
    """Raise `ValueError` for a URL that would fail only once it is used. The message holds none of its values."""
    try:
        options = parse_url(url)  # type: ignore[no-untyped-call]
    except ValueError:
        raise ValueError("Give a URL such as redis://localhost:6379/0.") from None
    kind = {name: options.pop(name) for name in ("connection_class", "path") if name in options}
    for name, value in options.items():
        if name in _OWN_OPTIONS:
            raise ValueError(f"Remove `{name}` from the URL: Sojourn reads and writes bytes.")
        try:
            ConnectionPool(**kind, **{name: value}).make_connection()
        except Exception:
            advice = "For TLS write rediss://, and otherwise redis://." if name.startswith("ssl") else "Check its name."
            raise ValueError(f"Remove or correct `{name[:40]}` in the URL. {advice}") from None


def client(url: str, timeout: float) -> Redis:
    """A blocking client that drops its connections when it finds itself on a demoted node."""
    options = parse_url(url)  # type: ignore[no-untyped-call]

    class Following(options.get("connection_class", Connection)):  # type: ignore[misc]
        def read_response(self, *arguments: Any, **keywords: Any) -> Any:
            try:
                return super().read_response(*arguments, **keywords)
            except ResponseError as error:
                if not is_demotion(error):
                    raise
                self.disconnect()
                pool.disconnect(inuse_connections=False)
                raise Demoted("The node is a read-only replica.") from None

    options |= {"socket_timeout": timeout, "socket_connect_timeout": timeout, "retry": Retry(NoBackoff(), 0)}
    pool = ConnectionPool(**options | {"connection_class": Following})
    return Redis.from_pool(pool)


def _refusal(connection: Any, sample: str, key: str) -> str | None:
    """Why Redis will never run this command. A Redis that is full, busy or a replica may yet."""
    try:
        connection.send_command(*sample.replace("|", " ").replace("?", key).split())
        connection.read_response()
    except exceptions.NoPermissionError as error:
        return "key" if "access" in str(error) else "command"
    except (exceptions.AskError, exceptions.ClusterDownError, exceptions.ClusterCrossSlotError):
        return "cluster"
    except ResponseError as error:
        return "command" if "unknown" in str(error).lower() else None
    return None


def _refusals(connection: Any, needs: Needs) -> Iterator[str]:
    """Redis checks a command when it is queued in a transaction. That one is never run, so nothing is written."""
    samples, key = list(needs.samples), "sojourn:probe"
    if "MULTI" in samples:
        for sample in ("WATCH ?", "UNWATCH", "MULTI", "EXEC"):
            samples.remove(sample)
            if _refusal(connection, sample, key) == "command":
                yield f"the command {sample.split()[0]}"
        if _refusal(connection, "MULTI", key):
            return
    for pattern in needs.patterns:
        if refusal := _refusal(connection, "DEL ?", pattern.replace("*", "probe")):
            yield {"key": f"the keys {pattern}", "cluster": "plain keys, being a cluster"}.get(refusal, "")
    for sample in samples:
        if _refusal(connection, sample, key) == "command":
            yield f"the command {sample.split()[0].replace('|', ' ')}"


def lacking(url: str, needs: Needs) -> str | None:
    """What this Redis refuses of what is needed, as a sentence; None if nothing. Raises `RedisError` if it is away."""
    options = parse_url(url)  # type: ignore[no-untyped-call]
    timeouts = {"socket_timeout": _CHECK_SECONDS, "socket_connect_timeout": _CHECK_SECONDS}
    connection: Any = ConnectionPool(**options | timeouts | {"retry": Retry(NoBackoff(), 0)}).make_connection()
    try:
        connection.connect()
        refused = list(filter(None, _refusals(connection, needs)))
    except AuthenticationError:
        return "Redis refuses the user name or the password."
    except ResponseError as error:
        return f"Redis refuses the connection: {error}."
    finally:
        connection.disconnect()
    advice = "The section on Redis in docs/operations.md lists what is needed."
    return f"Redis refuses {', '.join(refused)}. {advice}" if refused else None


def lacking_if_there(url: str, needs: Needs) -> str | None:
    """As `lacking`, but a Redis that is away lacks nothing: the service starts without it."""
    with contextlib.suppress(RedisError):
        return lacking(url, needs)
    return None
