"""Serving under a gateway's prefix, and to pages from other origins."""

from collections.abc import Collection

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from sojourn_service.settings import Settings


class UnderPrefix:
    """Takes a path with the prefix or without it, since gateways differ and health checks come past the gateway."""

    def __init__(self, app: ASGIApp, prefix: str, own_paths: Collection[str]) -> None:
        self._app, self._prefix, self._own_paths = app, prefix, own_paths

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            path = scope["path"]
            if f"{path}/".startswith(f"{self._prefix}/") and path not in self._own_paths:
                path = path.removeprefix(self._prefix) or "/"
            scope = {**scope, "root_path": self._prefix, "path": self._prefix + path}
        await self._app(scope, receive, send)


def install(app: FastAPI, settings: Settings) -> None:
    """Call this last: a browser's preflight carries no key, and its page must be able to read a refusal."""
    if settings.root_path:
        app.add_middleware(UnderPrefix, prefix=settings.root_path, own_paths=app.state.paths)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=["Location", "Retry-After", "X-Cache", "X-Request-ID"],
        )
