"""The renewal equation for the expected number of failures, but for its point masses.

With K the law of a new part's cycle, the mean M solves M = Φ + K ∗ M (Wartenhorst, Performance Analysis of Repairable
Systems, (6.8) and (6.24)). Its continuous part is V = L + R. The leading part L counts the failures whose history holds
just one life from the density; it is known exactly, and has every jump and pole of the rate. The rest solves

    R = K_atoms ∗ R + K_density ∗ (L + R),

by collocation at the Lobatto nodes of one panel after another.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from sojourn_models.numerics.quadrature.chebyshev import DEGREE, FRACTIONS, TO_SERIES, Panels, misfit
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.volterra.collocation import NOISE, Collocation
from sojourn_models.replacement.volterra.weights import ProductIntegration
from sojourn_models.schema import Floats

_IDENTITY = np.eye(DEGREE)
_FROM_RISES = np.ascontiguousarray(TO_SERIES[:, 1:])


@dataclass(frozen=True)
class RenewalFunction:
    """The continuous part of the expected number of failures."""

    whole: Panels
    """V."""
    rest: Panels
    """R."""
    drift: Floats
    """The error that has built up by each edge."""
    lost: Floats
    """The part of that from hurried panels, and its effect on the rate: edges × 2.

    Such a panel may flatten a wave that would have gone on, which no later panel can notice. A mean that is summed
    from other functions keeps their errors here.
    """


class _MeanEquation:
    def __init__(
        self, rule: ProductIntegration, leading: Callable[[Floats], Floats], terms: int, noise: float, effort: Effort
    ):
        self._rule, self._leading, self._terms, self._noise, self._effort = rule, leading, terms, noise, effort
        self._life = rule.cycle.life.expectation()
        self.series = np.zeros((2, 64, DEGREE + 1))
        self.errors: list[tuple[float, float, float]] = []
        self.lost = [(0.0, 0.0)]
        self._start = self._end = (0.0, 0.0)
        self.work = 0.0

    def attempt(self, edges: Floats, influence: float) -> float:
        panel = len(edges) - 2
        start, end = float(edges[-2]), float(edges[-1])
        stencil = self._rule.stencil(edges)
        leading, rest = self._start
        rise = self._leading(start + (end - start) * FRACTIONS[1:]) - leading
        self.work += (150 if stencil.replaced is not None else 300) + stencil.spread.shape[1]
        self.work += self._terms * (2 + DEGREE * self._rule.surcharge)

        # The unknowns are R less its value at the panel's start, and the past is measured from there too.
        past = self.series[:, panel + 1 - stencil.spread.shape[1] : panel].copy()
        past[0, :, 0] -= leading + rest
        past[1, :, 0] -= rest
        local = stencil.spread[:, -1] @ _FROM_RISES
        known = stencil.spread[:, :-1].reshape(DEGREE, -1) @ past[0].ravel() + local @ rise
        known += stencil.spread_mass * leading - stencil.unfinished * rest
        for shifts in (stencil.failed, stencil.replaced):
            if shifts is not None:
                known += shifts[:, :-1].reshape(DEGREE, -1) @ past[1].ravel()
                local = local + shifts[:, -1] @ _FROM_RISES
        solved = lapack.dgesv(_IDENTITY - local, known)[2]
        rises = np.array([rise + solved, solved])
        self._series = rises @ _FROM_RISES.T
        whole_misfit, rest_misfit = misfit(self._series).tolist()
        self._series[:, 0] += leading + rest, rest
        self._end = leading + float(rise[-1]), rest + float(solved[-1])

        value, gain = sum(self._end), abs(float(rises[0, -1]))
        rounding = 2 * EPSILON * (value + gain * (min(gain, 1e5) + 2 * end / (end - start))) + self._noise
        mass = float(stencil.spread_mass[-1])
        rest_misfit += whole_misfit * min(mass, influence)
        self._errors = (
            whole_misfit + rest_misfit + rounding,
            rest_misfit + rounding * mass,
            (whole_misfit + rest_misfit) * influence + rounding * mass / 4,
        )
        self._frequency = max(DEGREE**2 / (end - start), 8 * np.pi / self._life)
        effort = self._effort
        if influence < 1:
            allowed = effort.tolerance * max(effort.floor, min(value, 1)) / influence
        else:
            allowed = effort.tolerance * (gain + effort.floor * (end - start) / min(self._life, end))
        ratio = (whole_misfit + rest_misfit) / (allowed + NOISE * rounding + 1e-300)
        return ratio if ratio == ratio else np.inf

    def accept(self, hurried: bool) -> None:
        if len(self.errors) == self.series.shape[1]:
            self.series = np.concatenate([self.series, self.series], axis=1)
        self.series[:, len(self.errors)] = self._series
        self.errors.append(self._errors)
        self.lost.append((self._errors[2], self._errors[2] * self._frequency) if hurried else (0.0, 0.0))
        self._start = self._end


def solve_mean(
    collocation: Collocation,
    rule: ProductIntegration,
    leading: Callable[[Floats], Floats],
    *,
    terms: int,
    noise: float,
    effort: Effort,
) -> RenewalFunction:
    """Solve for the given leading part, a sum of that many `terms` whose rounding error is `noise`."""
    equation = _MeanEquation(rule, leading, terms, noise, effort)
    edges = collocation.run(equation, effort)
    whole, rest = equation.series[:, : len(edges) - 1]
    errors = np.array(equation.errors).T
    drift, lost = np.append(0, np.cumsum(errors[2])), np.cumsum(equation.lost, axis=0)
    return RenewalFunction(Panels(edges, whole, errors[0]), Panels(edges, rest, errors[1]), drift, lost)
