"""The down time that one stage has had by an up time u, as the transform φ(u, w) = E[exp(−w·D(u))].

The stage's double transform M(s, w) is that of the measure d(1 − φ) in u, so a filtered series in s gives φ for all w.
From a long-run start the double transform is U + ρ(s, w)·(1/s − 1/w), where ρ/A is the transform of the slope of 1 − φ
from a moment of up time. That gives both φ from such a moment, and its slope.
"""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from sojourn_models.engines.kernel import Reward
from sojourn_models.interval.double_transform import Atomic, DoubleTransform
from sojourn_models.interval.initial import InitialDistribution
from sojourn_models.measures.interface import Start
from sojourn_models.numerics.laplace.bandwidth import BandwidthProbe
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.near_lattice import Peak
from sojourn_models.numerics.lattice import lattice_for
from sojourn_models.plants.line.stage import Stage
from sojourn_models.schema import Complexes

MOST_TERMS = 1 << 15
_MOST_AT_FIRST = 2048
"""The longest series that is taken before any error is known, for a staircase or a ripple."""

_FIXED_SLACK = 1e-5
"""Covers the aliasing of the rough series that bounds a chance, and its damping of the fixed down times."""

Role = Literal["plain", "moment", "slope"]
"""1 − φ from the start as given; 1 − φ from a moment of up time; or the slope of that, over w."""


def averaging(time: float) -> Series:
    """The single frequency 1 / time, which averages over an exponential time of that mean."""
    return Series(30 * time, 30, 1)


class Resolution(NamedTuple):
    """A series, and the size of any ripple that is too fast for it."""

    axis: FilteredSeries
    unseen: float


class StageDownTime:
    """One stage from one start, over a horizon."""

    def __init__(self, stage: Stage, start: Start, horizon: float, *, tolerance: float) -> None:
        self.initial = InitialDistribution.of(stage.kernel, start)
        self.double = DoubleTransform(self.initial)
        self._horizon, self._tolerance = horizon, tolerance
        rewards = stage.run.rewards
        self.outage = float(rewards[Reward.DOWN] / rewards[Reward.FAILURES]) if stage.run.fails else math.inf
        """The mean down period."""
        self._availability = float(rewards[Reward.UP])
        self._resolutions: dict[float, Resolution] = {}

    @cached_property
    def _probe(self) -> BandwidthProbe:
        usual = max(self.outage, self._horizon * self.initial.unavailability)
        smooth = partial(self._smooth_in_up_time, averaging(min(usual, self._horizon)))
        pace, steps = self.initial.kernel.pace, self.double.step_lengths[0]
        return BandwidthProbe(smooth, None, pace=pace, atoms=steps, tolerance=self._tolerance, most=MOST_TERMS)

    def _smooth_in_up_time(self, down: Series, up: Series) -> Complexes:
        whole = self.double.transform(up, down, Atomic(up=False, down=False))[0]
        atoms = self.double.atoms[0]
        if lattice_for(atoms, self._horizon, 4) is None:
            return np.asarray(whole)
        return np.asarray(whole - self.double.transform(up, down, Atomic(up=True, down=False))[0])

    def resolution(self, plain: FilteredSeries, earliest: float) -> Resolution:
        """The series to begin with in this stage's up time, from the line's plain one."""
        if plain.top not in self._resolutions:
            axis = replace(plain, step=lattice_for(self.double.atoms[0], plain.top, plain.ratio), strict=True)
            bandwidth = self._probe.at(earliest, closely=True)
            stairs = axis.exact_count() * (axis.exact_count() <= _MOST_AT_FIRST)
            wanted = min(bandwidth.count_for(axis.series.period), _MOST_AT_FIRST)
            axis = replace(axis, count=max(axis.count, stairs, wanted))
            self._resolutions[plain.top] = Resolution(axis, bandwidth.missed_by(axis.series))
        return self._resolutions[plain.top]

    def seconds(self, up: FilteredSeries, down: Series, *, atoms_only: bool = False, first: int = 0) -> float:
        """The counted work of `transform`."""
        count = _distinct(up, atoms_only)
        return self.double.seconds(points=count * (down.count - first), terms=count + down.count)

    def transform(self, up: FilteredSeries, down: Series, atomic: Atomic, *, first: int = 0) -> Complexes:
        """M(s, w) for each w from the `first` and its conjugate.

        With only the atoms of the up time it repeats, so one period is solved.
        """
        count = _distinct(up, atomic.up)
        found = self.double.transform_from(0, replace(up.series, count=count), down, atomic, first_w=first)
        return np.asarray(found[:, np.arange(up.count) % count]) if count < up.count else found

    def at_peak(self, role: Role, peak: Peak, down: Series, first: int, *, down_atoms: bool) -> Complexes:
        """What the role names, at the terms of a peak in the up time and at each w from the `first`."""
        mode, s = Atomic(up=False, down=down_atoms), peak.series.frequencies[peak.first :]
        whole = self.double.transform_from(peak.first, peak.series, down, mode, first_w=first)
        return self.in_role(role, whole, s, down.frequencies[first:], mode)

    def fixed_chance(self, role: Role, time: float) -> float:
        """At most the chance that all the down periods until this up time have fixed lengths."""
        axis = FilteredSeries(time, 128, 4, 20)
        slow, mode = averaging(1e6 * self._horizon), Atomic(up=False, down=True)
        whole = self.double.transform(axis.series, slow, mode)
        found = self.in_role(role, whole, axis.series.frequencies, slow.frequencies, mode)
        sums = axis.rules(np.array([0.9 * time]))[0] @ found[0, :, 0]
        return float(min(1 - sums[0, 0].real + extrapolate(sums[1:])[1][0] + _FIXED_SLACK, 1))

    def in_role(self, role: Role, whole: Complexes, up: Complexes, down: Complexes, atomic: Atomic) -> Complexes:
        """From the double transform in one mode, that of what the role names: 2 × s × w."""
        if role == "plain":
            return whole
        s, w = up[:, None], np.stack([down, down.conj()])[:, None]
        slope = (whole - self.initial.unavailability) / ((not atomic.up) / s - (not atomic.down) / w)
        return np.asarray(slope / (self._availability * (s if role == "moment" else w)))


def _distinct(axis: FilteredSeries, atomic: bool) -> int:
    return min(axis.points, axis.count) if atomic and axis.step is not None else axis.count
