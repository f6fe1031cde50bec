"""`/healthz`, `/readyz` and `/metrics`."""

from typing import Literal

from fastapi import FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from sojourn_api.exchange import dispatcher_of
from sojourn_models.schema import Result
from sojourn_service.cache.base import CacheState
from sojourn_service.jobs.watch import JobsState
from sojourn_service.problems import Kind, Refusal


class Health(Result):
    """The server is alive."""

    status: Literal["ok"]
    """Always `ok`."""


class Readiness(Health):
    """The server can solve."""

    cache: CacheState
    """Where results are kept: `memory`, `redis`, or `bypassed` while Redis is out of reach or read-only."""
    jobs: JobsState
    """The Redis of the jobs: `ready`, `full`, `unavailable` while it cannot be written to, or `none`."""
    workers: int
    """The number of solver processes of the server process that answered."""
    solver_version: str
    """A hash of the solver's source. Replicas share cached results only if theirs are equal."""


async def health(request: Request) -> Health:
    """Answers however busy the server is. 503 once it has long been unable to start a solver process: restart it."""
    if dispatcher_of(request).pool.is_broken:
        raise Refusal(Kind.UNAVAILABLE, "No solver process could be started for a long time. Restart the service.")
    return Health(status="ok")


async def readiness(request: Request) -> Readiness:
    """503 if no solver process can be started. Busy processes and a lost Redis leave the server ready."""
    dispatcher = dispatcher_of(request)
    if not dispatcher.pool.is_working:
        raise Refusal(Kind.UNAVAILABLE, "No solver process can be started. The service's log has the cause.")
    return Readiness(
        status="ok",
        cache=dispatcher.cache.state,
        jobs=request.app.state.watch.state,
        workers=dispatcher.settings.workers,
        solver_version=dispatcher.version,
    )


async def metrics(request: Request) -> Response:
    """Requests, cache hits, solves and the state of the pool, in Prometheus's text format."""
    dispatcher = dispatcher_of(request)
    return Response(await dispatcher.readers.read(dispatcher.metrics.render, 0), media_type=CONTENT_TYPE_LATEST)


def install(app: FastAPI) -> None:
    for path, check, summary in (("/healthz", health, "Is it alive?"), ("/readyz", readiness, "Can it solve?")):
        app.get(path, operation_id=check.__name__, summary=summary, tags=["operations"])(check)
    app.get(
        "/metrics", operation_id="metrics", summary="Metrics", response_class=PlainTextResponse, tags=["operations"]
    )(metrics)
