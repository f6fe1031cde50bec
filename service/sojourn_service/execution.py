"""Solves one question in this process and writes the result as JSON."""

import logging
import math
from typing import Any

import numpy as np
from pydantic import BaseModel

from sojourn_models.errors import InvalidModel
from sojourn_models.schema import Result
from sojourn_service.intake import validate
from sojourn_service.problems import Kind, Refusal
from sojourn_service.questions.base import Question

log = logging.getLogger(__name__)


def _holds_nan(node: object) -> bool:
    if isinstance(node, dict | list | tuple):
        return any(map(_holds_nan, node.values() if isinstance(node, dict) else node))
    return isinstance(node, float) and not math.isfinite(node)


def written(result: BaseModel) -> bytes:
    """A result as JSON. Raises `ArithmeticError` if it holds a number that is not finite."""
    body = result.model_dump_json(exclude_unset=True).encode()
    # Our own models write such a number as a word, which a user's text may also hold. Other models write null.
    signs = (b"NaN", b"Infinity") if isinstance(result, Result) else (b"null",)
    if any(sign in body for sign in signs) and _holds_nan(result.model_dump(exclude_unset=True)):
        raise ArithmeticError("The result holds a number that is not finite.")
    return body


def solve_document(question: Question[Any, Any], document: Any) -> bytes:
    """The result for a decoded request. Raises `Refusal`, and nothing else."""
    return solve_request(question, validate(question.request, document))


def solve_request(question: Question[Any, Any], request: BaseModel) -> bytes:
    """The same for one that has been validated."""
    try:
        # The results are checked, so NumPy's warnings would only put plain text in the JSON log.
        with np.errstate(all="ignore"):
            return written(question.solve(request))
    except InvalidModel as error:
        raise Refusal.of_model(error) from None
    except MemoryError:
        message = "The solve needs more memory than a solver process may take. Ask for a smaller model or fewer points."
        raise Refusal.at((), message, Kind.PAST_LIMIT) from None
    except Exception:
        log.exception("The solver of /%s failed.", question.name)
        message = (
            "The solver failed on this model, so there is no result. Look for values that are extremely large or "
            "small beside the others. The service's log has the cause."
        )
        raise Refusal.at((), message, Kind.NOT_SOLVED) from None


def write_csv(question: Question[Any, Any], document: Any, result: bytes) -> str:
    """A result, which may have come from the cache, as CSV."""
    assert question.to_csv is not None
    return question.to_csv(validate(question.request, document), question.result.model_validate_json(result))
