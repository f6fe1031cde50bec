"""The sharpest kinks of a curve, which are taken out of its series and added exactly.

They come from the paths with only one step of continuous length. Whatever is taken out in transforms is put back in
time, so leaving some of those paths in costs terms and no accuracy.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sojourn_models.measures.renewal import FEW_ATOMS, Renewal
from sojourn_models.schema import Floats

_MANY_TIMES = 8
"""Of more times than this, one is likely to lie beside a kink."""


class Kinks(NamedTuple):
    """The equation whose paths are taken out, and what they add by each of the first times: times × outputs."""

    equation: Renewal
    values: Floats
    complete: bool
    """Whether they are all the equation's own, with its jumps. Otherwise they are the likely ones, without jumps."""


class KinkFinder:
    """For rising times. What is found for some serves all the earlier ones."""

    def __init__(self, equation: Renewal, times: Floats, *, strict: bool) -> None:
        self._equation, self._times, self._strict = equation, times, strict
        self._found: dict[bool, Kinks] = {}

    def surely_needed(self, times: Floats) -> bool:
        """Whether the kinks are few, and a series would be too slow with them at some of these times."""
        paths = self._equation.fixed_paths
        few = 0 < len(np.unique(paths.jump_atoms)) <= FEW_ATOMS and len(paths.step_lengths) > 0
        return few and len(times) > _MANY_TIMES and bool(paths.step_lengths.max() < times[-1])

    def candidates(self, count: int, *, partial: bool) -> Iterator[Kinks]:
        """The kinks for the first times, if they can be followed: the likely ones if `partial`, and then all."""
        for complete in (False, True) if partial else (True,):
            equation = self._equation if complete else self._equation.without_light_steps
            if equation is not None and complete not in self._found:
                values = equation.fixed_paths.first_order(self._times[:count], strict=self._strict, jumps=complete)
                if values is not None:
                    self._found[complete] = Kinks(equation, values, complete)
            if complete in self._found:
                yield self._found[complete]
