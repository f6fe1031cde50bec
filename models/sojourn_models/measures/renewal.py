"""The Markov renewal equation: what accumulates by time t, if each step adds to it and then starts the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn_models.engines.signal import Signal
from sojourn_models.measures.jumps import Jumps
from sojourn_models.numerics.axis import TIE, Axis, lattice_for, settle
from sojourn_models.numerics.fourier import Series
from sojourn_models.numerics.gth import Elimination
from sojourn_models.numerics.rhythm import Rhythm, Ripple
from sojourn_models.numerics.table import EPSILON
from sojourn_models.schema import Complexes, Floats

LENGTH, EXIT, SLOPE, OUTPUTS = range(4)
"""The columns of an equation's signal after those of the next states."""

_DECAY = 32.0
_FEWEST, _MOST = 512, 1 << 18
_SECONDS_PER_GROUP, _SECONDS = 1.5, 10.0

Scaling = Callable[[Floats], tuple[Floats, Floats]]
"""Gives `base` and `unit` (times × outputs), where the values wanted are base + unit·(what has accumulated)."""


@dataclass(frozen=True)
class Renewal:
    """After the next states, a row has: the probability of still being in the step, the measure of leaving the
    equation, a slope column, and the measures of the outputs.

    With `slope_from`, the first output is the derivative of the slope column, which starts from that value. The
    output's own column then gives only its jumps. A probability is better read that way than as what came less
    what went, which are both large.
    """

    signal: Signal
    start: Floats
    pace: float
    discount: float = 0.0
    slope_from: float | None = None

    def transform(self, series: Series, *, atoms_only: bool = False) -> Complexes:
        """The transforms of the outputs, or of their point masses: frequencies × outputs."""
        size, parts = len(self.start), []
        for s, rows in self.signal.transforms(series, atoms_only=atoms_only):
            flows, further = rows[:, :size], rows[:, size:]
            # 1 − K·1 is formed without subtraction, since it is small where many steps fit into the period.
            leaks = 1 - flows.sum(axis=1) if atoms_only else (s + self.discount) * further[:, LENGTH] + further[:, EXIT]
            visits = Elimination(flows, leaks).visits(np.repeat(self.start[:, None, None], len(s), axis=2))
            totals = (visits * further[:, SLOPE:]).sum(axis=0)
            if self.slope_from is not None and not atoms_only:
                totals[1] = s * totals[0] - self.slope_from
            parts.append(totals[1:].T)
        return np.concatenate(parts)

    @cached_property
    def _jumps(self) -> Jumps:
        return Jumps(self.signal, self.start, first_output=len(self.start) + OUTPUTS)

    @cached_property
    def _seconds_per_term(self) -> float:
        """A fixed model of the cost, so that the same request always gets the same work."""
        size, columns = self.signal.shape
        linked = np.count_nonzero(self._totals[:, :size])
        return 1e-9 * (2000 + 250 * self.signal.tabulated + 20 * size * columns + 4 * linked * size)

    @cached_property
    def _totals(self) -> Floats:
        return self.signal.totals()

    def _affordable(self, seconds: float) -> int:
        return int(np.clip(2 ** math.floor(math.log2(max(seconds / self._seconds_per_term, 1))), _FEWEST, _MOST))

    def solve(self, times: Floats, scaling: Scaling, *, tolerance: float) -> tuple[Floats, float]:
        """The values (times × outputs), and the largest estimate of |error| / max(1, |value|)."""

        def sizes(at: Floats, accumulated: Floats) -> Floats:
            base, unit = scaling(at)
            return np.asarray(np.abs(unit) / np.maximum(1, np.abs(base + unit * accumulated)))

        distinct, order = np.unique(times, return_inverse=True)
        accumulated = np.zeros((len(distinct), self.signal.shape[1] - len(self.start) - OUTPUTS))
        most = self._affordable(_SECONDS_PER_GROUP)
        rhythm = Rhythm(self.transform, sizes, pace=self.pace, tolerance=tolerance, most=most)
        ratio, seconds, worst = 4.0 if tolerance > 2e-9 else 8.0, _SECONDS, 0.0
        stop = len(distinct)
        while stop and (top := float(distinct[stop - 1])) > 0:
            group = slice(int(np.searchsorted(distinct, top / 4, side="right")), stop)
            ripple = rhythm.at(top)
            most = self._affordable(min(seconds / 3, _SECONDS_PER_GROUP))
            axis, known = self._first_axis(Axis(top, int(128 * ratio), ratio, _DECAY), ripple, most, tolerance)
            while True:
                accumulated[group], errors, noise = self._sum(axis, distinct[group], known)
                weights = sizes(distinct[group], accumulated[group])
                seconds -= axis.count * self._seconds_per_term
                if (excess := (errors * weights).max() / tolerance) < 0.9 or axis.count >= most:
                    break
                if (errors <= np.maximum(3 * noise, 0.9 * tolerance / np.maximum(weights, 1e-300))).all():
                    break
                axis = replace(axis, count=min(most, axis.count * (4 if excess > 30 and axis.count > _FEWEST else 2)))
            worst = max(worst, float(((errors + noise) * weights).max()) + ripple.missed_by(axis.series))
            stop = group.start
        base, unit = scaling(distinct)
        return (base + unit * accumulated)[order], worst

    def _first_axis(
        self, axis: Axis, ripple: Ripple, most: int, tolerance: float
    ) -> tuple[Axis, tuple[Floats, Floats] | None]:
        """The axis to start from, and the jumps that are known by name if no lattice takes care of them."""
        known = None
        if len(self._jumps.atom_times):
            lattice = replace(axis, step=lattice_for(self._jumps.atom_times, axis.top, axis.ratio))
            if lattice.step is not None and lattice.exact_count() <= min(most, 4096):
                axis = replace(lattice, count=max(axis.count, lattice.exact_count()))
            else:
                known, complete = self._jumps.until(1.25 * axis.top, negligible=tolerance * 1e-4)
                if lattice.step is not None and not complete:
                    exact = lattice.exact_count() <= min(most, 1 << 16)
                    axis, known = replace(lattice, count=lattice.exact_count() if exact else axis.count), None
        needed = ripple.count_for(axis.series.period)
        return replace(axis, count=min(max(axis.count, needed), max(most, int(128 * axis.ratio)))), known

    def _sum(self, axis: Axis, times: Floats, known: tuple[Floats, Floats] | None) -> tuple[Floats, Floats, Floats]:
        """The values, the errors that more terms would lower, and those that they would not."""
        series = axis.series

        def sums(transforms: Complexes, weights: Complexes, at: Floats) -> Complexes:
            terms = (weights.T[:, :, None] * transforms[:, None]).reshape(series.count, -1)
            return series.invert(terms, at).reshape(len(at), len(weights), -1).transpose(1, 0, 2)

        whole = self.transform(series)
        if known is not None:
            total = sums(whole - series.sums(*known), axis.weights(), times)
            so_far = np.vstack([np.zeros(whole.shape[1]), np.cumsum(known[1], axis=0)])
            total[0] += so_far[np.searchsorted(known[0], times * (1 + TIE), side="right")]
        elif axis.step is not None:
            stairs = self.transform(series, atoms_only=True)
            total = sums(whole - stairs, axis.weights(), times)
            total += sums(stairs, axis.stair_weights(), axis.stair_times(times))
        else:
            total = sums(whole, axis.weights(), times)
        correction, errors = settle(total[1:])
        values = total[0].real + correction
        terms = np.abs(whole / series.frequencies[:, None]).sum(axis=0) * (2 / series.period)
        if self.slope_from:
            terms[0] += 1
        rounding = 16 * EPSILON * np.exp(_DECAY * times / series.period)[:, None] * terms
        # The next period adds exp(−decay) of a value that may be larger by a whole step's worth.
        step = np.abs(self._totals[:, len(self.start) + OUTPUTS :]).max(axis=0)
        aliasing = math.exp(-_DECAY) * (30 * np.abs(values) + np.minimum(step, 1e6 * terms))
        return values, errors, rounding + aliasing + 1e-12 * np.abs(values)
