"""The bandwidth of each axis of the double transform, from a `BandwidthProbe` along that axis alone."""

import math
from functools import partial

import numpy as np

from sojourn_models.engines.kernel import Reward
from sojourn_models.interval.double_transform import WHOLE, Atomic, DoubleTransform
from sojourn_models.numerics.laplace.bandwidth import Bandwidth, BandwidthProbe
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.schema import Complexes

_CHEAP_POINT = 4e-6
"""Below this cost of a pair of frequencies, doubling an axis costs less than a close look that might save it."""


class AxisBandwidths:
    """Axis 0 is the up time, and axis 1 the down time."""

    def __init__(self, double: DoubleTransform, horizon: float, *, tolerance: float, most: int) -> None:
        self._double, self._wholes = double, dict[tuple[Series, Series], Complexes]()
        self._is_cheap = double.seconds_per_point < _CHEAP_POINT
        run, pace = double.initial.run, double.initial.kernel.pace
        outage = run.rewards[Reward.DOWN] / run.rewards[Reward.FAILURES] if run.fails else math.inf
        down_time = max(outage if run.fails else 0, horizon * double.initial.unavailability) or horizon
        self._probes = [Series(30 * time, 30, 1) for time in (horizon, min(down_time, horizon))]
        most = 2 ** int(np.log2(np.clip(1 / (2 * double.seconds_per_point + double.seconds_per_term), 512, most)))
        self._bandwidths = {
            (k, smooth): BandwidthProbe(
                partial(self._transform, k, smooth), None, pace=own, atoms=atoms, tolerance=tolerance, most=most
            )
            for k, (own, atoms) in enumerate(zip((pace, min(pace, outage / 2)), double.step_lengths, strict=True))
            for smooth in (False, True)
        }

    def _transform(self, k: int, smooth: bool, series: Series) -> Complexes:
        """With `smooth`, less the point masses on that axis."""
        up, down = (self._probes[0], series) if k else (series, self._probes[1])
        if (up, down) not in self._wholes:
            self._wholes[up, down] = self._double.transform(up, down, WHOLE)[0]
        found = self._wholes[up, down]
        if smooth:
            found = found - self._double.transform(up, down, Atomic(up=k == 0, down=k == 1))[0]
        return np.asarray(found.T if k else found)

    def along(self, k: int, axis: FilteredSeries, earliest: float) -> Bandwidth:
        """What may be left on an axis from this time on. A staircase that is summed exactly needs no more terms."""
        whole = self._bandwidths[k, False].at(earliest)
        if self._is_cheap and whole.count_for(axis.series.period) <= 2 * axis.count:
            return whole
        whole = self._bandwidths[k, False].at(earliest, closely=True)
        if axis.step is None or max(axis.exact_count(), axis.count) >= whole.count_for(axis.series.period):
            return whole
        rest, stairs = self._bandwidths[k, True].at(earliest, closely=True), axis.exact_count() / axis.series.period
        return whole._replace(frequency=max(rest.frequency, stairs))
