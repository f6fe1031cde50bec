"""The base of every request, result, system and distribution, and the number types that they share."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from sojourn_models import loading
from sojourn_models.errors import Fault, InvalidModel, Location

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.intp]
Booleans = NDArray[np.bool_]

_CONFIG = ConfigDict(
    frozen=True,
    ser_json_inf_nan="constants",  # As null, a NaN would pass for a value that a solver meant to be undefined.
    use_attribute_docstrings=not loading.is_for_one_answer,
    defer_build=loading.is_for_one_answer,
)


_RANGE_FROM_ZERO = re.compile(r"\s*[+-]?0[0_]*-")
"""Pydantic drops leading zeros from a whole number, and so would read "0-5" as -5."""


def _one_number(value: object) -> object:
    if type(value) is float:
        return value
    if isinstance(value, str) and _RANGE_FROM_ZERO.match(value):
        raise ValueError("Give one number, not a range.")
    if isinstance(value, bool):
        raise ValueError("Give a number, not true or false.")
    return value


# Bounds must stand before NUMERIC, as below: pydantic writes a later bound wrongly in the JSON Schema.
NUMERIC = BeforeValidator(_one_number)
DOUBLE = Field(allow_inf_nan=False, json_schema_extra={"format": "double"})

Number = Annotated[float, DOUBLE, NUMERIC]
Positive = Annotated[float, Field(gt=0), DOUBLE, NUMERIC]
NonNegative = Annotated[float, Field(ge=0), DOUBLE, NUMERIC]
Probability = Annotated[float, Field(ge=0, le=1), DOUBLE, NUMERIC]
OpenProbability = Annotated[float, Field(gt=0, lt=1), DOUBLE, NUMERIC]
Tolerance = Annotated[float, Field(ge=1e-10, le=1e-2), DOUBLE, NUMERIC]
Whole = Annotated[int, Field(ge=0, le=2**31 - 1), NUMERIC]
Count = Annotated[int, Field(ge=1, le=2**31 - 1), NUMERIC]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class InvalidFields(ValidationError, InvalidModel):
    """What a model's constructor raises: pydantic's own error, which is also a refusal with its `faults`."""

    __init__ = ValueError.__init__

    def with_faults(self, faults: Iterable[Fault]) -> InvalidModel:
        return InvalidModel(*faults)

    @staticmethod
    def of(failure: ValidationError, fields: dict[str, Any]) -> ValidationError:
        """The same failure, for the fields that were given."""
        errors: list[Any] = failure.errors()
        refusal: InvalidFields = InvalidFields.from_exception_data(failure.title, errors)
        refusal.faults = tuple(fault for error in errors for fault in _faults(error, fields))
        return refusal


def _faults(error: ErrorDetails, node: Any) -> tuple[Fault, ...]:
    location: Location = ()
    for key in error["loc"]:
        if isinstance(node, dict) and key not in node and node.get("type") == key:
            continue  # The tag of a union is no field.
        location = (*location, key)
        node = node.get(key) if isinstance(node, dict) else node[int(key)] if isinstance(node, list | tuple) else None
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InvalidModel):
        return cause.under(*location).faults
    return (Fault(location, str(cause or error["msg"])),)


class Model(BaseModel):
    """Frozen, strict about unknown fields, and reading null as absent. A field's docstring is its description."""

    model_config = _CONFIG | ConfigDict(extra="forbid")

    if not TYPE_CHECKING:

        def __init__(self, /, **fields):
            try:
                super().__init__(**fields)
            except ValidationError as failure:
                raise InvalidFields.of(failure, fields) from None

        __init__.__pydantic_base_init__ = True  # Or validation would build every nested model through it.

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, data: Any) -> Any:
        if isinstance(data, dict) and any(value is None for value in data.values()):
            return {key: value for key, value in data.items() if value is not None}
        return data

    def _field_values(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in type(self).model_fields)

    # Pydantic's own comparison and copies would take in cached properties, which are arrays and may be stale.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and type(other) is type(self) and other._field_values() == self._field_values()

    def __hash__(self) -> int:
        return hash(self._field_values())

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        for name in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[name]
        return copy

    def implied(self) -> dict[str, Any]:
        """The values in force for fields whose default depends on other fields, whether or not they were given."""
        return {}


class Result(BaseModel):
    """The base of results. Unlike in a request, null is a value here: infinite or undefined."""

    model_config = _CONFIG
