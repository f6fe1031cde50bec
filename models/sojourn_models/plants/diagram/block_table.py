"""One block's curves, solved on panels of its own and then read at any time.

A solve costs about the same for many times as for few, and a diagram reads its blocks again with every refinement. A
table also outlasts the request, so that a change to one block solves only that block again.
"""

import math
from collections import OrderedDict
from collections.abc import Callable
from functools import partial

import numpy as np

from sojourn_models.measures.interface import Measures
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.plants.diagram import panels
from sojourn_models.plants.diagram.age_replacement import AgeReplacement
from sojourn_models.plants.diagram.fixed_times import FixedTimes, laws_in
from sojourn_models.plants.line.model import Line
from sojourn_models.schema import Floats
from sojourn_models.systems import Measurable
from sojourn_models.work import CURVE_SECONDS, WorkBudget

_SECONDS_PER_SOLVE, _SECONDS_PER_KINKED_SOLVE, _SECONDS_PER_JUMPING_SOLVE = 0.04, 0.12, 2.0
"""Fixed times make the series converge slowly, and most of all if the curves jump. The last is for a tolerance of
1e-8, and doubles with each two further digits."""
_SECONDS_PER_MACHINE, _SECONDS_PER_PANEL = 0.15, 3e-4
_SECONDS_PER_LINE = 0.8
_GIVING_UP = 6
"""A solve that misses its tolerance has taken this many times the usual work."""
_MOST_ROUNDS, _MOST_PANELS = 6, 4000
_USUAL_OCTAVES = 16
"""The range of times that those figures are for. Every two octaves take a series of their own."""
_GRADED_JUMPS, _GRADING = 48, 2.0 ** np.arange(-2, 4)
"""After each of the first jumps, the first panels end at these multiples of the short random durations."""
_KEPT_TABLES, _KEPT_PANELS = 1024, 200_000


def curves_of(measures: Measures, times: Floats, *, tolerance: float) -> Estimate[Floats]:
    """Times × (the availability, the expected failures, the expected repairs)."""
    values, errors = measures.availability(times, tolerance=tolerance)
    return Estimate(values[:, [0, 2, 3]], errors[:, [0, 2, 3]])


class BlockTable:
    """The availability, the expected failures and repairs and, if it `knows_pm`, the chance that a PM runs."""

    def __init__(self, system: Measurable, horizon: float, tolerance: float) -> None:
        self._system, self._horizon, self._tolerance = system, horizon, tolerance
        self._fixed = fixed = FixedTimes([system], horizon, negligible=tolerance / 10)
        laws = list(laws_in(system))
        short = [law.expectation() for law in laws if law.variance() and law.expectation() < horizon / 32]
        graded = np.add.outer(np.sort(fixed.jumps)[:_GRADED_JUMPS], np.outer(short, _GRADING)).ravel()
        finest = min([horizon / 256, *(law.expectation() / 64 for law in laws)])
        self.edges = panels.first_edges(finest, horizon, np.concatenate([fixed.jumps, fixed.kinks(0, horizon), graded]))
        self.jumps, self.low = fixed.jumps, self.edges[:-1]
        kinked = _SECONDS_PER_KINKED_SOLVE if len(fixed.kinks(0, horizon)) else _SECONDS_PER_SOLVE
        jumping = _SECONDS_PER_JUMPING_SOLVE * (1e-8 / tolerance) ** 0.15
        self.seconds_per_solve = jumping if fixed.may_jump else kinked
        if isinstance(system, Line):
            self.seconds_per_solve = max(self.seconds_per_solve, _SECONDS_PER_LINE)
        self.knows_pm = AgeReplacement.of(system, horizon) is not None
        if self.knows_pm:
            self.seconds_per_solve = _SECONDS_PER_MACHINE
        self._spans = max(1.0, math.log2(horizon / finest) / _USUAL_OCTAVES)
        self.first_seconds = self._seconds(len(self.edges))
        """The nominal work of the first solve, without which there is no table."""
        self._solved: tuple[float, float] | None = None

    def _seconds(self, count: int) -> float:
        return self.seconds_per_solve * self._spans + count * _SECONDS_PER_PANEL

    def _solver(self) -> Callable[[Floats], Estimate[Floats]]:
        if machine := AgeReplacement.of(self._system, self._horizon):
            return partial(machine.curves, tolerance=self._tolerance / 2)
        return partial(curves_of, self._system.measures(), tolerance=self._tolerance / 2)

    def fill(self, allowed: float) -> float:
        """Solve, and refine within this much nominal work. Returns the work, also if it was done before."""
        if self._solved is not None and self._solved[0] == allowed:
            return self._solved[1]
        budget, solve = WorkBudget(allowed), self._solver()
        low, high, kept = self.edges[:-1], self.edges[1:], list[tuple[Floats, ...]]()
        for left in range(_MOST_ROUNDS, 0, -1):
            budget.spend(self._seconds(len(low)))
            times = panels.points(low, high)
            values, noise = (part.reshape(*times.shape, -1) for part in solve(times.ravel()))
            if (noise > self._tolerance * np.maximum(values, 1)).any():  # A solver gives up only after all it may do.
                budget.spend(min(CURVE_SECONDS, _GIVING_UP * self.seconds_per_solve))
            noise, misfit = noise.max(axis=1), np.abs(panels.TO_SERIES[-3:] @ values[:, :-1]).sum(axis=1)
            rough = (misfit > np.maximum(self._tolerance * np.maximum(values[:, 0], 1), 2 * noise)).any(axis=1)
            rough &= panels.can_part(low, high)
            more = 5 * int(rough.sum())
            rough &= left > 1 and more < _MOST_PANELS and budget.affords(self._seconds(more))
            kept.append(tuple(part[~rough] for part in (low, high, values, panels.LEBESGUE * noise + misfit)))
            if not rough.any():
                break
            low, high = low[rough], high[rough]
            low, high = panels.parted(low, high, list(map(self._fixed.kinks, low, high)))
        whole = [np.concatenate(parts) for parts in zip(*kept, strict=True)]
        self.low, self._high, self._values, self._errors = (part[np.argsort(whole[0])] for part in whole)
        self._solved = allowed, budget.spent
        return budget.spent

    def at(self, times: Floats) -> Estimate[Floats]:
        """Times × curves."""
        passed, weights = panels.places(self.low, self._high, times)
        own = np.minimum(passed, len(self.low) - 1)
        inside = np.einsum("tn,tnk->tk", weights, self._values[own, :-1])
        return Estimate(np.where((passed == own)[:, None], inside, self._values[-1, -1]), self._errors[own])


_tables: OrderedDict[tuple[Measurable, float, float], BlockTable] = OrderedDict()


def table_of(system: Measurable, horizon: float, tolerance: float) -> BlockTable:
    """The latest tables are kept."""
    key = system, horizon, tolerance
    _tables[key] = table = _tables.pop(key, None) or BlockTable(*key)
    while len(_tables) > _KEPT_TABLES or (
        len(_tables) > 1 and sum(len(t.low) for t in _tables.values()) > _KEPT_PANELS
    ):
        _tables.popitem(last=False)
    return table
