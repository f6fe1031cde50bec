"""Answers many requests at once. Each item has its own validation, cache entry, deadline and problem."""

import asyncio
import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from pydantic import BaseModel, TypeAdapter, ValidationError, create_model

from sojourn_models.schema import Model
from sojourn_service.batch.schema import MAX_BATCH_ITEMS, MAX_JOB_ITEMS, ItemId, batch_questions
from sojourn_service.dispatcher import Dispatcher, Prepared, prepare
from sojourn_service.execution import solve_document
from sojourn_service.flights import Answer
from sojourn_service.intake import decode, validate
from sojourn_service.intake.validation import unchecked
from sojourn_service.intake.wording import listed
from sojourn_service.pool.dispatch import HANDFUL, QueueFull
from sojourn_service.pool.lanes import Lane
from sojourn_service.problems import Kind, Refusal
from sojourn_service.settings import MEGABYTE

MAX_RESULT_BYTES = 128 * MEGABYTE
"""Once the results of a batch are this large, the items that are left get a problem."""
MAX_ITEM_FAULTS = 10
"""The most faults that an item's problem lists."""

_SLICE_SECONDS = 0.02
"""A batch is validated in slices of this long, between which other bodies get the reading thread."""
_ID: TypeAdapter[ItemId] = TypeAdapter(ItemId)

log = logging.getLogger(__name__)


class _Envelope(Model):
    items: list[Any]


class Item(NamedTuple):
    """One item: its position, its id if it has a valid one, and its request or the reason why it has none."""

    position: int
    id: str | int | None
    key: str
    request: Prepared | Refusal

    def written(self, answer: Answer | Refusal) -> bytes:
        """The item's entry in the result."""
        start = b"{" if self.id is None else b'{"id":%s,' % json.dumps(self.id).encode()
        if isinstance(answer, Refusal):
            path = ("items", self.position, self.key) if self.key else ("items", self.position)
            return b'%s"problem":%s}' % (start, answer.under(*path).json())
        return b'%s"%s":%s}' % (start, self.key.encode(), answer.body)


@cache
def _shell() -> type[BaseModel]:
    requests: dict[str, Any] = dict.fromkeys(batch_questions(), (Any, None))
    return create_model("Shell", __base__=Model, id=(Any, ...), **requests)


def items_of(document: Any, most: int, otherwise: str) -> list[Any]:
    """The items of a batch, not yet validated. `otherwise` says what to do with more than `most`."""
    items = validate(_Envelope, document).items
    if len(items) > most:
        raise Refusal.at(("items",), f"Give at most {most:,} items, not {len(items):,}. {otherwise}", Kind.PAST_LIMIT)
    return items


def id_of(document: Any) -> str | int | None:
    """An item's id, if it has a valid one."""
    try:
        return _ID.validate_python(document.get("id")) if isinstance(document, dict) else None
    except ValidationError:
        return None


def read_item(position: int, document: Any) -> Item:
    """Validate one item. Whatever goes wrong becomes its own problem."""
    name, key = id_of(document), ""
    try:
        validate(_shell(), document, most_faults=MAX_ITEM_FAULTS)
        if name is None:
            raise Refusal.at(("id",), "Give a text of 1 to 200 characters, or a whole number of up to 15 digits.")
        keys = [key for key in batch_questions() if document.get(key) is not None]
        if len(keys) != 1:
            found = f"This item has {listed(keys)}: make an item of each." if keys else "This item has none."
            raise Refusal.at((), f"Give exactly one of {listed(batch_questions())}. {found}")
        [key] = keys
        return Item(position, name, key, prepare(batch_questions()[key], document[key], most_faults=MAX_ITEM_FAULTS))
    except Refusal as refusal:
        return Item(position, name, key, refusal.bare())
    except Exception:
        return Item(position, name, key, unchecked())


async def answer_item(dispatcher: Dispatcher, item: Item, lane: Lane) -> Answer | Refusal:
    """An item's answer or its problem. Only a full queue is raised, since that concerns the whole batch."""
    if isinstance(item.request, Refusal):
        return item.request
    try:
        return await dispatcher.answer(item.request, lane)
    except QueueFull:
        raise
    except Refusal as refusal:
        return refusal.bare()
    except Exception:
        log.exception("An item failed outside the solver.")
        return Refusal(Kind.UNAVAILABLE, "The service failed on this item. Its log has the cause.")


async def for_each(dispatcher: Dispatcher, items: Iterable[Item], step: Callable[[Item], Any], count: int) -> None:
    """Await a step for each of `count` items, with just enough under way to keep every process fed."""
    remaining = iter(items)

    async def work() -> None:
        for done, item in enumerate(remaining):
            await step(item)
            if done % 4 == 3:  # Hits in the memory cache never yield to other requests by themselves.
                await asyncio.sleep(0)

    tasks = [asyncio.create_task(work()) for _ in range(min(count, 2 * HANDFUL * dispatcher.settings.workers))]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()


def _read_slice(documents: Iterator[tuple[int, Any]]) -> list[Item]:
    items, ends_at = [], time.monotonic() + _SLICE_SECONDS
    for position, document in documents:
        items.append(read_item(position, document))
        if time.monotonic() > ends_at:
            break
    return items


async def _read_batch(dispatcher: Dispatcher, body: bytes, charset: str | None) -> list[Item]:
    documents = await dispatcher.readers.read(
        lambda: items_of(decode(body, charset=charset), MAX_BATCH_ITEMS, "Send more as a job, to /jobs."), len(body)
    )
    items: list[Item] = []
    unread = enumerate(documents)
    while len(items) < len(documents):
        items += await dispatcher.readers.read(lambda: _read_slice(unread), len(body))
    return items


async def answer_batch(dispatcher: Dispatcher, body: bytes, charset: str | None = None) -> Answer:
    """The answer to a batch in JSON. It is a hit if every item is."""
    items = await _read_batch(dispatcher, body, charset)
    seconds = dispatcher.settings.batch_seconds
    lane = Lane(seconds, f"The batch used up its {seconds:g} seconds before this item. Send it again, or use /jobs.")
    too_large = Refusal.at((), "The batch's results grew too large before this item. Use /jobs.", Kind.PAST_LIMIT)
    entries, size, hits = [b""] * len(items), 0, 0

    async def step(item: Item) -> None:
        nonlocal size, hits
        answer = await answer_item(dispatcher, item, lane) if size < MAX_RESULT_BYTES else too_large
        entries[item.position] = entry = item.written(answer)
        size += len(entry)
        hits += isinstance(answer, Answer) and answer.is_hit

    await for_each(dispatcher, items, step, len(items))
    return Answer(b'{"items":[%s]}' % b",".join(entries), is_hit=0 < hits == len(items))


def solve_batch(document: Any) -> bytes:
    """The result of a batch, solved item by item in this process."""

    def entry(position: int, asked: Any) -> bytes:
        item = read_item(position, asked)
        if isinstance(item.request, Refusal):
            return item.written(item.request)
        try:
            return item.written(Answer(solve_document(item.request.question, item.request.document), is_hit=False))
        except Refusal as refusal:
            return item.written(refusal)

    documents = items_of(document, MAX_JOB_ITEMS, "Split them over several files.")
    return b'{"items":[%s]}' % b",".join(entry(*numbered) for numbered in enumerate(documents))
