"""`/sweep`, its CSV, and the papers' figures."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from sojourn_service.questions import sweep as question
from sojourn_service.studies.spreadsheet import to_csv
from tests.acceptance import load_cases, mismatches
from tests.approx import approx
from tests.optimization.asking import AGE, SHOP, part, pumps, refusal_of, sweep, warnings

FIGURES = Path(__file__).parents[2] / "examples" / "figures"
CREWS = {
    "shop": SHOP,
    "variables": [
        {"path": "/shop/repairers", "values": [6, 0]},
        {"path": "/shop/failure_rate", "values": [0.25, 9, 0.5]},
    ],
    "measures": ["availability", "mean_down_time"],
}


@pytest.mark.parametrize("case", [case for case in load_cases("planning") if case["path"] == "/sweep"])
def test_acceptance(case):
    assert not mismatches(case, sweep(**case["request"]))


@pytest.mark.parametrize("name", question.QUESTION.examples)
def test_examples_solve_every_row(name):
    assert not warnings(sweep(**question.QUESTION.examples[name].request))


def test_rows_keep_their_order_and_fail_alone():
    result = sweep(**CREWS)
    rows = result["rows"]
    assert [row["values"] for row in rows] == [[crew, rate] for crew in (6, 0) for rate in (0.25, 9, 0.5)]
    assert [row["measures"]["availability"] for row in rows] == [approx(0.8), None, approx(2 / 3), None, None, None]
    pointers = [row["problem"]["errors"][0]["pointer"] for row in rows if "problem" in row]
    assert pointers == ["/shop/arrival_rate", *["/shop/repairers"] * 3]
    assert warnings(result)["rows_not_solved"].startswith("In 4 of 6 rows. In /rows/1: ")


def test_components_add_up_whichever_of_them_change():
    parts = [part({"type": "exponential", "rate": 1}, name=name) for name in "abc"]
    grid = [{"path": f"/components/{k}/lifetime/rate", "values": [2, 5]} for k in (0, 2)]
    rows = sweep(components=parts, variables=grid, measures=["rocof"])["rows"]
    assert [row["measures"]["rocof"] for row in rows] == approx([5, 8, 8, 11])


def test_csv_holds_the_same_table(client):
    response = client.post("/sweep", json=CREWS, headers={"Accept": "text/csv"})
    header, *lines = csv.reader(io.StringIO(response.text))
    rows = client.post("/sweep", json=CREWS).json()["rows"]
    assert response.headers["content-type"].startswith("text/csv")
    assert header == ["/shop/repairers", "/shop/failure_rate", "availability", "mean_down_time", "problem"]
    assert lines[2] == ["6", "0.5", *map(repr, rows[2]["measures"].values()), ""]
    assert lines[1] == ["6", "9.0", "", "", rows[1]["problem"]["detail"]]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", "a\n=1", "a;=1", 'a;"=1', " =1"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_no_text_becomes_a_formula(text, delimiter):
    (cells,) = csv.reader(io.StringIO(to_csv([["x", text]])), delimiter=delimiter)
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)


def test_negative_numbers_stay_numbers():
    assert to_csv([[-1.5, -2, None, "a, b"]]) == '-1.5,-2,,"a, b"\r\n'


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"measures": ["availability", "mtsf"]}, "/measures/1", "does not apply"),
        ({"variables": [{"path": "/shop/crew", "values": [1]}]}, "/variables/0/path", "names no number"),
        ({"variables": [{"path": "/shop/machines", "values": [1, 2.5]}]}, "/variables/0/values/1", "whole numbers"),
        ({"variables": [each | {"values": [1] * 101} for each in CREWS["variables"]]}, "/variables", "10,201 rows"),
    ],
)
def test_refusals(change, pointer, words):
    assert words in refusal_of(sweep, **CREWS | change)[pointer]


def test_rows_past_the_time_limit_say_so(monkeypatch):
    monkeypatch.setattr(question, "MAX_SECONDS", -1)
    result = sweep(system=pumps(), variables=[{"path": AGE, "values": [100, 200]}], measures=["mtsf"])
    assert "sweep_cut_short" in warnings(result)
    assert all("another request" in row["problem"]["detail"] for row in result["rows"])


def figure(name):
    """The measures, indexed by each variable and then by measure."""
    request = json.loads((FIGURES / f"{name}.json").read_text(encoding="utf-8"))
    table = [list(row["measures"].values()) for row in sweep(**request)["rows"]]
    return np.array(table, dtype=float).reshape(*(len(each["values"]) for each in request["variables"]), -1)


def test_gupta_and_sharmas_figures_have_the_trends_that_they_describe():
    table = figure("gupta_sharma_figures_2_and_3")
    assert (np.diff(table[..., 0], axis=0) > 0).all(), "MTSF rises with the correlation"
    assert (np.diff(table, axis=1) < 0).all(), "MTSF and profit fall with the repair time"
    assert (np.diff(table, axis=2) < 0).all(), "and with the failure rate"


def test_nandals_first_entry_is_the_value_that_the_papers_own_transitions_give():
    assert figure("nandal_tables_1_to_3")[0, 0, :2] == approx([10.514, 0.9591], rel=1e-4)


def test_bieths_printed_formulas_peak_where_table_2_says():
    assert figure("bieth_table_2")[:2, :, 0].max(axis=1) == approx([0.6858, 0.7103], abs=2e-4)


def test_table_2_7_of_the_thesis():
    printed = [1.00, 1.09, 1.20, 1.32, 1.47, 1.64, 1.85, 2.73, 5.57, 10.04, 20.00, 30.00]
    assert figure("wartenhorst_table_2_7")[:, 0] == approx(printed, abs=0.01)
