"""Local descent in several continuous variables at once, by sequential quadratic programming.

The border of validity has no formula. When a step crosses it, its tangent plane is measured there and joins the
constraints, so that the descent can slide along it.
"""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import optimize

from sojourn_models.optimization.borders import last_admitted
from sojourn_models.optimization.evaluations import EvaluationCache
from sojourn_models.optimization.problem import Trial, moved, rank_of
from sojourn_models.schema import Floats

_ROOM = 2e-10
"""How far inside each constraint the descent aims, since it meets them only to rounding."""

_MAX_RUNS = 50


class _Crossed(Exception):
    """A step left the valid points, and the plane that it crossed is now known."""


class _Stalled(Exception):
    """The steps have become too small to mean anything."""


def descend(cache: EvaluationCache, start: Trial, free: Sequence[int]) -> Trial:
    """The best trial found on the way down from a valid one, moving the variables with these indices."""
    descent = _Descent(cache, start, free)
    for _ in range(_MAX_RUNS if free else 0):
        before = descent.best
        with suppress(_Crossed):
            descent.run()
            if not descent.best.beats(before):
                break
    return descent.best


class _Descent:
    """Works on each variable's share of its range, with the objective and the margins as one vector."""

    def __init__(self, cache: EvaluationCache, start: Trial, free: Sequence[int]) -> None:
        self._cache, self._free, self.best = cache, free, start
        self._axes = [cache.problem.axes[index] for index in free]
        self._step = min(max(0.02 * math.sqrt(start.noise / abs(start.objective or 1)), 2e-7), 1e-3)
        self._normals, self._offsets = np.empty((0, len(free))), np.empty(0)

    def run(self) -> None:
        start = self.best
        here = np.array([axis.share(start.point[index]) for axis, index in zip(self._axes, self._free, strict=True)])
        self._anchor = self._previous = here
        if not self._trial(here).valid:
            return
        # The first step is as long as the gradient, so this makes it a tenth of the range.
        scale = 10 * float(np.linalg.norm(self._slopes(here)[0])) or abs(start.objective) or 1.0

        def objective(shares: Floats) -> float:
            return float(np.nan_to_num((self._values(shares)[0] - start.objective) / scale, nan=1e3))

        def margins(shares: Floats) -> Floats:
            given = np.nan_to_num(self._values(shares)[1:], nan=-1e3)
            return np.concatenate([given, self._offsets - self._normals @ shares]) - _ROOM

        constraints = {
            "type": "ineq",
            "fun": margins,
            "jac": lambda z: np.vstack([self._slopes(z)[1:], -self._normals]),
        }
        with suppress(_Stalled), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            optimize.minimize(
                objective,
                here,
                jac=lambda shares: self._slopes(shares)[0] / scale,
                method="SLSQP",
                bounds=[(0, 1)] * len(here),
                constraints=[constraints] if len(margins(here)) else [],
                callback=self._check_progress,
                options={"ftol": 1e-13, "maxiter": 40 + 5 * len(here)},
            )

    def _check_progress(self, shares: Floats) -> None:
        if not np.abs(shares - self._previous).max() > self._step / 100:
            raise _Stalled
        self._previous = shares.copy()

    def _trial(self, shares: Floats) -> Trial:
        point = self.best.point
        for axis, index, share in zip(self._axes, self._free, shares.tolist(), strict=True):
            point = moved(point, index, axis.at_share(share))
        trial = self._cache.at(point)
        self.best = min(self.best, trial, key=rank_of)
        return trial

    def _admits(self, shares: Floats) -> bool:
        point = self.best.point
        for axis, index, share in zip(self._axes, self._free, shares.tolist(), strict=True):
            point = moved(point, index, axis.beyond(axis.position(axis.low) + share * axis.span))
        return self._cache.problem.admits(point)

    def _values(self, shares: Floats) -> Floats:
        trial = self._trial(shares)
        if trial.valid:
            self._anchor = shares.copy()
            return np.array([trial.objective, *trial.margins])
        if (self._normals @ shares <= self._offsets).all() and not self._admits(shares) and self._add_plane(shares):
            raise _Crossed
        return np.full(1 + len(self.best.margins), np.nan)

    def _slopes(self, shares: Floats) -> Floats:
        """Differences, each taken to a side that is valid and in range."""
        base = self._trial(shares)
        slopes = np.zeros((1 + len(self.best.margins), len(shares)))
        for k, unit in enumerate(np.eye(len(shares)) if base.valid else ()):
            for step in (self._step, -self._step):
                if 0 <= shares[k] + step <= 1 and (trial := self._trial(shares + step * unit)).valid:
                    change = np.subtract((trial.objective, *trial.margins), (base.objective, *base.margins))
                    slopes[:, k] = change / step
                    break
        return slopes

    def _reach(self, inside: Floats, step: Floats) -> float:
        """The part of a step that stays valid."""
        return last_admitted(lambda part: self._admits(inside + (part - 1) * step), 1, 2)[0] - 1

    def _add_plane(self, outside: Floats) -> bool:
        """Measure the border by its distance along each variable from a point just inside it."""
        # Straight back through the latest plane is the shortest way in, if the border is curved.
        behind = (outside - depth * normal for normal in self._normals[-1:] for depth in (1e-5, 1e-3, 0.1))
        anchor = next(filter(self._admits, behind), self._anchor)
        step = outside - anchor
        inside = anchor + step * (self._reach(anchor, step) - 1e-7 / np.linalg.norm(step))
        if not self._admits(inside):
            return False
        self._trial(inside)
        normal = np.zeros(len(inside))
        for k, unit in enumerate(np.eye(len(inside))):
            for far in (1e-3, -1e-3):
                if not self._admits(inside + far * unit):
                    normal[k] = 1 / (far * max(self._reach(inside, far * unit), 1e-12))
        if not (size := np.linalg.norm(normal)):
            return False
        self._normals = np.vstack([self._normals, normal / size])
        self._offsets = np.append(self._offsets, (1 + normal @ inside) / size)
        return True
