"""The area under a distribution function on [0, 1] whose jumps are known, by adaptive quadrature.

The double transform gives this area directly, but slowly if the horizon is itself a sum of fixed times: the line
up time + down time = horizon then runs along a kink.
"""

from collections.abc import Callable

import numpy as np

from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.schema import Floats

Probabilities = Callable[[Floats, float], Estimate[Floats]]
"""Gives the function's values and errors at some levels, to a tolerance."""

_ROUNDS, _MOST_PANELS = 12, 150
_FACTOR = 2.4


def areas(function: Probabilities, levels: Floats, jumps: Floats, *, tolerance: float) -> tuple[Floats, Floats]:
    """The area from each level to the nearer of 0 and 1, and its error."""
    values, errors = np.empty((2, len(levels)))
    for end, side in [(0.0, levels < 0.5), (1.0, levels >= 0.5)]:
        if side.any():
            distances = np.abs(levels[side] - end)
            found = _from_end(function, end, distances, np.abs(jumps - end), tolerance)
            values[side], errors[side] = found
    return values, errors


def _from_end(function: Probabilities, end: float, distances: Floats, jumps: Floats, tolerance: float) -> Floats:
    """Ever shorter stretches towards the end, until the function's monotony alone bounds what is left."""
    panels, outer = [], float(distances.max())
    while True:
        (far, near), slack = function(np.abs(end - np.array([outer * (1 - 1e-9), 0])), min(tolerance / outer / 8, 1e-2))
        if (bracket := outer * (abs(far - near) / 2 + slack.max())) < tolerance / 4 or outer < tolerance / 4:
            break
        cuts = np.unique(np.concatenate([distances, jumps, [0.0, 1.0]]).clip(outer / _FACTOR, outer))
        panels.append(_panels(function, end, cuts[:-1], cuts[1:], tolerance / 8))
        outer /= _FACTOR
    last = np.minimum(distances, outer) * np.array([[(far + near) / 2], [bracket / outer]])
    tops, *parts = np.hstack([np.empty((3, 0)), *panels])
    return np.asarray(last + np.array(parts) @ (tops[:, None] <= distances))


def _panels(function: Probabilities, end: float, low: Floats, high: Floats, allowed: float) -> Floats:
    """The upper edge, the area and the error of each of the panels into which these are halved."""
    done: list[Floats] = []
    width = float(high[-1] - low[0])
    for left in range(_ROUNDS, 0, -1):
        nodes = gauss.nodes_between(low, high)
        found = function(np.abs(end - nodes.ravel()), min(allowed / width, 1e-2))
        values, errors = found.value.reshape(nodes.shape), found.error.reshape(nodes.shape)
        misfit, noise = np.abs(values @ gauss.TO_SERIES[-2:].T).sum(axis=1), errors @ gauss.WEIGHTS / 2
        rough = ((high - low) * misfit > allowed / 16) & (misfit > noise)
        rough &= left > 1 and 2 * rough.sum() + sum(part.shape[1] for part in done) < _MOST_PANELS
        done.append(
            np.array([high, (high - low) * (values @ gauss.WEIGHTS / 2), (high - low) * (misfit + noise)])[:, ~rough]
        )
        if not rough.any():
            break
        middle = (low[rough] + high[rough]) / 2
        low, high = np.append(low[rough], middle), np.append(middle, high[rough])
    return np.hstack(done)
