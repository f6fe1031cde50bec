"""The law of one down time D in a shop of any size, as far as the approximation needs it.

D is phase-type over the machine's position in the repair line and the number of others broken, so its moments and the
arrivals during it follow from one tridiagonal system for each position. Wartenhorst, Performance Analysis of Repairable
Systems, 2.3.2.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from sojourn_models.queueing.machine_repair import MachineRepairModel, RepairPosition
from sojourn_models.schema import Floats


@dataclass(frozen=True)
class Arrivals:
    """The law of the number of jobs A that arrive in a down time."""

    pmf: Floats
    """P(A = k)."""
    survival: Floats
    """P(A > k)."""


class DownTime:
    """D, over the numbers of other broken machines that are likely enough to touch its third moment."""

    def __init__(self, model: MachineRepairModel) -> None:
        self._model = model
        rates = [model.failure, model.repair.min(), model.repair.max()]
        cut = 1e-20 / (model.machines * max(rates) / min(rates)) ** 3
        likely = np.flatnonzero(model.up >= cut * model.up.max())
        # While this machine is down, the same number broken means one fewer of the others.
        self.others = range(max(likely[0] - 1, 0), likely[-1] + 1)
        found = model.up[self.others.start : self.others.stop]
        self.found: Floats = found / math.fsum(found)
        """The distribution of `others` at a breakdown."""
        broken = np.array(self.others) + 1
        self._secure = model.secure_places(self.others)
        same_crew = (model.crew[broken] == np.minimum(broken, self._secure)).all()
        self._steady = bool(same_crew and np.ptp(model.repair[broken]) == 0)
        self._rate = float(model.repair[broken[0]])
        self._waits = np.maximum(broken - self._secure, 0)

    def seconds(self, count: int) -> float:
        """Roughly what the moments and `count` probabilities cost."""
        places = self.others.stop - self._secure + 1
        if self._steady:
            return count * (2e-5 + 2e-8 * places)
        return (2 * count + 6) * places * (6e-6 + 1.2e-8 * len(self.others))

    def moments(self) -> Floats:
        """E[(λD)ⁿ]/n! for n = 1, 2, 3 (columns), given each of `others` (rows). λ is the arrival rate."""
        arrival = self._model.arrival
        if not self._steady:
            return self._walk(0.0, 3, finishing=False)
        own, each, waits = arrival / self._rate, arrival / (self._secure * self._rate), self._waits
        first = own + each * waits
        second = own * first + each**2 * waits * (waits + 1) / 2
        return np.column_stack([first, second, own * second + each**3 * waits * (waits + 1) * (waits + 2) / 6])

    def arrivals(self, count: int) -> Arrivals:
        """The law of A, from 0 to `count` − 1."""
        if self._steady:
            return self._steady_arrivals(count)
        arrival = self._model.arrival
        return Arrivals(*(self.found @ self._walk(arrival, count, finishing=ends) for ends in (True, False)))

    def _steady_arrivals(self, count: int) -> Arrivals:
        """With a fixed crew and rate, the place in line is all that matters (Wartenhorst, Appendix 2.A)."""
        arrival = self._model.arrival
        at_place = np.bincount(self._waits, self.found)
        rates = np.full(len(at_place), self._secure * self._rate)
        rates[0] = self._rate
        bands = np.asfortranarray([-rates, rates + arrival])
        pmf, survival = np.empty(count), np.empty(count)
        for k in range(count):
            time = lapack.dtbtrs(bands, at_place)[0]
            at_place = arrival * time
            pmf[k], survival[k] = self._rate * time[0], at_place.sum()
        return Arrivals(pmf, survival)

    def _walk(self, shift: float, count: int, *, finishing: bool) -> Floats:
        """Solve (shift − Q)·v_k = λ·v_{k−1} place by place, and return each v_k at the states of entry.

        The first right-hand side is the rate of restart if `finishing`, and otherwise λ.
        """
        arrival, size = self._model.arrival, len(self.others)
        entered = np.empty((size, count))
        values = np.zeros((count, size + 1))  # Column 0 stands for leaving `others` at its lower end.
        for place in self._model.places(self.others):
            skip = place.first - self.others.start
            solve = _Tridiagonal(place, shift).solve
            source = place.finish if finishing else np.full(size - skip, arrival)
            for row in values:
                row[skip + 1 :] = solve(source + place.advance * row[skip:-1])
                source = arrival * row[skip + 1 :]
            joined = len(place.joined)
            entered[skip : skip + joined] = values[:, skip + 1 : skip + 1 + joined].T
        return entered


class _Tridiagonal:
    """shift − Q within one place. Its transpose is factored, which needs no swaps and so keeps every sign."""

    def __init__(self, place: RepairPosition, shift: float) -> None:
        # Two idle states are added, because LAPACK's wrapper refuses fewer than three.
        bands = np.zeros((3, len(place.finish) + 2))
        bands[1] = 1
        bands[0, :-3], bands[1, :-2], bands[2, :-3] = -place.breakdown[:-1], place.leaving + shift, -place.overtake[1:]
        self._factors = lapack.dgttrf(bands[0, :-1], bands[1], bands[2, :-1])[:-1]
        self._right = np.zeros(bands.shape[1])

    def solve(self, right: Floats) -> Floats:
        self._right[:-2] = right
        return np.asarray(lapack.dgttrs(*self._factors, self._right, trans="T")[0][:-2])
