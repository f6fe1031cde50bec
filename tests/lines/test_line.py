"""A line against the product of its stages' chains, the simulator, and the single systems that it can equal."""

import numpy as np
import pytest

import sojourn as sj
from tests.approx import approx
from tests.lines.reference import LineChain, SimulatedLine, line
from tests.reference.laws import erlang, exponential
from tests.systems import catalogue as make
from tests.systems.asking import assert_exact, assert_long_run, availability, codes, distance, interval, mtsf, profit

PRICES = {
    "up_revenue_rate": 7,
    "downtime_cost_rate": 3,
    "cost_per_system_failure": 11,
    "repair_cost_rate": 2,
    "pm_cost_rate": 0.7,
    "cost_per_repair": 5,
    "cost_per_pm": 1.3,
    "cost_per_visit": 0.4,
}
SAW = make.alternating(erlang(2, 0.2), erlang(2, 2))
PAIR = make.standby(erlang(2, 0.5), erlang(2, 1), exponential(0.1), exponential(1.5))
FANS = make.k_out_of_n(3, 2, 0.1, erlang(2, 1.5))
SOUND = make.k_out_of_n(2, 1, 0, exponential(1))
MARKOVIAN = {
    "two saws and a pair": line((SAW, 2), PAIR),
    "fans and partial failures": line(FANS, make.partial((0.1, 0.2, 0.4, 0.15), erlang(2, 1), exponential(2))),
}


def machine(shape, scale, age, pm=4):
    fields = {"lifetime": make.weibull(shape, scale), "repair": make.lognormal(22, 12)}
    return {"type": "unit", **fields, "recall": make.fixed(age), "pm": make.fixed(pm)}


@pytest.fixture(scope="module", params=MARKOVIAN)
def known(request):
    return MARKOVIAN[request.param], LineChain(MARKOVIAN[request.param])


def test_the_long_run_and_the_first_failure(known):
    plant, chain = known
    assert_long_run(availability(plant), chain.long_run())
    result = mtsf(plant, times=[0, 1, 20])
    assert_long_run(result, {"mtsf": chain.mtsf()})
    assert_exact(result, {"reliability": chain.reliability([0, 1, 20])})


def test_curves_and_periods(known):
    plant, chain = known
    times, durations = [12, 0, 8], [0, 0.5, 6]
    assert_exact(availability(plant, times=times, durations=durations), chain.curve(times) | chain.periods(durations))


def test_profit(known):
    plant, chain = known
    discount = 0.3 * (plant["stages"][0]["count"] - 1)
    result = profit(plant, economics=PRICES, times=[150], discount_rate=discount)
    assert_exact(result, {"profit": chain.profit(PRICES, [150], discount)})


@pytest.mark.parametrize("start", ["new", "restart", "stationary"])
def test_the_contract(start):
    plant = line((SAW, 2), FANS)
    chain = LineChain(plant)
    levels = [0, 0.4, 0.8, 0.93, 1]
    result = interval(plant, horizon=15, levels=levels, start=start, risks=[0.1])
    assert_exact(result, chain.risks(15, levels, start), tolerance=1e-6)
    assert chain.risks(15, result["guaranteed_levels"], start)["probability_missed"] == approx([0.1], abs=1e-5)


def test_a_contract_with_a_stage_that_switches_freely():
    plant = line(make.workshop(erlang(2, 1), erlang(2, 3)), SAW)
    risk = sj.Line(**plant).measures().contract(6, start="new", tolerance=1e-4).missed(np.array([0.52]))
    assert distance(risk.value, LineChain(plant).risks(6, [0.52])["probability_missed"]) <= risk.error[0] <= 1e-4
    with pytest.raises(sj.NotAnswerable) as refusal:
        sj.availability(plant, times=[1])
    assert refusal.value.faults[0].location == ("system", "stages", 0, "system")


@pytest.mark.parametrize(
    "system",
    [
        machine(2, 900, 500),
        make.standby(make.weibull(2.5, 700), make.lognormal(200, 90), make.fixed(600), make.fixed(40)),
        make.two_speed(make.weibull(2, 600), make.gamma(2, 500), start_fast_above=700, switch_fast_above=100),
    ],
    ids=lambda system: system["type"],
)
def test_a_stage_beside_one_that_never_fails_is_the_line(system):
    def compare(ask, names, **request):
        alone, within = ask(system, **request), ask(line(system, SOUND), **request)
        allowed = alone["diagnostics"]["error"] + within["diagnostics"]["error"]
        assert allowed < 2e-3
        for name in names:
            values = [(result | result.get("curve", {}))[name] for result in (alone, within)]
            assert distance(*values) <= allowed, name

    times, prices = [700], PRICES | {"fast_repair_cost_rate": 5, "cost_per_fast_repair": 9}
    compare(availability, ["availability", "expected_failures", "expected_repairs"], times=times, tolerance=1e-3)
    compare(profit, ["profit_rate", "profit"], economics=prices, times=times, tolerance=1e-3)
    compare(mtsf, ["mtsf", "reliability"], times=times)
    if system["type"] == "unit":
        compare(interval, ["probability_missed", "expected_shortfall"], horizon=1300, levels=[0.97], tolerance=1e-4)


def test_machines_with_pm_at_one_age_against_the_simulator():
    plant, times = line((machine(1.8, 900, 400), 2), machine(2.4, 1700, 400, pm=6)), [400, 409, 700]
    paths = SimulatedLine(plant, 1000, 40_000)

    def agree(value, sample, error):
        assert abs(value - sample.mean()) <= 4.5 * sample.std() / len(sample) ** 0.5 + error

    result = availability(plant, times=times, tolerance=1e-3)
    assert result["diagnostics"]["error"] < 1e-3
    earned = profit(plant, economics={"cost_per_pm": 1, "downtime_cost_rate": 0.1}, times=times, tolerance=1e-2)
    for k, time in enumerate(times):
        agree(result["curve"]["availability"][k], paths.is_up(time), 1e-3)
        agree(result["curve"]["expected_repairs"][k], paths.repairs(time), 1e-3)
        agree(-earned["curve"]["profit"][k], paths.pms(time) + 0.1 * paths.down_time(time), 1e-2)
    lost, levels = paths.down_time(1000) / 1000, [0.93, 0.96, 0.972]
    risk = interval(plant, horizon=1000, levels=levels, tolerance=1e-4)
    agree(risk["mean"], 1 - lost, 1e-4)
    for k, level in enumerate(levels):
        agree(risk["probability_missed"][k], 1 - lost < level - 1e-12, 1e-4)
        agree(risk["expected_shortfall"][k], (level - 1 + lost).clip(0), 1e-4)


def test_exponential_stages_are_one_machine_with_a_mixed_repair():
    repairs, rates = [make.lognormal(8, 5), make.gamma(3, 20)], [0.002, 0.001]
    plant = line(
        *((make.alternating(exponential(rate), repair), 10) for rate, repair in zip(rates, repairs, strict=True))
    )
    parts = [{"weight": weight, "distribution": law} for weight, law in zip([2 / 3, 1 / 3], repairs, strict=True)]
    one = make.alternating(exponential(0.03), {"type": "mixture", "components": parts})
    request = {"horizon": 2000, "levels": [0.65, 0.75], "start": "stationary"}
    assert_exact(interval(plant, **request), {k: interval(one, **request)[k] for k in ("probability_missed",)}, 1e-6)
    assert_long_run(
        availability(plant), {k: v for k, v in availability(one).items() if k != "diagnostics"}, honest=False
    )


def test_fifteen_nines_keep_their_digits():
    result = availability(line((make.alternating(make.weibull(2, 1e9), make.fixed(1e-7)), 5)))
    assert result["unavailability"] == approx(5e-7 / (1e9 * np.pi**0.5 / 2), rel=1e-12)
    assert mtsf(line((make.alternating(make.weibull(2, 1e9), make.fixed(1)), 4)))["mtsf"] == approx(
        1e9 * np.pi**0.5 / 4, rel=1e-10
    )


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_time_unit_changes_nothing(unit):
    def answers(unit):
        plant = line((make.alternating(make.weibull(0.8, 9 * unit), make.lognormal(unit, unit)), 3))
        result, risk = availability(plant, times=[5 * unit]), interval(plant, horizon=20 * unit, levels=[0.7])
        return [result["up_time_scv"], *result["curve"]["availability"], *risk["probability_missed"]]

    assert answers(unit) == approx(answers(1), abs=1e-7)


def test_a_part_has_its_own_prices():
    plant = line(SAW, SAW)
    plant["stages"][1]["economics"] = {"cost_per_repair": 4, "repair_cost_rate": 1, "downtime_cost_rate": 9}
    result, run = profit(plant, economics={"cost_per_repair": 10}), availability(plant)
    costs = {"repair_cost_rate": run["repair_fraction"] / 2, "cost_per_repair": 7 * run["repair_frequency"]}
    assert {cost["name"]: cost["rate"] for cost in result["costs"]} == approx(costs, rel=1e-12)
    assert codes(result) == {"part_prices_unused"}


def test_stages_that_never_fail_change_nothing():
    assert mtsf(line(SAW, SOUND))["mtsf"] == approx(10, rel=1e-9)
    assert mtsf(line(SOUND, SOUND))["mtsf"] is None
    assert availability(line(SOUND, SOUND), times=[1])["curve"]["availability"] == [1]
    for start in ("new", "stationary"):
        assert interval(line(SOUND, SOUND), horizon=5, levels=[0.9, 1], start=start)["probability_missed"] == approx(
            [0, 0], abs=1e-12
        )


def test_stages_in_step_are_warned_of():
    plant = line((make.alternating(make.fixed(10), make.gamma(2, 1)), 2))
    assert codes(availability(plant)) == {"stages_in_step"}
    assert codes(availability(line(machine(2, 900, 400), machine(3, 900, 400)))) == set()


@pytest.mark.parametrize(
    ("plant", "location"),
    [
        (line(SAW, {"type": "inspected", "failure_rate": 1e-5, "interval": 100}), ("stages", 1, "system", "type")),
        (line(SAW, line(SAW)), ("stages", 1, "system", "type")),
        ({"type": "line", "stages": [{"name": "a", "system": SAW}] * 2}, ("stages", 1, "name")),
        (
            line(SAW, make.state_model({"on": (True, None), "off": (False, None)}, {}, [("on", "off", 1)], [])),
            ("stages", 1, "system"),
        ),
    ],
)
def test_a_refusal_names_the_stage(plant, location):
    with pytest.raises(sj.InvalidModel) as refusal:
        sj.availability(plant)
    assert refusal.value.faults[0].location == ("system", *location)
