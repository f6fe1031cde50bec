"""Each system's rules, as states with exponential moves and at most one running service.

`diagram` finds the states by following the rules from a new system. For `standby`, `unit` and `alternating` that needs
phase-type lives, so the simulator has its own rules for those. `two_speed_repair` and `inspected` have no diagram.
"""

from dataclasses import dataclass, field

from tests.reference.laws import exponential, phases


@dataclass
class Rule:
    """What can happen in one state. The service's clock runs on over a move to a state with the same `service`."""

    up: bool
    moves: list = field(default_factory=list)  # (rate, state)
    service: object = None
    kind: str | None = None  # "repair" or "pm"
    duration: dict | None = None
    then: list = field(default_factory=list)  # (probability, state), when the service completes
    visit_follows: bool = False  # The next service finds the repairer just idle.


def diagram(system):
    """The starting states as (probability, state), and the rule of every state that can be reached."""
    start, rule_of = RULES[system["type"]](system)
    rules, waiting = {}, [state for _, state in start]
    while waiting:
        state = waiting.pop()
        if state not in rules:
            rule = rules[state] = rule_of(state)
            rule.moves = [move for move in rule.moves if move[0] > 0]
            rule.then = [move for move in rule.then if move[0] > 0]
            waiting += [target for _, target in rule.moves + rule.then]
    return start, rules


def _state_model(system):
    states = {state["name"]: state for state in system["states"]}
    activities = {activity["name"]: activity for activity in system.get("activities", [])}

    def rule(name):
        moves = [(move["rate"], move["target"]) for move in system["transitions"] if move["source"] == name]
        activity = activities.get(states[name].get("activity"))
        if activity is None:
            return Rule(states[name]["up"], moves)
        then = [(end.get("probability", 1), end["target"]) for end in system["completions"] if end["source"] == name]
        return Rule(states[name]["up"], moves, activity["name"], activity["kind"], activity["duration"], then)

    return [(1, system["initial"])], rule


def _adaptive_standby(system):
    def rule(failed):
        if failed == 0:
            return Rule(True, [(system["failure_rate"], 1)])
        if failed == 1:
            repair = exponential(system["repair_rate"])
            return Rule(True, [(system["failure_rate_alone"], 2)], "usual", "repair", repair, [(1, 0)])
        return Rule(False, [], "emergency", "repair", exponential(system["emergency_repair_rate"]), [(1, 1)])

    return [(1, 0)], rule


def _k_out_of_n(system):
    def rule(failed):
        spare = system["units"] - system["required"] - failed
        rate = system["required"] * system["failure_rate"] + spare * system.get("standby_failure_rate", 0)
        moves = [(rate, failed + 1)] if spare >= 0 else []
        busy = min(failed, system.get("repairers", 1))
        if busy == 0:
            return Rule(True, moves)
        repair = system["repair"] if busy == 1 else exponential(busy * phases(system["repair"])[2].item())
        return Rule(spare >= 0, moves, busy, "repair", repair, [(1, failed - 1)])

    return [(1, 0)], rule


def _partial_failure(system):
    """A state is the condition of the two units, the one that works or waits first."""

    def stops(other, need):
        """The working unit now needs a repair or a PM."""
        return (need, other) if other in ("repair", "pm") else (other, need)

    def rule(state):
        first, other = state
        if first == "good":
            worn = ("good", "worn") if other == "good" else ("worn", other)
            moves = [(system["failure_rate"], stops(other, "repair")), (system["partial_failure_rate"], worn)]
        elif first == "worn":
            moves = [
                (system["degraded_failure_rate"], stops(other, "repair")),
                (system["recall_rate"], stops(other, "pm")),
            ]
        else:
            moves = []
        if other in ("good", "worn"):
            return Rule(True, moves)
        return Rule(first in ("good", "worn"), moves, other, other, system[other], [(1, ("good", first))])

    return [(1, ("good", "good"))], rule


def _degrading_standby(system):
    """A state is the working unit's wear, and the type of service: the serviced unit's wear, or n + 2."""
    generator, limit, preemption = system["generator"], system["control_limit"], system.get("preemption")
    failed = len(generator) - 1

    def settle(wear, service):
        if service is None:
            return (0, wear) if wear >= limit else (wear, None)
        if wear == failed and service < failed and preemption is not None:
            return (service, failed + 1) if service <= preemption.get("up_to_state", failed) else (wear, service)
        return wear, service

    def rule(state):
        wear, service = state
        moves = [(generator[wear][worse], settle(worse, service)) for worse in range(wear + 1, failed + 1)]
        if service is None:
            return Rule(True, moves)
        if service < failed:
            kind, duration = "pm", system.get("pm") or system["pm_by_state"][service - 1]
        else:
            kind, duration = "repair", (service > failed and preemption.get("repair")) or system["repair"]
        return Rule(wear < failed, moves, service, kind, duration, [(1, settle(wear, None))])

    return [(1, (0, None))], rule


def _pair(fresh, events, service_of):
    """Two units and one repairer. A state is (the worker's phase, the service running, the service waiting).

    `events(phase)` lists (rate, next phase, None) and (rate, None, service needed).
    """

    def install(service):
        return [(p, (phase, service, None)) for p, phase in fresh]

    def rule(state):
        phase, service, waiting = state
        moves = []
        for rate, onward, need in [] if waiting else events(phase):
            if need is None:
                moves.append((rate, (onward, service, None)))
            elif service:
                moves.append((rate, (None, service, need)))
            else:
                moves += [(rate * p, target) for p, target in install(need)]
        if service is None:
            return Rule(True, moves)
        kind, duration = service_of(service)
        then = install(waiting) if waiting else [(1, (phase, None, None))]
        return Rule(not waiting, moves, service, kind, duration, then)

    return install(None), rule


def _ageing(system):
    """A working unit's starting phases and its events, as `_pair` takes them. The age None is a recall that waits."""
    life_start, life_moves, fails = phases(system["lifetime"])
    age_start, age_moves, recalls = phases(system["recall"]) if "recall" in system else ([1], [[0]], [0])

    def events(phase):
        life, age = phase
        wear = [
            *[(rate, (onward, age), None) for onward, rate in enumerate(life_moves[life])],
            (fails[life], None, "repair"),
        ]
        if age is None:
            return wear
        return [
            *wear,
            *[(rate, (life, onward), None) for onward, rate in enumerate(age_moves[age])],
            (recalls[age], None, "pm"),
        ]

    return [(p * q, (i, j)) for i, p in enumerate(life_start) for j, q in enumerate(age_start) if p * q > 0], events


def _unit(system):
    fresh, events = _ageing(system)

    def rule(state):
        if state in ("repair", "pm"):
            return Rule(False, [], state, state, system[state], fresh)
        return Rule(True, [(rate, need or onward) for rate, onward, need in events(state)])

    return fresh, rule


def _standby(system):
    """A state is the worker's phase, and the other unit: ready, dead or in a service. Or it is ("down", now, next)."""
    fresh, events = _ageing(system)
    start, common = system.get("start_failure_probability", 0), system.get("common_cause_fraction", 0)

    def install(other):
        return [(p, (phase, other)) for p, phase in fresh]

    def stop(phase, other, need):
        if other in ("repair", "pm"):
            return [
                (1, ((phase[0], None), other) if need == "pm" and system.get("recall_waits") else ("down", other, need))
            ]
        misses = 1 if other == "dead" else start + (1 - start) * common * (need == "repair")
        return [(misses, ("down", need, "repair")), *[((1 - misses) * p, target) for p, target in install(need)]]

    def rule(state):
        if state[0] == "down":
            return Rule(False, [], state[1], state[1], system[state[1]], install(state[2]))
        phase, other = state
        moves = [
            (rate * p, target)
            for rate, onward, need in events(phase)
            for p, target in (stop(phase, other, need) if need else [(1, (onward, other))])
        ]
        if other in ("ready", "dead"):
            return Rule(True, [*moves, (system.get("dormant_failure_rate", 0) * (other == "ready"), (phase, "dead"))])
        due = phase[1] is None
        return Rule(True, moves, other, other, system[other], install("pm") if due else [(1, (phase, "ready"))], due)

    return install("ready"), rule


def _correlated_standby(system):
    """The phase counts the stages of the time to recall; the PM takes as many. Counts beyond 1e-12 are cut off."""
    r, alpha = system["correlation"], system["alpha"]

    def events(stage):
        onward = r if r**stage > 1e-12 else 0
        return [
            (system["failure_rate"], None, "repair"),
            (alpha * onward, stage + 1, None),
            (alpha * (1 - onward), None, stage),
        ]

    def service_of(service):
        if service == "repair":
            return "repair", system["repair"]
        return "pm", {"type": "erlang", "stages": service, "rate": system["beta"]}

    return _pair([(1, 1)], events, service_of)


def _alternating(system):
    start, moves, exits = phases(system["up"])
    fresh = [(p, phase) for phase, p in enumerate(start) if p > 0]

    def rule(phase):
        if phase == "down":
            return Rule(False, [], "repair", "repair", system["down"], fresh)
        return Rule(True, [*zip(moves[phase], range(len(start)), strict=True), (exits[phase], "down")])

    return fresh, rule


RULES = {
    "state_model": _state_model,
    "adaptive_standby": _adaptive_standby,
    "k_out_of_n": _k_out_of_n,
    "partial_failure": _partial_failure,
    "degrading_standby": _degrading_standby,
    "standby": _standby,
    "unit": _unit,
    "correlated_standby": _correlated_standby,
    "alternating": _alternating,
}
