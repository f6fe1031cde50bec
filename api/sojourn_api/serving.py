"""Runs the application under uvicorn, in one process or several."""

import contextlib
import gc
import ipaddress
import logging
import os
import signal
import sys
import tempfile
from collections.abc import Iterator

import uvicorn
from fastapi import FastAPI

from sojourn_service import logs
from sojourn_service.settings import Settings

log = logging.getLogger(__name__)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def warn_if_exposed(host: str, settings: Settings) -> None:
    if not settings.api_keys and not is_loopback(host):
        log.warning("Serving on %s without keys: anyone who can reach it can use it. Set SOJOURN_API_KEYS.", host)


def application() -> FastAPI:
    """What uvicorn calls in each server process."""
    from sojourn_api.app import create_app  # Not at the top: a supervising process has no use for it.

    settings = Settings()
    logs.configure(settings.log_level)
    app = create_app(settings)
    gc.freeze()  # A full collection would otherwise walk all of NumPy, SciPy and the schemas, in mid-request.
    return app


@contextlib.contextmanager
def _shared_metrics(processes: int) -> Iterator[None]:
    if processes == 1 or "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        yield
        return
    with tempfile.TemporaryDirectory(prefix="sojourn-metrics-") as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        yield


def serve(settings: Settings, *, host: str, port: int, processes: int) -> None:
    """Serve until SIGTERM or Ctrl-C, then let the running requests finish."""
    logs.configure(settings.log_level)
    warn_if_exposed(host, settings)
    os.environ["SOJOURN_WORKERS"] = str(max(1, settings.workers // processes))
    # Uvicorn raises the signal again when it has drained. That is a clean stop, and should look like one.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    longest = max(settings.batch_seconds, settings.queue_seconds) + settings.deadline_seconds
    with _shared_metrics(processes):
        uvicorn.run(
            f"{__name__}:application",
            factory=True,
            host=host,
            port=port,
            workers=processes,
            lifespan="on",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,  # Longer than proxies keep an idle connection, so that they close it first.
            timeout_graceful_shutdown=round(longest) + 10,
            timeout_worker_healthcheck=60,
        )
