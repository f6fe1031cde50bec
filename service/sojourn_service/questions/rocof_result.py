"""The result of `/rocof`."""

from typing import Annotated

from pydantic import Field

from sojourn_models.diagnostics import Diagnostics
from sojourn_models.schema import DOUBLE, Result

# Results hold up to a million numbers, so these types leave out the checks that only a request needs.
Size = Annotated[float, Field(ge=0), DOUBLE]
Share = Annotated[float, Field(ge=0, le=1), DOUBLE]
Failures = Annotated[int, Field(ge=0, json_schema_extra={"format": "int64"})]


class FleetCurve(Result):
    """Values at each time asked. Where a rate jumps, it is the rate just after."""

    times: list[Size]
    """The times, as asked."""
    rocof: list[Size | None]
    """Failures per unit of time, without any that fall at fixed times."""
    preventive_rate: list[Size | None]
    """Preventive replacements per unit of time, without those in `planned`."""
    cost_rate: list[Size | None]
    """The cost of these two rates, at that time's prices and discounted."""
    expected_failures: list[Size | None]
    """The expected number of failures in (0, t]."""
    expected_preventive: list[Size | None]
    """The expected number of preventive replacements in (0, t], with those in `planned`."""
    expected_cost: list[Size | None]
    """The expected discounted cost over (0, t]."""


class PlannedReplacement(Result):
    """A time at which preventive replacements fall together."""

    time: Size
    """When."""
    expected: Size
    """The expected number of parts replaced then."""


class FleetPeriod(Result):
    """The number of failures in (start, end], from its exact distribution."""

    start: Size
    """The period begins just after this time."""
    end: Size
    """The period ends with this time."""
    mean: Size | None
    """The expected number of failures."""
    variance: Size | None
    """The variance of their number."""
    lower: Failures | None
    """The quantile at (1 − confidence) / 2."""
    upper: Failures | None
    """The quantile at (1 + confidence) / 2."""
    spares: Failures | None
    """The least stock that covers every failure with probability `confidence`. Preventive replacements need more."""
    expected_preventive: Size
    """The expected number of preventive replacements."""


class FleetLongRun(Result):
    """Averages over a very long time, with all that falls at fixed times."""

    rocof: Size | None
    """Failures per unit of time."""
    preventive_rate: Size
    """Preventive replacements per unit of time."""
    cost_rate: Size | None
    """Their cost per unit of time, at today's prices and not discounted."""


class _Outlook(Result):
    curve: FleetCurve | None = None
    """The curves, if `times` were asked."""
    planned: list[PlannedReplacement]
    """The point masses of preventive replacement up to the last time or edge asked, in order."""
    periods: list[FleetPeriod] | None = None
    """The failures in each period, if `periods` were asked."""
    long_run: FleetLongRun
    """The long-run rates."""


class ComponentOutlook(_Outlook):
    """The forecast for all the parts of one component."""

    name: str
    """The component's name."""
    share: list[Share | None] | None = None
    """Its part of the fleet's `rocof` at each time: the probability that a failure then is one of its own."""


class RocofResult(_Outlook):
    """The forecast for the whole fleet, and for each component."""

    components: list[ComponentOutlook]
    """The same for each component, in the order sent. Their quantiles do not add up to the fleet's."""
    diagnostics: Diagnostics
    """How the result was computed and how far to trust it."""
