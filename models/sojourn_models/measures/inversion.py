"""From a renewal equation's transform to its values at the times asked, with as many terms as the tolerance needs.

The series is that of `numerics.laplace.filtered_series`.
Times within a factor of 4 share one series. Jumps are taken out of it and added exactly, on a lattice or one by one.
If it is still slow to converge, so are its sharpest kinks: the paths with only one step of continuous length.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sojourn_models.measures.renewal import Renewal
from sojourn_models.numerics.atoms import so_far
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.laplace.bandwidth import FINEST_STEP, Bandwidth, BandwidthProbe
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.lattice import common_step, lattice_for
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Complexes, Floats
from sojourn_models.work import CURVE_SECONDS, WorkBudget

_DECAY = 32.0
"""Aliasing is exp(−32) = 1e-14, and rounding grows by at most exp(32/4) = 3000: about the best balance."""
_FEWEST, _MOST = 512, 1 << 19
_SECONDS_PER_SERIES = 2.0

_AIM = 0.9
"""The part of the tolerance for the series' own error. The rest is left for rounding and aliasing."""
_NOISE = 3
"""An error within this many times the rounding is itself rounding, which more terms would only add to."""
_ROUNDINGS = 16
"""The roundings in one term, from the quadrature through the FFT to the elimination. They are summed as if aligned."""
_GROWTH = 30
"""How much larger a value may be one period on: 4 to 8 times as late, or 25 times if it grows like t²."""
_TABLE_ERROR = 1e-12
"""The relative error of the kernel's tables, which are fitted to 1e-13 on each of some tens of panels."""


Scaling = Callable[[Floats], tuple[Floats, Floats]]
"""Gives `base` and `unit` (times × outputs), where the values wanted are base + unit·(what has accumulated)."""


def invert(
    equation: Renewal, times: Floats, scaling: Scaling, *, tolerance: float, strict: bool = False
) -> Estimate[Floats]:
    """The values: times × outputs. Each is given the largest scaled error that was found for any.

    If `strict`, a jump at the very time is left out, which gives the limit from the left.
    """
    distinct, order = np.unique(times, return_inverse=True)
    accumulated, worst = np.zeros((len(distinct), equation.outputs)), 0.0
    inversion, stop = _Inversion(equation, scaling, tolerance, strict), len(distinct)
    while stop and distinct[stop - 1] > 0:
        group = slice(int(np.searchsorted(distinct, distinct[stop - 1] / 4, side="right")), stop)
        accumulated[group], error = inversion.at(distinct[group])
        worst, stop = max(worst, error), group.start
    base, unit = scaling(distinct)
    return Estimate.of_scaled((base + unit * accumulated)[order], worst)


class _Inversion:
    def __init__(self, equation: Renewal, scaling: Scaling, tolerance: float, strict: bool) -> None:
        self._strict = strict
        self._equation, self._scaling, self._tolerance = equation, scaling, tolerance
        self._budget, self._paths = WorkBudget(CURVE_SECONDS), equation.fixed_paths
        # A few fixed times that only shift an output, such as a PM's end, leave no gap in the series.
        atoms = np.unique(self._paths.atom_times)
        step = common_step(atoms if len(atoms) > 8 else self._paths.step_lengths) or 0.0
        self._fine_step = step if step < FINEST_STEP * equation.pace else 0.0
        self._probe = BandwidthProbe(
            equation.transform,
            self._sizes,
            pace=equation.pace,
            atoms=self._paths.step_lengths,
            tolerance=tolerance,
            most=self._affordable(),
        )

    def _sizes(self, times: Floats, accumulated: Floats) -> Floats:
        """What an error in the accumulated values weighs."""
        base, unit = self._scaling(times)
        return np.asarray(np.abs(unit) / np.maximum(1, np.abs(base + unit * accumulated)))

    def _affordable(self) -> int:
        terms = min(self._budget.left / 3, _SECONDS_PER_SERIES) / self._equation.seconds_per_term
        return int(np.clip(2 ** math.floor(math.log2(max(terms, 1))), _FEWEST, _MOST))

    def at(self, times: Floats) -> tuple[Floats, float]:
        """For rising times within a factor of 4."""
        bandwidth, most, allowed = self._probe.at(times[0]), self._affordable(), _AIM * self._tolerance
        axis, jumps = self._first_axis(float(times[-1]), bandwidth, most)
        # The kinks on a fine lattice lie beyond a gap in the series, so its convergence would not show them.
        hidden = tried = 0 < self._fine_step < 2 * axis.series.period / axis.count
        kinks = self._paths.first_order(times, strict=self._strict) if hidden else None
        while True:
            values, errors, floor = self._sum(axis, times, jumps, kinks)
            weights = self._sizes(times, values)
            self._budget.spend(axis.count * self._equation.seconds_per_term)
            if ((errors * weights < allowed) | (errors <= _NOISE * floor)).all():
                break
            far_off = (errors * weights).max() > 30 * allowed
            if not tried and (axis.count >= min(most, 4 * _FEWEST) or (far_off and len(self._paths.jump_atoms))):
                kinks, tried = self._paths.first_order(times, strict=self._strict), True
                if kinks is not None:
                    continue
            if axis.count >= most:
                break
            axis = replace(axis, count=min(most, axis.count * (4 if far_off and axis.count > _FEWEST else 2)))
        if hidden and kinks is None:
            floor = floor + self._equation.step_sizes * self._lattice_kinks(times)[:, None]
        return values, float(((errors + floor) * weights).max()) + bandwidth.missed_by(axis.series)

    def _lattice_kinks(self, times: Floats) -> Floats:
        """The size of the kinks that could not be taken out, for each unit that a step adds."""
        return self._paths.chance_to_last(times) * (self._fine_step / self._equation.pace) ** 2 / 4

    def _first_axis(
        self, top: float, bandwidth: Bandwidth, most: int
    ) -> tuple[FilteredSeries, tuple[Floats, Floats] | None]:
        """The axis to start from, and the jumps that are known one by one if no lattice takes care of them."""
        ratio, jumps, complete = 4.0 if self._tolerance > 2e-9 else 8.0, None, False
        axis = FilteredSeries(top, fewest := int(128 * ratio), ratio, _DECAY, strict=self._strict)
        if len(atoms := self._paths.jump_atoms):
            lattice = replace(axis, step=lattice_for(atoms, top, ratio))
            if lattice.step is None or lattice.exact_count() > min(most, 4096):
                jumps, complete = self._paths.jumps(1.25 * top, negligible=self._tolerance * 1e-4)
            if lattice.step is not None and not complete:
                exact = lattice.exact_count() if lattice.exact_count() <= min(most, 1 << 16) else 0
                axis, jumps = replace(lattice, count=max(fewest, exact)), None
        needed = max(axis.count, bandwidth.count_for(axis.series.period))
        return replace(axis, count=min(needed, max(most, fewest))), jumps

    def _sum(
        self, axis: FilteredSeries, times: Floats, jumps: tuple[Floats, Floats] | None, kinks: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """The values, the errors that more terms would lower, and those that they would not."""
        equation, series = self._equation, axis.series

        def sums(transforms: Complexes, weights: Complexes, at: Floats) -> Complexes:
            terms = (weights.T[:, :, None] * transforms[:, None]).reshape(series.count, -1)
            return series.invert(terms, at).reshape(len(at), len(weights), -1).transpose(1, 0, 2)

        added = np.zeros((4, len(times), equation.outputs), dtype=np.complex128)
        whole, known = (
            (equation.transform(series), np.zeros(1, dtype=np.complex128))
            if kinks is None
            else equation.split_transform(series)
        )
        if kinks is not None:
            added[0] = kinks
        elif jumps is not None:
            known, added[0] = series.sums(*jumps), so_far(*jumps, times, strict=self._strict)
        elif axis.step is not None:
            known = equation.transform(series, atoms_only=True)
            added = sums(known, axis.stair_weights(), axis.stair_times(times))
        total = sums(whole - known, axis.weights(), times) + added
        correction, errors = extrapolate(total[1:])
        values = total[0].real + correction
        terms = (2 / series.period) * (np.abs(1 / series.frequencies) @ (np.abs(whole) + 4 * np.abs(known)))
        terms[0] += equation.slope_from or 0
        rounding = _ROUNDINGS * EPSILON * np.exp(_DECAY * times / series.period)[:, None] * terms
        # The next period adds exp(−decay) of a value that may be larger by a whole step's worth.
        aliasing = math.exp(-_DECAY) * (_GROWTH * np.abs(values) + np.minimum(equation.step_sizes, 1e6 * terms))
        return values, errors, rounding + aliasing + _TABLE_ERROR * np.abs(values)
