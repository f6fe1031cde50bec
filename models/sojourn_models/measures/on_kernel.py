"""The measures of a system that has a Markov renewal kernel."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from sojourn_models.diagnostics import Evaluation
from sojourn_models.engines.kernel import Kernel
from sojourn_models.interval import IntervalRisk
from sojourn_models.measures import curves
from sojourn_models.measures.economics import Economics
from sojourn_models.measures.interface import ContractRisk, Measures, Method, Start
from sojourn_models.measures.long_run import LongRun, long_runs
from sojourn_models.measures.valuation import long_run_values, measures_of
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats
from sojourn_models.systems import Repairable


class KernelMeasures(Measures):
    """Builds the kernel once, when it is first needed, and shares it among the measures."""

    long_run_method, curve_method = "markov_renewal", "fourier_series"

    def __init__(self, system: Repairable) -> None:
        self.system = system

    @cached_property
    def kernel(self) -> Kernel:
        return self.system.kernel()

    @cached_property
    def runs(self) -> list[LongRun]:
        """The long run of the kernel, and of a rougher one if there is one."""
        return long_runs(self.kernel)

    def names(self) -> tuple[str, ...]:
        return measures_of(self.system)

    def long_run(
        self, names: Sequence[str], *, economics: Economics | None = None, method: Method = "exact"
    ) -> Evaluation:
        found = long_run_values(self.system, names, economics=economics, method=method, runs=self.runs)
        return replace(found, warnings=(*found.warnings, *self.cautions())) if method == "exact" else found

    def state_probabilities(self) -> dict[str, float] | None:
        return self.system.state_probabilities()

    def availability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        return curves.checked(self.kernel, tolerance, lambda k: curves.availability(k, times, tolerance=tolerance))

    def period_survival(self, durations: Floats, *, tolerance: float) -> Estimate[Floats] | None:
        if not self.runs[0].fails:
            return None
        return curves.checked(
            self.kernel, tolerance, lambda k: curves.period_survival(LongRun(k), durations, tolerance=tolerance)
        )

    def reliability(self, times: Floats, *, tolerance: float) -> Estimate[Floats]:
        return curves.checked(
            self.kernel,
            tolerance,
            lambda k: curves.survival(k, curves.starting_new(k), times, up=True, tolerance=tolerance),
        )

    def profit(self, economics: Economics, times: Floats, *, discount: float, tolerance: float) -> Estimate[Floats]:
        return curves.checked(
            self.kernel, tolerance, lambda k: curves.profit(k, economics, times, discount=discount, tolerance=tolerance)
        )

    def contract(self, horizon: float, *, start: Start, tolerance: float) -> ContractRisk:
        return IntervalRisk(self.system, horizon, start=start, tolerance=tolerance)
