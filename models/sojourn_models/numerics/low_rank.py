"""The numerical row space of a matrix, from a random sketch.

A few more random combinations of the rows than the rank span all of them, but for a chance that falls faster than
exponentially with the surplus. Halko, Martinsson and Tropp, Finding Structure with Randomness (2011). The seed is
fixed, so the same matrix always gets the same basis.
"""

import numpy as np
from scipy.linalg import qr

from sojourn_models.schema import Floats

_SKETCH, _SURPLUS = 64, 10
_NEGLIGIBLE = 4e-15
"""A direction this weak, beside the strongest, is some twenty roundings in each entry."""


def row_space(matrix: Floats) -> Floats | None:
    """Orthonormal rows that span those of the matrix to rounding, or None if more than some fifty are needed."""
    sketch = matrix
    if len(matrix) > _SKETCH:
        sketch = np.random.default_rng(0).standard_normal((_SKETCH, len(matrix))) @ matrix
    basis, triangle, _ = qr(sketch.T, mode="economic", pivoting=True, check_finite=False)
    strengths = np.abs(np.diagonal(triangle))
    rank = max(1, int(np.count_nonzero(strengths > _NEGLIGIBLE * strengths[0])))
    return None if rank > _SKETCH - _SURPLUS else np.ascontiguousarray(basis[:, :rank].T)
