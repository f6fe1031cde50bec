"""Seeded fuzzing of the reader: it answers or refuses, loses no row, and agrees with an hour-by-hour count."""

import json
from contextlib import suppress
from datetime import datetime, timedelta

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from sojourn_models.errors import InvalidModel
from tests.approx import approx
from tests.fitting.exports import PLAIN, read, written

FUZZ = settings(
    max_examples=60,
    phases=[Phase.generate],
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
FILES = [
    PLAIN,
    written("EQUNR,AUART,AUSVN,AUZTV,AUSBS,AUZTB", "%Y%m%d|%H%M%S", delimiter=";"),
    written(stamp="%m/%d/%y %I:%M %p", delimiter="\t"),
    written(stamp="%d %b %Y %H:%M +01:00"),
]
PIECES = st.sampled_from([*"\"',;\t|\n\r\0 -/.:0912TZ+²٣", "24:00", "PM", "9999", "1e9", "\n\n", "asset"]) | st.text(
    max_size=3
)


def answered_or_refused(content, **options):
    with suppress(InvalidModel):
        result = read(content, **options)
        json.dumps(result, allow_nan=False, ensure_ascii=False).encode()
        return result


@FUZZ
@given(st.binary(max_size=200), st.sampled_from([b"", b"\xff\xfe", b"asset,type,start,end\n", PLAIN.encode()]))
def test_any_bytes(tail, head):
    answered_or_refused(head + tail)


@FUZZ
@given(st.sampled_from(FILES), st.lists(st.tuples(st.integers(0, 1700), st.integers(0, 4), PIECES), max_size=6))
def test_a_damaged_file(text, edits):
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    answered_or_refused(text.encode())


@FUZZ
@given(st.lists(PIECES, max_size=8).map("".join), st.integers(1, 27), st.integers(0, 3), st.booleans())
def test_no_row_is_lost_whatever_one_cell_holds(cell, row, column, append):
    table = [line.split(",") for line in PLAIN.splitlines()]
    table[row][column] = '"' + (table[row][column] * append + cell).replace('"', '""') + '"'
    if result := answered_or_refused("\n".join(map(",".join, table))):
        assert result["orders"] + len(result["skipped"]) == 27


@FUZZ
@given(st.lists(PIECES, max_size=5).map("".join), st.sampled_from(["2", "2025-03-01", "20250301", "1 Mar 2025"]))
def test_any_until(tail, head):
    answered_or_refused(PLAIN, until=head + tail)


@FUZZ
@given(
    st.lists(st.tuples(st.sampled_from("AB"), st.booleans(), st.integers(0, 150), st.integers(1, 12)), min_size=4),
    st.sampled_from(["%F %R", "%d.%m.%Y %R", "%m/%d/%Y %I:%M %p", "%Y%m%d%H%M%S"]),
)
def test_lives_agree_with_a_count_hour_by_hour(orders, stamp):
    until = max(start + length for _, _, start, length in orders)
    hours = failures = 0
    for asset in {order[0] for order in orders}:
        own = [order[1:] for order in orders if order[0] == asset]
        down = {hour for _, start, length in own for hour in range(start, start + length)}
        up = set(range(min(down), until)) - down
        hours += len(up)
        failures += len({start for corrective, start, _ in own if corrective and start - 1 in up})

    def at(hour):
        return datetime(2023, 12, 28) + timedelta(hours=hour)

    rows = [(asset, "CM" if failed else "PM", at(start), at(start + length)) for asset, failed, start, length in orders]
    result = read(written(stamp=stamp, orders=rows), date_order="month_first" if "/" in stamp else "day_first")
    assert result["orders"] + len(result["skipped"]) == len(orders)
    rate = result["lifetime"]["fits"][0]["distribution"]["rate"] if result["lifetime"] else 0
    assert rate == approx(failures / max(hours, 1), rel=1e-12)
