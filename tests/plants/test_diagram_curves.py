"""Diagrams in time, against the Markov chain of the whole plant and against simulation."""

import random

import numpy as np
import pytest
from scipy.linalg import expm

import sojourn as sj
from sojourn_models.plants.diagram.age_replacement import AgeReplacement
from sojourn_models.plants.diagram.alternation import Alternations
from tests.approx import approx
from tests.plants.enumeration import copies, diagram, group, machine, random_diagram, states
from tests.systems.asking import assert_exact, availability, codes, distance, profit


def chain(system, times, discount=0.0):
    """Times × (the availability, then so far: the down time, the failures and the repairs), discounted."""
    table, blocks = states(system), {block["name"]: block for block in system["blocks"]}
    place, size = {down: index for index, down in enumerate(table)}, len(table)
    generator, start = np.zeros((size + 3, size + 3)), np.ones(size)
    for down, row in place.items():
        generator[row, size], generator[row, row] = not table[down], -discount
        for one in copies(system):
            block = blocks[one[0]]
            fixed = block.get("unavailability", 0)
            start[row] *= fixed if one in down else 1 - fixed
            if "system" in block:
                rate = 1 / block["system"]["repair" if one in down else "lifetime"]["mean"]
                generator[row, [row, place[down ^ {one}]]] += -rate, rate
                generator[row, size + 1] += rate * (bool(table[down]) and not table[down ^ {one}])
                generator[row, size + 2] += rate * (one in down)
    rows = np.array([start @ expm(generator * time)[:size] for time in times])
    return np.column_stack([1 - rows[:, :size] @ generator[:size, size], rows[:, size:]])


@pytest.mark.parametrize("seed", range(8))
def test_a_random_diagram_follows_its_markov_chain(seed):
    system, times = random_diagram(random.Random(seed), decades=2), np.array([30, 0.01, 2, 30, 700])
    now, down_time, failures, repairs = chain(system, times).T
    truth = {"availability": now, "mean_availability": 1 - down_time / times}
    truth |= {"expected_failures": failures, "expected_repairs": repairs}
    assert_exact(availability(system, times=times.tolist(), tolerance=1e-8), truth, 1e-8)


def test_the_discounted_profit_follows_the_markov_chain():
    blocks = [{"name": "a", "system": machine(400, 8), "count": 3}, {"name": "b", "system": machine(9000, 2)}]
    system, times = diagram(blocks, group("vote", "a", 2), group("top", ["vote", "b"])), np.array([5, 300, 9000])
    _, down_time, failures, repairs = chain(system, times, 1e-3).T
    prices = {"downtime_cost_rate": 5000, "cost_per_system_failure": 9000, "cost_per_repair": 40}
    found = profit(system, economics=prices, times=times.tolist(), discount_rate=1e-3)
    assert_exact(found, {"profit": -5000 * down_time - 9000 * failures - 40 * repairs})


def test_no_times_and_only_time_zero():
    system = diagram(
        [{"name": "a", "system": machine(9, 1)}, {"name": "b", "unavailability": 0.25}], group("top", "ab")
    )
    assert availability(system, times=[])["curve"]["availability"] == []
    curve = availability(system, times=[0, 0])["curve"]
    assert curve["availability"] == curve["mean_availability"] == [0.75, 0.75]
    assert curve["expected_failures"] == [0, 0]


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_time_unit_does_not_matter(unit):
    def curve(scale):
        system = diagram([{"name": "a", "system": machine(9 * scale, scale), "count": 2}], group("top", "a", 1))
        found = availability(system, times=[0.5 * scale, 40 * scale])["curve"]
        return [found[name] for name in found if name != "times"]

    assert distance(curve(unit), curve(1)) < 1e-8


def test_the_quick_curves_cover_their_errors():
    """Against the solver for one system, which shares no code with them."""
    rng, times = random.Random(1), np.geomspace(0.3, 30_000, 25)
    lives = [sj.Weibull(shape=shape, scale=10 ** rng.uniform(1, 3.5)) for shape in (0.5, 1.3, 2.5, 4, 9)]
    lives += [sj.Gamma(shape=60, mean=100), sj.Lognormal(mean=300, sd=20), sj.InverseGaussian(mean=500, shape=90)]
    repairs = [sj.Lognormal(mu=1, sigma=0.2), sj.Gamma(shape=0.3, mean=40), sj.Exponential(mean=1e-4)]
    periods = [(life, repairs[index % 3]) for index, life in enumerate(lives)]
    values, errors = Alternations(periods).curves(times)
    for index, (up, down) in enumerate(periods):
        truth, slack = sj.Alternating(up=up, down=down).measures().availability(times, tolerance=1e-10)
        missed = abs(values[:, index] - [1 - truth[:, 0], truth[:, 2]])
        assert (missed <= errors[:, index] + slack[:, [0, 2]].T).all(), index
    assert np.median(errors) < 1e-10


def test_a_block_too_regular_for_the_quick_curves_is_solved_alone():
    system = {
        "type": "alternating",
        "up": {"type": "gamma", "shape": 900, "mean": 10},
        "down": {"type": "gamma", "shape": 30, "mean": 1},
    }
    found = availability(diagram([{"name": "a", "system": system}], group("top", "a")), times=[10.5, 900])
    truth = availability(system, times=[10.5, 900], tolerance=1e-9)["curve"]
    assert_exact(found, {name: truth[name] for name in ("availability", "expected_failures")})


@pytest.mark.parametrize(
    ("life", "repair"),
    [
        (sj.Weibull(shape=2.5, scale=300), sj.Lognormal(mean=20, sd=15)),
        (sj.Weibull(shape=0.7, scale=900), sj.Deterministic(value=24)),
        (sj.Weibull(shape=2, scale=200, location=50), sj.Uniform(low=5, high=30)),
        (sj.Uniform(low=100, high=400), sj.Exponential(mean=20, location=4)),
        (sj.Uniform(low=300, high=400), sj.Exponential(mean=20)),
        (sj.Uniform(low=100, high=150), sj.Discrete(values=[4, 50])),
    ],
)
def test_a_machine_with_fixed_pm_agrees_with_the_general_solver(life, repair):
    unit = sj.Unit(lifetime=life, repair=repair, recall=sj.Deterministic(value=200), pm=sj.Deterministic(value=3))
    times = np.array([0, 120, 200, 203, 215, 404, 530, 700])
    values, errors = AgeReplacement.of(unit, 700).curves(times, tolerance=1e-8)
    truth, slack = (part[:, [0, 2, 3]] for part in unit.measures().availability(times, tolerance=1e-7))
    assert (abs(values[:, :3] - truth) <= errors[:, :3] + slack).all()
    assert errors.max() < 1e-7


def serviced(age, pm):
    fixed = {"recall": {"type": "deterministic", "value": age}, "pm": {"type": "deterministic", "value": pm}}
    return machine(300, 20) | fixed


def simulated(ages, required, times, runs=40_000):
    """The mean down time and failures of machines that are `serviced`, with their standard errors."""
    rng, changes = np.random.default_rng(5), []
    for age, pm in ages:
        life = rng.exponential(300, (runs, 24))
        periods = [np.minimum(life, age), np.where(life < age, rng.exponential(20, life.shape), pm)]
        changes.append(np.stack(periods, axis=2).reshape(runs, -1).cumsum(axis=1))
    when, step = np.hstack(changes), np.tile([1, -1], 24 * len(ages))
    order = np.lexsort((np.broadcast_to(step, when.shape), when))  # At one moment, services end first.
    when, down = np.take_along_axis(when, order, 1), step[order].cumsum(axis=1) > len(ages) - required
    fails = np.diff(down.astype(int), prepend=0) > 0
    samples = np.array(
        [[(np.diff(np.minimum(when, t)) * down[:, :-1]).sum(axis=1), (fails & (when <= t)).sum(axis=1)] for t in times]
    )
    return samples.mean(axis=2), samples.std(axis=2) / runs**0.5


@pytest.mark.parametrize(("ages", "required"), [([(100, 2)] * 3, 1), ([(100, 2)] * 2, 2), ([(100, 5), (105, 5)], 2)])
def test_blocks_that_stop_at_the_same_moment_are_one_failure(ages, required):
    blocks = [{"name": str(index), "system": serviced(*own)} for index, own in enumerate(ages)]
    times = np.array([99, 100, 105, 350])
    found = availability(diagram(blocks, group("top", [b["name"] for b in blocks], required)), times=times.tolist())
    assert "tolerance_not_met" not in codes(found)
    means, errors = simulated(ages, required, times)
    values = np.column_stack(
        [times * (1 - np.array(found["curve"]["mean_availability"])), found["curve"]["expected_failures"]]
    )
    assert (abs(values - means) <= 4.5 * errors).all()


def test_clockwork_blocks_have_exact_curves():
    def clock(up, down):
        return {
            "type": "alternating",
            "up": {"type": "deterministic", "value": up},
            "down": {"type": "deterministic", "value": down},
        }

    # One is down in [0.9, 1), [1.9, 2) and so on, and the other in [1.8, 2), [3.8, 4) and so on.
    blocks = [{"name": "a", "system": clock(0.9, 0.1)}, {"name": "b", "system": clock(1.8, 0.2)}]
    curve = availability(diagram(blocks, group("top", "ab", 1)), times=[1.9, 41])["curve"]
    assert curve["expected_failures"] == approx([1, 20], abs=1e-7)
    assert curve["mean_availability"] == approx([1, 39 / 41], abs=1e-7)
