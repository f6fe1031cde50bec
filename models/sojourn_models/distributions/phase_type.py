"""Phase-type distributions: the time until a Markov chain leaves its transient states."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from sojourn_models.distributions.base import FAR, Law, times
from sojourn_models.distributions.bounded import check_sum
from sojourn_models.errors import Fault, InvalidModel, refuse
from sojourn_models.numerics.markov.gth import Elimination, reaches
from sojourn_models.numerics.markov.survival import FarSurvival
from sojourn_models.numerics.markov.uniformization import Uniformization, with_sink
from sojourn_models.schema import Floats, Number, Probability

MAX_PHASES = 200
ROW_SLACK = 1e-9
"""How far from zero a generator's row may sum, relative to its diagonal, to allow for rounding."""


def rate_matrix_faults(rows: Sequence[Sequence[float]]) -> Iterator[Fault]:
    """Why the field `generator` is not a square matrix with no negative rate off its diagonal."""
    for i, row in enumerate(rows):
        if len(row) != len(rows):
            yield Fault(("generator", i), f"The matrix must be square: give {len(rows)} rates here, not {len(row)}.")
        elif negative := [j for j, rate in enumerate(row) if rate < 0 and j != i]:
            yield Fault(("generator", i, negative[0]), "Only the diagonal may be negative. Give a rate of 0 or more.")
        elif any(rate and not 1e-50 <= abs(rate) <= 1e50 for rate in row):
            yield Fault(("generator", i), "Give rates that are 0 or between 1e-50 and 1e50 in size.")


class PhaseType(Law):
    """The time that a Markov chain spends in its transient states."""

    type: Literal["phase_type"] = "phase_type"
    """The kind of distribution."""
    initial: Annotated[tuple[Probability, ...], Field(min_length=1, max_length=MAX_PHASES)]
    """The probability of starting in each phase."""
    generator: Annotated[
        tuple[Annotated[tuple[Number, ...], Field(max_length=MAX_PHASES)], ...],
        Field(min_length=1, max_length=MAX_PHASES),
    ]
    """The rates among the phases. What a row lacks of summing to zero is the rate of finishing from that phase."""

    def _check(self) -> None:
        refuse(rate_matrix_faults(self.generator))
        if len(self.initial) != len(self.generator):
            message = f"Give one probability for each of the {len(self.generator)} phases, not {len(self.initial)}."
            raise InvalidModel(Fault(("initial",), message))
        check_sum(self.initial, ("initial",), "initial probabilities")
        refuse(
            Fault(("generator", i), f"This row sums to {sum(row):.6g}. Lower its diagonal until the sum is 0 or less.")
            for i, row in enumerate(self.generator)
            if sum(row) > ROW_SLACK * abs(row[i])
        )
        rates, exits = self._chain
        refuse(
            Fault(("generator", int(i)), "This phase never finishes. Let it lead to a row whose sum is below 0.")
            for i in np.flatnonzero(~reaches(rates, exits > 0))
        )

    @cached_property
    def _chain(self) -> tuple[Floats, Floats]:
        generator = np.array(self.generator)
        exits = -generator.sum(axis=1)
        # A row meant to sum to zero misses by rounding, which is no rate of finishing.
        exits[exits < 8 * np.finfo(float).eps * np.abs(generator.diagonal())] = 0
        return generator - np.diag(generator.diagonal()), exits

    @cached_property
    def _start(self) -> Floats:
        return np.asarray(np.array(self.initial) / sum(self.initial))

    @cached_property
    def _uniformization(self) -> Uniformization:
        return Uniformization(with_sink(*self._chain), np.append(self._start, 0)[None])

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The first two moments from each phase."""
        solver = Elimination(*self._chain)
        first = solver.solve(np.ones((len(self.initial), 1)))
        return first[:, 0], 2 * solver.solve(first)[:, 0]

    def _weigh(self, t: ArrayLike, phases: ArrayLike, finished: float) -> Floats:
        weights = np.append(np.broadcast_to(phases, len(self.initial)), finished)
        flat = times(t).ravel()
        parts = [
            self._uniformization.at(part)[:, 0] @ weights for part in np.array_split(flat, len(flat) // 20_000 + 1)
        ]
        return np.concatenate(parts).reshape(np.shape(t))

    def sf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.minimum(self._weigh(t, 1.0, 0), 1))

    def cdf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.minimum(self._weigh(t, 0.0, 1), 1))

    def pdf(self, t: ArrayLike) -> Floats:
        return self._weigh(t, self._chain[1], 0)

    @cached_property
    def _far(self) -> FarSurvival:
        return FarSurvival(*self._chain, self._start)

    def log_sf(self, t: ArrayLike) -> Floats:
        result = super().log_sf(t)
        if (far := result < -FAR).any():
            result[far] = self._far.at(times(t)[far])[0]
        return result

    def log_pdf(self, t: ArrayLike) -> Floats:
        result = super().log_pdf(t)
        if (far := np.asarray((result < -FAR) & (times(t) > self.expectation()))).any():
            log_survival, hazard = self._far.at(times(t)[far])
            with np.errstate(divide="ignore"):
                result[far] = log_survival + np.log(hazard)
        return result

    def _far_hazard(self, t: Floats, cumulative: Floats) -> Floats:
        return self._far.at(t)[1]

    def final_hazard(self) -> float:
        return self._far.decay

    def expectation(self) -> float:
        return float(self._start @ self._moments[0])

    def variance(self) -> float:
        return float(self._start @ self._moments[1]) - self.expectation() ** 2

    def landmarks(self) -> Floats:
        # By Markov's inequality the survival falls by a factor e at least in every e longest means.
        first = -np.log2(np.abs(self.generator).max()) - 4
        last = np.log2(600 * np.e * self._moments[0].max())
        return np.exp2(np.arange(np.floor(first), last + 1))

    def constant_rate(self) -> float | None:
        return -self.generator[0][0] if len(self.initial) == 1 else None
