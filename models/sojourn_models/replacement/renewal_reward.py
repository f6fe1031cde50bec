"""The long-run rates of a component, and its discounted cost over all future time.

Both are renewal-reward results: what a cycle holds over how long it lasts, a cycle running from one new part to the
next under age replacement (Wartenhorst, Performance Analysis of Repairable Systems, (6.45) and (6.46)), and from one
planned replacement to the next under block replacement. An optimiser asks for one life at many intervals, so what does
not depend on the interval is kept.
"""

import math
from bisect import bisect_right
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sojourn_models.distributions import Law, mesh_for
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.table import tabulate
from sojourn_models.numerics.rounding import FEW_ROUNDINGS
from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement.processes.choice import failures_within_octave
from sojourn_models.replacement.processes.kijima import kijima_until
from sojourn_models.replacement.processes.limits import MAX_LIVES
from sojourn_models.replacement.volterra.spectral_powers import smooth_powers
from sojourn_models.schema import Floats

if TYPE_CHECKING:
    from sojourn_models.replacement.component import Component

_UNIT_NODES = np.append((gauss.NODES + 1) / 2, 1)
_UNIT_WEIGHTS = gauss.WEIGHTS / 2
FORGOTTEN = 700.0
"""The discount exponent past which nothing is left of a cost."""


class Events(NamedTuple):
    """Failures and preventive replacements of one part, per unit of time or discounted, with their relative error."""

    failures: float
    preventive: float
    error: float
    """Relative. It is the one `error` of a solver that is, since callers of `long_run_rates` read it."""
    planned: bool = False
    """Whether the preventive replacements fall at known times, so that the error is the failures' alone."""

    def cost(self, component: "Component") -> float:
        """What they cost for all the component's parts. What is free costs nothing, however often it happens."""
        costs = component.costs
        pairs = (costs.failure, self.failures), (costs.preventive, self.preventive)
        return component.count * sum(price * events for price, events in pairs if price)

    def cost_error(self, component: "Component") -> float:
        """The relative error of the cost, in which failures too rare to matter need few digits."""
        cost = self.cost(component)
        if not self.planned or not 0 < cost < math.inf:
            return self.error
        return self.error * self._replace(preventive=0.0).cost(component) / cost + FEW_ROUNDINGS


class _Cycle(NamedTuple):
    """One part's time in service, discounted: the chance of each way to end, and its length."""

    failed: float
    replaced: float
    length: float


class _Service:
    """The discounted survival and cdf of a part of some age, integrated up to any later age."""

    def __init__(self, life: Law, age: float, discount: float) -> None:
        self.life, self.age, self.discount = life, age, discount
        self.log_alive = float(life.log_sf([age])[0]) if age else 0.0
        edges = mesh_for([life])
        edges = np.append(0, edges[edges > age] - age)
        if discount:
            steps = np.exp2(np.arange(10)) / discount
            edges = np.union1d(edges, steps[steps < edges[-1]])
        table = tabulate(lambda x: np.column_stack(self._tails(x, age + x)), edges, tolerance=1e-11)
        self.edges: list[float] = table.edges.tolist()
        self.before: list[list[float]] = np.vstack([[0, 0], table.panel_masses.cumsum(axis=0)]).tolist()
        self.error = float(table.error[0] / self.before[-1][0]) + FEW_ROUNDINGS * (1 - self.log_alive)

    def _tails(self, x: Floats, ages: Floats) -> tuple[Floats, Floats]:
        log_survival = self.life.log_sf(ages) - self.log_alive
        factor = np.exp(-self.discount * x)
        return factor * np.exp(log_survival), -factor * np.expm1(log_survival)

    def until(self, interval: float) -> _Cycle:
        """The cycle that ends at this age at the latest."""
        end = min(interval - self.age, self.edges[-1])
        panel = bisect_right(self.edges, end) - 1
        low = self.edges[panel]
        x = low + (end - low) * _UNIT_NODES
        ages = self.age + x
        ages[-1] = min(interval, ages[-1] * (1 + FEW_ROUNDINGS))  # An atom at the end is a failure, however it rounds.
        alive, failed = self._tails(x, ages)
        length = self.before[panel][0] + (end - low) * float(alive[:-1] @ _UNIT_WEIGHTS)
        earlier = self.before[panel][1] + (end - low) * float(failed[:-1] @ _UNIT_WEIGHTS)
        replaced = float(alive[-1]) if end < self.edges[-1] else 0.0
        return _Cycle(float(failed[-1]) + self.discount * earlier, replaced, length)


_service = lru_cache(maxsize=256)(_Service)


def rates_at_age(life: Law, interval: float) -> Events:
    """The long run of a part that is replaced when it fails or reaches this age."""
    service = _service(life, 0.0, 0.0)
    cycle = service.until(life.onto_kink(interval))
    return Events(cycle.failed / cycle.length, cycle.replaced / cycle.length, 2 * service.error)


def rates_in_blocks(life: Law, interval: float, *, repaired: bool) -> Events:
    """The long run of a part that is replaced at every multiple of the interval."""
    failures, error = _failures_until(life, 0.0, interval, 0.0, repaired)
    return Events(failures / interval, 1 / interval, error)


def discounted_at_age(life: Law, age: float, interval: float, discount: float, *, overdue: bool = False) -> Events:
    """All future events of a part that is replaced when it fails or reaches an age, which may be infinite."""
    new = _service(life, 0.0, discount)
    cycle = new.until(interval)
    if overdue:
        head, error = _Cycle(0.0, 1.0, 0.0), 0.0
    elif age and life.constant_rate():
        head, error = new.until(interval - age), new.error
    else:
        old = _service(life, age, discount)
        head, error = old.until(interval), old.error
    cycles = (head.failed + head.replaced) / (discount * cycle.length)
    return Events(head.failed + cycles * cycle.failed, head.replaced + cycles * cycle.replaced, 2 * new.error + error)


def discounted_in_blocks(life: Law, age: float, interval: float, discount: float, *, repaired: bool) -> Events:
    """All future events of a part that is replaced at every multiple of the interval."""
    first, later = (_failures_until(life, start, interval, discount, repaired) for start in (age, 0.0))
    return over_all_blocks(first, later, interval, discount)


def over_all_blocks(old: tuple[float, float], new: tuple[float, float], interval: float, discount: float) -> Events:
    """All future events, from the discounted failures and their relative error in the first block and a later one."""
    (first, first_error), (later, later_error) = old, new
    blocks = math.exp(-discount * interval) / -math.expm1(-discount * interval)
    failures = first + blocks * later
    error = (first * first_error + blocks * later * later_error) / failures if 0 < failures < math.inf else 0.0
    return Events(failures, blocks, error, planned=True)


def discounted_repairs(life: Law, age: float, discount: float) -> Events:
    """All future failures of a part under minimal repair."""
    failures, error = _failures_until(life, age, FORGOTTEN / discount, discount, True)
    return Events(failures, 0.0, error)


def forget() -> None:
    """Drop what was kept of earlier lives, so that a timing starts from nothing."""
    _service.cache_clear()
    failures_within_octave.cache_clear()
    kijima_until.cache_clear()
    smooth_powers.cache_clear()


def _failures_until(life: Law, age: float, end: float, discount: float, repaired: bool) -> tuple[float, float]:
    """The discounted failures up to `end` with no planned replacement, and their relative error."""
    lives = end / life.expectation()
    if lives > MAX_LIVES and not discount and not repaired and not life.constant_rate():
        # The asymptote (6.12), which lies in the middle of Lorden's bounds on the renewal function.
        scv = life.variance() / life.expectation() ** 2
        return lives + (scv - 1) / 2, (scv + 1) / 2 / lives
    process = failures_within_octave(life, age, repaired, math.frexp(end)[1])
    t = np.array([end])
    found = process.expected(t, TIE * t, discount)
    value = float(found.value[0])
    return value, float(found.error[0]) / value if 0 < value < math.inf else 0.0
