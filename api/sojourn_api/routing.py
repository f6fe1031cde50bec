"""Routes whose JSON body the spec describes but FastAPI does not read."""

import inspect
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from typing import Annotated, Any, NamedTuple

from fastapi import Body, FastAPI, Request, Response
from fastapi.openapi.models import Example as OpenApiExample
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from sojourn_service.questions.base import Example

Handler = Callable[[Request], Awaitable[Response]]


class Shortcut(NamedTuple):
    """A route that needs nothing of FastAPI but its place in the spec."""

    route: BaseRoute
    handler: Handler


class Shortcuts:
    """Finds those routes in a table. The router and its layers would cost as much as the rest of a cache hit."""

    def __init__(self, app: ASGIApp, table: Mapping[str, Shortcut]) -> None:
        self._app, self._table = app, table

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_post = scope.get("method") == "POST"
        if not (is_post and (found := self._table.get(scope["path"].removeprefix(scope.get("root_path", ""))))):
            return await self._app(scope, receive, send)
        scope["route"] = found.route
        response = await found.handler(Request(scope, receive))
        await response(scope, receive, send)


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
    app.state.shortcuts[path] = Shortcut(app.router.routes[-1], handler)
