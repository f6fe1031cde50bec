"""The residual activity: the rest of a step, seen from a failure or a recovery in the middle of it.

It is the excess life of the activity's law, weighted by the rate of such changes at each age.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn_models.distributions import mesh_for
from sojourn_models.engines.regenerative.subordinated import SubordinatedChain
from sojourn_models.numerics.markov.uniformization import Uniformization
from sojourn_models.numerics.quadrature.correlation import correlate
from sojourn_models.numerics.quadrature.table import Table, tabulate
from sojourn_models.schema import Floats


@dataclass(frozen=True, kw_only=True)
class ResidualActivity(SubordinatedChain):
    """One row, which starts in state j when the clock is a old with density onset_j(a)·Ḡ(a).

    So more than t is left with probability v_j(t) = ∫ onset_j(a)·Ḡ(a + t) da, and v(t) takes the place of Ḡ(t).
    `starts` holds the states j.
    """

    onset: Table

    @cached_property
    def switches_freely(self) -> bool:
        return True

    @cached_property
    def _reach(self) -> float:
        """The time after which the activity almost never runs."""
        edges = self.onset.edges
        left = correlate(self.onset, self.clock.sf, edges, edges).sum(axis=1)
        needed = int(np.count_nonzero(left * (1 + edges / self.clock.expectation()) > 1e-17))
        return float(edges[min(needed, len(edges) - 1)])

    @cached_property
    def _left(self) -> Table:
        """The columns v(t), and then those of −v′(t)."""
        edges = self.onset.edges

        def columns(t: Floats) -> Floats:
            ends = correlate(self.onset, self.clock.pdf, edges, t)
            for end, mass in zip(*self.clock.atoms(), strict=True):
                ends += mass * self.onset.density(end - t)
            return np.hstack([correlate(self.onset, self.clock.sf, edges, t), ends])

        return tabulate(columns, mesh_for([self.clock], end=self._reach), tolerance=1e-11)

    def table(self, *, taboo: bool) -> Table:
        generator = self.generator(taboo=taboo)
        uniformization = Uniformization(generator, np.eye(len(generator))[self.starts])

        def columns(t: Floats) -> Floats:
            left = self._left.density(t).reshape(len(t), 2, len(self.starts))
            return np.asarray(left @ uniformization.at(t)[:, :, :-1]).reshape(len(t), -1)

        soon = 2.0 ** np.floor(-np.log2(np.abs(generator).max()))
        ladder = soon * 4.0 ** np.arange(max(0, np.log2(self._reach / soon) / 2))
        return tabulate(columns, np.union1d(self._left.edges, ladder), tolerance=1e-11)

    def remaining(self) -> tuple[Table, Floats]:
        spread = np.eye(len(self.up))[self.starts]
        at_first = correlate(self.onset, self.clock.sf, self.onset.edges, np.zeros(1))
        return self._left.mixed(np.vstack([spread, 0 * spread])), at_first @ spread
