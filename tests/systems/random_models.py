"""Seeded random systems. `law(rng, mean)` draws each of their distributions."""

import numpy as np

from tests.reference.laws import erlang, exponential, mixture
from tests.systems import catalogue as make

MARKOVIAN = ("standby", "alternating", "correlated", "partial", "adaptive", "degrading", "k_out_of_n", "switching")
MARKOVIAN += ("unit", "changeover")


def spread(rng, factor, size=None):
    """Between 1 / factor and factor, evenly on a log scale."""
    return np.asarray(factor ** rng.uniform(-1, 1, size)).tolist()


def phase_law(rng, mean):
    """A law of phase type with a few phases, and a mean of about this size."""
    stages = int(rng.integers(2, 5))
    a, b, c = (factor / mean for factor in spread(rng, 3, 3))
    laws = [
        exponential(1 / mean),
        erlang(stages, stages / mean),
        make.gamma(stages, mean),
        mixture((0.9, exponential(3 * a)), (0.1, erlang(2, b / 2))),
        {"type": "phase_type", "initial": [0.75, 0.25], "generator": [[-a - b, a], [c, -2 * c]]},
        {"type": "minimum", "of": [erlang(2, a), exponential(b / 2)]},
        {"type": "two_moment", "mean": mean, "scv": rng.uniform(0.3, 1)},
        {"type": "two_moment", "mean": mean, "scv": rng.uniform(1, 8)},
    ]
    return laws[rng.integers(len(laws))]


def freely_switching(rng, law=phase_law, service=1.0):
    """Any wiring at all: several closed classes, absorbing states, no failure, a start that is down or busy."""
    names = [f"s{i}" for i in range(rng.integers(2, 8))]
    activities = {f"a{i}": (("repair", "pm")[rng.integers(2)], law(rng, service * spread(rng, 2))) for i in range(2)}
    states = {name: (bool(rng.random() < 0.65), (None, None, "a0", "a0", "a1")[rng.integers(5)]) for name in names}
    density = rng.uniform(0.8, 2.2) / len(names)
    transitions = [(a, b, spread(rng, 4)) for a in names for b in names if a != b and rng.random() < density]
    completions = [
        (name, names[target], probability)
        for name in names
        if states[name][1]
        for target, probability in zip(rng.permutation(len(names)), ([1], [0.25, 0.75])[rng.integers(2)], strict=False)
    ]
    used = {activity for _, activity in states.values()}
    return make.state_model(
        states, {name: activities[name] for name in activities if name in used}, transitions, completions
    )


def _degrading(rng, time):
    n = int(rng.integers(1, 4))
    generator = make.wear([(n + 1) * rate for rate in spread(rng, 2, n + 1)], (rng.random(n + 1) ** 2).tolist())
    more = {"pm": time()} if rng.random() < 0.5 else {"pm_by_state": [time() for _ in range(n)]}
    limit = int(rng.integers(1, n + 2))
    preemptions = [
        None,
        {},
        {"repair": time()},
        {"repair": time(), "up_to_state": int(rng.integers(min(limit, n), n + 1))},
    ]
    return make.degrading(generator, limit, time(), preemption=preemptions[rng.integers(4)], **more)


def random_system(kind, rng, service=1.0, law=phase_law):
    """Lives last about 1, and services about `service`."""

    def time(mean=service):
        return law(rng, mean * spread(rng, 2))

    a, b, c, d = spread(rng, 2, 4)
    match kind:
        case "standby":
            return make.standby(time(1), time(), *([time(1), time()] if rng.random() < 0.6 else []))
        case "unit":
            return make.unit(time(1), time(), time(1), time())
        case "changeover":
            faults = dict(
                zip(make.FAULTS, (rng.random(3) * (rng.random(3) < 0.7) * min(service, 1)).tolist(), strict=True)
            )
            return random_system("standby", rng, service, law) | faults | {"recall_waits": bool(rng.random() < 0.5)}
        case "alternating":
            return make.alternating(time(1), time())
        case "correlated":
            return make.correlated(a, time(), b, c / service, rng.uniform(0, 0.03))
        case "partial":
            return make.partial((a, b, c, d), time(), time())
        case "adaptive":
            return make.adaptive(a, b, c / service, c * (1 + d) / service)
        case "degrading":
            return _degrading(rng, time)
        case "k_out_of_n":
            required, spare, crew = (int(number) for number in rng.integers([1, 0, 1], [4, 4, 4]))
            crew = min(crew, required + spare)
            repair = time() if crew == 1 else exponential(c / service)
            return make.k_out_of_n(
                required + spare, required, a / 2, repair, standby_failure_rate=b / 8, repairers=crew
            )
        case "two_speed":
            low, high, switch = (service * np.sort(rng.integers(0, 8, 3)) / 4).tolist()
            ranges = [{"low": low, "high": high + service / 4}, {"low": 3 * service}]
            start = [{}, {"start_fast_above": high}, {"start_fast_within": ranges}][rng.integers(3)]
            switching = [{}, {"switch_fast_above": low}, {"switch_fast_above": switch}][rng.integers(3)]
            return make.two_speed(
                time(1), time(), *[(1, 2), (0.5, 4), (0.8, 1.3)][rng.integers(3)], **start, **switching
            )
        case "switching":
            return freely_switching(rng, law, service)
    raise ValueError(kind)


def any_law(rng, mean):
    """Any type: atoms, kinks, long tails, singular densities. Fixed times are exact in binary, so they can tie."""
    step = 2.0 ** round(np.log2(mean / 4))
    a, b, c = (float(step * steps) for steps in np.sort(rng.choice(np.arange(1, 10), 3, replace=False)))
    laws = [
        make.gamma(spread(rng, 4), mean),
        make.weibull(1.6 * spread(rng, 3), mean),
        make.lognormal(mean, mean * spread(rng, 4) / 2),
        {"type": "inverse_gaussian", "mean": mean, "shape": 2 * mean * spread(rng, 6)},
        make.fixed(b),
        make.uniform(a - step, c),
        make.discrete(a, b, c),
        mixture((0.25, make.fixed(a)), (0.75, make.weibull(2, mean))),
        {"type": "minimum", "of": [make.weibull(3, 2 * mean), make.lognormal(2 * mean, mean)]},
        {"type": "minimum", "of": [exponential(0.5 / mean), make.fixed(c)]},
        phase_law(rng, mean),
    ]
    return laws[rng.integers(len(laws))]
