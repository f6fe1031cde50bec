"""The bandwidth of a curve: how many frequencies a series needs before its own convergence can be believed.

A nearly fixed life makes a curve ripple for hundreds of lives: its transform has poles near 2πik/mean, which decay at
the rate 2π²k²·variance/mean³. Far out, that frequency lies beyond a long run of negligible terms, and a series that
stops in that run looks converged. But a ripple only ever fades. So it is followed from early times, where no series
can miss it, over horizons that grow fourfold, until it has died. Fixed times on a lattice make a ripple too, at the
lattice's own frequency.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sojourn_models.numerics.laplace.filtered_series import filters
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.lattice import common_step
from sojourn_models.schema import Complexes, Floats

FINEST_STEP = 1 / 16
"""A lattice that is finer than this, relative to the pace, is not followed."""

_FIRST_HORIZON = 32
"""In paces. Before it, a series of the least length already holds the harmonics below."""
_HARMONICS = 4
"""The multiples of a life's own frequency that are taken to matter before anything is measured."""
_PROBES = np.array([0.837, 0.9213, 0.9967])
"""Where a horizon is probed: at fractions that share no simple ratio, so that no lattice hides from all three."""

_SAME_TIME = 1.1
"""A close look serves the times up to this factor later: their ripple is no larger, and hardly smaller."""

_DECAY = 28
"""A probe's aliasing, exp(−28) = 7e-13, lies below `_ROUNDING`."""
_ROUNDING = 3e-11
"""The faintest ripple that a probe can tell from its own rounding."""
_UNSEEN = 3
"""A ripple's size over the sum of its first three bands, for the bands beyond them and a crest between the probes."""


class Bandwidth(NamedTuple):
    """The highest frequency that matters, the size of what is near it, and that of what was too fast to follow."""

    frequency: float
    size: float
    lost: float

    def count_for(self, period: float) -> int:
        return int(2 ** math.ceil(math.log2(max(self.frequency * period, 1)) - 0.1))

    def missed_by(self, series: Series) -> float:
        """The error that a series does not see."""
        return max(self.lost, self.size if series.count < self.count_for(series.period) else 0.0)


class BandwidthProbe:
    """`transform` gives frequencies × outputs for some measures. `sizes`, if any, weighs the errors of their
    distribution functions, given the times and the values. `atoms` are the fixed times among the steps."""

    def __init__(
        self,
        transform: Callable[[Series], Complexes],
        sizes: Callable[[Floats, Floats], Floats] | None,
        *,
        pace: float,
        atoms: Floats,
        tolerance: float,
        most: int,
    ) -> None:
        self._transform, self._sizes, self._most = transform, sizes, most
        self._faint = max(tolerance / 10, _ROUNDING)
        self._first = _FIRST_HORIZON * pace
        step = common_step(atoms) or 0.0
        self._start = Bandwidth(max(_HARMONICS / pace, 2 / step if step >= FINEST_STEP * pace else 0), 0.0, 0.0)
        self._rungs: list[Bandwidth] = []
        self._close: dict[float, Bandwidth] = {}

    def at(self, horizon: float, *, closely: bool = False) -> Bandwidth:
        """The ripple that may be left from this time on, so ask for the earliest time that a series serves.

        `closely` spends one more transform to look at this very time.
        """
        rungs = math.floor(math.log(horizon / self._first, 4)) + 1 if horizon > self._first else 0
        while len(self._rungs) < rungs:
            before = self._rungs[-1] if self._rungs else self._start
            self._rungs.append(self._look(self._first * 4.0 ** len(self._rungs), before))
        known = self._rungs[rungs - 1] if rungs else self._start
        if not closely or known.frequency * horizon <= 32:
            return known
        seen = max((time for time in self._close if time <= horizon < _SAME_TIME * time), default=horizon)
        if seen not in self._close:
            self._close[seen] = self._look(seen, known)
        return self._close[seen]

    def _look(self, horizon: float, before: Bandwidth) -> Bandwidth:
        wanted = 1 << max(8, math.ceil(math.log2(4 * horizon * before.frequency) - 1e-9))
        series = Series(4 * horizon, _DECAY, min(wanted, self._most))
        times, bands = horizon * _PROBES, int(math.log2(series.count)) - 5
        terms = self._transform(series) / series.frequencies[:, None]
        passes = filters(series.count, bands)
        sums = np.stack([(passes * wave) @ terms for wave in series.waves(times)], axis=1)
        amplitudes = (np.abs(sums[1:]) * (self._sizes(times, sums[0].real) if self._sizes else 1)).max(axis=(1, 2))
        first = int(np.argmax(np.append(amplitudes, np.inf) > self._faint))
        size = _UNSEEN * float(amplitudes[first : min(first + 3, bands - 2)].sum())
        return Bandwidth(min(before.frequency, series.count / 2**first / series.period), size, before.missed_by(series))
