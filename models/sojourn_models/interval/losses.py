"""What the excess services of a kernel lose, E[exp(−s·x)·(1 − exp(−w·down time))], as the double transform needs it.

The work that depends on w alone is kept, since a series in s that proves too short is soon made longer.
"""

import math
from collections.abc import Sequence

from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.separable import Separable, SeparableTransform
from sojourn_models.schema import Complexes

_RUN = 128
"""The most w that are taken at once. A longer run has a higher rank, and a shorter one more overhead."""
_WORTH_COMPRESSING = 32
"""With fewer terms than this on an axis, finding a low rank costs more than it saves."""
_MOST_VALUES = 1 << 21
_VALUES_TO_KEEP = 1 << 19
"""Four megabytes, since each stage of a line keeps its own."""


class Losses:
    """The columns are the failing ones of each excess service in turn."""

    def __init__(self, excesses: Sequence[ExcessService], horizon: float) -> None:
        self.excesses = [excess for excess in excesses if len(excess.failing)]
        self.columns = sum(len(excess.failing) for excess in self.excesses)
        # A service that speeds up may end before its time.
        plain = all(excess.scale == 1 and not excess.delay for excess in excesses)
        self._horizon = horizon if plain else math.inf
        self._runs: dict[tuple[float, Series, bool], int] = {}
        self._kept: dict[tuple[int, float, bytes, bool], Separable] = {}
        self._full_rank: set[tuple[int, float, float]] = set()

    def most_at_once(self, up: Series, down: Series, *, down_atoms: bool) -> int:
        """For how many of the w `transforms` may be asked at once."""
        if (key := (up.period, down, down_atoms)) not in self._runs:
            self._runs[key] = min(
                (
                    excess.most_at_once(up, down.frequencies, down_atoms=down_atoms, horizon=self._horizon)
                    for excess in (self.excesses if down.count > 1 else ())
                ),
                default=_RUN,
            )
        return max(1, min(_RUN, self._runs[key], _MOST_VALUES // (up.count * max(self.columns, 1))))

    def transforms(self, up: Series, w: Complexes, *, up_atoms: bool, down_atoms: bool) -> list[SeparableTransform]:
        """One for each excess service."""
        indices = range(len(self.excesses))
        return [self._separable(k, up, w, down_atoms).transform(up, atoms_only=up_atoms) for k in indices]

    def _separable(self, index: int, up: Series, w: Complexes, down_atoms: bool) -> Separable:
        if (key := (index, up.period, w.tobytes(), down_atoms)) in self._kept:
            return self._kept[key]
        found = self.excesses[index].losses(up, w, down_atoms=down_atoms, horizon=self._horizon)
        grid = (index, up.period, w[0].real)
        if min(up.count, len(w)) >= _WORTH_COMPRESSING and grid not in self._full_rank:
            found = found.compressed()
            if found.basis is None:
                self._full_rank.add(grid)
        if found.size <= _VALUES_TO_KEEP:
            self._kept[key] = found
            while sum(kept.size for kept in self._kept.values()) > _VALUES_TO_KEEP:
                del self._kept[next(iter(self._kept))]
        return found


def planes(transforms: list[SeparableTransform], run: slice) -> list[Complexes]:
    """For each column, the losses at a run of the s: s × (each w, and then each conjugate)."""
    return [plane for transform in transforms for plane in transform.at(run)]
