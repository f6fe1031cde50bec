"""A diagram in time, from its blocks' curves.

The unavailability is the structure function of the blocks' at each moment. The expected failures are
Σ ∫ Bᵢ(t) dWᵢ(t), with Bᵢ a block's Birnbaum importance and Wᵢ its own expected failures: Barlow and Proschan,
Importance of System Components and Fault Tree Events (1975). Integrals are taken on adaptive panels of Chebyshev
points, whose edges lie on the blocks' fixed times. At such a time several blocks may stop at once, which is one
failure; services that end at that very moment end first.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn_models.numerics.estimate import Estimate
from sojourn_models.plants.diagram.block_curves import BlockCurves, Readings
from sojourn_models.plants.diagram.logic import Chances, too_large
from sojourn_models.plants.diagram.panels import DEGREE, Rule, can_part, first_edges, parted, places, points
from sojourn_models.plants.diagram.structure import CELLS_AT_ONCE, Structure
from sojourn_models.schema import Floats, Integers
from sojourn_models.work import WorkBudget

DOWN_TIME, FAILURES, SPENT = range(3)
"""What accumulates. The last is the cost of the single machines' services."""

_AIM = 0.25
"""The part of the tolerance for the quadrature."""
_NOISE = 2
"""A difference within this many times the blocks' own error is that error, which no finer panel would lower."""
_MOST_ROUNDS, _MOST_PANELS = 10, 20_000
_SHIFT = 1e-5
"""The step in the blocks' unavailability for the derivative of their importances."""


_FINE, _COARSE = Rule.through_every(1), Rule.through_every(2)
_MARKS_AT_ONCE = 16


class _Panels(NamedTuple):
    """All but the edges are panels × what accumulates."""

    low: Floats
    high: Floats
    so_far: Floats
    """Since the panel began, with a last axis for its points."""
    total: Floats
    """With the jump at its end."""
    quadrature_error: Floats
    carried_error: Floats
    """From the blocks' errors, and passed on to later times."""
    local_error: Floats
    """From the blocks' errors, at a time in this panel."""


class Course(NamedTuple):
    """At each time: the unavailability, the blocks' repairs, and (as times × 3) what has accumulated, discounted."""

    down: Estimate[Floats]
    repairs: Estimate[Floats]
    accumulated: Estimate[Floats]


class Integration:
    """One diagram's curves. `owners` are the blocks of the structure's leaves."""

    def __init__(self, structure: Structure, owners: Integers, blocks: BlockCurves, budget: WorkBudget) -> None:
        self._structure, self._owners, self._blocks, self._budget = structure, owners, blocks, budget

    def course(self, times: Floats, *, discount: float, tolerance: float) -> Course:
        """For rising times. The tolerance is per time for the down time, and scaled as usual for the rest."""
        if not self._budget.affords(self._seconds(times)):
            raise too_large("These curves would take too long. Ask for fewer times, or for the long run only.")
        down, repairs = self._at(times)
        if not len(positive := times[times > 0]):
            return Course(down, repairs, Estimate.exact(np.zeros((len(times), 3))))
        finest = min(positive[0], self._blocks.shortest, 1 / discount if discount else positive[0]) / 4
        edges, marks = first_edges(finest, positive[-1], self._blocks.edges), self._blocks.table_edges()
        if len(edges) > _MOST_PANELS or not self._budget.affords(self._seconds(points(edges[:-1], edges[1:]))):
            raise too_large("These curves would take too long. Ask for an earlier last time, or for the long run only.")
        panels = self._solved(edges[:-1], edges[1:], discount)
        for _ in range(_MOST_ROUNDS):
            width = panels.high - panels.low
            share = np.maximum(np.abs(panels.total), 1 / len(width)) / 2
            share[:, DOWN_TIME] = np.maximum(width, positive[0] / DEGREE) / 2
            floor = _NOISE * (panels.local_error + panels.carried_error)
            rough = (panels.quadrature_error > np.maximum(_AIM * tolerance * share, floor)).any(axis=1)
            rough &= can_part(panels.low, panels.high)
            if not rough.any():
                break
            low, high = panels.low[rough], panels.high[rough]
            inside = (marks[start:stop] for start, stop in np.searchsorted(marks, np.column_stack([low, high])))
            low, high = parted(low, high, [own[:: len(own) // _MARKS_AT_ONCE + 1] for own in inside])
            if len(low) + len(width) > _MOST_PANELS or not self._budget.affords(self._seconds(points(low, high))):
                break
            finer = self._solved(low, high, discount)
            panels = _Panels(*(np.concatenate([old[~rough], new]) for old, new in zip(panels, finer, strict=True)))
        order = np.argsort(panels.low)
        return Course(down, repairs, _read(_Panels(*(part[order] for part in panels)), times))

    def _seconds(self, times: Floats) -> float:
        calls = math.ceil(times.size / self._at_once())
        return self._blocks.seconds(times.ravel(), calls) + 2 * times.size * self._structure.seconds_per_case

    def _at_once(self) -> int:
        """The times for which the blocks' curves are held together."""
        return max(DEGREE + 2, CELLS_AT_ONCE // self._blocks.count)

    def _chances(self, down: Floats) -> Chances:
        return Chances(1 - down[self._owners], down[self._owners])

    def _importances(self, down: Floats) -> tuple[Floats, Floats]:
        """From the blocks' unavailabilities, the diagram's, and each block's importance summed over its copies."""
        flat = down.reshape(len(down), -1)
        whole, importances = np.empty(flat.shape[1]), np.empty_like(flat)
        order = np.argsort(self._owners, kind="stable")
        firsts = np.searchsorted(self._owners[order], np.arange(len(down)))
        for chunk in self._structure.chunks(len(whole)):
            chances, influence = self._structure.influence(self._chances(flat[:, chunk]), full=False)
            whole[chunk], importances[:, chunk] = chances.down, np.add.reduceat(influence.birnbaum[order], firsts)
        return whole.reshape(down.shape[1:]), importances.reshape(down.shape)

    def _at(self, times: Floats) -> tuple[Estimate[Floats], Estimate[Floats]]:
        self._budget.spend(self._seconds(times))
        found = np.zeros((4, len(times)))
        for start in range(0, len(times), self._at_once()):
            own = slice(start, start + self._at_once())
            read = self._blocks.at(times[own])
            found[0, own], importances = self._importances(read.down.value)
            found[1, own] = (importances * read.down.error).sum(axis=0) + self._structure.rounding
            found[2:, own] = tuple(read.repairs)
        return Estimate(found[0].clip(0, 1), found[1]), Estimate(found[2], found[3])

    def _solved(self, low: Floats, high: Floats, discount: float) -> _Panels:
        times, step = points(low, high), self._at_once() // (DEGREE + 2)
        self._budget.spend(self._seconds(times))
        pieces = [self._integrals(times[start : start + step], discount) for start in range(0, len(low), step)]
        return _Panels(low, high, *map(np.concatenate, zip(*pieces, strict=True)))

    def _integrals(self, times: Floats, discount: float) -> tuple[Floats, ...]:
        """For panels × points, of which the last is the panel's edge."""
        read, inner = self._blocks.at(times), np.s_[..., :-1]
        down, failures = read.down.value, read.failures.value
        whole, importances = self._importances(down)
        worth, half = np.exp(-discount * times), (times[:, -1:] - times[:, :1]) / 2
        grown, spent = failures[inner] - failures[..., :1], read.spent.value[inner] - read.spent.value[:, :1]

        def accumulated(rule: Rule) -> Floats:
            flux = np.einsum("bpn,bpn->pn", importances[inner], grown @ rule.slope)
            rates = [whole[inner] * half, flux, spent @ rule.slope + read.spending.value[inner] * half]
            return np.asarray((np.stack(rates, axis=1) * worth[:, None, :-1]) @ rule.integral)

        so_far, jumps = accumulated(_FINE), np.zeros((len(times), 3))
        stopping = failures[..., -1] - failures[..., -2]
        jumps[:, FAILURES] = whole[:, -1] - self._importances(down[..., -1] - stopping)[0]
        jumps[:, SPENT] = read.spent.value[:, -1] - read.spent.value[:, -2]
        quadrature = np.abs(so_far - accumulated(_COARSE)).max(axis=2)
        # A short stop may lie between the points, but it leaves a step in the block's failures. The difference above
        # weighs that step by the block's importance, which misses only the chance that two such stops meet.
        hidden = (self._blocks.copies @ np.abs(grown - grown @ _COARSE.fit).max(axis=2)) ** 2
        quadrature[:, FAILURES] += hidden * worth[:, 0]
        quadrature[:, DOWN_TIME] += hidden * worth[:, 0] * half[:, 0] / 4
        carried, local = self._errors(read, importances, 2 * half[:, 0])
        total = so_far[..., -1] + jumps * worth[:, -1:]
        carried += (worth[:, :1] - worth[:, -1:]) * local / worth[:, :1].clip(1e-300)
        return (
            so_far,
            total,
            quadrature,
            carried * worth[:, :1] + self._structure.rounding * np.abs(total),
            local * worth[:, :1],
        )

    def _errors(self, read: Readings, importances: Floats, width: Floats) -> tuple[Floats, Floats]:
        """The errors that the blocks' own make. That of ∫ B dW is taken by parts, and through the change of B."""
        (down, down_error), (failures, failures_error) = read.down, read.failures
        down_error, failures_error = down_error.max(axis=2), failures_error.max(axis=2)
        carried, local, most = np.zeros((len(width), 3)), np.zeros((len(width), 3)), importances.max(axis=2)
        carried[:, DOWN_TIME] = width * (most * down_error).sum(axis=0)
        grown, middle = failures[..., -1] - failures[..., 0], DEGREE // 2
        scale = np.maximum(np.abs(grown).max(axis=0), 1e-100) / _SHIFT
        shifted = self._importances(down[..., middle] + grown / scale)[1]
        carried[:, FAILURES] = scale * (np.abs(shifted - importances[..., middle]) * down_error).sum(axis=0)
        carried[:, FAILURES] += (np.abs(np.diff(importances)).sum(axis=2) * failures_error).sum(axis=0)
        local[:, FAILURES] = (most * failures_error).sum(axis=0)
        carried[:, SPENT], local[:, SPENT] = width * read.spending.error.max(axis=1), read.spent.error.max(axis=1)
        return carried, local


def _read(panels: _Panels, times: Floats) -> Estimate[Floats]:
    """Times × what accumulates."""
    passed, weights = places(panels.low, panels.high, times)
    own, errors = np.minimum(passed, len(panels.low) - 1), panels.quadrature_error + panels.carried_error
    before, errors_before = (np.vstack([np.zeros(3), np.cumsum(each, axis=0)]) for each in (panels.total, errors))
    begun = ((passed == own) & (times > panels.low[own]))[:, None]
    within = np.einsum("tn,tkn->tk", weights, panels.so_far[own]) * begun
    error = errors_before[passed] + errors[own] * begun + panels.local_error[own]
    return Estimate(np.maximum(before[passed] + within, 0), error * (times > 0)[:, None])
