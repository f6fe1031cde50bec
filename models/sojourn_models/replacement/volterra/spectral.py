"""A fast way to the renewal function when a life is smooth and only failures renew it: Laplace inversion.

The rest R of `renewal_function` has the transform f₁(s) f(s) / (s (1 − f(s))). A life that the `ladder` cannot follow,
such as a nearly fixed one, fails the checks here and is left to collocation.
"""

import numpy as np

from sojourn_models.numerics.quadrature.chebyshev import FRACTIONS, Panels, misfit, series_of
from sojourn_models.replacement.cycle import InterFailureTime
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.volterra.ladder import ALIASING, ALONE, BOTTOMS, ROUNDING, Ladder
from sojourn_models.replacement.volterra.renewal_function import RenewalFunction
from sojourn_models.schema import Floats

_HEADS = BOTTOMS[:, None] * FRACTIONS
_WITHOUT_RATES = 4
"""A panel's tolerance is a part of its rise, which is about this many times less than its value."""


def ladder_for(end: float, guessed: Floats, later: Floats, clear: float, effort: Effort) -> Ladder | None:
    """Enough levels that a rough guess below them all is felt nowhere.

    At the bottom of each level, `guessed` is the error of that guess and `later` the cdf of a new part.
    """
    bottoms = end * BOTTOMS
    enough = (guessed * bottoms < effort.tolerance * effort.floor * clear) & (bottoms < clear / 4) & (later < 0.5)
    return Ladder(end, int(enough.argmax()) + 1) if enough.any() else None


def inherent_error(ladder: Ladder, first: Floats, later: Floats, value: Floats) -> Floats:
    """Aliasing, the start that is left out, and rounding, for a renewal function that has reached `value`.

    Dividing by 1 − f(s), which is about 1 / value, magnifies the last two by the value.
    """
    # Renewals are at most geometric in number; and, with one added, subadditive in time.
    again = ladder.ahead(later)
    most = np.minimum(again / np.maximum(1 - again, 1e-300), 5 / np.maximum(1 - ladder.at_top(later), 1e-300) - 1)
    ahead = ladder.ahead(first) * most
    left_out = np.maximum(ladder.left_out(first), ladder.left_out(later))
    return np.asarray(ALIASING * np.minimum(ahead, 20 * value + 25) + (left_out + ROUNDING) * value * (1 + value))


def smooth_mean(gap: InterFailureTime, end: float, clear: float, effort: Effort) -> RenewalFunction | None:
    """The mean up to `end`, accurate from the time `clear` on; None if it cannot be had this way."""
    life = gap.later.life.expectation()
    clear = min(clear, life, end)
    cycles = [gap.later] if gap.first is gap.later else [gap.first, gap.later]
    heads = gap.first.spread(end * _HEADS)
    later = heads[:, -1] if gap.first is gap.later else gap.later.spread(end * BOTTOMS)
    if (ladder := ladder_for(end, heads[:, -1] * later + misfit(series_of(heads)), later, clear, effort)) is None:
        return None
    cdfs = np.array([cycle.spread(ladder.nodes) for cycle in cycles])
    roughness = ladder.roughness(cdfs)
    tolerance = ALONE * effort.tolerance * (1 if effort.rates else _WITHOUT_RATES)
    if not roughness[-1] < tolerance:
        return None
    own = ladder.transforms(cdfs)
    with np.errstate(all="ignore"):
        (rest,), (unsettled,) = ladder.invert(own[:1] * own[-1] / (1 - own[-1]))

    # Below the ladder lies one more panel, on which the rest is a guess.
    edges = np.concatenate([[0], ladder.edges])
    values = np.empty((2, len(rest) + 1, rest.shape[1]))
    values[:, 0], values[:, 1:] = rest[0, 0] * FRACTIONS, rest
    values[0, 0] += heads[ladder.levels - 1]
    values[0, 1:] += cdfs[0, ladder.used]
    series = series_of(values)
    whole_misfit, rest_misfit = misfit(series)
    low, high, value = edges[1:-1], edges[2:], values[0, 1:, -1]
    error = rest_misfit[1:] + unsettled + inherent_error(ladder, cdfs[0], cdfs[-1], value) + gap.first.rounding
    error += roughness[ladder.used] * np.minimum(value, 1)
    allowed = value - values[0, 1:, 0] + effort.floor * (high - low) / np.minimum(life, high)
    if not (error <= tolerance * allowed * np.maximum(clear / (2 * high), 1)).all():
        return None
    head_error = abs(rest[0, 0]) + whole_misfit[0]
    return RenewalFunction(
        Panels(edges, series[0], np.concatenate([[head_error], error + whole_misfit[1:]])),
        Panels(edges, series[1], np.concatenate([[head_error], error])),
        np.full(len(edges), head_error * low[0] / clear),
        np.zeros((len(edges), 2)),
    )
