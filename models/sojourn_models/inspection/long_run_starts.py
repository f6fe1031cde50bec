"""The down time over a horizon that begins in the long run, and so at a random phase θ of the calendar.

θ fixes both the head, of length τ − θ, and the tail, of length ℓ = θ + T modulo τ, so their product is integrated over
θ. On a panel the head is a smooth function plus another times exp(w·θ), and the tail likewise with exp(−w·θ). Their
product has a rule whose cost does not grow with w: see `numerics.quadrature.filon`.
"""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from sojourn_models.inspection.calendar import Calendar
from sojourn_models.inspection.down_time import DownTime, Intervals, damped, steps_are_cheaper
from sojourn_models.inspection.phases import GOOD, table_of
from sojourn_models.numerics.atoms import Atoms
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.tails import backwards
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.filon import POINTS, Waves
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.schema import Complexes, Floats

_CHUNK = 100_000
_RULE = np.concatenate([[1.0], gauss.WEIGHTS, [1.0]])
"""The weights of a panel's points: a mass at either end, and between them a density on [−1, 1]."""


class _Split(NamedTuple):
    """smooth + wave·exp(−w·distance from one end of the panel): panels × frequencies × entries × points."""

    smooth: Complexes
    wave: Complexes


class _AtRandomPhase(DownTime):
    """The head leads to the first test by two entries, good and failed, or by a third: a repair that runs on."""

    entries: int

    def __init__(self, calendar: Calendar, horizon: float) -> None:
        super().__init__(calendar, horizon)
        tau, own = self.phases.interval, self.phases.back.edges
        self._count, shift = self._split(horizon)
        self._edges = np.union1d(own, (own[:-1] - shift) % tau)
        self._widths = np.diff(self._edges)
        self._points = self._edges[:-1, None] + np.outer(self._widths, POINTS + 1) / 2
        self._wraps = self._edges[:-1] >= ((-shift) % tau or tau)
        """The panels from which the horizon reaches one more test."""
        self._tails = self._points + (shift - tau * self._wraps)[:, None]
        self._reaching = self._wraps | (self._count > 0)
        """The panels from which the horizon reaches any test."""
        self._ends_tested = self._reaching & (self._tails[:, len(POINTS) // 2] < self.phases.duration)

    def _at_points(self, table: Table) -> Floats:
        return np.asarray(table.on(self._edges).series[:, :, 0] @ gauss.basis(POINTS).T)

    @abstractmethod
    def _masses(self) -> Floats:
        """The law of θ, as `_RULE` reads it: panels × points."""

    @abstractmethod
    def _head(self, w: Complexes, waves: Waves) -> _Split:
        """With the distance taken from the panel's upper end."""

    @abstractmethod
    def _within(self, series: Series) -> Complexes:
        """The part of the horizons that reach no test."""

    def _working_head(self, w: Complexes) -> tuple[Complexes, Complexes]:
        """exp(−λ·(τ − θ)), and exp(−w·(τ − θ)) at each panel's upper end."""
        left = self.phases.interval - self._points
        return np.exp(-self.phases.rate * left + 0j)[:, None], np.exp(-np.outer(left[:, -1], w))[:, :, None]

    def _up_atoms(self, masses: Floats) -> Atoms:
        """Those of a start at work. A horizon that ends within a test holds a part of it that varies with θ."""
        fixed = masses * _RULE
        fixed[self._ends_tested, 1:-1] = 0
        return self._without_failure(self.phases.interval - self._points.ravel(), fixed.ravel())

    def _tail(self, w: Complexes, waves: Waves, intervals: Intervals, part: slice) -> _Split:
        """All that follows each entry, with the distance taken from the panel's lower end."""
        size, rate = intervals.back.columns, self.phases.rate
        entries = np.eye(size, dtype=np.complex128)[[GOOD, GOOD + 1, intervals.span + 1][: self.entries]]
        fewer = intervals.after(max(self._count - 1, 0), np.repeat(entries[None], len(w), axis=0), part)
        more = intervals.after(min(self._count, 1), fewer, part)
        states = np.stack([fewer, more])[self._wraps.astype(np.intp)]
        aged = rate * (self._points - self._points[:, :1])
        back = intervals.back.density(self._tails[:, 1:-1].ravel()).reshape(-1, gauss.ORDER, size)
        solutions = waves.solutions(back * np.exp(aged[:, 1:-1, None]))
        reached = np.exp(-np.outer(self._tails[:, 0].clip(0), w))[:, :, None]
        gains = reached * (solutions[..., 0] - waves.across[:, :, None] * solutions[..., -1])
        earlier, so_far = np.empty_like(gains), np.zeros_like(gains[0])
        for panel in np.argsort(~self._wraps, kind="stable"):
            earlier[panel], so_far = so_far, (so_far + gains[panel]) * np.exp(-aged[panel, -1])
        scale = w[:, None, None] * np.exp(-aged)[:, None, None]
        smooth = states @ (earlier + reached * solutions[..., 0])[..., None] * scale
        wave = (states @ intervals.entering)[..., None] - states @ solutions * scale
        return _Split(smooth, wave * reached[..., None])

    def transform(self, series: Series) -> Complexes:
        intervals = Intervals(self.calendar, self._span(series.period), series, under_way=self.entries > 2)
        size, masses, found = intervals.back.columns, self._masses() * self._reaching[:, None], self._within(series)
        held = max(self._points.size * max(size, 3), 0 if steps_are_cheaper(self._count, size) else size**2)
        step = max(4, _CHUNK // held)
        for part in (slice(start, start + step) for start in range(0, series.count, step)):
            w = series.frequencies[part]
            waves = Waves(self._widths, w)
            head, tail = self._head(w, waves), self._tail(w, waves, intervals, part)
            across = waves.across[:, :, None]
            falling = np.concatenate([np.ones_like(across), waves.weights, across], axis=2)
            products = (head.smooth * tail.smooth).sum(axis=2) + across * (head.wave * tail.wave).sum(axis=2)
            products = products * _RULE + falling * (head.smooth * tail.wave).sum(axis=2)
            products += falling[:, :, ::-1] * (head.wave * tail.smooth).sum(axis=2)
            found[part] += np.einsum("pfx,px->f", products, masses)
        return found

    def seconds_per_term(self, period: float) -> float:
        panels = 1e-6 * len(self._widths) * (4 + 0.3 * self.entries * self._span(period))
        return self.entries * super().seconds_per_term(period) + panels


class FromRestart(_AtRandomPhase):
    """θ is where an up period begins: the end of a test that takes time, or of a repair."""

    entries = 2

    def _masses(self) -> Floats:
        """The increments of C: the slopes of its polynomials, and the jumps between them."""
        phases, weights = self.phases, self.calendar.steady.weights.copy()
        weights[GOOD] *= phases.duration > 0
        back = phases.back.mixed(weights[:, None]).on(self._edges)
        slopes = legendre.legder(back.series[:, :, 0], axis=1) @ gauss.basis(gauss.NODES, gauss.ORDER - 1).T
        masses, values = np.pad(slopes, [(0, 0), (1, 1)]), self._at_points(back)
        masses[:, 0] = values[:, 0] - np.append(0, values[:-1, -1])
        masses[-1, -1] = weights @ (phases.ending - phases.unbroken) - values[-1, -1]
        return np.asarray(masses / (masses * _RULE).sum())

    def _head(self, w: Complexes, waves: Waves) -> _Split:
        lasts, hidden = self._working_head(w)
        share = (self.phases.rate / (w - self.phases.rate))[:, None]
        smooth = np.stack(np.broadcast_arrays(lasts, share * lasts), axis=2)
        return _Split(smooth, np.stack([0 * hidden, -share * hidden], axis=2))

    def _within(self, series: Series) -> Complexes:
        chance = (self._masses() @ _RULE)[~self._reaching].sum()
        return np.asarray(chance * self._working(series.frequencies, self.horizon).sum(axis=1))

    def atoms(self) -> Atoms:
        return self._up_atoms(self._masses())


class FromAnyMoment(_AtRandomPhase):
    """θ is uniform. The unit is up, or failed unseen, or comes back at a later phase ρ of the measure dC(ρ)."""

    entries = 3

    def _masses(self) -> Floats:
        return np.outer(self._widths / (2 * self.phases.interval), np.abs(POINTS) < 1)

    @cached_property
    def _steady_values(self) -> tuple[Floats, Floats]:
        return self._at_points(self.calendar.steady.back), self._at_points(self.calendar.steady.hidden)

    def _head(self, w: Complexes, waves: Waves) -> _Split:
        steady, rate, (lasts, waited) = self.calendar.steady, self.phases.rate, self._working_head(w)
        back, hidden = self._steady_values[0], self._steady_values[1][:, None]
        # The X of `down_time` for C(ρ) less the probability of a hidden failure at θ, taken from θ on.
        own = waves.solutions((back * lasts[:, 0].real)[:, 1:-1, None])[:, :, 0]
        later = backwards(waves.across, own[:, :, 0] - waves.across * own[:, :, -1])[1:]
        gap = (w - rate)[:, None]
        smooth, wave = own - hidden * lasts / gap, (later - own[:, :, -1])[:, :, None] + hidden * waited / gap
        just_back = (steady.weights @ self.phases.ending - hidden) * waited
        waiting = [just_back + gap * wave, hidden * waited + rate * wave, steady.failed * waited]
        return _Split(
            np.stack([gap * smooth, rate * smooth, 0 * smooth], axis=2), np.stack(np.broadcast_arrays(*waiting), axis=2)
        )

    def _within(self, series: Series) -> Complexes:
        """With the order of the integrals changed, it is one X again."""
        steady, w, room = self.calendar.steady, series.frequencies, self.phases.interval - self.horizon
        if self._reaching.all():
            return np.zeros_like(w)
        edges = np.unique(np.concatenate([steady.back.edges, steady.back.edges - room]).clip(0, self.horizon))
        waits = gauss.rule(edges)[0]
        back = steady.back.integral(waits + room) - steady.back.integral(waits)
        table = table_of(edges, back - steady.hidden.integral(np.array([room])))
        whole = room * np.exp(-w * self.horizon) + w * damped(table, self.phases.rate, self.horizon, series)[:, 0]
        return np.asarray(whole / self.phases.interval)

    def atoms(self) -> Atoms:
        back, hidden = self._steady_values
        parts = [self._up_atoms(self._masses() * (back - hidden)), *map(self._down_atoms, (False, True))]
        return Atoms(*(np.concatenate(field) for field in zip(*parts, strict=True)))

    def _down_atoms(self, wraps: bool) -> Atoms:
        """Those of a start down and an end within a test. The up time is fixed if the unit is back at a fixed phase."""
        phases, steady, tau = self.phases, self.calendar.steady, self.phases.interval
        panels = self._ends_tested & (self._wraps == wraps)
        before = np.append(0, np.cumsum(self._widths * panels)) / tau
        hidden = float(((self._masses() * self._steady_values[1]) @ _RULE) @ panels)
        whole, ends, masses = phases.fixed_ends
        # For each fixed end, back in this interval or in any later one up to its own; or in the next, if still hidden.
        end = np.repeat(np.arange(len(ends)), whole + 1)
        later = np.arange(len(end)) - np.repeat(np.cumsum(whole + 1) - whole - 1, whole + 1)
        chances = steady.failed * masses[end] * np.interp(np.where(later, tau, ends[end]), self._edges, before)
        tested = steady.good * np.interp(phases.duration, self._edges, before)
        back_in, back_at = np.concatenate([later, whole + 1, [0]]), np.concatenate([ends[end], ends, [phases.duration]])
        between = self._count + wraps - 1.0 - back_in
        up, sizes = (
            tau - back_at + between * (tau - phases.duration),
            np.concatenate([chances, hidden * masses, [tested]]),
        )
        possible = (between >= 0) & (sizes > 0)
        return Atoms(np.maximum(self.horizon - up[possible], 0), sizes[possible] * np.exp(-phases.rate * up[possible]))
