"""Reads a request's body within its limit, and writes an answer as the caller wants it."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from fastapi import Request, Response
from starlette.requests import ClientDisconnect

from sojourn_service.dispatcher import Dispatcher, prepare
from sojourn_service.execution import write_csv
from sojourn_service.flights import Answer
from sojourn_service.intake import decode
from sojourn_service.intake.readers import MEDIUM_BYTES, SMALL_BYTES
from sojourn_service.intake.room import JSON_WEIGHT
from sojourn_service.problems import Kind, Refusal
from sojourn_service.questions.base import Question
from sojourn_service.settings import MEGABYTE

T = TypeVar("T")

ON_END = "sojourn.on_end"
"""The key in a request's scope for what is to be called once it is answered."""
BODY_SECONDS = 120
"""How long a body may take to arrive."""

_UNWATCHED_SECONDS = 0.02
"""Watching a caller costs a task, which an answer that is this quick does not repay."""
_CHARSET = re.compile(r'charset="?([\w-]{1,20})', re.IGNORECASE)
_MEDIA_RANGE = re.compile(r"(text/csv|application/json)(?:[^,]*?;\s*q=(\d(?:\.\d*)?))?")


def dispatcher_of(request: Request) -> Dispatcher:
    dispatcher: Dispatcher = request.app.state.dispatcher
    return dispatcher


def charset_of(request: Request) -> str | None:
    """The charset that the caller declares. The media type is not looked at: tools often send a wrong one."""
    found = _CHARSET.search(request.headers.get("content-type", ""))
    return found[1] if found else None


async def _read(request: Request, limit: int, setting: str, weight: int) -> bytes:
    def too_large() -> Refusal:
        message = f"Send at most {limit / MEGABYTE:g} MB ({limit:,} bytes) here, or have {setting} raised."
        return Refusal.at((), message, Kind.BODY_TOO_LARGE)

    async def make_room(size: int) -> int:
        give_back = await dispatcher_of(request).room.enter(size, weight)
        request.scope[ON_END].append(give_back)
        return size

    headers = dict(request.scope["headers"])
    if headers.get(b"content-encoding", b"").lower() in (b"gzip", b"x-gzip", b"deflate", b"br", b"zstd", b"compress"):
        raise Refusal(Kind.UNSUPPORTED_ENCODING, "Send the body uncompressed, without Content-Encoding.")
    if (announced := int(headers.get(b"content-length", 0))) > limit:
        raise too_large()
    room = await make_room(announced) if announced > SMALL_BYTES else SMALL_BYTES
    chunks, size, has_more = [], 0, True
    try:
        async with asyncio.timeout(BODY_SECONDS):
            while has_more:
                if (message := await request.receive())["type"] == "http.disconnect":
                    raise ClientDisconnect
                chunks.append(message.get("body", b""))
                if (size := size + len(chunks[-1])) > limit:
                    raise too_large()
                if size > room:  # It comes in chunks, so it may be as large as its class allows.
                    room = await make_room(min(limit, MEDIUM_BYTES) if size <= MEDIUM_BYTES else limit)
                has_more = message.get("more_body", False)
    except TimeoutError:
        raise Refusal(Kind.BODY_TOO_SLOW, f"Send the whole body within {BODY_SECONDS} seconds.") from None
    return b"".join(chunks)


async def read_body(request: Request) -> bytes:
    """The body of an ordinary request."""
    return await _read(request, dispatcher_of(request).settings.max_body_bytes, "SOJOURN_MAX_BODY_MB", JSON_WEIGHT)


async def read_upload(request: Request, weight: int = 1) -> bytes:
    """The body of a request that brings a file or a job."""
    return await _read(request, dispatcher_of(request).settings.max_upload_bytes, "SOJOURN_MAX_UPLOAD_MB", weight)


async def while_wanted(request: Request, work: Awaitable[T]) -> T:
    """Await work for a request whose body has been read. If its caller leaves, the work is cancelled."""
    handler, loop = asyncio.current_task(), asyncio.get_running_loop()
    watchers: list[asyncio.Task[None]] = []
    assert handler is not None

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        handler.cancel()

    timer = loop.call_later(_UNWATCHED_SECONDS, lambda: watchers.append(loop.create_task(watch())))
    try:
        return await work
    except asyncio.CancelledError:
        if watchers and watchers[0].done() and not handler.uncancel():
            raise ClientDisconnect from None
        raise
    finally:
        timer.cancel()
        for watcher in watchers:
            watcher.cancel()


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
        text = await dispatcher_of(request).readers.read(
            lambda: write_csv(question, document(), answer.body), len(answer.body)
        )
        response = Response(text, media_type="text/csv", headers=_cache_header(answer))
    else:
        response = json_response(answer)
    response.headers["Vary"] = "Accept"
    return response


async def respond_to_json(request: Request, question: Question[Any, Any]) -> Response:
    """Answer a question whose request is the body."""
    body, charset = await read_body(request), charset_of(request)
    answer = await while_wanted(request, dispatcher_of(request).answer_body(question, body, charset))
    return await _written(request, question, answer, lambda: decode(body, charset=charset))


async def respond(request: Request, question: Question[Any, Any], document: Any) -> Response:
    """Answer a question whose request a route has put together itself, such as from a file and a query."""
    dispatcher = dispatcher_of(request)
    size = sum(len(value) for value in document.values() if isinstance(value, bytes))

    async def answer() -> Answer:
        return await dispatcher.answer(await dispatcher.readers.read(lambda: prepare(question, document), size))

    return await _written(request, question, await while_wanted(request, answer()), lambda: document)
