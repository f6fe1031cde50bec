"""Builds the application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from sojourn_api import gateway, health, history, jobs, problems, questions, web
from sojourn_api.access import Keys
from sojourn_api.middleware import Frame
from sojourn_api.routing import Shortcuts
from sojourn_api.spec import build_spec
from sojourn_service.dispatcher import Dispatcher
from sojourn_service.jobs.service import JobService
from sojourn_service.questions import all_questions
from sojourn_service.settings import Settings

DESCRIPTION = """\
Availability, failures, profit and maintenance decisions for repairable equipment.

All times and rates of a request share one time unit, whichever you like. In a request, null means absent. In a result,
null means infinite or undefined. Every result has `diagnostics`: read its `warnings` before you rely on it.
Errors are RFC 9457 problem documents, whose `errors` point at the fields to change.
"""


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    dispatcher: Dispatcher = app.state.dispatcher
    try:
        await dispatcher.start()
        await asyncio.to_thread(app.state.watch.start)
        yield
    finally:
        app.state.watch.close()
        await dispatcher.close()
        # For a program that runs the application again.
        app.state.dispatcher = Dispatcher(dispatcher.settings, dispatcher.metrics)


def create_app(settings: Settings | None = None) -> FastAPI:
    """The application, with settings from the environment unless they are given. It starts nothing until it is run."""
    settings = settings or Settings()
    app = FastAPIOffline(
        title="Sojourn",
        version=version("sojourn"),
        description=DESCRIPTION,
        lifespan=_lifespan,
        separate_input_output_schemas=False,
        redoc_url=None,
        static_url="/static-docs",
        # Without this the page shows a badge that it fetches from the internet.
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.dispatcher = Dispatcher(settings)
    app.state.jobs = JobService(settings, app.state.dispatcher.metrics)
    app.state.watch = app.state.jobs.watch
    app.state.paths = [
        f"/{name}" for name in (*all_questions(), "batch", "jobs", "healthz", "readyz", "metrics", "docs")
    ]
    app.state.shortcuts = {}
    app.add_middleware(Shortcuts, table=app.state.shortcuts)
    app.add_middleware(Frame, keys=Keys(settings.api_keys), metrics=app.state.dispatcher.metrics)
    problems.install(app)
    questions.install(app)
    app.include_router(history.router)
    jobs.install(app)
    health.install(app)
    web.install(app)
    gateway.install(app, settings)
    app.openapi = cache(partial(build_spec, app))  # type: ignore[method-assign]
    return app
