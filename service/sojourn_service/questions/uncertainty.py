"""`/uncertainty`: intervals for measures and for an optimum, from the data and the estimates behind a subject."""

from sojourn_service.questions.base import Question
from sojourn_service.questions.examples import studies as examples
from sojourn_service.questions.uncertainty_result import FittedInput, UncertaintyResult
from sojourn_service.studies.intervals import Intervals
from sojourn_service.studies.uncertain_request import UncertaintyRequest

MAX_SECONDS = 45.0


def solve(request: UncertaintyRequest) -> UncertaintyResult:
    """Answer `/uncertainty`."""
    intervals = Intervals(request, MAX_SECONDS)
    fields = intervals.of_decision() if request.variables else intervals.of_measures()
    fits = [
        FittedInput(path=request.uncertain[index].path, distribution=posterior.fitted)
        for index, posterior in intervals.draws.posteriors.items()
    ]
    return UncertaintyResult(fits=fits, **fields, **intervals.accuracy())


QUESTION = Question(
    name="uncertainty",
    summary="How sure is the answer",
    description=(
        "Gives an interval for any measures of a system, components or a shop, from the observations behind its "
        "distributions and from ranges for its numbers, and each input's part in the spread. With an objective and "
        "variables it adds the interval of the optimum and the chance that the optimum beats the "
        "subject as sent. The same request gives the same answer."
    ),
    request=UncertaintyRequest,
    result=UncertaintyResult,
    solve=solve,
    examples=examples.UNCERTAINTY,
)
