"""Keeps an eye on the Redis of the jobs, so that health checks can tell how it is without waiting for it."""

import logging
import threading
from collections.abc import Callable
from typing import Literal

from redis import RedisError

from sojourn_service.jobs.store import JobStore
from sojourn_service.metrics import Metrics
from sojourn_service.redis_access import JOB_NEEDS, lacking
from sojourn_service.settings import Settings

JobsState = Literal["none", "ready", "full", "unavailable"]

log = logging.getLogger(__name__)


class Watch:
    """Tries a write several times a lease, and deletes the jobs whose time is up. A worker adds its own chores."""

    def __init__(self, settings: Settings, metrics: Metrics, chores: Callable[[JobStore, bool], None] | None = None):
        self._settings, self._metrics, self._chores = settings, metrics, chores
        self._stopping = threading.Event()
        self._is_vetted = False
        self.state: JobsState = "none"
        self.lack: str | None = None
        """What Redis does not permit, if that is why it is unavailable."""

    def _look(self, store: JobStore, url: str) -> JobsState:
        if not self._is_vetted:
            self.lack = lacking(url, JOB_NEEDS)
            if self.lack:
                return "unavailable"
            self._is_vetted = True
        store.delete_expired()
        is_full = store.is_full()
        if self._chores:
            self._chores(store, is_full)
        return "full" if is_full else "ready"

    def _update(self, store: JobStore, url: str) -> None:
        before, cause = self.state, None
        try:
            self.state = self._look(store, url)
        except Exception as error:
            # Only the type: the text of Redis's errors may hold a command, and so a user's data.
            self.state, self._is_vetted, cause = "unavailable", False, type(error).__name__
            if not isinstance(error, RedisError):
                log.exception("The jobs could not be looked after.")
        self._metrics.jobs_unavailable.set(self.state != "ready")
        if self.state != before and (before, self.state) != ("none", "ready"):
            level = logging.INFO if self.state == "ready" else logging.ERROR if self.lack else logging.WARNING
            log.log(level, f"The Redis of the jobs is {self.state}. {cause or self.lack or ''}".strip())

    def start(self) -> None:
        """Look once, and then go on in the background."""
        if (url := self._settings.jobs_url) is None:
            return
        store, stopping = JobStore(self._settings), threading.Event()

        def watch() -> None:
            with store.redis:
                while not stopping.wait(self._settings.lease_seconds / 4):
                    self._update(store, url)

        self._stopping = stopping
        self._update(store, url)
        threading.Thread(target=watch, name="sojourn-jobs-watch", daemon=True).start()

    def close(self) -> None:
        self._stopping.set()
