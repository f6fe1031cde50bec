"""A system that the user draws as states and transitions."""

import difflib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sojourn_models.distributions import Distribution
from sojourn_models.distributions.bounded import SUM_SLACK
from sojourn_models.engines.kernel import Kernel, Reward
from sojourn_models.engines.regenerative.graph import IDLE, Arcs, Clock, StateGraph
from sojourn_models.engines.regenerative.process import RegenerativeProcess
from sojourn_models.errors import Fault, Location, TooLarge, refuse
from sojourn_models.measures.long_run import LongRun
from sojourn_models.schema import Floats, Model, Name, Probability
from sojourn_models.systems.base import RateOrZero, Repairable

MAX_STATES = 200
MAX_STATES_PER_CLOCK = 64
MAX_LINKS = 10_000


class State(Model):
    """One state of the system."""

    name: Name
    """A name that no other state has."""
    up: bool
    """Whether the system is up in this state."""
    activity: Name | None = None
    """The activity that runs in this state, if any."""


class Activity(Model):
    """A repair or PM. Its clock runs on over a transition between two states that both name it, is dropped on
    leaving them, and starts afresh after a completion."""

    name: Name
    """A name that no other activity has."""
    kind: Literal["repair", "pm"]
    """Whether it counts as repair or as PM."""
    duration: Distribution
    """How long it takes. Unless this is exponential, at most 64 states may name the activity."""


class Transition(Model):
    """A move after an exponential time."""

    source: Name
    """The state that is left."""
    target: Name
    """The state that is entered."""
    rate: RateOrZero
    """The rate of the move."""


class Completion(Model):
    """Where the system goes when the activity completes in a state."""

    source: Name
    """The state in which the activity completes."""
    target: Name
    """The state that is entered."""
    probability: Probability = 1.0
    """The probability of this target. Those of one source sum to 1."""


class StateModel(Repairable):
    """Any system with exponential transitions and at most one activity, of any duration, in each state."""

    type: Literal["state_model"] = "state_model"
    """The kind of system."""
    states: Annotated[tuple[State, ...], Field(min_length=1, max_length=MAX_STATES)]
    """The states."""
    activities: Annotated[tuple[Activity, ...], Field(max_length=MAX_STATES)] = ()
    """The repairs and PMs that the states name."""
    transitions: Annotated[tuple[Transition, ...], Field(max_length=MAX_LINKS)] = ()
    """The exponential moves."""
    completions: Annotated[tuple[Completion, ...], Field(max_length=MAX_LINKS)] = ()
    """For every state with an activity, where its completion leads."""
    initial: Name
    """The state of a new system."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse([*self._name_faults(), *self._completion_faults()])
        sizes = Counter(state.activity for state in self.states)
        for k, activity in enumerate(self.activities):
            if sizes[activity.name] > MAX_STATES_PER_CLOCK and activity.duration.constant_rate() is None:
                message = f"{sizes[activity.name]} states name this activity. Give at most {MAX_STATES_PER_CLOCK}."
                raise TooLarge(Fault(("activities", k), message))
        return self

    def _name_faults(self) -> Iterator[Fault]:
        states, activities = [state.name for state in self.states], [activity.name for activity in self.activities]
        for field, names in [("states", states), ("activities", activities)]:
            for k, name in enumerate(names):
                if names.index(name) < k:
                    yield Fault((field, k, "name"), f"The name {name!r} is taken. Give each its own.")
        uses: list[tuple[Location, str]] = [(("initial",), self.initial)]
        for field, links in [("transitions", self.transitions), ("completions", self.completions)]:
            uses += [
                ((field, k, end), getattr(link, end)) for k, link in enumerate(links) for end in ("source", "target")
            ]
        yield from _unknown(uses, set(states), "state")
        named = [(("states", k, "activity"), state.activity) for k, state in enumerate(self.states) if state.activity]
        yield from _unknown(list(named), set(activities), "activity")
        for k, transition in enumerate(self.transitions):
            if transition.source == transition.target:
                yield Fault(("transitions", k, "target"), "A transition to its own source changes nothing. Remove it.")

    def _completion_faults(self) -> Iterator[Fault]:
        listed = defaultdict(list)
        for k, completion in enumerate(self.completions):
            listed[completion.source].append(k)
        for k, state in enumerate(self.states):
            own = listed[state.name]
            total = sum(self.completions[index].probability for index in own)
            if state.activity is None and own:
                message = f"The state {state.name!r} has no activity to complete. Give it one, or remove this."
                yield Fault(("completions", own[0], "source"), message)
            elif state.activity is not None and not own:
                message = f"Add a completion with the source {state.name!r}, to say where its activity leads."
                yield Fault(("states", k, "activity"), message)
            elif own and abs(total - 1) > SUM_SLACK:
                message = f"The probabilities from {state.name!r} sum to {total:.9g}. Make them sum to 1."
                yield Fault(("completions", own[-1], "probability"), message)

    def _graph(self) -> StateGraph:
        state = {state.name: k for k, state in enumerate(self.states)}
        activity = {None: IDLE} | {activity.name: k for k, activity in enumerate(self.activities)}
        ends = Arcs.of((state[link.source], state[link.target], link.probability) for link in self.completions)
        return StateGraph(
            up=np.array([state.up for state in self.states]),
            activity=np.array([activity[state.activity] for state in self.states]),
            clocks=[Clock(activity.duration, activity.kind) for activity in self.activities],
            transitions=Arcs.of((state[link.source], state[link.target], link.rate) for link in self.transitions),
            completions=ends._replace(weights=ends.weights / np.bincount(ends.sources, ends.weights)[ends.sources]),
            initial=state[self.initial],
        )

    def kernel(self) -> Kernel:
        return RegenerativeProcess(self._graph())

    def state_probabilities(self) -> dict[str, float]:
        shares = LongRun(RegenerativeProcess(_TimeInStates(**vars(self._graph())))).rewards[len(Reward) :]
        return {state.name: min(share, 1.0) for state, share in zip(self.states, shares.tolist(), strict=True)}


class _TimeInStates(StateGraph):
    """A graph with one more reward for each state: the time spent in it."""

    def rewards(self) -> tuple[Floats, Floats]:
        (per_time, per_completion), own = super().rewards(), np.eye(len(self.up))
        return np.hstack([per_time, own]), np.hstack([per_completion, 0 * own])


def _unknown(uses: list[tuple[Location, str]], known: Collection[str], what: str) -> Iterator[Fault]:
    for location, name in [use for use in uses if use[1] not in known][:20]:
        near = difflib.get_close_matches(name, sorted(known), n=1)
        advice = f"Did you mean {near[0]!r}?" if near else "Add it, or name one that exists."
        yield Fault(location, f"There is no {what} called {name!r}. {advice}")
