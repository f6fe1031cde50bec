"""Kijima II. The virtual age w is a Markov process, which grows with time and falls to q·w at the hazard rate h(w).

Its generator, A u = u′(w) + h(w)·(u(q·w) − u(w)), is projected on Legendre polynomials over a graded mesh of ages, each
element taking its boundary value from the next: the upwind discontinuous Galerkin method. Values at the edges converge
at twice the order. Hesthaven and Warburton, Nodal Discontinuous Galerkin Methods (2008).

Unless the life ends there, ageing slows smoothly to a halt in the last element, which no part reaches. A hard boundary
would send a front down through the ages, and the ripples ahead of it would spoil the eighth digit.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.numerics.ties import TIE, snapped
from sojourn_models.replacement.virtual_age.ageing import Ageing, Aim
from sojourn_models.schema import Floats, Integers

_ORDERS = (6, 8, 11, 15, 20, 27, 36, 48)
_MAX_SIZE = 1600
_UNREACHED = 50.0
"""Minus the logarithm of the chance to reach the top of the mesh."""
_OLDEST = 1e100
"""The highest age that a mesh reaches, in mean lives."""
_HORIZONS = 2.0
"""A mesh reaches this many horizons past the age at time 0, as polynomials carry a little faster than time does."""
_THRIFT = 0.65
"""The part of the order that the thinnest element goes without."""
_HALT = 8
"""Across the last element the speed of ageing is 1 − x to this power."""
_STEADY = Aim(1e-11, 1e-4, math.inf, rates=False)


def top_age(ageing: Ageing, horizon: float) -> float:
    """An age that a part all but never reaches; infinite if there is none in range.

    Repairs undo one unit of cumulative hazard for each factor 1/q of age, and what is left over makes a climb unlikely.
    One more factor of the age allows for the long time that a part may spend up there.
    """
    mean = ageing.life.expectation()
    low = max(ageing.age, min(mean, horizon) / 1000)
    high = min(ageing.longest, ageing.age + _HORIZONS * horizon, _OLDEST * mean)
    if high <= low:
        return high
    ages = np.geomspace(low, high, 400)
    for _ in range(3):
        climb = np.minimum(ageing.life.cumulative_hazard(ages), 1e300) - np.log(ages) * (1 - 1 / math.log(ageing.kept))
        beyond = climb - np.minimum.accumulate(climb) > _UNREACHED
        if not beyond.any():
            return high if high < _OLDEST * mean else math.inf
        last = int(beyond.argmax())
        top, ages = float(ages[last]), np.append(ages[: last - 1], np.linspace(ages[last - 1], ages[last], 40))
    return ageing.life.onto_kink(max(top, ageing.age * (1 + 1e-9)))


def age_mesh(ageing: Ageing, top: float, aim: Aim, *, fronts: bool) -> Floats:
    """Edges from 0 to the top. If `fronts` travel through the ages, no element is wider than a few of the life's."""
    life, kinks = ageing.life, ageing.life.kinks()
    echoes = np.outer(
        ageing.kept ** -np.arange(min(8, 40 // (len(kinks) + 1), -200 / math.log(ageing.kept)) + 1), kinks
    )
    hard = np.append(echoes if ageing.has_density else kinks, [ageing.age, top])
    hard = np.unique(snapped(hard, TIE * hard, kinks))
    edges = np.append(0, hard[(hard <= top) & (np.diff(hard, prepend=0) > TIE * hard)])
    if not ageing.has_density:
        return _with_halt(ageing, edges)
    least = min(ageing.negligible_start(aim), top / 4)
    soft = [least * 4.0 ** np.arange(math.log(top / least, 4)), ageing.steep_ages]
    if fronts:
        reach = min(top, kinks[-1] if len(kinks) else life.expectation())
        width = max((0.25 if len(kinks) else 2) * math.sqrt(life.variance()), reach / 24)
        soft.append(np.arange(width, reach, width))
        if top >= ageing.longest:  # The hazard has a pole there.
            soft.append(top - width * 0.5 ** np.arange(5))
    for point in np.concatenate(soft[::-1] if len(kinks) else soft).tolist():
        index = int(np.searchsorted(edges, point))
        if 0 < point < top:
            below, above = point - edges[index - 1], edges[index] - point
            if min(below, above) > min(max(below, above), point, 4 * (ageing.longest - point)) / 8:
                edges = np.insert(edges, index, point)
    return _with_halt(ageing, edges)


def _with_halt(ageing: Ageing, edges: Floats) -> Floats:
    """One more element, as wide as those before it unless the hazard soars or a fixed value comes first."""
    life, top = ageing.life, edges[-1]
    if top >= ageing.longest:
        return edges
    ends = top + np.diff(edges)[-2:].max() * 0.5 ** np.arange(40)
    atoms = np.append(life.atoms().times, math.inf)
    mild = (life.cumulative_hazard(ends) < 8 * life.cumulative_hazard(top) + 10) & (ends < atoms[atoms > top][0])
    return np.append(edges, ends[mild.argmax()])


def _halting(order: int) -> Floats:
    """The slope of each polynomial, times the speed of ageing in the last element, against each polynomial."""
    nodes, weights = legendre.leggauss(order + _HALT)
    slopes = gauss.basis(nodes, order - 1) @ legendre.legder(np.eye(order))
    return np.asarray(gauss.basis(nodes, order).T * (weights * (1 - ((nodes + 1) / 2) ** _HALT)) @ slopes)


class AgeGenerator:
    """A = `staying` + `failing`, on the coefficients of a function of the age."""

    def __init__(self, ageing: Ageing, edges: Floats, orders: Integers) -> None:
        self._ageing, self._edges = ageing, edges
        self.order = order = int(orders.max())
        count, degrees = len(edges) - 1, np.arange(order)
        self._signs = (-1.0) ** degrees
        staying, failing = np.zeros((2, count, order, count, order))
        own = np.arange(count)
        slope = 2.0 * ((degrees > degrees[:, None]) & ((degrees + degrees[:, None]) % 2 == 1))
        staying[own, :, own] = slope - 1
        ends = edges[-1] >= ageing.longest
        if not ends:
            staying[-1, :, -1] = _halting(order)
        if ageing.has_density:
            self._add_hazard(staying, failing)
        masses = ageing.life.masses_at(edges[1:-1])
        chances = np.append(masses / np.maximum(masses + ageing.life.sf(edges[1:-1]), 1e-300), ends)
        staying[own[:-1], :, own[1:]] += (1 - chances[:-1, None, None]) * self._signs
        for element in np.flatnonzero(chances):
            failing[element] += chances[element] * self._at(ageing.kept * edges[element + 1])
        scale = ((2 * degrees + 1) / np.diff(edges)[:, None]).reshape(-1, 1)
        used = np.flatnonzero(degrees < orders[:, None])
        self.staying: Floats = staying.reshape(len(scale), -1)[np.ix_(used, used)] * scale[used]
        self.failing: Floats = failing.reshape(len(scale), -1)[np.ix_(used, used)] * scale[used]
        self.one: Floats = 1.0 * (used % order == 0)
        """The function that is 1 at every age."""
        self.hazard: Floats = self.failing @ self.one
        self.start = self._at(ageing.age).ravel()[used]
        """Reads a function at the age at time 0."""

    def _add_hazard(self, staying: Floats, failing: Floats) -> None:
        edges, kept = self._edges, self._ageing.kept
        cuts = np.union1d(edges, edges[edges < kept * edges[-1]] / kept)
        nodes, weights = legendre.leggauss(self.order + 8)
        ages = cuts[:-1, None] + np.diff(cuts)[:, None] * (nodes + 1) / 2
        rates = self._ageing.life.hazard(ages)
        weights = np.where(rates < np.inf, rates, 0) * np.diff(cuts)[:, None] * weights / 2
        middle = cuts[:-1] + np.diff(cuts) / 2
        source, target = (np.searchsorted(edges[1:-1], one) for one in (middle, kept * middle))
        if self._ageing.life.origin_powers():  # Gauss's rule misses part of a pole.
            exact = float(self._ageing.life.cumulative_hazard(np.nextafter(edges[1], 0)))
            weights[0] *= exact / max(weights[0].sum(), 1e-300)
        here, there = (
            gauss.basis(2 * (at - edges[own, None]) / np.diff(edges)[own, None] - 1, self.order)
            for at, own in ((ages, source), (kept * ages, target))
        )
        tested = (here * weights[:, :, None]).transpose(0, 2, 1)
        np.subtract.at(staying.transpose(0, 2, 1, 3), (source, source), tested @ here)
        np.add.at(failing.transpose(0, 2, 1, 3), (source, target), tested @ there)

    def _at(self, age: float) -> Floats:
        """The weights that read a function at an age, or just above it."""
        edges = self._edges
        element = int(np.searchsorted(edges[1:-1], age * (1 + TIE), side="right"))
        weights = np.zeros((len(edges) - 1, self.order))
        place = max(2 * (age - edges[element]) / (edges[element + 1] - edges[element]) - 1, -1)
        weights[element] = gauss.basis(np.array([place]), self.order)[0]
        return weights


def generators(ageing: Ageing, edges: Floats, aim: Aim) -> Iterator[AgeGenerator]:
    """Generators of rising order, as far as their size allows, and at least two."""
    # With fixed values alone, the long-run equations have solutions that are all but straight between them.
    orders = [one for one in (_ORDERS if ageing.has_density else (2, 3, *_ORDERS)) if one * len(edges) <= _MAX_SIZE]
    if len(orders) < 2:
        message = (
            "Under kijima_2 this life has too many fixed values, or too wide a range of ages, to follow. Fit a "
            "distribution with /fit, or check its shape."
        )
        raise TooLarge(Fault(("lifetime",), message))
    # The thin elements near 0 are felt less and less, so they get by with a falling share of the order.
    felt = np.clip(ageing.felt_below(edges[1:], aim), aim.tolerance, 1)
    young = ageing.has_density & (edges[1:] < min(aim.clear, ageing.life.expectation()) / 4)
    shares = 1 - young * _THRIFT * np.log(felt) / math.log(aim.tolerance)
    return (AgeGenerator(ageing, edges, np.ceil(order * shares).astype(np.intp)) for order in orders)


def steady_failures(ageing: Ageing, discount: float) -> Estimate[float]:
    """All future failures at a positive discount rate, from (discount − A) u = h; at 0, their long-run rate.

    That rate g is the one for which g − A u = h has a solution, which is Poisson's equation.
    """
    top = top_age(ageing, _UNREACHED / discount if discount else math.inf)
    if top == math.inf:  # The age drifts past all range, so the rate is the hazard out there, or less.
        rate = float(ageing.life.hazard(_OLDEST * ageing.life.expectation()))
        return Estimate(rate, abs(rate - ageing.life.final_hazard()))
    aim = _STEADY._replace(clear=1 / discount) if discount else _STEADY
    value = error = math.inf
    noise = aim.tolerance + MANY_ROUNDINGS / (1 - ageing.kept)
    for generator in generators(ageing, age_mesh(ageing, top, aim, fronts=False), aim):
        # u = g / discount + a function that is 0 at the start, which keeps a slight discount well conditioned.
        matrix = discount * np.eye(len(generator.one)) - generator.staying - generator.failing
        bordered = np.block([[matrix, generator.one[:, None]], [generator.start, np.zeros(1)]])
        scale = np.append(np.abs(matrix).max(axis=1), 1)
        found = np.linalg.solve(bordered / scale[:, None], np.append(generator.hazard, 0) / scale)[-1]
        value, error = float(found), 2 * abs(float(found) - value)
        if error <= 10 * noise * abs(value):
            break
    error += noise * abs(value)
    return Estimate(max(value, 0) / (discount or 1), error / (discount or 1))
