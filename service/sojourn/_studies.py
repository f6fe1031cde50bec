"""The questions that vary a subject's numbers."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

from numpy.typing import ArrayLike

from sojourn._asking import Given, ask, listed
from sojourn_models.measures.economics import Economics
from sojourn_models.queueing import Shop
from sojourn_models.replacement import Component
from sojourn_models.systems import Measurable
from sojourn_service.questions.optimize import QUESTION as OPTIMIZE
from sojourn_service.questions.optimize import OptimizeResult
from sojourn_service.questions.sensitivity import QUESTION as SENSITIVITY
from sojourn_service.questions.sensitivity import SensitivityResult
from sojourn_service.questions.sweep import QUESTION as SWEEP
from sojourn_service.questions.sweep import SweepResult, SweptVariable
from sojourn_service.questions.uncertainty import QUESTION as UNCERTAINTY
from sojourn_service.questions.uncertainty_result import UncertaintyResult
from sojourn_service.studies.goal import Constraint
from sojourn_service.studies.search_request import Variable
from sojourn_service.studies.system import Contract
from sojourn_service.studies.uncertain_request import UncertainInput

__all__ = [
    "Constraint",
    "Contract",
    "OptimizeResult",
    "SensitivityResult",
    "SweepResult",
    "SweptVariable",
    "UncertainInput",
    "UncertaintyResult",
    "Variable",
    "optimize",
    "sensitivity",
    "sweep",
    "uncertainty",
]

Subject: TypeAlias = Given[Measurable | Shop | Component] | Iterable[Given[Component]]


class Terms(TypedDict, total=False):
    """What goes with a subject."""

    economics: Given[Economics]
    contract: Given[Contract]
    discount_rate: float
    method: Literal["exact", "published", "approximate"]


def subject_fields(subject: Subject) -> dict[str, Any]:
    """The subject under its name in a request, which is also the first key of every path into it."""
    if isinstance(subject, Measurable) or (isinstance(subject, Mapping) and "type" in subject):
        return {"system": subject}
    if isinstance(subject, Shop) or (isinstance(subject, Mapping) and "machines" in subject):
        return {"shop": subject}
    return {"components": listed(subject)}


def optimize(
    subject: Subject,
    *,
    variables: Iterable[Given[Variable]],
    minimize: str | None = None,
    maximize: str | None = None,
    constraints: Iterable[Given[Constraint]] = (),
    **terms: Unpack[Terms],
) -> OptimizeResult:
    """The values that make a measure of a system, components or a shop best.

    >>> import sojourn as sj
    >>> seal = sj.Component(
    ...     name="seal",
    ...     lifetime=sj.Weibull(shape=2.5, scale=1000),
    ...     policy=sj.AgeReplacement(interval=900),
    ...     costs=sj.ReplacementCosts(failure=5, preventive=1),
    ... )
    >>> age = sj.Variable(path="/components/0/policy/interval", low=100, high=3000)
    >>> round(sj.optimize([seal], minimize="cost_rate", variables=[age]).variables[0].value)
    493
    """
    return ask(
        OPTIMIZE,
        **{**subject_fields(subject), **terms},
        variables=listed(variables),
        minimize=minimize,
        maximize=maximize,
        constraints=listed(constraints),
    )


def sweep(
    subject: Subject,
    *,
    variables: Mapping[str, ArrayLike] | Iterable[Given[SweptVariable]],
    measures: str | Iterable[str],
    **terms: Unpack[Terms],
) -> SweepResult:
    """Measures over a grid of values. `variables` may map each path to its values.

    >>> import sojourn as sj
    >>> pumps = sj.Standby(lifetime=sj.Exponential(mean=1000), repair=sj.Exponential(mean=10))
    >>> table = sj.sweep(pumps, variables={"/system/repair/mean": [10, 20]}, measures=["mtsf"])
    >>> [round(row.measures["mtsf"]) for row in table.rows]
    [102000, 52000]
    """
    if isinstance(variables, Mapping) and "path" not in variables:
        variables = [{"path": path, "values": listed(values)} for path, values in variables.items()]
    return ask(SWEEP, **{**subject_fields(subject), **terms}, variables=listed(variables), measures=listed(measures))


def sensitivity(
    subject: Subject, *, measures: str | Iterable[str], paths: str | Iterable[str] | None = None, **terms: Unpack[Terms]
) -> SensitivityResult:
    """The derivatives and elasticities of measures, by the numbers at `paths` or by all.

    >>> import sojourn as sj
    >>> pumps = sj.Standby(lifetime=sj.Exponential(mean=1000), repair=sj.Exponential(mean=10))
    >>> row = sj.sensitivity(pumps, measures="mtsf", paths="/system/repair/mean").rows[0]
    >>> round(row.derivatives[0]), round(row.elasticities[0], 2)
    (-10000, -0.98)
    """
    return ask(SENSITIVITY, **{**subject_fields(subject), **terms}, measures=listed(measures), paths=listed(paths))


def uncertainty(
    subject: Subject,
    *,
    measures: str | Iterable[str],
    uncertain: Given[UncertainInput] | Iterable[Given[UncertainInput]],
    confidence: float = 0.9,
    minimize: str | None = None,
    maximize: str | None = None,
    variables: Iterable[Given[Variable]] = (),
    constraints: Iterable[Given[Constraint]] = (),
    include_saving: bool = False,
    curve_points: int | None = None,
    **terms: Unpack[Terms],
) -> UncertaintyResult:
    """Intervals for measures, and for an optimum, from observations and from ranges for numbers.

    >>> import sojourn as sj
    >>> pumps = sj.Standby(lifetime=sj.Exponential(mean=1000), repair=sj.Exponential(mean=10))
    >>> repair = sj.UncertainInput(path="/system/repair/mean", distribution=sj.Uniform(low=5, high=25))
    >>> mtsf = sj.uncertainty(pumps, measures="mtsf", uncertain=[repair]).measures[0]
    >>> round(mtsf.lower, -3), round(mtsf.upper, -3)
    (44000.0, 169000.0)
    """
    return ask(
        UNCERTAINTY,
        **{**subject_fields(subject), **terms},
        measures=listed(measures),
        uncertain=listed(uncertain),
        confidence=confidence,
        minimize=minimize,
        maximize=maximize,
        variables=listed(variables),
        constraints=listed(constraints),
        include_saving=include_saving,
        curve_points=curve_points,
    )
