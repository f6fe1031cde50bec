"""Builds the application."""

from collections.abc import Awaitable, Callable
from typing import Any

from fastapi import FastAPI, Request, Response

from sojourn_api.exchange import respond
from sojourn_service.intake import decode
from sojourn_service.problems import Refusal
from sojourn_service.question import Question
from sojourn_service.questions import all_questions
from sojourn_service.settings import Settings


def _endpoint(question: Question[Any, Any]) -> Callable[[Request], Awaitable[Response]]:
    async def ask(request: Request) -> Response:
        return await respond(request, question, decode(await request.body()))

    return ask


def create_app(settings: Settings | None = None) -> FastAPI:
    """The application, with settings from the environment unless they are given."""
    app = FastAPI(title="Sojourn")
    app.state.settings = settings or Settings()

    @app.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        return Response(refusal.json(), refusal.status, media_type="application/problem+json")

    @app.get("/healthz")
    @app.get("/readyz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    for name, question in all_questions().items():
        if "/" not in name:
            app.post(f"/{name}")(_endpoint(question))
    return app
