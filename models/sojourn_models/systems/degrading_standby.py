"""Two degrading units under a control limit: Wartenhorst, Performance Analysis of Repairable Systems, 4.2, 4.7, 4.8."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sojourn_models.distributions import Distribution
from sojourn_models.distributions.phase_type import ROW_SLACK, rate_matrix_faults
from sojourn_models.engines.kernel import Kernel
from sojourn_models.engines.regenerative.graph import IDLE, Arcs, Clock, StateGraph
from sojourn_models.engines.regenerative.process import RegenerativeProcess
from sojourn_models.errors import Fault, refuse
from sojourn_models.schema import Count, Model, Number, Whole
from sojourn_models.systems.base import Repairable

MAX_UNIT_STATES = 102


class Preemption(Model):
    """If the working unit fails during the other's PM, that PM is broken off and its work is lost: the unit goes back
    to work in the state that it had, and the failed one is repaired."""

    repair: Distribution | None = None
    """How long a repair takes that broke off a PM; as the system's `repair` if absent."""
    up_to_state: Whole | None = None
    """Break off only the PM of a unit in this state or a better one; any PM if absent."""


class DegradingStandby(Repairable):
    """Two like units and one repairer. The working unit degrades through states, and is taken out for PM as soon as
    it has reached the control limit and the repairer is free."""

    type: Literal["degrading_standby"] = "degrading_standby"
    """The kind of system."""
    generator: Annotated[
        tuple[Annotated[tuple[Number, ...], Field(max_length=MAX_UNIT_STATES)], ...],
        Field(min_length=2, max_length=MAX_UNIT_STATES),
    ]
    """The rates among a working unit's states, from 0 (new) to n + 1 (failed). Each row sums to zero, and no rate
    leads to a better state."""
    control_limit: Count
    """The first state that calls for PM, from 1 to n + 1. At n + 1 there is no PM."""
    repair: Distribution
    """How long the repair of a failed unit takes."""
    pm: Distribution | None = None
    """How long a PM takes, whatever the state. Give this or `pm_by_state`."""
    pm_by_state: Annotated[tuple[Distribution, ...], Field(max_length=MAX_UNIT_STATES)] | None = None
    """How long a PM takes for a unit in each state from 1 to n."""
    preemption: Preemption | None = None
    """Lets a failure break off a PM. An empty object turns that on."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(rate_matrix_faults(self.generator))
        refuse([*self._generator_faults(), *self._policy_faults()])
        return self

    def _generator_faults(self) -> Iterator[Fault]:
        for i, row in enumerate(self.generator):
            if better := [j for j in range(i) if row[j]]:
                yield Fault(("generator", i, better[0]), "A unit cannot improve by itself. Give 0 below the diagonal.")
            elif abs(sum(row)) > ROW_SLACK * abs(row[i]):
                message = f"This row sums to {sum(row):.6g}. Make its diagonal {0 - sum(row[i + 1 :]):.12g}."
                yield Fault(("generator", i), message)

    def _policy_faults(self) -> Iterator[Fault]:
        failed = len(self.generator) - 1
        if self.control_limit > failed:
            yield Fault(("control_limit",), f"Give a state from 1 to {failed}, the failed one.")
        if self.pm is not None and self.pm_by_state is not None:
            yield Fault(("pm_by_state",), "Give pm or pm_by_state, not both.")
        elif self.pm is None and self.pm_by_state is None and self.control_limit < failed:
            yield Fault(("pm",), "Give pm or pm_by_state.")
        elif self.pm_by_state is not None and len(self.pm_by_state) != failed - 1:
            message = (
                f"Give one distribution for each of the {failed - 1} degraded states, not {len(self.pm_by_state)}."
            )
            yield Fault(("pm_by_state",), message)
        if self.preemption and (self.preemption.up_to_state or 0) > failed:
            yield Fault(("preemption", "up_to_state"), f"Give a state from 0 to {failed - 1}.")

    def implied(self) -> dict[str, Any]:
        if self.preemption is None:
            return {}
        last = len(self.generator) - 2
        limit = last if self.preemption.up_to_state is None else min(self.preemption.up_to_state, last)
        return {"preemption": Preemption(repair=self.preemption.repair or self.repair, up_to_state=limit)}

    def kernel(self) -> Kernel:
        """The graph has one group of states for each activity, in which the state is that of the working unit."""
        size, limit = len(self.generator), self.control_limit
        failed = size - 1
        preemption: Preemption = self.implied().get("preemption", Preemption(up_to_state=0))
        clocks = [Clock(self.repair, "repair"), Clock(preemption.repair or self.repair, "repair")]
        repair, hurried = size, 2 * size
        failure_leads_to = [repair, repair + failed, hurried + failed]
        served = np.append(np.arange(failed), repair)
        groups: dict[tuple[Clock, int], int] = {}
        for state in range(limit, failed):
            clock = Clock(self.pm or (self.pm_by_state or ())[state - 1], "pm")
            resumes = state if state <= (preemption.up_to_state or 0) else 0
            if (clock, resumes) not in groups:
                groups[clock, resumes] = first = size * len(failure_leads_to)
                failure_leads_to.append(hurried + resumes if resumes else first + failed)
                clocks.append(clock)
            served[state] = groups[clock, resumes]

        rates = np.triu(np.array(self.generator), 1)
        sources, targets = np.nonzero(rates)
        transitions, completions = [], []
        for group, failure in enumerate(failure_leads_to):
            reached = np.append(np.arange(failed) + group * size, failure) if group else served
            transitions.append(Arcs(sources + group * size, reached[targets], rates[sources, targets]))
            completions.append(Arcs(np.arange(size) + group * size, served, np.ones(size)))
        graph = StateGraph(
            up=np.tile(np.arange(size) < failed, len(failure_leads_to)),
            activity=np.repeat([IDLE, *range(len(clocks))], size),
            clocks=clocks,
            transitions=Arcs.joined(transitions),
            completions=Arcs.joined(completions[1:]),
            keeps_clocks=True,
        )
        return RegenerativeProcess(graph)
