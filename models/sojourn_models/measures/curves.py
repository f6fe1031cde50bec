"""Curves in time, as solutions of the Markov renewal equation r(t) = g(t) + ∫ K(dx)·r(t − x).

Each function chooses what a step adds, g, and returns times × outputs. Curves within one up or down period use the
taboo kernel for K. Çinlar, Markov Renewal Theory (1969).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from sojourn_models.engines.kernel import CROSSING, TIME, Kernel, Reward
from sojourn_models.measures.economics import Economics
from sojourn_models.measures.inversion import Scaling, invert
from sojourn_models.measures.long_run import LongRun
from sojourn_models.measures.renewal import EXIT, LENGTH, OUTPUTS, SLOPE, Renewal
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats

_EXCESS_ERROR = 1e-11
"""The error of a down period's survival by quadrature: a hundred panels, each fitted to 1e-13."""


def checked(kernel: Kernel, tolerance: float, curve: Callable[[Kernel], Estimate[Floats]]) -> Estimate[Floats]:
    """A curve whose error takes in the difference to a rougher kernel, where there is one."""
    best, *rough = (curve(version) for version in kernel.versions(tolerance / 100))
    gaps = [Estimate(best.value, np.abs(other.value - best.value)).scaled_error() for other in rough]
    return Estimate.of_scaled(best.value, best.scaled_error() + sum(gaps)) if rough else best


def starting_new(kernel: Kernel) -> Floats:
    """The probability of each state at time 0."""
    return np.asarray(np.arange(kernel.size) == kernel.initial, dtype=np.float64)


def constant(base: float, unit: float) -> Scaling:
    """The scaling of one output to base + unit·(what has accumulated)."""
    return lambda times: (np.full((len(times), 1), base), np.full((len(times), 1), unit))


def over_steps(kernel: Kernel, start: Floats, outputs: Floats, *, slope: Reward | None = None) -> Renewal:
    """The equation for weighted sums of the rewards: `outputs` is outputs × rewards."""
    size = kernel.size
    weights = np.zeros((size + len(Reward), size + OUTPUTS + len(outputs)))
    weights[:size, :size] = np.eye(size)
    further = weights[size:, size:]
    further[[Reward.UP, Reward.DOWN], LENGTH] = 1
    further[:, OUTPUTS:] = outputs.T
    if slope is not None:
        further[slope, SLOPE] = 1
    return Renewal(kernel.steps().mapped(np.arange(size), weights), start, kernel.pace)


def within_period(kernel: Kernel, start: Floats, *, up: bool, time_spent: bool = False) -> Renewal:
    """The equation for the end of the period that begins at time 0, or for the time spent in it."""
    side = np.flatnonzero(kernel.up == up)
    weights = np.zeros((kernel.size + 2, len(side) + OUTPUTS + 1))
    weights[side, np.arange(len(side))] = 1
    further = weights[:, len(side) :]
    further[kernel.size + TIME, LENGTH] = 1
    further[[*np.flatnonzero(kernel.up != up), kernel.size + CROSSING], EXIT] = 1
    further[:, OUTPUTS] = further[:, LENGTH if time_spent else EXIT]
    return Renewal(kernel.taboo().mapped(side, weights), start[side], kernel.pace)


def availability(kernel: Kernel, times: Floats, *, tolerance: float) -> Estimate[Floats]:
    """From new: the availability, its mean so far, and the expected failures and repairs."""
    unit, down = np.eye(len(Reward)), float(not kernel.up[kernel.initial])
    change = unit[Reward.FAILURES] - unit[Reward.RECOVERIES]
    outputs = np.vstack([change, unit[[Reward.DOWN, Reward.FAILURES, Reward.REPAIRS]]])

    def scaling(t: Floats) -> tuple[Floats, Floats]:
        ones = np.ones(len(t))
        bases = [(1 - down) * ones, np.where(t > 0, 1, 1 - down), 0 * ones, 0 * ones]
        return np.column_stack(bases), np.column_stack([-ones, -1 / np.where(t > 0, t, 1), ones, ones])

    equation = replace(over_steps(kernel, starting_new(kernel), outputs, slope=Reward.DOWN), slope_from=down)
    values, error = invert(equation, times, scaling, tolerance=tolerance)
    values[:, 2:] = rising(times, values[:, 2:])
    return Estimate(values.clip(0, [1, 1, np.inf, np.inf]), error)


def mean_availability(kernel: Kernel, start: Floats, horizon: float, *, tolerance: float) -> Estimate[Floats]:
    """The expected fraction of (0, horizon] that is spent up."""
    equation = over_steps(kernel, start, np.eye(len(Reward))[[Reward.DOWN]])
    values, error = invert(equation, np.array([horizon]), constant(1, -1 / horizon), tolerance=tolerance)
    return Estimate(values.clip(0, 1), error)


def survival(
    kernel: Kernel, start: Floats, times: Floats, *, up: bool, tolerance: float, strict: bool = False
) -> Estimate[Floats]:
    """The probability of starting on that side and staying there past each time or, if `strict`, until it."""
    if not (chance := float(start[kernel.up == up].sum())):
        return Estimate.exact(np.zeros((len(times), 1)))
    values, error = invert(
        within_period(kernel, start, up=up), times, constant(chance, -1), tolerance=tolerance, strict=strict
    )
    return Estimate(-rising(times, -values).clip(-1, 0) + 0.0, error)


def period_survival(run: LongRun, durations: Floats, *, tolerance: float) -> Estimate[Floats]:
    """The survival of a long-run up period and of a long-run down period, for a system that keeps failing."""
    rates = run.rates / run.rewards[Reward.FAILURES]
    kernel, starts = run.kernel.periods(rates)
    (up, up_error), (down, down_error) = (
        survival(kernel, starts, durations, up=side, tolerance=tolerance) for side in (True, False)
    )
    distinct, order = np.unique(durations, return_inverse=True)
    for excess in run.kernel.excesses():
        down[:, 0] += excess.longer_than(distinct, rates)[order]
    values = np.where(durations[:, None] > 0, np.hstack([up, down]).clip(0, 1), 1.0)
    error = float(np.hstack([up_error, down_error]).max(initial=0)) + _EXCESS_ERROR * bool(run.kernel.excesses())
    return Estimate.of_scaled(values, error + run.relative_error)


def profit(
    kernel: Kernel, economics: Economics, times: Floats, *, discount: float, tolerance: float
) -> Estimate[Floats]:
    """From new: the expected discounted profit."""
    losses = economics.costs()
    losses[Reward.DOWN] += economics.up_revenue_rate

    def scaling(t: Floats) -> tuple[Floats, Floats]:
        annuity = t * exprel(-discount * t)
        return economics.up_revenue_rate * annuity[:, None], -np.ones((len(t), 1))

    equation = over_steps(kernel, starting_new(kernel), losses[None])
    equation = replace(equation, measure=equation.measure.discounted(discount), discount=discount)
    return invert(equation, times, scaling, tolerance=tolerance)


def rising(times: Floats, values: Floats) -> Floats:
    """Values that cannot fall with time, without the falls that rounding gave them."""
    order = np.argsort(times, kind="stable")
    result = np.empty_like(values)
    result[order] = np.maximum.accumulate(values[order], axis=0)
    return result
