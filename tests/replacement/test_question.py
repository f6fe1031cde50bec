"""`/rocof` as a caller sees it: the acceptance cases, the shape of a result, and refusals."""

import pytest
from pydantic import ValidationError

from sojourn_models.errors import TooLarge
from sojourn_service.questions import all_questions
from sojourn_service.questions.rocof import QUESTION
from tests.acceptance import load_cases, mismatches
from tests.approx import approx
from tests.replacement.fleets import (
    BREAKDOWN,
    LIVES,
    MINIMAL,
    ask,
    at_age,
    block,
    codes,
    fixed,
    mixture,
    part,
    uniform,
    weibull,
)

SEAL = part(weibull(2))


@pytest.mark.parametrize(
    "case", [case for case in load_cases("rocof") if "expect" in case], ids=lambda case: case["name"]
)
def test_acceptance(case):
    question = all_questions()[case["path"][1:]]
    result = question.solve(question.request.model_validate(case["request"]))
    assert mismatches(case, result.model_dump(exclude_unset=True)) == {}
    assert "tolerance_not_met" not in codes(result)


@pytest.mark.parametrize("name", QUESTION.examples)
def test_the_examples_need_no_warning(name):
    assert codes(QUESTION.solve(QUESTION.request.model_validate(QUESTION.examples[name].request))) == set()


def test_only_what_was_asked_is_given():
    result = ask(SEAL).model_dump(exclude_unset=True)
    assert result.keys() == {"planned", "long_run", "components", "diagnostics"}
    assert result["components"][0].keys() == {"name", "planned", "long_run"}


def test_times_keep_their_order():
    times = [2, 0, 0.5, 2]
    mixed, rising = (ask(part(weibull(2), at_age(0.7)), times=one).curve for one in (times, [0, 0.5, 2]))
    assert mixed.times == times
    assert mixed.expected_preventive == [rising.expected_preventive[index] for index in (2, 0, 1, 2)]


@pytest.mark.parametrize("times", [[], [0], [0, 1e-60]])
@pytest.mark.parametrize("policy", [BREAKDOWN, MINIMAL, at_age(1), block(1)])
def test_no_time_has_passed(policy, times):
    parts = [
        part(life, policy, name, age=age, costs={"failure": 1}) for age in (0, 0.25) for name, life in LIVES.items()
    ]
    result = ask(*({**one, "name": str(index)} for index, one in enumerate(parts)), times=times, discount_rate=0.1)
    assert result.curve.expected_cost == approx([0] * len(times), abs=1e-30)


def test_an_infinite_rate_is_null_with_a_warning():
    result = ask(part(weibull(0.7), block(1), costs={"preventive": 2}), times=[0, 0.5, 1])
    assert [rate is None for rate in result.curve.rocof] == [True, False, True]
    assert result.curve.cost_rate == [0, 0, 0]
    assert result.components[0].share == [None, 1, None]
    assert "not_finite" in codes(result)


def test_a_period_that_begins_a_moment_after_a_singular_start():
    result = ask(part(weibull(0.1)), times=[1e-14, 1], periods=[0, 1e-14, 1])
    early, late = result.curve.expected_failures
    assert [one.mean for one in result.periods] == approx([early, late - early], rel=1e-9)


@pytest.mark.parametrize(
    ("request_", "location"),
    [
        ({"periods": [0, 2, 1]}, ("periods",)),
        ({"periods": [0, 1, 1]}, ("periods",)),
        ({"periods": [1]}, ("periods",)),
        ({"times": [1, -1]}, ("times", 1)),
        ({"times": [1e-99]}, ("times", 0)),
        ({"confidence": 1 - 1e-12}, ("confidence",)),
        ({"components": []}, ("components",)),
        ({"components": [SEAL, part(fixed(1))]}, ("components", 1, "name")),
        ({"components": [part(uniform(0, 1), age=1)]}, ("components", 0, "age")),
        ({"components": [part(fixed(0.1 + 0.2), MINIMAL, age=0.3)]}, ("components", 0, "age")),
        ({"components": [part(weibull(3), age=100)]}, ("components", 0, "age")),
        ({"components": [part(weibull(3), count=0)]}, ("components", 0, "count")),
        (
            {"components": [part(weibull(3), costs={"growth_rate": 5})], "times": [50]},
            ("components", 0, "costs", "growth_rate"),
        ),
        ({"components": [part(weibull(3), block(1e-6))], "times": [1]}, ("components", 0, "policy", "interval")),
        ({"times": [1e7]}, ("times",)),
        ({"periods": [0, 1e5]}, ("periods",)),
        ({"components": [part(weibull(2), name=str(n)) for n in range(200)], "times": [1] * 10_000}, ("components",)),
    ],
)
def test_a_refusal_names_the_field(request_, location):
    with pytest.raises(ValidationError) as refusal:
        QUESTION.request.model_validate({"components": [SEAL]} | request_)
    error = refusal.value.errors()[0]
    faults = getattr(error.get("ctx", {}).get("error"), "faults", None)
    assert error["loc"] + (faults[0].location if faults else ()) == location


def test_too_many_fixed_values_beside_a_density_are_refused():
    sample = {"type": "discrete", "values": [n**0.5 / 20 for n in range(1, 300)]}
    with pytest.raises(TooLarge) as refusal:
        ask(SEAL, part(mixture((0.5, sample), (0.5, weibull(2))), name="mixed"), times=[0.8])
    assert refusal.value.faults[0].location == ("components", 1, "lifetime")


def test_planned_replacements_too_many_to_list_stay_in_the_expected_values():
    sample = {"type": "discrete", "values": [n**0.5 / 10 for n in range(1, 140)]}
    result = ask(part(sample, at_age(1)), times=[2.4])
    assert "planned_not_all_listed" in codes(result)
    assert result.planned[0].time == 1
    assert sum(one.expected for one in result.planned) < result.curve.expected_preventive[0]
