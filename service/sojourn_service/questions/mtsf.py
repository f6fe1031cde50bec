"""`/mtsf`: when a new system first fails."""

from sojourn_models.diagnostics import Diagnostics, finite
from sojourn_models.schema import NonNegative, Probability, Result
from sojourn_service.questions.base import Example, Question
from sojourn_service.questions.examples.systems import FANS, PRESSES, PUMPS, evenly
from sojourn_service.questions.system_request import SystemRequest, as_array, diagnostics_of


class MtsfRequest(SystemRequest):
    """A system, and the times at which its reliability is wanted."""


class ReliabilityCurve(Result):
    """The system from new, at each of the times asked."""

    times: list[NonNegative]
    """The times, as asked."""
    reliability: list[Probability]
    """The probability of no system failure up to and at that time."""


class MtsfResult(Result):
    """The time to the first system failure."""

    mtsf: NonNegative | None
    """The mean time from new to the first system failure; null if the system may never fail."""
    curve: ReliabilityCurve | None = None
    """With `times`."""
    diagnostics: Diagnostics
    """How the result was computed and how far to trust it."""


def solve(request: MtsfRequest) -> MtsfResult:
    """Answer `/mtsf`."""
    measures = request.system.measures()
    long_run = measures.long_run(["mtsf"], method=request.method)
    mtsf = finite(long_run.values["mtsf"])
    if request.times is None:
        return MtsfResult(mtsf=mtsf, diagnostics=diagnostics_of(request, measures, long_run, []))
    found = measures.reliability(as_array(request.times), tolerance=request.tolerance)
    curve = ReliabilityCurve(times=list(request.times), reliability=found.value[:, 0].tolist())
    return MtsfResult(mtsf=mtsf, curve=curve, diagnostics=diagnostics_of(request, measures, long_run, [found]))


QUESTION = Question(
    name="mtsf",
    summary="When a new system first fails",
    description="The mean time to the first system failure. With `times`, also the probability of lasting that long.",
    request=MtsfRequest,
    result=MtsfResult,
    solve=solve,
    examples={
        "pump_pair": Example(
            "Two pumps with PM, over ten years in hours", {"system": PUMPS, "times": evenly(87600, 40)}
        ),
        "cooling_fans": Example("Three of five cooling fans, in hours", {"system": FANS, "times": evenly(8000, 40)}),
        "presses": Example("Two presses that wear in stages, in days", {"system": PRESSES, "times": evenly(1000, 40)}),
    },
)
