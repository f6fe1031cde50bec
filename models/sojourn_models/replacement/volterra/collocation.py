"""Adaptive piecewise collocation for a Volterra equation y = g + K ∗ y, whose solution depends only on its past.

Panels are solved one after another, graded after each point where y is not smooth. Brunner, Collocation Methods for
Volterra Integral and Related Functional Equations (2004).
"""

import math
from bisect import bisect_left, bisect_right
from typing import Protocol

import numpy as np

from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.volterra.weights import ProductIntegration
from sojourn_models.schema import Floats

NOISE = 4
"""A misfit within this many times a panel's rounding is rounding, which a thinner panel would not lower."""
_THINNEST = 1e-9
"""The thinnest panel, as a fraction of its time, whose nodes are still told apart."""
_WIDEST = 1e4
"""The widest panel, in mean lives: its equations lose as many digits."""
_REPLANNED = 16
"""Under age replacement, one interval in this many looks for a coarser mesh than the last."""


class Equation(Protocol):
    """An equation that can be solved on one more panel."""

    work: float
    """The work done so far, besides the kernel's."""

    def attempt(self, edges: Floats, influence: float) -> float:
        """Solve on the last panel, and return its error over what is allowed.

        Where no value is asked for, only the error's `influence` on later values counts: a fraction below 1.
        """

    def accept(self, hurried: bool) -> None:
        """Keep the last attempt, which is `hurried` if it passed only for lack of work."""


def clearances(breaks: Floats, asked: Floats) -> Floats:
    """For each break, the least distance by which any later time that is asked for follows a break."""
    if len(breaks) == 1:
        return np.array([asked[asked > 0].min(initial=np.inf)])
    asked = np.sort(asked[asked > 0])
    after = asked - breaks[np.searchsorted(breaks, asked * (1 - TIE)) - 1]
    least = np.minimum.accumulate(np.append(after, np.inf)[::-1])[::-1]
    return np.asarray(least[np.searchsorted(asked * (1 - TIE), breaks, side="right")])


class Collocation:
    """Panels from 0 to `end`, each as wide as its error allows.

    Panels end at breaks until the function is smooth enough to cross them. Just after a break it may be singular;
    there panels start thin and grow fast, and need be accurate only `clear` of the break.
    """

    def __init__(self, rule: ProductIntegration, breaks: Floats, clear: Floats, end: float) -> None:
        self._rule, self._end = rule, end
        self._breaks: list[float] = [*breaks.tolist(), end]
        self._life = rule.cycle.life.expectation()
        self._clear: list[float] = np.minimum(np.minimum(clear, np.diff(self._breaks)), self._life).tolist()
        self._edges = [0.0]
        self._step = 2 * self._life
        self._wary, self._penalty, self._crossing = 0, 2, False

    def run(self, equation: Equation, effort: Effort) -> Floats:
        """Solve the equation, and return the edges."""
        edges = np.zeros(64)
        earlier, spent = self._rule.work, 0.0
        while (start := self._edges[-1]) < self._end:
            count = len(self._edges)
            edges = edges if count < len(edges) else np.append(edges, edges)
            last = bisect_right(self._breaks, start) - 1
            end = self._echo(start) or self._reach(start, last)
            failed: tuple[float, float] | None = None
            while True:
                edges[count] = end
                strict = equation.attempt(edges[: count + 1], self._influence(start, end, last))
                before, spent = spent, equation.work + self._rule.work - earlier
                effort.budget.charge(spent - before)
                ratio = strict * 10 ** (-24 * min(max(spent / effort.work - 0.5, 0), 10))
                crosses = end > self._breaks[last + 1]
                if ratio <= 1 or (end - start <= 2 * _THINNEST * start + 1e-280 and not crosses):
                    break
                if crosses and not self._crossing:
                    self._wary, self._penalty = self._penalty, min(2 * self._penalty, 64)
                else:
                    self._step = self._shrunk(end - start, ratio, failed if start == self._breaks[last] else None)
                    self._step, failed = max(self._step, _THINNEST * start), (end - start, ratio)
                    self._crossing = self._crossing and start + self._step > self._breaks[last + 1]
                end = self._reach(start, last, before=end)
            hurried = ratio <= 1 < strict
            equation.accept(hurried)
            effort.budget.hurried |= hurried
            self._edges.append(end)
            self._adapt(start, end, last, ratio)
        return edges[: len(self._edges)]

    def _echo(self, start: float) -> float | None:
        """The end of the panel that began one interval of age replacement ago, moved on by that interval."""
        interval = self._rule.cycle.interval
        if start < interval * (1 - TIE) or not int(start / interval + TIE * 1e3 + 1) % _REPLANNED:
            return None
        index = bisect_left(self._edges, start - interval - TIE * start)
        if index + 1 >= len(self._edges) or self._edges[index] > start - interval + TIE * start:
            return None
        end = self._edges[index + 1] + interval
        following = self._breaks[bisect_right(self._breaks, start)]
        if end <= start * (1 + _THINNEST) or following > start + interval * 1.001:
            return None
        return following if end > following * (1 - 10 * TIE) else end

    def _reach(self, start: float, last: int, before: float = math.inf) -> float:
        """Where the step leads: to a break if it passes any, and never to just short of one."""
        following = self._breaks[last + 1]
        end = start + self._step
        if end < following:
            near = following < before and following - end < self._step / 8
            return following if near else min(end, (start + following) / 2 if start > self._breaks[last] else end)
        if self._wary:
            return following
        return self._breaks[bisect_right(self._breaks, end) - 1]

    def _influence(self, start: float, end: float, last: int) -> float:
        clear = self._clear[last]
        if end - self._breaks[last] > clear / 2:
            return 1.0
        return min((end - start) * max(4 * self._rule.peak(clear / 2), 1 / clear), 1.0)

    @staticmethod
    def _shrunk(width: float, ratio: float, failed: tuple[float, float] | None) -> float:
        """A thinner step. Two failures at a break tell how slowly the error falls at its singularity."""
        order = 12.0
        if failed and failed[0] > width and ratio < math.inf:
            order = min(max(math.log(failed[1] / ratio) / math.log(failed[0] / width), 1.5), order)
        return width * float(min(max((0.3 / ratio) ** (1 / order), 1e-3), 0.7))

    def _adapt(self, start: float, end: float, last: int, ratio: float) -> None:
        origin, following = self._breaks[last], self._breaks[last + 1]
        width = end - start
        factor = min((0.1 / max(ratio, 1e-30)) ** (1 / 14), 3.0)
        self._crossing = end > following
        if self._crossing:
            self._penalty = 2
        elif end == following:
            self._wary = max(self._wary - 1, 0)
        elif start == origin:
            factor = max(factor, 4.0 if self._influence(start, end, last) < 1 else 1.0)
        elif width > start - origin:
            factor *= (end - origin) / (start - origin)
        # A panel that a break cut short says nothing against the step.
        step = max(width * factor, self._step if end >= following and factor > 1 else 0)
        self._step = max(min(step, _WIDEST * self._life), _THINNEST * end)
