"""What is wrong with a diagram, or too much for it, is refused at the field."""

import random

import pytest

from sojourn_models.plants.diagram import building
from sojourn_service.problems import Refusal
from tests.plants.enumeration import diagram, group, importance, machine
from tests.systems.asking import availability, codes

A, B = ({"name": name, "system": machine(9, 1)} for name in ("pump", "valve"))
BOTH = ["pump", "valve"]
PARALLEL = diagram([A, B], group("top", BOTH, 1))


def network(*pairs, **more):
    return group("top", BOTH, links=[{"source": source, "target": target} for source, target in pairs], **more)


WIRED = ("in", "pump"), ("pump", "valve"), ("valve", "out")
LONG_REPAIR = {
    "type": "inspected",
    "failure_rate": 1e-3,
    "interval": 1,
    "repair": {"type": "deterministic", "value": 1e5},
}
FAULTS = [
    (diagram([A, B], group("top", ["pump", "Valves"])), "/groups/0/members/1", "Did you mean 'valve'"),
    (diagram([A, A], group("top", ["pump"])), "/blocks/1/name", "twice"),
    (diagram([A, B], group("pump", ["valve"])), "/groups/0/name", "twice"),
    (diagram([A], group("top", ["pump", "pump"], 1)), "/groups/0/members/1", "count"),
    (diagram([A, B], group("top", ["pump"])), "/blocks/1/name", "No group"),
    (diagram([A, B], group("spare", ["valve"]), group("top", ["pump"])), "/groups/0/name", "No group"),
    (diagram([A], group("top", ["pump", "top"])), "/groups/0/members/1", "circle"),
    (diagram([A | {"count": 2}, B], group("top", BOTH, 4)), "/groups/0/required", "at most 3"),
    (PARALLEL | {"top": "pump"}, "/top", "It is a block"),
    (diagram([{"name": "pump"}], group("top", ["pump"])), "/blocks/0/system", "unavailability"),
    (diagram([A | {"unavailability": 0.1}], group("top", ["pump"])), "/blocks/0/unavailability", "not both"),
    (diagram([A | {"system": PARALLEL}], group("top", ["pump"])), "/blocks/0/system/type", "line"),
    (diagram([A | {"count": 10**6}], group("top", ["pump"])), "/groups", "limit"),
    (diagram([A | {"count": 10**5}], group("top", ["pump"], 50_000)), "/groups", "too large"),
    (diagram([A, B | {"system": LONG_REPAIR}], group("top", BOTH)), "/blocks/1/system/repair", "time unit"),
    (diagram([A, B], network(*WIRED, ("pump", "otu"))), "/groups/0/links/3/target", "Did you mean 'out'"),
    (diagram([A, B], network(("in", "pump"), ("valve", "pump"), ("valve", "out"))), "/groups/0/links", "No path"),
    (diagram([A, B], network(("in", "pump"), ("pump", "out"))), "/groups/0/members/1", "No link"),
    (diagram([A, B], network(*WIRED, junctions=["in"])), "/groups/0/junctions/0", "ends"),
    (diagram([A, B], network(*WIRED, ("in", "out"))), "/groups/0/links", "never fail"),
    (diagram([A, B], network(*WIRED, required=1)), "/groups/0/required", "not both"),
    (diagram([A | {"count": 2}, B], network(*WIRED)), "/groups/0/members/0", "group"),
    (diagram([A, B], group("top", BOTH, junctions=["tee"])), "/groups/0/junctions", "network"),
]


@pytest.mark.parametrize(("system", "pointer", "words"), FAULTS)
def test_a_fault_is_named(client, system, pointer, words):
    response = client.post("/availability", json={"system": system})
    assert response.status_code == 422
    (error,) = response.json()["errors"]
    assert error["pointer"] == f"/system{pointer}"
    assert words in error["message"]


@pytest.mark.parametrize(
    ("path", "more", "advice"),
    [
        ("/mtsf", {}, "mean_up_time"),
        ("/availability", {"durations": [1]}, "/importance"),
        ("/interval-availability", {"horizon": 100, "levels": [0.9]}, "line"),
    ],
)
def test_a_question_without_an_exact_answer_says_what_to_ask(client, path, more, advice):
    response = client.post(path, json={"system": PARALLEL, **more})
    assert response.status_code == 422
    assert advice in response.json()["errors"][0]["message"]


def test_only_a_plant_has_importances(client):
    (error,) = client.post("/importance", json={"system": machine(9, 1)}).json()["errors"]
    assert error["pointer"] == "/system/type"


def test_a_member_that_no_path_passes_is_pointed_out():
    found = availability(diagram([A, B], network(("in", "pump"), ("pump", "out"), ("valve", "out"))))
    assert "members_off_the_paths" in codes(found)


def test_a_diagram_past_the_node_limit_is_refused(monkeypatch):
    monkeypatch.setattr(building, "_ROUNDS", ((2000, 6), (8000, 2)))
    rng, names = random.Random(0), [f"b{index}" for index in range(80)]
    cuts = [group(f"g{index}", rng.sample(names, 3), 1) for index in range(600)]
    blocks = [{"name": name, "unavailability": 0.01} for name in names]
    with pytest.raises(Refusal) as refusal:
        importance(diagram(blocks, *cuts, group("top", [cut["name"] for cut in cuts])))
    assert [fault.location for fault in refusal.value.faults] == [("system", "groups")]


def test_a_batch_takes_plants_that_need_decision_diagrams(client):
    """In the real solver processes, under their memory limit."""
    blocks = [{"name": name, "unavailability": 0.1} for name in "abc"]
    shared = diagram(blocks, group("x", "ab", 1), group("y", "bc", 1), group("top", "xy"))
    items = [{"id": "1", "importance": {"system": shared}}, {"id": "2", "mtsf": {"system": shared}}]
    first, second = client.post("/batch", json={"items": items}).json()["items"]
    assert first["importance"]["cut_set_count"] == 2
    assert second["problem"]["status"] == 422
