"""What a file's other columns mean: each is either used, or warned of with a remedy that gives the true lives."""

import random
from datetime import datetime

import pytest

from sojourn_api.history import document
from sojourn_models.errors import InvalidModel, TooLarge
from sojourn_service.questions import fit
from tests.approx import approx
from tests.fitting.exports import durations, look, numbers, read, reasons
from tests.fitting.reference import codes
from tests.fitting.shapes import HOUR, MINUTE, Stop, delimited, true_durations, true_history

STOPS = true_history(random.Random(1), each=12)
TRUE = true_durations(STOPS)["lifetime"]
LAST = max(stop.end for stop in STOPS)
MISREAD = {
    "unlike_assets",
    "assets_alternate",
    "shared_names",
    "inspections_renew",
    "orders_look_planned",
    "meter_unused",
}


def file(stops=STOPS, **columns):
    columns = {
        "Asset": lambda stop: f"P-{stop.asset}",
        "Type": lambda stop: "CM" if stop.failed else "PM",
        "Start": lambda stop: stop.start,
        "End": lambda stop: stop.end,
    } | columns
    columns = {name: cell for name, cell in columns.items() if cell}
    return delimited([list(columns), *([cell(stop) for cell in columns.values()] for stop in stops)])


def lives(result):
    return durations(result, per=60)


def remedied(content, code, choice=0):
    """The result once a warning's remedy is sent, as the page would send it."""
    first = look(content)
    remedy = [remedy for remedy in first["reading"]["remedies"] if remedy["code"] == code][choice]
    assert codes(first)[remedy["warning"]] == code
    second = look(**document(content, [(option["name"], option["value"]) for option in remedy["options"]]))
    assert code not in codes(second)
    return second


def extra(failed):
    """Rows that were no stop, one within each third life."""
    return [
        Stop(stop.asset, failed, stop.end + HOUR, stop.end + 1.25 * HOUR) for stop in STOPS[:-1] if stop.end != LAST
    ]


def test_inspections_typed_as_pm():
    for light, heavy in (("Vibration check", "Overhaul"), ("Olajminta", "Felújítás")):
        content = file(STOPS + extra(False), Task=lambda stop, a=light, b=heavy: b if stop in STOPS else a)
        assert lives(remedied(content, "inspections_renew")) == TRUE


@pytest.mark.parametrize(
    ("heading", "yes", "no"), [("Breakdown", "X", ""), ("Ausfall", "ja", "nein"), ("Machine stopped", 1, 0)]
)
def test_a_corrective_row_without_the_breakdown_flag_is_no_stop(heading, yes, no):
    result = look(file(STOPS + extra(True), **{heading: lambda stop: yes if stop in STOPS and stop.failed else no}))
    assert lives(result) == TRUE


def test_a_flag_that_no_row_has_is_not_in_use():
    assert lives(look(file(Breakdown=lambda stop: "N"))) == TRUE


def test_a_flag_under_an_unknown_heading():
    content = file(STOPS + extra(True), Leállás=lambda stop: "X" * (stop in STOPS and stop.failed))
    assert lives(remedied(content, "flag_unused")) == TRUE


@pytest.mark.parametrize(("heading", "failed", "planned"), [("Planned", "N", "Y"), ("Unscheduled?", "true", "false")])
def test_a_type_that_is_yes_or_no(heading, failed, planned):
    assert lives(look(file(Type=None, **{heading: lambda stop: failed if stop.failed else planned}))) == TRUE


def test_the_type_is_the_column_that_holds_types():
    assert lives(look(file(Type=lambda stop: "Pump", Jelleg=lambda stop: "CM" if stop.failed else "PM"))) == TRUE


def test_planned_orders_with_a_status_in_an_unknown_language():
    planned = [Stop(asset, False, LAST + 2000 * HOUR, LAST + 2002 * HOUR) for asset in range(4)]
    content = file(STOPS + planned, Állapot=lambda stop: "Tervezett" if stop in planned else "Kész")
    assert lives(remedied(content, "orders_look_planned")) == TRUE


def test_one_name_in_several_places():
    names = {"Asset": lambda stop: f"P-{stop.asset // 2}"}
    assert lives(remedied(file(**names, Telep=lambda stop: ("Pécs", "Győr")[stop.asset % 2]), "shared_names")) == TRUE
    for heading in ("SITEID", "Wind farm", "Line"):
        assert lives(look(file(**names, **{heading: lambda stop: "NS"[stop.asset % 2]}), asset_column="Asset")) == TRUE


def test_a_blank_asset_exported_as_0():
    result = look(
        file([*STOPS, Stop(-1, True, STOPS[3].start, STOPS[3].end)], Asset=lambda stop: (stop.asset + 1) * 1001)
    )
    assert (lives(result), list(reasons(result).values())) == (TRUE, ["No asset. Not used."])


def test_durations_with_no_unit():
    content = file(End=None, Downtime=lambda stop: (stop.end - stop.start) // MINUTE)
    assert lives(remedied(content, "duration_unit_assumed", 1)) == TRUE


def test_a_meter():
    content = file(Számláló=lambda stop: 5000 * stop.asset + (stop.start - datetime(2021, 1, 1)) // HOUR / 2)
    starts = [
        [(stop.start - datetime(2021, 1, 1)) // HOUR for stop in STOPS if stop.asset == asset] for asset in range(4)
    ]
    assert (
        sum(time for time, _ in durations(remedied(content, "meter_unused")))
        == sum(own[-1] - own[0] for own in starts) / 2
    )


def test_a_meter_that_was_reset_or_not_read():
    readings = dict(zip(STOPS, ["100", "300", "20", "70", "", "500", "900"], strict=False))
    result = look(file(list(readings), km=readings.get), meter_column="km")
    assert ([time for time, _ in durations(result)], result["reading"]["time_unit"]) == ([50, 200, 400], "km")
    assert list(reasons(result)) == [4, 6]


@pytest.mark.parametrize("names", [["K-1A", "K-1B"], ["Castor", "Pollux"]])
def test_assets_that_take_turns(names):
    single = true_history(random.Random(2), assets=1, each=40)
    content = file(
        [stop._replace(asset=at % 2) for at, stop in enumerate(single)], Asset=lambda stop: names[stop.asset]
    )
    total = sum(time for time, _ in lives(remedied(content, "assets_alternate")))
    assert total == (single[-1].end - single[0].start) / MINUTE


@pytest.mark.parametrize("headings", [("Commissioned", "Scrapped on"), ("Üzembe", "Selejt")])
def test_dates_in_service_and_retired(headings):
    begun, gone = datetime(2021, 1, 1), STOPS[5].end + 50 * HOUR
    stops = STOPS[:6] + STOPS[12:]
    content = file(
        stops, **{headings[0]: lambda stop: begun.date(), headings[1]: lambda stop: "" if stop.asset else gone}
    )
    expected = true_durations(stops)["lifetime"]
    expected.remove(((max(stop.end for stop in stops) - STOPS[5].end) / MINUTE, False))
    expected += [(3000, False), *(((stop.start - begun) / MINUTE, stop.failed) for stop in STOPS[::12])]
    assert lives(look(content)) == sorted(expected)


def test_an_asset_that_is_only_marked_as_retired_does_not_run_on():
    stops = STOPS[:6] + STOPS[12:]
    result = look(file(stops, **{"Asset status": lambda stop: "OPERATING" if stop.asset else "DECOMMISSIONED"}))
    assert set(true_durations(stops)["lifetime"]) - set(lives(result)) == {
        ((max(s.end for s in stops) - STOPS[5].end) / MINUTE, False)
    }
    assert "retired_without_date" in codes(result)


def test_records_that_begin_long_after_the_assets_did():
    assert lives(remedied(file(Installed=lambda stop: "1998-05-01"), "records_begin_late")) == TRUE


def test_a_stop_that_is_taken_up_again_the_next_morning():
    halves = [[s._replace(end=s.start + 10 * MINUTE), s._replace(start=s.start + 30 * MINUTE)] for s in STOPS]
    assert lives(remedied(file([half for both in halves for half in both]), "quick_returns")) == TRUE


def test_groups_are_the_results_of_their_rows_with_one_until():
    fans = [stop._replace(asset=stop.asset + 10) for stop in true_history(random.Random(3), scale=4000)]
    content = file(STOPS + fans, Family=lambda stop: "Fan" if stop.asset >= 10 else "Pump")
    assert [group["name"] for group in remedied(content, "unlike_assets")["groups"]] == ["Fan", "Pump"]
    whole = read(content, group_by="family")
    for group in whole["groups"]:
        alone = read(content, where=f"Family:{group['name'].upper()}", until=whole["reading"]["until"])
        assert (numbers(group), group["recurrence"]) == (numbers(alone), alone["recurrence"])


def test_too_many_groups_are_refused():
    with pytest.raises(TooLarge, match="100 groups"):
        read(file(true_history(random.Random(4), assets=101, each=2)), group_by="Asset")


@pytest.mark.parametrize(
    ("options", "pointer"),
    [
        ({"where": "Klass:A"}, "where"),
        ({"where": "Type:XX"}, "where"),
        ({"where_not": "Type"}, "where_not"),
        ({"group_by": "Klass"}, "group_by"),
        ({"pairs": "P-1|P-9"}, "pairs"),
        ({"meter_column": "km"}, "meter_column"),
    ],
)
def test_an_option_that_names_nothing_is_refused(options, pointer):
    with pytest.raises(InvalidModel) as caught:
        read(file(), **options)
    assert caught.value.faults[0].location == (pointer,)


def test_like_assets_with_idle_columns_are_seldom_suspected():
    suspected = 0
    for seed in range(30):
        rng = random.Random(seed)
        idle = {"Műszak": lambda stop, rng=rng: rng.choice("ABC"), "Maker": lambda stop: "XY"[stop.asset % 2]}
        suspected += bool(MISREAD & set(codes(look(file(true_history(rng, shape=rng.uniform(0.8, 4)), **idle)))))
    assert suspected <= 2


def test_the_observations_give_the_same_fit_at_fit():
    result = read(file(), include="observations", families="weibull", fractions="0.1")
    request = fit.FitRequest(observations=result["observations"]["lifetime"], families=["weibull"], fractions=[0.1])
    assert fit.solve(request).model_dump()["fits"][0]["quantiles"][0] == approx(
        result["lifetime"]["fits"][0]["quantiles"][0], rel=1e-7
    )


def test_a_preview_shows_a_file_that_is_refused():
    content = file(Type=lambda stop: "Z1" if stop.failed else "Z2", Cost=lambda stop: 5)
    with pytest.raises(InvalidModel, match="'Z1'"):
        read(content)
    reading = look(content)["reading"]
    (table,) = reading["tables"]
    assert [(column["role"], column["used"]) for column in table["columns"]] == [
        *((role, True) for role in ("asset", "type", "start", "end")),
        (None, False),
    ]
    assert (len(table["preview"]), table["preview"][0]["line"], table["preview"][0]["cells"][0]) == (10, 2, "P-0")
    assert (reading["unused_columns"], reading["problems"][0]["option"]) == (["Cost"], "corrective_codes")
    assert {(code["code"], code["meaning"]) for code in reading["types"]} == {("Z1", None), ("Z2", None)}


def test_a_refusal_never_shows_a_row_as_the_headings():
    for content in (file(Start=None, End=None, Note=lambda stop: "leak at pump"), file().partition("\n")[2]):
        with pytest.raises(InvalidModel) as caught:
            read(content, start_column="Began")
        assert "P-0" not in str(caught.value)


def test_a_header_of_two_rows_and_assets_on_rows_of_their_own():
    rows = [["Asset", "Type", "Start", "", "End", ""], ["", "", "Date", "Time", "Date", "Time"]]
    for at, stop in enumerate(STOPS):
        rows += [[f"P-{stop.asset}"]] * (at % 12 == 0)
        rows.append(["", "CM" if stop.failed else "PM", *str(stop.start).split(), *str(stop.end).split()])
    assert lives(look(delimited(rows))) == TRUE


def test_a_duration_outranks_two_times_of_day_if_stops_last_for_days():
    stops = [STOPS[0]._replace(start=STOPS[0].start - 48 * HOUR), *STOPS[1:]]
    clocks = {"Start": lambda stop: stop.start.time(), "End": lambda stop: stop.end.time()}
    content = file(
        stops, Date=lambda stop: stop.start.date(), **clocks, **{"Downtime (h)": lambda s: (s.end - s.start) / HOUR}
    )
    assert durations(look(content), "repair", per=60) == true_durations(stops)["repair"]


def test_one_asset_that_was_repaired_in_several_places():
    assert lives(remedied(file(Depot=lambda stop: "NS"[stop.start.day % 2]), "assets_by_site")) == TRUE


def test_a_meter_that_was_read_at_the_beginning_and_at_the_end():
    rows = [("Installed", 40), ("CM", 100), ("End", 130)]
    content = delimited(
        [["Asset", "Date", "Type", "km"], *(["A", f"2024-0{at}-20", *row] for at, row in enumerate(rows, 1))]
    )
    assert durations(look(content, meter_column="km")) == [(30, False), (60, True)]
