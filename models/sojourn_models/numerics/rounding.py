"""The limits of double precision, from which every estimate of a rounding error starts."""

import numpy as np

EPSILON = float(np.finfo(np.float64).eps)
"""The spacing of floats at 1. One operation errs by at most half of it, relative to its result."""

FEW_ROUNDINGS = 8 * EPSILON
"""The relative error of a closed form: some sixteen operations, or a special function and its scaling."""

MANY_ROUNDINGS = 64 * EPSILON
"""The relative error of a closed form that goes through a logarithm, which magnifies rounding by its own size."""
