"""The long run of a diagram.

Independent blocks go through the structure function with their own availabilities, and the plant fails at the rate
Σ Bᵢ·fᵢ, where Bᵢ is a block's Birnbaum importance and fᵢ its own failure frequency: Barlow and Proschan, Importance of
System Components and Fault Tree Events (1975). With tested blocks, each of these is averaged over their calendar.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from sojourn_models.diagnostics import Notice
from sojourn_models.measures.long_run import LongRun
from sojourn_models.numerics.rounding import FEW_ROUNDINGS
from sojourn_models.plants.diagram.block import Block
from sojourn_models.plants.diagram.calendar import Calendar, Moments
from sojourn_models.plants.diagram.fixed_times import laws_in
from sojourn_models.plants.diagram.logic import Chances, too_large
from sojourn_models.plants.diagram.structure import CELLS_AT_ONCE, Structure
from sojourn_models.plants.part import SERVICE_COSTS, PartRates, located, rates_of, simple_periods
from sojourn_models.schema import Floats
from sojourn_models.systems import Inspected, Measurable, Repairable
from sojourn_models.work import WorkBudget

_AIM = 1e-10
"""The relative difference between two rules over the calendar at which the finer is taken."""
_MOST_HALVINGS = 4
_NO_SERVICES = (0.0,) * len(SERVICE_COSTS)


class Means(NamedTuple):
    """Means over time: the plant's, and then for each leaf."""

    up: float
    down: float
    birnbaum: Floats
    birnbaum_rounding: Floats
    down_anyway: Floats
    """The plant's unavailability with the leaf up."""
    down_for_it: Floats
    """The time that the plant is down and would not be with the leaf up."""
    failures: Floats
    """The plant's failures that the leaf causes."""
    failures_rounding: Floats


class DiagramRun:
    """`own` has an entry for each block. The leaves are the blocks' copies, and `owners` are their blocks."""

    def __init__(self, blocks: Sequence[Block], structure: Structure, budget: WorkBudget) -> None:
        self.blocks, self.structure, self._budget = blocks, structure, budget
        self.own = [_rates(index, block) for index, block in enumerate(blocks)]
        self.counts = np.array([block.count for block in blocks])
        self.owners = np.repeat(np.arange(len(blocks)), self.counts)
        self.up, self.down, self._failures = np.array([rates[:3] for rates in self.own]).T
        self.calendar = Calendar(
            {i: (b.system, b.count) for i, b in enumerate(blocks) if isinstance(b.system, Inspected)}
        )
        self.moments, self.means, self._quadrature_error = self._converged()
        self.failure_frequency = float(self.means.failures.sum())

    def _converged(self) -> tuple[Moments, Means, float]:
        for halvings in range(_MOST_HALVINGS + 1):
            seconds = 2 * self.calendar.size(halvings) * self.structure.seconds_per_case
            if not (self._budget.affords(seconds) and self.calendar.fits(halvings)):
                if halvings:
                    break
                message = "The tests repeat only after too long a time for so large a diagram. Round the intervals to "
                raise too_large(f"{message}multiples of one another.", "blocks")
            means = self._means(moments := self.calendar.moments(halvings))
            if not self.calendar.blocks:
                return moments, means, 0.0
            rough = self._means(self.calendar.moments(halvings, rough=True))
            pairs = [(means.up, rough.up), (means.down, rough.down), (means.failures.sum(), rough.failures.sum())]
            error = max(abs(other - value) / value for value, other in pairs if value > 0)
            if error <= _AIM:
                break
        return moments, means, float(error)

    def cases(self, moments: Moments, size: int) -> Iterator[tuple[Chances, Floats, Floats]]:
        """In pieces: the leaves' chances, the share of time of each case, and the leaves' failures in it."""
        step = max(1, CELLS_AT_ONCE // size)
        for start in range(0, len(moments.weights), step):
            weights = moments.weights[own := slice(start, start + step)]
            up, down = (np.repeat(side[:, None], len(weights), axis=1) for side in (self.up, self.down))
            failures = np.outer(self._failures, weights)
            for values, tested in ((up, moments.up), (down, moments.down), (failures, moments.failures)):
                values[self.calendar.blocks] = tested[:, own]
            yield Chances(up[self.owners], down[self.owners]), weights, failures[self.owners]

    def _means(self, moments: Moments) -> Means:
        self._budget.spend(len(moments.weights) * self.structure.seconds_per_case)
        plant, leaves = np.zeros(2), np.zeros((6, len(self.owners)))
        for chances, weights, failures in self.cases(moments, self.structure.size):
            whole, (birnbaum, rounding, anyway) = self.structure.influence(chances, full=True)
            plant += np.array(whole) @ weights
            leaves[:4] += np.array([birnbaum, rounding, anyway, birnbaum * chances.down]) @ weights
            leaves[4:] += (np.array([birnbaum, rounding]) * failures).sum(axis=2)
        rare = int(plant.argmin())
        plant[1 - rare] = 1 - plant[rare]  # The smaller share has the more digits.
        return Means(float(plant[0]), float(plant[1]), *leaves)

    def relative_error(self, probability: float) -> float:
        """That of the probability of an event, from the blocks' errors.

        Let r be the blocks' largest relative error, and m the expected number of leaves in their rarer state. The
        event's is r for each leaf that is in its rarer state, and r·m for the rest. Given an event of probability P,
        at most log(1/P) + (e − 1)·m leaves are expected there, by the entropy inequality of Donsker and Varadhan.
        """
        rare = 3 * self._rare_leaves - math.log(max(probability, 1e-300))
        return self._worst * min(rare, len(self.owners)) + self._shared_error

    @cached_property
    def _rare_leaves(self) -> float:
        return float(self.counts @ np.minimum(self.up, self.down))

    @cached_property
    def _worst(self) -> float:
        return max(self.calendar.relative_error, *(rates.relative_error for rates in self.own))

    @cached_property
    def _shared_error(self) -> float:
        in_step = sum(self.counts[index] * min(self.up[index], self.down[index]) for index in self._in_step)
        rarer = max(min(self.means.up, self.means.down), 1e-300)
        own = self.structure.rounding + self._worst + self._quadrature_error + self.calendar.drift_error
        return float(own + min(in_step, 1) / rarer)

    @cached_property
    def frequency_error(self) -> float:
        """The relative error of `failure_frequency`."""
        if not self.failure_frequency:
            return 0.0
        critical = self.failure_frequency / float(self.counts @ self._failures)
        return self.relative_error(critical) + float(self.means.failures_rounding.sum()) / self.failure_frequency

    @cached_property
    def services(self) -> Floats:
        """Blocks × `SERVICE_COSTS`: the quantities that they price, for all of a block's count."""
        return np.asarray(self.counts[:, None] * np.array([rates.services for rates in self.own]))

    @property
    def services_error(self) -> float:
        """The relative error of any sum of `services`."""
        return self._worst + FEW_ROUNDINGS * math.sqrt(len(self.own))

    @cached_property
    def _in_step(self) -> list[int]:
        """The blocks that repeat themselves like clockwork, if there is another clock for them to keep time with."""
        found = [index for index, block in enumerate(self.blocks) if block.system and _is_clockwork(block.system)]
        tested = any(isinstance(block.system, Inspected) for block in self.blocks)
        return found if self.counts[found].sum() + tested > 1 else []

    def warnings(self) -> list[Notice]:
        """The diagram's own, and the first of each kind among the blocks'."""
        found: dict[str, Notice] = {}
        for block, rates in zip(self.blocks, self.own, strict=True):
            for notice in rates.warnings:
                found.setdefault(notice.code, Notice(code=notice.code, message=f"{block.name!r}: {notice.message}"))
        if self._in_step:
            names = ", ".join(repr(self.blocks[index].name) for index in self._in_step[:5])
            message = (
                f"All the times of {names} are fixed, so they can stop together, or never together, for ever. Long-run "
                "values are those of blocks that start at unrelated moments; curves are those of a start together."
            )
            found["blocks_in_step"] = Notice(code="blocks_in_step", message=message)
        return [*found.values(), *self.calendar.warnings([block.name for block in self.blocks])]


def _rates(index: int, block: Block) -> PartRates:
    if block.system is None:
        down = block.unavailability or 0.0
        return PartRates(1 - down, down, 0.0, _NO_SERVICES, 0.0, ())
    if simple_periods(block.system):
        return rates_of(block.system)
    with located("blocks", index):
        return rates_of(block.system)


def _is_atomic(masses: Floats) -> bool:
    return len(masses) > 0 and masses.sum() > 1 - 1e-9


def _is_clockwork(system: Measurable) -> bool:
    """Whether its cycles have fixed lengths only."""
    if periods := simple_periods(system):
        return all(_is_atomic(law.atoms().masses) for law in periods)
    return _has_fixed_steps(system)


@lru_cache(maxsize=32_768)
def _has_fixed_steps(system: Measurable) -> bool:
    if stages := getattr(system, "stages", None):
        return all(_is_clockwork(stage.system) for stage in stages)
    if not isinstance(system, Repairable) or isinstance(system, Inspected):
        return False
    if not any(_is_atomic(law.atoms().masses) for law in laws_in(system)):
        return False
    kernel = system.kernel()
    _, rows, columns, masses = kernel.steps().atoms()
    fixed = np.bincount(rows, masses * (columns < kernel.size), minlength=kernel.size) > 1 - 1e-9
    return bool(fixed.any() and fixed[LongRun(kernel).rates > 0].all())
