"""The shape that every question has, so that routes, cache, batches and the command are written once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

RequestT = TypeVar("RequestT", bound=BaseModel)
ResultT = TypeVar("ResultT", bound=BaseModel)

MAX_POINTS = 10_000
"""The longest list of times, durations or period edges in a request."""


@dataclass(frozen=True)
class Example:
    """A worked request, shown in the OpenAPI spec and on the web page."""

    summary: str
    request: Mapping[str, Any]


@dataclass(frozen=True)
class Question(Generic[RequestT, ResultT]):
    """One endpoint: `POST /{name}` validates a `request`, calls `solve` and returns a `result`.

    Validation must be quick, since it runs before a worker is taken; it refuses what is past a limit on size or
    estimated work. `solve` is a pure function. It refuses with `InvalidModel`, located from the request's root.
    A result is written with ``exclude_unset=True``: a field that was never set is absent, one set to None is null.
    """

    name: str
    summary: str
    description: str
    request: type[RequestT]
    result: type[ResultT]
    solve: Callable[[RequestT], ResultT]
    examples: Mapping[str, Example]
    to_csv: Callable[[RequestT, ResultT], str] | None = None
    """Writes the result for ``Accept: text/csv``, where the question offers that."""
