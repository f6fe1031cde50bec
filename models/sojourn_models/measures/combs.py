"""Many fixed times in a regular pattern, whose kinks a series may not show.

Each fixed time of mass m, followed by a density of about 1/pace, bends a curve's slope by m/pace. At uneven times those
kinks show in every band of a series. Where a pattern repeats at a gap d, their waves cancel below the frequency 1/d, so
a shorter series seems to have converged, while it misses a sawtooth. No list of such patterns is complete. So the
series is tried on Σ m·(t − a)₊, which has the same kinks and is known exactly, and is charged what it misses unawares.
Once those kinks have been taken out, the function is the integral of that one.
"""

import numpy as np

from sojourn_models.measures.renewal import OUTPUTS, Renewal
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.schema import Floats

_FEWEST_TEETH = 5
"""The waves of fewer fixed times cannot cancel over a whole band."""
_TRUSTED = 0.5
"""The part of the series' own estimate that counts as seen. At another time, or after more steps, it may see less."""
_SAFETY = 3
"""Covers a density that is above 1/pace, as the bound on the kinks of a lattice does."""
_LATTICE_SAWTOOTH = 1 / 8
"""The most that masses m at every step d of a lattice leave out, over m·d. The caller counts that."""


class Combs:
    """Those of a renewal equation, apart from the points of its lattice, whose step is given."""

    def __init__(self, equation: Renewal, lattice_step: float) -> None:
        self._equation, self._lattice_step = equation, lattice_step
        times, _, columns, masses = equation.measure.atoms()
        self._at, index = np.unique(times, return_inverse=True)
        # An output's mass counts as its share of that output; the other further columns bend nothing.
        size = len(equation.start)
        scales = np.concatenate([np.ones(size), np.full(OUTPUTS, np.inf), equation.step_sizes + 1e-300])
        self._weights = np.zeros(len(self._at))
        np.maximum.at(self._weights, index, np.minimum(np.abs(masses) / scales[columns], 1))

    def unseen(self, times: Floats, axis: FilteredSeries, *, order: int) -> Floats | float:
        """What this series may miss without showing it: times × outputs. The kinks left in it are of order 1 or 2."""
        if not (height := self._sawtooth(axis, order)):
            return 0.0
        equation = self._equation
        steps = equation.fixed_paths.chance_to_last(times) * (1 + times / equation.pace)
        return np.outer(_SAFETY * height / equation.pace**order * steps, equation.step_sizes)

    def _sawtooth(self, axis: FilteredSeries, order: int) -> float:
        """The most by which the series errs beyond its own estimate, at the kinks of the known function."""
        if (count := int(self._at.searchsorted(axis.top, side="right"))) < _FEWEST_TEETH:
            return 0.0
        series, at, weights = axis.series, self._at[:count], self._weights[:count]
        # A wave of order 2 passes through 0 at the kinks, so the probes lie between them too.
        probes = at if order == 1 else np.concatenate([at, at[:-1] + np.diff(at) / 4])
        transform = series.sums(self._at, self._weights[:, None]) / series.frequencies[:, None] ** order
        sums = axis.sums(transform, probes)[:, :, 0]
        correction, errors = extrapolate(sums[1:])
        mass, moment, square = (np.resize((weights * at**power).cumsum(), len(probes)) for power in range(3))
        known = probes * mass - moment if order == 1 else (probes**2 * mass + square) / 2 - probes * moment
        size = series.period**order * self._weights.sum()
        rounding = size * (MANY_ROUNDINGS * np.exp(axis.decay * probes / series.period) + 2 * np.exp(-axis.decay))
        unaware = np.abs(sums[0].real + correction - known) - _TRUSTED * errors - rounding
        return max(float(unaware.max()) - _LATTICE_SAWTOOTH * self._lattice_step**order * weights.max(), 0.0)
