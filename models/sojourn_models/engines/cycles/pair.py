"""Two like units in cold standby: the functions of time from which a step is integrated.

A step lasts from one installation to the next. If the unit stops at x for service j, a spare that has been ready since
y < x takes over with probability c_j·exp(−δ·(x − y)). With G_k the law of the service that ran and D_k as in
`dormancy`, the takeovers have the measure F_j(dx)·c_j·(G_k(x−) − D_k(x)). Each of the other stops leads to a state
that is down for the whole of service j, and then to the spare's repair.

A recall that waits stops the unit at min(life, max(recall, y)). Only a failure can then come during a service, and a
recall that has fallen due comes at its end. A unit that starts straight from its service always starts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.engines.cycles.dormancy import Dormancy, dormancy
from sojourn_models.engines.cycles.left_tail import steepness
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import distinct
from sojourn_models.schema import Floats, Integers

REPAIR = 0
"""The first service, and the state in which it runs beside a working unit. The PM, if there is one, is the second."""

_NEGLIGIBLE = 1e-18
"""The probability of a working time too long to matter."""


class Takeover(NamedTuple):
    """How a ready spare takes over."""

    misses: tuple[float, ...]
    """1 − c_j: the probability that a sound spare does not start, after each kind of stop."""
    dormant_rate: float
    recall_waits: bool


class Values(NamedTuple):
    """Densities at some times, or point masses, and functions of time. The first five have one for each service."""

    stops: Floats
    early: Floats
    """The stops if a service is still running."""
    ends: Floats
    busy: Floats
    done: Floats
    """G(t−)."""
    working: Floats
    """The probability of neither a failure nor a recall so far."""
    stopped: Floats
    """That of an early stop."""
    due: Floats
    """That of a recall that waits."""


class Pair:
    """The laws of a pair. Its functions are the rows of one array, in the order of `Values`."""

    def __init__(self, lifetime: Law, recall: Law | None, durations: Sequence[Law], takeover: Takeover) -> None:
        self.lifetime, self.recall, self.takeover = lifetime, recall, takeover
        self.laws = [lifetime, *([recall] if recall else []), *durations]
        self.services, self.waits = len(durations), takeover.recall_waits and recall is not None
        self.rows = 5 * self.services + 3
        self._own_atoms = [law.atoms().times for law in self.laws]
        self.atoms = distinct(np.concatenate(self._own_atoms))
        """The times at which any of the laws has a point mass."""

    def split(self, rows: Floats) -> Values:
        count = self.services
        stops, early, ends, busy, done = (rows[first : first + count] for first in range(0, 5 * count, count))
        return Values(stops, early, ends, busy, done, rows[5 * count], rows[5 * count + 1], rows[5 * count + 2])

    def at(self, t: Floats, *, atoms: int = 0) -> Floats:
        """The rows at these times. The last few are `atoms`, which get point masses in place of densities."""
        first = len(t) - atoms
        laws = [law.density_and_tails(t) for law in self.laws]
        for law, own, (density, _, _) in zip(self.laws, self._own_atoms, laws, strict=True) if atoms else ():
            density[first:] = law.masses_at(t[first:]) if len(own) else 0
        v = self.split(rows := np.zeros((self.rows, len(t))))
        for k, functions in enumerate(laws[-self.services :]):
            v.ends[k], v.busy[k], v.done[k] = functions
        v.done[:, first:] = np.maximum(v.done[:, first:] - v.ends[:, first:], 0)
        fails, lasts, failed = laws[0]
        if self.recall is None:
            v.stops[REPAIR] = v.early[REPAIR] = fails
            v.working[:], v.stopped[:] = lasts, failed
            return rows
        recalls, young, recalled = laws[1]
        v.working[:] = lasts * young
        young[first:] += recalls[first:]  # A tie is a failure.
        v.stops[0], v.stops[1] = fails * young, recalls * lasts
        if self.waits:
            v.early[REPAIR], v.stopped[:], v.due[:] = fails, failed, lasts * recalled
        else:
            v.early[:], v.stopped[:] = v.stops, failed + lasts * recalled
        return rows

    def integrands(self, v: Values, t: Floats) -> Floats:
        """What a quadrature must resolve, each relative to its own integral, which may be tiny."""
        times = [v.working[None], v.busy, v.stopped * v.busy]
        events = [v.stops, v.ends, v.stops.sum(axis=0) * v.done, v.early.sum(axis=0) * v.busy]
        if self.waits:
            times.append(v.due * v.busy)
            events += [v.early[:1], v.due * v.ends]
        spent = np.concatenate(times)
        return np.concatenate([*events, spent, t * spent])

    def dormancy(self, edges: Floats, v: Values) -> Dormancy:
        """D for each service and for a new spare, with the cuts that it needs while a unit can still be working."""
        done = v.done[:, : (len(edges) - 1) * gauss.ORDER]
        served = np.concatenate([done, np.ones_like(done[:1])]).T.reshape(len(edges) - 1, gauss.ORDER, -1)
        dead = dormancy(edges, served, self.takeover.dormant_rate)
        working = v.working[gauss.ORDER * (edges.searchsorted(dead.cuts) - 1)]
        return dead._replace(cuts=dead.cuts[working > _NEGLIGIBLE])

    def steepness(self, edges: Floats, v: Values) -> Integers:
        """Into how many parts to cut each panel, for the sake of the life's left tail."""
        shape, nodes = (len(edges) - 1, gauss.ORDER), (len(edges) - 1) * gauss.ORDER
        return steepness(edges, v.stopped[:nodes].reshape(shape), v.busy[:, :nodes].T.reshape(*shape, -1))
