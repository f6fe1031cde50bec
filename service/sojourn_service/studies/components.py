"""The measures of a fleet's components, for `/optimize` and `/sweep`."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from sojourn_models.diagnostics import Evaluation, Notice, tolerance_missed
from sojourn_models.errors import Fault, InvalidModel, TooLarge, refuse, require_known
from sojourn_models.replacement import Component, discounted_events, long_run_rates
from sojourn_models.replacement.notices import LONG_RUN_NAMES, LONG_RUN_TOLERANCE

MAX_COMPONENTS = 5000

MEASURES: tuple[str, ...] = (*LONG_RUN_NAMES, "discounted_cost")


def _distinct_names(components: tuple[Component, ...]) -> tuple[Component, ...]:
    first: dict[str, int] = {}
    refuse(
        Fault((index, "name"), f"Component {first[part.name]} has this name too. Give each its own name.")
        for index, part in enumerate(components)
        if first.setdefault(part.name, index) != index
    )
    return components


Components = Annotated[
    tuple[Component, ...], Field(min_length=1, max_length=MAX_COMPONENTS), AfterValidator(_distinct_names)
]


def applicable(components: Sequence[Component], *, discount_rate: float | None) -> tuple[str, ...]:
    """The measures that apply. A cost over all time needs a discount rate, or prices that all fall."""
    return MEASURES if discount_rate or all(part.costs.growth_rate < 0 for part in components) else LONG_RUN_NAMES


def evaluate(
    components: Sequence[Component], *, discount_rate: float | None, wanted: Collection[str] | None = None
) -> Evaluation:
    """The wanted measures, or all that apply. A refusal is located from the list of components."""
    names = applicable(components, discount_rate=discount_rate) if wanted is None else wanted
    require_known(names, MEASURES)
    totals = dict.fromkeys(MEASURES, 0.0)
    error = 0.0
    for index, part in enumerate(components):
        try:
            if any(name in names for name in LONG_RUN_NAMES):
                rates = long_run_rates(part)
                totals["rocof"] += part.count * rates.failures
                totals["preventive_rate"] += part.count * rates.preventive
                totals["cost_rate"] += rates.cost(part)
                error = max(error, rates.error)
            if "discounted_cost" in names and (part.costs.failure or part.costs.preventive):
                events = discounted_events(part, discount_rate or 0.0)
                totals["discounted_cost"] += events.cost(part)
                error = max(error, events.cost_error(part))
        except InvalidModel as refusal:
            raise refusal.under(index) from None
    warnings = tolerance_missed(error, LONG_RUN_TOLERANCE, "the long-run values")
    return Evaluation({name: value for name, value in totals.items() if name in names}, error, tuple(warnings))


def advise(
    components: Sequence[Component], *, discount_rate: float | None, measure: str, varied: Iterable[int]
) -> list[Notice]:
    """A warning for each varied component whose `measure` no interval, within the bounds or beyond, lowers."""
    if measure not in ("rocof", "cost_rate", "discounted_cost"):
        return []

    def value(part: Component, policy: object) -> float:
        changed = part.model_copy(update={"policy": policy})
        try:
            return evaluate([changed], discount_rate=discount_rate, wanted=[measure]).values[measure]
        except TooLarge:
            return math.inf

    notices = []
    for part in (components[index] for index in sorted(set(varied))):
        policy = part.policy
        if (without := policy.without_replacement()) is None:
            continue
        plain = value(part, without)
        goal = plain * (1 - 10 * LONG_RUN_TOLERANCE)
        if math.isinf(plain) or value(part, policy) < goal:
            continue
        if not any(value(part, policy.model_copy(update={"interval": one})) < goal for one in _trial_intervals(part)):
            message = (
                f"Preventive replacement of {part.name!r} never pays: no interval gives a lower {measure} than the "
                f"policy {without.type}, which gives {plain:.6g}. Use that policy, not the interval shown, unless "
                "a constraint needs the replacements."
            )
            notices.append(Notice(code="replacement_never_pays", message=message))
    return notices


def _trial_intervals(part: Component) -> list[float]:
    """Intervals across the whole of a life, and just short of each age at which many parts fail."""
    life = part.lifetime
    mean, spread = life.expectation(), math.sqrt(life.variance())
    kinks = life.kinks()
    marks = np.concatenate([life.landmarks(), kinks[:: len(kinks) // 200 + 1] * (1 - 1e-9)])
    if part.policy.costly_intervals(life):
        # An octave of intervals shares one solution, and the cost is smooth in the interval.
        return [float(one) for one in mean * np.exp2(np.arange(-18, 37) / 6)]
    steps = np.exp2(np.arange(-60, 120 if part.minimally_repaired else 25) / 6)
    trials = np.concatenate([mean * steps, mean + spread * np.arange(-6, 6, 0.25), marks[marks < 16 * mean]])
    return [float(one) for one in np.unique(trials[trials > 1e-9 * mean])]
