"""How often 90% intervals hold the truth: `python -m benchmarks.interval_coverage [SAMPLES]`. It takes some minutes.

One machine with a Weibull life and a lognormal repair is overhauled at a fixed age, which censors its lives, and is
watched until it has failed 8 or 25 times. Each sample's posteriors and draws are those of `/uncertainty`, and the
measures at the draws come from the renewal-reward formulas, all at once. One sample in 200 is also sent to
`/uncertainty` itself, whose bounds must lie at the same levels among these draws.
"""

import sys
from typing import Any

import numpy as np
from scipy import special

import sojourn as sj
from benchmarks.harness import report
from sojourn_models.fitting.sample import Sample
from sojourn_models.schema import Floats
from sojourn_models.uncertainty.design import Design
from sojourn_models.uncertainty.posterior import Posterior

LIFE, REPAIR = sj.Weibull(shape=2.5, scale=1000), sj.Lognormal(mu=3.5, sigma=0.6)
AGE, PM_HOURS, DOWN_COST, REPAIR_COST, PM_COST = 900.0, 8.0, 100.0, 5000.0, 1000.0
AGES = np.geomspace(100, 3000, 60)
NAMES = ("availability", "cost rate", "best age")
DRAWS, LEVELS = 1024, np.array([0.05, 0.95])


def measures(shape: Floats, scale: Floats, mu: Floats, sigma: Floats) -> Floats:
    """The availability and the cost rate at `AGE`, and the cheapest age, for each set of parameters."""
    shape, scale, repair = shape[:, None], scale[:, None], np.exp(mu + sigma**2 / 2)[:, None]
    hazard = (np.append(AGES, AGE) / scale) ** shape
    failed, up = -np.expm1(-hazard), scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    down = failed * repair + (1 - failed) * PM_HOURS
    costs = (DOWN_COST * down + failed * REPAIR_COST + (1 - failed) * PM_COST) / (up + down)
    lowest = np.where(costs[:, -2] <= costs[:, :-1].min(axis=1) * (1 + 1e-10), len(AGES) - 1, costs[:, :-1].argmin(1))
    inner = np.clip(lowest, 1, len(AGES) - 2)
    left, middle, right = (costs[np.arange(len(costs)), inner + k] for k in (-1, 0, 1))
    vertex = np.where(inner == lowest, (left - right) / (2 * (left - 2 * middle + right) + 1e-300), 0)
    return np.array([(up / (up + down))[:, -1], costs[:, -1], AGES[lowest] * (AGES[1] / AGES[0]) ** vertex])


def records(failures: int, rng: np.random.Generator) -> list[Sample]:
    """The lives up to that many failures, and the repairs that followed them."""
    lives = LIFE.sample(20 * failures, seed=rng)
    lives = lives[: np.flatnonzero(lives < AGE)[failures - 1] + 1]
    columns = ((np.minimum(lives, AGE), lives < AGE), (REPAIR.sample(failures, seed=rng), np.ones(failures, bool)))
    return [Sample(times, failed, np.zeros(len(times)), np.ones(len(times))) for times, failed in columns]


def drawn(samples: list[Sample], count: int) -> Floats:
    life, repair = Posterior(LIFE, samples[0]), Posterior(REPAIR, samples[1])
    rows = [
        life.document(row[:2]) | repair.document(row[2:]) for row in Design([life, repair]).values(0, count).tolist()
    ]
    return measures(*(np.array([row[name] for row in rows]) for name in ("shape", "scale", "mu", "sigma")))


def disagreement(samples: list[Sample]) -> float:
    """The largest distance, in probability, of one of the service's own bounds from its level."""
    machine = sj.Unit(
        lifetime=LIFE, repair=REPAIR, recall=sj.Deterministic(value=AGE), pm=sj.Deterministic(value=PM_HOURS)
    )
    request: dict[str, Any] = {
        "measures": ["availability", "cost_rate"],
        "economics": sj.Economics(downtime_cost_rate=DOWN_COST, cost_per_repair=REPAIR_COST, cost_per_pm=PM_COST),
        "uncertain": [
            {"path": path, "observations": [{"time": t, "failed": f} for t, f in zip(s.times, s.failed, strict=True)]}
            for path, s in zip(("/system/lifetime", "/system/repair"), samples, strict=True)
        ],
    }
    age = sj.Variable(path="/system/recall/value", low=AGES[0], high=AGES[-1])
    decided = sj.uncertainty(machine, minimize="cost_rate", variables=[age], **request).variables or []
    intervals: list[Any] = [*sj.uncertainty(machine, **request).measures, *decided]
    gaps = [
        max(np.mean(values < end * (1 - 1e-12)) - level, level - np.mean(values <= end * (1 + 1e-12)))
        for values, interval in zip(drawn(samples, 2**15), intervals, strict=True)
        for level, end in zip(LEVELS, (interval.lower, interval.upper), strict=True)
    ]
    return float(max(gaps))


def main(count: int = 1000) -> int:
    truth = measures(*np.array([[LIFE.shape, LIFE.scale, REPAIR.mu, REPAIR.sigma]], dtype=float).T)[:, 0]
    met = []
    for failures in (8, 25):
        covered, gap = np.zeros(len(NAMES)), 0.0
        for index in range(count):
            samples = records(failures, np.random.default_rng([failures, index]))
            lower, upper = np.nanquantile(drawn(samples, DRAWS), LEVELS, axis=1)
            covered += (lower <= truth) & (truth <= upper)
            gap = max(gap, disagreement(samples)) if index % 200 == 0 else gap
        for name, percent in zip(NAMES, 100 * covered / count, strict=True):
            label, note = f"{name} covered with {failures} failures, %", f"{count} samples"
            met += [report(label, percent, at_least=87, at_most=94, note=f"and at most 94; {note}")]
        met += [report("the service's bounds from these, in probability", gap, at_most=0.005, note="the largest gap")]
    return not all(met)


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        sys.exit(main(*map(int, sys.argv[1:])))
