"""Many fixed times in a regular pattern, whose kinks a series may not show.

Each fixed time of mass m, followed by a density of about 1/pace, bends a curve's slope by m/pace. At uneven times those
kinks show in every band of a series. At an even gap d their waves cancel below the frequency 1/d, so a shorter series
seems to have converged, while it misses a sawtooth of m·d/(8·pace) for each step at which such a time can fall.

Gaps that change slowly, as between a law's quantiles, are found as runs and charged that bound. Any other pattern
repeats: `numerics.laplace.near_lattice` finds its frequency, and the curve's own transform is measured there.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sojourn_models.measures.renewal import OUTPUTS, Renewal
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.near_lattice import NearLattices
from sojourn_models.schema import Complexes, Floats

_TEETH = 6
"""The fewest even gaps in a row that cancel. The waves of fewer leak into the last band."""
_EVEN = 1.25
"""The largest ratio of two neighbouring gaps in such a run. Random times make one once in 60,000."""
_SAWTOOTH = 1 / 4
"""Twice the height above, as for the kinks on a lattice."""
_CELLS = 2
"""The gap, in periods over terms, from which a comb's first wave falls within the filter."""
_LEAD = 1.5
"""A peak that tops the last band by less, as those of random times do, is within the error that the band gives."""


class Combs:
    """Those of a renewal equation, apart from the points of its lattice, whose step is given."""

    def __init__(self, equation: Renewal, lattice_step: float) -> None:
        self._equation, self._gaps, self._areas = equation, np.empty(0), np.empty(0)
        times, _, columns, masses = equation.measure.atoms()
        at, index = np.unique(times, return_inverse=True)
        # Fixed times count alike here, since rare ones may make a pattern beside a usual one.
        self._lattices, self._count = NearLattices([(at, np.ones(len(at)))] if len(at) > _TEETH else []), len(at)
        if len(at) <= _TEETH:
            return
        # An output's mass counts as its share of that output; the other further columns bend nothing.
        size = len(equation.start)
        scales = np.concatenate([np.ones(size), np.full(OUTPUTS, np.inf), equation.step_sizes + 1e-300])
        weights = np.zeros(len(at))
        np.maximum.at(weights, index, np.minimum(np.abs(masses) / scales[columns], 1))
        gaps = np.diff(at)
        even = np.maximum(gaps[1:], gaps[:-1]) < _EVEN * np.minimum(gaps[1:], gaps[:-1])
        middles = np.flatnonzero(sliding_window_view(even, _TEETH - 1).all(axis=1)) + _TEETH // 2
        middles = middles[gaps[middles] > _EVEN * lattice_step]
        self._gaps, self._areas = gaps[middles], gaps[middles] * weights[middles]

    def in_runs(self, times: Floats, cell: float) -> Floats | float:
        """What a series with this period over its terms may miss: times × outputs."""
        if not (area := self._areas[self._gaps < _CELLS * cell].max(initial=0)):
            return 0.0
        return self._sawtooth(_SAWTOOTH * area * (1 + times / self._equation.pace), times)

    def at_peaks(
        self, axis: FilteredSeries, times: Floats, remainder: Callable[[Series], Complexes], *, most: int
    ) -> Floats | float:
        """The same, given the transform of all that is left in the series.

        A pattern that takes more than `most` terms to reach is charged the sawtooth of one average tooth, m·d/12.
        """
        hidden: Floats | float = 0.0
        for peak in self._lattices.beyond(axis, 0.0, lead=_LEAD):
            if peak.series.count <= most:
                hidden += peak.sums(remainder(peak.series), times)
            else:
                hidden += self._sawtooth(peak.gap / (12 * self._count), times)
        return hidden

    def _sawtooth(self, area: Floats | float, times: Floats) -> Floats:
        equation = self._equation
        return np.outer(area / equation.pace * equation.fixed_paths.chance_to_last(times), equation.step_sizes)
