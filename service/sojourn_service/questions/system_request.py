"""What `/availability`, `/mtsf` and `/profit` have in common."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from sojourn_models.diagnostics import Diagnostics, Evaluation, Notice, not_finite, tolerance_missed
from sojourn_models.errors import Fault, refuse
from sojourn_models.measures.interface import Measures, Method
from sojourn_models.measures.published import require_published
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.plants import System
from sojourn_models.schema import Floats, Model, NonNegative, Tolerance
from sojourn_service.questions.base import MAX_POINTS


def in_time_range(time: float) -> float:
    """Refuse a time whose square or whose frequencies would leave floating point."""
    if time and not 1e-80 <= time <= 1e80:
        raise ValueError("Give a time between 1e-80 and 1e80. Check the time unit.")
    return time


Times = Annotated[tuple[Annotated[NonNegative, AfterValidator(in_time_range)], ...], Field(max_length=MAX_POINTS)]


class SystemRequest(Model):
    """A system, and the times at which its curve is wanted."""

    system: System
    """The system. All its times and rates, and those of the request, share one time unit."""
    times: Times | None = None
    """Times since the system was new, in any order."""
    method: Method = "exact"
    """`published` gives the formulas that a paper prints, for the long run only, to check its tables."""
    tolerance: Tolerance = 1e-7
    """The largest |error| / max(1, |value|) allowed in a curve."""

    @model_validator(mode="after")
    def _method_applies(self) -> Self:
        if self.method == "published":
            require_published(self.system)
            message = "The published method gives long-run values only. Remove this, or use the method exact."
            refuse(Fault((name,), message) for name in ("times", "durations") if getattr(self, name, None))
        return self


def as_array(values: Sequence[float]) -> Floats:
    return np.array(values, dtype=np.float64)


def diagnostics_of(
    request: SystemRequest,
    measures: Measures,
    long_run: Evaluation,
    curves: Iterable[Estimate[Floats]],
    more: Iterable[Notice] = (),
) -> Diagnostics:
    """The diagnostics of a result with these long-run values, and these curves."""
    errors = [curve.scaled_error() for curve in curves]
    missing = [name for name, value in long_run.values.items() if not math.isfinite(value)]
    unprinted = [name for name in missing if request.method == "published" and name.endswith("scv")]
    warnings = [
        *long_run.warnings,
        *not_finite(unprinted, "The paper prints no formula for it."),
        *not_finite(
            (name for name in missing if name not in unprinted),
            "The system may go on for ever without a further failure, or fails too rarely to compute.",
        ),
        *tolerance_missed(max(errors, default=0.0), request.tolerance, "the curves"),
        *more,
    ]
    exact = measures.long_run_method + f"+{measures.curve_method}" * bool(errors)
    method = "published" if request.method == "published" else exact
    return Diagnostics(method=method, error=max([long_run.error, *errors]), warnings=warnings)
