"""From a request or a file to numbers and plots, in a browser."""

import math

import httpx
from playwright.sync_api import expect
from scipy import integrate, optimize, stats

from tests.approx import approx
from tests.servers import ROOT

ORDERS = (ROOT / "examples/work_orders.csv").read_bytes()
MARKUP = """<b>O'Neil</b> & <a href="/x">$HOME</a> %{x} &amp;"""


def weibull(distribution):
    assert distribution["type"] == "weibull"
    return stats.weibull_min(distribution["shape"], scale=distribution["scale"])


def to_six_digits(distribution):
    return {name: value if name == "type" else float(f"{value:.6g}") for name, value in distribution.items()}


def test_from_a_dropped_file_to_the_best_pm_age(ui):
    fitted = httpx.post(f"{ui.url}/fit/history", content=ORDERS, trust_env=False, timeout=90).json()
    life = weibull(fitted["lifetime"]["fits"][0]["distribution"])
    ui.open("queue").drop("work_orders.csv", ORDERS)
    assert (ui.number("Work orders"), ui.tile("Lifetime")) == (fitted["orders"], "Weibull")
    lives, _, _ = ui.plots()
    assert lives["Weibull"]["y"] == approx(life.sf(lives["Weibull"]["x"]), abs=1e-4)
    assert lives["Kaplan-Meier"]["y"][1:-1] == fitted["lifetime"]["kaplan_meier"]["survival"]

    ui.page.get_by_label("Cost per repair").fill("6000")
    ui.page.get_by_label("Cost per PM").fill("1200")
    ui.press("Find the best PM age")
    ui.settled()
    # The standby nearly always takes over, so the textbook's age-replacement formula holds for the pair.
    best = optimize.minimize_scalar(
        lambda age: (6000 * life.cdf(age) + 1200 * life.sf(age)) / integrate.quad(life.sf, 0, age)[0],
        bounds=(100, 4000),
    )
    assert ui.number("Best PM age") == approx(best.x, rel=1e-3)
    assert ui.number("Cost rate") == approx(best.fun, rel=1e-3)
    (curve,) = ui.plots()
    assert curve["Optimum"]["x"] == approx([best.x], rel=1e-3)
    assert curve["Optimum"]["y"] == approx([min(curve["Cost rate"]["y"])], rel=1e-9)
    for part in ("lifetime", "repair", "pm"):
        assert ui.request()["system"][part] == to_six_digits(fitted[part]["fits"][0]["distribution"])

    ui.open("fit/history").page.get_by_label("Arrangement").select_option("single_unit")
    ui.press("Find the best PM age")
    assert ui.settled().number("Best replacement interval of Unit") == approx(best.x, rel=1e-3)

    ui.open("fit/history").page.get_by_role("radio", name="Gamma").first.check()
    ui.open("mtsf").control("/system/lifetime/type").select_option(
        label="Gamma: lifetime in hours, from work_orders.csv"
    )
    gamma = next(fit["distribution"] for fit in fitted["lifetime"]["fits"] if fit["distribution"]["type"] == "gamma")
    assert ui.request()["system"]["lifetime"] == to_six_digits(gamma)


def test_an_unclear_date_is_asked_about_for_each_file(ui):
    rows = [f"Pümpe,corrective,0{n}/0{n % 4 + 1}/2024 08:00,0{n}/0{n % 4 + 1}/2024 1{n}:00" for n in range(1, 10)]
    text = "\n".join(["asset,type,start,end", *rows, "Pümpe,corrective,01/12/2024 08:00,"])
    ui.without_plots().open("fit/history").drop("orders.csv", text.encode("utf-16"))
    expect(ui.control("/date_order")).to_be_focused()
    expect(ui.field("/date_order").locator(".error")).to_contain_text("could be")

    ui.control("/date_order").select_option("month_first")
    assert ui.calculate().number("Work orders") == 9
    assert ui.tile("PM time") == "No fit"
    expect(ui.page.locator(".skipped tbody th")).to_have_text(["11"])
    expect(ui.page.locator(".warnings")).to_contain_text("line 11")
    assert "/fit/history?date_order=month_first'" in ui.curl()
    ui.press("Find the best PM age")
    expect(ui.page.locator(".next .error")).to_contain_text("needs a PM time")

    ui.drop("another.csv", text.encode("cp1252"))
    expect(ui.field("/date_order").locator(".error")).to_be_visible()
    ui.drop("empty.csv", b"")
    expect(ui.field("/content").locator(".error")).to_be_visible()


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
        "fit": {"Kaplan-Meier", "Weibull"},
    }
    for question, names in wanted.items():
        traces = {name: trace for plot in ui.open(question).plots() for name, trace in plot.items()}
        assert names <= traces.keys(), question
        assert all(len(trace["x"]) == len(trace["y"]) > 0 for trace in traces.values()), question
        assert not [word for word in ("NaN", "undefined", "[object") if word in ui.page.inner_text(".answer")]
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
    assert ui.open("mtsf").enter({"system": never_down}).calculate().tile("MTSF") == "—"
    expect(ui.page.locator(".warnings")).to_be_visible()

    ui.open("optimize").example("fewest_repairers").control("/constraints/0/at_most").fill("0.01")
    assert ui.calculate().tile("Result") == "Nothing is feasible"
    expect(ui.page.locator(".warnings").first).to_be_visible()


def test_fits_are_drawn_given_the_first_age_watched(ui):
    observations = [{"time": time, "entry": 20} for time in (22, 25, 27, 30, 31, 35, 38, 44)]
    ui.open("fit").enter({"observations": observations, "families": ["exponential"]}).calculate()
    curve = ui.plots()[0]["Exponential"]
    rate = len(observations) / sum(seen["time"] - 20 for seen in observations)
    assert curve["y"] == approx([math.exp(-rate * (age - 20)) for age in curve["x"]], abs=1e-4)


def test_names_stay_text_and_times_are_plotted_in_order(ui):
    part = {"lifetime": {"type": "weibull", "shape": 0.7, "scale": 1}}
    request = {"components": [{"name": MARKUP, **part}, {"name": "b", **part}], "times": [2, 0, 1], "periods": [0, 1]}
    total = ui.open("rocof").enter(request).calculate().plots()[0]["All components"]
    assert (total["x"], total["y"][0]) == ([0, 1, 2], None)
    assert MARKUP in ui.page.locator(".legendtext").all_text_contents()
    assert MARKUP in ui.page.locator("tbody th").all_text_contents()
    assert ui.page.locator(".answer a[href='/x'], .answer b").count() == 0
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
