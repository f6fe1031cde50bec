"""Reads a request's body and answers a question."""

import asyncio
from typing import Any

from fastapi import Request, Response

from sojourn_service.question import Question
from sojourn_service.solving import solve_document, write_csv


async def read_upload(request: Request) -> bytes:
    """The body of a request that brings a file."""
    return await request.body()


async def respond(request: Request, question: Question[Any, Any], document: Any) -> Response:
    """Validate the document and solve it."""
    body = await asyncio.to_thread(solve_document, question, document)
    if question.to_csv and "text/csv" in request.headers.get("accept", ""):
        return Response(write_csv(question, document, body), media_type="text/csv", headers={"X-Cache": "miss"})
    return Response(body, media_type="application/json", headers={"X-Cache": "miss"})
