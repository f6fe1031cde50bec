"""The excess service time: a down period that lasts until the service in progress ends.

If the system would fail at x and the service takes y, it is down for (y − x)⁺. With Ḡ the survival of y,

    E[1 − exp(−w·(y − x)⁺)] = w·χ(x, w),    χ(x, w) = ∫ exp(−w·r)·Ḡ(x + r) dr,

and `numerics.laplace.tails` gives χ for all x at once.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import erfc

from sojourn_models.distributions import Law
from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.tails import backwards, edges_for, tail_transforms
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.correlation import correlate
from sojourn_models.numerics.quadrature.mesh import truncate
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.numerics.ties import pulled_to
from sojourn_models.schema import Complexes, Floats, Integers

_CHUNK = 400_000
_MOST_PANELS = 30_000


@dataclass(frozen=True)
class ExcessService:
    """The system would fail at x, and does if the service time y is longer. It is then down for scale·(y − x).

    Only y − x > delay is counted. With `sign` −1 the excess is taken away from another one, to be replaced by one
    at a different scale.
    """

    onset: Table
    """The measure of x. Its panels resolve the clock too, both as it is and moved earlier by the delay."""
    rows: Integers
    """For each column of the onset, the state whose step it is."""
    targets: Integers
    """For each column, the next state."""
    clock: Law
    delay: float = 0.0
    scale: float = 1.0
    sign: float = 1.0
    is_switch: bool = False

    def longer_than(self, durations: Floats, rates: Floats) -> Floats:
        """How often the system is down for longer than each duration, given how often each step starts."""
        onset = self.onset.mixed(self.sign * rates[self.rows, None])
        shifts = np.clip(durations / self.scale, self.delay, self.onset.edges[-1])
        return correlate(onset, self.clock.sf, self.onset.edges, shifts)[:, 0]

    @cached_property
    def _reach(self) -> float:
        """The time beyond which the clock almost never runs."""
        edges = self.onset.edges
        return float(edges[min(int(np.count_nonzero(self.clock.sf(edges) > 1e-18)), len(edges) - 1)])

    def _left(self, times: Floats) -> Floats:
        return self.clock.sf(pulled_to(times + self.delay, self.clock.atoms().times))

    def failures(self, series: Series, *, atoms_only: bool = False) -> Complexes:
        """The transform of the time of failure: frequencies × columns."""
        onset = self.onset
        nodes = gauss.nodes_between(onset.edges[:-1], onset.edges[1:])
        masses = onset.atom_masses * self._left(onset.atom_times)[:, None]
        table = replace(onset, values=onset.values * self._left(nodes)[:, :, None], atom_masses=masses)
        return self.sign * series.transform(table, atoms_only=atoms_only)

    def fixed_failures(self) -> Floats:
        """The times of failure that have a probability of their own."""
        times, masses = self.onset.atom_times, self.onset.atom_masses
        return np.asarray(times[self._left(times) * masses.sum(axis=1) > 1e-13])

    def fixed_durations(self) -> Floats:
        """The down times that have a probability of their own; of very many, enough to show their lattice."""
        starts, ends = self.onset.atom_times, self.clock.atoms().times
        gaps = np.concatenate(
            [np.subtract.outer(ends, starts[:100]), np.subtract.outer(ends[-100:], starts)], axis=None
        )
        return np.asarray(self.scale * gaps[gaps > self.delay + 1e-13 * ends.max(initial=0)])

    def lost(self, up: Series, w: Complexes, *, up_atoms: bool, down_atoms: bool) -> Complexes:
        """E[exp(−s·x)·(1 − exp(−w·down time))], for w and for its conjugate: s × columns × 2 × w.

        The flags keep only the point masses of x, or of the down time.
        """
        onset, late = self.onset, np.exp(-w * self.scale * self.delay)
        times, masses = onset.atom_times, onset.atom_masses
        if down_atoms:
            lost = self._left(times)[:, None] - late * self._fixed_ends(w * self.scale)
            rest = self.failures(up, atoms_only=up_atoms) - self.failures(up, atoms_only=True)
            return np.asarray(_transform(up, times, masses, self.sign * lost) + rest[:, :, None, None])
        # No wave can tell apart the many tiny panels of a density that is singular at 0.
        onset = onset.lumped(min(1e-10 / abs(w[-1]), 1e-11 * up.width, *times[:1]))
        edges, left, panels = self._panels(onset, w * self.scale, up, up_atoms=up_atoms)
        times, masses = times[times < edges[-1]], masses[times < edges[-1]]
        atoms, at_points = np.searchsorted(edges, times), self._left(times)
        if panels:
            inner, weights = onset.on(edges[: panels + 1]).rule()
            times, masses = np.concatenate([times, inner]), np.concatenate([masses, weights])
            at_points = np.concatenate([at_points, left[:panels].ravel()])
        parts = []
        step = max(1, _CHUNK // max(2 * left.size, masses.size))
        for start in range(0, len(w), step):
            v, wait = w[start : start + step] * self.scale, late[start : start + step]
            at_nodes, at_edges = tail_transforms(edges, left, v, panels=panels)
            tails = np.concatenate([at_edges[atoms], at_nodes.reshape(-1, len(v))])
            lost = at_points[:, None] * (self.sign * (1 - wait)) + tails * (self.sign * wait * v)
            parts.append(_transform(up, times, masses, lost))
        return np.concatenate(parts, axis=3)

    def _panels(self, onset: Table, w: Complexes, up: Series, *, up_atoms: bool) -> tuple[Floats, Floats, int]:
        """The edges for χ(x, w), the clock's survival at their nodes, and how many panels hold the density of x.

        A clock that outlasts what w can see is faded out. Cut off, it would make χ oscillate on panels too wide for it.
        """
        memory, dense = 25 / w[0].real, not up_atoms and onset.values.any()
        end = min(onset.reach() if dense else 0.0, self._reach, up.end)
        last = min(max(end, onset.atom_times.max(initial=0.0)), up.end)
        edges = truncate(onset.edges, min(self._reach, last + memory))
        if fades := last + memory < self._reach:
            edges = np.union1d(edges, last + memory * np.arange(8, 16) / 16)
        kinks = np.append(self.clock.kinks() - self.delay, np.inf)
        edges = np.union1d(
            edges_for(edges, kinks, memory=memory, width=8 / np.abs(w).max()), np.arange(0, end, up.width)
        )
        if len(edges) > _MOST_PANELS:
            message = "A service has too many fixed values for a level this close to 1. Give 1, or a lower level."
            raise TooLarge(Fault(("levels",), message))
        left = self._left(gauss.nodes_between(edges[:-1], edges[1:]))
        if fades:
            left = left * erfc(22 * (gauss.nodes_between(edges[:-1] - last, edges[1:] - last) / memory - 0.75)) / 2
        return edges, left, int(np.count_nonzero(edges[:-1] < end))

    def _fixed_ends(self, w: Complexes) -> Complexes:
        """Σ P(y)·exp(−w·(y − x − delay)) over the clock's atoms y > x + delay: onset atoms × w."""
        ends, masses = self.clock.atoms()
        starts = pulled_to(self.onset.atom_times + self.delay, ends)
        if not len(ends):
            return np.zeros((len(starts), len(w)), dtype=np.complex128)
        gaps = np.diff(ends, append=ends[-1])
        sums = backwards(np.exp(-gaps[:, None] * w), np.outer(masses, np.ones_like(w)))
        first = np.searchsorted(ends, starts, side="right")
        wait = np.maximum(ends[first.clip(0, len(ends) - 1)] - starts, 0)
        return np.asarray(sums[first] * np.exp(-wait[:, None] * w))


def _transform(series: Series, times: Floats, masses: Floats, factors: Complexes) -> Complexes:
    """The transforms of masses (times × columns) times factors (times × w), and times their conjugates."""
    count, columns = factors.shape[1], masses.shape[1]
    products = masses[:, :, None] * np.ascontiguousarray(factors).view(np.float64)[:, None]
    sums = series.sums(times, products.reshape(len(times), 2 * count * columns)).reshape(-1, columns, count, 2)
    imaginary = 1j * sums[..., 1]
    return np.stack([sums[..., 0] + imaginary, sums[..., 0] - imaginary], axis=2)
