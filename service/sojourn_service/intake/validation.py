"""Validates a document, and refuses it with every fault at its own field."""

import logging
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sojourn_models.errors import Fault, InvalidModel, TooLarge
from sojourn_service.intake.places import Outline, outline_of
from sojourn_service.intake.wording import message_for
from sojourn_service.problems import MAX_ERRORS, Kind, Refusal

ModelT = TypeVar("ModelT", bound=BaseModel)

log = logging.getLogger(__name__)


def _faults(error: ErrorDetails, outline: Outline) -> Iterator[Fault]:
    place = outline.find(error["loc"])
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InvalidModel):
        yield from cause.under(*place.location).faults
    elif error["type"] == "union_tag_invalid" and isinstance(tag := place.schema.get("discriminator"), str):
        yield Fault((*place.location, tag), message_for(error, place))
    else:
        yield Fault(place.location, message_for(error, place))


def _is_echo(error: ErrorDetails) -> bool:
    """Pydantic calls a list too short when its entries are there but were refused."""
    return error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]


def _is_limit(error: ErrorDetails) -> bool:
    return error["type"] == "too_long" or isinstance(error.get("ctx", {}).get("error"), TooLarge)


def _refusal(failure: ValidationError, outline: Outline) -> Refusal:
    errors = [error for error in failure.errors(include_url=False) if not _is_echo(error)]
    # A misspelt field is also a missing one, and the spelling is the more useful of the two to read first.
    first = sorted(errors[:MAX_ERRORS], key=lambda error: error["type"] != "extra_forbidden")
    faults = list(dict.fromkeys(fault for error in first for fault in _faults(error, outline)))
    kind = Kind.PAST_LIMIT if all(map(_is_limit, first)) else Kind.INVALID_REQUEST
    return Refusal.of(kind, faults, count=len(errors) if len(errors) > MAX_ERRORS else 0)


def _check_lengths(document: Any, outline: Outline) -> None:
    """Refuse a list that is too long at once: pydantic would first validate as many entries as are allowed."""
    for name, value in document.items() if isinstance(document, dict) else ():
        if isinstance(value, list) and len(value) > (most := outline.find((name,)).schema.get("max_length", np.inf)):
            raise Refusal.at((name,), f"Give at most {most:,} entries, not {len(value):,}.", Kind.PAST_LIMIT)


def validate(model: type[ModelT], document: Any) -> ModelT:
    """The document as a model. Raises `Refusal`, and nothing else."""
    outline = outline_of(model)
    _check_lengths(document, outline)
    try:
        with np.errstate(all="ignore"):
            return model.model_validate(document)
    except ValidationError as failure:
        raise _refusal(failure, outline) from None
    except Exception:
        log.exception("A check of the request failed.")
        message = "These values could not be checked. Look for one that is extremely large or small."
        raise Refusal.at((), message, Kind.NOT_SOLVED) from None
