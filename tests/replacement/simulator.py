"""An event simulator for one part under each policy, written from the contract. It shares no code with the solver."""

import numpy as np
from scipy import linalg, stats

TIE = 1e-9
GRID = np.linspace(0, 60, 60_001)


def survival(law, t):
    """P(life > t), from SciPy's distributions."""
    kind = law["type"]
    if kind == "mixture":
        return sum(one["weight"] * survival(one["distribution"], t) for one in law["components"])
    if kind == "minimum":
        return np.prod([survival(one, t) for one in law["of"]], axis=0)
    if kind == "deterministic":
        return 1.0 * (t < law["value"] - TIE)
    if kind == "discrete":
        return sum(p * (t < value - TIE) for value, p in zip(law["values"], law["probabilities"], strict=True))
    if kind == "phase_type":
        rates, vectors = linalg.eig(law["generator"])
        return (np.exp(np.multiply.outer(t, rates)) @ (law["initial"] @ vectors * linalg.inv(vectors).sum(axis=1))).real
    if kind == "two_moment":
        p = (1 + np.sqrt((law["scv"] - 1) / (law["scv"] + 1))) / 2
        return sum(q * np.exp(-2 * q * t / law["mean"]) for q in (p, 1 - p))
    return {
        "exponential": lambda: stats.expon(scale=1 / law["rate"]),
        "erlang": lambda: stats.gamma(law["stages"], scale=law["mean"] / law["stages"]),
        "gamma": lambda: stats.gamma(law["shape"], scale=1 / law["rate"]),
        "weibull": lambda: stats.weibull_min(law["shape"], scale=law["scale"]),
        "lognormal": lambda: stats.lognorm(law["sigma"], scale=np.exp(law["mu"])),
        "inverse_gaussian": lambda: stats.invgauss(law["mean"] / law["shape"], scale=law["shape"]),
        "uniform": lambda: stats.uniform(law["low"], law["high"] - law["low"]),
    }[kind]().sf(t)


class Life:
    """Draws the age at failure of parts that have reached given ages, by inverting a table of the survival."""

    def __init__(self, law):
        self.ages = np.sort(np.concatenate([GRID, GRID[1:] - 2 * TIE, np.geomspace(1e-8, 9e-4, 200)]))
        self.hazard = -np.log(np.maximum(survival(law, self.ages), 1e-300))

    def draw(self, age, rng):
        reached = np.interp(age + TIE, self.ages, self.hazard)
        return np.interp(reached + rng.exponential(size=len(age)), self.hazard, self.ages)


def simulate(component, end, runs, rng):
    """The run, the time and whether it is a failure, for every event up to `end`."""
    life, policy = Life(component["lifetime"]), component["policy"]
    repaired = "minimal_repair" in (policy["type"], policy.get("on_failure"))
    run, now, age = np.arange(runs), np.zeros(runs), np.full(runs, float(component.get("age", 0)))
    blocks, repaired_to = np.ones(runs), np.zeros(runs)
    events = []
    while len(run):
        failure = now + life.draw(age, rng) - age
        due = np.full(len(run), np.inf)
        if policy["type"] == "age":
            due = now + np.maximum(policy["interval"] - age, 0)
        elif "interval" in policy:
            due = blocks * policy["interval"]
        failed = failure <= due + 10 * TIE
        then = np.where(failed, failure, due)
        reached = age + then - now
        if policy.get("model") == "kijima_1":
            age = repaired_to = failed * (repaired_to + policy["age_kept"] * (reached - repaired_to))
        elif policy.get("model") == "kijima_2":
            age = failed * policy["age_kept"] * reached
        else:
            age = np.where(failed & repaired, reached + 2 * TIE, 0)
        going = then <= end + 1e3 * TIE
        run, now, age, blocks = run[going], then[going], age[going], (blocks + ~failed)[going]
        repaired_to = repaired_to[going]
        events.append((run, now, failed[going]))
    return tuple(np.concatenate(column) for column in zip(*events, strict=True))


def totals(events, runs, edges, failure, preventive, discount=0.0):
    """Periods × runs: the discounted worth of the events in each period."""
    run, time, failed = events
    period = np.maximum(np.searchsorted(edges, time - 1e3 * TIE), 1 if edges[0] == 0 else 0)
    worth = np.where(failed, failure, preventive) * np.exp(-discount * time)
    return np.bincount(period * runs + run, worth, (len(edges) + 1) * runs).reshape(-1, runs)[1:-1]
