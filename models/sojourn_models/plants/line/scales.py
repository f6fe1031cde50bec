"""What the stages, each on its own, say of the resolution that a line's curves need."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sojourn_models.engines.kernel import Reward
from sojourn_models.measures import curves
from sojourn_models.numerics.laplace.bandwidth import BandwidthProbe
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.plants.line.stage import Stage
from sojourn_models.plants.line.up_periods import Survival
from sojourn_models.schema import Floats

_ORIGIN_SHARE = 0.05
"""A series errs at 0 by about this part of the chance that two things happen in its first cell, one of them a stop.
It only chooses where doubling starts: the stated error comes from the doublings."""


class Scales:
    """`stages` are the distinct ones, each with its number."""

    def __init__(self, stages: Sequence[tuple[Stage, int]], availability: float, *, tolerance: float) -> None:
        self._stages, self._availability, self._tolerance = stages, availability, tolerance
        self.pace = min(stage.kernel.pace for stage, _ in stages)
        self._cells = self.pace * 4.0 ** np.arange(-16, 1)
        # A stop shows in the failures and a service in the repairs, however short either is.
        counted = np.eye(len(Reward))[[Reward.FAILURES, Reward.REPAIRS, Reward.PMS]]
        self._equations = [curves.over_steps(s.kernel, curves.starting_new(s.kernel), counted) for s, _ in stages]

    @cached_property
    def atoms(self) -> Floats:
        """The fixed lengths of the stages' up steps."""
        found = [(stage.kernel.taboo().atoms(), stage.kernel.up) for stage, _ in self._stages]
        return np.concatenate([times[up[rows]] for (times, rows, _, _), up in found])

    @cached_property
    def _origin_errors(self) -> Floats:
        stopped = np.zeros(len(self._cells))
        for stage, count in self._stages:
            if (own := Survival(stage, stationary=False)).is_tabulated:
                survival = own.at(np.append(0, self._cells), tolerance=1).value
                stopped += count * (survival[0] - survival[1:])
            else:
                stopped += count * self._cells / min(own.mean, 1e3 * self.pace)
        return np.asarray(_ORIGIN_SHARE * stopped.clip(0, 1) * np.maximum(stopped, self._cells / self.pace).clip(0, 1))

    def finest_cell(self, time: float, error: float) -> float:
        """The cell at an up time of 0 that keeps to this error, in values from this time on."""
        small = self._origin_errors < error * max(1, time / self.pace)
        return float(self._cells[max(int(small.sum()) - 1, 0)])

    @cached_property
    def _probes(self) -> list[BandwidthProbe]:
        return [
            BandwidthProbe(
                equation.transform,
                None,
                pace=equation.pace,
                atoms=equation.fixed_paths.step_lengths,
                tolerance=self._tolerance,
                most=4096,
            )
            for equation in self._equations
        ]

    def may_outrun(self, series: Series, time: float) -> bool:
        """Whether some stage, from the line's time on, ripples faster than the series can follow."""
        found = (probe.at(time * self._availability, closely=True) for probe in self._probes)
        return any(one.lost or one.count_for(series.period) > series.count for one in found)
