"""The subject of `/optimize` and `/sweep`: a system, components or a shop, behind one set of measures."""

from collections.abc import Collection, Iterator
from typing import Literal, Self

from pydantic import model_validator

from sojourn_models.diagnostics import Evaluation
from sojourn_models.errors import Fault, InvalidModel, Location, refuse
from sojourn_models.measures.economics import Economics
from sojourn_models.plants import System
from sojourn_models.queueing import QueueMethod, Shop
from sojourn_models.schema import Model, NonNegative
from sojourn_service.intake.wording import listed, shown, suggestion
from sojourn_service.studies import components, shop, system
from sojourn_service.studies.components import Components
from sojourn_service.studies.system import Contract, Method

_SUBJECTS = {"system": system.MEASURES, "components": components.MEASURES, "shop": shop.MEASURES}
_OWNERS = {"economics": "system", "contract": "system", "discount_rate": "components"}
_METHOD_OWNERS = {"published": "system", "approximate": "shop"}
_NEEDS = {
    "profit_rate": "economics",
    "cost_rate": "economics",
    "probability_missed": "contract",
    "discounted_cost": "discount_rate",
}


class Study(Model):
    """What is measured. Give one of `system`, `components` and `shop`."""

    system: System | None = None
    """A system, as for `/availability`."""
    economics: Economics | None = None
    """The system's revenues and costs, for `profit_rate` and `cost_rate`."""
    contract: Contract | None = None
    """The availability that the system must deliver over a horizon, for `probability_missed`."""
    components: Components | None = None
    """Components, as for `/rocof`."""
    discount_rate: NonNegative | None = None
    """The continuous discount rate of the components' costs, for `discounted_cost`."""
    shop: Shop | None = None
    """A shop, as for `/queue`."""
    method: Literal["exact", "published", "approximate"] = "exact"
    """`published` gives a paper's printed formulas for a system; `approximate` is the decomposition for a shop."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        refuse(self._subject_faults())
        return self

    def _subject_faults(self) -> Iterator[Fault]:
        given = [name for name in _SUBJECTS if getattr(self, name) is not None]
        if len(given) != 1:
            found = f", not {' and '.join(given)} together" if given else ""
            yield Fault((given[1] if given else "system",), f"Give one of {listed(_SUBJECTS)}{found}.")
            return
        for name, owner in _OWNERS.items():
            if getattr(self, name) is not None and owner != given[0]:
                yield Fault((name,), f"`{name}` goes with `{owner}`, not with `{given[0]}`. Remove it.")
        if (owner := _METHOD_OWNERS.get(self.method, given[0])) != given[0]:
            yield Fault(("method",), f"The method `{self.method}` is for a {owner}. Give `exact`.")

    @property
    def system_method(self) -> Method:
        """The method, as a system knows it."""
        return "published" if self.method == "published" else "exact"

    @property
    def queue_method(self) -> QueueMethod:
        """The method, as a shop knows it."""
        return "approximate" if self.method == "approximate" else "exact"

    def subject_fields(self) -> dict[str, object]:
        """The fields of the subject that were given, without those of the question that holds it."""
        return {name: getattr(self, name) for name in Study.model_fields if name in self.model_fields_set}

    def applicable(self) -> tuple[str, ...]:
        """The measures that apply."""
        if self.system is not None:
            method = self.system_method
            return system.applicable(self.system, economics=self.economics, contract=self.contract, method=method)
        if self.components is not None:
            return components.applicable(self.components, discount_rate=self.discount_rate)
        return shop.MEASURES

    def measure_faults(self, name: str, location: Location) -> Iterator[Fault]:
        """Why this name is not a measure that applies, if it is not."""
        if name in (names := self.applicable()):
            return
        subject = next(subject for subject in _SUBJECTS if getattr(self, subject) is not None)
        if name in _SUBJECTS[subject] and name in _NEEDS and not getattr(self, _NEEDS[name]):
            yield Fault(location, f"The measure `{name}` needs `{_NEEDS[name]}`. Add that to the request.")
        elif any(name in measures for measures in _SUBJECTS.values()):
            yield Fault(location, f"The measure `{name}` does not apply here. Give one of {listed(names)}.")
        else:
            yield Fault(location, f"{shown(name)} is no measure. {suggestion(name, names)}Give one of {listed(names)}.")

    def evaluate(self, wanted: Collection[str] | None = None) -> Evaluation:
        """The wanted measures, or all that apply. A refusal is located from the request's root."""
        if self.system is not None:
            return system.evaluate(
                self.system, economics=self.economics, contract=self.contract, method=self.system_method, wanted=wanted
            )
        if self.shop is not None:
            return shop.evaluate(self.shop, method=self.queue_method, wanted=wanted)
        try:
            return components.evaluate(self.components or (), discount_rate=self.discount_rate, wanted=wanted)
        except InvalidModel as refusal:
            raise refusal.under("components") from None
