"""The curves and periods of Kijima II, from generators of rising order until two of them agree.

A life with kinks sends them through the ages, where polynomials converge slowly. The first failure, which has the
worst of them, is then taken from the life itself, and the largest difference at any time stands for the error at all.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature.chebyshev import Panels, misfit, nodes_of, series_of
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.numerics.ties import TIE
from sojourn_models.replacement.counts import require_room
from sojourn_models.replacement.cycle import ReplacementCycle
from sojourn_models.replacement.effort import Effort
from sojourn_models.replacement.virtual_age.age_generator import AgeGenerator, age_mesh, generators, top_age
from sojourn_models.replacement.virtual_age.ageing import Ageing, Aim
from sojourn_models.replacement.virtual_age.evolution import Evolution, advance_tails
from sojourn_models.schema import Floats

_MAX_PANELS = 300
_KINKED_SIZE = 400
"""The size of a generator past which a life with kinks gains too little for the work."""
_SAFETY, _KINKED_SAFETY = 2.0, 4.0
"""The error over the difference of two orders. At first-order convergence the error is three times that difference."""
_NOISE = 2000 * EPSILON
"""The rounding of some fifty squarings, for each failure."""
_RARE = 1e-3
"""The tail at which a period's distribution ends, as a part of the tolerance."""


class _Resolution(NamedTuple):
    generator: AgeGenerator
    evolution: Evolution
    unrepaired: Evolution | None
    """The same up to the first failure, if that is to be taken from the life instead."""


class KijimaTwo:
    """The failures up to `end` of a life that has a density."""

    def __init__(self, ageing: Ageing, end: float, aim: Aim, effort: Effort) -> None:
        self._ageing, self._aim, self._budget = ageing, aim, effort.budget
        life = ageing.life
        top = min(top_age(ageing, end), ageing.age + 2 * end)
        first_atom = float(np.append(life.atoms().times, math.inf)[0])
        if first_atom <= min(top, (ageing.age + end) * (1 + TIE)):
            message = (
                "kijima_2 cannot follow a life that has both a density and fixed values which a part can reach. Give "
                "each fixed value a spread, such as a lognormal's, or use kijima_1."
            )
            raise TooLarge(Fault(("lifetime",), message))
        top = min(top, (ageing.age + end + first_atom) / 2)
        self._kinked = bool((life.kinks() <= top).any())
        self._first = ReplacementCycle(life, ageing.age, math.inf)
        edges = self._first_edges(end)
        limit = self._budget.spent + 1e-6 * effort.work / 3  # The next order costs about twice all before it.
        found: list[_Resolution] = []
        for generator in generators(ageing, age_mesh(ageing, top, aim, fronts=True), aim):
            unrepaired = Evolution(generator, end, self._budget, repaired=False) if self._kinked else None
            found = [*found[-1:], _Resolution(generator, Evolution(generator, end, self._budget), unrepaired)]
            if len(found) == 2:
                edges, settled = self._fit(edges, *found)
                if settled:
                    break
                if self._budget.spent > limit or (self._kinked and len(generator.one) > _KINKED_SIZE):
                    self._budget.unsettled += 1
                    break
        self._resolutions = found[::-1] if aim.rates else []

    def _first_edges(self, end: float) -> Floats:
        ageing = self._ageing
        least = min(ageing.negligible_start(self._aim), end / 4)
        ladder = end * 0.25 ** np.arange(math.log(end / least, 4) + 1)
        kinks = ageing.life.kinks() - ageing.age
        return np.union1d(np.append(0, ladder), kinks[(kinks > 0) & (kinks < end)])

    def _values(self, resolution: _Resolution, t: Floats) -> Floats:
        """The mean and the rate, along a new first axis. For a life with kinks the rate lacks the first failure's."""
        laws = resolution.evolution.at(t.ravel())
        if resolution.unrepaired:
            laws -= resolution.unrepaired.at(t.ravel())
            laws[:, -1] += self._first.spread(t.ravel())
        return np.array([laws[:, -1], laws[:, :-1] @ resolution.generator.hazard]).reshape(2, *t.shape)

    def _allowed(self, edges: Floats, values: Floats) -> Floats:
        aim, top = self._aim, np.abs(values).max(axis=2)
        life = np.minimum(self._ageing.life.expectation(), edges[1:])
        mean = np.maximum(top[0], aim.floor) * np.maximum(aim.clear / edges[1:], 1) ** 2
        rate = np.where((edges[1:] >= aim.clear) & aim.rates, np.maximum(top[1], aim.floor / life), np.inf)
        mean[0] = np.inf  # No halving resolves a pole at 0.
        return np.asarray((aim.tolerance + 4 * _NOISE * top[0]) * np.array([mean, rate]))

    def _fit(self, edges: Floats, coarse: _Resolution, fine: _Resolution) -> tuple[Floats, bool]:
        """Set the curves, on panels that are halved until their misfit is below the aim or the orders' difference."""
        for _ in range(12):
            values, rough = (self._values(one, nodes_of(edges)) for one in (fine, coarse))
            series, gap, allowed = series_of(values), np.abs(values - rough).max(axis=2), self._allowed(edges, values)
            if self._kinked:
                gap = np.maximum(gap, gap[:, 1:].max(axis=1, keepdims=True))
            split = (misfit(series) > np.maximum(allowed, gap / 4)).any(axis=0)
            fitted, edges = edges, subdivide(edges, 1 + split.astype(np.intp))
            if not split.any() or len(edges) > _MAX_PANELS:
                break
        error = (_KINKED_SAFETY if self._kinked else _SAFETY) * gap + _SAFETY * misfit(series)
        top = np.abs(values).max(axis=2)
        error += _NOISE * top * (1 + top[0])
        self.mean = Panels(fitted, series[0], error[0])
        """The expected number of failures."""
        self._rate = Panels(fitted, series[1], error[1])
        return fitted, bool((gap <= allowed).all())

    def rate(self, t: Floats, slack: Floats) -> Estimate[Floats]:
        """The rate just after each positive time."""
        found = self._rate.at(t)
        return found + Estimate.exact(self._first.density(t, slack)) if self._kinked else found

    def tails(self, start: Floats, end: Floats, slack: Floats) -> list[tuple[Floats, Floats]]:
        """For each period, P(N > j): by the fine order, and by the coarse one with fewer steps."""
        most = max(float((self.mean.at(end).value - self.mean.at(start).value).max()), 0)
        levels = int(most + 9 * math.sqrt(most)) + 10
        spread = math.sqrt(self._ageing.life.variance())
        steps = 8 + 2 * math.sqrt(most) + min(float((end - start).max()) / spread, 40)
        gap = math.inf
        fine, coarse = self._resolutions
        rare = _RARE * self._aim.tolerance * self._aim.floor
        for _ in range(1 if self._kinked else 3):
            require_room(len(start), levels)
            while np.abs((found := self._tails(fine, start, end, slack, levels, steps))[:, -1]).max() > rare:
                require_room(len(start), levels := 2 * levels)
            rough = self._tails(coarse, start, end, slack, levels, 0.7 * steps)
            before, gap = gap, np.abs(found - rough).sum(axis=1).max()
            allowed = self._aim.tolerance * max(math.sqrt(most), self._aim.floor) + 10 * self.mean.error[1:].max()
            if gap <= allowed or gap > before / 2 or self._budget.spent > self._budget.total / 4:
                break
            steps *= 2
        return list(zip(found, rough, strict=True))

    def _tails(self, own: _Resolution, start: Floats, end: Floats, slack: Floats, levels: int, steps: float) -> Floats:
        """Periods × levels. Each length goes on from the one before, by steps of at most 1 / `steps` of itself."""
        laws, lengths = own.evolution.at(start)[:, :-1], end - start
        found = np.zeros((len(start), levels))
        tails, reached = np.zeros((levels, laws.shape[1])), 0.0
        for row in np.argsort(lengths):
            if (span := lengths[row] - reached) > slack[row] / 100:
                tails = advance_tails(own.generator, tails, span, math.ceil(steps * span / lengths[row]), self._budget)
                reached = lengths[row]
            found[row] = tails @ laws[row]
        return found
