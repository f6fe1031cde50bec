"""From a request to numbers and plots, in a browser."""

import math
import re

import httpx
from playwright.sync_api import expect

from tests.approx import approx
from tests.web.driver import MARKUP


def test_every_question_plots_its_first_example_and_fits_a_phone(ui):
    ui.page.set_viewport_size({"width": 360, "height": 740})
    wanted = {
        "availability": {"At that time, A(t)", "Long run"},
        "mtsf": {"R(t)"},
        "profit": {"Profit"},
        "interval-availability": {"Chance of missing the level", "Can be guaranteed"},
        "rocof": {"All components", "Expected failures", "Lower end", "Planned"},
        "queue": {"At a random time", "At a restart"},
        "optimize": {"Cost rate", "Optimum", "As entered"},
        "sweep": {"Cost rate"},
        "fit": {"Kaplan-Meier", "Weibull", "Weibull fit", "Failures"},
        "fit/events": {"Observed"},
        "importance": {"Share of down time"},
        "sensitivity": {"10&#37; more"},
        "uncertainty": {"Share"},
    }
    for question, names in wanted.items():
        traces = {name: trace for plot in ui.open(question).plots() for name, trace in plot.items()}
        assert names <= traces.keys(), question
        assert all(len(trace["x"]) == len(trace["y"]) > 0 for trace in traces.values()), question
        assert not re.findall(r"NaN|undefined\b(?!\.)|\[object", ui.page.inner_text(".answer")), question
        assert not re.findall(r"(?i)recall|\bscv\b|the thesis|/system/", ui.page.inner_text("main")), question
        assert ui.page.evaluate("document.documentElement.scrollWidth") == 360, question


def test_extreme_and_null_results(ui):
    def lone(up, down):
        return {"type": "alternating", "up": {"type": "exponential", "mean": up}, "down": down}

    hour = {"type": "deterministic", "value": 1}
    ui.without_plots().open("availability")
    assert ui.enter({"system": lone(4e8, hour)}).calculate().tile("Availability") == "99.99999975%"
    assert ui.enter({"system": lone(1e18, hour)}).calculate().tile("Availability") == "100% − 1e-16%"

    states = [{"name": "a", "up": True}, {"name": "b", "up": True}]
    moves = [{"source": "a", "target": "b", "rate": 1}, {"source": "b", "target": "a", "rate": 1}]
    never_down = {"type": "state_model", "states": states, "transitions": moves, "initial": "a"}
    assert ui.open("mtsf").enter({"system": never_down}).calculate().tile("Mean time to first failure") == "—"
    expect(ui.page.locator(".warnings")).to_be_visible()

    ui.open("optimize").example("fewest_repairers").control("/constraints/0/at_most").fill("0.01")
    assert ui.calculate().tile("Result") == "Nothing is feasible"
    expect(ui.page.locator(".warnings").first).to_be_visible()


def test_fits_are_drawn_given_the_first_age_watched(ui):
    observations = [{"time": time, "entry": 20} for time in (22, 25, 27, 30, 31, 35, 38, 44)]
    ui.open("fit").enter({"observations": observations, "families": ["exponential"]}).calculate()
    curve = ui.plots()[-1]["Exponential"]
    rate = len(observations) / sum(seen["time"] - 20 for seen in observations)
    assert curve["y"] == approx([math.exp(-rate * (age - 20)) for age in curve["x"]], abs=1e-4)


def test_names_stay_text_and_times_are_plotted_in_order(ui):
    part = {"lifetime": {"type": "weibull", "shape": 0.7, "scale": 1}}
    request = {"components": [{"name": MARKUP, **part}, {"name": "b", **part}], "times": [2, 0, 1], "periods": [0, 1]}
    total = ui.open("rocof").enter(request).calculate().plots()[0]["All components"]
    assert (total["x"], total["y"][0]) == ([0, 1, 2], None)
    assert MARKUP in ui.page.locator(".legendtext").all_text_contents()
    assert MARKUP in ui.page.locator("tbody th").all_text_contents()
    assert ui.page.locator(".answer a[href='/x'], .answer th b").count() == 0
    assert ui.request() == request

    ui.page.get_by_label("Spares for").select_option(label="b")
    own = httpx.post(f"{ui.url}/rocof", json=request, trust_env=False).json()["components"][1]["periods"][0]
    assert ui.plots()[1]["Expected failures"]["y"] == [own["mean"]] * 2

    ui.control("/components/1/name").fill(MARKUP)
    expect(ui.calculate().field("/components/1/name").locator(".error")).to_be_visible()
    assert ui.page.locator(".error b, .problem b").count() == 0


def test_a_sweep_is_saved_as_csv(ui):
    ui.without_plots().open("sweep")
    with ui.page.expect_download() as saved:
        ui.press("Save as CSV")
    lines = saved.value.path().read_text(encoding="utf-8-sig").splitlines()
    assert "cost_rate" in lines[0]
    assert len(lines) == 1 + ui.page.locator("tbody tr").count()


def test_a_contract_of_one_level_has_axes_of_fractions(ui):
    ui.open("interval-availability").control("/levels").fill("0.99")
    ui.control("/risks").fill("")
    assert len(ui.calculate().plots()) == 1
    x, y = ui.page.locator(".plot").evaluate("({ layout }) => [layout.xaxis.range, layout.yaxis.range]")
    assert x == approx([0.985, 0.995])
    assert y[0] == 0 < y[1] <= 1
