"""However a history is saved, it gives the clean file's result, or a refusal that says what to set."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from sojourn_models.errors import InvalidModel
from tests.fitting.exports import ORDERS, PLAIN, numbers, read, reasons, written
from tests.fitting.reference import codes

CLEAN = numbers(read(PLAIN))
SAP = "EQUNR,AUART,AUSVN,AUZTV,AUSBS,AUZTB"
SPLIT = "Asset,Type,Start Date,Start Time,End Date,End Time"
HEADER, *ROWS = PLAIN.splitlines()


def sap_midnight(time):
    return f"{time - timedelta(days=1):%Y%m%d}|240000" if time.hour == 0 else f"{time:%Y%m%d|%H%M%S}"


def serial(time):
    return f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.6f}"


def assert_clean(content, **options):
    result = read(content, **options)
    assert numbers(result) == CLEAN
    assert result["skipped"] == []
    return result


def refusal(content, **options):
    with pytest.raises(InvalidModel) as caught:
        read(content, **options)
    return "/".join(caught.value.faults[0].location), str(caught.value)


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"])
def test_encodings_and_delimiters(encoding, delimiter):
    assert_clean(("Aufträge, Werk 1; Süd\n\n" + written(delimiter=delimiter)).replace("\n", "\r\n").encode(encoding))


@pytest.mark.parametrize(
    "stamp",
    [
        *("%d.%m.%Y %H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %I:%M%p", "%d.%m.%y %H.%M"),
        *("%d-%m-%Y %H:%M:%S.%f", "%Y/%m/%d %H:%M", "%Y%m%d%H%M%S", "%Y%m%d %H%M%S", "%Y%m%dT%H%M%SZ"),
        *("%d-%b-%y %I.%M.%S %p", "%b %d, %Y, %I:%M %p", "%A, %d %B %Y at %H:%M", "%Y-%m-%d-%H.%M.%S.%f"),
        *("%Y年%m月%d日 %H:%M", "%d.%m.%Y, %H:%M Uhr", "%m/%d/%Y %I:%M\u202f%p", "%Y-%m-%d %I %p", "%F %R PDT"),
        lambda time: f"{time.month}/{time.day}/{time.year} {time.hour}:00",
        lambda time: f"{time:%d/%m/%Y %I:%M} {'a. m.' if time.hour < 12 else 'p. m.'}",
        lambda time: time.replace(tzinfo=UTC).astimezone(ZoneInfo("America/St_Johns")).isoformat(),
        lambda time: time.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=time.day % 9))).isoformat(),
        lambda time: str(int(time.replace(tzinfo=UTC).timestamp())),
        lambda time: f"{time:%d.%m.%Y %R}" if time.hour % 2 else time.isoformat(),
        serial,
        lambda time: serial(time).replace(".", ","),
    ],
)
def test_dates_with_times(stamp):
    assert_clean(written(stamp=stamp))


@pytest.mark.parametrize(
    "stamp",
    [
        *("%Y%m%d|%H%M%S", "%Y%m%d|%H%M", "%m/%d/%Y|%I:%M %p", "%Y-%m-%d 00:00:00|%H:%M:%S", "%d.%m.%Y|%H.%M"),
        *("%F|1899-12-30 %T", "%F|PT%HH%MM%SS", "%F|%F %T"),
        sap_midnight,
        lambda time: f"{time:%Y%m%d}|{int(f'{time:%H%M%S}')}",
        lambda time: f"{serial(time)[:5]}|{time.hour / 24:.9g}",
    ],
)
def test_dates_and_times_apart(stamp):
    assert codes(assert_clean(written(SAP, stamp, ("PM01", "PM02")))) == codes(read(PLAIN))


@pytest.mark.parametrize(
    ("header", "types"),
    [
        ("assetnum,worktype,actstart,actfinish", ("EM", "pm")),
        ("Asset,Work Type,Actual Start,Actual Finish", ("CM - Corrective Maintenance", "PM")),
        ("Equipment,Maintenance Type,Request Date,Close Date", ("Corrective", "Preventive")),
        ("equipment_id,maintenance_type,schedule_date,schedule_end", None),
        ("Asset Name,Maintenance Type,Failure Date,Completion Date", ("Breakdown", "Preventive Maintenance")),
        ("workstation,type,from_time,to_time", None),
        (" ASSET ,Type,Start (UTC),End [UTC]", ("CORRECTIVE ", " Preventative")),
        (SPLIT, None),
        (
            "Equipment,Order Type,Malfunct. start,Start Malfn (T),Malfunct.end,Malfunctn End (T)",
            ("PM01 Repair", "PM02"),
        ),
        ("Equipment,Auftragsart,Störungsbeginn,Uhrzeit,Störungsende,Uhrzeit", ("pm01", "pm02")),
        ("VIQMEL-EQUNR,AUFK-AUART,VIQMEL-AUSVN,VIQMEL-AUZTV,VIQMEL-AUSBS,VIQMEL-AUZTB", ("PM01", "PM02")),
    ],
)
def test_headings_and_codes(header, types):
    assert_clean(written(header, "%F|%T" if header.count(",") == 5 else "%F %T", types))


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *reversed(ROWS)],
        ["sep=,", "Orders,,,", ",,,", HEADER, "-----", *ROWS[:9], "", " ", HEADER, *ROWS[9:], ",,,", "\x1a"],
        [HEADER, "EQUNR,AUART,AUSVN,AUSBS", *ROWS],
        [HEADER, *ROWS[:9], *(",".join(reversed(line.split(","))) for line in [HEADER, *ROWS[9:]])],
        [f"{HEADER},note", *(f'{row},"leak, 3"" pipe\nsee, the, other, order"' for row in ROWS)],
        [f"note,{HEADER}", *(f'"leak\nsee, the, other",{row}' for row in ROWS)],
        [f"{HEADER},note", *(f"{row},leak, not quoted" for row in ROWS)],
        [HEADER, *(row.upper() if at % 2 else row for at, row in enumerate(ROWS))],
        [HEADER, *ROWS[:9], *(row.replace("ü", "u\u0308").replace("000417", '="000417"') for row in ROWS[9:])],
        [HEADER, *ROWS[:9], *(row.replace(",", "\0\u00a0,\u200b") for row in ROWS[9:])],
        ["|" + line.replace(",", " | ") + "|" for line in [HEADER, *ROWS]],
    ],
)
def test_layouts(lines):
    assert_clean("\n".join(lines))


def test_a_file_joined_from_two_encodings():
    assert_clean("\n".join([HEADER, *ROWS[:9], ""]).encode() + "\n".join(ROWS[9:]).encode("cp1252"))


def test_own_headings_and_codes_in_another_code_page():
    content = written("Насос,Вид,Начало,Конец", types=("Отказ", "ТО")).replace("ü", "u").encode("cp1251")
    names = {"asset_column": "насос", "type_column": "Вид", "start_column": "#3", "end_column": "Конец"}
    assert_clean(content, encoding="cp1251", corrective_codes="отказ", preventive_codes="ТО", **names)


def test_without_a_header_the_first_order_is_kept():
    positions = {f"{role}_column": f"#{at}" for at, role in enumerate(HEADER.split(","), 1)}
    assert assert_clean("\n".join(ROWS), **positions)["reading"]["header_line"] is None
    assert_clean("Title,,,\n" + PLAIN, **positions)


def test_given_codes_outrank_the_usual_ones():
    assert_clean(written(types=("PM02", "PM01")), corrective_codes="PM02", preventive_codes="PM01")


def test_odoo_durations_stand_in_for_the_close_date():
    rows = [
        f"{asset},{kind},{start},{end:%F},{(end - start) / timedelta(hours=1)}" for asset, kind, start, end in ORDERS
    ]
    result = assert_clean("\n".join(["Equipment,Maintenance Type,Scheduled Date,Close Date,Duration", *rows]))
    assert "planned_dates" in codes(result)


def test_erpnext_repairs_have_no_type():
    rows = [f"{asset},{start},{end},Completed" for asset, _, start, end in ORDERS]
    result = read("\n".join(["Asset,Failure Date,Completion Date,Repair Status", *rows, f"{rows[0][:-9]}Cancelled"]))
    assert numbers(result) == numbers(read(PLAIN.replace("preventive", "corrective")))
    assert "all_corrective" in codes(result)
    assert "Cancelled" in reasons(result)[29]


def test_actual_dates_outrank_planned_ones_and_keep_their_own_times():
    header = "Basic start date,Basic start time,Basic finish date,asset,type,Actual start,Actual finish"
    assert_clean("\n".join([header, *(f"2020-01-01,08:00,2020-01-02,{row}" for row in ROWS)]))


def test_dates_that_a_spreadsheet_half_converted_are_warned_of():
    content = written(stamp=lambda time: f"{time:%Y-%d-%m %R}" if time.day <= 12 else f"{time:%d/%m/%Y %R}")
    assert "swapped_dates" in codes(read(content))


def test_clock_changes_count_when_the_zone_is_given():
    local = written(stamp=lambda time: f"{time.replace(tzinfo=UTC).astimezone(ZoneInfo('Europe/Berlin')):%F %T}")
    assert_clean(local, timezone="Europe/Berlin")
    assert numbers(read(local)) != CLEAN


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%d.%m.%Y", "%m-%d-%Y", "%m/%d/%y", "%y-%m-%d"])
def test_an_ambiguous_date_order_is_asked_for(form):
    early = [order for order in ORDERS if order[2].day <= 12 and order[3].day <= 12]
    content = written(stamp=f"{form} %R", orders=early)
    assert refusal(content)[0] == "date_order"
    assert numbers(read(content, date_order=form[1::3].lower())) == numbers(read(written(orders=early)))


@pytest.mark.parametrize(
    ("content", "options", "pointer", "words"),
    [
        (written(stamp="%y/%m/%d %R"), {}, "date_order", "year_first"),
        (written(stamp="%d/%m/%Y %R"), {"date_order": "month_first"}, "date_order", "13/03/2024 on line 4"),
        (written(stamp="%d/%m/%Y %R").replace("22/03", "03/22"), {}, "date_order", "03/22/2024 on line 5"),
        (PLAIN.replace("11:00:00", "11:00:00Z", 1), {}, "timezone", "Line 2"),
        (PLAIN.replace("000417", "1.00001E+11"), {}, "", "rounded"),
        (PLAIN.replace("P-101", '"P-101', 2), {}, "", "quote on line 2"),
        (PLAIN.replace("Pumpe Süd", '"Pumpe Süd', 1), {}, "", "quote on line 4"),
        ("asset,type,remark\nP-1,CM,leak\nP-2,PM,none", {}, "start_column", "'remark'"),
        (written("asset,type,start,start,end,end", "%F|%F"), {}, "start_column", "#3, #4"),
        (written(types=("ZM01", "ZM02")), {}, "corrective_codes", "'ZM01' (20)"),
        (written(stamp="%H:00.0"), {}, "", "Line 2: The start '11:00.0'"),
        (PLAIN, {"asset_column": "pump"}, "asset_column", "'pump'"),
        (PLAIN, {"until": "01/03/2025"}, "until", "YYYY-MM-DD"),
        (PLAIN, {"until": "2020-01-01"}, "until", "2024-02-03"),
        (PLAIN, {"encoding": "ascii"}, "encoding", "not valid ascii"),
        (PLAIN, {"encoding": "zlib"}, "encoding", "name of an encoding"),
        (PLAIN.encode("utf-16")[:-1], {}, "", "cut short"),
        (b"PK\x03\x04 sheet", {}, "", "as CSV"),
        (PLAIN.replace("\n", ""), {}, "", "--data-binary"),
        (f"{HEADER}\n{ROWS[0]}\n" + "\n" * 500_000, {}, "", "500,000 lines"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_say_where_and_why(content, options, pointer, words):
    found, message = refusal(content, **options)
    assert found == pointer
    assert words in message
