"""A density in one or two coordinates, known up to a factor, as a table from which it is drawn by inversion.

The first coordinate is drawn from its marginal law and the second from its conditional one, which is Rosenblatt's
transformation (1952). Each row of the table finds its own range, so a narrow, bent ridge is followed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import interpolate, special

from sojourn_models.schema import Floats

LogDensity = Callable[[Floats, Floats], Floats]
Range = tuple[float, float]

_DROP = 14.0
"""The fall of the log density, to a millionth of the peak, past which the mass is left out."""
_SURVEY, _TABLE, _REFINED = 25, 65, 513
_MAX_ZOOMS = 14
_SCORES = np.linspace(-4.5, 4.5, 37)


class Rows(NamedTuple):
    """Even grids, one in each row, and the log density on them."""

    places: Floats
    logs: Floats

    def log_masses(self) -> Floats:
        ends = np.ones(self.logs.shape[1])
        ends[[0, -1]] = 0.5
        return np.asarray(special.logsumexp(self.logs, axis=1, b=ends) + np.log(np.diff(self.places[:, :2])[:, 0]))

    def cumulative(self) -> tuple[Floats, Floats]:
        """Finer grids, and the cdf on them."""
        coarse, fine = np.linspace(0, 1, self.logs.shape[1]), np.linspace(0, 1, _REFINED)
        logs = np.maximum(self.logs - self.logs.max(axis=1, keepdims=True), -2 * _DROP)
        density = np.exp(interpolate.Akima1DInterpolator(coarse, logs, axis=1, method="makima")(fine))
        sums = np.cumsum(density, axis=1) - (density + density[:, :1]) / 2
        return self.places[:, :1] + np.ptp(self.places, axis=1, keepdims=True) * fine, sums / sums[:, -1:]


def zoom(log_density: LogDensity, rows: Floats, centre: float, limits: Range, size: int) -> Rows:
    """For each of the `rows`, a grid of the other coordinate that just holds the mass within the limits."""
    first = centre + np.sinh(np.linspace(np.arcsinh(limits[0] - centre), np.arcsinh(limits[1] - centre), _SURVEY))
    places, ends = np.tile(first, (len(rows), 1)), np.empty((len(rows), 2))
    unsettled = np.arange(len(rows))
    for count in range(_MAX_ZOOMS):
        logs = log_density(rows[unsettled, None], places)
        kept = logs >= logs.max(axis=1, keepdims=True) - _DROP
        span = np.column_stack([kept.argmax(axis=1) - 1, _SURVEY - kept[:, ::-1].argmax(axis=1)])
        ends[unsettled] = np.take_along_axis(places, np.clip(span, 0, _SURVEY - 1), axis=1)
        if not len(unsettled := unsettled[(np.ptp(span, axis=1) < _SURVEY / 2) | (count == 0)]):
            break
        places = np.linspace(ends[unsettled, 0], ends[unsettled, 1], _SURVEY, axis=1)
    places = np.linspace(ends[:, 0], ends[:, 1], size, axis=1)
    return Rows(places, log_density(rows[:, None], places))


class DensityGrid:
    """The density of (a, b) within some limits. If those of a are equal, a is fixed."""

    def __init__(self, log_density: LogDensity, peak: tuple[float, float], limits: tuple[Range, Range]) -> None:
        def conditional(a: Floats, size: int) -> Rows:
            return zoom(log_density, a, peak[1], limits[1], size)

        def marginal(_: Floats, a: Floats) -> Floats:
            return conditional(a[0], _SURVEY).log_masses()[None]

        self._fixed = limits[0][0] == limits[0][1]
        if self._fixed:
            self._a = np.array(limits[0][:1])
        else:
            ends = zoom(marginal, np.zeros(1), peak[0], limits[0], 2).places[0]
            self._a = np.linspace(ends[0], ends[1], 2 * _TABLE - 1)
        rows = conditional(self._a, 4 * _TABLE if self._fixed else _TABLE)
        masses = rows.log_masses()
        self._b = np.array(
            [np.interp(special.ndtr(_SCORES), cdf, at) for at, cdf in zip(*rows.cumulative(), strict=True)]
        )
        weights = special.softmax(masses)
        edges = weights @ (
            np.exp(rows.logs[:, [0, -1]] - masses[:, None]) * np.isclose(rows.places[:, [0, -1]], limits[1])
        )
        distances = np.abs(np.subtract(limits[1], peak[1]))
        if not self._fixed:
            self._marginal = Rows(self._a[None], masses[None]).cumulative()
            reached = np.isclose(self._a[[0, -1]], limits[0])
            edges = np.append(edges, weights[[0, -1]] * reached / (self._a[1] - self._a[0]))
            distances = np.append(distances, np.abs(np.subtract(limits[0], peak[0])))
        self.at_limits = float(edges.sum())
        """The density on the limits: about the mass that moving them out by 1 would add."""
        self.plateau = float(edges @ distances)
        """About the mass of the level ground, if any, that runs from the peak to the limits."""

    def draw(self, levels: Floats) -> tuple[Floats, Floats]:
        """a and b, for rows of uniform numbers: one number if a is fixed, and otherwise two."""
        scores = np.clip(special.ndtri(levels[:, -1]), _SCORES[0], _SCORES[-1])
        if self._fixed:
            return np.full(len(levels), self._a[0]), interpolate.CubicSpline(_SCORES, self._b[0])(scores)
        a = np.interp(levels[:, 0], self._marginal[1][0], self._marginal[0][0])
        return a, interpolate.RectBivariateSpline(self._a, _SCORES, self._b).ev(a, scores)
