"""The result of `/uncertainty`."""

from sojourn_models.diagnostics import Diagnostics
from sojourn_models.distributions import Distribution
from sojourn_models.schema import Number, Probability, Result, Whole
from sojourn_service.studies.paths import Value


class MeasureInterval(Result):
    """What a measure may be. An entry is null if it is infinite or undefined."""

    name: str
    """The measure."""
    value: Number | None
    """At the fits and the numbers as sent; for a decision, with the variables at their best values."""
    median: Number | None
    """It is as likely to be below this as above."""
    lower: Number | None
    """The quantile at (1 − confidence) / 2."""
    upper: Number | None
    """The quantile at (1 + confidence) / 2."""


class InputContribution(Result):
    """One uncertain input's part in the spread of the first measure."""

    path: str
    """The input's path, as sent."""
    share: Probability
    """The shares sum to 1, or are all 0 if the measure does not vary. Better data on the largest helps most."""


class FittedInput(Result):
    """A distribution that was fitted to observations."""

    path: str
    """Its path, as sent."""
    distribution: Distribution
    """The maximum-likelihood fit, which stands there for every `value`."""


class OptimumInterval(Result):
    """Where one variable's best value may be."""

    path: str
    """The variable's path, as sent."""
    value: Value
    """The optimum at the fits, which is the value to use."""
    lower: Value | None
    """The quantile at (1 − confidence) / 2 of each draw's own optimum. Null if hardly any draw has one."""
    upper: Value | None
    """The quantile at (1 + confidence) / 2."""


class ObjectiveCurve(Result):
    """The objective along one variable, with the others at their best values. Null where the subject is invalid."""

    path: str
    """The variable's path, as sent."""
    values: list[Value]
    """The variable, from its low bound to its high one, evenly on a log scale."""
    objective: list[Number | None]
    """The objective at the fits."""
    lower: list[Number | None]
    """Its quantile at (1 − confidence) / 2, right to 0.02 in probability."""
    upper: list[Number | None]
    """Its quantile at (1 + confidence) / 2."""


class UncertaintyResult(Result):
    """The intervals, and what widens them."""

    measures: list[MeasureInterval]
    """In the order sent."""
    contributions: list[InputContribution]
    """In the order of `uncertain`."""
    fits: list[FittedInput]
    """One for each input that has observations."""
    variables: list[OptimumInterval] | None = None
    """For a decision, in the order sent."""
    chance_better: Probability | None = None
    """For a decision: the probability that the best values beat the subject as sent."""
    chance_feasible: Probability | None = None
    """For a decision with constraints: the probability that the best values meet them all."""
    saving: MeasureInterval | None = None
    """With `include_saving`: by how much the best values improve on the subject as sent. A loss is negative."""
    curves: list[ObjectiveCurve] | None = None
    """With `curve_points`: one for each variable."""
    draws: Whole
    """How many draws were solved."""
    probability_error: Probability
    """The estimated error, in probability, of the quantiles and chances outside `curves`."""
    diagnostics: Diagnostics
    """How the result was computed. `error` covers the sampling, in the units of the values."""
