"""A route for each question, and `/batch`."""

from functools import partial
from typing import Any

from fastapi import FastAPI, Request, Response

from sojourn_api.exchange import charset_of, dispatcher_of, json_response, read_body, respond_to_json, while_wanted
from sojourn_api.routing import add_post
from sojourn_models.schema import Result
from sojourn_service.batch.answering import answer_batch
from sojourn_service.batch.schema import MAX_BATCH_ITEMS, batch_questions, request_model, with_results
from sojourn_service.questions.base import Example

_CSV = {"text/csv": {"schema": {"type": "string", "description": "The same result, for `Accept: text/csv`."}}}


def batch_examples() -> dict[str, Example]:
    """A batch of the first example of some questions."""
    asked = {key: question for key, question in batch_questions().items() if key in ("availability", "mtsf", "queue")}
    items = [
        {"id": f"asset-{number}", key: dict(next(iter(question.examples.values())).request)}
        for number, (key, question) in enumerate(asked.items(), 1)
    ]
    return {"several_assets": Example("A different question about each of several assets", {"items": items})}


async def _batch(request: Request) -> Response:
    body = await read_body(request)
    return json_response(await while_wanted(request, answer_batch(dispatcher_of(request), body, charset_of(request))))


def install(app: FastAPI) -> None:
    for key, question in batch_questions().items():
        responses: dict[int, Any] = {200: {"content": _CSV}} if question.to_csv else {}
        add_post(
            app,
            f"/{question.name}",
            partial(respond_to_json, question=question),
            question.request,
            question.examples,
            operation_id=key,
            summary=question.summary,
            description=question.description,
            response_model=question.result,
            responses=responses,
            tags=["questions"],
        )
    add_post(
        app,
        "/batch",
        _batch,
        request_model("BatchRequest", MAX_BATCH_ITEMS),
        batch_examples(),
        operation_id="batch",
        summary="Many requests at once",
        description=(
            "Answers each item as its own endpoint would, on all solver processes and through the same cache. A bad "
            "item gets a `problem` and the others their results. `X-Cache` is `hit` if every item was one."
        ),
        response_model=with_results("BatchResult", Result, "The answers to a batch."),
        tags=["batches"],
    )
