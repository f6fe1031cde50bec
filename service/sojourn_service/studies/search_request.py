"""The request of `/optimize`, and the part of it that `/uncertainty` shares."""

import math
from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn_models.errors import Fault, InvalidModel, TooLarge, refuse
from sojourn_models.optimization import SearchVariable
from sojourn_models.parameters import Slot
from sojourn_models.queueing.methods import MAX_EXACT_MACHINES
from sojourn_models.schema import Model, Number
from sojourn_service.intake.wording import listed, shown
from sojourn_service.studies.decision import POLICY_PATH, Decision
from sojourn_service.studies.goal import Constraint, MeasureName
from sojourn_service.studies.paths import Path, find_slots
from sojourn_service.studies.scales import variable_for
from sojourn_service.studies.study import Study

MAX_VARIABLES = 30
MAX_CONSTRAINTS = 30
_LARGEST, _LARGEST_WHOLE = 1e100, 2**31 - 1


class Variable(Model):
    """A number of the subject that the search may change."""

    path: Path
    """A JSON Pointer to the number, such as `/system/recall/value`, or `/system/policy` for a policy of any form."""
    low: Number | None = None
    """The lowest value to consider. Every path but `/system/policy` needs it."""
    high: Number | None = None
    """The highest value to consider. Every path but `/system/policy` needs it."""

    @model_validator(mode="after")
    def _validate(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        for name, bound in (("low", self.low), ("high", self.high)):
            if self.path == POLICY_PATH and bound is not None:
                yield Fault((name,), f"Remove `{name}`: a policy has no bounds. For one limit, give that limit's path.")
            elif self.path != POLICY_PATH and bound is None:
                yield Fault((name,), f"Add `{name}`: the search needs both bounds.")
            elif abs(bound or 0) > _LARGEST:
                yield Fault((name,), f"Give a bound of at most {_LARGEST:g} in size.")
        if self.low is not None and self.high is not None and self.low > self.high:
            yield Fault(("low",), f"`low` is above `high`. Give a low bound of at most {self.high:.12g}, or swap them.")

    @property
    def bounds(self) -> tuple[float, float]:
        """Low and high."""
        return self.low or 0.0, self.high or 0.0


class SearchRequest(Study):
    """A subject, and perhaps a decision about it."""

    maximize: MeasureName | None = None
    """The measure to make as large as possible, or the path of one of the variables."""
    minimize: MeasureName | None = None
    """The measure to make as small as possible, or the path of one of the variables."""
    variables: Annotated[tuple[Variable, ...], Field(max_length=MAX_VARIABLES)] = ()
    """The numbers that may change. A field that takes whole numbers stays whole."""
    constraints: Annotated[tuple[Constraint, ...], Field(max_length=MAX_CONSTRAINTS)] = ()
    """The limits that the best point must meet."""

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if not self.variables:
            if self.objective or self.constraints:
                raise InvalidModel(Fault(("variables",), "Add `variables`: the numbers that may change, with bounds."))
            return self
        faults = [*self._objective_faults(), *self._policy_faults()]
        for index, constraint in enumerate(self.constraints):
            faults += self.measure_faults(constraint.measure, ("constraints", index, "measure"))
        try:
            faults += self._range_faults()
        except TooLarge:
            raise
        except InvalidModel as refusal:
            faults += refusal.faults
        refuse(faults)
        return self

    @property
    def objective(self) -> str:
        """A measure's name or a variable's path."""
        return self.maximize or self.minimize or ""

    def numbers(self) -> dict[int, Variable]:
        """The variables that are numbers, by their index."""
        return {index: variable for index, variable in enumerate(self.variables) if variable.path != POLICY_PATH}

    def slots(self) -> list[Slot]:
        """The places of `numbers`."""
        return find_slots(self, {index: variable.path for index, variable in self.numbers().items()})

    def decision(self, study: Study) -> Decision:
        """This decision, about the subject or a variant of it."""
        paths = [variable.path for variable in self.numbers().values()]
        return Decision(
            study,
            self.slots(),
            objective=paths.index(self.objective) if self.objective in paths else self.objective,
            maximize=self.maximize is not None,
            constraints=self.constraints,
            free_policy=len(paths) < len(self.variables),
        )

    def axes(self, study: Study) -> list[SearchVariable]:
        """The ranges of `numbers`, with the hints that the subject or a variant of it gives."""
        pairs = zip(self.slots(), self.numbers().values(), strict=True)
        return [variable_for(study, slot, *variable.bounds) for slot, variable in pairs]

    def _objective_faults(self) -> Iterator[Fault]:
        field, paths = "maximize" if self.maximize else "minimize", [each.path for each in self.numbers().values()]
        if bool(self.maximize) == bool(self.minimize):
            yield Fault(("minimize",), f"Give `maximize` or `minimize`{', not both' * bool(self.maximize)}.")
        elif not self.objective.startswith("/"):
            yield from self.measure_faults(self.objective, (field,))
        elif len(paths) < len(self.variables):
            yield Fault((field,), f"With {POLICY_PATH} among the variables, give a measure, such as `cost_rate`.")
        elif self.objective not in paths:
            yield Fault((field,), f"{shown(self.objective)} is no variable's path. Give a measure, or {listed(paths)}.")

    def _policy_faults(self) -> Iterator[Fault]:
        related = [k for k, each in enumerate(self.variables) if f"{each.path}/".startswith(f"{POLICY_PATH}/")]
        if not (free := [index for index in related if self.variables[index].path == POLICY_PATH]):
            return
        if self.system is None or "policy" not in type(self.system).model_fields:
            message = f"Only a two_speed_repair system has a {POLICY_PATH}. Give the path of a number, with bounds."
            yield Fault(("variables", free[0], "path"), message)
        for index in set(related) - {free[0]}:
            yield Fault(("variables", index, "path"), f"Remove this: variable {free[0]} chooses the whole policy.")

    def _range_faults(self) -> Iterator[Fault]:
        for (index, variable), slot in zip(self.numbers().items(), self.slots(), strict=True):
            low, high = variable.bounds
            if slot.whole and math.ceil(low) > math.floor(high):
                yield Fault(("variables", index, "high"), "This field takes whole numbers, and the bounds hold none.")
            elif slot.whole and max(-low, high) > _LARGEST_WHOLE:
                yield Fault(("variables", index), f"Give bounds of at most {_LARGEST_WHOLE:,} in size.")
            elif slot.location == ("shop", "machines") and self.method == "exact" and high >= MAX_EXACT_MACHINES + 1:
                message = (
                    f'The exact method takes at most {MAX_EXACT_MACHINES} machines. Or set method to "approximate".'
                )
                raise TooLarge(Fault(("variables", index, "high"), message))


class OptimizeRequest(SearchRequest):
    """A subject, the numbers in it that may change, and what to aim for. Give one of `maximize` and `minimize`."""

    variables: Annotated[tuple[Variable, ...], Field(min_length=1, max_length=MAX_VARIABLES)]
    """The numbers that may change. A field that takes whole numbers stays whole."""
