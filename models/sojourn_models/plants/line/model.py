"""A line as the user describes it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sojourn_models.errors import Fault, refuse
from sojourn_models.measures.interface import Measures
from sojourn_models.plants.line.measures import LineMeasures
from sojourn_models.plants.part import Part, name_faults
from sojourn_models.systems import Measurable

MAX_STAGES = 1000

_HIDDEN = (
    "A failure that nobody notices stops no line, and its tests keep to the calendar. Make this a block of a diagram, "
    "in series with the line."
)


class Line(Measurable):
    """Stages in series. The line is up while every stage is. While one is down the others are frozen: nothing in them
    ages or is served."""

    type: Literal["line"] = "line"
    """The kind of system."""
    stages: Annotated[tuple[Part, ...], Field(min_length=1, max_length=MAX_STAGES)]
    """The stages, each with its own name. None may be `inspected`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        hidden = [index for index, stage in enumerate(self.stages) if str(stage.system.type) == "inspected"]
        faults = [Fault(("stages", index, "system", "type"), _HIDDEN) for index in hidden]
        refuse([*name_faults((stage.name for stage in self.stages), "stages"), *faults])
        return self

    def measures(self) -> Measures:
        return LineMeasures(self.stages)
