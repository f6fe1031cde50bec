"""The base of every request, result, system and distribution, and the number types that they share."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.intp]
Booleans = NDArray[np.bool_]


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Give a number, not true or false.")
    return value


# Bounds stand before the validator: after it, pydantic leaves them out of the JSON Schema.
_NUMERIC = BeforeValidator(_not_boolean)
_DOUBLE = Field(allow_inf_nan=False, json_schema_extra={"format": "double"})

Number = Annotated[float, _DOUBLE, _NUMERIC]
Positive = Annotated[float, Field(gt=0), _DOUBLE, _NUMERIC]
NonNegative = Annotated[float, Field(ge=0), _DOUBLE, _NUMERIC]
Probability = Annotated[float, Field(ge=0, le=1), _DOUBLE, _NUMERIC]
OpenProbability = Annotated[float, Field(gt=0, lt=1), _DOUBLE, _NUMERIC]
Tolerance = Annotated[float, Field(ge=1e-10, le=1e-2), _DOUBLE, _NUMERIC]
Whole = Annotated[int, Field(ge=0, le=2**31 - 1), _NUMERIC]
Count = Annotated[int, Field(ge=1, le=2**31 - 1), _NUMERIC]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Model(BaseModel):
    """Frozen, strict about unknown fields, and reading null as absent. A field's docstring is its description."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, data: Any) -> Any:
        if isinstance(data, dict) and any(value is None for value in data.values()):
            return {key: value for key, value in data.items() if value is not None}
        return data


class Result(BaseModel):
    """The base of results. Unlike in a request, null is a value here: infinite or undefined."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)
