"""A k-out-of-n gate on independent, unlike inputs; series and parallel gates are its two ends.

The number of events among the first i inputs has the distribution P[i+1, j] = P[i, j]·(1 − qᵢ) + P[i, j−1]·qᵢ: Barlow
and Heidtmann, Computing k-out-of-n System Reliability (1984). The events are failures or survivals, whichever needs
the fewer to decide the gate. An input is critical when the others hold exactly one event too few, which is a sum of
products of that table and of the same from the other end. Nothing is subtracted.
"""

import numpy as np

from sojourn_models.plants.diagram.logic import Chances, Influence, Logic
from sojourn_models.schema import Floats


class Threshold(Logic):
    """Up while `required` of its `inputs` are."""

    def __init__(self, inputs: int, required: int) -> None:
        self.fatal = inputs - required + 1
        """The failures that bring it down."""
        self._counts_failures, self._deciding = self.fatal <= required, min(self.fatal, required)
        self.size = (inputs + 1) * (self._deciding + 1)

    def _table(self, inputs: Chances) -> Floats:
        """Inputs so far × events × cases. The last count stands for that many events or more."""
        other, event = inputs if self._counts_failures else inputs[::-1]
        table = np.zeros((len(event) + 1, self._deciding + 1, event.shape[1]))
        table[0, 0] = 1
        np.cumprod(other, axis=0, out=table[1:, 0])
        if self._deciding > 1:
            for index in range(len(event)):
                table[index + 1, 1:-1] = table[index, 1:-1] * other[index] + table[index, :-2] * event[index]
        np.cumsum(table[:-1, -2] * event, axis=0, out=table[1:, -1])
        return table

    def chances(self, inputs: Chances) -> Chances:
        last = self._table(inputs)[-1]
        short, decided = last[:-1].sum(axis=0), last[-1]
        return Chances(short, decided) if self._counts_failures else Chances(decided, short)

    def influence(self, inputs: Chances, *, full: bool) -> Influence:
        before = self._table(inputs)[:-1]
        after = self._table(Chances(inputs.up[::-1], inputs.down[::-1]))[-2::-1]
        birnbaum = np.einsum("ijc,ijc->ic", before[:, :-1], after[:, -2::-1])
        if not full:
            down = np.zeros_like(birnbaum)
        elif self._counts_failures:  # The others hold enough failures.
            down = before[:, -1] + np.einsum("ijc,ijc->ic", before[:, :-1], np.cumsum(after[:, :0:-1], axis=1))
        else:  # The others hold at least two survivals too few.
            down = np.einsum("ijc,ijc->ic", before[:, :-2], np.cumsum(after[:, :-2], axis=1)[:, ::-1])
        return Influence(birnbaum, np.zeros_like(birnbaum), down)
