"""A two-parameter family's maximum-likelihood estimate, with profile-likelihood intervals.

A bound is where the log-likelihood, maximised over the other parameter, is χ²₁(confidence)/2 below its maximum: the
threshold. Meeker and Escobar, Statistical Methods for Reliability Data (1998).
"""

from functools import partial

import numpy as np

from sojourn_models.fitting.families import FIXED, Family
from sojourn_models.fitting.figures import FamilyEstimate, Figures, NoMaximum, OutOfRange
from sojourn_models.fitting.likelihood import ROUNDING, LogSample
from sojourn_models.fitting.region import HUGE, PRECISION, Extremes, Ridge, pieces
from sojourn_models.fitting.sample import Sample
from sojourn_models.fitting.search import MaximumLikelihood, best_three, narrow, polish
from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Floats, Integers

_INWARD = 1e-6
"""The part of the way to the maximum over which a bound's slope against the likelihood is measured."""
_CHECKED = 8
"""The number of bounds at which a condensed likelihood is compared with the exact one."""


def require_spread(sample: Sample) -> None:
    """Raise `NoMaximum` if one fixed life agrees with every observation, since no law with a spread does better."""
    seen_working = sample.working_until[sample.working_until > sample.entries]
    if seen_working.max(initial=0) <= sample.times[sample.failed].min() * (1 + TIE):
        cause = "may have come" if sample.has_intervals else "is"
        raise NoMaximum(
            f"every failure {cause} at one age and no unit is known to outlive it, "
            "so the likelihood keeps growing as the spread shrinks to that of a fixed time (type deterministic)"
        )


def estimate(figures: Figures, sample: LogSample, threshold: float) -> FamilyEstimate:
    """The estimate of a two-parameter family. At the bounds, the profile is `threshold` below its maximum."""
    family = figures.family
    with np.errstate(all="ignore"):
        ridge = Ridge(family, sample.condensed)
        maximum = _maximize(ridge, sample)
        top, rounding = map(float, sample.evaluate(family, *maximum.point))
        nearby = figures.at(*np.concatenate([[maximum.point], maximum.point + maximum.uncertainties]).T)
        errors = np.abs(nearby[:, 1:] - nearby[:, :1]).sum(axis=1) + ROUNDING * (1 + np.abs(nearby[:, 0]))
        bounds, bound_errors = _bounds(figures, ridge, sample, maximum, threshold)
        table, errors = np.column_stack([nearby[:, 0], bounds]), np.column_stack([errors, bound_errors])
        return figures.report(table, errors, top + sample.jacobian, 2 * rounding + ROUNDING * abs(sample.jacobian))


def _maximize(ridge: Ridge, sample: LogSample) -> MaximumLikelihood:
    """Refine the highest point of the profile likelihood, which is scanned from one limit of the family to the other.

    That point is a maximum only if it stands above both limits by more than rounding can explain.
    """
    family = ridge.family
    top = narrow(ridge.heights, *best_three(ridge.scan[None], ridge.scan_heights[None]), 100 * PRECISION)
    point = np.append(top.at, ridge.guess(top.at))
    rounding = float(sample.evaluate(family, *point)[1])
    height, edge, limit = max(zip(ridge.scan_heights[[0, -1]], ridge.scan[[0, -1]], family.limits, strict=True))
    if top.heights[0] - height <= 1e-7 + 100 * rounding or abs(top.at[0] - edge) < 0.5:
        if limit == FIXED and len(sample.failures.values) > 1 and np.ptp(sample.failures.values) > TIE:
            raise OutOfRange
        raise NoMaximum(f"the likelihood is highest in the limit where {limit}")
    maximum = polish(partial(sample.loglik, family), partial(ridge.sample.loglik, family), point, rounding)
    if maximum is None:
        raise NoMaximum("the likelihood is level along a ridge, so the data cannot tell its two parameters apart")
    return maximum


def _bounds(
    figures: Figures, ridge: Ridge, sample: LogSample, maximum: MaximumLikelihood, threshold: float
) -> tuple[Floats, Floats]:
    """Each figure's lower and upper bound, and their errors: the likelihood's miss there, over its slope."""
    family, (centre_a, centre_b) = ridge.family, maximum.point

    def signed(rows: Integers, a: Floats, b: Floats) -> Floats:
        """Each figure comes twice, first negated, so that every bound is a greatest value."""
        values = np.where(rows % 2, 1, -1)[:, None] * figures(rows // 2, a, b)
        return np.fmin(np.fmax(values, -HUGE), HUGE)

    top = float(ridge.sample.loglik(family, centre_a, centre_b))
    parts = list(pieces(ridge, centre_a, maximum.standard_errors[0], top, threshold))
    count = 2 * len(figures)
    found = np.array([part.greatest(lambda rows, a, b: signed(rows + 2, a, b), count - 2) for part in parts])
    others = found[found[:, 0].argmax(axis=0), :, np.arange(count - 2)].T
    ends = np.array([parts[0].low, parts[-1].high])
    own = Extremes(
        np.where(ends == ridge.scan[[0, -1]], np.inf, ends * (-1, 1)), ends, ridge.peaks(ends).at, np.zeros(2)
    )
    values, a, b, gains = np.hstack([own, others])

    a, b = (np.column_stack([x, x + _INWARD * (centre - x)]) for x, centre in ((a, centre_a), (b, centre_b)))
    heights, rounding = ridge.sample.evaluate(family, a, b)
    miss = np.abs(top - threshold - heights[:, 0]) + 3 * rounding[:, 0]
    bounded = np.abs(values) < HUGE
    moved = np.abs(np.diff(signed(np.arange(count), a, b))[:, 0])
    slope = moved / np.maximum(np.abs(np.diff(heights)[:, 0]), 1e-300)
    if ridge.sample is not sample:
        overshoot, unexplained = _overshoot(
            family, sample, maximum.point, np.array([a[:, 0], b[:, 0]]).T[bounded], threshold
        )
        values[bounded] -= overshoot * slope[bounded]
        miss[bounded] += unexplained + overshoot**2 / threshold
    errors = np.minimum(2 * miss * slope, moved / _INWARD) + 2 * gains
    values[~bounded] *= np.inf
    return values.reshape(-1, 2) * (-1, 1), errors.reshape(-1, 2)


def _overshoot(
    family: Family, sample: LogSample, centre: Floats, points: Floats, threshold: float
) -> tuple[Floats, float]:
    """How far the exact likelihood is below the level at bounds found on the condensed one, and the error of that.

    The difference is mostly a tilt, so a plane is fitted to it at the first few points.
    """
    exact = sample.loglik(family, *np.concatenate([[centre], points[:_CHECKED]]).T)
    seen, offsets = exact[0] - exact[1:] - threshold, points - centre
    tilt = np.linalg.lstsq(offsets[:_CHECKED], seen)[0] if len(seen) > 4 else np.zeros(2)
    return offsets @ tilt, 2 * float(np.abs(seen - offsets[:_CHECKED] @ tilt).max(initial=0))
