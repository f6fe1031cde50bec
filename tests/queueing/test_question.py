"""`/queue` as a caller meets it: the acceptance cases, the examples and the refusals."""

import pytest
from pydantic import ValidationError

from sojourn_models.errors import InvalidModel
from sojourn_service.questions.queue import QUESTION
from tests.acceptance import load_cases, mismatches
from tests.approx import approx
from tests.queueing.shops import ask

CASES = [case for case in load_cases("queue") if case["path"] == "/queue" and "expect" in case]
SHOP = {"machines": 3, "repairers": 1, "failure_rate": 0.1, "repair_rate": 1, "service_rate": 2, "arrival_rate": 1}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_acceptance(case):
    assert not mismatches(case, QUESTION.solve(QUESTION.request(**case["request"])).model_dump())


@pytest.mark.parametrize("name", QUESTION.examples)
def test_examples_obey_littles_law(name):
    request = QUESTION.request(**QUESTION.examples[name].request)
    result = QUESTION.solve(request)
    assert result.length.mean == approx(request.shop.machine_arrival_rate * result.mean_sojourn_time)


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_instability_through_breakdowns_names_the_effective_load(method):
    shop = SHOP | {"machines": 1, "repair_rate": 0.9, "arrival_rate": 1.9}
    with pytest.raises(InvalidModel, match=r"effective load is 1\.05556.*Breakdowns are the cause") as refusal:
        ask(shop, method=method)
    assert refusal.value.faults[0].location == ("shop", "arrival_rate")


def test_a_load_of_exactly_one_is_unstable():
    with pytest.raises(InvalidModel, match="unstable"):
        ask(SHOP | {"machines": 1, "repair_rate": 0.9, "arrival_rate": 1.8})


@pytest.mark.parametrize(
    ("change", "location", "words"),
    [
        ({"machines": 201}, ("shop", "machines"), 'set method to "approximate"'),
        ({"repairers": None}, ("shop", "repairers"), "Give repairers or repairers_by_broken"),
        ({"total_arrival_rate": 3}, ("shop", "total_arrival_rate"), "not both"),
        ({"repairers": None, "repairers_by_broken": [1, 2]}, ("shop", "repairers_by_broken"), "from 1 to 3"),
        ({"repairers": None, "repairers_by_broken": [1, 1, 0]}, ("shop", "repairers_by_broken", 2), "for good"),
        ({"failure_rate": 1e-30}, ("shop", "failure_rate"), "one time unit"),
    ],
)
def test_refusals_name_the_field(change, location, words):
    with pytest.raises(ValidationError, match=words) as refusal:
        ask(SHOP | change)
    error = refusal.value.errors()[0]
    assert error["loc"] + error["ctx"]["error"].faults[0].location == location
