"""What each kind of order does to the lives, with exposures worked out in the test."""

import pytest

from tests.fitting.exports import PLAIN, numbers, read, reasons
from tests.fitting.reference import codes

BASE = """asset,type,start,end
A,PM,2024-01-01 00:00,2024-01-01 02:00
A,CM,2024-01-01 10:00,2024-01-01 13:00
A,PM,2024-01-01 20:00,2024-01-01 21:00
"""


def totals(part):
    """The number of durations that ended, and all the hours."""
    return part["failures"], round(part["failures"] / part["fits"][0]["distribution"]["rate"], 9)


@pytest.mark.parametrize(
    ("row", "lives", "repairs", "reason"),
    [
        ("A,CM,2024-01-01 22:00,", (2, 16), (1, 3), "Open"),
        ("A,CM,2024-01-01 15:00,00000000", (2, 13), (1, 3), "Open"),
        ("A,CM,2024-01-01 15:00,9999-12-31 00:00", (2, 13), (1, 3), "Open"),
        ("A,CM,2024-01-01 15:00,2024-01-01 15:00", (2, 18), (1, 3), "Zero length"),
        ("A,CM,2024-01-01 15:00,2024-01-01", (2, 18), (1, 3), "Zero length"),
        ("A,CM,2024-01-01 11:00,2024-01-01 12:00", (1, 18), (1, 3), "Overlaps line 3"),
        ("A,CM,2024-01-01 12:00,2024-01-01 15:00", (1, 16), (1, 5), "Overlaps line 3"),
        ("A,PM,2024-01-01 10:00,2024-01-01 15:00", (1, 16), (1, 5), "Overlaps line 3"),
        ("A,CM,2024-01-01 10:00,2024-01-01 13:00", (1, 18), (1, 3), "Duplicate of line 3"),
        ("A,CM,2024-01-01 13:00,2024-01-01 15:00", (1, 16), (1, 5), "just as line 3 ends"),
        ("A,CM,2024-01-03 00:00,2024-01-03 01:00", (1, 18), (1, 3), "after `until`"),
        ("A,CM,2024-01-01 16:00,2024-01-01 15:00", (1, 18), (1, 3), "Ends before"),
        ("A,CM,2024-02-30 16:00,2024-03-01 15:00", (1, 18), (1, 3), "not a possible date"),
        ("A,CM,2024-01-01 24:30,2024-01-02 15:00", (1, 18), (1, 3), "not a date"),
        ("A,CM,2024-01-01 15:00,########", (1, 18), (1, 3), "not a date"),
        ("A,PM03,2024-01-01 15:00,2024-01-01 16:00", (1, 18), (1, 3), "'PM03' is not known"),
        ("A,PM check,2024-01-01 15:00,2024-01-01 16:00", (1, 18), (1, 3), "not known"),
        (",CM,2024-01-01 15:00,2024-01-01 16:00", (1, 18), (1, 3), "No asset"),
        ("Total: 3 orders", (1, 18), (1, 3), "No type"),
    ],
)
def test_an_irregular_row_is_reported_and_used_as_far_as_it_can_be(row, lives, repairs, reason):
    result = read(f"{BASE}\n{row}\n", until="2024-01-02")
    assert (totals(result["lifetime"]), totals(result["repair"]), result["orders"]) == (lives, repairs, 3)
    assert list(reasons(result)) == [6]
    assert reason in reasons(result)[6]
    assert {"unread_rows", "skipped_orders"} & set(codes(result))


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ("A,CM,2024-01-01 15:00,", {"incomplete_orders": "drop"}),
        ("A,CM,2024-01-01 15:00,2024-01-01 15:00", {"incomplete_orders": "drop"}),
        ("A,INSP,2024-01-01 15:00,2024-01-01 16:00", {"ignored_codes": "CAL, insp"}),
    ],
)
def test_rows_that_the_caller_excludes_change_nothing(row, options):
    result = read(BASE + row, **options)
    assert numbers(result) == numbers(read(BASE))
    assert list(reasons(result)) == [5]


def test_until_censors_a_repair_in_progress():
    result = read(BASE + "B,CM,2024-01-01 19:00,2024-01-02 09:00", until="2024-01-01T23:00")
    assert (totals(result["repair"]), result["repair"]["censored"]) == ((1, 7), 1)
    assert totals(result["lifetime"]) == (1, 17)


@pytest.mark.parametrize("until", ["2024-01-02", "2024-01-01T16:00Z", "2024-01-02T01:00:00 09:00", "20240101240000"])
def test_until_is_on_the_clock_of_the_file_unless_it_has_its_own(until):
    result = read(BASE.replace(":00", ":00+08:00"), until=until)
    assert totals(result["lifetime"]) == (1, 18)
    assert result["reading"]["until"] == "2024-01-02T00:00:00+08:00"


def test_a_part_without_data_is_null_with_a_warning():
    result = read(BASE.replace("PM", "CM"))
    assert result["pm"] is None
    assert "not_fitted" in codes(result)


def test_one_asset_number_at_two_sites_is_two_assets():
    header, *rows = BASE.splitlines()
    result = read("\n".join([f"{header},SITEID", *(f"{row},{site}" for row in rows for site in "XY")]))
    assert (result["assets"], totals(result["lifetime"])) == (2, (2, 30))


def test_a_row_shifted_by_an_unquoted_comma_is_not_misread():
    header, *rows = (line.replace(",", ",text,", 2).replace(",text,", ",", 1) for line in BASE.splitlines())
    result = read("\n".join([header, *rows, "A,CM,leak since, 2024-01-01 14:00,2024-01-01 15:00,2024-01-01 16:00"]))
    assert "More cells" in reasons(result)[5]


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("000417", "417", "similar_assets"),
        ("P-101", "p-101", "assets_merged"),
        ("P-101", "P-1011", "lone_assets"),
        ("2025-01-22", "2052-01-22", "long_orders"),
        ("2025-01-21 18:00:00,2025", "2052-01-21 18:00:00,2052", "long_lives"),
        ("2024-02-03 11:00:00,2024", "2004-02-03 11:00:00,2004", "long_lives"),
        ("2024-02-03 11:00:00", "2024-02-03", "dates_without_times"),
    ],
)
def test_a_slip_that_would_change_the_numbers_is_warned_of(old, new, code):
    assert code not in codes(read(PLAIN))
    assert code in codes(read(PLAIN.replace(old, new, 1)))
