"""How long a line stays up: from new, and in the long run.

The line is up until its first stage stops, so R(t) = Π Rᵢ(t) and the MTSF is ∫ R. In the long run the stages' failures
are independent stationary point processes in up time. With Sᵢ the survival of a stage's up period, of mean 1/λᵢ,
its next failure is more than t away with probability eᵢ(t) = 1 − λᵢ·∫₀ᵗ Sᵢ. For their superposition, by Palm's formula,

    E(t) = Π eᵢ(t),    S(t) = −E′(t) / λ,    E[T²] = 2·∫ E / λ,    λ = Σ λᵢ.

Cox and Smith, On the Superposition of Renewal Processes (1954).
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sojourn_models.engines.kernel import Reward
from sojourn_models.measures import curves
from sojourn_models.measures.inversion import invert
from sojourn_models.measures.renewal import OUTPUTS, Renewal
from sojourn_models.numerics.atoms import so_far
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.lattice import common_step
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import build_mesh, subdivide
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.plants.line.stage import Stage
from sojourn_models.schema import Floats

_TABLE_ERROR = 2e-13
"""That of a kernel's table, read at one time."""
_AIM = 2e-10
"""The relative error sought in an integral, for the stages' curves and again for the quadrature."""
_NEGLIGIBLE = 1e-12
"""An integral ends where time × survival is this small beside it."""
_ROUNDS, _MOST_PANELS, _MOST_KINKS = 6, 3000, 300


class Survival:
    """The chance that one stage has not yet stopped: from new or, if `stationary`, from a moment of its up time."""

    def __init__(self, stage: Stage, *, stationary: bool) -> None:
        self._stage, self._stationary = stage, stationary

    @cached_property
    def mean(self) -> float:
        """The MTSF or, if stationary, the mean up period: the scale of time."""
        return self._stage.run.measure("mean_up_time" if self._stationary else "mtsf").value

    @cached_property
    def _equation(self) -> Renewal | None:
        """For the chance of having stopped. None if that never changes."""
        kernel, run = self._stage.kernel, self._stage.run
        if not self._stationary:
            starts_up = kernel.up[kernel.initial]
            return curves.within_period(kernel, curves.starting_new(kernel), up=True) if starts_up else None
        if not run.fails:
            return None
        return curves.within_period(*kernel.periods(run.rates / run.rewards[Reward.UP]), up=True, time_spent=True)

    @cached_property
    def is_tabulated(self) -> bool:
        """Whether an up period is a single step, as for one machine. Its curve then needs no inversion."""
        equation = self._equation
        return equation is None or not equation.measure.totals()[:, : len(equation.start)].any()

    def breaks(self, end: float) -> Floats:
        """Where the curve is not smooth, or its table changes panel."""
        if (equation := self._equation) is None:
            return np.empty(0)
        atoms = equation.measure.atoms()[0]
        if self.is_tabulated:
            return np.concatenate([atoms, *(self._kinks(end))])
        step = common_step(equation.fixed_paths.step_lengths) or math.inf
        return np.concatenate([atoms, step * np.arange(1, min(end / step, _MOST_KINKS))])

    def _kinks(self, end: float) -> list[Floats]:
        laws = (value for _, value in self._stage.system if hasattr(value, "kinks"))
        return [kinks[kinks < end] for kinks in (law.kinks() for law in laws)]

    def at(self, times: Floats, *, tolerance: float, weights: Floats | None = None) -> Estimate[Floats]:
        """The survival at each time. With `weights` at rising times, the tolerance is for the errors times these."""
        if (equation := self._equation) is None:
            kernel = self._stage.kernel
            return Estimate.exact(np.full(len(times), float(self._stationary or kernel.up[kernel.initial])))
        if self.is_tabulated:
            stopped = self._tabulated(equation, times)
            return Estimate((1 - stopped).clip(0, 1), _TABLE_ERROR * np.minimum(1, 1e3 * stopped) + MANY_ROUNDINGS)
        scale = np.ones(len(times)) if weights is None else weights

        def scaling(t: Floats) -> tuple[Floats, Floats]:
            return np.zeros((len(t), 1)), (np.ones(len(t)) if weights is None else np.interp(t, times, scale))[:, None]

        stopped, error = (part[:, 0] / scale for part in invert(equation, times, scaling, tolerance=tolerance))
        return Estimate((1 - stopped).clip(0, 1), error)

    @staticmethod
    def _tabulated(equation: Renewal, times: Floats) -> Floats:
        size = len(equation.start)
        output = np.eye(equation.measure.shape[1])[:, [size + OUTPUTS]]
        measure = equation.measure.mapped(np.arange(size), output)
        at, rows, _, masses = measure.atoms()
        order = np.argsort(at)
        jumps = so_far(at[order], (masses * equation.start[rows])[order, None], times)[:, 0]
        return np.asarray(measure.integrals(times) @ equation.start + jumps)


Factors = Sequence[tuple[Survival, int]]
"""Each distinct stage, with how many of it there are."""


def product(factors: Factors, times: Floats, *, tolerance: float, weights: Floats | None = None) -> Estimate[Floats]:
    """The chance that no stage has stopped. Tabulated stages go first: where they are small, the rest matter less."""
    value, error = np.ones(len(times)), np.zeros(len(times))
    inverted = sum(count for survival, count in factors if not survival.is_tabulated)
    for survival, count in sorted(factors, key=lambda factor: not factor[0].is_tabulated):
        felt = None if weights is None else np.maximum(weights * value, 1e-6)
        own, slack = survival.at(times, tolerance=max(tolerance / max(inverted, 1), 1e-11), weights=felt)
        most = np.minimum(own + slack, 1)
        value, error = value * own**count, error * most**count + value * count * most ** (count - 1) * slack
    return Estimate(value, np.minimum(error, 1))


def integral(factors: Factors) -> Estimate[float]:
    """∫ Π survival, by adaptive Gauss quadrature. Infinite if no stage is sure to stop."""
    means = np.array([survival.mean for survival, _ in factors])
    if means.min() in (0, math.inf):
        return Estimate(float(means.min()), 0.0)
    scale = 1 / float(np.array([count for _, count in factors]) @ (1 / means))
    start, end, rough_total, tail = _extent(factors, scale)
    kinks = np.concatenate([survival.breaks(end) for survival, _ in factors])
    edges = build_mesh(np.array([start]), kinks[kinks > start], end=end)
    low, high, total, error = edges[:-1], edges[1:], 0.0, tail
    for left in range(_ROUNDS, 0, -1):
        nodes, widths = gauss.nodes_between(low, high), (high - low)[:, None] * gauss.WEIGHTS / 2
        weights = (widths * (widths.size / rough_total)).ravel()
        found = product(factors, nodes.ravel(), tolerance=_AIM, weights=weights)
        values, slack = found.value.reshape(nodes.shape), (found.error.reshape(nodes.shape) * widths).sum(axis=1)
        misfit = (high - low) * np.abs(values @ gauss.TO_SERIES[-2:].T).sum(axis=1)
        rough = (misfit > _AIM * rough_total / max(len(edges), 16)) & (misfit > 4 * slack)
        rough &= left > 1 and 4 * rough.sum() < _MOST_PANELS
        total += float((values * widths)[~rough].sum())
        error += float((slack + misfit)[~rough].sum())
        if not rough.any():
            break
        cuts = np.array(
            [subdivide(np.array(ends), np.array([4])) for ends in zip(low[rough], high[rough], strict=True)]
        )
        low, high = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    return Estimate(total, error)


def _extent(factors: Factors, scale: float) -> tuple[float, float, float, float]:
    """Where the first panel ends, where the last does, roughly the integral, and about how much lies beyond."""
    ladder = scale * 2.0 ** np.arange(-2, 6)
    while True:
        value, error = product(factors, ladder, tolerance=1e-9)
        total = float(max((ladder * value).max(), ladder[0] * 1e-6))
        ended = (ladder * value < _NEGLIGIBLE * total) | (value <= error)
        if ended.any() or ladder[-1] > 1e15 * scale:
            break
        ladder = np.append(ladder, ladder[-1] * 2.0 ** np.arange(1, 5))
    last = int(np.argmax(ended)) if ended.any() else len(ladder) - 1
    # A tail that has fallen this far loses more than half with each doubling, unless it is too heavy to have a mean.
    return scale / 16, float(ladder[last]), total, float(2 * ladder[last] * value[last])


def period_survival(stages: Sequence[tuple[Stage, int]], durations: Floats, *, tolerance: float) -> Estimate[Floats]:
    """S(t): one stage has just restarted, chosen by its share of the failures, and the others are stationary."""
    failing = [(stage, count, Survival(stage, stationary=True)) for stage, count in stages if stage.run.fails]
    allowed = max(tolerance / (1 + sum(count for _, count, _ in failing)), 1e-11)
    rate = sum(count / survival.mean for _, count, survival in failing)
    none, one, slack = np.ones(len(durations)), np.zeros(len(durations)), np.zeros(len(durations))
    for stage, count, survival in failing:
        periods = stage.kernel.periods(stage.run.rates / stage.run.rewards[Reward.FAILURES])
        restarted, error = (part[:, 0] for part in curves.survival(*periods, durations, up=True, tolerance=allowed))
        stationary, other = survival.at(durations, tolerance=allowed)
        share = count / survival.mean / rate
        none, one = (
            none * stationary**count,
            one * stationary**count + none * share * restarted * stationary ** (count - 1),
        )
        slack += share * error + count * other
    return Estimate(one.clip(0, 1), slack)
