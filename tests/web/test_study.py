"""Whole studies in a browser: from records to a decision, and from a pasted plant to its contract risk."""

import csv
import io
import json
import math
import re

import pytest
from playwright.sync_api import expect
from scipy import integrate, optimize, stats

from tests.approx import approx
from tests.servers import ROOT
from tests.web.driver import MARKUP

HISTORIES = ROOT / "tests/data/acceptance/history"
SAMPLE = ROOT / "examples/studies/compressor.sojourn.json"
PLANT = f"Name\tMTBF (days)\tMTTR\tCount\n{MARKUP}\t10\t6\t\n=1+1\t50\t4\t2\nCapper\t25\t3\t"


def drop_history(ui, name):
    return ui.drop(name, (HISTORIES / name).read_bytes())


def figures(pattern, text):
    """The numbers that stand at each # of a pattern."""
    found = re.search(pattern.replace("#", r"(\d[\d,]*(?:\.\d+)?)"), text)
    assert found, text
    return [float(figure.replace(",", "")) for figure in found.groups()]


def assert_prints_whole_plots(ui):
    ui.page.evaluate("() => { window.print = () => document.body.classList.add('printed'); }")
    ui.press("Print")
    expect(ui.page.locator("body.printed")).to_be_attached()
    expect(ui.page.locator(".problem")).to_have_count(0)
    ui.page.set_viewport_size({"width": 680, "height": 1000})  # A4, within its margins.
    ui.page.emulate_media(media="print")
    layers = ui.page.locator(".main-svg, .drawing svg, table")
    edges = layers.evaluate_all("all => all.map((each) => each.getBoundingClientRect().right)")
    assert 0 < max(edges) <= 680
    hidden = "plots => plots.map((plot) => plot.firstChild.querySelector('svg').clientHeight - plot.clientHeight)"
    assert set(ui.page.locator(".plot").evaluate_all(hidden)) <= {-1, 0, 1}
    box = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", ui.page.pdf(prefer_css_page_size=True))
    assert [float(side) for side in box.groups()] == approx([595, 842], abs=1)
    return ui.page.inner_text("main")


def test_from_the_records_of_standby_pairs_to_a_signed_decision(ui):
    drop_history(ui.open("data").answer({"Currency": "EUR"}), "standby_pairs.csv")
    expect(ui.page.get_by_role("button", name="Use these fits")).to_have_count(0)
    ui.press("These are pairs, by “Functional Location”")
    expect(ui.settled().page.get_by_label("Role of Functional Location")).to_have_value("pair")
    ui.press("Use these fits")
    expect(ui.page.locator(".next .error")).to_have_text("Choose one.")
    b10, mean = ui.number("B10 life"), ui.number("Mean life")
    assert {"Weibull fit", "Failures"} <= ui.plots()[0].keys()
    ui.answer({"How does this equipment run?": "standby", "Starts of the spare": 0, "If PM falls due": "waits"})
    ui.press("Use these fits")

    ui.answer({"Cost per repair (EUR)": 6000, "Cost per PM (EUR)": 1200}).calculate()
    expect(ui.field("/economics/downtime_cost_rate")).to_contain_text("not taken as free")
    ui.answer({"Cost of down time (EUR per hour)": 500, "Today's practice": "age", "PM age today (hours)": 3000})
    said = ui.calculate().verdict()
    saved = ui.study()
    life = stats.weibull_min(saved["system"]["lifetime"]["shape"], scale=saved["system"]["lifetime"]["scale"])
    assert (b10, mean) == approx((life.ppf(0.1), life.mean()), rel=1e-3)
    assert mean < 2500  # Read as single machines, these pumps seem to last 4,400 hours.

    def cost(age):
        """The standby nearly always takes over, so the textbook's age-replacement formula holds for the pair."""
        return 8760 * (6000 * life.cdf(age) + 1200 * life.sf(age)) / integrate.quad(life.sf, 0, age)[0]

    best = optimize.minimize_scalar(cost, bounds=(100, 4000))
    age, saving, least, most = figures(r"PM at # hours.*saves # EUR a year.*3,000 hours.*: # EUR to # EUR", said)
    assert (age, saving) == approx((best.x, cost(3000) - best.fun), rel=6e-3)
    assert least < saving < most
    assert [cost(end) for end in figures("Any age from # to # hours", said)] == approx([1.01 * best.fun] * 2, rel=2e-3)
    low, high = figures("best age lies from # to # hours", said)
    assert low < age < high
    assert "chance that it beats today's practice" in said
    curve, tornado = ui.plots()
    assert curve["Best estimate"]["y"] == approx([cost(x) for x in curve["Best estimate"]["x"]], rel=1e-2)
    assert "90&#37; interval" in curve
    more = dict(zip(tornado["20&#37; more"]["customdata"], tornado["20&#37; more"]["x"], strict=True))
    assert more["Cost per repair"] + more["Cost per PM"] == approx(0.2 * best.fun, rel=5e-3)

    ui.press("Apply it to the equipment")
    assert ui.settled().number("Cost") == approx(best.fun, rel=5e-3)
    assert ui.study()["system"]["recall"] == {"type": "deterministic", "value": age}

    ui.press("New")
    assert ui.drop("pumps.json", json.dumps(saved).encode()).study() == saved
    paper = assert_prints_whole_plots(ui)
    for words in (said.splitlines()[0], "What this takes for granted", "standby_pairs.csv", "6,000 EUR", "Approved by"):
        assert words in paper


def test_from_a_pasted_plant_to_its_worst_part_contract_and_spares(ui):
    ui.open("equipment").answer({"A table of parts": PLANT}).press("Build the plant")
    expect(ui.page.locator(".builder")).to_contain_text("Say what the other parts do")
    ui.answer({"While one part is down": "line"}).press("Build the plant")
    odds = [6 / 240, 2 * 4 / 1200, 3 / 600]  # In a line, each stage's down time for an hour of running.
    assert ui.settled().verdict().startswith(f"{MARKUP} is the worst part")
    assert ui.number("Down time") == approx(8760 * sum(odds) / (1 + sum(odds)), rel=5e-3)
    assert ui.plots()[0]["Share of down time"]["x"] == approx([each / sum(odds) for each in odds])
    assert ui.page.locator(".drawing .part title").first.text_content().startswith(MARKUP)
    assert ui.page.locator("main a, .drawing b").count() == 0

    ui.open("contract").answer({"Availability promised": 96, "Over a period of (hours)": 720})
    request = {"system": ui.study()["system"], "horizon": 720, "levels": [0.96], "start": "stationary"}
    (missed,) = ui.post("/interval-availability", json=request | {"tolerance": 1e-4})["probability_missed"]
    risk = ui.calculate().verdict()
    assert figures("96% over 720 hours is #%", risk) == approx([100 * missed], abs=0.07)

    ui.open("spares").answer({"Length of a period": 1200, "Number of periods": 2}).calculate()
    rows = list(csv.DictReader(io.StringIO(ui.download("Download the table").decode("utf-8-sig"))))
    stocks = {name: stats.poisson(mean).ppf(0.95) for name, mean in ((MARKUP, 5), ("'=1+1", 2), ("Capper", 2))}
    assert [(row["Part"], int(row["Stock"])) for row in rows] == [item for item in stocks.items() for _ in range(2)]

    saved = ui.study()
    ui.press("Share a link")
    link = ui.page.get_by_label("The link").input_value()
    ui.press("New")
    ui.page.goto(link)
    expect(ui.page.locator("#message")).to_contain_text("Opened the study of the link")
    assert ui.study() == saved
    ui.press("New")
    ui.drop("line.json", json.dumps(saved).encode())
    paper = assert_prints_whole_plots(ui)
    assert risk.splitlines()[0] in paper
    assert f"Life of {MARKUP}" in paper


def test_a_study_of_format_1_opens_and_keeps_its_answers_in_another_unit(ui):
    sample = json.loads(SAMPLE.read_text(encoding="utf-8"))
    assert sample["version"] == 1
    ui.without_plots().open("data").drop(SAMPLE.name, SAMPLE.read_bytes())
    assert ui.study() == sample
    life = stats.weibull_min(2.5, scale=200)
    running, failed = integrate.quad(life.sf, 0, 180)[0], life.cdf(180)
    down = 2 * failed + 0.5 * (1 - failed)
    assert ui.number("Down time") == approx(8760 * down / (running + down), rel=5e-3)
    expect(ui.field("/system/lifetime").locator(".sketch")).to_contain_text(f"Mean {life.mean():.1f} days")
    before = [ui.tile(title) for title in ("Availability", "Down time", "Cost")]

    ui.answer({"Time unit": "years"}).settled()
    assert [ui.tile(title) for title in ("Availability", "Down time", "Cost")] == before
    assert ui.study()["system"]["lifetime"]["scale"] == approx(200 / 365)
    assert ui.answer({"Time unit": "days"}).study() == sample

    for damaged, words in (({"version": 2}, "Upgrade Sojourn"), ({"economics": []}, "damaged")):
        ui.drop(f"{words}.json", json.dumps(sample | damaged).encode())
        expect(ui.page.locator("#message .fault")).to_contain_text(words)
        assert ui.study() == sample

    ui.open("spares")
    planned = ui.post("/rocof", json={"components": [component_of(sample)], "periods": [0, 365]})["periods"][0]
    stock = planned["spares"] + math.ceil(planned["expected_preventive"])
    expect(ui.page.locator(".stock td b").first).to_have_text(str(stock))


def component_of(sample):
    return {"name": "a", "lifetime": sample["system"]["lifetime"], "policy": {"type": "age", "interval": 180}}


def test_nothing_is_compared_with_an_age_that_nobody_entered_and_useless_pm_is_refused(ui):
    ui.without_plots().open("data").drop(SAMPLE.name, SAMPLE.read_bytes()).open("decision")
    assert "saves" in ui.verdict()
    said = ui.answer({"Today's practice": "unknown"}).calculate().verdict()
    assert "saves" not in said
    assert "not entered" in said
    ui.open("equipment").control("/system/lifetime/shape").fill("0.9")
    assert ui.open("decision").verdict().startswith("Run to failure")


def test_the_pm_age_of_one_part_of_a_line_is_found_for_the_least_down_time(ui):
    table = "Name;MTBF;MTTR;Shape\nPress;1000;40;3\nOven;5000;2,5;"
    ui.without_plots().open("equipment").answer({"While one part is down": "line", "A table of parts": table})
    ui.press("Build the plant")
    ui.open("decision").answer({"Part": "Press", "Aim for": "down_time", "Today's practice": "none", "Value": 4})
    life = stats.weibull_min(3, scale=1000 / math.gamma(4 / 3))

    def hours_down(age):
        odds = (40 * life.cdf(age) + 4 * life.sf(age)) / integrate.quad(life.sf, 0, age)[0] + 2.5 / 5000
        return 8760 * odds / (1 + odds)

    best = optimize.minimize_scalar(hours_down, bounds=(100, 2000))
    said = ui.calculate().verdict()
    found = figures("PM on Press at # hours.*saves # hours of down time a year against running to failure", said)
    assert found == approx([best.x, hours_down(5000) - best.fun], rel=5e-3)
    ui.page.reload()
    assert ui.settled().verdict() == said


def test_pasted_ages_are_asked_for_their_unit_and_converted(ui):
    ages = [12, 19, 23, 26, 31, 34, 38, 45]
    ui.without_plots().open("data").answer({"Time unit": "days", "Or paste": "\n".join([*map(str, ages), "40+"])})
    ui.press("Fit the pasted data")
    ui.answer({"The ages are in": "weeks"}).settled()
    ui.answer({"How does this equipment run?": "unit", "Mean repair time (hours)": 12}).press("Use these fits")
    system = ui.study()["system"]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(ages, right=[40]), floc=0)
    assert (system["lifetime"]["shape"], system["lifetime"]["scale"]) == approx((shape, 7 * scale), rel=1e-4)
    assert system["repair"]["mean"] == 0.5


def test_a_trend_leads_to_the_repair_model(ui):
    drop_history(ui.without_plots().open("data"), "worsening_assets.csv")
    expect(ui.page.get_by_role("button", name="Use these fits")).to_be_hidden()
    ui.press("Forecast failures with this repair model")
    ui.answer({"Length of a period": 1000}).calculate()
    study = ui.study()
    (part,), start = study["components"], study["spares"]["start"]
    assert (part["policy"], "system" in study) == ({"type": "minimal_repair"}, False)
    hazard = [(age / part["lifetime"]["scale"]) ** part["lifetime"]["shape"] for age in (start, start + 1000)]
    stock = stats.poisson(part["count"] * (hazard[1] - hazard[0])).ppf(0.95)
    expect(ui.page.locator(".stock td b").first).to_have_text(f"{stock:.0f}")


def test_warnings_become_remedies_and_roles_are_corrected_in_place(ui):
    drop_history(ui.without_plots().open("data"), "two_classes.csv").press("Group by “Class”")
    ui.page.get_by_label("Class to study").select_option(index=1)
    expect(ui.page.get_by_role("button", name="Use these fits")).to_be_visible()

    drop_history(ui, "meter_readings.csv").answer({"Role of Hour meter": "meter"}).settled()
    assert ui.study()["data"]["options"] == {"meter_column": "Hour meter"}
    expect(ui.page.locator("[data-code=meter_unused]")).to_have_count(0)

    days = ["01/02", "01/11", "03/04", "04/01", "04/09", "07/03", "08/12", "09/02", "12/05"]
    rows = [f"Pümpe,corrective,{day}/2024 08:00,{day}/2024 1{n}:00" for n, day in enumerate(days)]
    text = "\n".join(["asset,type,start,end", *rows])
    for name, encoding in (("orders.csv", "utf-16"), ("another.csv", "cp1252")):
        ui.drop(name, text.encode(encoding)).press("Dates are month first")
        expect(ui.settled().page.locator(".answer")).to_contain_text("9 rows were used")


def test_a_dropped_request_becomes_the_study_and_its_optimum_is_applied(ui):
    request = ROOT / "examples/optimize.json"
    ui.without_plots().open("data").drop(request.name, request.read_bytes())
    expect(ui.page.get_by_label("Time unit")).to_have_value("")
    best = ui.number("Best PM age")
    ui.press("Apply it to the study")
    assert ui.open("mtsf").request()["system"]["recall"]["value"] == approx(best, rel=1e-4)


def test_a_new_name_keeps_its_references_and_is_drawn_as_text(ui):
    states = [{"name": "a", "up": True}, {"name": "b", "up": False}]
    moves = [{"source": "a", "target": "b", "rate": 1}, {"source": "b", "target": "a", "rate": 3}]
    system = {"type": "state_model", "states": states, "transitions": moves, "initial": "a"}
    ui.without_plots().open("data").drop("states.json", json.dumps({"system": system}).encode()).open("equipment")
    for name in ("b", MARKUP):  # The first is taken, and must not join the two states.
        ui.control("/system/states/0/name").fill(name)
        ui.control("/system/states/0/name").blur()
    assert ui.calculate().tile("Availability") == "75%"
    expect(ui.control("/system/transitions/1/target")).to_have_value(MARKUP)
    assert ui.page.locator(".drawing .up title").text_content().startswith(MARKUP)


def test_a_diagram_is_pasted_and_added_to(ui):
    table = "Name,MTBF,MTTR,Count,Needed,Spare,Capacity\nPump,90,10,2,1,{},60\nValve,990,10,,,,"
    ui.without_plots().open("equipment").answer({"While one part is down": "diagram"})
    ui.answer({"A table of parts": table.format("")}).press("Build the plant")
    expect(ui.page.locator(".builder")).to_contain_text("Line 2: There are more than are needed")
    ui.answer({"A table of parts": table.format("running")}).press("Build the plant")
    ui.page.get_by_text("Build a plant, or add a part").click()
    ui.answer({"Name of the part": "Motor", "MTBF (hours)": 95, "MTTR (hours)": 5}).press("Add the part")
    assert ui.answer({"Demand": 100}).calculate().number("Down time") == approx(8760 * (1 - 0.99**2 * 0.95), rel=2e-3)
    expect(ui.page.locator(".answer")).to_contain_text("Pump no. 1 + Pump no. 2")
    delivered = figures("delivers #% of a demand of 100", ui.page.inner_text(".answer"))
    assert delivered == approx([99 * 0.95 * (0.81 + 0.18 * 0.6)], abs=0.01)


@pytest.mark.parametrize("way", ["batch", "job"])
def test_a_batch_and_a_job_show_how_many_items_are_done(ui, way):
    lone = {"type": "alternating", "up": {"type": "exponential", "mean": 7}, "down": {"type": "exponential", "mean": 1}}
    items = [{"id": name, "mtsf": {"system": lone}} for name in (MARKUP, "b")]
    ui.without_plots().open("data").drop("register.json", json.dumps({"items": items}).encode())
    held = []
    if way == "batch":
        ui.page.route(
            "**/batch", lambda route: held.append(route) if '"b"' in route.request.post_data else route.fallback()
        )
    else:
        job = {"id": "j", "status": "running", "total": 2, "completed": 1, "warnings": []}
        results = ui.post("/batch", json={"items": items}) | {"next_offset": None}
        ui.page.route(
            re.compile("/jobs"), lambda route: route.fulfill(json=results if "results" in route.request.url else job)
        )
    ui.answer({"Run it": way}).press("Calculate")
    expect(ui.page.locator(".progress")).to_contain_text("1 of 2 items done")
    expect(ui.page.get_by_role("progressbar")).to_have_attribute("value", "1")
    if way == "batch":
        while not held:
            ui.page.evaluate("0")  # Routes are handled only during a call to the browser.
        held[0].fallback()
    else:
        job["status"] = "finished"
    assert ui.settled().number("Answered") == 2
    expect(ui.page.locator("tbody th")).to_have_text([MARKUP, "b"])


def test_on_a_phone_the_answer_comes_into_view(ui):
    ui.page.set_viewport_size({"width": 360, "height": 740})
    ui.without_plots().open("data").drop(SAMPLE.name, SAMPLE.read_bytes()).open("contract").calculate()
    expect(ui.page.locator(".verdict")).to_be_in_viewport(ratio=0.9)
    assert ui.page.evaluate("document.documentElement.scrollWidth") == 360
