"""`/importance`: which parts of a plant cause its down time and its failures."""

import sys
from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

from sojourn_models.diagnostics import Diagnostics, finite, not_finite
from sojourn_models.plants import Plant
from sojourn_models.plants.importance import importance_of
from sojourn_models.schema import NUMERIC, Model, NonNegative, Probability, Result
from sojourn_service.collector import collector_paused
from sojourn_service.questions.base import Example, Question
from sojourn_service.questions.examples.plants import BOTTLING, SHUTDOWN, WATERWORKS

MAX_CUT_SETS = 10_000

_EXACT_FLOATS = 2**53
# A count can pass any integer type of a generated client, so the spec calls it a number.
LargeCount = Annotated[int | float, WithJsonSchema({"type": "number", "format": "double", "minimum": 0})]


class ImportanceRequest(Model):
    """A plant whose parts are to be ranked."""

    system: Plant
    """A line or a diagram. All its times and rates share one time unit."""
    max_cut_sets: Annotated[int, Field(ge=0, le=MAX_CUT_SETS), NUMERIC] = 20
    """For a diagram: how many of the likeliest minimal cut sets to list."""


class PartImportance(Result):
    """One part, or one of its `count`, in the long run."""

    name: str
    """Its name."""
    unavailability: Probability
    """The fraction of time that it is down when it runs on its own."""
    criticality: NonNegative | None
    """In a line, its share of the down time. In a diagram, birnbaum × its unavailability / the plant's."""
    failure_share: Probability | None
    """The share of the plant's failures that its stop brings about."""
    birnbaum: Probability | None = None
    """In a diagram: the fraction of time that the plant is up with this part and down without it."""
    achievement_worth: NonNegative | None = None
    """In a diagram: the plant's unavailability with the part always down, over the usual."""
    reduction_worth: NonNegative | None = None
    """In a diagram: the usual unavailability over that with the part always up; null if that is 0."""
    down_time_share: Probability | None = None
    """Where tested blocks keep to one calendar: the share of the down time that a perfect part would save. Elsewhere
    `criticality` is that share."""


class CutSet(Result):
    """Blocks that bring the plant down together, and none of which can be spared from the set."""

    blocks: list[str]
    """Their names. A block with a `count` is named once for each of its copies in the set."""
    copies: list[int]
    """For each name, which of the block's copies it is, from 1."""
    unavailability: Probability
    """The fraction of time that all of them are down."""


class ImportanceResult(Result):
    """What each part does to the plant."""

    unavailability: Probability
    """The fraction of time that the plant is down."""
    parts: list[PartImportance]
    """In the order of the request."""
    cut_set_count: LargeCount | None = None
    """For a diagram: the number of minimal cut sets, exact up to 2^53; null if they could not be counted."""
    cut_sets: list[CutSet] | None = None
    """For a diagram: the likeliest minimal cut sets, the likeliest first."""
    diagnostics: Diagnostics
    """How the result was computed and how far to trust it."""


@collector_paused()
def solve(request: ImportanceRequest) -> ImportanceResult:
    """Answer `/importance`."""
    found = importance_of(request.system, request.max_cut_sets)
    columns = {measure: [finite(value) for value in values.tolist()] for measure, values in found.parts.items()}
    parts = [
        PartImportance(name=name, **dict(zip(columns, values, strict=True)))
        for name, *values in zip(found.names, *columns.values(), strict=True)
    ]
    null = [measure for measure, values in columns.items() if None in values]
    warnings = found.warnings + not_finite(
        null, "The plant never fails or is never down, or would not be without a part."
    )
    fields: dict[str, Any] = {}
    if found.cuts is not None:
        count, cuts = found.cuts
        if count is not None and count > sys.float_info.max:
            warnings, count = warnings + not_finite(["cut_set_count"], "It is above 1e308."), None
        fields["cut_set_count"] = count if count is None or count <= _EXACT_FLOATS else float(count)
        fields["cut_sets"] = [
            CutSet(
                blocks=[found.names[block] for block, _ in members],
                copies=[copy + 1 for _, copy in members],
                unavailability=unavailability,
            )
            for members, unavailability in cuts
        ]
    diagnostics = Diagnostics(method=found.method, error=found.error, warnings=warnings)
    return ImportanceResult(unavailability=found.unavailability, parts=parts, **fields, diagnostics=diagnostics)


QUESTION = Question(
    name="importance",
    summary="Which parts of a plant matter most",
    description=(
        "Each part's share of a plant's down time and of its failures. For a diagram, also the standard importance "
        "measures and the likeliest minimal cut sets."
    ),
    request=ImportanceRequest,
    result=ImportanceResult,
    solve=solve,
    examples={
        "waterworks": Example("A waterworks with three pumps and a bypass, in hours", {"system": WATERWORKS}),
        "bottling_line": Example("A bottling line that stops as a whole, in hours", {"system": BOTTLING}),
        "shutdown_system": Example("A safety function with proof tests, in hours", {"system": SHUTDOWN}),
    },
)
