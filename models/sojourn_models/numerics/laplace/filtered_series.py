"""Laplace inversion as a filtered Fourier series, with extrapolation and an error estimate.

With sₖ = (decay + 2πik)/P, the trapezoidal rule on the Bromwich contour gives

    f(t) ≈ (2/P)·Re Σ′ σ(k/N)·f̂(sₖ)·exp(sₖ·t),

where the first term counts half, and later periods alias in by exp(−decay). Abate and Whitt, The Fourier-Series Method
for Inverting Transforms of Probability Distributions (1992). σ is a smooth filter: Gottlieb and Shu, On the Gibbs
Phenomenon and Its Resolution (1997).

Away from its jumps and kinks a function's filtered series converges faster than any power; on a kink it converges
like 1/N, which extrapolation removes. The last octaves of the series, its bands, show which is the case. They are
summed as complex numbers, whose size does not pass through zero by chance as their real part does.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import erfc

from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.lattice import steps_by
from sojourn_models.schema import Complexes, Floats

_FILTER_CENTRE, _FILTER_SLOPE = 0.55, 10
"""σ(x) = erfc(slope·(x − centre))/2. It is within 4e-15 of 1 at the first term and 1e-10 of 0 at the last, so it
neither biases the mean nor cuts the series off. A steeper one would make a kink felt further away."""
LAST_BAND = _FILTER_CENTRE / 2, _FILTER_CENTRE
"""The parts of a series' terms between which its last band lies."""
_FILTER_END = 1e-24
"""Where a shorter filter's tail is dropped: far below rounding, also after the undamping."""

_LONGEST_KEPT = 8192
"""Longer filters are not cached, since they would hold megabytes in an idle process."""

_SLOWEST_DECAY = 0.9
"""The largest ratio of successive bands that is believed. A cusp |t|^a has the ratio 2^−a, so this is a = 0.15."""
_GEOMETRIC_DECAY = 0.05, 0.8
"""The ratios for which the bands are taken as a geometric series. Below, the series has converged; above, its sum
r/(1 − r) is too sensitive to r. Outside, a kink's ratio of ½ is assumed."""

# Each error below is a difference that vanishes if the bands follow that extrapolation's law, times a safety factor.
# Theory gives factors near 1 for a singularity on the time itself. The worst case is one a cell or two away, where
# the bands pass from algebraic to fast decay and cancel by chance, so the factors are empirical: they cover powers
# 0.1 to 3 at every offset and width in test_error_covers_a_singularity_at_any_distance, which fails if they do not.
_PLAIN_FLOOR, _PLAIN_TAIL = 4, 3
"""With no extrapolation: times the last band, and times the geometric tail r/(1 − r) that would follow it."""
_FIRST_ORDER = 8, 2
"""After removing c/N: times the last and the earlier departure from bands that halve."""
_SECOND_ORDER = 12, 7
"""After removing c/N + d/N²: times the departure from that law, and from the first-order one."""
_AITKEN = 8, 3
"""After summing the geometric series (Aitken's Δ²): times the last and the earlier departure from its ratio."""


def filters(count: int, bands: int = 3) -> Floats:
    """The filter, and then what it gained at its last doublings, latest first: (1 + bands) × frequencies."""
    return (_short_filters if count <= _LONGEST_KEPT else _filters)(count, bands)


def _filters(count: int, bands: int) -> Floats:
    passes = (
        erfc(_FILTER_SLOPE * (np.arange(count) / count * 2.0 ** np.arange(bands + 1)[:, None] - _FILTER_CENTRE)) / 2
    )
    passes[passes < _FILTER_END] = 0
    found = np.vstack([passes[0], passes[:-1] - passes[1:]])
    found.flags.writeable = False
    return found


_short_filters = lru_cache(maxsize=16)(_filters)


def extrapolate(bands: Complexes) -> tuple[Floats, Floats]:
    """The correction to a filtered sum and its remaining error, from the sums over its last three bands.

    Of the sum as it is, Richardson's extrapolations of orders 1 and 2, and Aitken's, the one with the least error is
    taken.
    """
    last, middle, first = bands
    with np.errstate(all="ignore"):
        ratio = np.nan_to_num(np.abs(last) / np.abs(middle), nan=0.0).clip(0, _SLOWEST_DECAY)
        power = np.where((ratio > _GEOMETRIC_DECAY[0]) & (ratio < _GEOMETRIC_DECAY[1]), ratio, 0.5)
        earlier = np.abs(middle - power * first)
    corrections = [0 * last, last, last * 5 / 3 - middle / 3, last * power / (1 - power)]
    errors = [
        np.abs(last) * np.maximum(_PLAIN_FLOOR, _PLAIN_TAIL * ratio / (1 - ratio)),
        _FIRST_ORDER[0] * np.abs(last - middle / 2) + _FIRST_ORDER[1] * np.abs(middle - first / 2),
        _SECOND_ORDER[0] * np.abs(last - middle * 3 / 4 + first / 8) + _SECOND_ORDER[1] * np.abs(last - middle / 2),
        (_AITKEN[0] * np.abs(last - power * middle) + _AITKEN[1] * earlier) / (1 - power) ** 2,
    ]
    best = np.argmin(errors, axis=0)
    return np.choose(best, corrections).real, np.choose(best, errors)


@dataclass(frozen=True)
class FilteredSeries:
    """The series for times up to `top`, whose point masses, if `step` is given, lie on its multiples.

    Their part of a distribution function is a staircase. Its series is finite, and is summed exactly if all of it
    is at hand; otherwise it is filtered too, and read in the middle of each stair.
    """

    top: float
    count: int
    ratio: float
    """The period over `top`. Rounding errors grow by exp(decay / ratio)."""
    decay: float
    step: float | None = None
    strict: bool = False
    """Whether a point mass at the time itself is left out."""

    @cached_property
    def points(self) -> int:
        """The odd number of lattice points in a period."""
        return 0 if self.step is None else 2 * math.ceil(self.ratio * (self.top / self.step + 0.5) / 2) + 1

    @cached_property
    def series(self) -> Series:
        return Series(self.ratio * self.top if self.step is None else self.points * self.step, self.decay, self.count)

    def weights(self) -> Complexes:
        """Take a measure's transform to those of its distribution function and of its bands: 4 × frequencies."""
        return np.asarray(filters(self.count) * (1 / self.series.frequencies))

    def stair_weights(self) -> Complexes:
        """As `weights`, for the point masses alone, to be read at `stair_times`."""
        assert self.step is not None
        passes = filters(self.count)
        if self.points < 2 * self.count:
            passes = np.outer(np.eye(4)[0], np.arange(self.count) <= self.points // 2)
        return np.asarray(passes * self.step / (2 * np.sinh(self.series.frequencies * self.step / 2)))

    def stair_times(self, times: Floats) -> Floats:
        assert self.step is not None
        return (steps_by(times, self.step, strict=self.strict) + 0.5) * self.step

    def rules(self, times: Floats) -> list[Complexes]:
        """Weights on the transform of the whole measure and, with a lattice, on that of its point masses.

        Each is 4 × times × frequencies. The real part of the first sum is the value; the others are its bands.
        """
        whole = self.weights()[:, None] * self.series.waves(times)
        if self.step is None:
            return [whole]
        return [whole, self.stair_weights()[:, None] * self.series.waves(self.stair_times(times)) - whole]

    def sums(self, transforms: Complexes, times: Floats, *, stairs: bool = False) -> Complexes:
        """The distribution functions of some measures (frequencies × outputs), and their bands: 4 × times × outputs.

        With `stairs` they are those of point masses on the lattice. Of the first sum only the real part is given.
        """
        weights, at = (self.stair_weights(), self.stair_times(times)) if stairs else (self.weights(), times)
        found = np.zeros((4, len(times), transforms.shape[1]), dtype=np.complex128)
        for band, own in enumerate(weights):
            if len(used := (own != 0).nonzero()[0]):
                count = int(used[-1]) + 1
                series, terms = replace(self.series, count=count), own[:count, None] * transforms[:count]
                found[band] = series.invert_band(terms, at) if band else series.invert_real(terms, at)
        return found

    def exact_count(self) -> int:
        """The smallest power of two that holds the whole series of the staircase."""
        return 1 << (self.points // 2).bit_length()
