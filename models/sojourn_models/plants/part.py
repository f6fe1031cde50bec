"""A part of a plant, and its long run on its own."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

from typing_extensions import TypeAliasType

from sojourn_models import systems
from sojourn_models.diagnostics import Notice
from sojourn_models.distributions import Law
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.measures.economics import COSTS, Economics
from sojourn_models.numerics.rounding import MANY_ROUNDINGS
from sojourn_models.schema import Count, Model, Name
from sojourn_models.systems import Alternating, Measurable, Unit

if TYPE_CHECKING:
    PartSystem: TypeAlias = systems.System
else:
    PartSystem = TypeAliasType("PartSystem", systems.System.__value__)

PLANT_PRICES = ("up_revenue_rate", "downtime_cost_rate", "cost_per_system_failure")
"""The prices that belong to the plant as a whole. The other costs are those of services."""
SERVICE_COSTS = tuple(name for name in COSTS if name not in PLANT_PRICES)
SERVICE_MEASURES = {
    "repair_fraction": ("repair_cost_rate", "fast_repair_cost_rate"),
    "pm_fraction": ("pm_cost_rate",),
    "repair_frequency": ("cost_per_repair",),
    "pm_frequency": ("cost_per_pm",),
    "visit_frequency": ("cost_per_visit",),
}
"""The measures that add up over the parts, each as the quantities that some prices apply to."""

_UNIT_PRICES = Economics.model_validate(dict.fromkeys(SERVICE_COSTS, 1.0))


class Part(Model):
    """A system within a plant, standing for one or several like and independent ones."""

    name: Name
    """A name that no other part of the plant has."""
    system: PartSystem
    """The equipment."""
    count: Count = 1
    """How many there are."""
    economics: Economics | None = None
    """The prices of this part's services, in place of the request's."""


class PartRates(NamedTuple):
    """The long run of a system that runs on its own."""

    availability: float
    unavailability: float
    failure_frequency: float
    services: tuple[float, ...]
    """For each of `SERVICE_COSTS`, the quantity that it prices, per unit of time."""
    relative_error: float
    warnings: tuple[Notice, ...]


def simple_periods(system: Measurable) -> tuple[Law, Law] | None:
    """The laws of life and repair, if the system is one machine that has nothing else."""
    return system.independent_periods() if isinstance(system, Unit | Alternating) else None


def rates_of(system: Measurable) -> PartRates:
    """A simple machine needs only its two means. Any other system is solved."""
    if (periods := simple_periods(system)) is None:
        return _solved_rates(system)
    up, down = (law.expectation() for law in periods)
    frequency = 1 / (up + down)
    services = {"repair_cost_rate": down * frequency, "cost_per_repair": frequency, "cost_per_visit": frequency}
    in_order = tuple([services.get(name, 0.0) for name in SERVICE_COSTS])
    return PartRates(up * frequency, down * frequency, frequency, in_order, MANY_ROUNDINGS, ())


@lru_cache(maxsize=32_768)
def _solved_rates(system: Measurable) -> PartRates:
    """It is remembered, so that like parts are solved once and a change to a plant solves only the part changed."""
    names = ["availability", "unavailability", "failure_frequency", *SERVICE_COSTS]
    found = system.measures().long_run(names, economics=_UNIT_PRICES)
    up, down, failures, *services = (found.values[name] for name in names)
    # All rates share one relative error, and the larger share of time, at least a half, shows it.
    return PartRates(up, down, failures, tuple(services), 2 * found.error, found.warnings)


@contextmanager
def located(field: str, index: int) -> Iterator[None]:
    """A part's refusal of its own `system` is located within the plant."""
    try:
        yield
    except InvalidModel as refusal:
        inside = all(fault.location[:1] == ("system",) for fault in refusal.faults)
        raise (refusal.under("system", field, index) if inside else refusal) from None


class Priced(Protocol):
    """A stage or a block."""

    @property
    def name(self) -> str: ...

    @property
    def economics(self) -> Economics | None: ...


def name_faults(names: Iterable[str], field: str) -> Iterator[Fault]:
    """A fault for each name that an earlier entry of the list has too."""
    first: dict[str, int] = {}
    for index, name in enumerate(names):
        if first.setdefault(name, index) != index:
            yield Fault((field, index, "name"), f"Entry {first[name]} has this name too. Give each its own name.")


def unused_prices(parts: Sequence[Priced]) -> list[Notice]:
    """The warning for parts whose own economics holds a price that only the plant can have."""
    named = [part.name for part in parts if part.economics and any(getattr(part.economics, p) for p in PLANT_PRICES)]
    message = (
        f"A part's economics prices only its services, so {', '.join(PLANT_PRICES)} are not used for "
        f"{', '.join(map(repr, named[:5]))}. Give them in the request's economics, for the whole plant."
    )
    return [Notice(code="part_prices_unused", message=message)] if named else []
