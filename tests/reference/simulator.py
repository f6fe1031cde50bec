"""An event simulator of the systems, which runs many paths side by side.

A system is a generator of steps. A step is a stretch of time in which nothing changes, with what holds during it
(`up`, `repair`, `pm`, `fast`) and what is counted at its end (`repairs`, `pms`, `visits`, `fast_repairs`).
"""

import numpy as np

from tests.reference.diagrams import diagram
from tests.reference.laws import choose, sample
from tests.reference.paths import Paths


def simulate(system, horizon, paths, seed=1):
    """Paths of a new system, each past the horizon."""
    rng = np.random.default_rng(seed)
    steps, now = [], np.zeros(paths)
    for step in SYSTEMS.get(system["type"], _by_diagram)(system, rng, paths):
        now = now + np.minimum(step.pop("length"), 2 * horizon)
        steps.append(step | {"end": now})
        if now.min() > horizon:
            return Paths(steps, horizon)
    raise AssertionError("a system never ends")


def _alternating(system, rng, size):
    while True:
        yield {"length": sample(system["up"], rng, size), "up": True, "visits": True}
        yield {"length": sample(system["down"], rng, size), "repair": True, "repairs": True}


def _two_units(draw):
    """`draw()` gives a unit's working time, whether it then has failed, and the length of its service."""
    working, failed, service = draw()
    yield {"length": working, "up": True, "visits": True}
    while True:
        working, next_failed, next_service = draw()
        in_time = service <= working
        busy = {"repair": failed, "pm": ~failed}
        done = {"repairs": failed, "pms": ~failed}
        yield {"length": np.minimum(service, working), "up": True, **busy, **_only(in_time, done)}
        yield {"length": abs(working - service), "up": in_time, "visits": in_time, **_only(~in_time, busy | done)}
        failed, service = next_failed, next_service


def _only(where, flags):
    return {name: flag & where for name, flag in flags.items()}


def _stop(system, rng, size, not_before=0):
    """A unit's working time, whether it then has failed, and the length of its service."""
    life, repair = sample(system["lifetime"], rng, size), sample(system["repair"], rng, size)
    if "recall" not in system:
        return life, np.full(size, True), repair
    recall, pm = np.maximum(sample(system["recall"], rng, size), not_before), sample(system["pm"], rng, size)
    return np.minimum(life, recall), life <= recall, np.where(life <= recall, repair, pm)


def _served(failed, where):
    """The flags of a service's last stretch."""
    return _only(where, {"repair": failed, "pm": ~failed, "repairs": failed, "pms": ~failed})


def _unit(system, rng, size):
    while True:
        working, failed, service = _stop(system, rng, size)
        yield {"length": working, "up": True, "visits": True}
        yield {"length": service, **_served(failed, True)}


def _standby(system, rng, size):
    """Each round: a unit works beside the other's service; then the rest of both; then a failed takeover, if any."""
    service, failed, busy = np.zeros(size), np.full(size, False), np.full(size, False)
    while True:
        working, next_failed, next_service = _stop(system, rng, size, service * system.get("recall_waits", False))
        in_time = service <= working
        beside = _served(failed, busy & in_time) | _only(busy, {"repair": failed, "pm": ~failed})
        yield {"length": np.minimum(service, working), "up": True, **beside}
        yield {"length": abs(working - service), "up": in_time, "visits": in_time, **_served(failed, ~in_time)}
        chance = np.exp(-system.get("dormant_failure_rate", 0) * abs(working - service))
        chance *= 1 - system.get("start_failure_probability", 0)
        chance *= 1 - system.get("common_cause_fraction", 0) * next_failed
        stuck = (service < working) & (rng.random(size) >= chance)
        yield {"length": next_service * stuck, "up": in_time & ~stuck, **_served(next_failed, stuck)}
        service = np.where(stuck, sample(system["repair"], rng, size), next_service)
        failed, busy = next_failed | stuck, np.full(size, True)


def _inspected(system, rng, size):
    """Each round runs to the end of the next test that is taken, and of its repair."""
    interval, duration = system["interval"], system.get("test_duration", 0)
    now, test, up = np.zeros(size), np.full(size, float(system.get("first_test", interval))), np.full(size, True)
    while True:
        life = rng.exponential(size=size) / system["failure_rate"]
        failed = life < test - now
        repair = failed * (sample(system["repair"], rng, size) if "repair" in system else 0)
        for length, flags in [
            (np.minimum(life, test - now), {"up": True}),
            (failed * (test - now - life), {"visits": True}),
            (np.full(size, float(duration)), {"pm": True, "pms": True}),
            (repair, {"repair": True, "repairs": failed}),
        ]:
            up = np.where(length > 0, flags.get("up", False), up)  # What takes no time changes nothing.
            yield flags | {"length": length, "up": up}
        now, test = test + duration + repair, test + interval * np.maximum(np.ceil((duration + repair) / interval), 1)


def _correlated_standby(system, rng, size):
    """Given the time x to recall, the paper's density makes the PM a gamma time of 1 + Poisson(α·r·x) stages."""
    alpha, r = system["alpha"], system["correlation"]

    def draw():
        life = rng.exponential(size=size) / system["failure_rate"]
        recall = rng.exponential(size=size) / (alpha * (1 - r))
        pm = rng.gamma(1 + rng.poisson(alpha * r * recall)) / system["beta"]
        failed = life <= recall
        return np.minimum(life, recall), failed, np.where(failed, sample(system["repair"], rng, size), pm)

    return _two_units(draw)


def _two_speed_repair(system, rng, size):
    policy, slow_speed, fast_speed = system.get("policy") or {}, system["slow_speed"], system["fast_speed"]
    ranges = policy.get("start_fast_within") or [{"low": _limit(policy, "start_fast_above")}]

    def draw():
        work = sample(system["work"], rng, size)
        return work, np.any([(part["low"] < work) & (work <= _limit(part, "high")) for part in ranges], axis=0)

    work, fast = draw()
    yield {"length": sample(system["lifetime"], rng, size), "up": True, "visits": True, "fast_repairs": fast}
    while True:
        life, speed = sample(system["lifetime"], rng, size), np.where(fast, fast_speed, slow_speed)
        left = work - speed * life
        late = left > 0
        switch = late & ~fast & (left > _limit(policy, "switch_fast_above"))
        first = {"up": True, "repair": True, "fast": fast, "repairs": ~late, "fast_repairs": switch}
        yield {"length": np.minimum(life, work / speed), **first}
        second = {"up": ~late, "repair": late, "fast": late & (fast | switch), "repairs": late, "visits": ~late}
        work, fast = draw()
        yield {"length": abs(left) / np.where(switch, fast_speed, speed), **second, "fast_repairs": fast}


def _limit(fields, name):
    return np.inf if fields.get(name) is None else fields[name]


def _by_diagram(system, rng, size):
    [(_, initial)], rules = diagram(system)
    index = {state: i for i, state in enumerate(rules)}
    durations = {rule.service: rule.duration for rule in rules.values() if rule.kind}
    service = np.array([list(durations).index(rule.service) if rule.kind else -1 for rule in rules.values()])
    up = np.array([rule.up for rule in rules.values()])
    repair, pm = (np.array([rule.kind == kind for rule in rules.values()]) for kind in ("repair", "pm"))

    # Rows 0 to n − 1 hold each state's moves, and rows n to 2n − 1 its completions.
    options = [rule.moves for rule in rules.values()] + [rule.then for rule in rules.values()]
    weights = np.zeros((len(options), max(1, *map(len, options))))
    targets = np.zeros(weights.shape, int)
    for row, choices in enumerate(options):
        for column, (weight, target) in enumerate(choices or [(1e-300, list(rules)[row % len(rules)])]):
            weights[row, column], targets[row, column] = weight, index[target]
    rate = weights.sum(axis=1)

    state, clock, begins = np.full(size, index[initial]), np.zeros(size), np.full(size, True)
    while True:
        clock[service[state] < 0] = np.inf
        for number, duration in enumerate(durations.values()):
            if (chosen := np.flatnonzero(begins & (service[state] == number))).size:
                clock[chosen] = sample(duration, rng, chosen.size)
        wait = rng.exponential(size=size) / rate[state]
        done = clock <= wait
        row = state + len(rules) * done
        onward = targets[row, choose(rng, weights[row])]
        yield {
            "length": np.minimum(wait, clock),
            "up": up[state],
            "repair": repair[state],
            "pm": pm[state],
            "repairs": done & repair[state],
            "pms": done & pm[state],
            "visits": (service[state] < 0) & (service[onward] >= 0),
        }
        state, clock, begins = onward, clock - wait, done | (service[onward] != service[state])


SYSTEMS = {
    "alternating": _alternating,
    "unit": _unit,
    "inspected": _inspected,
    "standby": _standby,
    "correlated_standby": _correlated_standby,
    "two_speed_repair": _two_speed_repair,
}
