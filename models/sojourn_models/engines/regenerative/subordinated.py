"""The subordinated chain: the exponential transitions that go on while one activity runs.

With S their rates and G the activity's law, the time in each state has the density exp(St)·Ḡ(t), and the completions
the measure exp(St)·G(dt). Choi, Kulkarni and Trivedi, Markov Regenerative Stochastic Petri Nets (1994).
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from sojourn_models.distributions import Law, mesh_for
from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel import CROSSING, TIME, Totals, cut_underflow
from sojourn_models.engines.kernel_measure import Piece, piece_of
from sojourn_models.engines.occupation_time import OccupationTransform
from sojourn_models.numerics.markov.uniformization import Uniformization, with_sink
from sojourn_models.numerics.quadrature.table import Table, tabulate
from sojourn_models.schema import Booleans, Floats, Integers


@dataclass(frozen=True)
class _Run:
    """A chain beside a clock. It is its own key, since many activities and neighbouring models share one."""

    matrix: bytes
    parts: tuple[int, ...]
    """The sizes of the generators on the matrix's diagonal. Only the last one's states, less its sink, are read."""
    starts: tuple[int, ...]
    clock: Law

    def uniformization(self) -> Uniformization:
        size, bounds = sum(self.parts), np.cumsum([0, *self.parts])
        chains = [slice(bounds[k], bounds[k + 1]) for k in range(len(self.parts))]
        return Uniformization(np.frombuffer(self.matrix).reshape(size, size), np.eye(size)[list(self.starts)], chains)

    def mesh(self) -> Floats:
        fastest = np.abs(np.frombuffer(self.matrix)).max()
        soon = [2.0 ** np.floor(-np.log2(fastest))] if fastest * self.clock.landmarks()[-1] > 1 else []
        return mesh_for([self.clock], kinks=soon)

    def table(self) -> Table:
        """For each start, the time in each state and then the completions in each state."""
        uniformization, read = self.uniformization(), slice(-self.parts[-1], -1)

        def columns(t: Floats) -> Floats:
            rows = uniformization.at(t)[:, :, read]
            both = [rows * self.clock.sf(t)[:, None, None], rows * self.clock.pdf(t)[:, None, None]]
            return np.column_stack([np.concatenate(both, axis=2).reshape(len(t), -1), self.clock.pdf(t)])

        table = tabulate(columns, self.mesh())
        times, masses = self.clock.atoms()
        missing = abs(table.totals()[-1] + masses.sum() - 1)
        table = table.select(np.arange(table.columns - 1))
        ends = np.pad(
            uniformization.at(times)[:, :, read] * masses[:, None, None], [(0, 0), (0, 0), (self.parts[-1] - 1, 0)]
        )
        table = table.with_atoms(times, ends.reshape(len(times), table.columns))
        return replace(table, error=table.error + missing * table.totals())


@lru_cache(maxsize=256)
def _totals(run: _Run) -> Totals:
    table = run.table()
    return Totals(cut_underflow(table.totals()).reshape(len(run.starts), -1), table.relative_error())


@dataclass(frozen=True)
class SubordinatedChain:
    """The states of one activity, and the steps that start in them on one side: all up, or all down."""

    clock: Law
    rows: Integers
    starts: Integers
    """For each row, its state among these."""
    up: Booleans
    rates: Floats
    drops: Floats
    completions: Floats
    per_time: Floats
    per_completion: Floats
    next_up: Booleans
    tables: dict[_Run, Table] = field(default_factory=dict)
    """The tables made so far, shared by the chains of one kernel."""

    @property
    def starts_up(self) -> bool:
        return bool(self.up[self.starts[0]])

    @cached_property
    def switches_freely(self) -> bool:
        """Whether anything can follow a change of side, other than waiting for the completion that ends an outage."""
        other = self.up != self.starts_up
        moves = self.rates[other].any() or self.drops[other].any() or self.completions[other][:, ~self.next_up].any()
        return bool(other.any() and (moves or not self.starts_up))

    def generator(self, *, taboo: bool = False) -> Floats:
        """S with a sink. If `taboo`, a change of side leads to the sink too."""
        cut = (self.up[:, None] != self.up) & taboo
        return with_sink(self.rates * ~cut, self.drops.sum(axis=1) + (self.rates * cut).sum(axis=1))

    def _run(self, *, taboo: bool = False) -> _Run:
        generator = self.generator(taboo=taboo and self.switches_freely)
        return _Run(generator.tobytes(), (len(generator),), tuple(self.starts), self.clock)

    def _weights(self, *, taboo: bool) -> Floats:
        flows = np.vstack([self.drops, self.completions])
        if not taboo:
            return np.hstack([flows, np.vstack([self.per_time, self.per_completion])])
        side, further = self.up == self.starts_up, np.zeros((len(flows), 2))
        further[: len(side), TIME] = 1
        further[: len(side), CROSSING] = self.rates[:, ~side].sum(axis=1)
        return np.asarray(np.hstack([flows, further]) * np.tile(side, 2)[:, None])

    def totals(self, *, taboo: bool) -> Totals:
        values, error = _totals(self._run(taboo=taboo))
        return Totals(values @ self._weights(taboo=taboo), error)

    def table(self, *, taboo: bool) -> Table:
        if (run := self._run(taboo=taboo)) not in self.tables:
            self.tables[run] = run.table()
        return self.tables[run]

    def piece(self, *, taboo: bool) -> Piece:
        return piece_of(self.table(taboo=taboo), self.rows, self._weights(taboo=taboo))

    def ages(self, *, up: bool) -> Totals:
        """The age is the measure of the moments τ from which the chain has stayed on that side: a second copy of the
        side's states, fed from the first at a constant rate, holds its mean."""
        side = np.flatnonzero(self.up == up)
        if not len(side):
            return Totals(np.zeros((len(self.rows), len(self.next_up) + 1)), 0.0)
        whole, feed = self.generator(), 2.0 ** np.round(-np.log2(self.clock.expectation()))
        leaving = self.drops[side].sum(axis=1) + self.rates[side][:, self.up != up].sum(axis=1)
        second = with_sink(self.rates[np.ix_(side, side)], leaving)
        link = np.zeros((len(whole), len(second)))
        link[side, np.arange(len(side))] = feed
        matrix = np.block([[whole, link], [np.zeros_like(link.T), second]])
        values, error = _totals(_Run(matrix.tobytes(), (len(whole), len(second)), tuple(self.starts), self.clock))
        flows, area = np.vstack([self.drops[side], self.completions[side]]), np.repeat([1.0, 0.0], len(side))
        return Totals(values @ np.column_stack([flows, area]) / feed, error)

    def entering(self, weights: Floats, columns: Floats) -> Table:
        """weights·exp(St)·columns, on panels that resolve the clock too. `weights` mixes the rows into new ones."""
        run = self._run()
        uniformization = run.uniformization()

        def densities(t: Floats) -> Floats:
            flux, left = (
                (weights @ uniformization.at(t)[:, :, :-1] @ columns).reshape(len(t), -1),
                self.clock.sf(t)[:, None],
            )
            return np.hstack([flux, flux * left, left, self.clock.pdf(t)[:, None]])

        return tabulate(densities, run.mesh()).select(np.arange(len(weights) * columns.shape[1]))

    def excess(self) -> ExcessService:
        """For a chain that starts up, can go down, and does not switch freely."""
        failing = self.rates[:, ~self.up] @ self.completions[~self.up]
        targets = np.flatnonzero(failing.any(axis=0))
        onset = self.entering(np.eye(len(self.rows)), failing[:, targets])
        return ExcessService(onset, np.repeat(self.rows, len(targets)), np.tile(targets, len(self.rows)), self.clock)

    def remaining(self) -> tuple[Table, Floats]:
        """v(t) and v(0), as a `OccupationTransform` holds them."""
        starts = np.eye(len(self.up))[self.starts]
        left = tabulate(lambda t: self.clock.sf(t)[:, None], mesh_for([self.clock]))
        return left.mixed(starts.reshape(1, -1)), starts

    def occupation(self) -> OccupationTransform:
        return OccupationTransform(
            self.rows, *self.remaining(), self.generator()[:-1, :-1], self.up, self.drops, self.completions
        )

    def spent(self) -> Floats:
        """The expected time in each state: rows × states."""
        return _totals(self._run()).values[:, : len(self.up)]

    def changes(self) -> Floats:
        """The probabilities of ending with a change of side: rows × next states."""
        changed = np.tile(self.up, 2)[:, None] != self.next_up
        return np.asarray(_totals(self._run()).values @ (np.vstack([self.drops, self.completions]) * changed))
