"""What a grid misses of a probability because fixed times lie near a lattice, as in `numerics.laplace.near_lattice`."""

import numpy as np

from sojourn_models.interval.double_transform import WHOLE, DoubleTransform
from sojourn_models.interval.grid import Grid
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.near_lattice import Peak
from sojourn_models.schema import Booleans, Complexes, Floats
from sojourn_models.work import WorkBudget

_SECONDS = 8.0
"""The counted work for all the peaks of one request. After it, their rough bounds stand in."""
_KEPT = 4
"""One law has up to two peaks on each axis."""


class HiddenStairs:
    """Measures the peaks beyond a grid's axes. The latest are kept, for the search for a guaranteed level."""

    def __init__(self, double: DoubleTransform, *, tolerance: float) -> None:
        self._double, self._tolerance, self._budget = double, tolerance, WorkBudget(_SECONDS)
        self._kept: dict[tuple[Series, Series, tuple[int, int]], Complexes] = {}

    def of(self, grid: Grid, times: tuple[Floats, Floats]) -> Floats:
        """Axes × points."""
        hidden = np.zeros((2, len(times[0])))
        for k, axis in enumerate(grid.axes):
            for peak in self._double.near_lattices[k].beyond(axis, float(times[k].min())):
                transform = self._transform(grid, k, peak) if peak.is_worth_measuring(self._tolerance) else None
                hidden[k] += peak.bound if transform is None else grid.stairs(k, peak, transform, times)
        return hidden

    def within_reach(self, grid: Grid, most: int) -> Booleans:
        """For each axis, whether so many terms would sum its staircase exactly. Fewer seldom meet a tolerance."""
        return np.array([axis.step is not None and axis.exact_count() <= most for axis in grid.axes])

    def _transform(self, grid: Grid, k: int, peak: Peak) -> Complexes | None:
        up, down = (peak.series if own == k else axis.series for own, axis in enumerate(grid.axes))
        firsts, double = (0, peak.first) if k else (peak.first, 0), self._double
        if (key := (up, down, firsts)) not in self._kept:
            points = (up.count - firsts[0]) * (down.count - firsts[1])
            seconds = double.seconds(points=points, terms=up.count + down.count)
            if not self._budget.affords(seconds):
                return None
            self._budget.spend(seconds)
            self._kept = dict(list(self._kept.items())[1 - _KEPT :])
            self._kept[key] = double.transform_from(firsts[0], up, down, WHOLE, first_w=firsts[1])
        return self._kept[key]
