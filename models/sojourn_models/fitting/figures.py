"""What a fit reports: its parameters, its mean life, its quantiles and its survival, each with bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from sojourn_models.errors import SojournError
from sojourn_models.fitting.families import Family
from sojourn_models.schema import Floats, Integers

REACH = 230.0
"""A bound further than this from its estimate, which is a factor of 1e100, counts as no bound."""


class NoMaximum(SojournError):
    """A likelihood has no finite maximum. The message says why."""


class OutOfRange(SojournError):
    """A likelihood has its maximum at parameters too extreme to compute with."""


class ConfidenceInterval(NamedTuple):
    """An estimate with its confidence bounds, which are infinite where the data set none."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class FamilyEstimate:
    """The maximum of one family's likelihood. `error` bounds the relative numerical error of all its numbers."""

    parameters: dict[str, ConfidenceInterval]
    log_likelihood: float
    error: float
    mean_life: ConfidenceInterval
    quantiles: list[ConfidenceInterval]
    survival: list[ConfidenceInterval]


def threshold_of(confidence: float) -> float:
    """The fall of the log-likelihood at a bound: half the chi-square quantile, for one degree of freedom."""
    return max(float(special.erfinv(confidence)) ** 2, 1e-12)


def exponentiated(logs: Sequence[float] | Floats, shift: float = 0.0) -> ConfidenceInterval:
    """An interval from the logarithms of its three numbers."""
    return ConfidenceInterval(*(math.inf if log + shift > 700 else math.exp(log + shift) for log in logs))


@dataclass(frozen=True)
class Figures:
    """The numbers wanted of a family, in order: a, b, log mean, log quantiles, and log cumulative hazards."""

    family: Family
    log_unit: float
    fractions: Sequence[float] = ()
    times: Sequence[float] = ()

    def __len__(self) -> int:
        return 3 + len(self.fractions) + len(self.times)

    def __call__(self, which: Integers, a: Floats, b: Floats) -> Floats:
        """Some of the figures, each at its own row of points."""
        values = np.where(which[:, None] == 0, a, np.where(which[:, None] == 1, b, self.family.log_mean(a, b)))
        first_time = 3 + len(self.fractions)
        if (rows := (which >= 3) & (which < first_time)).any():
            values[rows] = self.family.log_quantile(np.take(self.fractions, which[rows, None] - 3), a[rows], b[rows])
        if (rows := which >= first_time).any():
            u = np.log(np.take(self.times, which[rows, None] - first_time)) - self.log_unit
            values[rows] = np.where(u > -np.inf, np.log(-self.family.log_survival(u, a[rows], b[rows])), -np.inf)
        return values

    def at(self, a: Floats, b: Floats) -> Floats:
        """Every figure, at the same points."""
        return self(np.arange(len(self)), np.tile(a, (len(self), 1)), np.tile(b, (len(self), 1)))

    def report(self, table: Floats, errors: Floats, log_likelihood: float, rounding: float) -> FamilyEstimate:
        """The estimate, from a row of value, lower and upper for each figure, and the errors of those numbers."""
        first_time = 3 + len(self.fractions)
        values = table[:, :1]
        table = np.hstack([values, np.minimum(table[:, 1:2], values), np.maximum(table[:, 2:], values)])
        lost = np.abs(table - values) > REACH
        lost[first_time:] = False
        table[lost] = np.copysign(np.inf, table - values)[lost]
        hazards = np.exp(table[first_time:])
        errors = np.where(np.abs(table) < 3 * REACH, errors, 0)
        errors[first_time:] *= np.nan_to_num(hazards * np.exp(-hazards))
        parameters = {
            parameter.name: ConfidenceInterval(*(parameter.value(at, self.log_unit) for at in row))
            for parameter, row in zip(self.family.parameters, table.tolist(), strict=False)
        }
        mean_life, *quantiles = (exponentiated(row, self.log_unit) for row in table[2:first_time])
        survival = [ConfidenceInterval(*row) for row in np.exp(-hazards[:, [0, 2, 1]]).tolist()]
        error = max(float(np.nanmax(errors)), rounding / max(1, abs(log_likelihood)))
        return FamilyEstimate(parameters, log_likelihood, error, mean_life, quantiles, survival)
