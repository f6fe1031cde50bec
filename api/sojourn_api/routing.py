"""Routes whose JSON body the spec describes but FastAPI does not read."""

import inspect
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from typing import Annotated, Any

from fastapi import Body, FastAPI, Request, Response
from fastapi.openapi.models import Example as OpenApiExample
from fastapi.routing import APIRoute
from pydantic import BaseModel

from sojourn_service.questions.base import Example

Handler = Callable[[Request], Awaitable[Response]]


class _RawRoute(APIRoute):
    """Calls its endpoint with the bare request. The endpoint's signature serves the spec alone."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


def add_post(
    app: FastAPI, path: str, handler: Handler, body: type[BaseModel], examples: Mapping[str, Example], **options: Any
) -> None:
    """Add a route that decodes and validates its own body, so that it can word the faults and skip both for a hit."""

    async def endpoint(request: Request) -> Response:
        return await handler(request)

    shown = {name: OpenApiExample(summary=case.summary, value=dict(case.request)) for name, case in examples.items()}
    annotation = Annotated[body, Body(openapi_examples=shown)]  # type: ignore[valid-type]
    parameter = inspect.Parameter("body", inspect.Parameter.KEYWORD_ONLY, annotation=annotation)
    endpoint.__signature__ = inspect.Signature([parameter])  # type: ignore[attr-defined]
    app.router.add_api_route(path, endpoint, methods=["POST"], route_class_override=_RawRoute, **options)
