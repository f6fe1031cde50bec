"""The cache key: a hash of the validated request and of the solver's source."""

import hashlib
import json
import struct
from functools import cache
from pathlib import Path
from typing import Any

import numpy
import scipy
from pydantic import BaseModel

import sojourn_models
import sojourn_service
from sojourn_models.schema import Model

_EXACT_IN_A_DOUBLE = 2**53
_FEW_NUMBERS = 8
"""A longer list of numbers goes into the key as their bytes, since finding their shortest decimals is slow."""


def source_digest(*folders: Path) -> str:
    """A hash of the Python files in some folders, which does not depend on where those are."""
    digest = hashlib.sha256(f"numpy {numpy.__version__} scipy {scipy.__version__}".encode())
    for folder in folders:
        for file in sorted(folder.rglob("*.py")):
            digest.update(file.relative_to(folder).as_posix().encode() + hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()[:16]


@cache
def solver_version() -> str:
    """Changes whenever the code that makes results does, so that nobody has to remember to raise a number."""
    return source_digest(*(Path(package.__path__[0]) for package in (sojourn_models, sojourn_service)))


@cache
def _field_names(model: type[BaseModel]) -> tuple[str, ...]:
    return tuple(model.model_fields)


def _canonical(value: Any, implied: bool) -> object:
    kind: type = type(value)
    if kind is float or (kind is int and abs(value) <= _EXACT_IN_A_DOUBLE):
        return value + 0.0  # One spelling for 1 and 1.0, and for -0.0 and 0.0.
    if value is None or kind is str:
        return value
    if isinstance(value, tuple | list):
        entries = [entry + 0.0 if type(entry) is float else _canonical(entry, implied) for entry in value]
        if len(entries) > _FEW_NUMBERS and set(map(type, entries)) == {float}:
            return {"doubles": struct.pack(f"<{len(entries)}d", *entries).hex()}
        return entries
    if isinstance(value, BaseModel):
        values = value.__dict__ | value.implied() if implied and isinstance(value, Model) else value.__dict__
        return {kind.__name__: [_canonical(values[name], implied) for name in _field_names(kind)]}
    if isinstance(value, dict):
        return {"dict": [[name, _canonical(value[name], implied)] for name in sorted(value)]}
    if isinstance(value, bytes):
        return {"bytes": hashlib.sha256(value).hexdigest()}
    return value


def key_for(question: str, request: BaseModel) -> str:
    """The same for requests that differ only in key order, in the spelling of numbers or in spelt-out defaults."""
    # Where a study moves the numbers, a default that follows them is not the same as its present value spelt out.
    implied = not {"variables", "measures"} & set(_field_names(type(request)))
    text = json.dumps(_canonical(request, implied), check_circular=False, default=repr)
    return f"{solver_version()}:{question}:{hashlib.sha256(text.encode()).hexdigest()}"
