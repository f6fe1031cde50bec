"""The excess service time: a down period that lasts until the service in progress ends.

If the system would fail at x and the service takes y, it is down for (y − x)⁺. With Ḡ the survival of y,

    E[1 − exp(−w·(y − x)⁺)] = w·χ(x, w),    χ(x, w) = ∫ exp(−w·r)·Ḡ(x + r) dr,

and `numerics.laplace.tails` gives χ for all x at once.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import erfc

from sojourn_models.distributions import Law
from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.separable import Separable
from sojourn_models.numerics.laplace.tails import backwards, edges_for, tail_transforms
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.correlation import correlate
from sojourn_models.numerics.quadrature.mesh import truncate
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.numerics.ties import TIE, pulled_to
from sojourn_models.schema import Complexes, Floats, Integers

_MOST_VALUES, _MOST_PANELS = 500_000, 30_000
_FINEST = 1e-15
"""In periods: a shift this small turns the phase of the 30,000th term by 2e-10."""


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

    @cached_property
    def _failures(self) -> Table:
        onset = self.onset
        nodes = gauss.nodes_between(onset.edges[:-1], onset.edges[1:])
        masses = onset.atom_masses * self._left(onset.atom_times)[:, None]
        return replace(onset, values=onset.values * self._left(nodes)[:, :, None], atom_masses=masses)

    def failures(self, series: Series, *, atoms_only: bool = False) -> Complexes:
        """The transform of the time of failure: frequencies × columns."""
        return self.sign * series.transform(self._failures, atoms_only=atoms_only)

    @cached_property
    def failing(self) -> Integers:
        """The columns in which the system can fail at all."""
        return np.flatnonzero(self._failures.values.any(axis=(0, 1)) | self._failures.atom_masses.any(axis=0))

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
        found = np.zeros((up.count, self.onset.columns, 2, len(w)), dtype=np.complex128)
        step = self.most_at_once(up, w, down_atoms=down_atoms)
        for first in range(0, len(w) if len(self.failing) else 0, step):
            run = w[first : first + step]
            part = self.losses(up, run, down_atoms=down_atoms).transform(up, atoms_only=up_atoms).at(slice(None))
            found[:, self.failing, :, first : first + step] = part.reshape(*part.shape[:2], 2, -1).swapaxes(0, 1)
        return found

    def most_at_once(self, up: Series, w: Complexes, *, down_atoms: bool, horizon: float = math.inf) -> int:
        """For how many of these w `losses` may be asked at once, within some tens of megabytes."""
        if down_atoms:
            points = len(self.clock.atoms().times) + len(self.onset.atom_times) + gauss.ORDER * len(self.onset.edges)
        else:
            points = gauss.ORDER * len(self._panels(up, w, horizon)[1])
        return max(1, _MOST_VALUES // points)

    def losses(self, up: Series, w: Complexes, *, down_atoms: bool, horizon: float = math.inf) -> Separable:
        """The `failing` columns of x, with E[1 − exp(−w·down time)] given x. Their transform is `lost`.

        They serve any series with the period of this one. A fixed service time of `horizon` or more is taken never to
        end, which changes nothing before the horizon and removes the kink at it.
        """
        v, late = w * self.scale, np.exp(-w * self.scale * self.delay)
        if down_atoms:
            # A failure at a time without a point mass has none in its down time, and is lost whole.
            onset = self.onset.select(self.failing)
            left = self._left(gauss.nodes_between(onset.edges[:-1], onset.edges[1:]))
            at_atoms = self._left(onset.atom_times)[:, None] - late * self._fixed_ends(onset.atom_times, v, horizon)
            return Separable.of(onset, left[:, :, None] * np.full(len(w), self.sign + 0j), self.sign * at_atoms)
        onset, edges, fading, panels = self._panels(up, w, horizon)
        onset = onset.select(self.failing)
        times, masses = (part[onset.atom_times < edges[-1]] for part in (onset.atom_times, onset.atom_masses))
        nodes, inner = gauss.nodes_between(edges[:-1], edges[1:]), edges[: max(panels, 1) + 1]
        left, endless = self._left(nodes) * fading, self._endless(nodes, horizon) * fading
        at_nodes, at_edges = tail_transforms(edges, left - endless, v, panels=len(inner) - 1)
        at_once, later = self.sign * (1 - late), self.sign * late * v
        at_nodes *= later
        if self.delay or endless.any():
            at_nodes += left[: len(at_nodes), :, None] * at_once + endless[: len(at_nodes), :, None] * self.sign * late
        at_atoms = np.outer(self._left(times), at_once) + np.outer(self._endless(times, horizon), self.sign * late)
        at_atoms += at_edges[np.searchsorted(edges, times)] * later
        values = onset.values_between(inner[:-1], inner[1:]) * bool(panels)
        return Separable.of(Table(inner, values, times, masses, onset.error), at_nodes, at_atoms)

    def _endless(self, times: Floats, horizon: float) -> Floats:
        """The part of `_left` that comes from fixed service times of `horizon` or more."""
        ends, masses = self.clock.atoms()
        beyond = np.append(np.cumsum((masses * (ends >= horizon * (1 - TIE)))[::-1])[::-1], 0)
        return np.asarray(beyond[np.searchsorted(ends, pulled_to(times + self.delay, ends), side="right")])

    def _panels(self, up: Series, w: Complexes, horizon: float) -> tuple[Table, Floats, Floats | float, int]:
        """The onset, the edges for χ, the fading at their nodes, and how many panels hold the density of x.

        A clock that outlasts what w can see is faded out. Cut off, it would make χ oscillate on panels too wide for it.
        """
        # No wave can tell apart the many tiny panels of a density that is singular at 0.
        onset = self.onset.lumped(min(1e-10 / abs(w[-1]), _FINEST * up.period, *self.onset.atom_times[:1]))
        memory, dense = 25 / (self.scale * w[0].real), onset.values.any()
        end = min(onset.reach() if dense else 0.0, self._reach, up.end)
        last = min(max(end, onset.atom_times.max(initial=0.0)), up.end)
        edges = truncate(onset.edges, min(self._reach, last + memory))
        if fades := last + memory < self._reach:
            edges = np.union1d(edges, last + memory * np.arange(8, 16) / 16)
        kinks, (ends, masses) = self.clock.kinks(), self.clock.atoms()
        if len(endless := ends[ends >= horizon * (1 - TIE)]) and math.isclose(masses.sum(), 1, rel_tol=TIE):
            kinks = np.setdiff1d(kinks, endless)
        kinks = np.append(kinks - self.delay, np.inf)
        edges = edges_for(edges, kinks, memory=memory, width=8 / (self.scale * np.abs(w).max()))
        if len(edges) > _MOST_PANELS:
            message = "A service has too many fixed values for a level this close to 1. Give 1, or a lower level."
            raise TooLarge(Fault(("levels",), message))
        fading = 1.0
        if fades:
            fading = erfc(22 * (gauss.nodes_between(edges[:-1] - last, edges[1:] - last) / memory - 0.75)) / 2
        return onset, edges, fading, int(np.count_nonzero(edges[:-1] < end))

    def _fixed_ends(self, times: Floats, w: Complexes, horizon: float) -> Complexes:
        """Σ P(y)·exp(−w·(y − x − delay)) over the clock's atoms with x + delay < y < horizon: times x × w."""
        ends, masses = self.clock.atoms()
        masses = masses * (ends < horizon * (1 - TIE))
        starts = pulled_to(times + self.delay, ends)
        if not len(ends):
            return np.zeros((len(starts), len(w)), dtype=np.complex128)
        gaps = np.diff(ends, append=ends[-1])
        sums = backwards(np.exp(-gaps[:, None] * w), np.outer(masses, np.ones_like(w)))
        first = np.searchsorted(ends, starts, side="right")
        wait = np.maximum(ends[first.clip(0, len(ends) - 1)] - starts, 0)
        return np.asarray(sums[first] * np.exp(-wait[:, None] * w))
