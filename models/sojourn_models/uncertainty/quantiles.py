"""The quantiles of one output, and its chance of exceeding a threshold, each with its error in probability.

They are read either from the solved draws themselves, or from many more draws of a surrogate that was fitted to them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Booleans, Floats
from sojourn_models.uncertainty.design import Design
from sojourn_models.uncertainty.surrogate import FEWEST_POINTS, Surrogate, piled_up

TOLERANCE = 0.005
"""In probability: the share of the distribution that lies below a quantile is within this of its level."""

SAME = 1e-11
"""The relative difference that the solvers' rounding alone may make between two draws."""
STANDARD_ERRORS = 3.0
"""An error is this many standard errors. Both kinds overstate, since they do not know how even the whole design is."""
_RUNS = 8
_LEAST_GAIN = 4
"""For an indicator, n Sobol points in d dimensions gain about n^(1/2d). Few dimensions matter, hence a floor."""
_NEAR = 0.015
"""The draws within this much probability of a quantile decide where it lies."""
_SCATTER = 0.25
"""A surrogate that leaves out a scatter of s standard deviations moves a probability by s²·|density′|/2, which is at
most 0.12·s² for a normal output. This is twice that."""


@dataclass(frozen=True)
class Wanted:
    """What is asked of one output."""

    levels: tuple[float, ...] = ()
    threshold: float | None = None
    tolerance: float = TOLERANCE
    resolution: float = SAME
    """The relative difference below which two values of the output count as one."""
    parts: tuple[int, ...] = ()
    """The indices of other outputs that are smoother, and from which `combine` makes this one."""
    combine: Callable[[Sequence[Floats]], Floats] | None = None


@dataclass(frozen=True)
class Summary:
    """The answer for one output. All of it is NaN if no draw was valid."""

    quantiles: Estimate[Floats]
    chance: Estimate[float]
    """That the output is above the threshold; 0 if none was given."""
    probability_error: float
    by_surrogate: bool = False


def run_error(below: Floats) -> float:
    """The error of the mean of some indicators, from its scatter between runs of the design. NaN is left out."""
    known = ~np.isnan(below)
    sums = [run.sum() for run in np.array_split(np.where(known, below - below[known].mean(), 0), _RUNS)]
    return STANDARD_ERRORS * float(np.std(sums, ddof=1)) * math.sqrt(_RUNS) / int(known.sum())


def value_errors(quantiles: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The errors of quantiles in their own units, from those at levels that are off by the error in probability."""
    with np.errstate(invalid="ignore"):
        gaps = np.maximum(highest - quantiles, quantiles - lowest)
    return np.where(np.isfinite(gaps), gaps, np.abs(quantiles))


def from_draws(design: Design, values: Floats, wanted: Wanted) -> Summary:
    """From the draws alone. NaN marks an invalid one, and the answer is that for the rest."""
    valid, levels = ~np.isnan(values), np.array(wanted.levels)
    if (count := int(valid.sum())) < 2 * _RUNS:
        asked = wanted.levels or wanted.threshold is not None
        return Summary(Estimate(levels * math.nan, levels * 0), Estimate(math.nan, 0.0), 1.0 if asked else 0.0)
    order = np.sort(values[valid])

    def quantile(at: Floats) -> Floats:
        return np.asarray(order[np.clip(np.ceil(at * count).astype(int) - 1, 0, count - 1)])

    def error_of(below: Booleans) -> float:
        """A few runs can agree by luck, so the gain on independent draws is believed only up to that of theory."""
        independent = STANDARD_ERRORS * math.sqrt(below[valid].var() / count)
        gain = max(count ** (0.5 / design.dimensions), _LEAST_GAIN)
        return max(run_error(np.where(valid, below, math.nan)), independent / gain) + 2 / count

    quantiles = quantile(levels)
    errors = np.array([max(error_of(values <= q), error_of(values < q)) for q in quantiles])
    # A quantile well inside an atom is exact, however few the draws.
    reach = STANDARD_ERRORS * np.sqrt(levels * (1 - levels) / count)
    level = np.isclose(quantile(levels - reach), quantile(levels + reach), rtol=wanted.resolution, atol=0)
    exact = level & (count * np.minimum(levels, 1 - levels) > 3)
    chance = Estimate(0.0, 0.0)
    if wanted.threshold is not None:
        above = values > wanted.threshold
        chance = Estimate(float(above[valid].mean()), error_of(above))
    off = np.where(exact, np.minimum(errors, reach), errors)
    spread = value_errors(quantiles, quantile(levels - off), quantile(levels + off))
    return Summary(Estimate(quantiles, spread), chance, float(errors[~exact].max(initial=chance.error)))


def is_smooth(values: Floats) -> bool:
    """Whether a surrogate may stand in: it could tell neither where draws are invalid, nor the steps of a staircase."""
    unusable = ~np.isfinite(values)
    if unusable.mean() > TOLERANCE:
        return False
    low, high = piled_up(finite := values[~unusable])
    inner = finite[~(low | high)]
    return len(inner) >= FEWEST_POINTS and len(np.unique(inner)) > 0.9 * len(inner)


def surrogate_draws(design: Design, wanted: Wanted) -> int:
    """Enough for their own error to be a small part of the tolerance."""
    return 2**12 if wanted.tolerance > 2 * TOLERANCE else 2**15 if design.dimensions < 6 else 2**17


def surrogate_seconds(design: Design, solved: int, wanted: Wanted) -> float:
    """The nominal work of `from_surrogate`: the fit, and a kernel value for each pair of a draw and a solved one."""
    return 0.01 + 2e-9 * solved**3 + 1e-8 * solved * surrogate_draws(design, wanted)


def from_surrogate(design: Design, values: Floats, wanted: Wanted) -> Summary:
    """From a surrogate of smooth values, which are those of the design's first draws."""
    usable = np.isfinite(values)
    surrogate = Surrogate(design.scores(len(values))[usable], values[usable])
    count = surrogate_draws(design, wanted)
    scores = design.scores(count)
    predicted = surrogate.predict(scores)
    ranking = np.argsort(predicted)
    order, grid = predicted[ranking], (np.arange(count) + 0.5) / count
    ranks = np.interp(surrogate.levels, order, grid)

    def error_at(level: float) -> float:
        first, last = np.clip([round((level + side) * count) for side in (-_NEAR, _NEAR)], 0, count - 1)
        density = (last - first) / count / max(order[last] - order[first], 1e-300)
        shift = density * surrogate.standard_error(scores[ranking[first : last + 1]])
        nearest = np.argsort(np.abs(ranks - level))[: max(len(ranks) // 8, FEWEST_POINTS // 2)]
        scatter = _SCATTER * float(np.mean(surrogate.residuals[nearest] ** 2)) * min(8 * density, 1)
        sampling = run_error((predicted <= np.interp(level, grid, order)).astype(np.float64)) + 1 / count
        return math.hypot(STANDARD_ERRORS * shift, sampling) + scatter + float(np.mean(~usable))

    levels = np.array(wanted.levels)
    errors = np.array([error_at(level) for level in wanted.levels])
    quantiles, lowest, highest = (surrogate.value(np.interp(levels + k * errors, grid, order)) for k in (0, -1, 1))
    chance = Estimate(0.0, 0.0)
    if wanted.threshold is not None:
        below = float(np.mean(predicted <= surrogate.level(np.array([wanted.threshold]))))
        below = 1.0 if wanted.threshold >= surrogate.limits[1] else below * (wanted.threshold >= surrogate.limits[0])
        chance = Estimate(1 - below, error_at(below))
    error = float((errors * (lowest < highest)).max(initial=chance.error))
    return Summary(Estimate(quantiles, value_errors(quantiles, lowest, highest)), chance, error, by_surrogate=True)
