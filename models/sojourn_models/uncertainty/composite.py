"""The quantiles of an output that is rough itself, but a known function of smooth parts.

An optimum jumps between a valley and a bound, while the valley's place and its lead over the bound are smooth. A saving
changes sign and spans decades, while its ratio to the costs, and the costs, do neither. Each part has a surrogate.
"""

import math

import numpy as np

from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats
from sojourn_models.uncertainty.design import Design
from sojourn_models.uncertainty.quantiles import (
    STANDARD_ERRORS,
    Summary,
    Wanted,
    run_error,
    surrogate_draws,
    value_errors,
)
from sojourn_models.uncertainty.surrogate import FEWEST_POINTS, FOLDS, Surrogate


def can_compose(values: Floats, parts: Floats) -> bool:
    """Whether the output is finite throughout, and each part is known and distinct at enough draws."""
    enough = all(len(np.unique(part[np.isfinite(part)])) >= FEWEST_POINTS for part in parts.T)
    return enough and bool(np.isfinite(values).all())


def from_parts(design: Design, values: Floats, parts: Floats, wanted: Wanted) -> Summary:
    """From the output and its parts at the design's first draws. A part may be NaN where it plays no role."""
    assert wanted.combine is not None
    count, levels = surrogate_draws(design, wanted), np.array(wanted.levels)
    scores = design.scores(count)
    versions: list[Floats] = []
    for part in parts.T:
        known = np.isfinite(part)
        surrogate = Surrogate(scores[: len(part)][known], part[known])
        main, *folds = surrogate.predict_by_folds(scores).T
        scatter = np.random.default_rng(len(versions)).choice(surrogate.residuals, count)
        predictions, rising = np.array([main, main + scatter, main - scatter, *folds]), np.argsort(main)
        predictions[:, rising] = surrogate.value(predictions[:, rising])  # A table is read faster in order.
        versions.append(predictions)
    predicted, *others = wanted.combine(versions)
    order = np.sort(predicted)

    def quantile(at: Floats) -> Floats:
        return np.asarray(order[np.clip(np.ceil(at * count).astype(int) - 1, 0, count - 1)])

    def error_at(value: float) -> float:
        """The jackknife's error, the effect of the scatter left out, and the solved draws on the wrong side."""
        below = predicted <= value
        shifts = np.array([np.mean(other <= value) for other in others]) - below.mean()
        jackknife = STANDARD_ERRORS * math.sqrt((FOLDS - 1) * np.mean(shifts[2:] ** 2))
        unfitted = ~np.isfinite(parts).all(axis=1)
        wrong = np.mean(unfitted & (below[: len(values)] != (values <= value)))
        return math.hypot(jackknife, run_error(below.astype(np.float64))) + float(abs(shifts[:2].mean()) + wrong)

    quantiles = quantile(levels)
    errors = np.array([max(error_at(value), error_at(math.nextafter(value, -math.inf))) for value in quantiles])
    lowest, highest = quantile(levels - errors), quantile(levels + errors)
    error = float((errors * (lowest < highest)).max())
    return Summary(Estimate(quantiles, value_errors(quantiles, lowest, highest)), Estimate(0.0, 0.0), error, True)
