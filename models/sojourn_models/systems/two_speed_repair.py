"""Cold standby with two repair speeds: Wartenhorst, Performance Analysis of Repairable Systems, chapter 3."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sojourn_models.distributions import Distribution
from sojourn_models.distributions.portion import Portion, Ranges
from sojourn_models.engines.cycles.kernel import Cycles, Service
from sojourn_models.engines.kernel import Kernel, Reward
from sojourn_models.engines.stops import Stops
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.schema import Model, NonNegative, Positive
from sojourn_models.systems.base import Rate, Repairable

MAX_RANGES = 200
MAX_SPEED_RATIO = 1e6


class WorkRange(Model):
    """Amounts of work above `low`, up to and including `high`."""

    low: NonNegative
    """The amount above which the range begins."""
    high: Positive | None = None
    """The largest amount in the range; no limit if absent."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.high is not None and self.high <= self.low:
            raise InvalidModel(Fault(("high",), f"Make high larger than low ({self.low:g})."))
        return self


class SpeedPolicy(Model):
    """When the repairer works fast. An absent limit means never."""

    start_fast_above: NonNegative | None = None
    """Start a repair fast if its work is above this."""
    start_fast_within: Annotated[tuple[WorkRange, ...], Field(max_length=MAX_RANGES)] | None = None
    """Start a repair fast if its work lies in one of these ranges. Give this or `start_fast_above`."""
    switch_fast_above: NonNegative | None = None
    """Switch a slow repair to fast if more work than this is left when the system fails."""

    @model_validator(mode="after")
    def _one_start_rule(self) -> Self:
        if self.start_fast_above is not None and self.start_fast_within is not None:
            raise InvalidModel(Fault(("start_fast_within",), "Give start_fast_above or start_fast_within, not both."))
        return self

    def ranges(self) -> tuple[Ranges, Ranges]:
        """The amounts of work that start slow, and those that start fast."""
        given = [(part.low, part.high or math.inf) for part in self.start_fast_within or ()]
        bounds = [0.0]
        for low, high in sorted(given) if self.start_fast_above is None else [(self.start_fast_above, math.inf)]:
            if len(bounds) > 1 and low <= bounds[-1]:
                bounds[-1] = max(bounds[-1], high)
            else:
                bounds += [low, high]
        spans = list(zip(bounds, [*bounds[1:], math.inf], strict=True))
        slow, fast = (tuple((low, high) for low, high in spans[first::2] if high > low) for first in (0, 1))
        return slow, fast


class TwoSpeedRepair(Repairable):
    """Two like units and one repairer, who sees how much work a repair needs and does it at a slow or a fast speed."""

    has_fast_speed: ClassVar[bool] = True

    type: Literal["two_speed_repair"] = "two_speed_repair"
    """The kind of system."""
    lifetime: Distribution
    """How long a unit works until it fails."""
    work: Distribution
    """How much work a repair needs. It takes work / speed."""
    slow_speed: Rate
    """The work done per unit of time at the normal speed."""
    fast_speed: Rate
    """The work done per unit of time at the fast speed; at least `slow_speed`."""
    policy: SpeedPolicy = SpeedPolicy()
    """When the fast speed is used; never if absent."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.slow_speed <= self.fast_speed <= MAX_SPEED_RATIO * self.slow_speed:
            message = f"Give at least slow_speed ({self.slow_speed:g}), and at most {MAX_SPEED_RATIO:g} times that."
            raise InvalidModel(Fault(("fast_speed",), message))
        if not 1e-50 <= self.work.expectation() / self.slow_speed <= 1e50:
            message = "The mean repair time, work / speed, must lie between 1e-50 and 1e50. Check the units."
            raise InvalidModel(Fault(("slow_speed",), message))
        return self

    def kernel(self) -> Kernel:
        life, limit = self.lifetime, self.policy.switch_fast_above
        slow, fast = (
            Portion(work=self.work, ranges=ranges, speed=speed, marks=tuple(life.atoms().times))
            for ranges, speed in zip(self.policy.ranges(), (self.slow_speed, self.fast_speed), strict=True)
        )
        slowly = Service(slow, Reward.REPAIR_TIME, Reward.REPAIRS)
        if limit is not None and slow.share > 0 and slow.sf(min(limit, 1e150) / self.slow_speed) > 0:
            speed_up = self.fast_speed / self.slow_speed
            slowly = Service(slow, Reward.REPAIR_TIME, Reward.REPAIRS, limit / self.slow_speed, speed_up)
        offered = [(slow.share, slowly), (fast.share, Service(fast, Reward.FAST_TIME, Reward.REPAIRS))]
        shares = np.array([share for share, _ in offered if share > 1e-200])
        stops = Stops(life, lambda t: np.outer(life.pdf(t), shares), np.outer(life.atoms().masses, shares))
        return Cycles(stops, [service for share, service in offered if share > 1e-200])
