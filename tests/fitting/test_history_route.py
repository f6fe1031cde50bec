"""`/fit/history` over HTTP."""

from pathlib import Path

import pytest

from tests.fitting.exports import PLAIN

EXAMPLE = Path(__file__).parents[2] / "examples" / "work_orders.csv"


def test_the_example_file_needs_no_option_and_gives_no_warning(client):
    result = client.post("/fit/history", content=EXAMPLE.read_bytes()).json()
    assert (result["assets"], result["skipped"], result["diagnostics"]["warnings"]) == (8, [], [])
    assert result["lifetime"]["fits"][0]["distribution"]["type"] == "weibull"


@pytest.mark.parametrize("query", ["families=gamma,exponential", "families=gamma&families=exponential&until="])
def test_a_list_may_repeat_or_hold_commas(client, query):
    fits = client.post(f"/fit/history?{query}", content=PLAIN).json()["repair"]["fits"]
    assert {fit["distribution"]["type"] for fit in fits} == {"gamma", "exponential"}


def test_a_file_in_a_form_is_read_as_the_body_is(client):
    url, content = "/fit/history?families=exponential", PLAIN.encode("utf-16")
    assert client.post(url, files={"file": content}).json() == client.post(url, content=content).json()
    assert client.post(url, files={"file": content}, data={"until": "2026-01-01"}).status_code == 422


@pytest.mark.parametrize(
    ("query", "pointer"),
    [
        ("families=weibul", "/families/0"),
        ("dateorder=day_first", "/dateorder"),
        ("date_order=british", "/date_order"),
        ("timezone=Berlin", "/timezone"),
        ("until=soon", "/until"),
        ("until=2025-01-01&until=2026-01-01", "/until"),
        ("confidence=95", "/confidence"),
        ("corrective_codes=X&ignored_codes=x", "/ignored_codes"),
        ("content=x", "/content"),
    ],
)
def test_a_bad_option_is_pointed_at(client, query, pointer):
    response = client.post(f"/fit/history?{query}", content=PLAIN)
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)
