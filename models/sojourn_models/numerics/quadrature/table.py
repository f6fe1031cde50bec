"""Measures on the time axis, as atoms and a piecewise Legendre density, made by adaptive Gauss quadrature.

On a panel the density is Σ cₙ·Pₙ for n < 16. The panel is split until |c₁₄| + |c₁₅| is negligible beside the mass.
Trefethen, Approximation Theory and Approximation Practice (2013), has the decay of such coefficients.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import MOST_PARTS, parts_for, split_by_misfit, subdivide, truncate
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Floats, Integers

_MAX_VALUES = 40_000_000
_MAX_ROUNDS = 60
_CHUNK = 4_000_000
_VALUES_PER_PRODUCT = 100
"""From this many values in a panel, a matrix product for each panel is quicker than gathering its coefficients."""

_MEAN, _TELLING = gauss.SHARES, gauss.TO_SERIES[[1, -2, -1]]
"""Take a panel's values to their mean, and to the Legendre coefficients of their slope and of their misfit."""
_SUMMARY = np.vstack([_MEAN, _TELLING])
_LOST = 1e-200
"""A total below this is taken for lost to underflow, and has no relative error."""

_SUM_ROUNDINGS, _NODE_ROUNDINGS = 8, 2
"""The roundings in a panel's sum of 16 values, and in the position of a node, which a steep density feels."""


@dataclass(frozen=True)
class Table:
    """Several measures (the columns) on shared panels. Nothing lies outside the panels and the atoms."""

    edges: Floats
    values: Floats
    """The densities at each panel's Gauss nodes: panels × nodes × columns."""
    atom_times: Floats
    atom_masses: Floats
    """Atoms × columns, at rising times."""
    error: Floats
    """An estimate of the error in each column's total."""

    @property
    def columns(self) -> int:
        return int(self.values.shape[2])

    @cached_property
    def series(self) -> Floats:
        """The Legendre coefficients: panels × degrees × columns."""
        return gauss.TO_SERIES @ self.values

    @cached_property
    def panel_masses(self) -> Floats:
        return np.asarray(np.diff(self.edges)[:, None] * (gauss.SHARES @ self.values))

    def totals(self) -> Floats:
        return np.asarray(self.panel_masses.sum(axis=0) + self.atom_masses.sum(axis=0))

    def relative_error(self) -> float:
        """The largest relative error of a total, over the columns that are not lost to underflow."""
        totals = np.abs(self.totals())
        return float(np.max(self.error[totals > _LOST] / totals[totals > _LOST], initial=0.0))

    def with_atoms(self, times: Floats, masses: Floats) -> "Table":
        keep = masses.any(axis=1)
        return replace(self, atom_times=times[keep], atom_masses=masses[keep])

    def mixed(self, weights: Floats) -> "Table":
        """New columns, each a weighted sum of these. `weights` is old columns × new columns."""
        used = weights.any(axis=1)
        values = self.values[:, :, used] @ weights[used]
        table = replace(self, values=values, error=self.error @ np.abs(weights))
        return table.with_atoms(self.atom_times, self.atom_masses @ weights)

    def select(self, columns: Integers) -> "Table":
        """Some of the columns."""
        table = replace(self, values=self.values[:, :, columns], error=self.error[columns])
        return table.with_atoms(self.atom_times, self.atom_masses[:, columns])

    def first_alike(self, columns: Integers) -> Integers:
        """For each of these columns, the first of them that holds the same measure."""
        distinct, index = np.unique(columns, return_inverse=True)
        seen: dict[bytes, int] = {}
        contents = (self.values[:, :, k].tobytes() + self.atom_masses[:, k].tobytes() for k in distinct)
        return np.array([seen.setdefault(key, k) for key, k in zip(contents, distinct, strict=True)])[index]

    def before(self) -> Floats:
        """The mass before each node, shaped as `values`. Every atom must lie on an edge."""
        masses = np.vstack([np.zeros(self.columns), self.panel_masses]) + self._on_edges()
        return np.asarray(np.cumsum(masses, axis=0)[:-1, None] + self._within(gauss.ACCUMULATE))

    def beyond(self) -> Floats:
        """The mass beyond each node, as `before`."""
        masses = np.vstack([self.panel_masses, np.zeros(self.columns)]) + self._on_edges()
        return np.asarray(np.cumsum(masses[::-1], axis=0)[-2::-1, None] + self._within(gauss.ACCUMULATE[::-1, ::-1]))

    def _within(self, matrix: Floats) -> Floats:
        return np.asarray(matrix @ self.values * (np.diff(self.edges) / 2)[:, None, None])

    def _on_edges(self) -> Floats:
        masses = np.zeros((len(self.edges), self.columns))
        np.add.at(masses, np.minimum(np.searchsorted(self.edges, self.atom_times), len(masses) - 1), self.atom_masses)
        return masses

    def density(self, times: Floats) -> Floats:
        """The densities, continuous from the right: times × columns."""
        inside = (times >= 0) & (times < self.edges[-1])
        if inside.all():
            return self._evaluate(self.series, times)
        result = np.zeros((len(times), self.columns))
        result[inside] = self._evaluate(self.series, times[inside])
        return result

    def integral(self, times: Floats) -> Floats:
        """The densities' integrals from 0, without the atoms: times × columns."""
        return self._evaluate(self._integral_series, np.clip(times, 0, self.edges[-1]))

    @cached_property
    def _integral_series(self) -> Floats:
        series: Floats = gauss.INTEGRATE @ self.series * (np.diff(self.edges) / 2)[:, None, None]
        series[1:, 0] += np.cumsum(self.panel_masses, axis=0)[:-1]
        return series

    def _evaluate(self, series: Floats, times: Floats) -> Floats:
        panel = np.minimum(np.searchsorted(self.edges, times, side="right"), len(self.edges) - 1) - 1
        low, high = self.edges[panel], self.edges[panel + 1]
        position = 2 * (times - low) / (high - low) - 1
        result = np.empty((len(times), self.columns))
        counts = np.bincount(panel)
        if np.count_nonzero(counts) * _VALUES_PER_PRODUCT < result.size:
            order = np.argsort(panel, kind="stable") if (panel[1:] < panel[:-1]).any() else slice(None)
            basis, bounds = gauss.basis(position[order], series.shape[1]), [0, *np.cumsum(counts).tolist()]
            for index in np.flatnonzero(counts).tolist():
                run = slice(bounds[index], bounds[index + 1])
                np.matmul(basis[run], series[index], out=result[run])
            if not isinstance(order, slice):
                result[order] = result.copy()
            return result
        step = max(1, _CHUNK // (gauss.ORDER * max(1, self.columns)))
        for start in range(0, len(times), step):
            part = slice(start, start + step)
            result[part] = np.einsum("nd,ndc->nc", gauss.basis(position[part], series.shape[1]), series[panel[part]])
        return result

    def reach(self, negligible: float = 1e-17) -> float:
        """The edge beyond which every column's density holds a negligible part of its mass."""
        needed = np.flatnonzero((self._left > negligible * self._left[0]).any(axis=1))
        return float(self.edges[needed[-1] + 1 if len(needed) else 1])

    @cached_property
    def _left(self) -> Floats:
        return np.cumsum(np.abs(self.panel_masses)[::-1], axis=0)[::-1]

    def rule(self) -> tuple[Floats, Floats]:
        """The densities as masses at the Gauss nodes: the nodes, and nodes × columns."""
        nodes, weights = gauss.rule(self.edges)
        return nodes, weights[:, None] * self.values.reshape(len(nodes), self.columns)

    def values_between(self, low: Floats, high: Floats) -> Floats:
        """As `values`, on panels that each lie within one of the table's."""
        old = np.minimum(np.searchsorted(self.edges, low, side="right"), len(self.edges) - 1) - 1
        values = self.values[old]
        if (cut := (self.edges[old] != low) | (self.edges[old + 1] != high)).any():
            start, half = self.edges[old[cut]], np.diff(self.edges)[old[cut]] / 2
            positions = gauss.nodes_between((low[cut] - start) / half - 1, (high[cut] - start) / half - 1)
            values[cut] = (gauss.basis(positions) @ gauss.TO_SERIES) @ values[cut]
        return np.asarray(values)

    def rule_between(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """As `rule`, on panels that each lie within one of the table's."""
        masses = self.values_between(low, high)
        masses *= np.outer(high - low, gauss.SHARES)[:, :, None]
        return gauss.nodes_between(low, high).ravel(), masses.reshape(gauss.ORDER * len(low), self.columns)

    def on(self, edges: Floats) -> "Table":
        """The same measures on finer or fewer panels."""
        old = np.minimum(np.searchsorted(self.edges, edges[:-1]), len(self.edges) - 2)
        kept = (self.edges[old] == edges[:-1]) & (self.edges[old + 1] == edges[1:])
        values = np.empty((len(edges) - 1, gauss.ORDER, self.columns))
        values[kept] = self.values[old[kept]]
        nodes = gauss.nodes_between(edges[:-1][~kept], edges[1:][~kept])
        values[~kept] = self.density(nodes.ravel()).reshape(*nodes.shape, self.columns)
        return replace(self, edges=edges, values=values)

    def lumped(self, width: float) -> "Table":
        """The same masses, with the panels before `width` as one of constant density."""
        if (count := int(np.searchsorted(self.edges, width)) - 1) < 2:
            return self
        first = np.broadcast_to(self.panel_masses[:count].sum(axis=0) / self.edges[count], self.values[:1].shape)
        return replace(
            self, edges=np.append(0, self.edges[count:]), values=np.concatenate([first, self.values[count:]])
        )

    def resolving(self, width: float, end: float) -> Floats:
        """Edges up to `end` or the reach, with no panel wider than `width`."""
        edges = truncate(self.edges, min(end, self.reach()))
        return subdivide(edges, np.maximum(np.ceil(np.diff(edges) / width), 1).astype(np.intp))

    def discounted(self, rate: float) -> "Table":
        """The measures times exp(−rate·t)."""
        if rate == 0:
            return self
        fine = self.on(self.resolving(2 / rate, 50 / rate))
        factor = np.exp(-rate * gauss.nodes_between(fine.edges[:-1], fine.edges[1:]))
        masses = self.atom_masses * np.exp(-rate * self.atom_times)[:, None]
        return replace(fine, values=fine.values * factor[:, :, None], atom_masses=masses)


def _rule_error(size: Floats, misfit: Floats) -> Floats:
    """What the Gauss rule loses of a panel's integral."""
    return misfit * np.sqrt(np.minimum(1, misfit / (size + 1e-300)))


def _rounding(size: Floats, steepness: Floats) -> Floats:
    """What rounding does, from that integral and from the panel's slope times its place."""
    return EPSILON * (_SUM_ROUNDINGS * size + _NODE_ROUNDINGS * steepness)


def judge_panels(edges: Floats, rows: Floats, tolerance: float) -> tuple[Integers, float]:
    """For functions that are only to be integrated and are nowhere negative, each a row of values at the nodes.

    Returns into how many parts to cut each panel, so that the rule loses at most `tolerance` of a total on it, and
    the largest relative error of a total on the present panels. The estimates are those of `tabulate`.
    """
    high = edges[1:]
    widths = high - edges[:-1]
    mean, slope, last_but_one, last = np.abs(_SUMMARY @ rows.reshape(-1, gauss.ORDER).T).reshape(4, len(rows), -1)
    size = widths * mean
    totals, lost = size.sum(axis=1), _rule_error(size, widths * (last_but_one + last))
    excess = (lost / (totals + _LOST)[:, None]).max(axis=0) / tolerance
    error = float(((lost.sum(axis=1) + _rounding(totals, slope @ high)) / (totals + _LOST)).max())
    if excess.max() <= 1:
        return np.ones(len(high), dtype=np.intp), error
    return np.where(excess > 1, parts_for(excess ** (2 / 3)), 1).astype(np.intp), error


def tabulate(density: Callable[[Floats], Floats], edges: Floats, *, tolerance: float = 1e-13) -> Table:
    """Split panels until each column's polynomials are right to `tolerance`, relative to that column's own mass.

    `density` maps times to an array of times × columns. The last two Legendre coefficients of a panel measure
    its misfit. The Gauss rule is exact to twice the degree, so the error of a total is far below the misfit, and
    is estimated as misfit^1.5. The rounding of the nodes themselves, which a steep density feels, is added.
    """
    low, high = edges[:-1], edges[1:]
    done: list[tuple[Floats, Floats]] = []
    mass: Floats = np.zeros(1)
    error: Floats = np.zeros(1)
    stored = 0
    for round_ in range(_MAX_ROUNDS):
        nodes = gauss.nodes_between(low, high)
        values = density(nodes.ravel()).reshape(*nodes.shape, -1)
        width = (high - low)[:, None]
        series = np.abs(_TELLING @ values)
        size = width * (_MEAN @ np.abs(values))
        misfit = width * (series[:, 1] + series[:, 2])
        excess = (misfit / (tolerance * (mass + size.sum(axis=0)) + 1e-290)).max(axis=1, initial=0)
        rough = (excess > 1) & (high - low > 1e-13 * high) & (high > 1e-280)
        if round_ == _MAX_ROUNDS - 1 or stored + 3 * values.size > _MAX_VALUES or rough.sum() > 4000:
            rough[:] = False
        fit = ~rough
        done.append((low[fit], values[fit]))
        stored += done[-1][1].size
        mass = mass + size[fit].sum(axis=0)
        error = error + (_rule_error(size, misfit) + _rounding(size, series[:, 0] * high[:, None]))[fit].sum(axis=0)
        if not rough.any():
            break
        if round_ or stored + (MOST_PARTS + 1) * values.size > _MAX_VALUES:
            middle = np.where(low[rough] > 0, (low[rough] + high[rough]) / 2, high[rough] / 4)
            low, high = np.concatenate([low[rough], middle]), np.concatenate([middle, high[rough]])
        else:
            low, high = split_by_misfit(low[rough], high[rough], excess[rough])
    starts = np.concatenate([start for start, _ in done])
    order = np.argsort(starts)
    values = np.concatenate([part for _, part in done])[order]
    return Table(np.append(starts[order], edges[-1]), values, np.empty(0), np.empty((0, values.shape[2])), error)


def integrate(function: Callable[[Floats], Floats], edges: Floats) -> float:
    """The integral of one function over the panels."""
    return float(tabulate(lambda t: function(t)[:, None], edges, tolerance=1e-11).totals()[0])
