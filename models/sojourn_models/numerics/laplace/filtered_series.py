"""Summing a damped Fourier series: a smooth filter, an error from the bands it lets in, and lattices of atoms.

Away from its jumps and kinks a function's filtered series converges faster than any power; on a kink it converges
like 1/count, which extrapolation removes. The last octaves of the series show which is the case. They are summed
as complex numbers, whose size does not pass through zero by chance as their real part does.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import erfc

from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.schema import Complexes, Floats

TIE = 1e-12
"""An atom this close to a time, relative to it, is at that time: 0.1 + 0.2 is 0.3."""

_FINEST_LATTICE = 1e-7


def steps_by(times: Floats, step: float, *, strict: bool) -> Floats:
    """The number of whole steps up to each time. If `strict`, one that ends at the time itself does not count."""
    return np.asarray(np.floor(times / step * (1 - 2 * TIE if strict else 1 + TIE)))


def filters(count: int, bands: int = 3) -> Floats:
    """The filter, and then what it gained at its last doublings, latest first: (1 + bands) × frequencies."""
    passes = erfc(10 * (np.arange(count) / count * 2.0 ** np.arange(bands + 1)[:, None] - 0.55)) / 2
    return np.vstack([passes[0], passes[:-1] - passes[1:]])


def extrapolate(bands: Complexes) -> tuple[Floats, Floats]:
    """The correction to a filtered sum and its remaining error, from the sums over its last three bands.

    Of the sum as it is, and of its extrapolations, the one with the least error is taken. The factors cover a
    jump, a kink or a cusp of any sharpness at any distance from the time.
    """
    last, middle, first = bands
    with np.errstate(all="ignore"):
        ratio = np.nan_to_num(np.abs(last) / np.abs(middle), nan=0.0).clip(0, 0.9)
        power = np.where((ratio > 0.05) & (ratio < 0.8), ratio, 0.5)
        earlier = np.abs(middle - power * first)
    corrections = [0 * last, last, last * 5 / 3 - middle / 3, last * power / (1 - power)]
    errors = [
        np.abs(last) * np.maximum(4, 3 * ratio / (1 - ratio)),
        8 * np.abs(last - middle / 2) + 2 * np.abs(middle - first / 2),
        12 * np.abs(last - middle * 3 / 4 + first / 8) + 7 * np.abs(last - middle / 2),
        (8 * np.abs(last - power * middle) + 3 * earlier) / (1 - power) ** 2,
    ]
    best = np.argmin(errors, axis=0)
    return np.choose(best, corrections).real, np.choose(best, errors)


def common_step(times: Floats) -> float | None:
    """The largest step of which all the positive times are whole multiples, if it is not absurdly small."""
    times = np.unique(times[times > 0])
    if not len(times):
        return None
    step = float(times[0])
    while (misfit := np.abs(times - step * np.round(times / step))).max() > TIE * times[-1]:
        ratio = times[np.argmax(misfit > TIE * times[-1])] / step
        # The denominators of the ratio's continued fraction, until one makes it whole.
        earlier, parts, rest = 0, 1, ratio % 1
        while abs(ratio * parts - round(ratio * parts)) * step / parts > TIE * times[-1] / 4 or parts == 1:
            if rest == 0 or step / parts < _FINEST_LATTICE * times[-1]:
                return None
            whole, rest = divmod(1 / rest, 1)
            earlier, parts = parts, int(whole) * parts + earlier
        step /= parts
    return step if step >= _FINEST_LATTICE * times[-1] else None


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
        return np.asarray(filters(self.count) / self.series.frequencies)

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

    def exact_count(self) -> int:
        """The smallest power of two that holds the whole series of the staircase."""
        return 1 << (self.points // 2).bit_length()


def lattice_for(atoms: Floats, top: float, ratio: float) -> float | None:
    """The step for an `FilteredSeries`, or None if no atom is near enough to matter or they share no lattice."""
    atoms = atoms[(atoms > 0) & (atoms <= (ratio + 2) * top)]
    return common_step(atoms) if len(atoms) and atoms.min() <= 1.5 * top else None
