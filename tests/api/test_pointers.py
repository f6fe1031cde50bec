"""A refusal that only the solver can make is located as well as one that validation makes."""

import numpy as np
import pytest

from tests.pointers import leads_into

SAMPLE = {"type": "discrete", "values": np.linspace(1, 9, 90).tolist()}
TOO_MANY_KINKS = {
    "type": "two_speed_repair",
    "lifetime": SAMPLE,
    "work": SAMPLE | {"values": np.linspace(2, 20, 91).tolist()},
    "slow_speed": 1,
    "fast_speed": 2,
    "policy": {"switch_fast_above": 1},
}
NEVER_FAILS = {"type": "k_out_of_n", "units": 2, "required": 1, "failure_rate": 0, "repair": SAMPLE}


@pytest.mark.parametrize(
    ("path", "system", "fields", "pointer"),
    [
        ("/availability", TOO_MANY_KINKS, {"times": [5]}, "/system/policy/switch_fast_above"),
        ("/profit", TOO_MANY_KINKS, {"times": [5], "economics": {}}, "/system/policy/switch_fast_above"),
        (
            "/interval-availability",
            TOO_MANY_KINKS,
            {"horizon": 30, "levels": [1]},
            "/system/policy/switch_fast_above",
        ),
        ("/interval-availability", NEVER_FAILS, {"horizon": 30, "levels": [1], "start": "restart"}, "/start"),
        ("/interval-availability", NEVER_FAILS, {"horizon": 30, "levels": [1], "method": "two_moment"}, "/method"),
    ],
)
def test_a_solver_refuses_at_the_field(client, path, system, fields, pointer):
    response = client.post(path, json={"system": system, **fields})
    assert response.status_code == 422
    assert [error["pointer"] for error in response.json()["errors"]] == [pointer]


def test_a_pointer_that_leads_nowhere_is_noticed():
    request = {"system": {"policy": {}}, "times": [1]}
    assert all(leads_into(request, pointer) for pointer in ("", "/start", "/system/policy/x", "/times/0"))
    assert not any(leads_into(request, pointer) for pointer in ("/policy/x", "/times/1", "/times/0/x"))
