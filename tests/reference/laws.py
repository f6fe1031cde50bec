"""The distributions, read from their JSON: samples, survival functions and phase-type forms.

Nothing in this folder imports the product.
"""

import math

import numpy as np
from scipy import integrate, linalg, optimize, stats


def exponential(rate):
    return {"type": "exponential", "rate": rate}


def erlang(stages, rate):
    return {"type": "erlang", "stages": stages, "rate": rate}


def mixture(*parts):
    return {"type": "mixture", "components": [{"weight": w, "distribution": law} for w, law in parts if w > 0]}


def two_moment_fit(mean, scv, family=None, stages=None):
    """The mixture with these moments. Weights come from root finding, not from the textbook's formulas."""
    if scv == 0:
        return {"type": "deterministic", "value": mean}
    if scv == 1 and family != "erlang_exponential":
        return exponential(1 / mean)
    family = family or ("balanced_means" if scv > 1 else "erlang_pair")
    if family == "balanced_means":
        p = optimize.brentq(lambda p: p * (1 - p) - 0.5 / (1 + scv), 0, 0.5, xtol=1e-300, rtol=1e-15)
        return mixture((p, exponential(2 * p / mean)), (1 - p, exponential(2 * (1 - p) / mean)))
    if family == "gamma_normalized":
        root = math.sqrt((scv - 0.5) / (scv + 1))
        fast, slow = 2 / mean * (1 + root), 2 / mean * (1 - root)
        onward = (mean - 1 / fast) * slow
        return {"type": "phase_type", "initial": [1, 0], "generator": [[-fast, fast * onward], [0, -slow]]}
    if family == "erlang_pair":
        many = max(2, math.ceil(1 / scv))
        few = many - 1
    else:
        few, many = 1, stages or next(k for k in range(2, 10_000) if 1 / k <= scv <= (k * k + 4) / (4 * k))

    def excess(p):
        first = p * few + (1 - p) * many
        return (p * few * (few + 1) + (1 - p) * many * (many + 1)) / first**2 - 1 - scv

    peak = max(1, optimize.minimize_scalar(lambda p: -excess(p), bounds=(0, 1)).x, key=excess)
    p = 0 if excess(0) >= 0 else optimize.brentq(excess, 0, peak, xtol=1e-300, rtol=1e-15)
    rate = (p * few + (1 - p) * many) / mean
    return mixture((p, erlang(few, rate)), (1 - p, erlang(many, rate)))


def _plain(law):
    """The law, with fits and fixed times written in terms of the other types."""
    if law["type"] == "two_moment":
        law = two_moment_fit(law["mean"], law["scv"], law.get("family"), law.get("stages"))
    if law["type"] == "deterministic":
        return {"type": "discrete", "values": [law["value"]]}
    return law


def _gamma(law):
    shape, mean = law.get("shape", law.get("stages", 1)), law.get("mean", 0) - law.get("location", 0)
    return shape, law["scale"] if "scale" in law else 1 / law["rate"] if "rate" in law else mean / shape


def _continuous(law):
    """A family of SciPy's and its arguments: shapes, location, scale."""
    location = law.get("location", 0)
    mean = law.get("mean", 0) - location
    match law["type"]:
        case "exponential" | "erlang" | "gamma":
            shape, scale = _gamma(law)
            return stats.gamma, (shape, location, scale)
        case "weibull":
            scale = law.get("scale") or mean / math.gamma(1 + 1 / law["shape"])
            return stats.weibull_min, (law["shape"], location, scale)
        case "lognormal" if "mu" in law:
            return stats.lognorm, (law["sigma"], location, math.exp(law["mu"]))
        case "lognormal":
            spread = 1 + (law["sd"] / mean) ** 2
            return stats.lognorm, (math.sqrt(math.log(spread)), location, mean / math.sqrt(spread))
        case "normal":
            return stats.truncnorm, (-mean / law["sd"], np.inf, mean, law["sd"])
        case "inverse_gaussian":
            return stats.invgauss, (law["mean"] / law["shape"], 0, law["shape"])
        case "uniform":
            return stats.uniform, (law["low"], law["high"] - law["low"])
    raise ValueError(law["type"])


def _atoms(law):
    values = np.array(law["values"], float)
    return values, np.array(law.get("probabilities") or [1 / len(values)] * len(values))


def _parts(law):
    return [part["weight"] for part in law["components"]], [part["distribution"] for part in law["components"]]


def choose(rng, weights):
    """For each row of weights, a column drawn in proportion."""
    total = np.cumsum(weights, axis=1)
    return (rng.random((len(total), 1)) * total[:, -1:] >= total).sum(axis=1)


def sample(law, rng, size):
    law = _plain(law)
    match law["type"]:
        case "discrete":
            values, weights = _atoms(law)
            return rng.choice(values, size, p=weights)
        case "minimum":
            return np.min([sample(mode, rng, size) for mode in law["of"]], axis=0)
        case "mixture":
            weights, parts = _parts(law)
            return np.choose(rng.choice(len(parts), size, p=weights), [sample(part, rng, size) for part in parts])
        case "phase_type":
            rates = np.array(law["generator"], float)
            moves = np.column_stack([rates, -rates.sum(axis=1)]).clip(0)
            phase, total = rng.choice(len(rates), size, p=law["initial"]), np.zeros(size)
            while (busy := np.flatnonzero(phase < len(rates))).size:
                total[busy] += rng.exponential(size=busy.size) / -rates.diagonal()[phase[busy]]
                phase[busy] = choose(rng, moves[phase[busy]])
            return total
    family, arguments = _continuous(law)
    return family.rvs(*arguments, size=size, random_state=rng)


def expm(matrix):
    """SciPy's shortcut for triangular matrices loses digits when two rates nearly agree; the added block avoids it."""
    return linalg.expm(linalg.block_diag(matrix, [[0, 1], [-1, 0]]))[:-2, :-2]


def _in_phase(law, times):
    """The chance of each phase at each time. The generator must have distinct eigenvalues."""
    values, vectors = linalg.eig(law["generator"])
    return ((law["initial"] @ vectors * np.exp(times[..., None] * values)) @ linalg.inv(vectors)).real


def survival(law, times):
    """P(X > t)."""
    law, times = _plain(law), np.asarray(times, float)
    match law["type"]:
        case "discrete":
            values, weights = _atoms(law)
            return (values > times[..., None]) @ weights
        case "minimum":
            return np.prod([survival(mode, times) for mode in law["of"]], axis=0)
        case "mixture":
            return sum(weight * survival(part, times) for weight, part in zip(*_parts(law), strict=True))
        case "phase_type":
            return _in_phase(law, times).sum(axis=-1)
    family, arguments = _continuous(law)
    return family.sf(times, *arguments)


def cdf(law, times):
    """P(X ≤ t). For the types that SciPy has, a tiny value keeps its digits."""
    if law["type"] == "minimum":
        return sum(cdf(mode, times) * survival(law | {"of": law["of"][:i]}, times) for i, mode in enumerate(law["of"]))
    if law["type"] in ("discrete", "deterministic", "mixture", "phase_type", "two_moment"):
        return 1 - survival(law, times)
    family, arguments = _continuous(law)
    return family.cdf(times, *arguments)


def phases(law):
    """A phase-type law's starting probabilities, rates between phases (no diagonal), and rates of finishing."""
    law = _plain(law)
    match law["type"]:
        case "phase_type":
            rates = np.array(law["generator"], float)
            return np.array(law["initial"], float), rates.clip(0), np.array([max(0, -math.fsum(row)) for row in rates])
        case "mixture":
            weights, parts = _parts(law)
            starts, moves, exits = zip(*map(phases, parts), strict=True)
            start = np.concatenate([weight * start for weight, start in zip(weights, starts, strict=True)])
            return start, linalg.block_diag(*moves), np.concatenate(exits)
        case "minimum":
            start, moves, exits = phases(law["of"][0])
            for other_start, other_moves, other_exits in map(phases, law["of"][1:]):
                moves = np.kron(moves, np.eye(len(other_start))) + np.kron(np.eye(len(start)), other_moves)
                start, exits = np.kron(start, other_start), np.add.outer(exits, other_exits).ravel()
            return start, moves, exits
        case "exponential" | "erlang" | "gamma" if _gamma(law)[0] % 1 == 0 and "location" not in law:
            stages, rate = int(_gamma(law)[0]), 1 / _gamma(law)[1]
            return np.eye(stages)[0], rate * np.eye(stages, k=1), rate * np.eye(stages)[-1]
    raise ValueError(f"{law} is not of phase type")


def landmarks(law):
    """Atoms, kinks and a spread of quantiles: where an integral over the law should be split."""
    law = _plain(law)
    match law["type"]:
        case "discrete":
            return list(law["values"])
        case "minimum" | "mixture":
            return [mark for part in law.get("of") or _parts(law)[1] for mark in landmarks(part)]
        case "phase_type":
            return list(np.outer(-1 / np.diag(law["generator"]), [0.1, 1, 10]).ravel())
        case "uniform":
            return [law["low"], law["high"]]
    family, arguments = _continuous(law)
    marks = family.ppf([1e-9, 1e-3, 0.2, 0.8, 0.999, 1 - 1e-6], *arguments)
    return [law.get("location", 0), *marks, 3 * marks[-1]]


def integral(function, marks):
    """From 0 to infinity, by the tanh-sinh rule between the marks."""
    edges = np.unique([0, *(float(f"{mark:.15g}") for mark in marks if 0 < mark < np.inf), np.inf])
    with np.errstate(all="ignore"):
        return integrate.tanhsinh(function, edges[:-1], edges[1:], rtol=1e-13, minlevel=4, maxlevel=6).integral.sum()


def expectation(law, function, marks=()):
    """E[function(X)], for a function that is smooth between the marks. The modes of a `minimum` must not tie."""
    law, marks = _plain(law), [*marks, *landmarks(law)]
    match law["type"]:
        case "discrete":
            values, weights = _atoms(law)
            return function(values) @ weights
        case "mixture":
            return sum(weight * expectation(part, function, marks) for weight, part in zip(*_parts(law), strict=True))
        case "minimum":
            modes = law["of"]
            rivals = [{"type": "minimum", "of": modes[:i] + modes[i + 1 :]} for i in range(len(modes))]
            return sum(
                expectation(mode, lambda t, rest=rest: function(t) * survival(rest, t), marks)
                for mode, rest in zip(modes, rivals, strict=True)
            )
        case "phase_type":
            return integral(lambda t: function(t) * (_in_phase(law, t) @ phases(law)[2]), marks)
    family, arguments = _continuous(law)
    return integral(lambda t: function(t) * family.pdf(t, *arguments), marks)
