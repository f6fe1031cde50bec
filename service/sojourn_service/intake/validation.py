"""Validates a document, and refuses it with every fault at its own field."""

import logging
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cache
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, SchemaValidator

from sojourn_models.errors import Fault, InvalidModel, TooLarge
from sojourn_service.collector import collector_paused
from sojourn_service.intake.places import Outline, Place, outline_of
from sojourn_service.intake.wording import message_for
from sojourn_service.problems import MAX_ERRORS, Kind, Refusal

ModelT = TypeVar("ModelT", bound=BaseModel)

MANY_VALUES = 5000
"""In a larger document only the first fault of each list is looked for. A million faults would take a gigabyte."""
_HOLDERS = dict, list

log = logging.getLogger(__name__)


def _message(error: ErrorDetails, place: Place) -> str:
    try:
        return message_for(error, place)
    except Exception:
        log.exception("A fault of a request could not be worded.")
        return error["msg"].rstrip(".") + "."


def _faults(error: ErrorDetails, outline: Outline) -> Iterator[Fault]:
    place = outline.find(error["loc"])
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InvalidModel):
        yield from cause.under(*place.location).faults
    elif error["type"] == "union_tag_invalid" and isinstance(tag := place.schema.get("discriminator"), str):
        yield Fault((*place.location, tag), _message(error, place))
    else:
        yield Fault(place.location, _message(error, place))


def _is_echo(error: ErrorDetails) -> bool:
    """Pydantic calls a list too short when its entries are there but were refused."""
    return error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]


def _is_limit(error: ErrorDetails) -> bool:
    return error["type"] == "too_long" or isinstance(error.get("ctx", {}).get("error"), TooLarge)


def _refusal(failure: ValidationError, outline: Outline, most: int) -> Refusal:
    errors = [error for error in failure.errors(include_url=False) if not _is_echo(error)]
    # A misspelt field is also a missing one, and the spelling is the more useful of the two to read first.
    first = sorted(errors[:most], key=lambda error: error["type"] != "extra_forbidden")
    faults = list(dict.fromkeys(fault for error in first for fault in _faults(error, outline)))
    kind = Kind.PAST_LIMIT if all(map(_is_limit, first)) else Kind.INVALID_REQUEST
    return Refusal.of(kind, faults, count=len(errors) if len(errors) > most else 0)


def _check_lengths(document: Any, outline: Outline) -> None:
    """Refuse a list that is too long at once: pydantic would first validate as many entries as are allowed."""
    for name, value in document.items() if isinstance(document, dict) else ():
        if isinstance(value, list) and len(value) > (most := outline.find((name,)).schema.get("max_length", np.inf)):
            raise Refusal.at((name,), f"Give at most {most:,} entries, not {len(value):,}.", Kind.PAST_LIMIT)


def _is_large(document: Any) -> bool:
    count, holders = 0, [document] if isinstance(document, _HOLDERS) else []
    for holder in holders:
        if (count := count + len(holder)) > MANY_VALUES:
            return True
        holders += [
            one for one in (holder.values() if isinstance(holder, dict) else holder) if isinstance(one, _HOLDERS)
        ]
    return False


def _failing_fast(schema: Any) -> Any:
    if type(schema) is list:
        return [_failing_fast(part) for part in schema]
    if type(schema) is not dict:
        return schema
    copy = {key: part if key == "default" and "type" in schema else _failing_fast(part) for key, part in schema.items()}
    return copy | {"fail_fast": True} if copy.get("type") in ("list", "tuple") else copy


@cache
def _hasty_validator(model: type[BaseModel]) -> SchemaValidator:
    """The model's own validator, but for lists that stop at their first fault."""
    return SchemaValidator(_failing_fast(model.__pydantic_core_schema__), _use_prebuilt=False)


def _validated(model: type[ModelT], document: Any, most_faults: int) -> ModelT:
    outline = outline_of(model)
    _check_lengths(document, outline)
    is_large = _is_large(document)
    validator = _hasty_validator(model) if is_large else model.__pydantic_validator__
    try:
        with np.errstate(all="ignore"), collector_paused() if is_large else nullcontext():
            valid: ModelT = validator.validate_python(document)
            return valid
    except ValidationError as failure:
        raise _refusal(failure, outline, most_faults) from None


def unchecked() -> Refusal:
    """Log the exception that reading a request has raised, and return the refusal for it."""
    log.exception("A check of the request failed.")
    message = "These values could not be checked. Look for one that is extremely large or small."
    return Refusal.at((), message, Kind.NOT_SOLVED)


def validate(model: type[ModelT], document: Any, *, most_faults: int = MAX_ERRORS) -> ModelT:
    """The document as a model. Raises `Refusal`, and nothing else."""
    try:
        return _validated(model, document, most_faults)
    except Refusal:
        raise
    except Exception:
        raise unchecked() from None
