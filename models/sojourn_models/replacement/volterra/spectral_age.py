"""A fast way to the mean under age replacement, for a smooth life and a horizon of few intervals.

Let A be the transform of the life, p its survival at the interval T, and B the transform of what lies beyond T. With
z = exp(−sT), a new part's failures have the transform (A − zB) / (1 − A − z(p − B)). As a power series in z this is a
sum of functions that start at the multiples of T and are smooth after that, so the `ladder` inverts each. An old part
adds a second row of them, from its first replacement on.
"""

import math

import numpy as np

from sojourn_models.numerics.quadrature.chebyshev import (
    DEGREE,
    FRACTIONS,
    Panels,
    basis,
    misfit,
    nodes_of,
    position,
    series_of,
)
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement.cycle import InterFailureTime
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.volterra.ladder import ALONE, BOTTOMS, Ladder
from sojourn_models.replacement.volterra.renewal_function import RenewalFunction
from sojourn_models.replacement.volterra.spectral import inherent_error, ladder_for
from sojourn_models.schema import Floats

_MAX_INTERVALS = 16
"""The work grows as the square of the intervals, and from here on collocation is quicker."""
_VALUE_ROOM = 30
"""An error that is smooth across a panel does not grow in the rate, so it may be this many times larger."""


def _cdfs(gap: InterFailureTime, t: Floats) -> Floats:
    """Those of a new part, of one at the interval, and of the first part if it is old; none is ever replaced."""
    life = gap.later.life
    ages = [gap.later.interval, gap.first.age] if gap.first.age else [gap.later.interval]
    starts = np.reshape(ages, (-1, *[1] * t.ndim))
    return np.concatenate([life.cdf(t)[None], -np.expm1(life.log_sf(starts + t) - life.log_sf(starts))])


class _Terms:
    """The functions whose sum is the rest R of `renewal_function`, each on the ladder from its own start."""

    def __init__(self, gap: InterFailureTime, end: float, ladder: Ladder) -> None:
        first, interval, survives = gap.first, gap.later.interval, gap.later.replaced
        cdfs = _cdfs(gap, ladder.nodes)
        own = ladder.transforms(cdfs)
        new, old, beyond = own[0], own[2 if first.age else 0], own[1]
        starts = interval * np.arange(math.ceil(end / interval))
        with np.errstate(all="ignore"):
            renewals = 1 / (1 - new)
            ratio = survives * (1 - beyond) * renewals
            failures = [new * renewals, survives * (new - beyond) * renewals**2]
            while len(failures) < len(starts):
                failures.append(failures[-1] * ratio)
            after = [first.replaced * (new - beyond) * one for one in failures[: len(starts)]]
            for index in range(1, len(after)):
                after[index] += survives * after[index - 1]
            transforms = np.array([*(old * one for one in failures[: len(starts)]), *after])
        starts = np.concatenate([starts, starts + first.length])
        self.starts = starts[starts < end]
        values, unsettled = ladder.invert(transforms[starts < end])

        self._edges = np.concatenate([[0], ladder.edges])
        series = series_of(np.concatenate([values[:, :1, :1] * FRACTIONS, values], axis=1))
        leading = cdfs[2 if first.age else 0] + first.replaced * (cdfs[0] + cdfs[1])
        size = np.maximum.accumulate(np.abs(values).max(axis=2), axis=1) + leading[ladder.used, -1]
        rounding = first.rounding - 4 * EPSILON * gap.later.log_replaced * first.replaced
        common = inherent_error(ladder, leading, cdfs[0], size)
        common += (ladder.roughness(cdfs)[ladder.used] + rounding) * np.minimum(size, 1)
        # The k-th term holds k factors with such errors, and is as small as k − 1 survivals, or as it is seen to be.
        earlier = np.maximum(self.starts // interval - 1, 0)[:, None]
        seen = np.abs(values[:, :, -1]).max(axis=1, keepdims=True)
        weights = np.maximum((earlier + 1) * survives**earlier, seen / (seen.max() + 1e-300))
        error = misfit(series[:, 1:]) + unsettled + common * weights
        error = np.concatenate([np.abs(values[:, 0, :1]), error], axis=1)
        self._series = series.reshape(-1, DEGREE + 1)
        self._errors = np.array([error, error * (DEGREE**2 / np.diff(self._edges))]).reshape(2, -1)

    def on(self, edges: Floats) -> tuple[Floats, Floats]:
        """R at the nodes of panels that no term starts within; and for each panel, the errors of R and its slope."""
        panel, term = np.nonzero(edges[:-1, None] * (1 + 2 * TIE) >= self.starts)
        since = (edges[panel] - self.starts[term])[:, None] + np.diff(edges)[panel, None] * FRACTIONS
        own = self._edges[1:-1].searchsorted(since)
        rows = own + (term * (len(self._edges) - 1))[:, None]
        polynomials = basis(position(since, self._edges[own], self._edges[own + 1]))
        values = np.einsum("dpq,pqd->pq", polynomials, self._series[rows])
        firsts = np.flatnonzero(term == 0)
        return np.add.reduceat(values, firsts), np.add.reduceat(self._errors[:, rows].max(axis=2), firsts, axis=1)


def _mesh(gap: InterFailureTime, breaks: Floats, clear: Floats, end: float, effort: Effort) -> Floats:
    """After each break, panels that double where they are read, and before that grow fourfold from a harmless one."""
    octaves = np.arange(60.0)
    offsets = np.diff(breaks, append=end)[:, None] * 0.5**octaves
    felt = gap.later.life.cdf(offsets) * offsets / clear[:, None]
    needed = (felt > effort.tolerance * effort.floor) | (offsets > clear[:, None] / 4)
    used = needed & ((offsets > clear[:, None] / 4) | (octaves % 2 == 0)) & (offsets > 1e-9 * breaks[:, None])
    used[:, 0] = False
    return np.sort(np.concatenate([breaks, (breaks[:, None] + offsets)[used], [end]]))


def mean_at_age(
    gap: InterFailureTime, end: float, breaks: Floats, clear: Floats, effort: Effort
) -> RenewalFunction | None:
    """The mean up to `end`, accurate from `clear` after each break; None if it cannot be had this way."""
    life = gap.later.life.expectation()
    if end > _MAX_INTERVALS * gap.later.interval or gap.later.replaced < 1e-6:
        return None
    clear = np.minimum(np.minimum(clear, np.diff(breaks, append=end)), life)
    bottoms = _cdfs(gap, end * BOTTOMS)
    guessed = bottoms.sum(axis=0) * bottoms[:2].sum(axis=0)
    if (ladder := ladder_for(end, guessed, bottoms[0], float(clear.min()), effort)) is None:
        return None
    terms = _Terms(gap, end, ladder)
    edges, tolerance = _mesh(gap, breaks, clear, end, effort), ALONE * effort.tolerance
    for _ in range(3):
        effort.budget.charge(500 + len(edges) * (5 + len(terms.starts)))
        rest, inherited = terms.on(edges)
        nodes, width = nodes_of(edges), np.diff(edges)
        whole = rest + gap.spread(nodes, 0 * nodes)
        series = series_of(np.array([whole, rest]))
        misfits = misfit(series)
        value, gain = whole[:, -1], np.abs(whole[:, -1] - whole[:, 0])
        last = breaks.searchsorted(edges[:-1], side="right") - 1
        read = edges[1:] - breaks[last] > clear[last] / 2
        influence = np.where(read, 1, width / clear[last])
        rise = gain + effort.floor * width / np.minimum(life, edges[1:])
        rounding = 4 * EPSILON * (value + gain * edges[1:] / width) + gap.first.rounding
        allowed = np.where(read, rise, np.maximum(np.minimum(value, 1), effort.floor) / influence)
        rough = ~(misfits.sum(axis=0) <= tolerance * allowed + 4 * rounding)
        if not rough.any():
            break
        edges = subdivide(edges, 1 + rough.astype(np.intp))
    else:
        return None
    sound = inherited[0] <= tolerance * (value + _VALUE_ROOM * effort.floor)
    if effort.rates:
        sound &= inherited[1] * width <= tolerance * DEGREE**2 * rise
    if not sound[read].all():
        return None
    lost = np.concatenate([np.zeros((1, 2)), inherited.T])
    drift = np.concatenate([[0], np.cumsum(misfits[0] * influence * ~read)])
    local = misfits[1] + rounding
    return RenewalFunction(
        Panels(edges, series[0], misfits[0] + local),
        Panels(edges, series[1], local),
        drift + np.maximum.accumulate(np.append(inherited[0], 0)),
        lost,
    )
