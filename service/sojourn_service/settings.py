"""The settings of the service, read from environment variables that start with `SOJOURN_`."""

import re
from typing import Annotated, Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from sojourn_service.cores import usable_cores

MEGABYTE = 2**20


class SetupError(Exception):
    """The settings cannot work on this machine or with this Redis. The message says what to change."""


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
    """The most memory that one solver process may reserve; 0 for no limit."""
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
    body_memory_mb: float = Field(default=128, gt=0, allow_inf_nan=False)
    """The room for the bodies that a server process holds at once. Further large ones wait unread."""
    root_path: str = ""
    """The prefix under which a gateway serves Sojourn, such as /tools/sojourn."""
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    """The origins whose pages may call the service from a browser, separated by commas."""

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
        if url is not None:
            from sojourn_service.redis_access import check_url  # Not at the top: most commands need no Redis.

            check_url(url.get_secret_value())
        return url

    @field_validator("root_path")
    @classmethod
    def _prefix(cls, path: str) -> str:
        segments = path.strip("/").split("/") if path.strip("/") else []
        if not all(re.fullmatch(r"[\w~-][\w.~-]*", segment, re.ASCII) for segment in segments):
            raise ValueError("Give a path such as /tools/sojourn, of letters, digits and - _ . ~")
        return "".join(f"/{segment}" for segment in segments)

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _origins(cls, given: object) -> object:
        if not isinstance(given, str | list | tuple):
            return given
        texts = given.split(",") if isinstance(given, str) else map(str, given)
        origins = [text.strip().rstrip("/").lower() for text in texts if text.strip()]
        if not all(re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[\w.:\[\]-]+", origin) for origin in origins):
            raise ValueError("Give origins such as https://erp.example.com, with no path, or * for all.")
        # A browser leaves out the default port.
        return [re.sub(r"^(http://.*):80$|^(https://.*):443$", r"\1\2", origin) for origin in origins]

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: object) -> object:
        return level.lower() if isinstance(level, str) else level

    @property
    def jobs_url(self) -> str | None:
        """The URL of the Redis that holds the jobs, if there is one."""
        url = self.jobs_redis_url or self.redis_url
        return url.get_secret_value() if url else None

    @property
    def max_body_bytes(self) -> int:
        return int(self.max_body_mb * MEGABYTE)

    @property
    def max_upload_bytes(self) -> int:
        return int(self.max_upload_mb * MEGABYTE)
