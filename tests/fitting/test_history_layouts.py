"""Tables of lives, events and installations, with the observations worked out by hand."""

import pytest

from tests.approx import approx
from tests.fitting.exports import look, read, reasons
from tests.fitting.reference import codes

F, S = True, False


def seen(result):
    """Each observation as (time, failed, count), then its lower end or its entry if it has one."""
    assert result["reading"]["problems"] == []
    return [
        (
            one["time"],
            one["failed"],
            one["count"],
            *[one["after"]] * (one["after"] is not None),
            *[one["entry"]] * bool(one["entry"]),
        )
        for one in result["observations"]["lifetime"]
    ]


def table(text):
    return text.replace(" / ", "\n")


THREE = [(120, F, 1), (340, S, 1), (560, F, 1)]
COUNTED = [(120, F, 1), (340, S, 7), (560, F, 2)]
BINNED = [(100, F, 3, 0), (200, F, 5, 100), (200, S, 40)]


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("Cycles,State / 120,Failure / 340,Suspension / 560,Failure", "cycles", THREE),
        ("Unit,Time,Status / 1,120,1 / 2,340,0 / 3,560,1", None, THREE),
        ("id,miles,censored / a,120,no / b,340,yes / c,560,no", "miles", THREE),
        ("TTF (days),Failed? / 120,TRUE / 340,FALSE / 560,TRUE", "days", THREE),
        ("Teil;Laufleistung [km];Zustand / A;120;ausgefallen / B;340;intakt / C;560;defekt", "km", THREE),
        ("Pieza;Horas;Estado / A;120;Falla / B;340;Suspendido / C;560;Falla", "hours", THREE),
        ("Serial,Age,Failed / A1,120 h,x / A2,340 h, / A3,560 h,x", "hours", THREE),
        ("Bearing,Hours,Outcome / B1,120,failed / B2,340,not failed / B3,560,failed", "hours", THREE),
        ("Serial,Checked,Hours run,F/S / A,2024-01-20,120,F / B,2024-02-20,340,S / C,2024-03-20,560,F", "hours", THREE),
        ("120,F / 340,S / 560,F", None, THREE),
        ("Hours Status / 120 F / 340 S / 560 F", "hours", THREE),
        ("Hours,Status / 120,F / 340,Running / 560,F / Total,", "hours", THREE),
        ("Time failed / 120 / 560,5", None, [(120, F, 1), (560.5, F, 1)]),
        ("Hours / 120 / 340+ / 560", "hours", THREE),
        ("Failures,Right censored / 120,340 / 560,", None, THREE),
        ("Number in State,State F or S,State End Time / 1,F,120 / 7,S,340 / 2,F,560", None, COUNTED),
        ("Idő;Jel;Darab / 120;F;1 / 340;S;7 / 560;F;2 / 600;F;1 / 700;F;1", None, [*COUNTED, (600, F, 1), (700, F, 1)]),
        ("Months,Failures,Suspensions / 120,1,0 / 340,0,7 / 560,2,0", "months", COUNTED),
        ("Category,Time,Quantity / F,120,1 / C,340,7 / F,560,2", None, COUNTED),
        ('km,State / "12,000",F / "1,340,000",S', "km", [(12_000, F, 1), (1_340_000, S, 1)]),
        ("km;State / 12.000,5;F / 1 340;S", "km", [(12_000.5, F, 1), (1340, S, 1)]),
        ("km,State / 45120,F / 38340,S / 51560,F", "km", [(45120, F, 1), (38340, S, 1), (51560, F, 1)]),
        ("From (h),To (h),Qty / 0,100,3 / 100,200,5 / 200,inf,40", "hours", BINNED),
        ("Start,End,Frequency / *,100,3 / 100,200,5 / 200,*,40", None, BINNED),
        ("Von Monat;Bis Monat;Anzahl / 0;100;3 / 100;200;5 / 200;;40", "months", BINNED),
        ("Alsó;Felső;Darab / 0;100;3 / 100;200;5 / 200;;40", None, BINNED),
        ("Last OK (h),Found failed (h),n / 0,100,3 / 100,200,5 / 200,,40", "hours", BINNED),
        ("Weeks,Units / 0-100,3 / 100-200,5 / >200,40", "weeks", BINNED),
        ("Interval start,Interval end,Failed,Removed / 0,100,3,0 / 100,200,5,40", None, BINNED),
        ("Inspection (days),Number failed,Survivors / 100,3,0 / 200,5,40", "days", BINNED),
        (
            "Hours,Inspected,Cracked / 100,10,2 / 200,8,5",
            "hours",
            [(100, F, 2, 0), (100, S, 8), (200, F, 5, 0), (200, S, 3)],
        ),
        (
            "Hours,Censoring,Count / 100,Left,2 / 150,Failed,1 / 200,Right,5",
            "hours",
            [(100, F, 2, 0), (150, F, 1), (200, S, 5)],
        ),
        ("time,event,entry / 34,1.0,30 / 45,0.0,0", None, [(34, F, 1, 30), (45, S, 1)]),
        ("start,stop,event / 30,34,1 / 0,45,0", None, [(34, F, 1, 30), (45, S, 1)]),
        (
            "Pump,Hours between failures / A,300 / A,400 / B,100 / B,200",
            "hours",
            [(t, F, 1) for t in (300, 400, 100, 200)],
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_table_of_lives(text, unit, expected):
    result = look(table(text))
    assert sorted(seen(result)) == sorted(expected)
    assert (result["reading"]["layout"], result["reading"]["time_unit"]) == ("lives", unit)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Engine,Days,Event / A,100,Replacement / A,250,Replacement / A,300,End / B,280,End",
            [(100, F), (150, F), (50, S), (280, S)],
        ),
        (
            "Engine,Days,Event / A,300,End / B,280,End / A,250,Failure / A,100,Overhaul",
            [(100, S), (150, F), (50, S), (280, S)],
        ),
        (
            "sys,time,status / 1,100,1 / 1,250,1 / 1,300,0 / 2,80,1 / 2,280,0",
            [(100, F), (150, F), (50, S), (80, F), (200, S)],
        ),
        ("Truck,Odometer,Work / T1,50100,Breakdown / T1,50400,Service / T1,51000,Breakdown", [(300, S), (600, F)]),
        (
            "Fahrzeug;Kilometerstand;Ereignis / A;9.100;Ausfall / A;9.400;Ausfall / A;10.000,5;Ende",
            [(300, F), (600.5, S)],
        ),
        ("Unit,Hours,Event / A,9100,Failure / A,9400,Failure / B,8000,Failure / B,8200,Failure", [(300, F), (200, F)]),
        ("Unit,Age,Event / A,50,Installed / A,80,Inspection / A,150,Failure / A,200,End", [(100, F), (50, S)]),
        ("Cumulative hours,Event / 100,Failure / 250,Failure / 300,End", [(100, F), (150, F), (50, S)]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_table_of_events(text, expected):
    result = look(table(text))
    assert sorted(life[:2] for life in seen(result)) == sorted(expected)
    assert result["reading"]["layout"] == "events"


def test_failures_at_one_age_all_count_in_the_recurrence():
    result = read(table("Engine,Days,Event / A,100,Failure / A,100,Failure / A,300,End / B,200,Failure / B,300,End"))
    assert result["recurrence"]["mean_cumulative"]["mean"] == approx([1.0, 1.5], rel=1e-12)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Serial,Installed,Removed,Reason", ("Failure", "Scheduled")),
        ("Position,Date fitted,Date off,Failed", ("Y", "N")),
        ("Teil,Einbaudatum,Ausbaudatum,Ausbaugrund", ("Lagerschaden", "vorbeugend")),
        ("Part,In service,Out of service,Why", ("Broken", "Planned replacement")),
        ("Pièce,Date de pose,Date de dépose,Motif", ("Panne", "Préventif")),
    ],
)
def test_installations(header, words):
    rows = f"G1,2024-01-01,2024-01-11,{words[0]} / G2,2024-01-05,2024-01-25,{words[1]} / G3,2024-01-20,,"
    result = look(table(f"{header} / {rows}"))
    assert seen(result) == [(240, F, 1), (480, S, 1), (120, S, 1)]
    assert result["reading"]["layout"] == "installations"
    assert seen(look(table(f"{header} / {rows}"), until="2024-01-08")) == [(168, S, 1), (72, S, 1)]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("0,F,1", "above 0"),
        ("-5,F,1", "not a number"),
        ("7,Q,1", "'Q' is not known"),
        ("7,F,1.5", "whole"),
        ("7,,1", "No state"),
    ],
)
def test_a_life_that_cannot_be_read_is_reported(row, reason):
    result = look(table(f"Hours,State,Count / 120,F,1 / 340,S,7 / 560,F,2 / {row}"))
    assert seen(result) == COUNTED
    assert reason in reasons(result)[5]
    assert "unread_rows" in codes(result)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Hours,Censoring / 120,0 / 340,1 / 560,0", "states_guessed"),
        ("Hours,Jel / 120,H / 340,M / 560,H / 600,H", "all_failed"),
        ("km;State / 1.234;F / 987;S", "decimal_guessed"),
        ("Hours,State,Darab / 120,F,3 / 340,S,7 / 560,F,2", "numbers_unused"),
        ("Hours,State,Count / 120,F, / 340,S,", "empty_columns"),
        ("Date,From,To / 2024-01-20,11:00,01:00 / 2024-02-20,08:00,09:00", "long_nights"),
        ("Pump,Hours / A,100 / A,300 / B,150 / B,400", "layout_guessed"),
    ],
)
def test_a_guess_is_warned_of(text, code):
    assert code in codes(look(table(text)))


def test_unknown_states_are_asked_for_and_can_be_given():
    text = table("Hours,Status / 120,2 / 340,1 / 560,2")
    assert look(text)["reading"]["problems"][0]["option"] == "corrective_codes"
    assert seen(look(text, corrective_codes="2", preventive_codes="1")) == THREE


def test_installations_by_meter():
    text = "Tyre,km at install,km at removal,Reason / A,45000,45120,Failure / B,100,440,Scheduled / C,0,560,Failure"
    result = look(table(text))
    assert (seen(result), result["reading"]["time_unit"]) == (THREE, "km")


def test_running_hours_beside_the_dates_of_installation():
    rows = "G1,2024-01-01,2024-01-11,120,Failure / G2,2024-01-05,2024-01-25,340,Scheduled"
    text = table(f"Serial,Installed,Removed,Hours run,Reason / {rows}")
    assert (seen(look(text)), "meter_unused" in codes(look(text))) == ([(240, F, 1), (480, S, 1)], True)
    assert seen(look(text, age_column="Hours run")) == THREE[:2]


def test_an_option_that_the_layout_has_no_use_for_is_refused():
    result = look(table("Hours,State,Skid / 120,F,A / 340,S,A"), pair_column="Skid")
    assert result["reading"]["problems"][0]["option"] == "pair_column"


def test_full_width_digits():
    assert seen(look(table("Hours,State / \uff11\uff12\uff10,F / 340,S / 560,F"))) == THREE
