"""Kijima I. The age after a repair depends only on its time s, so the rate of failures m solves a Volterra equation.

A part has failed by time t just if one of its failures is the last before t:

    ∫ over (0, t] of S(t − s | v(s))·m(s) ds = P(the first failure comes by t).

This form of the generalised renewal equation (Kijima and Sumita, 1986) has a bounded kernel, and stays well conditioned
however often an old part fails. In a period (a, b], let C_j(t) be E[max(N(a, t] − j, 0)]. Then C_0 is known, and
C_(j+1) = C_j − ∫ over (a, t] of S(t − s | v(s)) dC_j(s). The error is the difference between two orders of polynomial.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature.chebyshev import DEGREE, Panels
from sojourn_models.numerics.quadrature.mesh import subdivide
from sojourn_models.numerics.rounding import EPSILON, MANY_ROUNDINGS
from sojourn_models.numerics.ties import TIE, snapped
from sojourn_models.replacement.counts import require_room
from sojourn_models.replacement.effort import Effort, out_of_work
from sojourn_models.replacement.virtual_age.ageing import Ageing, Aim
from sojourn_models.replacement.virtual_age.fixed_failures import Repairs, failed_from_density, generations
from sojourn_models.replacement.virtual_age.survival_weights import SurvivalWeights
from sojourn_models.schema import Floats

_FINE, _COARSE = DEGREE, 12
_MAX_PANELS, _MAX_BREAKS, _MAX_ROUNDS = 200, 80, 30
_SAFETY = 2.0
"""The error is this many times the difference between the orders, which at a kink converge at like speeds."""
_NOISE = 1000 * EPSILON
"""The rounding in a panel's coefficients, for each failure: finding them amounts to a differentiation."""


def _roughness(unknowns: Floats) -> Floats:
    """The failures in each panel that the coarse order cannot place."""
    return np.asarray(np.abs(unknowns[..., _COARSE - 1 : _COARSE + 1]).sum(axis=-1))


def _refined(edges: Floats, excess: Floats) -> Floats | None:
    """The panels whose `excess` is above 1 halved, the worst first; None if there are none, or no room."""
    excess = np.where(np.diff(edges) > 1e-9 * edges[1:], excess, 0)
    worst = np.argsort(-excess)[: max(min(int((excess > 1).sum()), _MAX_PANELS + 1 - len(edges)), 0)]
    return subdivide(edges, 1 + np.isin(np.arange(len(excess)), worst).astype(np.intp)) if len(worst) else None


def _mesh(start: float, end: float, breaks: Floats, soft: Floats) -> Floats:
    """Edges at the breaks, and at those soft points that make no sliver."""
    edges = np.concatenate([[start], breaks[(breaks > start + TIE * end) & (breaks < end * (1 - TIE))], [end]])
    for point in soft[(soft > start) & (soft < end)].tolist():
        index = int(np.searchsorted(edges, point))
        low, high = edges[index - 1], edges[index]
        if high - point > (point - low) / 4 and point - low > min(low - start, high - point) / 8:
            edges = np.insert(edges, index, point)
    return edges


class KijimaOne:
    """The failures up to `end` that have a life from the density in their history."""

    def __init__(self, ageing: Ageing, fixed: Repairs, end: float, aim: Aim, effort: Effort) -> None:
        self._ageing, self._fixed, self._aim, self._effort = ageing, fixed, aim, effort
        self._sources = Repairs.joined([Repairs.start(ageing), fixed])
        kinks = ageing.life.kinks()
        if len(kinks):  # A rate is the one just after its time, so the last time needs a panel after it.
            end = min(1.01 * end, (end + ageing.explosion) / 2)
        # A kink is reached by the part as it is, by one repaired at once, and by the age that a repair leaves.
        age, kept = ageing.age, ageing.kept
        firsts = np.concatenate([kinks - age, kinks - kept * age, kinks / kept - age])
        heaviest = np.argsort(-fixed.masses)[: int((fixed.masses > aim.tolerance * aim.floor / 100).sum())]
        self._breaks = self._descendants(np.append(firsts, fixed.times[heaviest]), end)
        edges = _mesh(0.0, end, self._breaks, self._first_points(end))
        limit = effort.budget.spent + 1e-6 * effort.work
        for _ in range(_MAX_ROUNDS):
            mean, rate, unknowns = self._solve(edges, _FINE)
            finer = _refined(edges, self._excess(edges, mean, unknowns))
            if finer is None or effort.budget.spent > limit:
                break
            solved, edges = edges, finer
        else:
            edges = solved
        effort.budget.hurried |= finer is not None
        rough_mean, rough_rate, _ = self._solve(edges, _COARSE)
        total, width = np.abs(mean.sum(axis=1)), np.diff(edges)
        error = _SAFETY * np.abs(mean - rough_mean).sum(axis=1) + MANY_ROUNDINGS * total
        self.mean = Panels(edges, mean, error)
        """Their expected number."""
        error = _SAFETY * np.abs(rate - rough_rate).sum(axis=1) + _NOISE * np.minimum(total, 1) / width
        self._rate = Panels(edges, rate, error + _NOISE * np.abs(rate[:, 0]))

    def _descendants(self, times: Floats, end: float) -> Floats:
        """These times, and those at which a part that was repaired at one of them reaches a kink of its life."""
        ageing, found = self._ageing, np.empty(0)
        for _ in range(_FINE):
            times = times[(times > 0) & (times < end)][: _MAX_BREAKS - len(found)]
            found = np.sort(np.append(found, times))
            found = found[np.diff(found, prepend=0) > TIE * found]
            hours = ageing.life.kinks() - ageing.kept * (ageing.age + times[:, None])
            if not len(times := np.unique((times[:, None] + hours)[hours > 0])):
                break
        return found

    def _first_points(self, end: float) -> Floats:
        ageing = self._ageing
        with np.errstate(divide="ignore"):
            first_gap = float(1 / ageing.life.hazard(ageing.age)) if ageing.age else math.inf
        least = max(ageing.negligible_start(self._aim), ageing.kept * ageing.age / 4)
        least = max(min(least, first_gap, ageing.life.expectation(), end), 1e-70 * end)
        points = [ageing.steep_ages - ageing.age, least * 4.0 ** np.arange(math.log(end / least, 4))]
        if ageing.explosion < math.inf:
            points.append(ageing.explosion * (1 - 0.5 ** np.arange(1, 40)))
        return np.sort(np.concatenate(points))

    def _solve(self, edges: Floats, order: int) -> tuple[Floats, Floats, Floats]:
        """The series of the mean and of the rate, and the unknowns."""
        budget = self._effort.budget
        weights = SurvivalWeights(self._ageing, edges, order, budget)
        try:
            unknowns = weights.solve(failed_from_density(self._ageing, self._sources, weights.nodes, budget))
        except np.linalg.LinAlgError:
            raise out_of_work() from None
        mean, rate = np.zeros((2, len(unknowns), DEGREE + 1))
        mean[:, : order + 1] = chebyshev.chebint(unknowns, lbnd=-1, axis=1) / 2
        mean[1:, 0] += np.cumsum(mean[:-1].sum(axis=1))
        rate[:, :order] = unknowns / np.diff(edges)[:, None]
        return mean, rate, unknowns

    def _excess(self, edges: Floats, mean: Floats, unknowns: Floats) -> Floats:
        """Each panel's roughness over what is allowed."""
        aim, total, gain = self._aim, np.abs(mean.sum(axis=1)), np.abs(unknowns[:, 0])
        width, read = np.diff(edges), edges[1:] >= aim.clear
        allowed = aim.tolerance * np.maximum(total, aim.floor) * np.maximum(aim.clear / edges[1:], 1) ** 1.5
        if aim.rates:
            least = aim.floor * width / np.minimum(self._ageing.life.expectation(), edges[1:])
            allowed = np.where(read, np.minimum(allowed, aim.tolerance * (gain + least)), allowed)
        excess = _roughness(unknowns) / (allowed + _NOISE * (gain + np.minimum(total, 1)))
        if not self._ageing.age and edges[1] <= self._ageing.negligible_start(aim):
            excess[0] = 0  # No halving resolves a pole at 0.
        return np.asarray(excess)

    def rate(self, t: Floats, slack: Floats) -> Estimate[Floats]:
        """Their rate just after each positive time."""
        placed = snapped(t, slack + TIE * self._ageing.age, self._breaks)
        return self._rate.at(np.nextafter(placed, np.inf))

    def tails(self, start: Floats, end: Floats, slack: Floats) -> list[tuple[Floats, Floats]]:
        """For each period, P(N > j) for all its failures: by the fine order, and by the coarse one."""
        return [self._period(*one) for one in zip(start.tolist(), end.tolist(), slack.tolist(), strict=True)]

    def _period(self, start: float, end: float, slack: float) -> tuple[Floats, Floats]:
        ageing, aim, budget = self._ageing, self._aim, self._effort.budget
        slack += TIE * ageing.age
        fixed = [self._fixed.within(start + slack, end + slack)]
        fixed += generations(ageing, fixed[0], end + slack, budget)
        edges = self._period_mesh(start, end)
        best, least = (np.empty(0), np.empty(0)), math.inf
        for _ in range(_MAX_ROUNDS):
            (fine, roughness), (coarse, _) = (self._levels(edges, order, fixed) for order in (_FINE, _COARSE))
            size = max(len(fine), len(coarse))
            fine, coarse = (np.append(one, np.zeros(size - len(one))) for one in (fine, coarse))
            gap = float(np.abs(fine - coarse).sum())
            if gap < least:
                best, least = (fine, coarse), gap
            total = float(np.abs(fine).sum())
            if least <= aim.tolerance * max(total**0.5 if total > 1 else total, aim.floor) + size * _NOISE * total:
                break
            finer = _refined(edges, 30 * roughness / (roughness.max() + 1e-300))
            if finer is None or budget.spent > budget.total / 2:
                break
            edges = finer
        if least == math.inf:
            raise out_of_work()
        return best

    def _period_mesh(self, start: float, end: float) -> Floats:
        """The j-th failure of the period is spread over about √j gaps, and the first may follow a singular survival."""
        ageing, known = self._ageing, self.mean.edges
        inner = np.concatenate([[start], known[(known > start) & (known < end)], [end]])
        counted = self.mean.at(inner).value
        require_room(1, 100 * (counted[-1] - counted[0]))
        steps = counted[0] + np.arange(2, math.sqrt(max(counted[-1] - counted[0], 0)), 2) ** 2
        least = max(ageing.kept * (ageing.age + start), 1e-4 * min(end - start, ageing.life.expectation()))
        graded = start + least * 4.0 ** np.arange(math.log(max((end - start) / least, 1), 4))
        breaks = self._breaks
        if len(ageing.life.kinks()):
            breaks = np.union1d(breaks, self._descendants(np.array([start]), end))
            breaks = breaks[np.diff(breaks, prepend=0) > TIE * breaks]
        return _mesh(start, end, breaks, np.concatenate([inner, np.interp(steps, counted, inner), graded]))

    def _levels(self, edges: Floats, order: int, fixed: list[Repairs]) -> tuple[Floats, Floats]:
        """P(N > j), which is NaN if the mesh is too coarse to be stable, and the roughness of each panel."""
        budget = self._effort.budget
        weights = SurvivalWeights(self._ageing, edges, order, budget)
        known = self.mean.at(np.append(edges[0], weights.nodes)).value
        values = known[1:] - known[0]
        most = 10 * (abs(values[-1]) + sum(one.masses.sum() for one in fixed)) + 1
        excesses: list[float] = []
        roughness = np.zeros(len(edges) - 1)
        while True:
            own = fixed[len(excesses)] if len(excesses) < len(fixed) else None
            excesses.append(values[-1] + (own.masses.sum() if own else 0))
            size = np.abs(values).max()
            if not size < most:
                return np.array([np.nan]), roughness
            if size < 1e-17 * most and len(excesses) >= len(fixed):
                return -np.diff(excesses, append=0), roughness
            budget.charge(25 + weights.matrix.size / 2000)
            unknowns = weights.slope(values)
            roughness = np.maximum(roughness, _roughness(unknowns))
            values = values - weights.matrix @ unknowns.ravel()
            if own and len(own.times):
                values += failed_from_density(self._ageing, own, weights.nodes, budget)
