"""Functions of a Markov chain's generator, as sums of non-negative terms so that tiny entries keep their digits.

A generator is given by its rates off the diagonal; what stands on the diagonal is ignored.
"""

from collections.abc import Iterator

import numpy as np

from sojourn_models.numerics.markov.gth import Elimination
from sojourn_models.schema import Floats

NEGLIGIBLE = 1e-24
"""The probability at which a series is cut off."""

_MILD = 64
"""The ratio of a state's rates to its leak up to which LAPACK's pivots, which subtract, lose too little to matter."""


def normalized(rows: Floats) -> Floats:
    """The same rows, each scaled to sum to 1."""
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


def after_exponential(flows: Floats, rate: float) -> Floats:
    """The transition probabilities over an exponential time: rate·(rate − generator)⁻¹."""
    identity = np.eye(len(flows))
    flows = flows * (1 - identity) / rate
    leaving = flows.sum(axis=1)
    if leaving.max() > _MILD:
        return normalized(Elimination(flows, np.ones(len(flows))).solve(identity))
    # The transpose is dominant by columns, so no rows are swapped and every factor keeps its sign.
    return normalized(np.linalg.inv(np.diag(1 + leaving) - flows.T).T)


def after_busy_period(flows: Floats, load: float) -> Floats:
    """The transition probabilities over the busy period of an M/M/1 queue with service rate 1 and a load below 1.

    This is Latouche and Ramaswami's logarithmic reduction. Since the queue does not depend on the chain, its steps
    up and down are one stochastic matrix times two numbers.
    """
    step = after_exponential(flows, 1 + load)
    up, down = load / (1 + load), 1 / (1 + load)
    path, weight, total = step, up, down * step
    while weight > NEGLIGIBLE:
        twice, through = step @ step, up**2 + down**2
        step = twice @ after_exponential(twice, through / (2 * up * down))
        up, down = up**2 / through, down**2 / through
        path = normalized(path @ step)
        total += weight * down * path
        weight *= up
    return normalized(total)


def squares(step: Floats, lost: Floats) -> Iterator[Floats]:
    """The powers 1, 2, 4, … of a substochastic matrix whose rows lack `lost` of 1, until they are negligible.

    What is lost is summed apart and the rows are scaled to fit it; otherwise rounding would double with each square.
    """
    kept = step.sum(axis=1)
    while kept.max() > NEGLIGIBLE:
        yield step
        step, lost = step @ step, lost + step @ lost
        kept = step.sum(axis=1)
        if (full := lost < 0.5).any():
            step *= np.divide(1 - lost, kept, out=np.ones_like(kept), where=full)[:, None]
