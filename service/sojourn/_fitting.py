"""Distributions from observed durations."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from sojourn._asking import Given, ask, listed, plain
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.families import FamilyName
from sojourn_service.questions.fit import QUESTION, FitResult, Observation

__all__ = ["FitResult", "Observation", "fit"]


def observations_of(rows: Any, **columns: ArrayLike | None) -> list[Any]:
    """Observations from a column of times and others beside it, each as long or one value for all."""
    rows = [row if isinstance(row, Observation | dict) else {"time": row} for row in listed(rows) or ()]
    for name, given in columns.items():
        if (values := plain(given)) is None:
            continue
        values = values if isinstance(values, list) else [values] * len(rows)
        if len(values) != len(rows):
            raise InvalidModel(Fault((name,), f"Give `{name}` for each of the {len(rows)} times, not {len(values)}."))
        if None in values:
            raise InvalidModel(Fault((name, values.index(None)), f"A value of `{name}` is missing. Give one for each."))
        rows = [{**dict(row), name: value} for row, value in zip(rows, values, strict=True)]
    return list(rows)


def fit(
    observations: ArrayLike | Iterable[Given[Observation]],
    *,
    failed: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    count: ArrayLike | None = None,
    families: FamilyName | Iterable[FamilyName] | None = None,
    confidence: float = 0.95,
) -> FitResult:
    """Distributions fitted to durations, best first. Give observations, or times with `failed` and so on beside them.

    >>> import sojourn as sj
    >>> result = sj.fit([900, 1100, 2000], failed=[True, True, False], families="exponential")
    >>> result.fits[0].distribution.expectation()
    2000.0
    """
    rows = observations_of(observations, failed=failed, entry=entry, count=count)
    return ask(QUESTION, observations=rows, families=listed(families), confidence=confidence)
