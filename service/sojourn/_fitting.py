"""Distributions from observed durations, and models of repair from the ages at failure."""

import math
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from sojourn._asking import Given, ask, listed, plain
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.families import FamilyName
from sojourn_models.fitting.repair_models import RepairModel
from sojourn_service.questions.fit import QUESTION, FitResult, Observation
from sojourn_service.questions.fit_events import QUESTION as EVENTS
from sojourn_service.questions.fit_events import AssetEvents, EventsResult

__all__ = ["AssetEvents", "EventsResult", "FitResult", "Observation", "fit", "fit_events"]


def observations_of(rows: Any, **columns: ArrayLike | None) -> list[Any]:
    """Observations from a column of times and others beside it, each as long or one value for all."""
    rows = [row if isinstance(row, Observation | dict) else {"time": row} for row in listed(rows) or ()]
    for name, given in columns.items():
        if (values := plain(given)) is None:
            continue
        values = values if isinstance(values, list) else [values] * len(rows)
        if len(values) != len(rows):
            raise InvalidModel(Fault((name,), f"Give `{name}` for each of the {len(rows)} times, not {len(values)}."))
        if name == "after":  # Here a gap in the column has a meaning: the age is exact, or the unit still works.
            values = [None if isinstance(value, float) and math.isnan(value) else value for value in values]
        elif None in values:
            raise InvalidModel(Fault((name, values.index(None)), f"A value of `{name}` is missing. Give one for each."))
        rows = [{**dict(row), name: value} for row, value in zip(rows, values, strict=True)]
    return list(rows)


def fit(
    observations: ArrayLike | Iterable[Given[Observation]],
    *,
    failed: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    count: ArrayLike | None = None,
    after: ArrayLike | None = None,
    families: FamilyName | Iterable[FamilyName] | None = None,
    confidence: float = 0.95,
    shape: float | None = None,
    fractions: ArrayLike | None = None,
    times: ArrayLike | None = None,
    allow_no_failures: bool = False,
) -> FitResult:
    """Distributions fitted to durations, best first. Give observations, or times with `failed` and so on beside them.

    >>> import sojourn as sj
    >>> result = sj.fit([900, 1100, 2000], failed=[True, True, False], families="exponential")
    >>> result.fits[0].distribution.expectation()
    2000.0
    """
    return ask(
        QUESTION,
        observations=observations_of(observations, failed=failed, entry=entry, count=count, after=after),
        families=listed(families),
        confidence=confidence,
        shape=shape,
        fractions=listed(fractions),
        times=listed(times),
        allow_no_failures=allow_no_failures,
    )


def fit_events(
    assets: Given[AssetEvents] | Iterable[Given[AssetEvents]],
    *,
    models: RepairModel | Iterable[RepairModel] | None = None,
    confidence: float = 0.95,
    curves: bool = False,
) -> EventsResult:
    """Whether repairable assets are getting worse, and models of what a repair does to them, best first.

    >>> import sojourn as sj
    >>> pump = sj.AssetEvents(failures=[410, 690, 850, 940, 985], end=1000)
    >>> best = sj.fit_events(pump, models="power_law").fits[0]
    >>> round(best.lifetime.shape, 2), best.policy.type
    (3.33, 'minimal_repair')
    """
    return ask(EVENTS, assets=listed(assets), models=listed(models), confidence=confidence, curves=curves)
