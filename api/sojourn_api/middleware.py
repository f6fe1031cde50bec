"""What happens around every request: its id, the key, the log line, the metrics, and a last catch."""

import logging
import random
import re
import time

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sojourn_api.access import Keys
from sojourn_api.exchange import ON_END
from sojourn_api.problems import METHODS, problem_response
from sojourn_service import logs
from sojourn_service.metrics import Metrics
from sojourn_service.problems import Kind, Refusal

CLIENT_LEFT = 499
"""The status in logs and metrics when nobody was there to take a response."""

_USABLE_ID = re.compile(rb"[\w.:=/+-]{1,128}")
_PROBES = ("/healthz", "/readyz", "/metrics")

log = logging.getLogger("sojourn_api.requests")


def _request_id(scope: Scope) -> str:
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _USABLE_ID.fullmatch(value):
            return str(value.decode())
    return f"{random.getrandbits(96):024x}"


class Frame:
    """Plain ASGI middleware, since Starlette's base class would cost more than a cache hit."""

    def __init__(self, app: ASGIApp, keys: Keys, metrics: Metrics) -> None:
        self._app, self._keys, self._metrics = app, keys, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, request_id = time.perf_counter(), _request_id(scope)
        token = logs.request_id.set(request_id)
        head: Message = {}
        method, scope[ON_END] = scope["method"], []
        if method == "HEAD":  # The server leaves out the body, going by its own scope.
            scope = {**scope, "method": "GET"}

        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                marks = (b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")
                message["headers"] = [*message.get("headers", ()), *marks]
                head.update(message)
            await send(message)

        try:
            self._keys.check(scope)
            await self._app(scope, receive, send_marked)
        except Refusal as refusal:
            await problem_response(refusal)(scope, receive, send_marked)
        except ClientDisconnect:
            pass
        except Exception:
            log.exception("A request failed outside the solver.")
            if not head:
                detail = f"The service failed on this request. Its log has the cause, under request id {request_id}."
                await problem_response(Refusal(Kind.UNAVAILABLE, detail, retry_after=5))(scope, receive, send_marked)
        finally:
            for call in scope.pop(ON_END):
                call()
            self._record(scope, method, head, time.perf_counter() - start)
            logs.request_id.reset(token)

    def _record(self, scope: Scope, method: str, head: Message, seconds: float) -> None:
        # Labels come from a closed set, so callers cannot make the metrics grow.
        method = method if method in METHODS else "other"
        route, status = getattr(scope.get("route"), "path", "other"), head.get("status", CLIENT_LEFT)
        self._metrics.of(self._metrics.requests, method, route, status).inc()
        self._metrics.of(self._metrics.request_seconds, route).observe(seconds)
        level = logging.DEBUG if route in _PROBES and status == 200 else logging.INFO
        if log.isEnabledFor(level):
            fields = {"method": method, "path": scope["path"][:200], "status": status, "seconds": round(seconds, 6)}
            if cache := dict(head.get("headers", ())).get(b"x-cache"):
                fields["cache"] = cache.decode()
            logs.write(log, level, "request", fields)
