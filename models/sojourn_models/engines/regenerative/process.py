"""A state graph as a Markov regenerative process: a step lasts until the activity completes or is dropped.

Within a step the states follow the subordinated chain. A state without an activity is a step of its own, with an
exponential length. So is a state whose activity is exponential, unless the graph asks to keep its clocks. Choi,
Kulkarni and Trivedi, Markov Regenerative Stochastic Petri Nets (1994).
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from functools import cached_property

import numpy as np

from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel import Kernel, Periods, Totals, typical_time
from sojourn_models.engines.kernel_measure import KernelMeasure
from sojourn_models.engines.occupation_time import OccupationTransform, joined
from sojourn_models.engines.regenerative.graph import IDLE, Arcs, StateGraph
from sojourn_models.engines.regenerative.residual import ResidualActivity
from sojourn_models.engines.regenerative.subordinated import SubordinatedChain
from sojourn_models.numerics.markov.gth import reaches
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Booleans, Floats, Integers


def _markov_rates(graph: StateGraph) -> Floats:
    """For each state, the rate at which its activity completes if that is to be a plain transition, else 0."""
    rates = np.array([*(clock.duration.constant_rate() or 0.0 for clock in graph.clocks), 0.0])
    sizes = np.bincount(graph.activity % len(rates), minlength=len(rates))
    rates[(sizes > 1) & graph.keeps_clocks] = 0
    return np.asarray(rates[graph.activity])


class RegenerativeProcess(Kernel):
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

        def chains(index: int) -> Iterator[SubordinatedChain]:
            own = np.flatnonzero((clock == index) & alive)
            rates = inner.matrix(own, own, count)
            for side in (True, False):
                if len(rows := np.flatnonzero((clock[entries] == index) & (self.up == side))):
                    used = reaches(rates.T, np.isin(own, entries[rows]))
                    states = own[used]
                    yield SubordinatedChain(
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

        found = [chain for index in np.unique(clock[entries]) if index != IDLE for chain in chains(index)]
        self._chains = [replace(chain, tables=found[0].tables) for chain in found]
        self._markov: Booleans = clock[entries] == IDLE
        self._flows = drops.matrix(entries, entries, count) * self._markov[:, None]
        self._rewards = per_time[entries] * self._markov[:, None]
        times = [typical_time(chain.clock) for chain in self._chains]
        leaving = self._flows.sum(axis=1)
        # Only a long round of exponential steps makes a curve ripple.
        self.pace = min([*times, *(8 / leaving[leaving > 0])], default=1.0)
        stuck = np.flatnonzero(self._markov & (leaving == 0))
        self._flows[stuck, stuck] = 1 / self.pace
        self._rates = np.where(self._markov, self._flows.sum(axis=1), 1.0)

    def _gathered(self, markov: Floats, part: Callable[[SubordinatedChain], Totals]) -> Totals:
        values, error = markov / self._rates[:, None], 4 * EPSILON
        for chain in self._chains:
            values[chain.rows], own = part(chain)
            error = max(error, own)
        return Totals(values, error)

    def _amplitudes(self, *, taboo: bool) -> Floats:
        return np.hstack([self._flows, np.outer(self._markov, [1, 0]) if taboo else self._rewards])

    def totals(self) -> Totals:
        return self._gathered(self._amplitudes(taboo=False), lambda chain: chain.totals(taboo=False))

    def taboo_totals(self) -> Totals:
        return self._gathered(self._amplitudes(taboo=True), lambda chain: chain.totals(taboo=True))

    def ages(self, *, up: bool) -> Totals:
        markov = self._amplitudes(taboo=True)[:, :-1] * ((self.up == up) / self._rates)[:, None]
        return self._gathered(markov, lambda chain: chain.ages(up=up))

    def _measure(self, *, taboo: bool) -> KernelMeasure:
        pieces = tuple(chain.piece(taboo=taboo) for chain in self._chains)
        return KernelMeasure(pieces, self._amplitudes(taboo=taboo), self._rates)

    def steps(self) -> KernelMeasure:
        return self._measure(taboo=False)

    def taboo(self) -> KernelMeasure:
        return self._measure(taboo=True)

    @cached_property
    def _excesses(self) -> list[ExcessService]:
        return [b.excess() for b in self._chains if b.starts_up and not b.up.all() and not b.switches_freely]

    def excesses(self) -> Sequence[ExcessService]:
        return self._excesses

    def occupations(self) -> Sequence[OccupationTransform]:
        return joined(chain.occupation() for chain in self._chains if chain.switches_freely)

    def periods(self, rates: Floats) -> Periods:
        starts = (rates / self._rates) @ (self._flows * (self.up[:, None] != self.up))
        within: list[tuple[SubordinatedChain, Floats, float]] = []
        for chain in self._chains:
            starts += rates[chain.rows] @ chain.changes()
            for side in (True, False) if chain.switches_freely else ():
                crossing = chain.rates * np.outer(chain.up != side, chain.up == side)
                if (flux := float(rates[chain.rows] @ chain.spent() @ crossing.sum(axis=1))) > 0:
                    within.append((chain, crossing, flux))
        if not within:
            return Periods(self, starts)
        return Periods(self._with_residuals(rates, within), np.append(starts, [flux for _, _, flux in within]))

    def _with_residuals(
        self, rates: Floats, within: Sequence[tuple[SubordinatedChain, Floats, float]]
    ) -> "RegenerativeProcess":
        """This kernel with one more state for each way in which a period begins within an activity."""
        more = len(within)
        entered: list[Integers] = [np.flatnonzero(crossing.any(axis=0)) for _, crossing, _ in within]
        wider = copy.copy(self)
        wider.up = np.append(self.up, [chain.up[j[0]] for (chain, _, _), j in zip(within, entered, strict=True)])
        wider._markov, wider._rates = np.pad(self._markov, (0, more)), np.append(self._rates, np.ones(more))
        wider._flows, wider._rewards = np.pad(self._flows, (0, more)), np.pad(self._rewards, [(0, more), (0, 0)])

        def widened(chain: SubordinatedChain) -> SubordinatedChain:
            drops, completions = (np.pad(matrix, [(0, 0), (0, more)]) for matrix in (chain.drops, chain.completions))
            return replace(chain, drops=drops, completions=completions, next_up=wider.up)

        wider._chains = [widened(chain) for chain in self._chains]
        for row, ((chain, crossing, flux), states) in enumerate(zip(within, entered, strict=True), self.size):
            onset = chain.entering(rates[None, chain.rows] / flux, crossing[:, states])
            rest = replace(widened(chain), rows=np.array([row]), starts=states)
            wider._chains.append(
                ResidualActivity(*(getattr(rest, part.name) for part in fields(SubordinatedChain)), onset=onset)
            )
        return wider
