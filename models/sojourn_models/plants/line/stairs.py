"""What a line's series miss because fixed times lie near a lattice, as in `numerics.laplace.near_lattice`."""

from itertools import product

import numpy as np

from sojourn_models.numerics.laplace.filtered_series import FilteredSeries
from sojourn_models.numerics.laplace.near_lattice import NearLattices, Peak
from sojourn_models.plants.line.blocks import Block, BlockReader
from sojourn_models.plants.line.down_time import StageDownTime
from sojourn_models.schema import Floats

_SECONDS_PER_PEAK, _SHARE_OF_THE_REST = 4.0, 0.25
"""The most counted work for one peak, and the most of what the request has left. Past that, its rough bound stands."""


class LineStairs:
    """Gives the errors at pairs of an up time and a down time, for a line of so many units."""

    def __init__(self, reader: BlockReader, units: int, *, tolerance: float) -> None:
        self._reader, self._units, self._tolerance = reader, units, tolerance

    def _measures(self, peak: Peak, seconds: float) -> bool:
        allowed = min(_SECONDS_PER_PEAK, _SHARE_OF_THE_REST * self._reader.budget.left)
        return peak.is_worth_measuring(self._tolerance) and seconds < allowed

    def in_down_time(self, axis: FilteredSeries, up_top: float, up: Floats, down: Floats) -> Floats:
        reader, hidden = self._reader, np.zeros(len(up))
        lattices = NearLattices.together(stage.double.near_lattices[1] for stage in reader.stages)
        for peak in lattices.beyond(axis, float(down.min())):
            block = Block(up_top, peak.series, peak.first, atomic=False)
            ups = [(stage, reader.up(stage, block).axis) for stage in reader.stages]
            if self._measures(peak, sum(stage.seconds(own, peak.series, first=peak.first) for stage, own in ups)):
                hidden += np.abs(reader.read(block, up, peak.rule(down)[None]).sums[0])
            else:
                hidden += peak.bound
        return hidden

    def in_up_times(self, axis: FilteredSeries, blocks: list[Block], up: Floats, down: Floats) -> Floats:
        """Those of all the stages, for these blocks of the series in the down time."""
        reader, hidden, missing = self._reader, np.zeros(len(up)), dict[tuple[StageDownTime, Peak], list[Block]]()
        for stage, block in product(reader.stages, blocks):
            for peak in stage.double.near_lattices[0].beyond(reader.up(stage, block).axis, float(up.min())):
                missing.setdefault((stage, peak), []).append(block)
        for (stage, peak), own in missing.items():
            points = (peak.series.count - peak.first) * sum(block.series.count - block.first for block in own)
            seconds = stage.double.seconds(points=points, terms=peak.series.count * len(own))
            if self._measures(peak, seconds):
                reader.spend(seconds)
                rules = axis.rules(down)
                hidden += np.abs(sum(reader.at_peak(stage, peak, block, up, block.part_of(rules)) for block in own))
            else:
                hidden += self._units * peak.bound
        return hidden
