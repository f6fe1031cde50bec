"""The settings of the service, read from environment variables that start with `SOJOURN_`."""

import math
import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from redis.connection import parse_url

MEGABYTE = 2**20


def usable_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text(encoding="ascii").split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):
        return cores


class Settings(BaseSettings):
    """Everything that an operator can set. An empty variable counts as unset."""

    model_config = SettingsConfigDict(
        env_prefix="SOJOURN_",
        env_ignore_empty=True,
        frozen=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
    )

    redis_url: SecretStr | None = None
    """The Redis that holds the cache and the jobs. Without it the cache is in memory and there are no jobs."""
    jobs_redis_url: SecretStr | None = None
    """A Redis of their own for the jobs."""
    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    """The keys that callers may present, separated by commas. Without any, the service is open."""
    workers: int = Field(default_factory=usable_cores, ge=1, le=1024)
    """The number of solver processes."""
    deadline_seconds: float = Field(default=60, gt=0, le=86_400)
    """How long one solve may run before its process is killed."""
    worker_memory_mb: int = Field(default=4096, ge=0)
    """The most memory that one solver process may take; 0 for no limit."""
    queue_size: int = Field(default=64, ge=0)
    """How many requests may wait for a solver process. The next one is answered with 503."""
    queue_seconds: float = Field(default=60, gt=0, le=86_400)
    """How long a request may wait for a solver process before it is answered with 503."""
    batch_seconds: float = Field(default=300, gt=0, le=86_400)
    """For how long a batch may start solves. Items that are left get a problem."""
    max_body_mb: float = Field(default=8, gt=0, le=400)
    """The largest JSON body."""
    max_upload_mb: float = Field(default=32, gt=0, le=400)
    """The largest work-order file or job."""
    cache_mb: float = Field(default=128, ge=0, allow_inf_nan=False)
    """The size of the cache in memory, which is used when there is no Redis."""
    cache_ttl_seconds: int = Field(default=7 * 86_400, ge=1, le=10**9)
    """How long Redis keeps a result."""
    redis_timeout_seconds: float = Field(default=0.5, gt=0, le=60)
    """How long the cache may take to answer before it is bypassed."""
    job_retention_seconds: int = Field(default=7 * 86_400, ge=1, le=10**9)
    """How long a job is kept after it ends."""
    lease_seconds: float = Field(default=5, ge=0.5, le=3600)
    """How long a replica or a job worker may be silent before another takes over its work."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe log lines that are written. At `info` there is one line for each request."""

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split(cls, keys: object) -> object:
        if not isinstance(keys, str):
            return keys
        if found := [key.strip() for key in keys.split(",") if key.strip()]:
            return found
        raise ValueError("Give at least one key, or unset the variable to serve without keys.")

    @field_validator("redis_url", "jobs_redis_url")
    @classmethod
    def _readable(cls, url: SecretStr | None) -> SecretStr | None:
        try:
            if url is not None:
                parse_url(url.get_secret_value())  # type: ignore[no-untyped-call]
        except ValueError:
            raise ValueError("Give a URL such as redis://localhost:6379/0.") from None
        return url

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: object) -> object:
        return level.lower() if isinstance(level, str) else level

    @property
    def max_body_bytes(self) -> int:
        return int(self.max_body_mb * MEGABYTE)

    @property
    def max_upload_bytes(self) -> int:
        return int(self.max_upload_mb * MEGABYTE)
