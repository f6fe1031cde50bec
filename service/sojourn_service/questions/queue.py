"""`/queue`: how many jobs wait at a machine that shares its repair crew."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn_models.diagnostics import Diagnostics
from sojourn_models.queueing import Lengths, MachineRepairModel, QueueMethod, Shop, solve_queue
from sojourn_models.queueing.methods import require_affordable
from sojourn_models.schema import NUMERIC, Model, NonNegative, Probability, Result
from sojourn_service.questions.base import MAX_POINTS, Example, Question

_METHOD_NAMES = {"exact": "matrix_geometric", "approximate": "independent_down_times"}


class QueueRequest(Model):
    """A shop, and how to solve the queue at one of its machines."""

    shop: Shop
    """The machines, their jobs and their repair crew."""
    method: QueueMethod = "exact"
    """`exact` takes up to 200 machines. `approximate` takes up to 10,000, and treats down times as independent."""
    max_length: Annotated[int, Field(ge=0, le=MAX_POINTS), NUMERIC] = 20
    """The largest number of jobs for which each `pmf` gives a probability."""

    @model_validator(mode="after")
    def _affordable(self) -> Self:
        require_affordable(self.shop, method=self.method, max_length=self.max_length)
        return self


class QueueLength(Result):
    """The distribution of the number of jobs at one machine, the one in service included."""

    mean: NonNegative
    """The mean number of jobs."""
    scv: NonNegative
    """The variance over the squared mean."""
    pmf: list[Probability]
    """The probabilities of 0 to `max_length` jobs. What they lack of 1 is the probability of more."""


class QueueResult(Result):
    """The long run of one machine and its queue."""

    availability: Probability
    """The fraction of time that a machine is up."""
    mean_down_time: NonNegative
    """The mean time from a breakdown to the restart, with the wait for a repairer."""
    effective_load: NonNegative
    """The fraction of its up time that a machine is busy."""
    mean_sojourn_time: NonNegative
    """The mean time from a job's arrival to its completion."""
    length: QueueLength
    """The jobs present at a random time, which is also what an arriving job finds."""
    at_breakdown: QueueLength
    """The jobs present when the machine breaks down."""
    at_restart: QueueLength
    """The jobs present when its repair ends."""
    broken: list[Probability]
    """The probabilities that 0 to `machines` machines are broken."""
    diagnostics: Diagnostics
    """How the result was computed and how far to trust it."""


def _described(lengths: Lengths) -> QueueLength:
    return QueueLength(mean=lengths.mean, scv=lengths.scv, pmf=lengths.pmf.tolist())


def solve(request: QueueRequest) -> QueueResult:
    """Answer `/queue`."""
    queue = solve_queue(request.shop, method=request.method, max_length=request.max_length)
    model = MachineRepairModel(request.shop)
    return QueueResult(
        availability=model.availability,
        mean_down_time=model.mean_down_time,
        effective_load=model.load,
        mean_sojourn_time=queue.length.mean / request.shop.machine_arrival_rate,
        length=_described(queue.length),
        at_breakdown=_described(queue.at_breakdown),
        at_restart=_described(queue.at_restart),
        broken=model.broken.tolist(),
        diagnostics=Diagnostics(method=_METHOD_NAMES[request.method], error=queue.error, warnings=list(queue.warnings)),
    )


QUESTION = Question(
    name="queue",
    summary="Jobs waiting at machines that share a repair crew",
    description=(
        "The long-run queue at one of several like machines whose breakdowns wait for one crew: at a random time, "
        "at a breakdown and at a restart. A shop whose effective load is 1 or more is refused."
    ),
    request=QueueRequest,
    result=QueueResult,
    solve=solve,
    examples={
        "machining_cell": Example(
            "Twelve lathes and one fitter, in hours: a breakdown every 100 hours, 5-hour repairs, 15-minute jobs",
            {
                "shop": {
                    "machines": 12,
                    "repairers": 1,
                    "failure_rate": 0.01,
                    "repair_rate": 0.2,
                    "service_rate": 4,
                    "arrival_rate": 2.8,
                },
                "max_length": 40,
            },
        ),
        "crew_on_call": Example(
            "Eight packing lines, in hours: a second fitter is called in from three lines down, a third from five",
            {
                "shop": {
                    "machines": 8,
                    "repairers_by_broken": [1, 1, 2, 2, 3, 3, 3, 3],
                    "failure_rate": 0.05,
                    "repair_rate": 0.5,
                    "service_rate": 6,
                    "total_arrival_rate": 36,
                },
                "max_length": 40,
            },
        ),
        "weaving_mill": Example(
            "2,000 looms and 45 fitters, in hours, by the approximation",
            {
                "shop": {
                    "machines": 2000,
                    "repairers": 45,
                    "failure_rate": 0.01,
                    "repair_rate": 0.5,
                    "service_rate": 1,
                    "arrival_rate": 0.8,
                },
                "method": "approximate",
            },
        ),
    },
)
