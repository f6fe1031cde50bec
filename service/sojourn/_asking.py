"""From a function's arguments to a question's result, with the checks that the server makes."""

from collections.abc import Mapping
from functools import cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from pydantic import BaseModel
from threadpoolctl import ThreadpoolController

from sojourn_models.errors import Fault, InvalidModel, NotSolved, TooLarge
from sojourn_service.execution import written
from sojourn_service.intake import validate
from sojourn_service.problems import Kind, Refusal, pointer_to
from sojourn_service.questions.base import Question, RequestT, ResultT

T = TypeVar("T")

Given: TypeAlias = T | Mapping[str, Any]
"""A model, or the dict that a request would hold for it."""


def plain(value: Any) -> Any:
    """The value with lists in place of arrays and other collections, and Python's numbers in place of NumPy's."""
    if isinstance(value, BaseModel | str | bytes | int | None) or type(value) is float:
        return value
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if hasattr(value, "__array__"):
        return plain(np.asarray(value).tolist())
    return [plain(entry) for entry in value] if hasattr(value, "__iter__") else value


def listed(value: Any) -> Any:
    """As `plain`, and one entry alone stands for a list of it."""
    value = plain(value)
    return value if value is None or isinstance(value, list) else [value]


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def _located(refusal: InvalidModel) -> InvalidModel:
    """The refusal, with a traceback that names each field."""
    for location, _ in refusal.faults[:10]:
        if location:
            refusal.add_note(f"At {pointer_to(location)}")
    return refusal


def ask(question: Question[RequestT, ResultT], **fields: Any) -> ResultT:
    """The result for these fields. Raises a `SojournError`, and nothing else."""
    try:
        request = validate(question.request, plain(fields))
    except Refusal as refusal:
        kind = TooLarge if refusal.kind is Kind.PAST_LIMIT else InvalidModel
        raise _located(kind(*refusal.faults)) from None
    try:
        # The matrices are small, so more threads would only slow them down.
        with np.errstate(all="ignore"), _threads().limit(limits=1):
            result = question.solve(request)
        written(result)
    except InvalidModel as refusal:
        raise _located(refusal) from None
    except MemoryError:
        raise TooLarge(Fault((), "The solve needs more memory than there is. Ask for less.")) from None
    except Exception as failure:
        raise NotSolved(
            "The solver failed on this model. Look for values that are extremely large or small."
        ) from failure
    return result
