"""First passage down the levels of the queue: the matrix G of the matrix-geometric method.

Jobs leave only while the machine is up, so G has N columns, one for each number of other machines broken. Let g be
its rows for the up states, and let X hold, for each down state, where the machine is when it is first up with no
more jobs than it has now. With λ the arrival rate and Q the rates among down states,

    Q·X + λ·X·(g − I) + (rates of restart) = 0.

A machine only moves forward in the repair line, so this falls apart into one Sylvester equation for each place.
The rows of X at which a machine breaks down then give g, through an N×N problem, and the two are iterated.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sojourn_models.numerics.anderson import Anderson
from sojourn_models.numerics.markov.generators import after_busy_period, after_exponential, normalized, squares
from sojourn_models.queueing.machine_repair import MachineRepairModel, RepairPosition
from sojourn_models.schema import Floats

_KEPT_BYTES = 200e6
"""The memory for powers that every round needs. Those that do not fit are computed afresh."""


@dataclass(frozen=True)
class Passage:
    """One approximation to G."""

    served: Floats
    """g: from an up state to the up state in which there is first one job fewer."""
    recovered: Floats
    """X, with the down states in the order of `Floor.places`."""
    level: Floats
    """The rates among up states when all time spent down or with more jobs is cut out."""


class PassageEquation:
    """The fixed-point equation for the rows of X at which a machine breaks down."""

    def __init__(self, model: MachineRepairModel) -> None:
        self._model = model
        size = model.reach()
        self.up = model.up[:size]
        """The probabilities of the up states that the queue can feel."""
        self.places = list(model.places(range(size)))
        for place in self.places:
            place.breakdown[-1] = 0
        self.starts = np.cumsum([0, *(len(place.finish) for place in self.places)])
        self.entries = np.concatenate(
            [start + np.arange(len(place.joined)) for start, place in zip(self.starts, self.places, strict=False)]
        )
        """The down state that each up state breaks down into."""
        self._tick = max(float(place.leaving.max()) for place in self.places)
        failures = model.failure * np.arange(model.machines - 1, model.machines - size, -1)
        self._others = np.diag(failures, 1) + np.diag((model.crew * model.repair)[1:size], -1)
        self._kept: list[list[Floats]] = []
        room = _KEPT_BYTES
        while room > 0 and len(self._kept) < len(self.places):
            self._kept.append(list(self._squares(len(self._kept))))
            room -= sum(power.nbytes for power in self._kept[-1])

    def _squares(self, index: int) -> Iterable[Floats]:
        """The powers 1, 2, 4, … of the moves within a place, at each tick of a uniformizing clock."""
        if index < len(self._kept):
            return self._kept[index]
        place = self.places[index]
        moves = np.diag(self._tick - place.leaving) + np.diag(place.breakdown[:-1], 1) + np.diag(place.overtake[1:], -1)
        return squares(moves / self._tick, (place.advance + place.finish) / self._tick)

    def passage(self, entered: Floats) -> Passage:
        """G as it follows from a guess at the rows of X at which a machine breaks down."""
        model = self._model
        flows = self._others + model.failure * entered
        served = after_busy_period(flows, model.arrival)
        recovered = self._recover(after_exponential(model.arrival * served, self._tick))
        level = self._others + model.failure * recovered[self.entries] + model.arrival * served
        return Passage(served, recovered, level)

    def _recover(self, backlog: Floats) -> Floats:
        """X, given the transitions while the jobs that arrive in one tick are served.

        For each place X = Σ movesᵏ·exits·backlogᵏ⁺¹, summed by doubling (Smith's method).
        """
        recovered = np.empty((self.starts[-1], len(backlog)))
        powers = [backlog]
        ahead = recovered[:0]
        for index, place in enumerate(self.places):
            rows = self._exits(place, ahead) @ backlog
            for k, moves in enumerate(self._squares(index)):
                if k == len(powers):
                    powers.append(normalized(powers[-1] @ powers[-1]))
                rows += moves @ rows @ powers[k]
            ahead = recovered[self.starts[index] : self.starts[index + 1]] = normalized(rows)
        return recovered

    def _exits(self, place: RepairPosition, ahead: Floats) -> Floats:
        size = len(place.finish)
        exits = place.advance[:, None] * ahead[-size - 1 : -1] if len(ahead) else np.zeros((size, size))
        exits[np.arange(size), place.first + np.arange(size)] += place.finish
        return exits / self._tick

    def rounds(self) -> Iterator[tuple[Floats, Passage, float]]:
        """Ever better guesses, each with its passage and the largest total change that this makes to a row.

        Every guess is stochastic, as the solution is. That removes the mode which slows other iterations to a halt
        as the load nears 1.
        """
        mixer = Anderson(depth=10)
        guess = np.tile(self.up / self.up.sum(), (len(self.up), 1))
        while True:
            passage = self.passage(guess)
            image = passage.recovered[self.entries]
            yield guess, passage, float(np.abs(image - guess).sum(axis=1).max())
            proposal = mixer.propose(guess, image)
            guess = normalized(np.where(proposal > 0, proposal, image))
