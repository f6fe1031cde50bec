"""What the reader of a fleet's forecast should know."""

from collections.abc import Sequence

import numpy as np

from sojourn_models.diagnostics import Notice, not_finite, tolerance_missed
from sojourn_models.replacement.component import Component
from sojourn_models.replacement.fleet import Forecast, Outlook

LONG_RUN_TOLERANCE = 1e-9
LONG_RUN_NAMES = ("rocof", "preventive_rate", "cost_rate")
_EVER_MORE_OFTEN = (
    "Under minimal repair or kijima_1, a part that wears out and is never replaced fails ever more often."
)


def _about(code: str, names: list[str], message: str) -> list[Notice]:
    listed = ", ".join(map(repr, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return [Notice(code=code, message=f"{listed}: {message}")] if names else []


def _nulls(forecast: Forecast) -> list[Notice]:
    total = forecast.total
    curve = [f"curve.{name}" for name, one in total.curve._asdict().items() if not np.isfinite(one.value).all()]
    periods = ["some periods"] if total.periods and not np.isfinite(total.periods.quantiles).all() else []
    long_run = [
        f"long_run.{name}" for name, one in zip(LONG_RUN_NAMES, total.long_run.value, strict=True) if np.isinf(one)
    ]
    return [
        *not_finite(
            curve + periods,
            "A life whose shape is below 1 has an infinite rate at the moment a part is new. Under minimal repair or "
            "kijima_1 a part fails without end past its longest life, and counts above 1e15 are not given.",
        ),
        *not_finite(long_run, _EVER_MORE_OFTEN),
        *not_finite(
            ["share"] if np.isnan(forecast.shares).any() else [],
            "At some times the fleet's rocof is infinite, 0, or too near 0 to divide by.",
        ),
    ]


def _doubtful(outlook: Outlook) -> bool:
    return outlook.periods is not None and bool(outlook.periods.doubtful.any())


def notices_of(components: Sequence[Component], forecast: Forecast, *, tolerance: float) -> list[Notice]:
    """The warnings that go with a forecast."""
    named = [(part.name, outlook) for part, outlook in zip(components, forecast.components, strict=True)]
    return [
        *tolerance_missed(forecast.error, tolerance, "the curves and periods"),
        *tolerance_missed(forecast.long_run_error, LONG_RUN_TOLERANCE, "the long-run values"),
        *_nulls(forecast),
        *_about(
            "replacement_overdue",
            [part.name for part in components if part.overdue],
            "already at or past the replacement age, so replaced at once. That is planned at time 0, and counted at "
            "every later time.",
        ),
        *_about(
            "failures_at_fixed_times",
            [name for name, outlook in named if outlook.fails_at_fixed_times and len(outlook.curve.rocof.value)],
            "some failures fall at fixed times. The rates and shares leave them out; the expected values and the "
            "periods hold them.",
        ),
        *_about(
            "planned_not_all_listed",
            [name for name, outlook in named if outlook.unlisted],
            f"replacements are planned at too many times to list. The {forecast.total.unlisted:.3g} expected at the "
            "least likely times are left out of planned, but not of the expected values.",
        ),
        *_about(
            "quantile_uncertain",
            [name for name, outlook in named if _doubtful(outlook)] or ["the fleet"] * _doubtful(forecast.total),
            "a cumulative probability lies within the error of its level, so a lower, upper or spares may be one off.",
        ),
    ]
