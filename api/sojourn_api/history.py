"""The route of `/fit/history`, whose body is a file and whose options are in the query."""

from collections.abc import Iterator, Sequence
from typing import Any

from fastapi import APIRouter, Request, Response

from sojourn_api import exchange
from sojourn_service.problems import Refusal
from sojourn_service.questions.fit_history import EXAMPLE_CSV, QUESTION, HistoryOptions, HistoryResult

router = APIRouter()

_OPTIONS: dict[str, dict[str, Any]] = HistoryOptions.model_json_schema()["properties"]
_LISTS = {
    name for name, field in _OPTIONS.items() if any(one.get("type") == "array" for one in field.get("anyOf", [field]))
}
_FILE = {"schema": {"type": "string", "format": "binary"}}
_EXAMPLES = {name: {"summary": example.summary, "value": EXAMPLE_CSV} for name, example in QUESTION.examples.items()}


def document(body: bytes, parameters: Sequence[tuple[str, str]]) -> dict[str, Any]:
    """The request for a file and its query. An empty parameter is absent, and one that is a list may repeat."""
    fields: dict[str, Any] = {}
    for name, value in parameters:
        if name == "content":
            raise Refusal.at((name,), "Send the file as the body, not as a parameter.")
        if not value.strip():
            continue
        if name in _LISTS:
            fields.setdefault(name, []).append(value)
        elif fields.setdefault(name, value) != value:
            raise Refusal.at((name,), "This parameter is given more than once. Keep one.")
    return {**fields, "content": body}


def _parameters() -> Iterator[dict[str, Any]]:
    """The options, for the spec. The question's own model validates them, so that errors read as everywhere else."""
    for name, field in _OPTIONS.items():
        schema = field["anyOf"][0] if "anyOf" in field else field
        schema = {word: value for word, value in schema.items() if word not in ("title", "description", "default")}
        yield {"name": name, "in": "query", "required": False, "description": field["description"], "schema": schema}


@router.post(
    f"/{QUESTION.name}",
    operation_id="fit_history",
    summary=QUESTION.summary,
    description=QUESTION.description,
    response_model=HistoryResult,
    openapi_extra={
        "parameters": list(_parameters()),
        "requestBody": {
            "required": True,
            "description": "The CSV file or workbook, byte for byte as it was saved.",
            # Client generators pass a file on untouched only as an octet stream, so that comes first.
            "content": {"application/octet-stream": _FILE, "text/csv": {**_FILE, "examples": _EXAMPLES}},
        },
    },
)
async def fit_history(request: Request) -> Response:
    body = await exchange.read_upload(request)
    return await exchange.respond(request, QUESTION, document(body, request.query_params.multi_items()))
