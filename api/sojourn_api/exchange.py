"""Reads a request's body within its limit, and writes an answer as the caller wants it."""

import asyncio
import re
from collections.abc import Callable
from typing import Any

from fastapi import Request, Response

from sojourn_service.dispatcher import LARGE_BYTES, Answer, Dispatcher, prepare
from sojourn_service.execution import write_csv
from sojourn_service.intake import decode
from sojourn_service.problems import Kind, Refusal
from sojourn_service.questions.base import Question
from sojourn_service.settings import MEGABYTE

BODY_SECONDS = 120
"""How long a body may take to arrive."""

_CHARSET = re.compile(r'charset="?([\w-]{1,20})', re.IGNORECASE)
_MEDIA_RANGE = re.compile(r"(text/csv|application/json)(?:[^,]*?;\s*q=(\d(?:\.\d*)?))?")


def dispatcher_of(request: Request) -> Dispatcher:
    dispatcher: Dispatcher = request.app.state.dispatcher
    return dispatcher


def charset_of(request: Request) -> str | None:
    """The charset that the caller declares. The media type is not looked at: tools often send a wrong one."""
    found = _CHARSET.search(request.headers.get("content-type", ""))
    return found[1] if found else None


async def _read(request: Request, limit: int, setting: str) -> bytes:
    def too_large() -> Refusal:
        message = f"Send at most {limit / MEGABYTE:g} MB ({limit:,} bytes) here, or have {setting} raised."
        return Refusal.at((), message, Kind.BODY_TOO_LARGE)

    if request.headers.get("content-encoding", "").lower() in ("gzip", "x-gzip", "deflate", "br", "zstd", "compress"):
        raise Refusal(Kind.UNSUPPORTED_ENCODING, "Send the body uncompressed, without Content-Encoding.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large()
    chunks, size = [], 0
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for chunk in request.stream():
                if (size := size + len(chunk)) > limit:
                    raise too_large()
                chunks.append(chunk)
    except TimeoutError:
        raise Refusal(Kind.BODY_TOO_SLOW, f"Send the whole body within {BODY_SECONDS} seconds.") from None
    return b"".join(chunks)


async def read_body(request: Request) -> bytes:
    """The body of an ordinary request."""
    return await _read(request, dispatcher_of(request).settings.max_body_bytes, "SOJOURN_MAX_BODY_MB")


async def read_upload(request: Request) -> bytes:
    """The body of a request that brings a file or a job."""
    return await _read(request, dispatcher_of(request).settings.max_upload_bytes, "SOJOURN_MAX_UPLOAD_MB")


def wants_csv(accept: str) -> bool:
    """Whether an Accept header ranks CSV above JSON. At equal weights the first one named wins."""
    weights = {kind: float(weight or 1) for kind, weight in _MEDIA_RANGE.findall(accept[:1000].lower())}
    return bool(weights.get("text/csv")) and max(weights, key=weights.__getitem__) == "text/csv"


def json_response(answer: Answer) -> Response:
    return Response(answer.body, media_type="application/json", headers=_cache_header(answer))


def _cache_header(answer: Answer) -> dict[str, str]:
    return {"X-Cache": "hit" if answer.is_hit else "miss"}


async def _written(
    request: Request, question: Question[Any, Any], answer: Answer, document: Callable[[], Any]
) -> Response:
    if question.to_csv is None:
        return json_response(answer)
    if wants_csv(request.headers.get("accept", "")):
        text = await dispatcher_of(request).off_loop(
            lambda: write_csv(question, document(), answer.body), is_large=len(answer.body) > LARGE_BYTES
        )
        response = Response(text, media_type="text/csv", headers=_cache_header(answer))
    else:
        response = json_response(answer)
    response.headers["Vary"] = "Accept"
    return response


async def respond_to_json(request: Request, question: Question[Any, Any]) -> Response:
    """Answer a question whose request is the body."""
    body, charset = await read_body(request), charset_of(request)
    answer = await dispatcher_of(request).answer_body(question, body, charset)
    return await _written(request, question, answer, lambda: decode(body, charset=charset))


async def respond(request: Request, question: Question[Any, Any], document: Any) -> Response:
    """Answer a question whose request a route has put together itself, such as from a file and a query."""
    dispatcher = dispatcher_of(request)
    answer = await dispatcher.answer(await dispatcher.off_loop(lambda: prepare(question, document), is_large=True))
    return await _written(request, question, answer, lambda: document)
