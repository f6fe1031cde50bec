"""`/sensitivity` against derivatives of closed forms."""

import math

import pytest

from sojourn_service.questions import sensitivity as question
from tests.approx import approx
from tests.optimization.asking import SHOP, part, pumps, refusal_of, warnings
from tests.uncertainty.questions import exponential, sensitivity

RATES = ["/system/lifetime/rate", "/system/repair/rate"]


def pair(failure, repair):
    return {"type": "standby", "lifetime": exponential(failure), "repair": exponential(repair)}


def fixed(value):
    return {"type": "deterministic", "value": value}


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("ratio", [1e-7, 0.1, 1e4])
def test_a_pair_at_any_time_scale_and_any_number_of_nines(unit, ratio):
    economics = {"up_revenue_rate": 1000, "downtime_cost_rate": 50}
    names = ["availability", "unavailability", "profit_rate", "mtsf"]
    result = sensitivity(system=pair(ratio * unit, unit), economics=economics, measures=names, paths=RATES)
    down = ratio * (2 + ratio) / (1 + ratio + ratio**2) ** 2  # d/dρ of ρ² / (1 + ρ + ρ²)
    by_failure = [-down / unit, down / unit, -1050 * down / unit, -2 * (1 + ratio) / ratio**3 / unit**2]
    by_repair = [down * ratio / unit, -down * ratio / unit, 1050 * down * ratio / unit, 1 / (ratio * unit) ** 2]
    for row, exact in zip(result["rows"], (by_failure, by_repair), strict=True):
        assert row["derivatives"] == approx(exact, rel=1e-6)
        for found, true in zip(row["derivatives"], exact, strict=True):
            assert abs(found - true) / max(1, abs(true)) <= result["diagnostics"]["error"]
    assert set(warnings(result)) <= {"perfect_changeover"}


def test_a_price_beside_far_larger_costs():
    economics = {"downtime_cost_rate": 3, "cost_per_repair": 1e9}
    paths = ["/economics/downtime_cost_rate"]
    result = sensitivity(system=pair(1e-7, 1), economics=economics, measures=["cost_rate"], paths=paths)
    assert result["rows"][0]["derivatives"] == approx([1e-14 / (1 + 1e-7)], rel=1e-6)


@pytest.mark.parametrize(
    ("repair", "slope", "kink"), [(10, 0.1, True), (10.001, 10 / 10.001**2, False), (9.999, 0, False)]
)
def test_at_a_kink_and_beside_it(repair, slope, kink):
    system = {"type": "standby", "lifetime": fixed(10), "repair": fixed(repair)}
    result = sensitivity(system=system, measures=["unavailability"], paths=["/system/repair/value"])
    assert result["rows"][0]["derivatives"] == approx([slope], rel=1e-6)
    assert bool({"at_kink", "one_sided"} & set(warnings(result))) == kink


def test_at_a_jump_the_slope_is_that_of_the_side_without_it():
    component = part({"type": "discrete", "values": [1, 3]})
    result = sensitivity(components=[component], measures=["cost_rate"], paths=["/components/0/policy/interval"])
    assert result["rows"][0]["derivatives"] == approx([-1.5], rel=1e-6)  # Of 3 / ((1 + T) / 2), from above.
    assert "from above" in warnings(result)["one_sided"]


@pytest.mark.parametrize("mu", [0, 1e-9, -30, 60])
def test_mu_is_moved_on_its_own_scale(mu):
    system = {"type": "alternating", "up": {"type": "lognormal", "mu": mu, "sigma": 1}, "down": fixed(1)}
    row = sensitivity(system=system, measures=["mtsf"], paths=["/system/up/mu"])["rows"][0]
    assert row["derivatives"] == approx([math.exp(mu + 0.5)], rel=1e-6)


def test_by_default_every_number_that_moves_alone_and_the_time_unit_cancels():
    repair = {"type": "discrete", "values": [90, 200], "probabilities": [0.4, 0.6]}
    result = sensitivity(system=pumps(repair=repair), measures=["unavailability", "mtsf"])
    rows = {row["path"].removeprefix("/system/"): row["elasticities"] for row in result["rows"]}
    assert "lifetime/shape" in rows
    assert not any("probabilities" in path for path in rows)
    times = ["lifetime/scale", "repair/values/0", "repair/values/1", "recall/value", "pm/value"]
    assert [sum(rows[path][k] for path in times) for k in (0, 1)] == approx([0, 1], abs=1e-6)


def test_a_component_is_set_against_its_whole_fleet():
    parts = [{"name": f"p{k}", "lifetime": exponential(10.0**k), "count": 2} for k in (-12, 3)]
    row = sensitivity(components=parts, measures=["rocof"], paths=["/components/0/lifetime/rate"])["rows"][0]
    assert (row["derivatives"][0], row["elasticities"][0]) == approx((2, 1e-15), rel=1e-6)


def test_a_shop_that_is_all_but_unstable():
    shop = SHOP | {"machines": 1, "arrival_rate": 0.9999 * 2 / 1.1}
    result = sensitivity(shop=shop, measures=["availability", "effective_load"])
    rows = {row["path"]: row for row in result["rows"]}
    assert "/shop/machines" not in rows
    assert rows["/shop/failure_rate"]["derivatives"][0] == approx(-1 / 1.21, rel=1e-6)
    assert rows["/shop/arrival_rate"]["elasticities"] == approx([0, 1], abs=1e-6)


def test_an_infinite_measure_is_null():
    system = {"type": "standby", "lifetime": fixed(10), "repair": fixed(1)}
    result = sensitivity(system=system, measures=["mtsf"], paths=["/system/repair/value"])
    assert result["rows"][0]["derivatives"] == result["rows"][0]["elasticities"] == [None]
    assert "not_finite" in warnings(result)


def test_refusals_name_the_path():
    repair = {"type": "discrete", "values": [90, 200], "probabilities": [0.4, 0.6]}
    tied = refusal_of(
        sensitivity, system=pumps(repair=repair), measures=["mtsf"], paths=["/system/repair/probabilities/0"]
    )
    assert "cannot move alone" in tied["/paths/0"]
    whole = refusal_of(sensitivity, shop=SHOP, measures=["mtbf"], paths=["/shop/service_rate", "/shop/machines"])
    assert set(whole) == {"/measures/0", "/paths/1"}
    fleet = [part(exponential(1), name=f"p{k}") for k in range(200)]
    assert "at most 500" in refusal_of(sensitivity, components=fleet, measures=["rocof"])["/paths"]


def test_the_clock_leaves_null_rows_and_says_so(monkeypatch):
    monkeypatch.setattr(question, "MAX_SECONDS", -1)
    result = sensitivity(system=pair(1, 2), measures=["mtsf"], paths=RATES)
    assert [row["derivatives"] for row in result["rows"]] == [[None], [None]]
    assert "sensitivity_cut_short" in warnings(result)


@pytest.mark.parametrize("chance", [0, 1e-13, 1e-3, 1])
def test_a_probability_at_and_near_its_bounds(chance):
    system = pair(1e-6, 1) | {"start_failure_probability": chance}
    result = sensitivity(system=system, measures=["mtsf"], paths=["/system/start_failure_probability"])
    # MTSF = (1 + (1 − p) / (1 − g·(1 − p))) / λ, where g is the chance that a repair ends in time.
    late = 1e-6 / (1 + 1e-6)
    assert result["rows"][0]["derivatives"] == approx([-1e6 / (late + chance * (1 - late)) ** 2], rel=1e-6)
    assert ("one_sided" in warnings(result)) == (chance in (0, 1))
