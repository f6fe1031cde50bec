"""A shop as the user describes it."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn_models.errors import Fault, Location, refuse
from sojourn_models.schema import NUMERIC, Count, Model, Positive, Whole

MAX_MACHINES = 10_000

SLOWEST, FASTEST, WIDEST = 1e-100, 1e100, 1e18
"""The range of a rate, and the most that two rates of a shop may differ by, for moments to stay in floating point."""

_EITHER = (
    ("repairers", "repairers_by_broken"),
    ("repair_rate", "repair_rate_by_broken"),
    ("arrival_rate", "total_arrival_rate"),
)


class Shop(Model):
    """Like machines, each with its own queue of jobs, that share a repair crew. All times are exponential.

    A machine breaks down whether busy or idle, and its jobs wait for it. Repair is first come, first served.
    """

    machines: Annotated[int, Field(ge=1, le=MAX_MACHINES), NUMERIC]
    """The number of machines."""
    repairers: Count | None = None
    """The size of the crew; each repairs one machine at a time. Give this or `repairers_by_broken`."""
    repairers_by_broken: Annotated[tuple[Whole, ...], Field(max_length=MAX_MACHINES)] | None = None
    """The size of the crew with 1, 2, … `machines` broken. The first in line are served; the last may not be 0."""
    failure_rate: Positive
    """Breakdowns per time of a machine that is up."""
    repair_rate: Positive | None = None
    """Repairs per time of one repairer at work. Give this or `repair_rate_by_broken`."""
    repair_rate_by_broken: Annotated[tuple[Positive, ...], Field(max_length=MAX_MACHINES)] | None = None
    """The rate of one repairer with 1, 2, … `machines` broken."""
    service_rate: Positive
    """Jobs per time that a machine completes while it is up and busy."""
    arrival_rate: Positive | None = None
    """Jobs per time that arrive at each machine. Give this or `total_arrival_rate`."""
    total_arrival_rate: Positive | None = None
    """Jobs per time that arrive at the shop, split evenly and at random over the machines."""

    @property
    def machine_arrival_rate(self) -> float:
        """Jobs per time that arrive at one machine, whichever way they were given."""
        return self.arrival_rate or (self.total_arrival_rate or 0) / self.machines

    @model_validator(mode="after")
    def _validate(self) -> Self:
        refuse([*self._choice_faults(), *self._list_faults(), *self._rate_faults()])
        return self

    def _choice_faults(self) -> Iterator[Fault]:
        for first, second in _EITHER:
            given = [getattr(self, name) is not None for name in (first, second)]
            if all(given):
                yield Fault((second,), f"Give {first} or {second}, not both.")
            elif not any(given):
                yield Fault((first,), f"Give {first} or {second}.")

    def _list_faults(self) -> Iterator[Fault]:
        for name in ("repairers_by_broken", "repair_rate_by_broken"):
            if (values := getattr(self, name)) is not None and len(values) != self.machines:
                wanted = f"one value for each number broken from 1 to {self.machines}"
                yield Fault((name,), f"Give {wanted}; the list has {len(values)}.")
        if self.repairers_by_broken and self.repairers_by_broken[-1] == 0:
            location = ("repairers_by_broken", len(self.repairers_by_broken) - 1)
            yield Fault(
                location, "Give at least 1: with every machine broken and no repairer, the shop stops for good."
            )

    def _rate_faults(self) -> Iterator[Fault]:
        names = ("failure_rate", "repair_rate", "service_rate", "arrival_rate", "total_arrival_rate")
        rates: dict[Location, float] = {(name,): rate for name in names if (rate := getattr(self, name)) is not None}
        rates |= {("repair_rate_by_broken", k): rate for k, rate in enumerate(self.repair_rate_by_broken or ())}
        slowest, fastest = min(rates, key=rates.__getitem__), max(rates, key=rates.__getitem__)
        if rates[slowest] < SLOWEST or rates[fastest] > FASTEST:
            location = slowest if rates[slowest] < SLOWEST else fastest
            yield Fault(location, f"Give a rate between {SLOWEST:g} and {FASTEST:g}; try another time unit.")
        elif rates[fastest] > WIDEST * rates[slowest]:
            message = f"This rate is over {WIDEST:g} times slower than {fastest[0]}. Give all rates in one time unit."
            yield Fault(slowest, message)
