"""The result of `/fit`."""

from typing import Annotated

from pydantic import Field

from sojourn_models.diagnostics import Diagnostics
from sojourn_models.distributions.union import Distribution
from sojourn_models.schema import NonNegative, Number, Probability, Result


class FittedParameter(Result):
    """A parameter's estimate, with its profile-likelihood confidence interval."""

    name: str
    """The field of the distribution."""
    value: Number
    """The maximum-likelihood estimate."""
    lower: Number | None
    """The lower bound. If the data set none it is 0, or null for `mu`."""
    upper: Number | None
    """The upper bound; null if the data set none."""


class FittedLife(Result):
    """A fitted duration, with its profile-likelihood confidence interval."""

    value: Number | None
    """The maximum-likelihood estimate; null if it is too large to hold."""
    lower: Number | None
    """The lower bound; 0 if the data set none."""
    upper: Number | None
    """The upper bound; null if the data set none."""


class FittedQuantile(FittedLife):
    """The age by which a fraction has failed."""

    fraction: Probability
    """The fraction, as it was asked."""


class FittedSurvival(Result):
    """The chance that a new unit outlives an age, with its profile-likelihood confidence interval."""

    time: NonNegative
    """The age, as it was asked."""
    value: Probability
    """The maximum-likelihood estimate."""
    lower: Probability
    """The lower bound."""
    upper: Probability
    """The upper bound."""


class FittedFamily(Result):
    """The best distribution of one family."""

    distribution: Distribution
    """The distribution, ready to be sent in any other request unless the warning `extreme_fit` names it."""
    log_likelihood: Number
    """The maximum of the log-likelihood. It shifts with the time unit, by the same amount for every family."""
    aicc: Number | None
    """Akaike's criterion, corrected for small samples; null if there are too few observations. Lower is better."""
    parameters: list[FittedParameter]
    """The parameters that were fitted, with their intervals."""
    mean_life: FittedLife | None = None
    """The mean of the distribution."""
    quantiles: list[FittedQuantile] | None = None
    """The age at each of `fractions`, if they were given."""
    survival: list[FittedSurvival] | None = None
    """The survival at each of `times`, if they were given."""


class KaplanMeierCurve(Result):
    """The survival curve that the data give without any family: a staircase that starts at 1."""

    times: list[NonNegative]
    """The distinct ages at failure, rising."""
    survival: list[Probability]
    """The share surviving just after each age."""
    after: list[NonNegative] | None = None
    """Only in Turnbull's estimate: each fall lies somewhere between this age and its time."""


class ProbabilityPlot(Result):
    """The points of a Weibull or other probability plot. The fits' `quantiles` give the lines and their bounds."""

    times: list[NonNegative]
    """The ages, rising."""
    fractions: list[Probability]
    """The failed fraction to plot at each age, strictly between 0 and 1."""


class FitResult(Result):
    """Fitted distributions, and the curve to compare them with."""

    fits: list[FittedFamily]
    """One fit for each family that has one, best AICc first."""
    kaplan_meier: KaplanMeierCurve
    """The Kaplan-Meier estimate of survival, or Turnbull's if any observation has `after`."""
    failures: Annotated[int, Field(json_schema_extra={"format": "int64"})]
    """The number of durations that were seen to end."""
    censored: Annotated[int, Field(json_schema_extra={"format": "int64"})]
    """The number that had not ended when last seen."""
    diagnostics: Diagnostics
    """The method, its numerical error and any warnings. The intervals give the statistical uncertainty."""
    probability_plot: ProbabilityPlot | None = None
    """The plotting positions of the failures."""
    mean_life_at_least: Number | None = None
    """Only if nothing has failed: the one-sided lower bound of the mean life, for a constant rate or the `shape`."""
