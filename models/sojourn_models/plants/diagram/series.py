"""The first failure of a diagram that is a plain series.

Until then nothing has stopped, so it does not matter whether a stop would freeze the other blocks: the reliability is
that of a line, R(t) = Π Rᵢ(t). A block with a fixed unavailability is down from the start, or never.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sojourn_models.distributions import Deterministic, Exponential
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.plants.diagram.block import Block
from sojourn_models.plants.line.measures import LineMeasures
from sojourn_models.plants.line.model import Line
from sojourn_models.plants.part import Part
from sojourn_models.schema import Floats
from sojourn_models.systems import Inspected, Unit


class Series:
    """All these blocks in series."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._starts_up = math.prod(_starts_up(block) ** block.count for block in blocks)
        parts = [part for block in blocks for part in _parts(block)] if self._starts_up else []
        self._line = LineMeasures(parts) if parts else None

    def mtsf(self) -> Estimate[float]:
        if self._line is None:
            return Estimate(math.inf if self._starts_up else 0.0, 0.0)
        found = self._line.long_run(["mtsf"])
        mean = found.values["mtsf"]
        # The scaled error of a mean below 1 is absolute.
        return Estimate(self._starts_up * mean, self._starts_up * found.error * max(1, mean) if mean < math.inf else 0)

    def reliability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        if self._line is None:
            return Estimate.exact(np.full((len(times), 1), float(self._starts_up)))
        return self._line.reliability(times, tolerance=tolerance) * self._starts_up


def _starts_up(block: Block) -> float:
    if isinstance(block.system, Inspected) and block.system.test_duration and block.system.first_test == 0:
        return 0.0
    return 1 - (block.unavailability or 0.0)


def _parts(block: Block) -> Iterator[Part]:
    system = block.system
    if isinstance(system, Line):
        yield from (stage.model_copy(update={"count": stage.count * block.count}) for stage in system.stages)
    elif isinstance(system, Inspected):
        # It first goes down when it fails, or at its first test if that takes time. What follows does not matter.
        life = Exponential(rate=system.failure_rate)
        test = Deterministic(value=system.first_test or system.interval) if system.test_duration else None
        yield Part(name=block.name, system=Unit(lifetime=life, repair=life, recall=test, pm=test), count=block.count)
    elif system is not None:
        yield Part(name=block.name, system=system, count=block.count)
