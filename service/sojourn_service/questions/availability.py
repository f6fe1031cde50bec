"""`/availability`: how much of the time a system is up, in the long run and from new."""

from dataclasses import replace
from typing import Any

from sojourn_models.diagnostics import Diagnostics, finite, not_finite
from sojourn_models.schema import NonNegative, Probability, Result
from sojourn_service.questions.base import Example, Question
from sojourn_service.questions.examples.plants import BOTTLING, WATERWORKS
from sojourn_service.questions.examples.systems import (
    BOILER,
    COMPRESSOR,
    CONVEYOR,
    FANS,
    PRESSES,
    PUMPS,
    RELIEF_VALVE,
    TURBINES,
    evenly,
)
from sojourn_service.questions.system_request import SystemRequest, Times, as_array, diagnostics_of


class AvailabilityRequest(SystemRequest):
    """A system, and which curves are wanted besides its long run."""

    durations: Times | None = None
    """Lengths of a long-run up or down period, in any order."""


class AvailabilityCurve(Result):
    """The system from new, at each of the times asked."""

    times: list[NonNegative]
    """The times, as asked."""
    availability: list[Probability]
    """The probability of being up at that time."""
    mean_availability: list[Probability]
    """The expected fraction of the time so far that was spent up."""
    expected_failures: list[NonNegative]
    """The expected number of system failures so far."""
    expected_repairs: list[NonNegative]
    """The expected number of completed repairs so far, without PM."""


class PeriodSurvival(Result):
    """How long the up and the down periods last in the long run."""

    durations: list[NonNegative]
    """The durations, as asked."""
    up_survival: list[Probability]
    """The probability that an up period lasts longer."""
    down_survival: list[Probability]
    """The probability that a down period lasts longer."""


class StateProbability(Result):
    """One state of a `state_model`."""

    name: str
    """Its name."""
    probability: Probability
    """The fraction of time spent in it."""


class Production(Result):
    """What a diagram can deliver of its demand, in the long run."""

    availability: Probability
    """The expected share of the demand that is met: E[min(capacity, demand)] / demand."""
    shortage_probability: Probability
    """The fraction of time that the capacity is below the demand."""
    levels: list[NonNegative]
    """The capacities that occur, rising."""
    probabilities: list[Probability]
    """The fraction of time at each."""


class AvailabilityResult(Result):
    """The long run of a system, and the curves that were asked for."""

    availability: Probability
    """The fraction of time that the system is up."""
    unavailability: Probability
    """The fraction of time that it is down, with its own digits however small it is."""
    mean_up_time: NonNegative | None
    """The mean time from a restart to the next failure."""
    up_time_scv: NonNegative | None
    """The variance of that time over its squared mean."""
    mean_down_time: NonNegative | None
    """The mean time from a failure to the restart."""
    down_time_scv: NonNegative | None
    """The variance of that time over its squared mean."""
    failure_frequency: NonNegative
    """System failures per unit of time."""
    repair_fraction: NonNegative
    """The fraction of time that a repair runs. For a plant it is the sum over the parts, which may pass 1."""
    pm_fraction: NonNegative
    """The fraction of time that a PM runs. For a plant it is the sum over the parts, which may pass 1."""
    repair_frequency: NonNegative
    """Completed repairs per unit of time."""
    pm_frequency: NonNegative
    """Completed PMs per unit of time."""
    visit_frequency: NonNegative
    """Services that find the repairer, or the whole crew, idle, per unit of time."""
    fast_repair_fraction: Probability | None = None
    """For `two_speed_repair`: the fraction of time that a repair runs fast."""
    fast_repair_frequency: NonNegative | None = None
    """For `two_speed_repair`: repairs that use the fast speed at all, per unit of time."""
    states: list[StateProbability] | None = None
    """For a `state_model`: each state, in the order sent."""
    production: Production | None = None
    """For a `diagram` with a `demand`."""
    curve: AvailabilityCurve | None = None
    """With `times`."""
    periods: PeriodSurvival | None = None
    """With `durations`; null if the system has no periods in the long run."""
    diagnostics: Diagnostics
    """How the result was computed and how far to trust it."""


_FIELDS = frozenset(AvailabilityResult.model_fields)


def solve(request: AvailabilityRequest) -> AvailabilityResult:
    """Answer `/availability`."""
    measures, tolerance = request.system.measures(), request.tolerance
    names = [name for name in measures.names() if name in _FIELDS]
    long_run = measures.long_run(names, method=request.method)
    fields: dict[str, Any] = {name: finite(value) for name, value in long_run.values.items()}
    curves, warnings = [], []
    if lacking := [name for name in ("up_time_scv", "down_time_scv") if name not in fields]:
        fields |= dict.fromkeys(lacking)
        warnings += not_finite(lacking, "This kind of system has no exact distribution of its periods.")
    if (states := measures.state_probabilities()) is not None:
        fields["states"] = [StateProbability(name=name, probability=share) for name, share in states.items()]
    if (production := measures.production()) is not None:
        fields["production"] = Production.model_validate(production._asdict())
        long_run = replace(long_run, error=max(long_run.error, production.error))
    if request.times is not None:
        curves.append(measures.availability(as_array(request.times), tolerance=tolerance))
        now, mean, failures, repairs = curves[-1].value.T.tolist()
        fields["curve"] = AvailabilityCurve(
            times=list(request.times),
            availability=now,
            mean_availability=mean,
            expected_failures=failures,
            expected_repairs=repairs,
        )
    if request.durations is not None:
        if (periods := measures.period_survival(as_array(request.durations), tolerance=tolerance)) is None:
            fields["periods"] = None
            warnings += not_finite(["periods"], "In the long run the system does not pass between up and down.")
        else:
            up, down = periods.value.T.tolist()
            fields["periods"] = PeriodSurvival(durations=list(request.durations), up_survival=up, down_survival=down)
            curves.append(periods)
    return AvailabilityResult(**fields, diagnostics=diagnostics_of(request, measures, long_run, curves, warnings))


QUESTION = Question(
    name="availability",
    summary="How available a system is",
    description=(
        "The long-run availability, up and down periods and repair workload of a system. With `times`, also its "
        "course from new; with `durations`, how long its periods last."
    ),
    request=AvailabilityRequest,
    result=AvailabilityResult,
    solve=solve,
    examples={
        "pump_pair": Example(
            "Two pumps with PM at 1,000 running hours, whose spare may not start",
            {"system": PUMPS, "times": evenly(4000, 80), "durations": evenly(60, 20)},
        ),
        "compressor": Example(
            "One compressor with PM at 500 running hours", {"system": COMPRESSOR, "times": evenly(2000, 80)}
        ),
        "relief_valve": Example(
            "A relief valve that is tested every year, in hours", {"system": RELIEF_VALVE, "times": evenly(26280, 72)}
        ),
        "conveyor": Example("One conveyor without a spare, in hours", {"system": CONVEYOR, "times": evenly(600, 60)}),
        "cooling_fans": Example("Three of five cooling fans, in hours", {"system": FANS, "times": evenly(1000, 50)}),
        "presses": Example("Two presses that wear in stages, in days", {"system": PRESSES, "times": evenly(100, 50)}),
        "turbines": Example(
            "Two turbines with overtime repair, in weeks", {"system": TURBINES, "times": evenly(60, 60)}
        ),
        "boilers": Example(
            "Two boilers drawn as a state model, in hours", {"system": BOILER, "times": evenly(200, 50)}
        ),
        "bottling_line": Example("A bottling line whose stages stop together", {"system": BOTTLING}),
        "waterworks": Example("A waterworks as a block diagram", {"system": WATERWORKS}),
    },
)
