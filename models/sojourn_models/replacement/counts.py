"""The exact distribution of a number of failures in each of several periods, and of sums of such numbers.

Independent parts add, so their probabilities are convolved: directly if short, else by FFT, and n like parts by
a power of their transform, or by repeated doubling. A Poisson part is kept apart, as its mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Booleans, Floats, Integers

MAX_PROBABILITIES = 20_000_000
"""The most probabilities in the distributions of all periods together."""
MAX_POISSON = 1e15
"""The largest mean whose quantiles are whole numbers in floating point."""
_NOISE = 1e-15
"""The probability that the rounding of an FFT can fake."""
_SHORT = 200
_TILTS = np.array([0.5, 1, 1.5, 2, 3, 4])
_TIED = 1e-12
"""A cumulative probability this near a level reaches it."""


def require_room(periods: int, width: float) -> None:
    """Refuse distributions that would not fit in memory."""
    if periods * width > MAX_PROBABILITIES:
        message = (
            f"The distributions of {periods} periods would hold {periods * width:.2g} probabilities; the limit is "
            f"{MAX_PROBABILITIES:.0e}. Ask for fewer or shorter periods."
        )
        raise TooLarge(Fault(("periods",), message))


def _trimmed(least: Integers, pmf: Floats, noise: float) -> tuple[Integers, Floats]:
    """Each row moved to begin at its first probability above the noise, and cut after its last."""
    real = pmf > noise
    first = real.argmax(axis=1)
    width = int((pmf.shape[1] - real[:, ::-1].argmax(axis=1) - first).max())
    pmf = np.where(real, pmf, 0)
    if first.any():
        pmf = np.concatenate([pmf, np.zeros((len(pmf), width))], axis=1)
        pmf = pmf[np.arange(len(pmf))[:, None], first[:, None] + np.arange(width)]
    return least + first, pmf[:, :width] / pmf.sum(axis=1, keepdims=True)


def _convolved(least: Integers, one: Floats, two: Floats) -> tuple[Integers, Floats]:
    one, two = (one, two) if one.shape[1] <= two.shape[1] else (two, one)
    if one.shape[1] == 1:
        return least, two
    length = one.shape[1] + two.shape[1] - 1
    require_room(len(least), length)
    if one.shape[1] > 12:
        size = fft.next_fast_len(length, real=True)
        return _trimmed(least, fft.irfft(fft.rfft(one, size) * fft.rfft(two, size), size)[:, :length], _NOISE)
    pmf = np.zeros((len(least), length))
    for shift in range(one.shape[1]):
        pmf[:, shift : shift + two.shape[1]] += one[:, shift, None] * two
    return _trimmed(least, pmf, 1e-20)


def _power(pmf: Floats, copies: int) -> Floats | None:
    """The sum of a few copies by one short FFT, whose length Chernoff's bound gives; None if it would be long."""
    if pmf.shape[1] == 1:
        return pmf
    if not 1 < copies <= _SHORT or pmf.shape[1] > _SHORT / 2:
        return None
    generating = (pmf @ np.exp(np.outer(np.arange(pmf.shape[1]), _TILTS))).max(axis=0)
    length = max(int(((copies * np.log(generating) - math.log(_NOISE / 100)) / _TILTS).min()) + 1, pmf.shape[1])
    if length > _SHORT:
        return None
    size = fft.next_fast_len(length, real=True)
    return np.asarray(fft.irfft(fft.rfft(pmf, size) ** copies, size))


@dataclass(frozen=True)
class Counts:
    """For each period, a number with the given probabilities plus an independent Poisson number."""

    least: Integers
    pmf: Floats
    """Periods × the probabilities of `least`, `least` + 1, …"""
    poisson: Floats
    """The mean of the Poisson number, which may be infinite."""
    mean: Estimate[Floats]
    variance: Estimate[Floats]

    @staticmethod
    def of_poisson(mean: Estimate[Floats]) -> "Counts":
        size = len(mean.value)
        return Counts(np.zeros(size, np.intp), np.ones((size, 1)), mean.value, mean, mean)

    @staticmethod
    def of_tails(tails: Floats, error: Floats, mean: Estimate[Floats]) -> "Counts":
        """From P(N > j) for j = 0, 1, …, each right to its `error`: one for each period, or for each tail."""
        error = error.reshape(len(tails), -1)
        j = np.arange(tails.shape[1])
        centre = np.rint(mean.value)[:, None]
        terms = np.where(j < centre, (2 * (centre - j) - 1) * (1 - tails), (2 * (j - centre) + 1) * tails)
        offset = mean.value - centre[:, 0]
        felt = np.minimum(tails, 1 - tails) > error
        doubt = np.where(felt, np.abs(2 * (j - centre) + 1) * error, np.abs(terms)).sum(axis=1)
        variance = Estimate(
            np.maximum(terms.sum(axis=1) - offset**2, 0), doubt + error[:, 0] + mean.error * np.abs(offset) * 2
        )
        falling = np.minimum.accumulate(np.clip(tails, 0, 1), axis=1)
        pmf = np.concatenate([np.ones((len(tails), 1)), falling], axis=1)
        pmf[:, :-1] -= falling
        least, pmf = _trimmed(np.zeros(len(tails), np.intp), pmf, 1e-20)
        return Counts(least, pmf, np.zeros(len(tails)), mean, variance)

    def __getitem__(self, rows: Integers) -> "Counts":
        return Counts(self.least[rows], self.pmf[rows], self.poisson[rows], self.mean[rows], self.variance[rows])

    def __add__(self, other: "Counts") -> "Counts":
        least, pmf = _convolved(self.least + other.least, self.pmf, other.pmf)
        return Counts(least, pmf, self.poisson + other.poisson, self.mean + other.mean, self.variance + other.variance)

    def times(self, copies: Integers | int) -> "Counts":
        """The sum of that many independent copies in each period."""
        if isinstance(copies, int) and (pmf := _power(self.pmf, copies)) is not None:
            least, pmf = _trimmed(self.least * copies, pmf, max(_NOISE, copies * EPSILON / 4))
            return Counts(least, pmf, self.poisson * copies, self.mean * copies, self.variance * copies)
        left = np.broadcast_to(copies, self.least.shape)
        factor = left.astype(np.float64)
        least, pmf = np.zeros_like(self.least), np.ones((len(left), 1))
        power = self.least, self.pmf
        while left.any():
            if (odd := left % 2 == 1).any():
                taken = np.where(odd[:, None], power[1], np.arange(power[1].shape[1]) == 0)
                least, pmf = _convolved(least + odd * power[0], pmf, taken)
            if (left := left // 2).any():
                power = _convolved(2 * power[0], power[1], power[1])
        return Counts(
            least, pmf, np.where(factor > 0, self.poisson, 0) * factor, self.mean * factor, self.variance * factor
        )

    def quantiles(self, levels: Sequence[float]) -> tuple[Floats, Booleans]:
        """Levels × periods: the least numbers that reach each level, and where the error could change them.

        They are infinite where the mean is, or is past `MAX_POISSON`.
        """
        sound = self.poisson < MAX_POISSON
        poisson = np.where(sound, self.poisson, 0)
        reach = np.where(poisson > 0, np.ceil(9 * np.sqrt(poisson) + 30), 0)
        least, pmf = self.least, self.pmf
        if poisson.any() and poisson.max() < 1e5 and len(poisson) * (2 * reach.max() + pmf.shape[1]) < 4e6:
            first = np.maximum(np.floor(poisson - reach), 0).astype(np.intp)
            k = first[:, None] + np.arange(int((poisson + reach - first).max()) + 1)
            factorials = special.gammaln(np.arange(k.min(), k.max() + 1) + 1.0)[k - k.min()]
            own = np.exp(k * np.log(np.maximum(poisson, 1e-300))[:, None] - poisson[:, None] - factorials)
            first, own = _trimmed(first, own, 1e-20)
            least, pmf = _convolved(least + first, pmf, own)
            poisson, reach = 0 * poisson, 0 * reach
        level = np.array(levels)[:, None]
        if poisson.any():
            found, below, above = _search(pmf, poisson, reach, level)
        else:
            cdf = np.zeros((len(pmf), pmf.shape[1] + 1))
            np.cumsum(pmf, axis=1, out=cdf[:, 1:])
            index = np.minimum((cdf[:, 1:] < level[:, :, None] - _TIED).sum(axis=2), pmf.shape[1] - 1)
            rows = np.arange(len(pmf))
            found, below, above = index.astype(np.float64), cdf[rows, index], cdf[rows, index + 1]
        # An error in the mean or the variance moves probability in proportion to the height of the distribution.
        spread = np.maximum(np.where(sound, self.variance.value, 1), 1)
        doubt = (above - below) * np.where(sound, self.mean.error + self.variance.error / np.sqrt(spread), 0)
        doubtful = (doubt > 10 * _TIED) & (np.minimum(above - level, level - below) < doubt)
        return np.where(sound, least + found, np.inf), doubtful


def _search(pmf: Floats, poisson: Floats, reach: Floats, level: Floats) -> tuple[Floats, Floats, Floats]:
    """Bisection for a Poisson number too spread out to list: the quantiles, and the cdf below and at them."""

    def cdf(x: Floats) -> Floats:
        k = x[:, :, None] - np.arange(pmf.shape[1])
        return np.asarray((np.where(k >= 0, special.pdtr(np.maximum(k, 0), poisson[:, None]), 0) * pmf).sum(axis=2))

    low = np.floor(poisson - reach) - 1 + 0 * level
    high = np.ceil(poisson + reach) + pmf.shape[1] - 1 + 0 * level
    while (high - low > 1).any():
        middle = np.ceil(low + (high - low) / 2)
        reached = (cdf(middle) >= level - _TIED) | (middle == high)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high, cdf(low), cdf(high)


class CountSum:
    """Adds many `Counts` in pairs of like size, so that time grows with their number and memory hardly at all."""

    def __init__(self) -> None:
        self._sums: list[tuple[int, Counts]] = []

    def add(self, counts: Counts) -> None:
        size = 1
        while self._sums and self._sums[-1][0] == size:
            size, counts = 2 * size, counts + self._sums.pop()[1]
        self._sums.append((size, counts))

    def total(self) -> Counts:
        return sum((counts for _, counts in self._sums[-2::-1]), self._sums[-1][1])
