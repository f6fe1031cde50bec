"""The numerical row space of a matrix, from a random sketch.

A few more random combinations of the rows than the rank span all of them, but for a chance that falls faster than
exponentially with the surplus. Halko, Martinsson and Tropp, Finding Structure with Randomness (2011). The seed is
fixed, so the same matrix always gets the same basis.
"""

import numpy as np
import scipy

from sojourn_models.schema import Floats

_SKETCHES, _SURPLUS = (64, 112), 10
_NEGLIGIBLE = 4e-15
"""A direction this weak, beside the strongest, is some twenty roundings in each entry."""


def row_space(matrix: Floats) -> Floats | None:
    """Orthonormal rows that span those of the matrix to rounding, or None if more than some hundred are needed."""
    random, sketch = np.random.default_rng(0), matrix[:0]
    for size in _SKETCHES:
        whole = len(matrix) <= size
        sketch = (
            matrix if whole else np.vstack([sketch, random.normal(size=(size - len(sketch), len(matrix))) @ matrix])
        )
        basis, triangle, _ = scipy.linalg.qr(sketch.T, mode="economic", pivoting=True, check_finite=False)
        strengths = np.abs(np.diagonal(triangle))
        rank = max(1, int(np.count_nonzero(strengths > _NEGLIGIBLE * strengths[0])))
        if whole or rank <= size - _SURPLUS:
            return np.ascontiguousarray(basis[:, :rank].T)
    return None
