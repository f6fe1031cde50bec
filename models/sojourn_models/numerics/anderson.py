"""Anderson acceleration of a fixed-point iteration x = g(x).

The next point is Σ aᵢ·g(xᵢ), where the weights sum to 1 and make ‖Σ aᵢ·(g(xᵢ) − xᵢ)‖ least. Anderson, Iterative
Procedures for Nonlinear Integral Equations (1965).
"""

from collections import deque

import numpy as np

from sojourn_models.schema import Floats


class Anderson:
    """Proposes the mixture of the latest images whose residuals mix to the smallest norm."""

    def __init__(self, *, depth: int) -> None:
        self._images: deque[Floats] = deque(maxlen=depth + 1)
        self._residuals: deque[Floats] = deque(maxlen=depth + 1)

    def propose(self, point: Floats, image: Floats) -> Floats:
        """The point to try next, now that `point` is known to map to `image`."""
        self._images.append(image.ravel())
        self._residuals.append((image - point).ravel())
        if len(self._images) == 1:
            return image
        changes = np.diff(np.array(self._residuals), axis=0)
        norms = np.maximum(np.linalg.norm(changes, axis=1), np.finfo(float).tiny)
        weights = np.linalg.lstsq(changes.T / norms, self._residuals[-1], rcond=1e-10)[0] / norms
        return np.asarray(image - (weights @ np.diff(np.array(self._images), axis=0)).reshape(image.shape))
