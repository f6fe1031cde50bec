"""A fixed time that passes before a random one begins: the `location` of a three-parameter law."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from sojourn_models.distributions.base import NOTHING, Law, mesh_for, times
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.schema import Floats

_LEAST_SPREAD = 1e-6
"""The shortest random part, as a fraction of the location. Times near the location are only known to its rounding."""
_POLE, _WIDEST_POLE = 3e-8, 1e-5
"""The width of a pole that is flattened, as a fraction of the location, and at most of the mean after it. Rounding
moves a node beside it by 1e-8 of its distance, and flattening it changes a result by the square of its width."""


class Shifted(Law):
    """The law of delay + T.

    A density that is infinite at the delay holds mass nearer to it than floating point can tell. That mass is spread
    evenly over a width that keeps its mean, so that a quadrature finds all of it.
    """

    law: Law
    delay: float

    @cached_property
    def _pole(self) -> tuple[float, float, float]:
        """The pole's width, the width over which its mass is spread, and that mass."""
        if (power := min(self.law.origin_powers(), default=1.0)) >= 1:
            return 0.0, 0.0, 0.0
        width = min(_POLE * self.delay, _WIDEST_POLE * self.law.expectation())
        width, spread = ((self.delay + part) - self.delay for part in (width, width * 2 * power / (power + 1)))
        return width, spread, float(self.law.cdf(width))

    def _after(self, t: ArrayLike, function: Callable[[Floats], Floats], near: Callable[[Floats], Floats]) -> Floats:
        """The law's own function beyond the pole, and `near` of the time since the delay until then."""
        since = times(t) - self.delay
        with np.errstate(divide="ignore"):
            return np.where(since >= self._pole[0], function(np.maximum(since, self._pole[0])), near(since))

    def _mass(self, since: Floats) -> Floats:
        _, spread, mass = self._pole
        return np.asarray(mass * since.clip(0, spread) / (spread or 1))

    def _density(self, since: Floats) -> Floats:
        _, spread, mass = self._pole
        return np.asarray(mass * ((since >= 0) & (since < spread)) / (spread or 1))

    def sf(self, t: ArrayLike) -> Floats:
        return self._after(t, self.law.sf, lambda since: 1 - self._mass(since))

    def cdf(self, t: ArrayLike) -> Floats:
        return self._after(t, self.law.cdf, self._mass)

    def pdf(self, t: ArrayLike) -> Floats:
        return self._after(t, self.law.pdf, self._density)

    def log_sf(self, t: ArrayLike) -> Floats:
        return self._after(t, self.law.log_sf, lambda since: np.log1p(-self._mass(since)))

    def log_pdf(self, t: ArrayLike) -> Floats:
        return self._after(t, self.law.log_pdf, lambda since: np.log(self._density(since)))

    def hazard(self, t: ArrayLike) -> Floats:
        return self._after(t, self.law.hazard, lambda since: self._density(since) / (1 - self._mass(since)))

    def hazard_rounding(self, t: Floats) -> Floats:
        return self.law.hazard_rounding(np.maximum(t - self.delay, 0))

    def final_hazard(self) -> float:
        return self.law.final_hazard()

    def _quantiles(self, q: Floats) -> Floats:
        _, spread, mass = self._pole
        return self.delay + np.where(q > mass, self.law.ppf(q), spread * q / (mass or 1))

    def expectation(self) -> float:
        return self.delay + self.law.expectation()

    def variance(self) -> float:
        return self.law.variance()

    @cached_property
    def _landmarks(self) -> Floats:
        """The law's whole mesh, since it must be graded towards the delay rather than towards 0."""
        edges = mesh_for([self.law])
        return np.unique(self.delay + edges[edges > max(self._pole[0], 1e-13 * self.delay)])

    def landmarks(self) -> Floats:
        return self._landmarks

    def kinks(self) -> Floats:
        return np.unique(self.delay + np.array([0.0, *self._pole[:2]]))


MethodT = TypeVar("MethodT", bound=Callable[..., Any])


def located(method: MethodT) -> MethodT:
    """Marks a method of a `Locatable` that is written for a location of 0. With one, the shifted law answers."""

    @wraps(method)
    def either(self: "Locatable", *arguments: Any, **named: Any) -> Any:
        if self.shifted is None:
            return method(self, *arguments, **named)
        return getattr(self.shifted, method.__name__)(*arguments, **named)

    return cast("MethodT", either)


class Locatable(Law):
    """A law that may have the field `location`. A `mean` beside it is that of the whole."""

    @cached_property
    def shifted(self) -> Shifted | None:
        """The location and the law that follows it, if there is a location."""
        location, mean = self.__dict__.get("location"), self.__dict__.get("mean")
        if not location:
            return None
        rest = self.model_copy(update={"location": None, "mean": mean and mean - location})
        return Shifted.model_construct(law=rest, delay=location)

    def _check_location(self) -> None:
        if self.shifted is None:
            return
        if (mean := self.__dict__.get("mean")) is not None and mean <= self.shifted.delay:
            message = f"Make the location smaller than the mean ({mean:g}), which is that of the whole duration."
            raise InvalidModel(Fault(("location",), message))
        with suppress(ArithmeticError):  # The range of the whole is checked next.
            if self.shifted.law.expectation() < _LEAST_SPREAD * self.shifted.delay:
                message = f"What follows the location must be at least {_LEAST_SPREAD:g} of it; for a fixed time, use"
                raise InvalidModel(Fault(("location",), f"{message} the type deterministic."))

    @located
    def kinks(self) -> Floats:
        return NOTHING

    @located
    def hazard(self, t: ArrayLike) -> Floats:
        return super().hazard(t)
