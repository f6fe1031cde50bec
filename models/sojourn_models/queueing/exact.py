"""The exact queue length: an M/M/1 queue in a Markovian environment (Wartenhorst, 2.3.1).

With time in mean jobs, let u_k and d_k be the probabilities of k jobs in the up and the down states. Given the
passage matrices g and X of `passage`, with λ the arrival rate and σ the failure rate,

    u_k = λ·(u_{k−1} + d_{k−1}·X)·g        d_k·(λ − Q) = λ·d_{k−1} + σ·(u_k, at the states of entry).

The moments follow from the generating functions of these. The dense matrix R of Theorem 2.3.2 is never formed.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from sojourn_models.numerics.markov.gth import Elimination, stationary
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.queueing.lengths import Lengths, Queue
from sojourn_models.queueing.machine_repair import MachineRepairModel
from sojourn_models.queueing.passage import Passage, PassageEquation
from sojourn_models.schema import Floats

MAX_ROUNDS = 80


def solve_exact(model: MachineRepairModel, max_length: int) -> Queue:
    """The queue of a stable shop, with probabilities for 0 to `max_length` jobs."""
    equation = PassageEquation(model)
    levels = _Levels(model, equation)
    passage, rougher, nearness = _converge(equation)
    moments, imbalance = levels.moments(passage)
    drift = nearness * float(np.abs(levels.moments(rougher)[0] / moments - 1).max())
    overall, at_breakdown, at_restart = map(Lengths.from_moments, moments, levels.pmfs(passage, max_length))
    error = drift + imbalance + model.rounding / (1 - model.load)
    return Queue(
        overall, at_breakdown, at_restart, 4 * error * (1 + 1 / min(overall.scv, at_restart.scv, at_breakdown.scv))
    )


def _converge(equation: PassageEquation) -> tuple[Passage, Passage, float]:
    """The best passage found, and the latest one that was at least ten times further from solving its equation.

    The number is the part of the rougher one's error that the best may still have, with a margin of a thousand.
    """
    tried: list[tuple[float, Floats]] = []
    least, best, stalled = math.inf, None, 0
    for guess, passage, residual in equation.rounds():
        tried.append((residual, guess))
        stalled = 0 if residual < least / 2 else stalled + 1
        if best is None or residual < least:
            least, best = residual, passage
        if least < 1e-14 or (least < 1e-12 and stalled >= 3) or len(tried) == MAX_ROUNDS:
            break
    assert best is not None
    residual, guess = next((attempt for attempt in reversed(tried) if attempt[0] >= 10 * least), tried[0])
    return best, equation.passage(guess), min(1.0, 1000 * max(least, EPSILON) / max(residual, EPSILON))


class _Levels:
    """The distribution over levels. Its three views are: at any time, at a breakdown and at a restart."""

    def __init__(self, model: MachineRepairModel, equation: PassageEquation) -> None:
        self._model, self._entries, self._up = model, equation.entries, equation.up
        self._finish = np.concatenate([place.finish for place in equation.places])
        self._leaving = _down_matrix(equation)
        self._stay = _factor(self._leaving)

    def _views(self, up: Floats, down: Floats) -> tuple[float, float, float]:
        """Breakdowns see the up states as they are; restarts see the down states by their rates of repair."""
        return up.sum() + down.sum(), up.sum(), float(down @ self._finish)

    def _breakdowns(self, up: Floats) -> Floats:
        flow = np.zeros(len(self._finish))
        flow[self._entries] = self._model.failure * up
        return flow

    def _idle(self, passage: Passage) -> Floats:
        """u_0."""
        return stationary(passage.level) * (self._model.availability - self._model.arrival)

    def moments(self, passage: Passage) -> tuple[Floats, float]:
        """The factorial moments 0 to 2 of each view, and the relative error that the flows' imbalance suggests."""
        model, served, recovered = self._model, passage.served, passage.recovered
        through_down = model.failure * self._stay.solve(recovered)[self._entries]
        climb = model.arrival * (np.eye(len(self._up)) + through_down) @ served
        idle = self._idle(passage)
        ladder = _Ladder(climb, self._up, idle)
        up, down = self._up, self._stay.solve(self._breakdowns(self._up), "T")
        views = [self._views(up, down)]
        for order in (1, 2):
            carried = order * model.arrival * self._stay.solve(down, "T")
            up = ladder.total(model.arrival * (order * up + (order * down + carried) @ recovered) @ served)
            down = self._stay.solve(self._breakdowns(up), "T") + carried
            views.append(self._views(up, down))
        imbalance = ladder.total(np.abs(self._up - self._up @ climb - idle))
        return np.array(views).T, float(up @ (imbalance / np.maximum(self._up, 1e-250)) / up.sum())

    def pmfs(self, passage: Passage, max_length: int) -> Floats:
        """The weight of 0 to `max_length` jobs in each view."""
        arrival = self._model.arrival
        stay = _factor(self._leaving + arrival * sparse.eye_array(len(self._finish)))
        up, down = self._idle(passage), np.zeros(len(self._finish))
        views = []
        for _ in range(max_length + 1):
            down = stay.solve(self._breakdowns(up) + arrival * down, "T")
            views.append(self._views(up, down))
            up = arrival * (up + down @ passage.recovered) @ passage.served
        return np.array(views).T


class _Ladder:
    """Multiplies by (I − climb)⁻¹ without subtraction, by way of the known balance up·(I − climb) = idle."""

    def __init__(self, climb: Floats, up: Floats, idle: Floats) -> None:
        self._live = np.flatnonzero(up > 1e-250)
        self._up = up[self._live]
        flows = climb[np.ix_(self._live, self._live)].T * self._up / self._up[:, None]
        self._elimination = Elimination(flows, idle[self._live] / self._up)

    def total(self, source: Floats) -> Floats:
        result = np.zeros_like(source)
        result[self._live] = self._elimination.solve((source[self._live] / self._up)[:, None])[:, 0] * self._up
        return result


def _down_matrix(equation: PassageEquation) -> Any:
    """−Q: minus the generator among the down states."""
    leaving, breakdown, overtake, advance = (
        np.concatenate([getattr(place, name) for place in equation.places])
        for name in ("leaving", "breakdown", "overtake", "advance")
    )
    sizes = np.diff(equation.starts)
    states = np.arange(len(leaving))
    targets = np.concatenate([states, states + 1, states - 1, states - np.repeat(sizes + 1, sizes)])
    rates = np.concatenate([leaving, -breakdown, -overtake, -advance])
    used = rates != 0
    return sparse.csc_array((rates[used], (np.tile(states, 4)[used], targets[used])), shape=(len(states),) * 2)


def _factor(matrix: Any) -> Any:
    """LU on the diagonal. Of K repairers one works at or ahead of the machine, so a pivot cancels by at most K."""
    return splu(
        sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
