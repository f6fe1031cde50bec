"""The result of `/fit/events`."""

from sojourn_models.diagnostics import Diagnostics
from sojourn_models.distributions.union import Distribution
from sojourn_models.fitting.repair_models import RepairModel
from sojourn_models.replacement import ReplacementPolicy
from sojourn_models.schema import NonNegative, Number, Probability, Result, Whole
from sojourn_service.questions.fit import FittedParameter


class ExpectedFailuresCurve(Result):
    """What a model expects the mean cumulative function to be, given the assets' records and overhauls."""

    times: list[NonNegative]
    """Ages, rising from the first start to the last end."""
    mean: list[NonNegative]
    """The expected failures of an asset by each age."""


class FittedRepairModel(Result):
    """One model of what a repair does, at its best parameters."""

    model: RepairModel
    """The model."""
    log_likelihood: Number
    """The maximum of the log-likelihood. It shifts with the time unit, by the same amount for every model."""
    aicc: Number | None
    """Akaike's criterion, corrected for small samples; null if there are too few events. Lower is better."""
    parameters: list[FittedParameter]
    """`rate`, or `shape` and `scale`, and in Kijima's models `age_kept`, with their intervals."""
    lifetime: Distribution
    """The time from new to the first failure, ready for a component of `/rocof`."""
    policy: ReplacementPolicy
    """What a repair does, ready for the same component. It holds no overhauls."""
    curve: ExpectedFailuresCurve | None = None
    """With `curves`: the model's counterpart of `mean_cumulative`."""


class TrendTest(Result):
    """A test for a trend. Both numbers are null if there is nothing to test."""

    statistic: Number | None
    """Standard normal if there is no trend; positive if failures come more often with age."""
    p_value: Probability | None
    """The chance of a statistic so far from 0, on either side, if there is no trend."""


class MeanCumulativeCurve(Result):
    """The mean number of failures of an asset by each age, without a model: a staircase that starts at 0."""

    times: list[NonNegative]
    """The distinct ages at failure, rising."""
    mean: list[NonNegative]
    """Nelson's estimate just after each age."""
    standard_error: list[NonNegative] | None
    """Lawless and Nadeau's standard error; null for a single asset. It is too small where few assets are at risk."""
    at_risk: list[Whole]
    """The number of assets being watched at each age."""


class EventsResult(Result):
    """Whether the assets are getting worse, and the models that describe them."""

    fits: list[FittedRepairModel]
    """One fit for each model that the data support, best AICc first."""
    laplace: TrendTest
    """Laplace's test against a constant failure rate, pooled over the windows between preventive events."""
    trend: TrendTest
    """A log-rank test against repairs that renew, whatever the life. It decides the warning `trend`."""
    mean_cumulative: MeanCumulativeCurve
    """The mean cumulative function."""
    failures: Whole
    """The number of failures."""
    diagnostics: Diagnostics
    """The method, its numerical error and any warnings. The intervals give the statistical uncertainty."""
