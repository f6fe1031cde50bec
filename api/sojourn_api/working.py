"""Runs a job worker, with its health checks and metrics on a port if it is given one."""

import asyncio
import contextlib
import logging
import signal
import socket
from collections.abc import Iterator

import uvicorn
from fastapi import FastAPI, Request

from sojourn_api import health, problems
from sojourn_api.access import Keys
from sojourn_api.middleware import Frame
from sojourn_api.serving import SERVER_OPTIONS
from sojourn_service.jobs.worker import JobWorker
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import Settings, SetupError

log = logging.getLogger(__name__)


class _SideServer(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The signals are the worker's."""
        yield


async def _readiness(request: Request) -> health.Readiness:
    readiness = await health.readiness(request)
    if readiness.jobs != "ready":
        raise Refusal(Kind.JOBS_UNAVAILABLE, f"The Redis of the jobs is {readiness.jobs}, so this worker waits.")
    return readiness


def _side_app(worker: JobWorker, settings: Settings) -> FastAPI:
    app = FastAPI(openapi_url=None)
    routes = {"/healthz": health.health, "/readyz": _readiness, "/metrics": health.metrics}
    app.state.dispatcher, app.state.watch, app.state.paths = worker.dispatcher, worker.watch, list(routes)
    app.add_middleware(Frame, keys=Keys(settings.api_keys), metrics=worker.dispatcher.metrics)
    problems.install(app)
    for path, endpoint in routes.items():
        app.get(path)(endpoint)
    return app


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise SetupError(f"Port {port} of {host} cannot be opened: {error.strerror}.") from None


async def _run(worker: JobWorker, settings: Settings, listener: socket.socket | None) -> int:
    loop, told_to_stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(told_to_stop.set))
    async with contextlib.AsyncExitStack() as stack:
        await worker.start()
        stack.push_async_callback(worker.close)
        if listener is not None:
            server = _SideServer(uvicorn.Config(_side_app(worker, settings), lifespan="off", **SERVER_OPTIONS))
            stack.push_async_callback(asyncio.wait, [asyncio.create_task(server.serve([listener]))])
            stack.callback(setattr, server, "should_exit", True)
            log.info("Health checks and metrics are on http://%s:%d", *listener.getsockname()[:2])
        while not worker.dispatcher.pool.is_broken:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(told_to_stop.wait(), settings.lease_seconds / 4)
                return 0
        log.error("No solver process could be started for a long time. Exiting, to be restarted.")
        return 1


def work(settings: Settings, *, host: str, port: int | None) -> int:
    """Work until SIGTERM or Ctrl-C, or until no solver process can be had. Returns the exit status."""
    try:
        worker = JobWorker(settings)
    except Refusal as refusal:
        raise SetupError(refusal.detail) from None
    return asyncio.run(_run(worker, settings, None if port is None else _listen(host, port)))
