"""The curves of a diagram's blocks at shared times. Like blocks are solved once, and simple ones all together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn_models.measures.economics import Economics
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.plants.diagram.alternation import Alternations, is_smooth
from sojourn_models.plants.diagram.block import Block
from sojourn_models.plants.diagram.block_table import BlockTable, curves_of, table_of
from sojourn_models.plants.diagram.fixed_times import FixedTimes
from sojourn_models.plants.diagram.logic import too_large
from sojourn_models.plants.part import SERVICE_COSTS, located, simple_periods
from sojourn_models.schema import Floats, Integers
from sojourn_models.systems import Inspected, Measurable
from sojourn_models.work import WorkBudget

FINEST_TOLERANCE = 2e-10
_CURVES = 4
"""Of a block: the unavailability, the failures, the repairs, and the chance that a PM runs where that is known."""
_TABLES_SHARE = 0.7
"""Of the work that is left, what the blocks' tables may take."""
_SECONDS_PER_READING, _SECONDS_PER_TIME = 2e-3, 2e-6
"""For one block that is tabulated or tested."""
_TOO_MANY = (
    "The curves of so many different blocks would take too long. Give like blocks one description and a count, ask "
    "for a wider tolerance or an earlier last time, or leave times out for the long run alone."
)


class Readings(NamedTuple):
    """The first two have an axis for the distinct blocks before those of the times. The rest are sums over blocks."""

    down: Estimate[Floats]
    failures: Estimate[Floats]
    repairs: Estimate[Floats]
    spent: Estimate[Floats]
    spending: Estimate[Floats]
    """The single machines' costs: those of events so far, and the rate of those that are due while a service runs."""


def _cost_weights(prices: Economics, *, pm: bool) -> Floats:
    """For one machine. Each stop is a visit, and a stop that has ended was a repair or else a PM."""
    per_pm, pm_rate = (prices.cost_per_pm, prices.pm_cost_rate) if pm else (0.0, 0.0)
    spent = [-per_pm, prices.cost_per_visit + per_pm, prices.cost_per_repair - per_pm, 0]
    return np.array([spent, [prices.repair_cost_rate, 0, 0, pm_rate - prices.repair_cost_rate]])


class BlockCurves:
    """`kinds` says which of the `count` distinct blocks each block is. With `economics`, services are priced too."""

    def __init__(
        self, blocks: Sequence[Block], horizon: float, tolerance: float, economics: Economics | None, budget: WorkBudget
    ) -> None:
        self._blocks, self._horizon, self._economics, self._budget = blocks, horizon or 1.0, economics, budget
        kind: dict[Measurable | float | None, int] = {}
        self.kinds: Integers = np.array([kind.setdefault(b.system or b.unavailability, len(kind)) for b in blocks])
        self.count, self._first = len(kind), np.unique(self.kinds, return_index=True)[1].tolist()
        self.copies = np.bincount(self.kinds, [block.count for block in blocks])
        self._fixed = np.array([each if isinstance(each, float) else 0.0 for each in kind])
        self._systems = {index: each for each, index in kind.items() if isinstance(each, Measurable)}
        periods = ((index, simple_periods(system)) for index, system in self._systems.items())
        self._simple = {index: laws for index, laws in periods if laws and all(map(is_smooth, laws))}
        self._tested = {index: each.measures() for index, each in self._systems.items() if isinstance(each, Inspected)}
        # The blocks' errors may add up, each weighted by an importance of at most 1.
        self._tolerance = max(tolerance / (4 * max(self.copies[list(self._systems)].sum(), 1)), FINEST_TOLERANCE)
        self._tables: dict[int, BlockTable] = {}
        self._tabulate([index for index in self._systems if index not in self._simple and index not in self._tested])
        tests = FixedTimes((self._systems[index] for index in self._tested), self._horizon, negligible=0)
        self.edges = np.unique(np.concatenate([tests.jumps, *(table.jumps for table in self._tables.values())]))
        """The times at which some block jumps."""
        self.shortest = min([self._horizon, *(law.expectation() for laws in self._simple.values() for law in laws)])
        self._machines = {*self._simple, *(index for index, table in self._tables.items() if table.knows_pm)}
        self._weights = np.zeros((3, _CURVES, self.count))
        """What each curve of each block adds to the repairs, to what is spent, and to the rate of spending."""
        self._weights[0, 2] = self.copies
        for block, index in zip(blocks, self.kinds.tolist(), strict=True):
            if economics is not None and index in self._machines:
                self._weights[1:, :, index] += block.count * _cost_weights(
                    block.economics or economics, pm=index not in self._simple
                )

    def _tabulate(self, indices: list[int]) -> None:
        """Each table may take a like multiple of the least that it needs."""
        tables, least, allowed = {}, 0.0, _TABLES_SHARE * self._budget.left
        for index in indices:
            with located("blocks", self._first[index]):
                tables[index] = table_of(self._systems[index], self._horizon, self._tolerance)
            if (least := least + tables[index].first_seconds) > allowed:
                raise too_large(_TOO_MANY, "blocks")
        for index, table in tables.items():
            if not self._budget.affords(table.first_seconds):
                raise too_large(_TOO_MANY, "blocks")
            with located("blocks", self._first[index]):
                self._budget.spend(table.fill(table.first_seconds * min(allowed / least, 20)))
        self._tables |= tables

    def _quick(self) -> list[int]:
        """The simple blocks that have met their tolerance so far."""
        return [index for index in self._simple if index not in self._tables]

    def seconds(self, times: Floats, calls: int) -> float:
        """The nominal work of reading these times in so many calls."""
        each = _SECONDS_PER_READING * calls + _SECONDS_PER_TIME * len(times)
        return Alternations.seconds(len(self._quick()), times, calls) + (len(self._tables) + len(self._tested)) * each

    def at(self, times: Floats) -> Readings:
        """For times of any shape."""
        distinct, place = np.unique(times, return_inverse=True)
        values, errors = np.zeros((2, _CURVES, self.count, len(distinct)))
        values[0] = self._fixed[:, None]
        if quick := self._quick():
            found, slack = Alternations([self._simple[index] for index in quick]).curves(distinct)
            values[:2, quick], errors[:2, quick] = found, slack
            values[2, quick], errors[2, quick] = np.maximum(found[1] - found[0], 0), slack.sum(axis=0)
            missed = ~((slack / np.maximum(1, found)).max(axis=(0, 2)) <= self._tolerance)  # Overflow misses too.
            self._tabulate(np.compress(missed, quick).tolist())
        for index in (*self._tables, *self._tested):
            if index in self._tables:
                found, slack = self._tables[index].at(distinct)
            else:
                found, slack = curves_of(self._tested[index], distinct, tolerance=self._tolerance)
            values[: found.shape[1], index], errors[: found.shape[1], index] = found.T, slack.T + EPSILON
            values[0, index] = 1 - found[:, 0]
        place = place.reshape(times.shape)
        parts = (
            (each[0], each[1], *np.tensordot(weights, each))
            for each, weights in ((values, self._weights), (errors, np.abs(self._weights)))
        )
        return Readings(*(Estimate(value[..., place], error[..., place]) for value, error in zip(*parts, strict=True)))

    def table_edges(self) -> Floats:
        """Every time at which a table changes panel. Any corner of a block's curves is among them."""
        return np.unique(np.concatenate([np.empty(0), *(table.low for table in self._tables.values())]))

    def other_costs(self, times: Floats, *, discount: float, tolerance: float) -> Estimate[Floats]:
        """The expected discounted cost of the services of the blocks that are not single machines."""
        total, copies, first = Estimate.exact(0 * times), dict[tuple[int, Economics], int](), {}
        for place, (block, index) in enumerate(zip(self._blocks, self.kinds.tolist(), strict=True)):
            if index in self._systems and index not in self._machines:
                own = block.economics or self._economics
                key = index, Economics.model_validate({name: getattr(own, name) for name in SERVICE_COSTS})
                copies[key], first[key] = copies.get(key, 0) + block.count, place
        for (index, prices), count in copies.items():
            if (measures := self._systems[index].measures()).priced(prices):
                self._budget.spend(self._tables[index].seconds_per_solve if index in self._tables else 0)
                if self._budget.left < 0:
                    raise too_large(_TOO_MANY, "blocks")
                with located("blocks", first[index, prices]):
                    profit, error = measures.profit(prices, times, discount=discount, tolerance=tolerance)
                total += Estimate(-profit[:, 0], error[:, 0]) * count
        return total
