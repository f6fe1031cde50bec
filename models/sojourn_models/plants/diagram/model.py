"""A diagram as the user describes it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sojourn_models.plants.diagram.block import Block, Capacity
from sojourn_models.plants.diagram.measures import DiagramMeasures
from sojourn_models.plants.diagram.wiring import MAX_BLOCKS, MAX_GROUPS, Group, Wiring
from sojourn_models.schema import Name
from sojourn_models.systems import Measurable


class Diagram(Measurable):
    """A reliability block diagram. The blocks run on their own, and the plant is up while the `top` group is."""

    type: Literal["diagram"] = "diagram"
    """The kind of system."""
    blocks: Annotated[tuple[Block, ...], Field(min_length=1, max_length=MAX_BLOCKS)]
    """The equipment. Each block must be a member of some group."""
    groups: Annotated[tuple[Group, ...], Field(min_length=1, max_length=MAX_GROUPS)]
    """Series, votes and networks of blocks and of other groups, in any order."""
    top: Name
    """The name of the group that is the whole plant."""
    demand: Capacity | None = None
    """The output wanted, to compare with the capacity."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._wiring().check()
        return self

    def _wiring(self) -> Wiring:
        names, counts = zip(*((block.name, block.count) for block in self.blocks), strict=True)
        return Wiring(names, counts, self.groups, self.top)

    def measures(self) -> DiagramMeasures:
        return DiagramMeasures(self.blocks, self._wiring(), self.demand)
