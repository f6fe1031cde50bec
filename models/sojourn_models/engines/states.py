"""The engine for state graphs: a step lasts until the activity completes or is dropped.

A state without an activity is a step of its own, with an exponential length. So is a state whose activity is
exponential, unless the graph asks to keep its clocks.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from functools import cached_property

import numpy as np

from sojourn_models.engines.blocks import Block
from sojourn_models.engines.graph import IDLE, Arcs, StateGraph
from sojourn_models.engines.kernel import Kernel, Periods, Totals, typical_time
from sojourn_models.engines.overrun import Overrun
from sojourn_models.engines.resumed import Resumed
from sojourn_models.engines.signal import Signal
from sojourn_models.engines.tangle import Tangle, joined
from sojourn_models.numerics.gth import reaches
from sojourn_models.numerics.table import EPSILON
from sojourn_models.schema import Booleans, Floats, Integers


def _markov_rates(graph: StateGraph) -> Floats:
    """For each state, the rate at which its activity completes if that is to be a plain transition, else 0."""
    rates = np.array([*(clock.duration.constant_rate() or 0.0 for clock in graph.clocks), 0.0])
    sizes = np.bincount(graph.activity % len(rates), minlength=len(rates))
    rates[(sizes > 1) & graph.keeps_clocks] = 0
    return np.asarray(rates[graph.activity])


class States(Kernel):
    """The kernel's states are those of the graph in which a step can start."""

    def __init__(self, graph: StateGraph) -> None:
        count, alive, plain = len(graph.up), graph.reachable(), _markov_rates(graph)
        per_time, per_completion = graph.rewards()
        per_time += plain[:, None] * per_completion
        clock = np.where(plain > 0, IDLE, graph.activity)
        ends = graph.completions.where(alive[graph.completions.sources] & (graph.completions.weights > 0))
        moves = Arcs.joined([graph.transitions, ends._replace(weights=ends.weights * plain[ends.sources])])
        moves = moves.where(alive[moves.sources] & (moves.weights > 0))
        runs_on = (clock[moves.sources] == clock[moves.targets]) & (clock[moves.sources] != IDLE)
        inner, drops = moves.where(runs_on), moves.where(~runs_on)
        entries = np.unique(np.concatenate([[graph.initial], drops.targets, ends.targets]))
        self.up, self.initial = graph.up[entries], int(np.searchsorted(entries, graph.initial))

        def blocks(index: int) -> Iterator[Block]:
            own = np.flatnonzero((clock == index) & alive)
            rates = inner.matrix(own, own, count)
            for side in (True, False):
                if len(rows := np.flatnonzero((clock[entries] == index) & (self.up == side))):
                    used = reaches(rates.T, np.isin(own, entries[rows]))
                    states = own[used]
                    yield Block(
                        graph.clocks[index].duration,
                        rows,
                        np.searchsorted(states, entries[rows]),
                        graph.up[states],
                        rates[np.ix_(used, used)],
                        drops.matrix(states, entries, count),
                        ends.matrix(states, entries, count),
                        per_time[states],
                        per_completion[states],
                        self.up,
                    )

        found = [block for index in np.unique(clock[entries]) if index != IDLE for block in blocks(index)]
        self._blocks = [replace(block, tables=found[0].tables) for block in found]
        self._markov: Booleans = clock[entries] == IDLE
        self._flows = drops.matrix(entries, entries, count) * self._markov[:, None]
        self._rewards = per_time[entries] * self._markov[:, None]
        times = [typical_time(block.clock) for block in self._blocks]
        leaving = self._flows.sum(axis=1)
        # Only a long round of exponential steps has a rhythm.
        self.pace = min([*times, *(8 / leaving[leaving > 0])], default=1.0)
        stuck = np.flatnonzero(self._markov & (leaving == 0))
        self._flows[stuck, stuck] = 1 / self.pace
        self._rates = np.where(self._markov, self._flows.sum(axis=1), 1.0)

    def _gathered(self, markov: Floats, part: Callable[[Block], Totals]) -> Totals:
        values, error = markov / self._rates[:, None], 4 * EPSILON
        for block in self._blocks:
            values[block.rows], own = part(block)
            error = max(error, own)
        return Totals(values, error)

    def _amplitudes(self, *, unbroken: bool) -> Floats:
        return np.hstack([self._flows, np.outer(self._markov, [1, 0]) if unbroken else self._rewards])

    def totals(self) -> Totals:
        return self._gathered(self._amplitudes(unbroken=False), lambda block: block.totals(unbroken=False))

    def unbroken_totals(self) -> Totals:
        return self._gathered(self._amplitudes(unbroken=True), lambda block: block.totals(unbroken=True))

    def ages(self, *, up: bool) -> Totals:
        markov = self._amplitudes(unbroken=True)[:, :-1] * ((self.up == up) / self._rates)[:, None]
        return self._gathered(markov, lambda block: block.ages(up=up))

    def _signal(self, *, unbroken: bool) -> Signal:
        pieces = tuple(block.piece(unbroken=unbroken) for block in self._blocks)
        return Signal(pieces, self._amplitudes(unbroken=unbroken), self._rates)

    def steps(self) -> Signal:
        return self._signal(unbroken=False)

    def unbroken(self) -> Signal:
        return self._signal(unbroken=True)

    @cached_property
    def _overruns(self) -> list[Overrun]:
        return [b.overrun() for b in self._blocks if b.starts_up and not b.up.all() and not b.is_tangled]

    def overruns(self) -> Sequence[Overrun]:
        return self._overruns

    def tangles(self) -> Sequence[Tangle]:
        return joined(block.tangle() for block in self._blocks if block.is_tangled)

    def periods(self, rates: Floats) -> Periods:
        starts = (rates / self._rates) @ (self._flows * (self.up[:, None] != self.up))
        within: list[tuple[Block, Floats, float]] = []
        for block in self._blocks:
            starts += rates[block.rows] @ block.changes()
            for side in (True, False) if block.is_tangled else ():
                crossing = block.rates * np.outer(block.up != side, block.up == side)
                if (flux := float(rates[block.rows] @ block.spent() @ crossing.sum(axis=1))) > 0:
                    within.append((block, crossing, flux))
        if not within:
            return Periods(self, starts)
        return Periods(self._with_resumed(rates, within), np.append(starts, [flux for _, _, flux in within]))

    def _with_resumed(self, rates: Floats, within: Sequence[tuple[Block, Floats, float]]) -> "States":
        """This kernel with one more state for each way in which a period begins within an activity."""
        more = len(within)
        entered: list[Integers] = [np.flatnonzero(crossing.any(axis=0)) for _, crossing, _ in within]
        wider = copy.copy(self)
        wider.up = np.append(self.up, [block.up[j[0]] for (block, _, _), j in zip(within, entered, strict=True)])
        wider._markov, wider._rates = np.pad(self._markov, (0, more)), np.append(self._rates, np.ones(more))
        wider._flows, wider._rewards = np.pad(self._flows, (0, more)), np.pad(self._rewards, [(0, more), (0, 0)])

        def widened(block: Block) -> Block:
            drops, completions = (np.pad(matrix, [(0, 0), (0, more)]) for matrix in (block.drops, block.completions))
            return replace(block, drops=drops, completions=completions, next_up=wider.up)

        wider._blocks = [widened(block) for block in self._blocks]
        for row, ((block, crossing, flux), states) in enumerate(zip(within, entered, strict=True), self.size):
            onset = block.entering(rates[None, block.rows] / flux, crossing[:, states])
            rest = replace(widened(block), rows=np.array([row]), starts=states)
            wider._blocks.append(Resumed(*(getattr(rest, part.name) for part in fields(Block)), onset=onset))
        return wider
