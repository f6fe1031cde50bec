"""The measures of a shop, for `/optimize` and `/sweep`."""

from collections.abc import Collection

from sojourn_models.diagnostics import Evaluation
from sojourn_models.errors import require_known
from sojourn_models.queueing import MachineRepairModel, QueueMethod, Shop, queue_seconds, solve_queue

_OF_THE_QUEUE = ("mean_sojourn_time", "mean_length")

MEASURES: tuple[str, ...] = ("availability", "mean_down_time", "effective_load", *_OF_THE_QUEUE)


def evaluate(shop: Shop, *, method: QueueMethod = "exact", wanted: Collection[str] | None = None) -> Evaluation:
    """The wanted measures, or all. An unstable shop is refused whichever they are.

    Only the queue's own measures depend on the method and are bound by its limits; the others are always exact.
    """
    require_known(wanted or (), MEASURES)
    names = [name for name in MEASURES if wanted is None or name in wanted]
    model = MachineRepairModel(shop)
    model.require_stable()
    values = {
        "availability": model.availability,
        "mean_down_time": model.mean_down_time,
        "effective_load": model.load,
    }
    if values.keys() >= set(names):
        return Evaluation({name: values[name] for name in names}, model.rounding)
    queue = solve_queue(shop, method=method)
    values |= {"mean_sojourn_time": queue.length.mean / shop.machine_arrival_rate, "mean_length": queue.length.mean}
    return Evaluation({name: values[name] for name in names}, queue.error, queue.warnings)


def estimated_seconds(shop: Shop, *, method: QueueMethod) -> float:
    """Roughly what one evaluation of all measures costs."""
    return queue_seconds(shop, method=method)


def is_clearly_stable(shop: Shop) -> bool:
    """Whether the load is far enough below 1 for the queue's measures to be compared."""
    return MachineRepairModel(shop).load < 1 - 1e-8
