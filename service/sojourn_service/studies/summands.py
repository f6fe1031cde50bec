"""A measure as a sum of terms that each keep their digits, up to a constant.

At fourteen nines an availability has two digits left to change in, but minus the unavailability has all of them. So
has each cost, where their total would hide a small one.
"""

from collections.abc import Sequence

import numpy as np

from sojourn_models.measures.economics import COSTS
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats
from sojourn_service.studies import system
from sojourn_service.studies.study import Study

_NOISE = 4e-15
"""The relative rounding of a long-run value. Any more shows in the differences, and is counted there."""
_RISK_TOLERANCE = 1e-8
"""A contract's risk is solved this closely, since a difference quotient loses about two digits."""


class Summands:
    """Reads the terms of some measures, for variants of one subject."""

    def __init__(self, study: Study, measures: Sequence[str]) -> None:
        self._measures, self._mostly_up = measures, True
        if study.system is not None and {"availability", "unavailability", "profit_rate"} & set(measures):
            self._mostly_up = study.evaluate(["availability"]).values["availability"] > 0.5
        self.owners = np.array([k for k, terms in enumerate(self._terms(study)[0]) for _ in terms])
        """For each term, the index of its measure."""

    def read(self, study: Study) -> Estimate[Floats]:
        """Every term, with its noise."""
        terms, risk_error = self._terms(study)
        values = np.concatenate(terms)
        risky = np.array(self._measures)[self.owners] == system.RISK
        return Estimate(values, _NOISE * np.abs(values) + risky * risk_error)

    def _terms(self, study: Study) -> tuple[list[list[float]], float]:
        if study.system is not None:
            return self._of_system(study)
        if study.shop is None:
            values = study.evaluate(self._measures).values
            return [[values[name]] for name in self._measures], 0.0
        values = study.evaluate([*self._measures, "mean_down_time"]).values
        odds = values["mean_down_time"] * study.shop.failure_rate
        values["availability"] = -odds / (1 + odds) if self._mostly_up else 1 / (1 + odds)
        return [[values[name]] for name in self._measures], 0.0

    def _of_system(self, study: Study) -> tuple[list[list[float]], float]:
        assert study.system is not None
        names, measures, error = set(self._measures), study.system.measures(), 0.0
        costs = list(COSTS) if names & {"cost_rate", "profit_rate"} else []
        plain = sorted(names - {system.RISK, "cost_rate", "profit_rate"} | {"availability", "unavailability"})
        values = dict(measures.long_run(plain + costs, economics=study.economics, method=study.system_method).values)
        if study.contract is not None and system.RISK in names:
            values[system.RISK], error = system.contract_risk(measures, study.contract, _RISK_TOLERANCE)
        up = -values["unavailability"] if self._mostly_up else values["availability"]
        revenue = study.economics.up_revenue_rate if study.economics else 0.0
        split = {
            "availability": [up],
            "unavailability": [-up],
            "cost_rate": [values[name] for name in costs],
            "profit_rate": [revenue * self._mostly_up, revenue * up, *(-values[name] for name in costs)],
        }
        return [split[name] if name in split else [values[name]] for name in self._measures], error
