"""Whether a pair's answer rests on a perfect changeover.

A takeover that fails adds the stopped unit's whole service to the down time, and the next step is the spare's repair.
So the unavailability with more failed starts follows from the kernel's totals, with no further quadrature.
"""

import numpy as np

from sojourn_models.diagnostics import Notice
from sojourn_models.engines.cycles.changeover import REPAIR, Changeover
from sojourn_models.engines.cycles.kernel import Cycles
from sojourn_models.engines.kernel import Reward
from sojourn_models.measures.long_run import LongRun

USUAL_START_FAILURES = 1e-3
"""One start in a thousand, which few real spares beat."""


def unavailability_with(run: LongRun, failing: float) -> float:
    """The unavailability if this share of the takeovers that now succeed were to fail."""
    kernel = run.kernel
    assert isinstance(kernel, Cycles | Changeover)
    count, missed = kernel.initial, failing * kernel.takeovers()
    flows, (up, down) = run.flows.copy(), run.earned[:, [Reward.UP, Reward.DOWN]].T
    flows[: count + 1, :count] -= missed
    flows[: count + 1, REPAIR] += missed.sum(axis=1)
    down[: count + 1] += missed @ run.earned[:count, [Reward.REPAIR_TIME, Reward.PM_TIME]].sum(axis=1)
    # Every state leads to the repair or to the PM, so the chain has one closed class.
    unit = np.eye(len(flows))
    weights = np.linalg.solve((unit - flows + 1).T, np.ones(len(flows)))
    return float(weights @ down / (weights @ (up + down)))


def perfect_changeover(run: LongRun, start_failures: float) -> tuple[Notice, ...]:
    """The warning, if one failed start in a thousand would more than double the unavailability."""
    if start_failures >= USUAL_START_FAILURES:
        return ()
    now = run.rewards[Reward.DOWN]
    then = unavailability_with(run, (USUAL_START_FAILURES - start_failures) / (1 - start_failures))
    if then <= 2 * now:
        return ()
    message = (
        f"This answer rests on a spare that {'almost ' * bool(start_failures)}always starts. If one start in a "
        f"thousand failed, the unavailability would be {then:.2g} instead of {now:.2g}. Give the "
        "start_failure_probability, dormant_failure_rate and common_cause_fraction of your equipment."
    )
    return (Notice(code="perfect_changeover", message=message),)
