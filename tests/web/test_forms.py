"""Editing, errors, waiting and keys, in a browser."""

import json
import os
import shutil
import subprocess

import httpx
import pytest
from playwright.sync_api import expect

from tests.approx import approx
from tests.servers import Server

RETYPE_EVERY_EXAMPLE = """() => {
    const picker = document.querySelector(".picker select");
    const copy = [...document.querySelectorAll("button")].find((button) => button.textContent === "Copy as curl");
    return Object.fromEntries([...picker.options].map(({ value }) => {
        picker.value = value;
        picker.dispatchEvent(new Event("change"));
        const controls = [...document.querySelectorAll(".grid :is(input, select, textarea)")];
        for (const control of controls) control.dispatchEvent(new Event("input"));
        copy.click();
        const labels = controls.map((control) => control.labels[0]?.textContent ?? "");
        return [value, { labels, curl: document.querySelector(".curl").textContent }];
    }));
}"""


@pytest.fixture
def ui(ui):
    return ui.without_plots()


def hold(ui, path):
    """Keeps requests waiting, and gives the list that they gather in."""
    held = []
    ui.page.route(f"{ui.url}{path}", lambda route: held.append(route))
    return held


def test_every_example_has_labelled_fields_that_keep_its_values(ui):
    paths = httpx.get(f"{ui.url}/openapi.json", trust_env=False).json()["paths"]
    for path, item in paths.items():
        post = item.get("post", {})
        if "questions" not in post.get("tags", ()) or "application/json" not in post["requestBody"]["content"]:
            continue
        ui.page.route(f"{ui.url}{path}", lambda route: route.abort())
        forms = ui.open(path[1:]).page.evaluate(RETYPE_EVERY_EXAMPLE)
        for name, example in post["requestBody"]["content"]["application/json"]["examples"].items():
            sent = forms[name]["curl"].partition("--data-binary ")[2][1:-1].replace("'\\''", "'")
            assert json.loads(sent) == example["value"], (path, name)
            assert all(label and "JSON" not in label for label in forms[name]["labels"]), (path, name)
    expect(ui.settled().page.locator(".empty")).to_be_visible()


def test_a_system_that_is_new_in_the_spec_gets_a_form(ui):
    spec = httpx.get(f"{ui.url}/openapi.json", trust_env=False).json()
    fields = {
        "type": {"const": "triple"},
        "spare_units": {"type": "integer"},
        "repair": {"$ref": "#/components/schemas/Distribution"},
    }
    spec["components"]["schemas"]["System"]["oneOf"].append({"properties": fields, "required": list(fields)})
    ui.page.route("**/openapi.json", lambda route: route.fulfill(json=spec))
    before = ui.open("mtsf").request()["system"]
    ui.control("/system/type").select_option(label="Triple")
    ui.page.get_by_label("Spare units").fill("2")
    assert ui.request()["system"] == {"type": "triple", "spare_units": 2, "repair": before["repair"]}
    ui.control("/system/type").select_option(before["type"])
    assert ui.request()["system"] == before


def test_errors_stand_beside_their_field_and_edits_are_kept(ui):
    shape = ui.open("mtsf").control("/system/lifetime/shape")
    before = ui.tile("Mean time to first failure")
    shape.fill("2,5")
    expect(ui.page.locator(".stale")).to_be_visible()
    shape.press("Enter")
    expect(shape).to_have_accessible_description("Use a decimal point, not a comma: 2.5. " + hint_of(ui))
    expect(shape).to_be_focused()

    ui.open("queue").open("mtsf")
    expect(shape).to_have_attribute("aria-invalid", "true")
    ui.example("cooling_fans").example("pump_pair").page.reload()
    expect(shape).to_have_value("2,5")
    ui.press("Undo my edits")
    assert ui.settled().tile("Mean time to first failure") == before
    ui.press("Bring my edits back")
    ui.settled()

    shape.fill("3")
    expect(ui.page.locator(".error")).to_have_count(0)
    assert ui.calculate().tile("Mean time to first failure") != before
    expect(ui.page.locator(".stale, .problem").locator("visible=true")).to_have_count(0)


def hint_of(ui):
    return ui.field("/system/lifetime/shape").locator(".hint").text_content()


def test_blocks_are_added_and_removed_by_keyboard(ui):
    first, *others = ui.open("rocof").request()["components"]
    ui.page.locator(".item").evaluate_all("items => items.forEach((item) => (item.open = true))")
    ui.page.get_by_role("button", name="Remove Component 1").press("Enter")
    ui.page.keyboard.press("Enter")  # The focus is now on "Add Component".
    ui.page.keyboard.type(first["name"])
    assert ui.request()["components"] == [*others, {"name": first["name"], "lifetime": {"type": "exponential"}}]
    expect(ui.calculate().field(f"/components/{len(others)}/lifetime").locator(".error")).to_be_visible()

    ui.page.locator(".item").evaluate_all("items => items.forEach((item) => (item.open = true))")
    ui.page.get_by_role("button", name="Remove Policy").first.press("Enter")
    ui.page.keyboard.press("Enter")
    assert ui.request()["components"][0] == others[0]


def test_pasted_json_of_the_wrong_shape_is_shown_and_not_lost(ui):
    request = {"system": {"type": "standby", "lifetime": 5, "repair": {"type": "wiebull"}, "spare": 1}, "times": {}}
    ui.open("mtsf").enter(request).calculate()
    expect(ui.field("/system/repair").locator(".error")).to_contain_text("weibull")
    expect(ui.field("/system").locator("> .error")).to_contain_text("Spare:")
    assert ui.request() == request
    ui.page.get_by_label("The request as JSON").fill("{")
    expect(ui.calculate().page.locator(".problem")).to_contain_text("Nothing was sent")


def test_lists_of_numbers_are_read_as_typed_or_passed_on_to_be_refused(ui):
    cases = {
        "1, 2;3\n4\t5e2": [1, 2, 3, 4, 500],
        "1,2,3": [1, 2, 3],
        "0 to 0.3 by 0.1, 7": [0, 0.1, 0.2, 0.3, 7],
        "-0.1, 0.095,": [-0.1, 0.095],
        "0,5 1,5": ["0,5", "1,5"],
        "1,000,000": ["1,000,000"],
        "0x10 1e999": ["0x10", "1e999"],
        "0 to 1 by 0": ["0 to 1 by 0"],
        "0 to 1 by 0,5": ["0 to 1 by 0,5"],
        "0 to 1e12 by 1": ["0 to 1e12 by 1"],
    }
    script = "async texts => texts.map((await import('./static/js/form/numbers.js')).parseList)"
    assert ui.open("data").page.evaluate(script, list(cases)) == list(cases.values())


def test_waiting_shows_progress_and_a_late_answer_does_not_win(ui):
    ui.open("queue")
    held = hold(ui, "/queue")
    for machines in ("5", "6"):
        ui.control("/shop/machines").fill(machines)
        ui.press("Calculate")
    expect(ui.page.get_by_role("progressbar")).to_be_visible()
    old, new = held
    answers = [route.fetch() for route in (old, new)]
    ui.control("/shop/machines").fill("7")
    new.fulfill(response=answers[1])
    ui.settled()
    old.fulfill(response=answers[0])
    expect(ui.page.locator(".stale")).to_be_visible()
    ui.control("/shop/machines").fill("6")
    expect(ui.page.locator(".stale")).to_be_hidden()
    assert ui.number("Mean sojourn time") == approx(answers[1].json()["mean_sojourn_time"], rel=1e-4)

    ui.press("Calculate")
    ui.press("Stop waiting")
    expect(ui.page.get_by_role("progressbar")).to_be_hidden()
    held[-1].abort()
    ui.page.route(f"{ui.url}/queue", lambda route: route.abort())
    expect(ui.calculate().page.locator(".problem")).to_contain_text("did not answer")


@pytest.mark.skipif(not shutil.which("curl"), reason="This test runs `curl`.")
def test_behind_a_gateway_a_key_is_asked_for_and_the_curl_command_runs_without_holding_it(ui, tmp_path):
    key, name = "a-key-for-this-test-only", "O'Neil's \"$(echo x)\" `seal` \\ ü"
    with Server(tmp_path, workers=1, api_keys=key, root_path="/tools/sojourn") as server:
        ui.url = f"{server.ready().url}/tools/sojourn"  # Any request outside this prefix fails the test.
        ui.open("rocof")
        expect(ui.page.get_by_label("API key")).to_be_focused()
        ui.page.keyboard.type(key)
        ui.page.keyboard.press("Enter")
        assert ui.settled().number("Failures") > 0

        ui.page.locator(".item").first.evaluate("item => (item.open = true)")
        ui.control("/components/0/name").fill(name)
        command = ui.curl()
        assert key not in command + ui.page.url + server.log()
        environment = {"PATH": os.environ["PATH"], "SOJOURN_API_KEY": key}
        output = subprocess.run(["sh", "-c", command], env=environment, capture_output=True, check=True).stdout
        assert json.loads(output)["components"][0]["name"] == name
