"""Runs the application under uvicorn, in one process or several."""

import contextlib
import gc
import ipaddress
import logging
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import uvicorn

from sojourn_service import logs, preflight
from sojourn_service.pool.forking import FORK_SERVER
from sojourn_service.settings import Settings

if TYPE_CHECKING:
    from fastapi import FastAPI

SERVER_OPTIONS: dict[str, Any] = {
    # httptools is faster, but drops the body of a request that offers an upgrade to HTTP/2, as Java's client does.
    "http": "h11",
    "ws": "none",
    "log_config": None,
    "access_log": False,
    "server_header": False,
    "timeout_keep_alive": 75,  # Longer than proxies keep an idle connection, so that they close it first.
}
"""Uvicorn takes uvloop by itself, where that is installed."""

_SHARED_FOLDER = "_SOJOURN_SHARED_FOLDER"
_SWITCH_SECONDS = 0.001
"""While a thread reads a large body, the event loop waits this long each time it needs the interpreter."""

log = logging.getLogger(__name__)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def warn_if_exposed(host: str, settings: Settings) -> None:
    if not settings.api_keys and not is_loopback(host):
        log.warning("Serving on %s without keys: anyone who can reach it can use it. Set SOJOURN_API_KEYS.", host)


def _takes_spare_worker(folder: Path) -> bool:
    """Each solver process that is left over by the division is a file. Its lock is free again when its holder dies."""
    if sys.platform != "win32":
        import fcntl

        for file in folder.glob("spare-*"):
            descriptor = os.open(file, os.O_RDONLY)
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            os.close(descriptor)
    return False


def _stop_with_supervisor(folder: Path) -> None:
    """Drain and exit if it is killed, or the port would stay taken by a server that nothing looks after."""
    if (supervisor := multiprocessing.parent_process()) is not None:
        supervisor.join()
        log.warning("The supervising process has died. Stopping.")
        shutil.rmtree(folder, ignore_errors=True)
        os.kill(os.getpid(), signal.SIGTERM)


def application() -> "FastAPI":
    """What uvicorn calls in each server process."""
    settings = Settings()
    logs.configure(settings.log_level)
    if folder := os.environ.get(_SHARED_FOLDER):
        Path(folder).mkdir(0o700, exist_ok=True)
        threading.Thread(target=_stop_with_supervisor, args=[Path(folder)], daemon=True).start()
        settings = settings.model_copy(update={"workers": settings.workers + _takes_spare_worker(Path(folder))})
    if hasattr(os, "fork"):
        FORK_SERVER.launch()  # It loads while this process does.
    from sojourn_api.app import create_app  # Not at the top: a supervising process has no use for it.

    app = create_app(settings)
    gc.freeze()  # A full collection would otherwise walk all of NumPy, SciPy and the schemas, in mid-request.
    sys.setswitchinterval(_SWITCH_SECONDS)
    return app


@contextlib.contextmanager
def _shared(workers: int, processes: int) -> Iterator[None]:
    """Divide the solver processes among the server processes, and give those a folder for their metrics."""
    if workers < processes:
        log.warning("Each of the %d server processes needs a solver process, so there will be as many.", processes)
    each, spare = divmod(max(workers, processes), processes)
    os.environ["SOJOURN_WORKERS"] = str(each)
    if processes == 1:
        yield
        return
    FORK_SERVER.close()
    in_memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None  # Out of reach of what cleans /tmp.
    with tempfile.TemporaryDirectory(prefix="sojourn-", dir=in_memory, ignore_cleanup_errors=True) as folder:
        os.environ[_SHARED_FOLDER] = folder
        os.environ.setdefault("PROMETHEUS_MULTIPROC_DIR", folder)
        for number in range(spare):
            Path(folder, f"spare-{number}").touch()
        yield


def serve(settings: Settings, *, host: str, port: int, processes: int) -> None:
    """Serve until SIGTERM or Ctrl-C, then let the running requests finish. Raises `SetupError`."""
    logs.configure(settings.log_level)
    preflight.check(settings, needs_jobs=False)
    warn_if_exposed(host, settings)
    # Uvicorn raises the signal again when it has drained. That is a clean stop, and should look like one.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    longest = max(settings.batch_seconds, settings.queue_seconds) + settings.deadline_seconds
    with _shared(settings.workers, processes):
        uvicorn.run(
            f"{__name__}:application",
            factory=True,
            host=host,
            port=port,
            workers=processes,
            lifespan="on",
            timeout_graceful_shutdown=round(longest) + 10,
            timeout_worker_healthcheck=60,
            **SERVER_OPTIONS,
        )
