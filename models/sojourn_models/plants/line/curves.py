"""A line's curves from new: the inversion of `calendar`'s transform, with as many terms as the tolerance needs.

The terms set the resolution in the up time too, so each doubling is a computation of its own. The differences between
successive ones take the place of the bands of `filtered_series`. The work is quadratic in the terms, and always goes to
the times whose error is largest.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import exprel

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.atoms import so_far
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.laplace.bandwidth import BandwidthProbe
from sojourn_models.numerics.laplace.filtered_series import extrapolate, filters
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.plants.line.calendar import CalendarRewards, Jumps
from sojourn_models.plants.line.scales import Scales
from sojourn_models.plants.line.windows import FEWEST_TERMS, RATIO
from sojourn_models.schema import Complexes, Floats
from sojourn_models.work import CONTRACT_SECONDS, CURVE_SECONDS, WorkBudget

_AIM = 0.9
"""The part of the tolerance for the series' own error."""
_EARLY_FACTOR = 3
"""While there are too few differences to show how they fall: times the last, which covers any fall by a quarter."""
_ALIASING_ROOM = 3000
"""The tolerance over exp(−decay). One period on a value may be 16 times as large, and both series alias."""
_ROUNDINGS = 64
"""Those of one term, through the stages' transforms, the FFT and the product. They are summed as if aligned."""
_HIDDEN = 1e-3
"""The part of the present error that is allowed at an up time of 0. One doubling seldom gains more than 100 times."""
_MOST_TERMS = 32 * FEWEST_TERMS

Scaling = Callable[[Floats], tuple[Floats, Floats]]
"""Gives `base` (times × outputs) and weights (times × accumulated × outputs) that make the values wanted.

What accumulates is the probability of being down, the discounted down time, and then the stages' other outputs.
"""


class _Octave:
    """The times within a factor of 2, at ever more terms."""

    def __init__(
        self,
        rewards: CalendarRewards,
        times: Floats,
        scaling: Scaling,
        discount: float,
        tolerance: float,
        scales: Scales,
    ) -> None:
        self._scales, self._finest = scales, scales.finest_cell(times[0], tolerance)
        self._rewards, self.times, self._discount, self._tolerance = rewards, times, discount, tolerance
        self._base, self._weights = scaling(times)
        # A longer period magnifies rounding less, and needs more terms to resolve the earliest time.
        stretch = 1 if tolerance > 2e-9 else 2
        self.next = Series(stretch * RATIO * times[-1], math.log(_ALIASING_ROOM / tolerance), stretch * FEWEST_TERMS)
        self._levels: list[Complexes] = []
        self.series, self.unseen = self.next, 0.0

    def seconds(self) -> float:
        """The counted work of the next doubling."""
        return self._rewards.seconds(self.next, self._finest)

    def double(self) -> None:
        """The real part of a level is its value, and the imaginary part that of its own last band."""
        self.series, self.next = (series := self.next), Series(self.next.period, self.next.decay, 2 * self.next.count)
        jumps = self._rewards.jumps(series, finest=self._finest, negligible=self._tolerance * 1e-3)
        discounted = jumps.sizes * np.exp(-self._discount * jumps.times)[:, None]
        rest = self._rewards.transform(series, discount=self._discount, finest=self._finest) - series.sums(
            jumps.times, discounted
        )
        rest = (
            np.insert(rest, 1, rest[:, 0] / (series.frequencies + self._discount), axis=1) / series.frequencies[:, None]
        )
        value, *bands = (series.invert(rest * passed[:, None], self.times) for passed in filters(series.count))
        self._own_bands = np.einsum("bta,tao->bto", bands, self._weights)
        accumulated = value.real + self._exact(jumps, discounted) + 1j * bands[0].imag
        self._levels.append(np.einsum("ta,tao->to", accumulated, self._weights))
        terms = (
            np.abs(rest).sum(axis=0) * (2 / series.period) * np.exp(series.decay * self.times / series.period)[:, None]
        )
        floor = _ROUNDINGS * EPSILON * terms + 30 * math.exp(-series.decay) * np.abs(accumulated.real)
        self._floor = np.einsum("ta,tao->to", floor, np.abs(self._weights))
        # The cell at 0 halves too, so that the differences show its error, unless that is far below the others.
        hidden = self.estimate()[1] * _HIDDEN if len(self._levels) > 1 else 0.0
        self._finest = max(self._finest / 2, self._scales.finest_cell(self.times[0], hidden) if hidden else 0.0)

    def _exact(self, jumps: Jumps, discounted: Floats) -> Floats:
        """What the jumps have added. Each jump in the chance of being down adds down time from then on."""
        annuities = [at * exprel(-self._discount * at) for at in (self.times, jumps.times)]
        sums = so_far(
            jumps.times, np.column_stack([discounted, jumps.sizes[:, 0], jumps.sizes[:, 0] * annuities[1]]), self.times
        )
        return np.insert(sums[:, :-2], 1, annuities[0] * sums[:, -2] - sums[:, -1], axis=1)

    def estimate(self) -> tuple[Estimate[Floats], float]:
        """The values, and the largest scaled error that more terms would lower."""
        levels = np.array(self._levels[::-1])
        bands = levels[:-1].real - levels[1:].real + 1j * levels[:-1].imag
        if len(bands) >= 3:
            correction, error = extrapolate(bands[:3])
        else:
            correction, error = extrapolate(self._own_bands)
            correction, error = 0 * correction, error + np.abs(correction) + _EARLY_FACTOR * np.abs(bands[0].real)
        values = self._base + levels[0].real + correction
        scale = np.maximum(1, np.abs(values))
        lowerable = float((np.where(np.abs(bands[0]) > self._floor, error, 0) / scale).max())
        return Estimate(values, error + self._floor + self.unseen * scale), lowerable


def invert(
    rewards: CalendarRewards,
    times: Floats,
    scaling: Scaling,
    *,
    discount: float,
    tolerance: float,
    scales: Scales,
) -> Estimate[Floats]:
    """The values: times × outputs."""
    distinct, order = np.unique(times, return_inverse=True)
    octaves, stop = [], len(distinct)
    while stop and distinct[stop - 1] > 0:
        first = int(np.searchsorted(distinct, distinct[stop - 1] / 2, side="right"))
        octaves.append(_Octave(rewards, distinct[first:stop], scaling, discount, tolerance, scales))
        stop = first
    least = sum(3 * octave.seconds() for octave in octaves)
    if least > CONTRACT_SECONDS:
        message = f"For this line these times would take about {least:.0f} s. Ask for times within a narrower range."
        raise TooLarge(Fault(("times",), message))
    budget = WorkBudget(max(2 * CURVE_SECONDS, least))

    def double(octave: _Octave) -> None:
        budget.spend(octave.seconds())
        octave.double()

    def may_double(octave: _Octave) -> bool:
        return octave.next.count <= _MOST_TERMS and budget.affords(octave.seconds())

    probe = _probe(rewards, scaling, scales, tolerance=tolerance, top=float(distinct.max(initial=0)))
    for octave in octaves:
        double(octave)
        double(octave)
    # The line's own ripple is dear to follow, and is no faster than that of its stages, which is cheap.
    doubtful = [octave for octave in octaves if scales.may_outrun(octave.series, octave.times[0])]
    bandwidths = {octave: probe.at(octave.times[0]) for octave in doubtful}
    for octave, bandwidth in bandwidths.items():
        while octave.series.count < bandwidth.count_for(octave.series.period) and may_double(octave):
            double(octave)
    errors = {octave: octave.estimate()[1] for octave in octaves}
    while errors and errors[worst := max(errors, key=errors.__getitem__)] > _AIM * tolerance and may_double(worst):
        double(worst)
        errors[worst] = worst.estimate()[1]
    for octave, bandwidth in bandwidths.items():
        octave.unseen = bandwidth.missed_by(octave.series)
    parts = [Estimate.exact(scaling(distinct[:stop])[0]), *(octave.estimate()[0] for octave in reversed(octaves))]
    values, slack = (np.concatenate(field)[order] for field in zip(*parts, strict=True))
    return Estimate(values, slack)


def _probe(
    rewards: CalendarRewards, scaling: Scaling, scales: Scales, *, tolerance: float, top: float
) -> BandwidthProbe:
    """Follows the ripple of the chance of being down and of the other outputs, as far as a tenth of the work goes."""

    def sizes(times: Floats, accumulated: Floats) -> Floats:
        base, weights = scaling(times)
        values = base + np.einsum("ta,tao->to", accumulated, weights)
        return np.asarray((np.abs(weights) / np.maximum(1, np.abs(values))[:, None]).max(axis=2))

    def transform(series: Series) -> Complexes:
        found = rewards.transform(series)
        return np.insert(found, 1, found[:, 0] / series.frequencies, axis=1)

    most = 512
    while most < 2048 and rewards.seconds(Series(4 * top or 1, 28, 2 * most)) < CURVE_SECONDS / 10:
        most *= 2
    return BandwidthProbe(transform, sizes, pace=scales.pace, atoms=scales.atoms, tolerance=tolerance, most=most)
