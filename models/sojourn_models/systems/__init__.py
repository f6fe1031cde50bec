"""The systems. `Repairable` says what each can do; `System` is their union, for fields."""

from typing import TYPE_CHECKING, Annotated, TypeAlias

from pydantic import Field
from typing_extensions import TypeAliasType

from sojourn_models.systems.adaptive_standby import AdaptiveStandby
from sojourn_models.systems.alternating import Alternating
from sojourn_models.systems.base import Measurable, Repairable
from sojourn_models.systems.correlated_standby import CorrelatedStandby
from sojourn_models.systems.degrading_standby import DegradingStandby
from sojourn_models.systems.inspected import Inspected
from sojourn_models.systems.k_out_of_n import KOutOfN
from sojourn_models.systems.partial_failure import PartialFailure
from sojourn_models.systems.standby import Standby
from sojourn_models.systems.state_model import StateModel
from sojourn_models.systems.two_speed_repair import TwoSpeedRepair
from sojourn_models.systems.unit import Unit

__all__ = [
    "AdaptiveStandby",
    "Alternating",
    "CorrelatedStandby",
    "DegradingStandby",
    "Inspected",
    "KOutOfN",
    "Measurable",
    "PartialFailure",
    "Repairable",
    "Standby",
    "StateModel",
    "System",
    "TwoSpeedRepair",
    "Unit",
]

_Any: TypeAlias = Annotated[
    Standby
    | CorrelatedStandby
    | PartialFailure
    | AdaptiveStandby
    | TwoSpeedRepair
    | DegradingStandby
    | Alternating
    | KOutOfN
    | StateModel
    | Unit
    | Inspected,
    Field(discriminator="type", description="A repairable system. Its `type` says which fields it has."),
]

if TYPE_CHECKING:
    System: TypeAlias = _Any
else:  # A named alias gives the union a name of its own in the OpenAPI spec.
    System = TypeAliasType("System", _Any)
