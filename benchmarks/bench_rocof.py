"""`/rocof` and the best replacement age against RePyability and relife, and the cost of a large fleet."""

import sys

import mpmath
import numpy as np
import surpyval
from relife import lifetime_models
from relife.stochastic_processes import RenewalProcess
from repyability import NonRepairable, RepairableRBD
from scipy import special

from benchmarks.harness import peak_bytes, report, seconds
from sojourn_models.replacement import renewal_reward
from sojourn_service.questions import optimize, rocof

RELIFE_STEPS = (1001, 3001, 10_001, 30_001)


def gamma_renewals(shape, rate, times):
    return special.gammainc(shape * np.arange(1, 60)[:, None], rate * times).sum(axis=0)


def weibull_renewals(shape, times):
    """Smith and Leadbetter's power series, whose terms cancel, in enough digits."""
    terms, digits = (120, 40) if shape < 1 else (1000, 220)
    with mpmath.workdps(digits):
        power = mpmath.mpf(shape)
        moments = [mpmath.gamma(1 + k * power) / mpmath.factorial(k) for k in range(1, terms + 1)]
        series = []
        for k in range(terms):
            series.append(moments[k] - mpmath.fdot(moments[:k], series[::-1]))
        series = [(-1) ** k * term / mpmath.gamma(1 + (k + 1) * power) for k, term in enumerate(series)]
        return np.array(
            [float(x * mpmath.polyval(series, x, asc=True)) for x in (mpmath.mpf(t) ** power for t in times)]
        )


def renewal_function(name, lifetime, times, exact, surpyval_life, relife_life):
    """Sojourn's time is for the whole question, from validating the request to the finished result."""
    request = {"components": [{"name": "part", "lifetime": lifetime}], "times": times.tolist()}

    def ours():
        return rocof.solve(rocof.RocofRequest.model_validate(request)).curve.expected_failures

    def repyability():
        part = {"reliability": surpyval_life, "repairability": "instant"}
        return RepairableRBD([("s", "part"), ("part", "t")], {"part": part}).expected_failures(times)

    def relife(steps):
        return RenewalProcess(relife_life).renewal_function(times[-1], steps)[1][:: (steps - 1) // 100]

    def error(values):
        return float(np.abs(values - exact).max())

    own = seconds(ours, repeats=50)
    steps = next((steps for steps in RELIFE_STEPS if error(relife(steps)) < 1e-8), RELIFE_STEPS[-1])
    met = [report(f"{name}, largest error", error(ours()), at_most=1e-8, note=f"in {own * 1e3:.2f} ms")]
    for peer, work in (("RePyability", repyability), (f"relife with {steps} steps", lambda: relife(steps))):
        theirs = seconds(work, repeats=10 if work is repyability else 2)
        note = f"{theirs * 1e3:.1f} ms for an error of {error(work()):.1e}"
        met.append(report(f"{name}, times faster than {peer}", theirs / own, at_least=5, note=note))
    return all(met)


def best_age():
    request = {
        "components": [
            {
                "name": "part",
                "lifetime": {"type": "weibull", "shape": 2.5, "scale": 1000},
                "policy": {"type": "age", "interval": 1000},
                "costs": {"failure": 5, "preventive": 1},
            }
        ],
        "minimize": "cost_rate",
        "variables": [{"path": "/components/0/policy/interval", "low": 10, "high": 10_000}],
    }

    def ours():
        renewal_reward.forget()
        return optimize.solve(optimize.OptimizeRequest.model_validate(request)).variables[0].value

    def repyability():
        unit = NonRepairable(surpyval.Weibull.from_params([1000, 2.5]))
        unit.set_costs_planned_and_unplanned(cp=1, cu=5)
        return unit.find_optimal_replacement()

    own, theirs = seconds(ours, repeats=30), seconds(repyability, repeats=30)
    our_age, their_age = ours(), repyability()
    note = f"{our_age:.5f} in {own * 1e3:.2f} ms against {their_age:.5f} in {theirs * 1e3:.2f} ms"
    gap = abs(our_age / their_age - 1)
    agrees = report("best replacement age, gap to RePyability's", gap, at_most=1e-5, note="relative")
    return report("best replacement age, time over RePyability's", own / theirs, at_most=1, note=note) and agrees


def fleet(size):
    """Different Weibull lives, ages and counts under all the policies, over ten years of months."""
    rng = np.random.default_rng(0)
    components = []
    for index in range(size):
        scale = rng.uniform(20, 200)
        interval = scale * rng.uniform(0.4, 0.9)
        policies = [
            {"type": "breakdown"},
            {"type": "age", "interval": interval},
            {"type": "block", "interval": interval},
            {"type": "minimal_repair"},
        ]
        components.append(
            {
                "name": f"part {index}",
                "lifetime": {"type": "weibull", "shape": rng.uniform(0.8, 4), "scale": scale},
                "count": int(rng.integers(1, 50)),
                "age": interval * rng.random(),
                "policy": policies[index % 4],
            }
        )
    request = {"components": components, "periods": list(range(121))}
    return lambda: rocof.solve(rocof.RocofRequest.model_validate(request))


def scaling():
    small, large = fleet(100), fleet(1000)
    # Runs of like length, taken in turn: the best of a few short runs would catch quiet moments that no long run has.
    runs = [
        (seconds(lambda: [small().diagnostics for _ in range(10)], repeats=1) / 10, seconds(large, repeats=1))
        for _ in range(2)
    ]
    few, many = map(min, zip(*runs, strict=True))
    less, more = peak_bytes(small), peak_bytes(large)
    name = "1,000 components over 100, 120 periods"
    time = report(f"{name}, time", many / few, at_most=12, note=f"{many:.2f} s against {few:.2f} s")
    memory = report(f"{name}, memory", more / less, at_most=12, note=f"{more / 1e6:.0f} MB against {less / 1e6:.0f} MB")
    return time and memory


def main():
    times = np.linspace(0, 20, 101)
    met = [
        renewal_function(
            "renewal function of Gamma(10, 2)",
            {"type": "gamma", "shape": 10, "rate": 2},
            times,
            gamma_renewals(10, 2, times),
            surpyval.Gamma.from_params([10, 2]),
            lifetime_models.Gamma(10, 2),
        )
    ]
    met += [
        renewal_function(
            f"renewal function of Weibull {shape}",
            {"type": "weibull", "shape": shape, "scale": 1},
            times / 2,
            weibull_renewals(shape, times / 2),
            surpyval.Weibull.from_params([1, shape]),
            lifetime_models.Weibull(shape, 1),
        )
        for shape in (0.7, 2.5)
    ]
    return not all([*met, best_age(), scaling()])


if __name__ == "__main__":
    sys.exit(main())
