"""The double transform on one grid of frequencies, and its filtered sums at points of the line that is read.

Each sum comes with the last three bands of both axes, from which `extrapolate` gives its correction and its error.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn_models.interval.double_transform import WHOLE, Atomic
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.laplace.near_lattice import Peak
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Complexes, Floats

_ROUNDINGS = 32
"""Times the root of the summed squares of the terms: 8 roundings in each, and 4 standard deviations of their sum."""


class Reading(NamedTuple):
    values: Floats
    errors: Floats
    """Those that more terms would lower: axes × points."""
    floor: Floats


@dataclass(frozen=True)
class Grid:
    axes: tuple[FilteredSeries, FilteredSeries]
    short: int
    """The axis that does not span the horizon."""
    transforms: dict[Atomic, Complexes]
    """Those of point masses repeat along their axis, and only the first round is held."""
    unseen: float

    @cached_property
    def _squares(self) -> Floats:
        return np.asarray(_squared(self.transforms[WHOLE]).sum(axis=0))

    @cached_property
    def _read(self) -> dict[bytes, Reading]:
        return {}

    def probabilities(self, times: tuple[Floats, Floats]) -> Reading:
        """A reading is kept, since the shortfall and the search for a level ask for the same points again."""
        if (key := times[0].tobytes() + times[1].tobytes()) not in self._read:
            self._read[key] = self._probabilities(times)
        return self._read[key]

    def _probabilities(self, times: tuple[Floats, Floats]) -> Reading:
        up, down = (axis.rules(at) for axis, at in zip(self.axes, times, strict=True))
        sums = sum(_contract(up[atomic.up], part, down[atomic.down]) for atomic, part in self.transforms.items())
        return _reading(np.asarray(sums), up[0], self._squares, down[0])

    def stairs(self, k: int, peak: Peak, transform: Complexes, times: tuple[Floats, Floats]) -> Floats:
        """What a peak beyond one axis may add to the probabilities, from the transform at its terms."""
        rules = [axis.rules(at)[0][:1] for axis, at in zip(self.axes, times, strict=True)]
        band = peak.rule(times[k])
        rules[k] = np.array([0 * band, band])
        return np.asarray(np.abs(_contract(rules[0], transform, rules[1])[1]))

    def integrals(self, times: tuple[Floats, Floats]) -> Reading:
        """The integral of the probability from each point to the nearer end of the line."""
        up, down = (axis.rules(at)[0] for axis, at in zip(self.axes, times, strict=True))
        s, w = (axis.series.frequencies * (1 if self.short else -1) for axis in self.axes)
        transform = np.subtract(np.stack([w, w.conj()])[:, None], s[:, None])
        np.divide(self.transforms[WHOLE], transform, out=transform)
        reading = _reading(_contract(up, transform, down), up, _squared(transform).sum(axis=0), down)
        return reading._replace(errors=reading.errors + [self._sawtooth(k, times) for k in (0, 1)])

    def _sawtooth(self, k: int, times: tuple[Floats, Floats]) -> Floats:
        """What an integral loses by seeing stairs as a slope, if the lattice's frequency is beyond the axis's bands.

        That is up to an eighth of a stair's area at the point, and as much where the line ends.
        """
        axis = self.axes[k]
        if axis.step is None or axis.points < 0.4 * axis.count:
            return np.zeros(len(times[k]))
        before, after = (
            self.probabilities((times[0] + (k == 0) * shift, times[1] + (k == 1) * shift)).values
            for shift in (-np.minimum(axis.step, times[k] / 2), axis.step)
        )
        return np.asarray(axis.step * (np.abs(after - before) + 2 * axis.step / axis.top) / 8)


def _squared(values: Complexes) -> Floats:
    return np.asarray(values.real**2 + values.imag**2)


def _folded(rule: Complexes, count: int) -> Complexes:
    """A rule for a transform that repeats after this many frequencies."""
    if rule.shape[2] == count:
        return rule
    folded = np.zeros((*rule.shape[:2], -(-rule.shape[2] // count) * count), dtype=np.complex128)
    folded[:, :, : rule.shape[2]] = rule
    return np.asarray(folded.reshape(*rule.shape[:2], -1, count).sum(axis=2))


def _contract(up: Complexes, transform: Complexes, down: Complexes) -> Complexes:
    """The value, the three bands of the up axis, and those of the down axis: 7 × points."""
    up, down = _folded(up, transform.shape[1]), _folded(down, transform.shape[2])
    plus, minus = (up.reshape(-1, up.shape[2]) @ transform).reshape(2, *up.shape[:2], -1)
    along_up = (plus * down[0] + minus * down[0].conj()).sum(axis=2)
    along_down = ((plus[0] + minus[0].conj()) * down[1:]).sum(axis=2)
    return np.asarray(np.concatenate([along_up, along_down]) / 2)


def _reading(sums: Complexes, up: Complexes, squares: Floats, down: Complexes) -> Reading:
    corrections, errors = extrapolate(sums[1:].reshape(2, 3, -1).transpose(1, 0, 2))
    # Rounding errors add up like a random walk, since their phases are unrelated.
    spread = ((_squared(up[0]) @ squares) * _squared(down[0])).sum(axis=1)
    return Reading(sums[0].real + corrections.sum(axis=0), errors, _ROUNDINGS * EPSILON * np.sqrt(spread))
