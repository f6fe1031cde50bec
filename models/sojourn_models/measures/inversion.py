"""From a renewal equation's transform to its values at the times asked, with as many terms as the tolerance needs.

Times within a factor of 4 share one series. Jumps are taken out of it and added exactly, on a lattice or one by one.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from sojourn_models.measures.fixed_paths import Arrivals
from sojourn_models.measures.renewal import Renewal
from sojourn_models.numerics.axis import Axis, lattice_for, settle
from sojourn_models.numerics.rhythm import Rhythm, Ripple
from sojourn_models.numerics.table import EPSILON
from sojourn_models.schema import Complexes, Floats

_DECAY = 32.0
_FEWEST, _MOST = 512, 1 << 19
_SECONDS_PER_SERIES, _SECONDS = 2.0, 12.0

Scaling = Callable[[Floats], tuple[Floats, Floats]]
"""Gives `base` and `unit` (times × outputs), where the values wanted are base + unit·(what has accumulated)."""


def invert(equation: Renewal, times: Floats, scaling: Scaling, *, tolerance: float) -> tuple[Floats, float]:
    """The values (times × outputs), and the largest estimate of |error| / max(1, |value|)."""
    distinct, order = np.unique(times, return_inverse=True)
    accumulated, worst = np.zeros((len(distinct), equation.outputs)), 0.0
    inversion, stop = _Inversion(equation, scaling, tolerance, float(distinct.max(initial=0))), len(distinct)
    while stop and distinct[stop - 1] > 0:
        group = slice(int(np.searchsorted(distinct, distinct[stop - 1] / 4, side="right")), stop)
        accumulated[group], error = inversion.at(distinct[group])
        worst, stop = max(worst, error), group.start
    base, unit = scaling(distinct)
    return (base + unit * accumulated)[order], worst


class _Inversion:
    def __init__(self, equation: Renewal, scaling: Scaling, tolerance: float, last: float) -> None:
        self._equation, self._scaling, self._tolerance, self._last = equation, scaling, tolerance, last
        self._seconds = _SECONDS
        self._rhythm = Rhythm(
            lambda series: equation.transforms(series, equation.start[None])[:, 0],
            self._sizes,
            pace=equation.pace,
            tolerance=tolerance,
            most=self._affordable(),
        )

    def _sizes(self, times: Floats, accumulated: Floats) -> Floats:
        """What an error in the accumulated values weighs."""
        base, unit = self._scaling(times)
        return np.asarray(np.abs(unit) / np.maximum(1, np.abs(base + unit * accumulated)))

    def _affordable(self) -> int:
        terms = min(self._seconds / 3, _SECONDS_PER_SERIES) / self._equation.seconds_per_term
        return int(np.clip(2 ** math.floor(math.log2(max(terms, 1))), _FEWEST, _MOST))

    @cached_property
    def _landings(self) -> Arrivals:
        return self._equation.landings.follow(1.001 * self._last, negligible=self._tolerance * 1e-3)

    def at(self, times: Floats) -> tuple[Floats, float]:
        """For rising times within a factor of 4."""
        ripple, most, allowed = self._rhythm.at(times[-1]), self._affordable(), 0.9 * self._tolerance
        axis, known = self._first_axis(float(times[-1]), ripple, most)
        landed, looked = np.zeros((len(times), len(self._equation.start))), not len(self._equation.landings.atom_times)
        while True:
            values, errors, floor = self._sum(axis, times, known, landed)
            weights = self._sizes(times, values)
            self._seconds -= axis.count * self._equation.seconds_per_term * (1 + (axis.step is not None) / 2)
            if ((errors * weights < allowed) | (errors <= 3 * floor)).all():
                break
            if not looked:
                landed, looked = self._landings.at(times), True
                if landed.any():
                    continue
            if axis.count >= most:
                break
            far_off = (errors * weights).max() > 30 * allowed and axis.count > _FEWEST
            axis = replace(axis, count=min(most, axis.count * (4 if far_off else 2)))
        return values, float(((errors + floor) * weights).max()) + ripple.missed_by(axis.series)

    def _first_axis(self, top: float, ripple: Ripple, most: int) -> tuple[Axis, Arrivals | None]:
        """The axis to start from, and the jumps that are known one by one if no lattice takes care of them."""
        ratio, jumps, known = 4.0 if self._tolerance > 2e-9 else 8.0, self._equation.jumps, None
        axis = Axis(top, fewest := int(128 * ratio), ratio, _DECAY)
        if len(jumps.atom_times):
            lattice = replace(axis, step=lattice_for(jumps.atom_times, top, ratio))
            if lattice.step is None or lattice.exact_count() > min(most, 4096):
                known = jumps.follow(1.25 * top, negligible=self._tolerance * 1e-4)
            if lattice.step is not None and not (known and known.complete):
                exact = lattice.exact_count() if lattice.exact_count() <= min(most, 1 << 16) else 0
                axis, known = replace(lattice, count=max(fewest, exact)), None
        needed = max(axis.count, ripple.count_for(axis.series.period))
        return replace(axis, count=min(needed, max(most, fewest))), known

    def _sum(self, axis: Axis, times: Floats, known: Arrivals | None, landed: Floats) -> tuple[Floats, Floats, Floats]:
        """The values, the errors that more terms would lower, and those that they would not.

        A step that starts exactly at a time asked (`landed`: times × states) has added nothing by then, but it puts
        a kink or a cusp right there. So the series of such a step, at its own time 0, is taken out.
        """
        equation, series, states = self._equation, axis.series, np.flatnonzero(landed.any(axis=0))

        def sums(transforms: Complexes, weights: Complexes, at: Floats) -> Complexes:
            terms = (weights.T[:, :, None] * transforms[:, None]).reshape(series.count, -1)
            return series.invert(terms, at).reshape(len(at), len(weights), -1).transpose(1, 0, 2)

        starts = np.vstack([equation.start, np.eye(len(equation.start))[states]])
        whole, weights = equation.transforms(series, starts), axis.weights()
        fixed = equation.transforms(series, starts, atoms_only=True) if axis.step or len(states) else 0 * whole
        if axis.step is not None:
            total = sums(whole[:, 0] - fixed[:, 0], weights, times)
            total += sums(fixed[:, 0], axis.stair_weights(), axis.stair_times(times))
        elif known is not None:
            total = sums(whole[:, 0] - series.sums(known.times, known.masses), weights, times)
            total[0] += known.until(times)
        else:
            total = sums(whole[:, 0], weights, times)
        if len(states):
            total -= landed[:, states] @ np.tensordot(weights * series.waves(np.zeros(1)), (whole - fixed)[:, 1:], 1)
        correction, errors = settle(total[1:])
        values = total[0].real + correction
        terms = np.abs(whole[:, 0] / series.frequencies[:, None]).sum(axis=0) * (2 / series.period)
        if equation.slope_from is not None:
            terms[0] += equation.start @ equation.slope_from
        rounding = 16 * EPSILON * np.exp(_DECAY * times / series.period)[:, None] * terms
        # The next period adds exp(−decay) of a value that may be larger by a whole step's worth.
        aliasing = math.exp(-_DECAY) * (30 * np.abs(values) + np.minimum(equation.step_sizes, 1e6 * terms))
        return values, errors, rounding + aliasing + 1e-12 * np.abs(values)
