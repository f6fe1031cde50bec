"""`/batch`, and the cache as callers see it."""

import json

import pytest

from sojourn_service.batch import answering as batch
from sojourn_service.batch.schema import MAX_BATCH_ITEMS
from tests.service.support import SHOP, kind


def asked(rate, **fields):
    return {"shop": SHOP | {"repair_rate": rate}, **fields}


def test_the_spelling_of_a_request_makes_no_difference_to_the_cache(client):
    first = client.post("/queue", json=asked(101))
    assert first.headers["x-cache"] == "miss"
    for spelling in (asked(101), asked(101.0), asked("101"), asked(101, method="exact", max_length=None)):
        again = client.post("/queue", content=json.dumps(spelling, sort_keys=True, indent=1))
        assert (again.headers["x-cache"], again.content) == ("hit", first.content)
    assert client.post("/queue", json=asked(101.00000000000001)).headers["x-cache"] == "miss"


def test_items_come_back_in_order_and_share_the_cache_with_single_requests(client):
    requests = [asked(200 + number % 150) for number in range(300)]
    body = {"items": [{"id": number, "queue": request} for number, request in enumerate(requests)]}
    first, second = client.post("/batch", json=body), client.post("/batch", json=body)
    assert (first.headers["x-cache"], second.headers["x-cache"], first.content) == ("miss", "hit", second.content)
    assert [item["id"] for item in first.json()["items"]] == list(range(300))
    for request, item in zip(requests[::17], first.json()["items"][::17], strict=True):
        single = client.post("/queue", json=request)
        assert (single.headers["x-cache"], single.json()) == ("hit", item["queue"])


@pytest.mark.parametrize(
    ("item", "pointer", "said"),
    [
        ({"id": "b", "queue": asked(-1)}, "/items/1/queue/shop/repair_rate", "above 0"),
        ({"id": "b", "queue": 5}, "/items/1/queue", "object"),
        ({"id": "b", "fit": {"observations": [{"time": 1, "failed": False}]}}, "/items/1/fit/observations", ""),
        ({"id": "b", "qeue": asked(1)}, "/items/1/qeue", "Did you mean `queue`?"),
        ({"id": "b", "queue": None}, "/items/1", "exactly one"),
        ({"id": "b", "queue": asked(1), "fit": {}}, "/items/1", "exactly one"),
        ({"queue": asked(1)}, "/items/1/id", "Add `id`"),
        ({"id": [], "queue": asked(1)}, "/items/1/id", "text"),
        ({"id": "\ud800", "queue": asked(1)}, "/items/1/id", "text"),
        (None, "/items/1", "object"),
    ],
)
def test_one_bad_item_fails_alone(client, item, pointer, said):
    good = {"id": '"\\ </script>', "queue": asked(1), "fit": None}
    before, bad, after = client.post("/batch", content=json.dumps({"items": [good, item, good]})).json()["items"]
    assert before == after == {"id": good["id"], "queue": client.post("/queue", json=asked(1)).json()}
    assert bad.keys() == ({"id", "problem"} if item and item.get("id") == "b" else {"problem"})
    assert (bad["problem"]["status"], bad["problem"]["errors"][0]["pointer"]) == (422, pointer)
    assert said in bad["problem"]["errors"][0]["message"]


def test_the_envelope(client):
    assert client.post("/batch", json={"items": []}).json() == {"items": []}
    assert "Did you mean `items`?" in client.post("/batch", json={"item": []}).json()["detail"]
    too_many = client.post("/batch", json={"items": [{}] * (MAX_BATCH_ITEMS + 1)})
    assert kind(too_many) == "past-limit"
    assert "/jobs" in too_many.json()["detail"]


def test_results_cannot_grow_without_bound(client, monkeypatch):
    monkeypatch.setattr(batch, "MAX_RESULT_BYTES", 100_000)
    items = client.post("/batch", json={"items": [{"id": "a", "queue": asked(1)}] * 2000}).json()["items"]
    assert "queue" in items[0]
    assert kind(items[-1]["problem"]) == "past-limit"
    assert sum("queue" in item for item in items) < 500
