"""Measures many variants of one subject."""

import math
from collections.abc import Collection

from sojourn_models.diagnostics import Evaluation
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.replacement import Component
from sojourn_service.studies import components
from sojourn_service.studies.study import Study


class Evaluator:
    """Reads the same measures again and again. Those of components add up, so only changed ones are solved anew."""

    def __init__(self, wanted: Collection[str]) -> None:
        self._wanted = wanted
        self._latest: dict[int, tuple[Component, float | None, Evaluation]] = {}

    def read(self, study: Study) -> Evaluation:
        """The measures of one variant. Raises `InvalidModel`, located from the request's root."""
        if len(parts := study.components or ()) < 2:
            return study.evaluate(self._wanted)
        each = [self._read_part(index, part, study.discount_rate) for index, part in enumerate(parts)]
        worst = max(each, key=lambda evaluation: evaluation.error)
        totals = {name: math.fsum(evaluation.values[name] for evaluation in each) for name in worst.values}
        return Evaluation(totals, worst.error, worst.warnings)

    def _read_part(self, index: int, part: Component, discount_rate: float | None) -> Evaluation:
        latest = self._latest.get(index)
        if latest is None or (latest[0] is not part and latest[0] != part) or latest[1] != discount_rate:
            try:
                evaluation = components.evaluate([part], discount_rate=discount_rate, wanted=self._wanted)
            except InvalidModel as refusal:
                faults = (Fault(("components", index, *at[1:]), message) for at, message in refusal.faults)
                raise refusal.with_faults(faults) from None
            latest = self._latest[index] = part, discount_rate, evaluation
        return latest[2]
