"""v·exp(Mt) by uniformization, with every entry right to its own size, however small it is and however stiff M is.

With P = I + M/q, exp(Mt) = Σ exp(−qt)·(qt)ⁿ/n!·Pⁿ has no negative term. Jensen, Markoff Chains as an Aid in the Study
of Markoff Processes (1953). SciPy's `expm` is not used: it loses small entries, and 3e-7 on an Erlang block.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from sojourn_models.schema import Floats

_TERMS = 18
_HALVINGS = 10


def with_sink(rates: Floats, exits: Floats) -> Floats:
    """The generator of a chain with these off-diagonal rates, and one more state that takes the exits."""
    size = len(exits)
    generator = np.zeros((size + 1, size + 1))
    generator[:size, :size] = rates
    generator[:size, size] = exits
    np.fill_diagonal(generator, 0)
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return generator


class Uniformization:
    """Uniformization over a short step, then squaring; only non-negative terms are ever added.

    M has no negative entry off its diagonal. It is block triangular, and each of the `blocks` on its diagonal
    is a generator. Squaring would double the drift of their row sums each time, so they are rescaled to 1.
    """

    def __init__(self, matrix: Floats, starts: Floats, blocks: Sequence[slice] = (slice(None),)) -> None:
        self._blocks = blocks
        fastest = float(np.abs(matrix).max())
        self._rate = float(np.exp2(np.ceil(np.log2(fastest)) + 1)) if fastest > 0 else 0.0
        identity = np.eye(len(matrix))
        self._jump = identity + matrix / (self._rate or 1)
        # A state d jumps away is first reached by the d-th term.
        terms = [starts]
        for _ in range(min(len(matrix), 150) + _TERMS):
            terms.append(terms[-1] @ self._jump)
        self._terms = np.array(terms)
        self._powers: list[Floats] = []

    def at(self, times: Floats) -> Floats:
        """The rows at each time: times × starts × states."""
        whole, part = np.divmod(np.minimum(times * self._rate, 1e300), 1.0)
        count, starts, size = self._terms.shape
        jumps = np.arange(count)
        logs = np.log(np.maximum(part, 1e-300))[:, None] * jumps - gammaln(jumps + 1) - part[:, None]
        poisson = np.exp(logs) * (logs > -690)
        rows = (poisson @ self._terms.reshape(count, -1)).reshape(len(times), starts, size)
        level = 0
        live = np.flatnonzero(whole)
        whole = whole[live]
        while len(live):
            whole, bit = np.divmod(whole, 2.0)
            if len(odd := live[bit > 0]):
                rows[odd] = (rows[odd].reshape(-1, size) @ self._power(level)).reshape(-1, starts, size)
            live, whole = live[whole > 0], whole[whole > 0]
            level += 1
        return np.asarray(rows)

    def _power(self, level: int) -> Floats:
        powers = self._powers or [self._first_step()]
        while len(powers) <= level:
            powers = [*powers, self._square(powers[-1])]
        self._powers = powers
        return powers[level]

    def _first_step(self) -> Floats:
        step = 2.0**-_HALVINGS
        total = term = np.eye(len(self._jump)) * np.exp(-step)
        for count in range(1, min(len(total), _TERMS) + 6):
            term = term @ self._jump * (step / count)
            total = total + term
        for _ in range(_HALVINGS):
            total = self._square(total)
        return np.asarray(total)

    def _square(self, matrix: Floats) -> Floats:
        square = matrix @ matrix
        square[square < 1e-290] = 0  # Subnormal numbers are slow.
        for block in self._blocks:
            square[block, block] /= square[block, block].sum(axis=1, keepdims=True)
        return square
