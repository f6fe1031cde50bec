"""Plants: systems made of parts. `System` is the union of all that a request may hold as its `system`."""

from typing import TYPE_CHECKING, Annotated, TypeAlias, get_args

from pydantic import Field
from typing_extensions import TypeAliasType

from sojourn_models import systems
from sojourn_models.plants.diagram.block import Block
from sojourn_models.plants.diagram.model import Diagram
from sojourn_models.plants.diagram.wiring import Group, NetworkLink
from sojourn_models.plants.line.model import Line
from sojourn_models.plants.part import Part

__all__ = ["Block", "Diagram", "Group", "Line", "NetworkLink", "Part", "Plant", "System"]

if TYPE_CHECKING:
    System: TypeAlias = systems.System | Line | Diagram
    Plant: TypeAlias = Line | Diagram
else:  # The spec has one flat union, under the name that generated clients know.
    System = TypeAliasType(
        "System",
        Annotated[
            get_args(systems.System.__value__)[0] | Line | Diagram,
            Field(discriminator="type", description="A system or a plant. Its `type` says which fields it has."),
        ],
    )
    Plant = TypeAliasType(
        "Plant",
        Annotated[
            Line | Diagram, Field(discriminator="type", description="A plant. Its `type` says which fields it has.")
        ],
    )
