"""The machine-repair model: breakdowns and repairs, which do not depend on the jobs.

The number broken is a birth-death chain, with pₙ₊₁/pₙ = (N − n)·failure rate / (crew × repair rate at n + 1).
Wartenhorst, Performance Analysis of Repairable Systems, chapter 2.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.queueing.shop import Shop
from sojourn_models.schema import Floats

UNFELT = 1e-16
"""The relative change, below rounding, for which the states with most machines broken are left out."""


@dataclass(frozen=True)
class RepairPosition:
    """The states of a broken machine at one place in the repair line, and the rates out of each.

    A state is the number of other machines that are broken, from `first` upwards.
    """

    first: int
    breakdown: Floats
    """Another machine breaks down."""
    overtake: Floats
    """Another is repaired, and this one keeps its place."""
    advance: Floats
    """Another is repaired, and this one moves up a place."""
    finish: Floats
    """This one is repaired."""
    joined: range
    """The numbers of other broken machines at which a machine that breaks down starts at this place."""

    @property
    def leaving(self) -> Floats:
        """The total rate out of each state."""
        return self.breakdown + self.overtake + self.advance + self.finish


class MachineRepairModel:
    """A shop's rates with the mean job as the time unit, and the long run of its machines.

    Arrays are indexed by the number broken, a birth-death process (Wartenhorst, Lemma 2.2.1 and Remark 2.2.1).
    """

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.machines = shop.machines
        self.failure = shop.failure_rate / shop.service_rate
        self.arrival = shop.machine_arrival_rate / shop.service_rate
        counts = np.arange(shop.machines + 1)
        self.crew = np.minimum(counts, shop.repairers or (0, *(shop.repairers_by_broken or ())))
        rates = shop.repair_rate_by_broken or (shop.repair_rate or 0.0,) * shop.machines
        self.repair: Floats = np.array([rates[0], *rates]) / shop.service_rate
        self.broken = _birth_death(self.failure * counts[:0:-1].astype(np.float64), (self.crew * self.repair)[1:])
        self.up: Floats = self.broken[:-1] * counts[:0:-1] / shop.machines
        """The probability that a given machine is up while so many others are broken."""
        self.availability = min(math.fsum(self.up), 1.0)
        self.unavailability = math.fsum(self.broken * counts) / shop.machines
        self.load = self.arrival / self.availability
        spread = float(self.broken @ np.abs(counts - self.broken @ counts))
        self.rounding = EPSILON * (8 + 4 * spread)
        """The relative error of the values above: each step from the mean number broken adds its roundings."""

    @property
    def mean_down_time(self) -> float:
        """In the shop's own time unit, from (2.8)."""
        return self.unavailability / self.availability / self.shop.failure_rate

    def require_stable(self) -> None:
        """Refuse a queue that grows without end, or whose load cannot be told from 1."""
        if self.load < 1 - 100 * self.rounding:
            return
        name = "arrival_rate" if self.shop.arrival_rate else "total_arrival_rate"
        capacity = getattr(self.shop, name) / self.load
        cause = f" Breakdowns are the cause: without them the load is {self.arrival:.6g}." if self.arrival < 1 else ""
        message = (
            f"The queue is unstable: its effective load is {self.load:.6g} at an availability of "
            f"{self.availability:.6g}, and must be below 1.{cause} Bring {name} below {capacity:.6g}, or add capacity."
        )
        raise InvalidModel(Fault(("shop", name), message))

    def reach(self) -> int:
        """How many numbers of other broken machines, from 0, the queue can feel.

        Those beyond are so rare that they would move no moment by `UNFELT`, even if each visit to them piled up jobs
        for the whole of the longest stay there, and with the load's nearness to 1 to magnify it.
        """
        beyond = np.cumsum(self.broken[::-1])[::-1][1:]
        repairs = (self.crew * self.repair)[1:]
        waiting = self.failure if (repairs == 0).any() else np.inf
        with np.errstate(all="ignore"):
            # The mean time from each number broken to one fewer. A crew that waits for a second breakdown has none.
            repairs = np.where(repairs > 0, repairs, np.inf)
            descents = np.where((beyond > 1e-290) & (repairs < np.inf), beyond / self.broken[1:], 1) / repairs
            stay = 1 + descents.sum() + self.machines / min(repairs.min(), waiting)
            felt = beyond * stay**3 / (self.unavailability * (1 - self.load) * self.arrival)
        return min(int((~(felt < UNFELT)).sum()) + 1, self.machines)

    def secure_places(self, others: range) -> int:
        """How many places at the head of the line are always served. They behave alike, so they count as one."""
        broken = np.arange(others.start, others.stop) + 1
        crew = self.crew[broken]
        return max(1, int(crew[crew < broken].min(initial=others.stop)))

    def places(self, others: range) -> Iterator[RepairPosition]:
        """The places in line from the head backwards, over this range of other broken machines."""
        secure = self.secure_places(others)
        for position in range(secure, others.stop + 1):
            ahead = 0 if position == secure else position - 1
            first = max(ahead, others.start)
            rest = slice(first + 1, others.stop + 1)
            crew, rate = self.crew[rest], self.repair[rest]
            yield RepairPosition(
                first=first,
                breakdown=self.failure * (self.machines - np.arange(rest.start, rest.stop, dtype=np.float64)),
                overtake=np.maximum(crew - ahead - 1, 0) * rate,
                advance=np.minimum(crew, ahead) * rate,
                finish=(crew > ahead) * rate,
                joined=range(first, position),
            )


def _birth_death(births: Floats, deaths: Floats) -> Floats:
    """The stationary distribution. Exponents are carried apart, since the weights may span more than a float does."""
    mantissas, exponents = [1.0], [0]
    for ratio in (deaths / births)[::-1].tolist():
        mantissa, exponent = math.frexp(mantissas[-1] * ratio)
        mantissas.append(mantissa)
        exponents.append(exponents[-1] + exponent)
    weights = np.ldexp(mantissas, np.array(exponents) - max(exponents))[::-1]
    return np.asarray(weights / math.fsum(weights))
