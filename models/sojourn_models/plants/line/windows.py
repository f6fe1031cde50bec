"""A partition of unity in the up time, graded towards 0.

All stages are new at u = 0, so their densities all jump there, and a product of filtered series is wrong near that
point by an amount that stays in every later count. Each window therefore has a series of its own, with a shorter
period than the one above it, and only the last reaches 0.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfc

from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.schema import Floats, Integers

RATIO = 3.0
"""A series serves times up to its period over this. Transforms are right up to half the period, so a sixth is spare."""
_SPREAD = 32
"""The filter spreads a time over this many cells on either side, to 1e-10. A period has two cells for each term."""
FEWEST_TERMS = 96
"""With this many terms, that spread just fits the spare sixth."""
_STEEPNESS, _FADE = 2.5, 24
"""A window fades as erfc(cells / 2.5), which the trapezoidal rule integrates to 1e-9, and which is over in 24 cells."""


@dataclass(frozen=True)
class Window:
    """`finer` says whether a window lies below it, and `coarser` is the cell of the one above, if there is one."""

    series: Series
    finer: bool
    coarser: float | None

    @property
    def cell(self) -> float:
        return self.series.period / (2 * self.series.count)

    @property
    def cells(self) -> Integers:
        """The grid points at which it is not 0."""
        # The top one is cut off out of sight of its last band, which spreads twice as far as the whole filter.
        cut = min(2 * self.series.count / RATIO + 2 * _SPREAD, self.series.count)
        last = (_SPREAD + _FADE) * self.coarser / self.cell if self.coarser else cut
        return np.arange(_SPREAD if self.finer else -_SPREAD, math.ceil(last))

    def weights(self, times: Floats) -> Floats:
        """Its share of the integral at each time."""
        below = _share_below(times, self.coarser) if self.coarser else np.ones(len(times))
        return below - _share_below(times, self.cell) if self.finer else below


def _share_below(times: Floats, cell: float) -> Floats:
    return np.asarray(erfc((times / cell - _SPREAD - _FADE / 2) / _STEEPNESS) / 2)


def windows(series: Series, finest: float) -> list[Window]:
    """For the transform at this series' frequencies, down to a cell of at most `finest` at 0."""
    if series.period / (2 * series.count) <= finest:
        return [Window(series, False, None)]
    top = replace(series, count=max(series.count, 2 * FEWEST_TERMS))
    shrink = max(top.period / (2 * top.count) / finest, 1)
    # A window must hold the fade of the one above, short of the spread of its own end.
    most = (top.count - _SPREAD) / (_SPREAD + _FADE)
    levels = math.ceil(math.log(shrink, most) - 1e-9)
    found: list[Window] = []
    for level in range(levels + 1):
        period = top.period / shrink ** (level / max(levels, 1))
        found.append(Window(replace(top, period=period), level < levels, found[-1].cell if found else None))
    return found
