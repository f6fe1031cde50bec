"""The choice between the exact method and the approximation, and the limits of each.

Refusals are located by argument: ("shop", field) or ("max_length",).
"""

import math
from dataclasses import replace
from typing import Literal

from sojourn_models.diagnostics import tolerance_missed
from sojourn_models.errors import Fault, TooLarge
from sojourn_models.queueing.approximate import solve_approximate
from sojourn_models.queueing.down_time import DownTime
from sojourn_models.queueing.exact import solve_exact
from sojourn_models.queueing.lengths import Queue
from sojourn_models.queueing.machine_repair import MachineRepairModel
from sojourn_models.queueing.shop import MAX_MACHINES, Shop
from sojourn_models.work import QUEUE_SECONDS

QueueMethod = Literal["exact", "approximate"]

MAX_EXACT_MACHINES = 200
TOLERANCE = 1e-9


def queue_seconds(shop: Shop, *, method: QueueMethod = "exact", max_length: int = 0) -> float:
    """A rough estimate of the processor time that `solve_queue` takes."""
    model, size = MachineRepairModel(shop), shop.machines
    if method == "approximate":
        return 1e-3 + 1e-6 * size + DownTime(model).seconds(max_length + 1)
    doublings = 6 + math.log2((size * model.failure + (model.crew * model.repair).max()) / model.repair.min())
    passage = 1e-3 * size + doublings * (1e-4 * size + 8e-12 * size**5)
    return 3e-3 + passage + max_length * (3e-5 + 1e-8 * size**2 + 2e-10 * size**3)


def require_affordable(shop: Shop, *, method: QueueMethod, max_length: int) -> None:
    """Refuse what is past a method's limits on size and work."""
    alternative = f'For up to {MAX_MACHINES:,} machines, set method to "approximate".'
    if method == "exact" and shop.machines > MAX_EXACT_MACHINES:
        message = f"The exact method takes at most {MAX_EXACT_MACHINES} machines. {alternative}"
        raise TooLarge(Fault(("shop", "machines"), message))
    if (seconds := queue_seconds(shop, method=method, max_length=max_length)) <= QUEUE_SECONDS:
        return
    problem = f"This would take about {seconds:.0f} s, and the limit is {QUEUE_SECONDS} s."
    least = queue_seconds(shop, method=method)
    if least <= QUEUE_SECONDS:
        most = int(max_length * (QUEUE_SECONDS - least) / (seconds - least))
        raise TooLarge(Fault(("max_length",), f"{problem} Give a max_length of at most {most}."))
    advice = alternative if method == "exact" else "Give fewer machines, or one crew size and one repair rate."
    raise TooLarge(Fault(("shop", "machines"), f"{problem} {advice}"))


def solve_queue(shop: Shop, *, method: QueueMethod = "exact", max_length: int = 0) -> Queue:
    """The long run of one machine's queue, with the probabilities of 0 to `max_length` jobs."""
    model = MachineRepairModel(shop)
    model.require_stable()
    require_affordable(shop, method=method, max_length=max_length)
    if method == "approximate":
        return solve_approximate(model, max_length)
    queue = solve_exact(model, max_length)
    return replace(queue, warnings=tuple(tolerance_missed(queue.error, TOLERANCE, "the queue lengths")))
