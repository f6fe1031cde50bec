"""Distributions and systems for the tests. The systems fail often, so that a short simulation sees everything."""

from tests.reference.laws import erlang, exponential, mixture


def weibull(shape, scale):
    return {"type": "weibull", "shape": shape, "scale": scale}


def gamma(shape, mean):
    return {"type": "gamma", "shape": shape, "mean": mean}


def lognormal(mean, sd):
    return {"type": "lognormal", "mean": mean, "sd": sd}


def fixed(value):
    return {"type": "deterministic", "value": value}


def uniform(low, high):
    return {"type": "uniform", "low": low, "high": high}


def discrete(*values):
    return {"type": "discrete", "values": list(values)}


def standby(lifetime, repair, recall=None, pm=None, **changeover):
    return unit(lifetime, repair, recall, pm) | {"type": "standby"} | changeover


def unit(lifetime, repair, recall=None, pm=None):
    return {"type": "unit", "lifetime": lifetime, "repair": repair} | ({"recall": recall, "pm": pm} if pm else {})


def inspected(failure_rate, interval, **more):
    return {"type": "inspected", "failure_rate": failure_rate, "interval": interval} | more


def alternating(up, down):
    return {"type": "alternating", "up": up, "down": down}


def k_out_of_n(units, required, failure_rate, repair, **more):
    return {
        "type": "k_out_of_n",
        "units": units,
        "required": required,
        "failure_rate": failure_rate,
        "repair": repair,
    } | more


def two_speed(lifetime, work, slow=1, fast=2.5, **policy):
    system = {"type": "two_speed_repair", "lifetime": lifetime, "work": work, "slow_speed": slow, "fast_speed": fast}
    return system | {"policy": policy}


def correlated(failure_rate, repair, alpha, beta, correlation):
    system = {"type": "correlated_standby", "failure_rate": failure_rate, "repair": repair}
    return system | {"alpha": alpha, "beta": beta, "correlation": correlation}


def partial(rates, repair, pm):
    names = ("failure_rate", "partial_failure_rate", "degraded_failure_rate", "recall_rate")
    return {"type": "partial_failure", "repair": repair, "pm": pm} | dict(zip(names, rates, strict=True))


def adaptive(*rates):
    names = ("failure_rate", "failure_rate_alone", "repair_rate", "emergency_repair_rate")
    return {"type": "adaptive_standby"} | dict(zip(names, rates, strict=True))


def wear(onward, shocks):
    """The generator of a unit that moves from state i to i + 1 at rate onward[i], and fails at rate shocks[i]."""
    rows = [[0.0] * (len(onward) + 1) for _ in range(len(onward) + 1)]
    for state, (rate, shock) in enumerate(zip(onward, shocks, strict=True)):
        rows[state][state + 1] += rate
        rows[state][-1] += shock
        rows[state][state] = -(rate + shock)
    return rows


def degrading(generator, control_limit, repair, **more):
    return {
        "type": "degrading_standby",
        "generator": generator,
        "control_limit": control_limit,
        "repair": repair,
    } | more


def state_model(states, activities, transitions, completions):
    """States are {name: (up, activity)}, the first initial; activities {name: (kind, duration)}; moves are triples."""
    return {
        "type": "state_model",
        "states": [{"name": name, "up": up, "activity": activity} for name, (up, activity) in states.items()],
        "activities": [{"name": name, "kind": kind, "duration": law} for name, (kind, law) in activities.items()],
        "transitions": [{"source": a, "target": b, "rate": rate} for a, b, rate in transitions if rate],
        "completions": [{"source": a, "target": b, "probability": p} for a, b, p in completions],
        "initial": next(iter(states)),
    }


def workshop(repair, inspection, way_back=0.4):
    """A clock that runs over moves there and back, one that is dropped, a repair that may fail, and idle down time."""
    return state_model(
        {
            "good": (True, None),
            "inspected": (True, "inspection"),
            "limping": (True, "repair"),
            "stalled": (False, "repair"),
            "unnoticed": (False, None),
        },
        {"repair": ("repair", repair), "inspection": ("pm", inspection)},
        [
            ("good", "inspected", 0.7),
            ("good", "limping", 0.5),
            ("good", "unnoticed", 0.2),
            ("inspected", "limping", 0.6),
            ("limping", "stalled", 1.1),
            ("stalled", "limping", way_back),
            ("unnoticed", "stalled", 2),
        ],
        [("inspected", "good", 1), ("limping", "good", 0.8), ("limping", "limping", 0.2), ("stalled", "inspected", 1)],
    )


# One of each type, with means near 1.
LAWS = {
    "exponential": {"type": "exponential", "mean": 0.9},
    "erlang": {"type": "erlang", "stages": 3, "mean": 1.1},
    "gamma": {"type": "gamma", "shape": 0.6, "scale": 1.5},
    "weibull": {"type": "weibull", "shape": 2.5, "mean": 1.2},
    "lognormal": {"type": "lognormal", "mu": -0.2, "sigma": 0.6},
    "inverse_gaussian": {"type": "inverse_gaussian", "mean": 0.9, "shape": 2},
    "normal": {"type": "normal", "mean": 0.9, "sd": 0.6},
    "with a location": {"type": "weibull", "shape": 1.5, "mean": 1.1, "location": 0.25},
    "deterministic": fixed(0.75),
    "uniform": uniform(0.25, 1.5),
    "discrete": {"type": "discrete", "values": [0.5, 2, 1], "probabilities": [0.5, 0.2, 0.3]},
    "phase_type": {"type": "phase_type", "initial": [0.7, 0.3], "generator": [[-3, 2], [0.5, -1.5]]},
    "mixture": mixture((0.3, fixed(0.5)), (0.7, weibull(2, 1.4))),
    "minimum": {"type": "minimum", "of": [weibull(3, 1.6), exponential(0.4)]},
    "two_moment": {"type": "two_moment", "mean": 1, "scv": 0.4},
}

WEAR = wear([2, 3, 3, 2], [0.1, 0.3, 0.6, 0])
PMS = [uniform(0.25, 0.75), gamma(2.5, 0.6), lognormal(0.8, 0.4)]
FAULTS = {"start_failure_probability": 0.1, "dormant_failure_rate": 0.4, "common_cause_fraction": 0.2}

SYSTEMS = {
    "standby": standby(weibull(2.5, 1.5), lognormal(1.2, 0.7), fixed(1.25), uniform(0.25, 1)),
    "standby with ties": standby(discrete(0.5, 1, 2), discrete(0.5, 1, 1.5), fixed(1), fixed(1)),
    "faulty changeover": standby(weibull(2.5, 1.5), lognormal(0.7, 0.4), fixed(1.25), fixed(0.25), **FAULTS),
    "waiting recall": standby(
        weibull(2.5, 1.5), lognormal(1.2, 0.7), fixed(0.75), uniform(0.25, 1), **FAULTS, recall_waits=True
    ),
    "changeover with ties": standby(
        discrete(0.5, 1, 2), discrete(0.5, 1, 1.5), fixed(1), discrete(0.5, 1), **FAULTS, recall_waits=True
    ),
    "unit": unit(weibull(2.5, 1.5), lognormal(1.2, 0.7), fixed(1.25), fixed(0.25)),
    "inspected": inspected(0.7, 1, first_test=0.625, test_duration=0.125, repair=weibull(0.8, 0.7)),
    "inspected with ties": inspected(0.9, 0.5, test_duration=0.125, repair=discrete(0.125, 0.375, 0.4375, 1.25)),
    "inspected at once": inspected(1.2, 1, first_test=1.3125),
    "correlated": correlated(0.4, LAWS["inverse_gaussian"], 1.6, 2.4, 0.6),
    "partial failure": partial((0.5, 1.1, 0.9, 1.3), weibull(1.7, 1.2), fixed(0.5)),
    "adaptive": adaptive(1.2, 0.7, 0.9, 2.1),
    "two speeds, limits": two_speed(weibull(2, 1.1), gamma(2, 1.5), start_fast_above=2, switch_fast_above=0.4),
    "two speeds, ranges": two_speed(
        gamma(3, 1),
        lognormal(1.5, 1),
        0.8,
        2,
        start_fast_within=[{"low": 0.8, "high": 1.2}, {"low": 3}],
        switch_fast_above=0.6,
    ),
    "two speeds, ties": two_speed(
        discrete(0.5, 1), discrete(0.5, 1, 1.5, 2, 3), 1, 2, start_fast_above=2, switch_fast_above=0.5
    ),
    "degrading": degrading(WEAR, 2, weibull(2, 1.3), pm_by_state=PMS),
    "degrading, two limits": degrading(
        WEAR, 1, weibull(2, 1.3), pm_by_state=PMS, preemption={"repair": lognormal(1.5, 0.5), "up_to_state": 2}
    ),
    "alternating": alternating(weibull(0.8, 1.5), lognormal(0.6, 0.4)),
    "warm spares": k_out_of_n(4, 2, 0.5, uniform(0.5, 1.25), standby_failure_rate=0.2),
    "two repairers": k_out_of_n(5, 3, 0.6, exponential(0.8), standby_failure_rate=0.1, repairers=2),
    "state model": workshop(erlang(2, 2), fixed(0.5)),
}

ECONOMICS = {
    "up_revenue_rate": 9,
    "downtime_cost_rate": 4,
    "repair_cost_rate": 2,
    "pm_cost_rate": 1.5,
    "cost_per_system_failure": 3,
    "cost_per_repair": 1.2,
    "cost_per_pm": 0.7,
    "cost_per_visit": 2.3,
}


def economics_of(system):
    fast = {"fast_repair_cost_rate": 5, "cost_per_fast_repair": 3.1}
    return ECONOMICS | (fast if system["type"] == "two_speed_repair" else {})
