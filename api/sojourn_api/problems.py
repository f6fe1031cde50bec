"""Turns every failure into a problem response."""

from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from sojourn_models.errors import Fault, InvalidModel
from sojourn_service.intake.wording import listed, shown, suggestion
from sojourn_service.problems import Kind, Refusal

PROBLEM_JSON = "application/problem+json"
METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


def problem_response(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    response = Response(refusal.json(), refusal.status, headers, PROBLEM_JSON)
    if refusal.status == 503:
        response.headers["Retry-After"] = str(refusal.retry_after)
    if refusal.status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _allowed(request: Request) -> list[str]:
    """The methods of every route at this path. Starlette names those of the first alone."""
    scopes = {method: {**request.scope, "method": "GET" if method == "HEAD" else method} for method in METHODS}
    return [
        method
        for method, scope in scopes.items()
        if scope["method"] != request.method
        and any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)
    ]


def _from_router(request: Request, error: HTTPException) -> Response:
    # A mount adds its own path to `root_path`, and keeps the gateway's prefix in `app_root_path`.
    path = request.scope["path"].removeprefix(request.scope.get("app_root_path", request.scope.get("root_path", "")))
    if error.status_code == 405:
        allowed = ["GET", "HEAD"] if path.startswith("/static") else _allowed(request)
        detail = f"Use {' or '.join(allowed)} for {shown(path)}, not {request.method}."
        return problem_response(Refusal(Kind.METHOD_NOT_ALLOWED, detail), {"Allow": ", ".join(allowed)})
    if error.status_code == 404:
        paths = request.app.state.paths
        detail = f"There is nothing at {shown(path)}. {suggestion(path, paths)}The endpoints are {listed(paths)}."
        return problem_response(Refusal(Kind.NOT_FOUND, detail))
    return problem_response(Refusal(Kind.MALFORMED, str(error.detail)))


def _from_parameters(error: RequestValidationError) -> Refusal:
    faults = []
    for found in error.errors():
        source, *location = found["loc"]
        name = f"{source} parameter {shown(location[0])}" if location else source
        faults.append(Fault(tuple(location), f"Change the {name}. {found['msg'].rstrip('.')}."))
    return Refusal.of(Kind.INVALID_REQUEST, faults)


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _from_router(request, error)
    if isinstance(error, RequestValidationError):
        return problem_response(_from_parameters(error))
    if isinstance(error, InvalidModel):
        return problem_response(Refusal.of_model(error))
    assert isinstance(error, Refusal)
    return problem_response(error)


def install(app: FastAPI) -> None:
    for kind in (Refusal, InvalidModel, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _handle)
