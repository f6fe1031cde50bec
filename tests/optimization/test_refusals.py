"""Bad requests to `/optimize` get a 422 that points at the field and says what to change."""

import pytest

from sojourn_service.questions.optimize import QUESTION
from tests.optimization.asking import AGE, SHOP, optimize, pumps, refusal_of, vary

GOOD = {"system": pumps(), "maximize": "availability", "variables": [vary(AGE, 100, 3000)]}
SHOPPING = {"system": None, "shop": SHOP}
POLICY = dict(QUESTION.examples["when_to_hurry"].request)


def path(pointer):
    return {"variables": [vary(pointer, 1, 2)]}


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        (path("/system/recall/valeu"), "/variables/0/path", "Did you mean `value`?"),
        (path("/system/recall"), "/variables/0/path", f"`{AGE}`"),
        (path("system.recall.value"), "/variables/0/path", f"Did you mean `{AGE}`?"),
        (path("/system/type"), "/variables/0/path", "names no number"),
        (path("/system/recall/value/0"), "/variables/0/path", "names no number"),
        (path("/variables/0/low"), "/variables/0/path", "names no number"),
        (path("/shop/machines"), "/variables/0/path", "has no `/shop`"),
        (path("/system/lifetime/mean"), "/variables/0/path", "`/system/lifetime/scale`"),
        ({"system": pumps(recall=None, pm=None)}, "/variables/0/path", "has no `/system/recall`"),
        ({"variables": [vary(AGE, 1, 2)] * 2}, "/variables/1/path", "Variable 0 has this path too"),
        ({"variables": [vary(AGE, 3, 2)]}, "/variables/0/low", "above `high`"),
        ({"variables": [vary(AGE, 3, None)]}, "/variables/0/high", "needs both bounds"),
        ({"variables": [vary(AGE, 3, 1e300)]}, "/variables/0/high", "at most 1e+100"),
        ({"variables": []}, "/variables", "at least 1"),
        ({"variables": [{"path": "/system/policy"}]}, "/variables/0/path", "Only a two_speed_repair"),
        ({"maximize": "availabilty"}, "/maximize", "Did you mean `availability`?"),
        ({"maximize": "profit_rate"}, "/maximize", "needs `economics`"),
        ({"maximize": "probability_missed"}, "/maximize", "needs `contract`"),
        ({"maximize": "mean_length"}, "/maximize", "does not apply"),
        ({"maximize": "fast_repair_fraction"}, "/maximize", "does not apply"),
        ({"maximize": "/system/pm/value"}, "/maximize", "no variable's path"),
        ({"maximize": None}, "/minimize", "Give `maximize` or `minimize`."),
        ({"minimize": "mtsf"}, "/minimize", "not both"),
        ({"constraints": [{"measure": "mtbf", "at_least": 1}]}, "/constraints/0/measure", "`mtsf`"),
        ({"constraints": [{"measure": "mtsf"}]}, "/constraints/0/at_most", "Give at_least, at_most or both"),
        ({"constraints": [{"measure": "mtsf", "at_least": 2, "at_most": 1}]}, "/constraints/0/at_least", "ceiling"),
        ({"constraints": [{"measure": "availability", "at_least": 95}]}, "/constraints/0/at_least", "write 0.95"),
        ({"system": None}, "/system", "Give one of"),
        ({"shop": SHOP}, "/shop", "not system and shop together"),
        ({"discount_rate": 0.1}, "/discount_rate", "goes with `components`"),
        ({"method": "approximate"}, "/method", "for a shop"),
        (SHOPPING | {"variables": [vary("/shop/machines", 1.2, 1.8)]}, "/variables/0/high", "whole numbers"),
        (SHOPPING | {"variables": [vary("/shop/machines", 1, 500)]}, "/variables/0/high", '"approximate"'),
    ],
)
def test_refusal(change, pointer, words):
    assert words in refusal_of(optimize, **GOOD | change)[pointer]


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"minimize": "visit_frequency"}, "/minimize", "minimize cost_rate"),
        (path("/system/policy"), "/variables/0/low", "no bounds"),
        (
            {"variables": [*POLICY["variables"], vary("/system/policy/switch_fast_above", 1, 2)]},
            "/variables/1/path",
            "whole",
        ),
        ({"constraints": [{"measure": "availability", "at_least": 0.999}]}, "/constraints", "start_fast_above"),
    ],
)
def test_refusal_with_a_free_policy(change, pointer, words):
    assert words in refusal_of(optimize, **POLICY | change)[pointer]


def test_every_fault_comes_at_once():
    request = GOOD | path("/nothing") | {"maximize": "luck", "constraints": [{"measure": "fun", "at_most": 1}]}
    assert refusal_of(optimize, **request).keys() == {"/variables/0/path", "/maximize", "/constraints/0/measure"}
