"""The queue as if successive down times were independent (Wartenhorst, 2.3.2).

With time in mean jobs and A the arrivals in a down time, the flows across each level give the queue while up:

    u_{k+1} = λ·u_k + σ·Σ u_j·P(A > k − j).

That is the M/G/1 queue of Theorem 2.3.4, in sums of non-negative terms. The other views add independent arrivals.
"""

import numpy as np

from sojourn_models.diagnostics import Notice
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.queueing.down_time import Arrivals, DownTime
from sojourn_models.queueing.lengths import Lengths, Queue
from sojourn_models.queueing.machine_repair import MachineRepairModel
from sojourn_models.schema import Floats


def solve_approximate(model: MachineRepairModel, max_length: int) -> Queue:
    """The queue of a stable shop, with probabilities for 0 to `max_length` jobs."""
    down = DownTime(model)
    given_found = down.moments()
    moments = down.found @ given_found
    views = map(Lengths.from_moments, _moments(model, moments), _pmfs(model, down.arrivals(max_length + 1)))
    overall, at_breakdown, at_restart = views
    rounding = model.rounding / (1 - model.load) + EPSILON * down.others.stop
    # The mean queue is (ρ² + σ·E[(λD)²]/2) / (ρ(1 − ρ)), and the covariance adds to that second moment. At a restart
    # it also links the jobs left by earlier down times with those of the latest.
    link = _neglected_covariance(model, down, given_found)
    share = model.failure / (model.load**2 + model.failure * moments[1]) + 2 / (at_restart.scv * at_restart.mean**2)
    error = float(2 * link * share + 4 * rounding * (1 + 1 / at_restart.scv))
    message = (
        "The queue lengths and the sojourn time are approximate: they take a machine's successive down times to be "
        f"independent, which tends to understate them. Their relative error is estimated at up to {error:.2g}. "
        "The availability, mean down time, effective load and number broken are exact."
    )
    return Queue(overall, at_breakdown, at_restart, error, (Notice(code="approximation", message=message),))


def _moments(model: MachineRepairModel, scaled: Floats) -> Floats:
    """The factorial moments 0 to 2 at any time, at a breakdown and at a restart, from E[(λD)ⁿ]/n!."""
    first, second, third = scaled
    slope = model.load + model.failure * second
    mean = slope / (1 - model.load)
    up = np.array([1, mean, 2 * mean**2 + 2 * model.failure * (second + third) / (1 - model.load)])

    def plus(extra_mean: float, extra_pairs: float) -> Floats:
        return np.asarray(up + np.array([0, extra_mean, 2 * mean * extra_mean + extra_pairs]))

    down = model.unavailability / first
    return np.array([plus(down * second, 2 * down * third), up, plus(first, 2 * second)])


def _pmfs(model: MachineRepairModel, arrivals: Arrivals) -> Floats:
    """The probabilities at any time, at a breakdown and at a restart."""
    count = len(arrivals.pmf)
    backwards = arrivals.survival[::-1].copy()
    up, crossing = np.empty(count + 1), np.empty(count)
    up[0] = 1 - model.load
    for k in range(count):
        crossing[k] = model.failure * (up[: k + 1] @ backwards[count - 1 - k :])
        up[k + 1] = model.arrival * up[k] + crossing[k]
    overall = model.availability * (up[:-1] + crossing / model.arrival)
    return np.array([overall, up[:-1], np.convolve(up, arrivals.pmf)[:count]])


def _neglected_covariance(model: MachineRepairModel, down: DownTime, given_found: Floats) -> float:
    """The covariance of λD with all later ones together, which the approximation takes to be 0.

    The link runs through the number of other machines broken at the restart. As a birth-death process, it gives the
    excess of the later down times in closed form; the Cauchy-Schwarz inequality then bounds the covariance.
    """
    found, means = down.found, given_found[:, 0]
    first, second, _ = found @ given_found
    excess = found * (means - first)
    # Each partial sum is taken from its nearer end, where it does not cancel.
    partial = np.where(np.cumsum(found)[:-1] < 0.5, -np.cumsum(excess)[:-1], np.cumsum(excess[::-1])[-2::-1])
    rising = found[:-1] * (model.machines - 1 - np.array(down.others[:-1]))
    later = np.concatenate([[0], np.cumsum(partial / np.maximum(rising, 1e-300))])
    return float(np.sqrt(found @ (later - found @ later) ** 2) * np.sqrt(max(2 * second - first**2, 0)))
