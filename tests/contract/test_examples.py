"""Every request in examples/ is answered. Each is named for its endpoint, but for the README's pumps."""

import pytest

from sojourn_service.questions import all_questions
from tests.servers import ROOT

ENDPOINTS = {file.name: file.stem for file in sorted((ROOT / "examples").glob("*.json"))}
ENDPOINTS |= {"pumps.json": "availability", "fit-events.json": "fit/events", "work_orders.csv": "fit/history"}


def test_every_endpoint_has_an_example():
    assert set(ENDPOINTS.values()) == {*all_questions(), "batch"}


@pytest.mark.parametrize(("name", "endpoint"), ENDPOINTS.items())
def test_it_is_answered(client, name, endpoint):
    response = client.post(f"/{endpoint}", content=(ROOT / "examples" / name).read_bytes())
    assert response.status_code == 200, response.text
    assert '"problem":{' not in response.text
