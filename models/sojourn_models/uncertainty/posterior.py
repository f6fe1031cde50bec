"""The posterior of a distribution's parameters, under a prior that is flat in the logarithms of scale and shape.

For a Weibull or lognormal law this is the right-invariant prior of the log times, whose credible intervals for a
quantile are also exact confidence intervals if the sample is complete. Lawless, Statistical Models and Methods for
Lifetime Data (2003), on conditional inference.

Some likelihoods level off instead of vanishing: the inverse Gaussian's always, as its mean grows, and others' when no
unit was watched from new. The flat prior then gives no posterior, so it is cut off at plausible limits, and the
mass that they decide chooses between silence, a warning and a refusal.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter
from scipy import optimize

from sojourn_models.diagnostics import Notice
from sojourn_models.distributions import Distribution, Erlang, Law
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.families import FAMILIES
from sojourn_models.fitting.likelihood import LogSample
from sojourn_models.fitting.ranking import ALL_FAMILIES, fit_families
from sojourn_models.fitting.sample import Sample
from sojourn_models.schema import Floats
from sojourn_models.uncertainty.design import Input
from sojourn_models.uncertainty.grid import DensityGrid, Range

FITTED_TYPES: tuple[str, ...] = (*ALL_FAMILIES, "erlang")

_WIDE: tuple[Range, Range] = ((-12.0, 14.0), (-1e7, 1e7))
"""Limits that leave out nothing of a proper posterior, in the family's coordinates about the data's own time unit."""
_PLAUSIBLE_SHAPES, _PLAUSIBLE_SCALES = (math.log(0.1), math.log(1000)), (-14.0, 14.0)
_PLAUSIBLE_SIGMAS = (math.log(0.001), math.log(10))
_LONGEST_MEAN = 100
"""The inverse Gaussian's mean is at most this many times the longest observation."""
_NEGLIGIBLE, _DECISIVE = 0.002, 0.5
"""Masses that the limits decide: below the first they move no quantile, and above the second they make the answer."""
_KEPT_WARNINGS = ("poor_fit", "extrapolated", "nearly_fixed")
_DISTRIBUTION: TypeAdapter[Distribution] = TypeAdapter(Distribution)


def _refusal(message: str) -> InvalidModel:
    return InvalidModel(Fault((), message))


class Posterior(Input):
    """That of the family of `law`. An Erlang law keeps its stages, and any law its `location`, which the ages omit.

    >>> from sojourn_models.distributions import Exponential
    >>> sample = Sample(np.array([50.0, 150.0]), np.array([True, False]), np.zeros(2), np.ones(2))
    >>> posterior = Posterior(Exponential(rate=1), sample)
    >>> round(posterior.document(posterior.values(np.array([[0.5]]))[0])["rate"] * 200, 2)  # The median is log 2.
    0.69
    """

    def __init__(self, law: Law, sample: Sample) -> None:
        self._kept: dict[str, Any] = law.model_dump(include={"type", "stages", "location"}, exclude_defaults=True)
        self._kind = self._kept["type"] = law.model_dump(include={"type"})["type"]
        self._shape = math.log(law.stages) if isinstance(law, Erlang) else 0.0 if self._kind == "exponential" else None
        self.dimensions = 2 if self._shape is None else 1
        self._require_failures(sample)
        self._family = FAMILIES[self._kind if self._shape is None else "gamma"]
        self._logs = LogSample.of(sample)
        self.warnings: list[Notice] = []
        with np.errstate(all="ignore"):
            peak = self._rate_fit() if self._kind == "erlang" else self._fit(sample)
            self._grid = self._tabulated(peak, sample.failure_count)
        self.fitted: Distribution = _DISTRIBUTION.validate_python(self._fitted)
        """The maximum-likelihood fit."""

    def _require_failures(self, sample: Sample) -> None:
        if (count := sample.failure_count) < self.dimensions:
            needed = "1 failure" if self.dimensions == 1 else "2 failures at different ages"
            raise _refusal(
                f"The posterior of the type {self._kind} needs at least {needed}, and there {'is' if count else 'are'} "
                f"{count or 'none'}. Give more, or give a `distribution` for one of its numbers in place of the data."
            )

    def _log_likelihood(self, a: Floats, b: Floats) -> Floats:
        return self._logs.condensed.loglik(self._family, a, b)

    def _fit(self, sample: Sample) -> tuple[float, float]:
        try:
            (fit,), warnings = fit_families(sample, [self._kind])
        except InvalidModel as refusal:
            reason = str(refusal).split(" Give more")[0]
            needed = "more failures, at least 2 of them at different ages,"
            raise _refusal(f"{reason} A posterior needs {needed} or a family with fewer parameters.") from None
        if not fit.usable:
            raise _refusal(f"The {self._kind} fit is too extreme to compute with. Give more failures, or another type.")
        self.warnings += [warning for warning in warnings if warning.code in _KEPT_WARNINGS]
        values = {name: interval.value for name, interval in fit.parameters.items()}
        self._fitted = self._kept | values
        unit = self._logs.log_unit
        a, b = (float(one.coordinate(np.array(values.get(one.name, 1.0)), unit)) for one in self._family.parameters)
        return a, b

    def _rate_fit(self) -> tuple[float, float]:
        a = self._shape or 0.0
        b = optimize.minimize_scalar(lambda b: -float(self._log_likelihood(np.array(a), np.array(b))), (a - 1, a)).x
        self._fitted = self.document([b])
        return a, float(b)

    def _plausible_limits(self) -> tuple[Range, Range]:
        if self._kind == "inverse_gaussian":
            return (_WIDE[0][0], float(self._logs.exits.values[-1]) + math.log(_LONGEST_MEAN)), _PLAUSIBLE_SCALES
        return _PLAUSIBLE_SIGMAS if self._kind == "lognormal" else _PLAUSIBLE_SHAPES, _PLAUSIBLE_SCALES

    def _tabulated(self, peak: tuple[float, float], failures: int) -> DensityGrid:
        if self._shape is not None:
            grid = DensityGrid(self._log_likelihood, peak, ((self._shape, self._shape), (peak[1] - 50, peak[1] + 50)))
        elif (
            self._kind == "inverse_gaussian"
            or not (grid := DensityGrid(self._log_likelihood, peak, _WIDE)).plateau < _NEGLIGIBLE
        ):
            grid = DensityGrid(self._log_likelihood, peak, self._plausible_limits())
        if not grid.plateau < _DECISIVE:
            # The level at which the likelihood settles falls about exponentially with the number of failures.
            factor = max(math.log(_NEGLIGIBLE) / math.log(min(max(1e-3, grid.at_limits), 0.5)), 2)
            raise _refusal(
                f"With {failures} failures the {self._kind} likelihood levels off instead of falling, so it gives no "
                f"proper posterior. About {math.ceil(factor * failures)} are needed. Give more, or use another type."
            )
        if grid.at_limits > _NEGLIGIBLE:
            message = (
                f"The {self._kind} likelihood levels off instead of falling, so its prior was cut off at plausible "
                f"limits. Wider limits would move about {grid.at_limits:.1%} of the draws further out, for each factor "
                "of e. The outer bounds may be too narrow."
            )
            self.warnings.append(Notice(code="prior_matters", message=message))
        return grid

    def values(self, levels: Floats) -> Floats:
        """The family's coordinates that are not fixed."""
        return np.column_stack(self._grid.draw(levels)[-self.dimensions :])

    def document(self, coordinates: Sequence[float]) -> dict[str, Any]:
        """The distribution at one row of `values`, as a request would hold it. Far in a tail it may be invalid."""
        pairs = zip(self._family.parameters[-self.dimensions :], coordinates, strict=True)
        return self._kept | {one.name: float(one.value(at, self._logs.log_unit)) for one, at in pairs}
