"""The curves of the commonest block that jumps: one machine with PM of a fixed length at a fixed age.

A diagram reads such a block right at its jumps and corners, where a general series converges worst. Here they are
summed in time instead. Let F be the transform of the failures before the age τ, k = F·G that of a cycle that ends in a
repair, b = p·exp(−sτ) that of a recall, and a that of a cycle that ends in a PM. With q = 1/(1 − a), the cycles begin
with the transform

    M = 1/(1 − a − k) = q + k·q² + k²·q²·M,

the stops have (F + b)·M, and the repairs k·M. Since q is a train of atoms, a term with at most one failure is a sum of
shifted copies of one function. Only the smooth rest goes into a filtered Fourier series, whose last band gives an error
for each time. Barlow and Proschan, Mathematical Theory of Reliability (1965), has the model.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import erfc

from sojourn_models.distributions import Deterministic, Law, mesh_for
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.table import Table, tabulate
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.numerics.ties import TIE, split
from sojourn_models.schema import Complexes, Floats
from sojourn_models.systems import Measurable, Unit

_PERIOD, _DECAY = 4.0, 32.0
"""The series' period, in horizons. Aliasing is exp(−32) = 1e-14, and rounding grows by at most exp(32/4)."""
_TERMS_PER_CYCLE = 32
"""The spectrum has a peak at each multiple of the cycles' frequency, and the last band must hold several."""
_FEWEST_TERMS, _MOST_TERMS = 1 << 12, 1 << 18
_MOST_CYCLES, _MOST_KINKS = 500, 8
_NEGLIGIBLE = 1e-17
_TABLE_ERROR = 2e-13
"""The relative error of the laws' tables, which each cycle brings in once."""


class AgeReplacement:
    """One machine, from new until a horizon."""

    def __init__(self, life: Law, repair: Law, age: float, pm: float, horizon: float) -> None:
        self._life, self._repair, self._horizon = life, repair, horizon
        self._age, self._cycle, self._recalled = age, age + pm, float(life.sf(age))
        self.cycles = horizon / min(self._cycle, life.expectation() + repair.expectation())
        self._known: dict[int, tuple[Series, Complexes]] = {}

    @staticmethod
    def of(system: Measurable, horizon: float) -> "AgeReplacement | None":
        """None unless the system is such a machine, with few enough cycles and kinks."""
        if not (isinstance(system, Unit) and isinstance(system.recall, Deterministic)):
            return None
        life, repair = system.lifetime, system.repair
        if not isinstance(system.pm, Deterministic) or len(life.atoms().times):
            return None
        found = AgeReplacement(life, repair, system.recall.value, system.pm.value, horizon)
        return (
            found if found.cycles <= _MOST_CYCLES and len(life.kinks()) + len(repair.kinks()) <= _MOST_KINKS else None
        )

    @cached_property
    def _tables(self) -> tuple[Table, Table]:
        """The failures before the age, and the repair."""
        life, repair, (times, masses) = self._life, self._repair, self._repair.atoms()
        edges = mesh_for([life], kinks=[self._age])
        failures = tabulate(lambda t: life.pdf(t)[:, None], edges[edges <= self._age])
        repairs = tabulate(lambda t: repair.pdf(t)[:, None], mesh_for([repair]))
        return failures, repairs.with_atoms(times, masses[:, None])

    def _failed(self, t: Floats) -> Floats:
        return self._life.cdf(t.clip(0, self._age))

    @cached_property
    def _repaired(self) -> Table:
        """The chance that the first cycle has ended in a repair, for the repairs whose length is not fixed."""
        failures, repairs = self._tables
        ages, lengths = failures.edges, repairs.edges[repairs.edges <= repairs.reach()]
        # The first panels that hold nothing may as well be one.
        ages = ages[np.append(ages[1:] * self._failed(ages[1:]) > _NEGLIGIBLE * self._repair.expectation(), True)]
        lengths = np.append(0, lengths[np.append(self._repair.cdf(lengths[1:]) > _NEGLIGIBLE, True)])

        def chance(t: Floats) -> Floats:
            edges = np.hstack([np.broadcast_to(lengths, (len(t), len(lengths))), t[:, None] - np.append(0, ages)])
            edges = np.sort(edges.clip(0, np.minimum(t, lengths[-1])[:, None]))
            row, panel = np.nonzero(widths := np.diff(edges))
            nodes = gauss.nodes_between(edges[row, panel], edges[row, panel + 1])
            parts = (self._repair.pdf(nodes) * self._failed(t[row, None] - nodes)) @ gauss.WEIGHTS
            return np.bincount(row, parts * widths[row, panel] / 2, len(t))[:, None].astype(np.float64)

        scales = self._repair.expectation() * 2.0 ** np.arange(-3, 6)
        starts = np.concatenate([[0, self._age], self._life.kinks()[self._life.kinks() < self._age]])
        marks = np.add.outer(starts, np.concatenate([[0], scales, self._repair.kinks()])).ravel()
        end = 2 * self._horizon
        return tabulate(chance, np.unique(np.append(marks[marks < end], end)), tolerance=1e-14)

    def _first_repair(self, t: Floats) -> Floats:
        """The chance that the first cycle has ended in a repair, and its error."""
        table, (lengths, masses) = self._repaired, self._repair.atoms()
        misfit = np.append(0, np.abs(table.series[:, -2:, 0]).sum(axis=1))[np.searchsorted(table.edges, t)]
        return np.array([table.density(t)[:, 0] + self._failed(t[:, None] - lengths) @ masses, misfit])

    def _few_failures(self, times: Floats) -> Estimate[Floats]:
        """From the terms that are summed in time: the unavailability, the stops, the repairs and the chance of a PM."""
        values, errors = np.zeros((2, len(times), 4))
        whole, since = split(times, TIE * times, self._cycle)
        in_pm = since >= self._age - TIE * times
        for count in range(int(whole.max(initial=0)) + 1):
            if (count + 1) * (chance := self._recalled**count) < _NEGLIGIBLE:
                break
            own = np.flatnonzero(whole >= count)
            t, last, recall = times[own] - count * self._cycle, whole[own] == count, chance * self._recalled
            first, later = chance * self._first_repair(t), (count + 1) * recall * self._first_repair(t - self._age)
            stops = chance * self._failed(t) + later[0]
            ended, resting = (count + 1) * recall * self._first_repair(t - self._cycle), recall * (last & in_pm[own])
            down, serviced = stops - (count + 1) * first[0] + resting, later[0] - ended[0] + resting
            values[own] += np.column_stack([down, stops + recall * (~last | in_pm[own]), first[0], serviced])
            errors[own] += (later[1] + ended[1] + (count + 1) * (first[1] + 4 * EPSILON * first[0]))[:, None]
        return Estimate(values, errors)

    def _rest(self, terms: int) -> tuple[Series, Complexes]:
        """The transforms of what is left of the four."""
        if terms not in self._known:
            series = Series(_PERIOD * self._horizon, _DECAY, terms)
            s, (fails, repair) = series.frequencies, (series.transform(table)[:, 0] for table in self._tables)
            k, a = fails * repair, self._recalled * np.exp(-s * self._cycle)
            q, starts = 1 / (1 - a), 1 / (1 - a - k)
            twice = (k * q) ** 2 * starts
            b = self._recalled * np.exp(-s * self._age)
            stops = fails * k * q**2 + (fails + b) * twice
            rest = np.column_stack([stops - twice, stops, twice / q, (b - a) * twice]) / s[:, None]
            self._known = {terms: (series, rest)}
        return self._known[terms]

    def curves(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        """Times × (the availability, the expected stops, the expected repairs, the chance that a PM runs)."""
        known, known_error = self._few_failures(times)
        fewest = 1 << math.ceil(math.log2(max(_FEWEST_TERMS, _TERMS_PER_CYCLE * _PERIOD * self.cycles)))
        terms = max([fewest, *self._known])
        while True:
            series, rest = self._rest(terms)
            fine, rough = (erfc(11 * (np.arange(terms) / end - 0.5))[:, None] / 2 for end in (terms, terms / 2))
            band = np.abs(series.invert(rest * (fine - rough), times))
            if (missed := float((band / np.maximum(1, known)).max()) / tolerance) <= 1 or terms >= _MOST_TERMS:
                break
            terms = min(terms * (4 if missed > 16 else 2), _MOST_TERMS)
        values = known + series.invert_real(rest * fine, times)
        size = 2 / series.period * np.abs(rest).sum(axis=0) * np.exp(_DECAY * times / series.period)[:, None]
        errors = known_error + band + 16 * EPSILON * size + _TABLE_ERROR * (1 + np.abs(values[:, 1:2]))
        values[:, 0] = 1 - values[:, 0]
        return Estimate(values, errors)
