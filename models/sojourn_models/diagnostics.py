"""What every result says about its own accuracy."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from sojourn_models.schema import NonNegative, Result


class Notice(Result):
    """Something that the reader of a result should know before relying on it."""

    code: str
    """A stable name for programs, such as `tolerance_not_met`."""
    message: str
    """What happened and what to do about it."""


class Diagnostics(Result):
    """How a result was computed and how far to trust it."""

    method: str
    """The method that produced the result."""
    error: NonNegative
    """An estimate of the largest |error| / max(1, |value|) in the result."""
    warnings: list[Notice]
    """Anything that limits the result."""


@dataclass(frozen=True)
class Evaluation:
    """Named measures of one subject, for `/optimize` and `/sweep`.

    A value is `math.inf` where it is infinite and `math.nan` where it is undefined. `error` is as in `Diagnostics`.
    """

    values: dict[str, float]
    error: float
    warnings: tuple[Notice, ...] = ()


def finite(value: float) -> float | None:
    """The value as a result holds it: null if it is infinite or undefined."""
    return float(value) if math.isfinite(value) else None


def not_finite(names: Iterable[str], reason: str) -> list[Notice]:
    """The warning that goes with null values, if there are any."""
    listed = ", ".join(names)
    return [Notice(code="not_finite", message=f"Infinite or undefined, so null: {listed}. {reason}")] if listed else []


def tolerance_missed(error: float, tolerance: float, what: str) -> list[Notice]:
    """The warning that goes with an error above the tolerance, if it is."""
    if error <= tolerance:
        return []
    message = f"The estimated error of {what} is {error:.1e}, above the tolerance of {tolerance:.1e}."
    return [Notice(code="tolerance_not_met", message=message)]
