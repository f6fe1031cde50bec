"""The survival of an absorbing Markov chain, long after it has underflowed.

α·exp(St) = α·exp(Sr)·Pᵏ, with t = kτ + r and P = exp(Sτ). Uniformization gives both factors to their own size, and Pᵏ
is formed by squaring in logarithms, since the entries of an Erlang block can differ by more than the range of a float.
"""

import math

import numpy as np
from scipy.special import logsumexp

from sojourn_models.numerics.markov.gth import reaches
from sojourn_models.numerics.markov.uniformization import Uniformization, with_sink
from sojourn_models.schema import Floats

_STEP = 32
"""The decay over one step τ, within a factor of 2: long, so that few steps round, and far from underflow."""
_CHUNK = 2_000_000


def _log_product(rows: Floats, matrix: Floats) -> tuple[Floats, Floats]:
    """The product of two arrays of logarithms, with each row less its largest entry; and those entries."""
    parts = np.array_split(rows, min(len(rows), len(rows) * matrix.size // _CHUNK + 1))
    product = np.concatenate([logsumexp(part[:, :, None] + matrix, axis=1) for part in parts])
    largest = np.nan_to_num(product.max(axis=1), neginf=0.0)
    return product - largest[:, None], largest


class FarSurvival:
    """For a chain with these rates among its states, these rates of absorption, and this start."""

    def __init__(self, rates: Floats, exits: Floats, start: Floats) -> None:
        live = reaches(rates.T, start > 0)
        self._generator, self._start = with_sink(rates[np.ix_(live, live)], exits[live]), start[live]
        self.decay = -float(np.linalg.eigvals(self._generator[:-1, :-1]).real.max())
        """The rate at which the survival falls in the end."""
        self._powers: list[Floats] = []

    def _power(self, level: int, step: float) -> Floats:
        """log P^(2^level)."""
        powers = self._powers
        if not powers:
            whole = Uniformization(self._generator, np.eye(len(self._generator))[:-1]).at(np.array([step]))
            powers = [np.log(whole[0, :, :-1])]
        while len(powers) <= level:
            square, largest = _log_product(powers[-1], powers[-1])
            powers = [*powers, square + largest[:, None]]
        self._powers = powers
        return powers[level]

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The logarithm of the survival, and the rate of absorption given survival."""
        step = 2.0 ** math.floor(math.log2(_STEP / self.decay))
        whole, rest = np.divmod(np.minimum(times, 1e300 / max(self.decay, 1)), step)
        with np.errstate(divide="ignore"):
            logs = np.log(Uniformization(self._generator, np.append(self._start, 0)[None]).at(rest)[:, 0, :-1])
            scale, level = np.zeros(len(times)), 0
            while whole.any():
                whole, bit = np.divmod(whole, 2.0)
                if (odd := bit > 0).any():
                    logs[odd], largest = _log_product(logs[odd], self._power(level, step))
                    scale[odd] += largest
                level += 1
        total = logsumexp(logs, axis=1)
        return scale + total, np.exp(logs - total[:, None]) @ self._generator[:-1, -1]
