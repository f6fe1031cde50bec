"""The union of all distributions, with the two that hold others: mixture and minimum."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from typing_extensions import TypeAliasType

from sojourn_models import loading
from sojourn_models.distributions.base import Law
from sojourn_models.distributions.blend import Compound, Mixed
from sojourn_models.distributions.bounded import Deterministic, Discrete, Uniform, check_sum
from sojourn_models.distributions.gamma import Erlang, Exponential, Gamma
from sojourn_models.distributions.inverse_gaussian import InverseGaussian
from sojourn_models.distributions.lognormal import Lognormal
from sojourn_models.distributions.normal import Normal
from sojourn_models.distributions.phase_type import PhaseType
from sojourn_models.distributions.two_moment import TwoMoment
from sojourn_models.distributions.weibull import Weibull
from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.atoms import Atoms, gather_atoms
from sojourn_models.schema import Floats, Model, Probability

MAX_PARTS = 200
"""The most simple distributions in one mixture or minimum, at all depths together."""


def _count_parts(law: Law) -> int:
    return sum(map(_count_parts, law.parts())) if isinstance(law, Compound) else 1


def _check_parts(law: Law, field: str) -> None:
    if (count := _count_parts(law)) > MAX_PARTS:
        raise TooLarge(Fault((field,), f"This holds {count} distributions in all. Give at most {MAX_PARTS}."))


class MixtureComponent(Model):
    """One of the distributions of a mixture."""

    weight: Probability
    """The probability that the duration comes from this distribution."""
    distribution: "Distribution"
    """The distribution."""


class Mixture(Mixed):
    """A duration that comes from one of several distributions, such as a minor or a major repair."""

    type: Literal["mixture"] = "mixture"
    """The kind of distribution."""
    components: Annotated[tuple[MixtureComponent, ...], Field(min_length=1, max_length=MAX_PARTS)]
    """The distributions, with weights that sum to 1."""

    def _check(self) -> None:
        check_sum([component.weight for component in self.components], ("components",), "weights")
        _check_parts(self, "components")

    def _weighted(self) -> Sequence[tuple[float, Law]]:
        return [(component.weight, component.distribution) for component in self.components]


class Minimum(Compound):
    """The first of several independent failure modes."""

    type: Literal["minimum"] = "minimum"
    """The kind of distribution."""
    of: Annotated[tuple["Distribution", ...], Field(min_length=1, max_length=MAX_PARTS)]
    """The time to each failure mode."""

    def _check(self) -> None:
        _check_parts(self, "of")

    def parts(self) -> Sequence[Law]:
        return self.of

    def log_sf(self, t: ArrayLike) -> Floats:
        return np.asarray(sum(law.log_sf(t) for law in self.of))

    def sf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_sf(t)))

    def cdf(self, t: ArrayLike) -> Floats:
        return np.asarray(0.0 - np.expm1(self.log_sf(t)))

    def log_pdf(self, t: ArrayLike) -> Floats:
        density, survival = self.of[0].log_pdf(t), self.of[0].log_sf(t)
        for law in self.of[1:]:
            own = law.log_sf(t)
            density, survival = np.logaddexp(density + own, survival + law.log_pdf(t)), survival + own
        return np.asarray(density)

    def pdf(self, t: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_pdf(t)))

    def hazard(self, t: ArrayLike) -> Floats:
        return np.asarray(np.sum([law.hazard(t) for law in self.of], axis=0))

    def hazard_rounding(self, t: Floats) -> Floats:
        return np.asarray(np.max([law.hazard_rounding(t) for law in self.of], axis=0))

    def final_hazard(self) -> float:
        return sum(law.final_hazard() for law in self.of)

    @cached_property
    def _atoms(self) -> Atoms:
        at = np.unique(np.concatenate([law.atoms().times for law in self.of]))
        masses, survival = np.zeros(len(at)), np.ones(len(at))
        for law in self.of:
            own, after = law.masses_at(at), law.sf(at)
            masses, survival = masses * (after + own) + survival * own, survival * after
        return gather_atoms(at, masses)

    def atoms(self) -> Atoms:
        return self._atoms

    def _find_marks(self) -> tuple[Floats, Floats]:
        landmarks, kinks = super()._find_marks()
        end = min(law.landmarks()[-1] for law in self.of)
        return np.append(landmarks[landmarks < end], end), kinks[kinks <= end]

    def constant_rate(self) -> float | None:
        rates = [rate for law in self.of if (rate := law.constant_rate()) is not None]
        return sum(rates) if len(rates) == len(self.of) else None


_Any: TypeAlias = Annotated[
    Exponential
    | Erlang
    | Gamma
    | Weibull
    | Lognormal
    | InverseGaussian
    | Deterministic
    | Uniform
    | Discrete
    | PhaseType
    | Mixture
    | Minimum
    | TwoMoment
    | Normal,
    Field(discriminator="type", description="The distribution of a duration. Its `type` says which fields it has."),
]

if TYPE_CHECKING:
    Distribution: TypeAlias = _Any
else:  # A named alias gives the union a name of its own in the OpenAPI spec.
    Distribution = TypeAliasType("Distribution", _Any)

if not loading.is_for_one_answer:
    for _model in (MixtureComponent, Mixture, Minimum):
        _model.model_rebuild()
