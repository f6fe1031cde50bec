"""Whatever is sent gets a result, or a problem that says what to change and where."""

import copy
import json
import random

import pytest

from sojourn_service.batch.schema import batch_questions
from sojourn_service.dispatcher import prepare
from sojourn_service.intake.decoding import MAX_DEPTH, MAX_VALUES
from sojourn_service.problems import Kind, Refusal
from tests.service.support import SHOP, kind

TEXT = json.dumps({"shop": SHOP})


def errors(response):
    assert kind(response)
    assert response.json().keys() == {"type", "title", "status", "detail", "errors"}
    return {error["pointer"]: error["message"] for error in response.json()["errors"]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_body_may_come_as_windows_writes_it(client, encoding):
    assert client.post("/queue", content=TEXT.encode(encoding)).json() == client.post("/queue", content=TEXT).json()


@pytest.mark.parametrize("media_type", ["", "text/plain", "application/x-www-form-urlencoded", "a/b; charset=nonsense"])
def test_the_content_type_does_not_matter(client, media_type):
    assert client.post("/queue", content=TEXT, headers={"Content-Type": media_type}).status_code == 200


@pytest.mark.parametrize("sent_as", ["cp1252", "utf-8"])
def test_a_declared_code_page_is_used_if_the_body_is_not_utf_8(client, sent_as):
    body = '{"items": [{"id": "Förderband €"}]}'.encode(sent_as)
    response = client.post("/batch", content=body, headers={"Content-Type": "application/json; charset=windows-1252"})
    assert response.json()["items"][0]["id"] == "Förderband €"


@pytest.mark.parametrize(
    ("body", "status", "pointer", "said"),
    [
        (b"", 400, "", "empty"),
        (b'{"shop": ', 400, "", "ends too early"),
        (b'{"shop": {"failure_rate": 0,5}}', 400, "", "decimal point"),
        (b'{"shop": {},\n}', 400, "", "comma"),
        (b"{'shop': {}}", 400, "", "double quotes"),
        (b'{"shop": "\xe9"}', 400, "", "UTF-8"),
        (b"\xff\xfe{\x00}", 400, "", "UTF-16"),
        (b'{"shop": {"failure_rate": NaN}}', 400, "/shop/failure_rate", "finite"),
        (b'{"a": [0, -Infinity]}', 400, "/a/1", "finite"),
        (b'{"shop": {"machines": 1, "machines": 2}}', 422, "/shop/machines", "more than once"),
        (b'{"shop": {"failure_rate": 1e999}}', 422, "/shop/failure_rate", "finite"),
        (b'{"shop": {"failure_rate": %s}}' % (b"9" * 5000), 422, "/shop/failure_rate", "finite"),
        (b'{"shop": {"machines": %s}}' % (b"9" * 200), 422, "/shop/machines", "at most"),
        (b'{"method": "\\ud800"}', 422, "/method", "surrogate"),
        (b"[]", 422, "", "object"),
        (b"null", 422, "", "object"),
        (b"[" * 100_000, 422, "", f"{MAX_DEPTH} deep"),
        (b'{"a":' * 65 + b"1" + b"}" * 65, 422, "", f"{MAX_DEPTH} deep"),
        (json.dumps({"shop": dict.fromkeys(range(101), 1)}).encode(), 422, "/shop", "100 fields"),
        (b"[" + b"[]," * MAX_VALUES + b"0]", 413, "", "values"),
        (b" " * (8 * 2**20 + 1), 413, "", "8 MB"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_body(client, body, status, pointer, said):
    response = client.post("/queue", content=body)
    assert response.status_code == status
    assert said in errors(response)[pointer]


def test_brackets_and_quotes_in_texts_are_not_nesting(client):
    name = '\\"[{' * 40 + "\\"
    items = [{"id": name, "queue": {"shop": SHOP}}] * 3
    assert [item["id"] for item in client.post("/batch", json={"items": items}).json()["items"]] == [name] * 3


@pytest.mark.parametrize(
    ("change", "pointer", "said"),
    [
        ({"failure_rate": "0,5"}, "/shop/failure_rate", "decimal point, not a comma: 0.5"),
        ({"failure_rate": "1.234,5"}, "/shop/failure_rate", "thousands"),
        ({"failure_rate": "5 %"}, "/shop/failure_rate", "0.05"),
        ({"failure_rate": "8h"}, "/shop/failure_rate", "no unit"),
        ({"failure_rate": "nan"}, "/shop/failure_rate", "finite"),
        ({"failure_rate": True}, "/shop/failure_rate", "not true or false"),
        ({"service_rate": -1}, "/shop/service_rate", "above 0, not -1"),
        ({"service_rate": None}, "/shop/service_rate", "Add `service_rate`"),
        ({"machines": 2.5}, "/shop/machines", "whole number"),
        ({"repiarers": 1}, "/shop/repiarers", "Did you mean `repairers`?"),
        ({"totalArrivalRate": 1}, "/shop/totalArrivalRate", "Did you mean `total_arrival_rate`?"),
        ({"a/b~": 1}, "/shop/a~1b~0", "Remove it"),
    ],
)
def test_a_bad_field(client, change, pointer, said):
    response = client.post("/queue", json={"shop": SHOP | change})
    assert response.status_code == 422
    assert list(errors(response)) == [pointer]
    assert said in errors(response)[pointer]


def test_a_refusal_by_the_model_is_located(client):
    [(pointer, message)] = errors(client.post("/queue", json={"shop": SHOP | {"arrival_rate": 5}})).items()
    assert pointer.startswith("/shop")
    assert "load" in message


def test_a_flood_of_faults_is_counted_but_not_listed(client):
    response = client.post("/fit", json={"observations": [{"time": -1}] * 1000})
    assert len(errors(response)) == 100
    assert "1,000 faults" in response.json()["detail"]


def test_a_long_list_is_read_only_to_its_first_fault(client):
    response = client.post("/fit", json={"observations": [{"time": 1}] * 10 + [{"time": "1,5"}] * 100_000})
    assert list(errors(response)) == ["/observations/10/time"]


def test_unknown_paths_and_methods(client):
    assert "Did you mean `/queue`?" in client.post("/v1/queue").json()["detail"]
    assert kind(client.get("/static-docs/nothing.js")) == "not-found"
    for method, path, allowed in [("GET", "/queue", "POST"), ("PUT", "/jobs/1", "GET, HEAD, DELETE")]:
        response = client.request(method, path)
        assert (kind(response), response.headers["allow"]) == ("method-not-allowed", allowed)
    assert client.post("/queue", content=TEXT, headers={"Content-Encoding": "gzip"}).status_code == 415


def test_without_redis_jobs_say_what_to_set(client):
    for response in (client.post("/jobs", json={"items": []}), client.get("/jobs/1"), client.get("/jobs/1/results")):
        assert (response.status_code, kind(response)) == (503, "jobs-unavailable")
        assert "SOJOURN_REDIS_URL" in response.json()["detail"]


ODD = [None, True, -1, 0, 95, 0.5, 1e308, 5e-324, 10**40, "", "x", "0,5", "\ud800", [], [[]], [None], {}, {"type": []}]


def places(node, path=()):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node[:3]):
        yield node, key, path
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


def leads_into(document, location):
    """Whether every key but the last, which may be one to add, is in the document."""
    for key in location[:-1]:
        if document is None or (key not in document if isinstance(document, dict) else key >= len(document)):
            return False
        document = document[key]
    return True


@pytest.mark.parametrize("key", batch_questions())
def test_spoilt_examples_are_refused_at_a_place_that_exists(key):
    question, chance, refusals = batch_questions()[key], random.Random(7), []
    for _ in range(400):
        document = json.loads(json.dumps(chance.choice(list(question.examples.values())).request))
        holder, name, _ = chance.choice(list(places(document)))
        holder[name] = copy.deepcopy(chance.choice(ODD))
        try:
            prepare(question, document)
        except Refusal as refusal:
            refusals.append((refusal, document))
    assert len(refusals) > 100
    for refusal, document in refusals:
        assert refusal.kind in (Kind.INVALID_REQUEST, Kind.PAST_LIMIT), document
        assert json.loads(refusal.json())["errors"]
        assert all(leads_into(document, fault.location) for fault in refusal.faults), (refusal.faults, document)
