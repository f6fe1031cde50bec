"""A block of a diagram."""

from typing import TYPE_CHECKING, Annotated, Self, TypeAlias, get_args

from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from sojourn_models import systems
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.measures.economics import Economics
from sojourn_models.plants.line.model import Line
from sojourn_models.schema import DOUBLE, NUMERIC, Count, Model, Name, Probability

Capacity = Annotated[float, Field(ge=1e-100, le=1e100), DOUBLE, NUMERIC]

if TYPE_CHECKING:
    BlockSystem: TypeAlias = systems.System | Line
else:
    BlockSystem = TypeAliasType(
        "BlockSystem",
        Annotated[
            get_args(systems.System.__value__)[0] | Line,
            Field(discriminator="type", description="A system or a line. Its `type` says which fields it has."),
        ],
    )


class Block(Model):
    """Equipment that runs on its own, whatever the other blocks do. Give `system` or `unavailability`."""

    name: Name
    """A name that no other block or group has."""
    system: BlockSystem | None = None
    """The equipment, which may be a line."""
    unavailability: Probability | None = None
    """In place of a system: a fixed probability of being down, with no failures in time and no services."""
    count: Count = 1
    """How many like and independent ones there are."""
    capacity: Capacity | None = None
    """What each delivers while it is up, in the unit of the diagram's `demand`. Without it the block sets no limit."""
    economics: Economics | None = None
    """The prices of this block's services, in place of the request's."""

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.system is None and self.unavailability is None:
            raise InvalidModel(Fault(("system",), "Give the block a system, or a fixed unavailability."))
        if self.system is not None and self.unavailability is not None:
            raise InvalidModel(Fault(("unavailability",), "Give a system or a fixed unavailability, not both."))
        return self
