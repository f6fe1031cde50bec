"""Stops a job that Redis has no room to finish, so that it does not hold up those behind it."""

import json
import logging
from typing import NamedTuple

from sojourn_service.jobs.record import TOO_LARGE, Record
from sojourn_service.jobs.store import JobStore

FULL_FOR_LEASES = 2
"""For how many leases Redis must have been full. A passing squeeze, such as a large upload, stops nothing."""
LARGE_SHARE = 0.25
"""A job that needs less of `maxmemory` is not the cause. It waits until other jobs expire or are deleted."""
FREED_SHARE = 0.2
"""How much of `maxmemory` a stopped job leaves free, if it holds that much."""

_RESULTS_PER_READ = 8

log = logging.getLogger(__name__)


class Unsaved(NamedTuple):
    """The results of a job that wait in a worker."""

    job_id: str = ""
    items: int = 0
    size: int = 0


def _needed_bytes(record: Record, unsaved: Unsaved) -> float:
    """What the job would take when done, if its other results are like those so far."""
    _, items, size = unsaved if unsaved.job_id == record.id else Unsaved()
    return record.item_bytes + record.total * (record.result_bytes + size) / max(record.completed + items, 1)


def _keep_only_ids(store: JobStore, record: Record) -> int:
    """Returns the bytes freed."""
    items = store.items(record.id, range(record.total))
    found = (item.get("id") if isinstance(item, dict) else None for item in map(json.loads, items))
    ids = [json.dumps({"id": name if isinstance(name, str | int) else None}) for name in found]
    store.shorten_items(record.id, ids)
    return sum(map(len, items)) - sum(map(len, ids))


def _drop_last_results(store: JobStore, record: Record, size: float) -> None:
    for stop in range(record.total, 0, -_RESULTS_PER_READ):
        positions = range(max(stop - _RESULTS_PER_READ, 0), stop)
        for position, entry in reversed(list(zip(positions, store.results(record.id, positions), strict=True))):
            if size <= 0:
                return
            if entry is not None:
                store.unsave(record.id, position, has_failed="problem" in json.loads(entry))
                size -= len(entry)


def stop_what_is_too_large(store: JobStore, unsaved: Unsaved) -> None:
    """Call this while Redis is full. It stops the largest unfinished job, if that is the cause."""
    memory = store.info("memory")
    largest = max(store.unfinished(), key=lambda record: _needed_bytes(record, unsaved), default=None)
    if largest is None or not (limit := memory.get("maxmemory")):
        return
    would_help = memory["used_memory"] - largest.item_bytes - largest.result_bytes < limit
    needed = _needed_bytes(largest, unsaved)
    if would_help and needed > LARGE_SHARE * limit and store.cancel(largest.id, TOO_LARGE):
        log.error("Stopped job %s: it needs about %.0f bytes, and Redis is full at %d.", largest.id, needed, limit)
        excess = memory["used_memory"] - (1 - FREED_SHARE) * limit
        _drop_last_results(store, largest, excess - _keep_only_ids(store, largest))
