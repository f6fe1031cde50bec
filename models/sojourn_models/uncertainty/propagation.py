"""Solves more and more draws, until every output's quantiles are known well enough or the work runs out."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sojourn_models.schema import Floats
from sojourn_models.uncertainty.composite import can_compose, from_parts
from sojourn_models.uncertainty.design import Design
from sojourn_models.uncertainty.quantiles import (
    Summary,
    Wanted,
    from_draws,
    from_surrogate,
    is_smooth,
    surrogate_seconds,
)
from sojourn_models.work import WorkBudget

FEWEST_DRAWS, MOST_DRAWS = 32, 16_384
MOST_FITTED = 512
"""A surrogate's fit grows as the cube of its draws. Past this many, the draws are left to speak for themselves."""

_IN_A_TAIL = 3
"""No quantile is given with fewer draws than this beyond it, if the work allows."""


@dataclass(frozen=True)
class Propagated:
    """The summary of each output, and the draws × outputs behind them."""

    summaries: list[Summary]
    outputs: Floats
    cut_short: bool
    """Whether the clock ended the sampling."""


def _sizes(wanted: Sequence[Wanted]) -> Iterator[int]:
    tail = min((min(level, 1 - level) for one in wanted for level in one.levels), default=0.5)
    sizes = (64, 96, 128, 192, 256, 384, MOST_FITTED, 1024, 2048, 4096, 8192, 12_288, MOST_DRAWS)
    return (size for size in sizes if size * tail >= _IN_A_TAIL or size == MOST_DRAWS)


def _summary(
    design: Design, outputs: Floats, index: int, wanted: Wanted, earlier: Summary | None, budget: WorkBudget
) -> Summary:
    """The surest of the ways to read one output."""
    found = [from_draws(design, outputs[:, index], wanted)]
    values, parts = outputs[:MOST_FITTED, index], outputs[:MOST_FITTED, list(wanted.parts)]
    composed = wanted.combine is not None and can_compose(outputs[:, index], parts)
    if found[0].probability_error > wanted.tolerance and (composed or is_smooth(outputs[:, index])):
        if earlier is not None and len(outputs) > MOST_FITTED:
            found += [earlier] * earlier.by_surrogate
        else:
            found.append(
                from_parts(design, values, parts, wanted) if composed else from_surrogate(design, values, wanted)
            )
            budget.spend((2 * len(wanted.parts) if composed else 1) * surrogate_seconds(design, len(values), wanted))
    return min(found, key=lambda summary: summary.probability_error)


def propagate(
    design: Design,
    solve: Callable[[Floats], Sequence[float]],
    wanted: Sequence[Wanted],
    *,
    budget: WorkBudget | None = None,
    deadline: float = math.inf,
) -> Propagated:
    """`solve` gives the outputs for one draw's numbers, with NaN where it is invalid, and spends from the budget.

    >>> from sojourn_models.distributions import Uniform
    >>> from sojourn_models.uncertainty.design import DrawnNumber
    >>> side = Design([DrawnNumber(Uniform(low=0, high=10))])
    >>> area = propagate(side, lambda x: x**2, [Wanted((0.5, 0.9))]).summaries[0]
    >>> area.quantiles.value.round(1).tolist()
    [25.0, 81.0]
    """
    rows: list[Sequence[float]] = []
    summaries: list[Summary | None] = [None] * len(wanted)
    budget, late, spent = budget or WorkBudget(math.inf), False, False
    for size in _sizes(wanted):
        for draw in design.values(len(rows), size):
            rows.append(solve(draw))
            late = time.monotonic() > deadline
            if late or (spent := budget.left < 0 and len(rows) >= FEWEST_DRAWS):
                break
        outputs = np.array(rows, dtype=np.float64)
        found = [
            earlier
            if earlier is not None and earlier.probability_error <= one.tolerance
            else _summary(design, outputs, index, one, earlier, budget)
            for index, (one, earlier) in enumerate(zip(wanted, summaries, strict=True))
        ]
        summaries = list(found)
        hopeless = np.isnan(outputs).all(axis=0) & (len(rows) >= MOST_FITTED)
        sure = np.array([each.probability_error <= one.tolerance for each, one in zip(found, wanted, strict=True)])
        if late or spent or (sure | hopeless).all():
            break
    return Propagated(found, outputs, late)
