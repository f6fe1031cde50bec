"""A system as states, exponential transitions, and at most one activity with any duration in each state."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy

from sojourn_models.distributions import Law
from sojourn_models.engines.kernel import Reward
from sojourn_models.schema import Booleans, Floats, Integers

IDLE = -1
"""The activity of a state that has none."""

_REWARDS = {"repair": (Reward.REPAIR_TIME, Reward.REPAIRS), "pm": (Reward.PM_TIME, Reward.PMS)}


class Clock(NamedTuple):
    """An activity. One that is neither repair nor PM, such as a unit's life, leaves the repairer idle."""

    duration: Law
    kind: Literal["repair", "pm"] | None


class Arcs(NamedTuple):
    """Links between states, each with a rate or a probability."""

    sources: Integers
    targets: Integers
    weights: Floats

    @classmethod
    def of(cls, triples: Iterable[tuple[int, int, float]]) -> "Arcs":
        table = np.array(list(triples), dtype=np.float64).reshape(-1, 3)
        return cls(table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2])

    @classmethod
    def joined(cls, parts: Iterable["Arcs"]) -> "Arcs":
        return cls(*(np.concatenate(field) for field in zip(*parts, strict=True)))

    def where(self, kept: Booleans) -> "Arcs":
        return Arcs(self.sources[kept], self.targets[kept], self.weights[kept])

    def matrix(self, rows: Integers, columns: Integers, size: int) -> Floats:
        """The weights from the states `rows` to the states `columns`, out of `size` states."""
        row, column = np.full((2, size), -1)
        row[rows], column[columns] = np.arange(len(rows)), np.arange(len(columns))
        arcs = self.where((row[self.sources] >= 0) & (column[self.targets] >= 0))
        matrix = np.zeros((len(rows), len(columns)))
        np.add.at(matrix, (row[arcs.sources], column[arcs.targets]), arcs.weights)
        return matrix


@dataclass(frozen=True)
class StateGraph:
    """A clock runs on over a transition between two of its states, is dropped on leaving them, and starts afresh
    after a completion."""

    up: Booleans
    activity: Integers
    """For each state, the index of its clock, or `IDLE`."""
    clocks: Sequence[Clock]
    transitions: Arcs
    completions: Arcs
    initial: int = 0
    keeps_clocks: bool = False
    """Treat exponential activities like any other. That is quicker where few of their many states start a step."""

    def reachable(self) -> Booleans:
        arcs = Arcs.joined([self.transitions, self.completions])
        arcs = arcs.where(arcs.weights > 0)
        links = scipy.sparse.csr_array((arcs.weights, (arcs.sources, arcs.targets)), shape=(len(self.up),) * 2)
        found = np.zeros(len(self.up), dtype=bool)
        found[scipy.sparse.csgraph.breadth_first_order(links, self.initial, return_predecessors=False)] = True
        return found

    def rewards(self) -> tuple[Floats, Floats]:
        """What each state earns per unit of time, and at a completion: states × rewards."""
        per_time, per_completion = np.zeros((2, len(self.up), len(Reward)))
        per_time[:, Reward.UP], per_time[:, Reward.DOWN] = self.up, ~self.up
        for kind, (time, count) in _REWARDS.items():
            serving = np.array([*(clock.kind == kind for clock in self.clocks), False])[self.activity]
            per_time[:, time] = per_completion[:, count] = serving
        busy = per_time[:, Reward.REPAIR_TIME] + per_time[:, Reward.PM_TIME] > 0
        for (sources, targets, weights), rewards in [(self.transitions, per_time), (self.completions, per_completion)]:
            for reward, before in [(Reward.FAILURES, self.up), (Reward.RECOVERIES, ~self.up), (Reward.VISITS, ~busy)]:
                rewards[:, reward] = np.bincount(sources, weights * (before[sources] & ~before[targets]), len(self.up))
        return per_time, per_completion
