"""Serves the web page: its own files, and Plotly's script from the installed `plotly` package."""

import html
import mimetypes
import os
from importlib.metadata import distribution
from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.responses import HTMLResponse
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

FOLDER = Path(__file__).parent / "static"
PLOTLY = "plotly.min.js"

POLICY = "; ".join(
    [
        "default-src 'none'",
        "script-src 'self'",
        "style-src 'self' 'unsafe-inline'",  # Plotly writes its style sheet into the page.
        "img-src 'self' data: blob:",  # It saves a plot as a picture through these two.
        "connect-src 'self'",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
    ]
)
# `no-cache` has the browser check each file's ETag, so that an upgrade never mixes old modules with new ones.
HEADERS = {"Content-Security-Policy": POLICY, "Cache-Control": "no-cache", "Referrer-Policy": "no-referrer"}


class _Files(StaticFiles):
    def lookup_path(self, path: str) -> tuple[str, os.stat_result | None]:
        if path == PLOTLY:
            script = str(distribution("plotly").locate_file(f"plotly/package_data/{PLOTLY}"))
            return script, os.stat(script)
        return super().lookup_path(path)

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(HEADERS)
        return response


def install(app: FastAPI) -> None:
    # Browsers run a module only under this type, and the Windows registry often gives another.
    mimetypes.add_type("text/javascript", ".js")
    files = _Files(directory=FOLDER)

    async def page(request: Request) -> Response:
        if not (prefix := request.scope.get("root_path", "").rstrip("/")):
            return await files.get_response("index.html", request.scope)
        # Behind a gateway, the address in the browser may lack its last slash, which relative addresses depend on.
        text = (FOLDER / "index.html").read_text(encoding="utf-8")
        based = text.replace("<head>", f'<head><base href="{html.escape(prefix)}/">', 1)
        policy = POLICY.replace("base-uri 'none'", "base-uri 'self'")
        return HTMLResponse(based, headers=HEADERS | {"Content-Security-Policy": policy})

    async def icon(request: Request) -> Response:
        return await files.get_response("icon.svg", request.scope)

    app.add_route("/", page, include_in_schema=False)
    app.add_route("/favicon.ico", icon, include_in_schema=False)
    app.mount("/static", files)
