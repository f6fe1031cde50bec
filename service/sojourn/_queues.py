"""Machines that share a repair crew."""

from sojourn._asking import Given, ask
from sojourn_models.queueing import QueueMethod, Shop
from sojourn_service.questions.queue import QUESTION, QueueResult

__all__ = ["QueueResult", "Shop", "queue"]


def queue(shop: Given[Shop], *, method: QueueMethod = "exact", max_length: int = 20) -> QueueResult:
    """The jobs that wait at one machine of a shop.

    >>> import sojourn as sj
    >>> shop = sj.Shop(machines=1, repairers=1, failure_rate=0.1, repair_rate=0.9, service_rate=2, arrival_rate=1)
    >>> round(sj.queue(shop).availability, 9)
    0.9
    """
    return ask(QUESTION, shop=shop, method=method, max_length=max_length)
