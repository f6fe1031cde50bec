"""A binary decision diagram held in arrays, and evaluated one level at a time over many cases at once.

By Shannon's decomposition, P(node) = p·P(high) + q·P(low). A pass from the root gives the probability of reaching each
node, and an input's Birnbaum importance is Σ reach·(P(high) − P(low)) over its level: Dutuit and Rauzy, Efficient
Algorithms to Assess Component and Gate Importance in Fault Tree Analysis (2001).
"""

import decimal
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.plants.diagram.logic import Chances, Influence, Logic
from sojourn_models.schema import Floats, Integers

FALSE, TRUE = 0, 1

_CANCELLED = 1e-10
"""The relative error of a Birnbaum importance above which it is computed again with more digits."""
_DIGITS = 80
_MOST_DECIMAL_NODES = 20_000
"""A node takes some microseconds in decimal arithmetic. A larger diagram keeps its error, and reports it."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of a decision diagram: `FALSE`, `TRUE`, and then level by level from the bottom up."""

    variables: Integers
    """The input that each level asks about."""
    starts: Integers
    """The first node of each level, and then the number of nodes."""
    high: Integers
    low: Integers
    """The node that follows if the answer is yes, and if it is no."""
    roots: Integers

    def __len__(self) -> int:
        return len(self.high)

    @cached_property
    def level_of(self) -> Integers:
        """Each node's level, counted from 1. The two ends have 0."""
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, prepend=0))

    def levels(self) -> Iterator[tuple[int, slice]]:
        """Each level's input and nodes, from the bottom up."""
        starts = self.starts.tolist()
        return zip(self.variables.tolist(), map(slice, starts, starts[1:]), strict=False)

    def probability(self, yes: NDArray[Any], no: NDArray[Any], end: int = TRUE) -> NDArray[Any]:
        """Nodes × cases: that of arriving at this end."""
        values = np.empty((len(self), yes.shape[1]), dtype=yes.dtype)
        values[:2], values[end] = 0, 1
        for variable, level in self.levels():
            high, low = values.take(self.high[level], axis=0), values.take(self.low[level], axis=0)
            values[level] = yes[variable] * high + no[variable] * low
        return values


class DecisionDiagram(Logic):
    """A module as a decision diagram. It asks whether inputs are up, and `TRUE` says that the module is."""

    def __init__(self, nodes: Nodes) -> None:
        self.nodes, self.root, self.size = nodes, int(nodes.roots[0]), len(nodes)

    def chances(self, inputs: Chances) -> Chances:
        return Chances(*(self.nodes.probability(*inputs, end)[self.root] for end in (TRUE, FALSE)))

    def influence(self, inputs: Chances, *, full: bool) -> Influence:
        nodes, cases = self.nodes, inputs.up.shape[1]
        up, down = (nodes.probability(*inputs, end) for end in (TRUE, FALSE))
        reach = np.zeros_like(up)
        reach[self.root] = 1
        birnbaum, subtracted = np.zeros_like(inputs.up), np.zeros_like(inputs.up)
        down_anyway = np.tile(down[self.root], (len(birnbaum), 1))
        # The probability of ending down, by the level that the path has come to. Paths that skip a level stay in it.
        passing, columns = np.zeros((len(nodes.starts), cases)), np.arange(cases)
        for depth, (variable, level) in reversed(list(enumerate(nodes.levels(), 1))):
            high, low, here = nodes.high[level], nodes.low[level], reach[level]
            up_high, down_high, down_low = up.take(high, axis=0), down.take(high, axis=0), down.take(low, axis=0)
            gap = np.where(down_low < up_high, down_low - down_high, up_high - up.take(low, axis=0))
            birnbaum[variable] = (here * gap).sum(axis=0)
            if full:
                subtracted[variable] = (here * np.minimum(down_low, up_high)).sum(axis=0)
                down_anyway[variable] = passing[:depth].sum(axis=0) + (here * down_high).sum(axis=0)
            for target, chance, ends_down in ((high, inputs.up, down_high), (low, inputs.down, down_low)):
                flow = here * chance[variable]
                np.add.at(reach.ravel(), (target[:, None] * cases + columns).ravel(), flow.ravel())
                if full:
                    arrivals = nodes.level_of[target][:, None] * cases + columns
                    np.add.at(passing.ravel(), arrivals.ravel(), (flow * ends_down).ravel())
        # Each of the two terms has been through three roundings a level, which add like a random walk.
        rounding = 4 * EPSILON * np.sqrt(len(nodes.starts)) * subtracted
        return self._sharpened(inputs, Influence(np.maximum(birnbaum, 0), rounding, down_anyway))

    def _sharpened(self, inputs: Chances, found: Influence) -> Influence:
        """The same, with more digits in the cases where subtraction has cost a Birnbaum importance its own."""
        spoiled = np.flatnonzero((found.rounding > _CANCELLED * found.birnbaum).any(axis=0))
        if not len(spoiled) or len(spoiled) * self.size > _MOST_DECIMAL_NODES:
            return found
        found.birnbaum[:, spoiled] = self._decimal_birnbaum(Chances(inputs.up[:, spoiled], inputs.down[:, spoiled]))
        found.rounding[:, spoiled] *= 10.0 ** (1 - _DIGITS) / EPSILON
        return found

    def _decimal_birnbaum(self, inputs: Chances) -> Floats:
        nodes, exactly = self.nodes, np.frompyfunc(decimal.Decimal, 1, 1)
        with decimal.localcontext(prec=_DIGITS):
            yes, no = (np.asarray(exactly(side)) for side in inputs)
            yes, no = yes / (yes + no), no / (yes + no)
            up, down = (nodes.probability(yes, no, end) for end in (TRUE, FALSE))
            reach, birnbaum = np.zeros_like(up), np.zeros_like(inputs.up)
            reach[self.root] = 1
            for variable, level in reversed(list(nodes.levels())):
                high, low, here = nodes.high[level], nodes.low[level], reach[level]
                gap = np.where(down[low] < up[high], down[low] - down[high], up[high] - up[low])
                birnbaum[variable] = (here * gap).sum(axis=0)
                np.add.at(reach, high, here * yes[variable])
                np.add.at(reach, low, here * no[variable])
        return np.maximum(birnbaum, 0)
